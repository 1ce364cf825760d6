//! Exact weights in the fastest type that holds every sum of a row.

use std::cmp::Ordering;
use std::hash::Hash;
use std::ops::{AddAssign, SubAssign};

use dashu_base::Gcd;
use dashu_int::UBig;
use markcert_certs::{Chain, Rational};

/// An exact number that is not negative. The default is zero.
pub(super) trait Amount:
    Clone
    + Default
    + Ord
    + Hash
    + Into<Rational>
    + Send
    + Sync
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
{
    fn is_zero(&self) -> bool {
        *self == Self::default()
    }

    /// Compares two fractions, each given as a numerator and a positive denominator.
    fn compare_fractions(left: (&Self, &Self), right: (&Self, &Self)) -> Ordering;
}

impl Amount for u64 {
    fn compare_fractions(left: (&Self, &Self), right: (&Self, &Self)) -> Ordering {
        (u128::from(*left.0) * u128::from(*right.1))
            .cmp(&(u128::from(*right.0) * u128::from(*left.1)))
    }
}

impl Amount for u128 {
    fn compare_fractions(left: (&Self, &Self), right: (&Self, &Self)) -> Ordering {
        let product = |a: &u128, b: &u128| {
            let (low, high) = a.carrying_mul(*b, 0);
            (high, low)
        };
        product(left.0, right.1).cmp(&product(right.0, left.1))
    }
}

impl Amount for Rational {
    fn is_zero(&self) -> bool {
        Rational::is_zero(self)
    }

    fn compare_fractions(left: (&Self, &Self), right: (&Self, &Self)) -> Ordering {
        if left.1 == right.1 {
            left.0.cmp(right.0)
        } else {
            (left.0 * right.1).cmp(&(right.0 * left.1))
        }
    }
}

/// Work that can be done in any [`Amount`].
pub(super) trait WithWeights {
    type Output;

    /// `weights` is indexed by the chain's weight numbers, and `one` is 1 in the same scale.
    fn run<A: Amount>(self, weights: &[A], one: &A) -> Self::Output;
}

/// Runs `job` on the weights times their common denominator, or on fractions if that overflows.
pub(super) fn with_weights<Job: WithWeights>(chain: &Chain, job: Job) -> Job::Output {
    let longest_row = chain.states().map(|state| chain.row(state).len()).max().unwrap_or(0);
    let scaled = scale(chain.weights()).and_then(|(weights, one)| {
        let largest_sum = weights.iter().max().unwrap_or(&0).checked_mul(longest_row as u128)?;
        Some((weights, one, largest_sum.max(one)))
    });
    match scaled {
        Some((weights, one, largest)) if largest <= u64::MAX.into() => {
            job.run(&weights.iter().map(|&weight| weight as u64).collect::<Vec<_>>(), &(one as u64))
        }
        Some((weights, one, _)) => job.run(&weights, &one),
        None => job.run(chain.weights(), &Rational::ONE),
    }
}

fn scale(weights: &[Rational]) -> Option<(Vec<u128>, u128)> {
    let mut one = 1u128;
    for weight in weights {
        let denominator = u128::try_from(weight.denominator()).ok()?;
        if !one.is_multiple_of(denominator) {
            one = one.checked_mul(denominator / one.gcd(denominator))?;
        }
    }
    let scaled = |weight: &Rational| {
        let factor = u128::try_from(UBig::from(one) / weight.denominator()).ok()?;
        u128::try_from(weight.numerator()).ok()?.checked_mul(factor)
    };
    Some((weights.iter().map(scaled).collect::<Option<_>>()?, one))
}
