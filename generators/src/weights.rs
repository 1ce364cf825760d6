//! Styles of rates and probabilities.

use std::fmt;

use dashu_int::UBig;
use markcert_certs::Rational;

use crate::dice::Dice;

/// What the weights of a random chain look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Rates 1, 2 and 3, and probabilities in such proportions. Sums often coincide.
    Small,
    /// Multiples of 1/16, which floats hold exactly.
    Dyadic,
    /// Multiples of 1/10, which can be printed exactly but round as floats.
    Decimal,
    /// Thirds, sevenths and the like.
    Fractions,
    /// From 1e-6 to 1e6 in one chain.
    Stiff,
    /// Numerators and denominators beyond 128 bits.
    Huge,
}

impl Weights {
    /// Every style.
    pub const ALL: &[Self] =
        &[Self::Small, Self::Dyadic, Self::Decimal, Self::Fractions, Self::Stiff, Self::Huge];
    /// The styles on which numerical methods are quick.
    pub const MILD: &[Self] = &[Self::Small, Self::Dyadic, Self::Decimal, Self::Fractions];

    pub(crate) fn rate(self, dice: &mut Dice) -> Rational {
        match self {
            Self::Small => Rational::from(dice.within(1..=3)),
            Self::Dyadic => ratio(dice.within(1..=8), *dice.pick(&[1, 2, 4, 16])),
            Self::Decimal => ratio(dice.within(1..=30), 10),
            Self::Fractions => ratio(dice.within(1..=9), *dice.pick(&[1, 2, 3, 5, 7, 11])),
            Self::Stiff => {
                Rational::from(dice.within(1..=5)) * power_of_ten(*dice.pick(&[-6, -3, 0, 0, 3, 6]))
            }
            Self::Huge => {
                let denominator = UBig::from(10u8).pow(40) + UBig::from(dice.below(4));
                Rational::from(dice.within(1..=3)) + Rational::ONE / Rational::from(denominator)
            }
        }
    }

    /// `count` positive numbers that sum to 1.
    pub(crate) fn distribution(self, count: usize, dice: &mut Dice) -> Vec<Rational> {
        match self {
            Self::Dyadic => cut(count.next_power_of_two().max(16), count, dice),
            Self::Decimal => cut(count.next_multiple_of(10).max(10), count, dice),
            Self::Stiff if count <= 10 => {
                let mut shares: Vec<_> =
                    (1..count).map(|_| power_of_ten(*dice.pick(&[-6, -4, -2, -1]))).collect();
                shares.push(Rational::ONE - sum(&shares));
                dice.shuffle(&mut shares);
                shares
            }
            _ => {
                let parts: Vec<_> = (0..count).map(|_| self.rate(dice)).collect();
                let total = sum(&parts);
                parts.into_iter().map(|part| part / &total).collect()
            }
        }
    }
}

impl fmt::Display for Weights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Small => "small",
            Self::Dyadic => "dyadic",
            Self::Decimal => "decimal",
            Self::Fractions => "fractions",
            Self::Stiff => "stiff",
            Self::Huge => "huge",
        })
    }
}

/// Cuts 1 into `count` positive multiples of `1 / units`.
fn cut(units: usize, count: usize, dice: &mut Dice) -> Vec<Rational> {
    let mut cuts: Vec<usize> = (1..units).collect();
    dice.shuffle(&mut cuts);
    cuts.truncate(count - 1);
    cuts.extend([0, units]);
    cuts.sort_unstable();
    cuts.windows(2).map(|ends| ratio(ends[1] - ends[0], units)).collect()
}

pub(crate) fn ratio(numerator: usize, denominator: usize) -> Rational {
    Rational::from_parts(numerator.into(), denominator.into())
}

pub(crate) fn power_of_ten(exponent: i32) -> Rational {
    let power = Rational::from(UBig::from(10u8).pow(exponent.unsigned_abs() as usize));
    if exponent < 0 { Rational::ONE / power } else { power }
}

pub(crate) fn sum<'a>(values: impl IntoIterator<Item = &'a Rational>) -> Rational {
    values.into_iter().fold(Rational::ZERO, |sum, value| sum + value)
}
