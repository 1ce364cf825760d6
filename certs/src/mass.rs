//! Exact sums of weights, in machine integers where that is safe.

use std::ops::AddAssign;

use dashu_base::{BitTest, Gcd};
use dashu_int::UBig;

use crate::Rational;

/// A weight that can be added up and compared exactly. The default is zero.
pub(crate) trait Mass: Clone + Default + Ord + for<'a> AddAssign<&'a Self> {}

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
}
