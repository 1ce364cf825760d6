//! Exact sums of weights, in machine integers where that is safe.

use std::ops::{AddAssign, SubAssign};

use dashu_base::{BitTest, Gcd};
use dashu_int::UBig;

use crate::Rational;

/// A weight that can be added up and compared exactly. The default is zero.
pub(crate) trait Mass:
    Clone + Default + Ord + Into<Rational> + for<'a> AddAssign<&'a Self> + for<'a> SubAssign<&'a Self>
{
    fn is_zero(&self) -> bool {
        *self == Self::default()
    }

    /// The value in multiples of `unit`, which must not be zero.
    fn per(&self, unit: &Self) -> Rational {
        self.clone().into() / unit.clone().into()
    }
}

impl Mass for u64 {}
impl Mass for u128 {}
impl Mass for Rational {}

/// A chain has fewer than 2^32 transitions, so no sum of weights of this size overflows a `u128`.
const MAX_SCALED_BITS: usize = 96;

/// Positive weights as multiples of their common denominator.
pub(crate) struct Scale {
    pub weights: Vec<u128>,
    /// What 1 becomes.
    pub one: u128,
}

impl Scale {
    /// `None` if a scaled weight would be too large.
    pub fn of<'a>(
        weights: impl IntoIterator<Item = &'a Rational, IntoIter: Clone>,
    ) -> Option<Self> {
        let weights = weights.into_iter();
        let small = |n: &UBig| u128::try_from(n).ok().filter(|_| n.bit_len() <= MAX_SCALED_BITS);
        let mut common = UBig::ONE;
        for weight in weights.clone() {
            common = weight.denominator() / (&common).gcd(weight.denominator()) * &common;
            small(&common)?;
        }
        let scaled = |weight: &Rational| {
            let numerator = UBig::try_from(weight.numerator().clone()).ok()?;
            small(&(&common / weight.denominator() * numerator))
        };
        Some(Self { weights: weights.map(scaled).collect::<Option<_>>()?, one: small(&common)? })
    }

    /// The weights and 1 in half the space, if no sum of `terms` of them overflows there.
    pub fn narrowed(&self, terms: usize) -> Option<(Vec<u64>, u64)> {
        let narrow = |&weight: &u128| {
            u64::try_from(weight).ok().filter(|w| w.checked_mul(terms as u64).is_some())
        };
        Some((
            self.weights.iter().map(narrow).collect::<Option<_>>()?,
            u64::try_from(self.one).ok()?,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::number;

    #[test]
    fn weights_are_scaled_only_while_no_sum_can_overflow() {
        let scale = Scale::of(&["1/4", "5/6"].map(number)).unwrap();
        assert_eq!(scale.narrowed(2), Some((vec![3, 10], 12)));
        let power = |bits| [Rational::from(UBig::ONE << bits)];
        assert_eq!(Scale::of(&power(63)).unwrap().narrowed(2), None);
        assert!(Scale::of(&power(95)).is_some() && Scale::of(&power(96)).is_none());
    }
}
