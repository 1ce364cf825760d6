//! Exact arithmetic with a limit on work, since a short certificate can ask for a long computation.

use dashu_base::BitTest;

use crate::Rational;

/// The limit, in products of two machine words: about a minute.
const MAX_WORK: u64 = 50_000_000_000;
/// What an operation on small fractions costs in those units.
const OVERHEAD: u64 = 32;

/// The limit on work was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("checking the certificate is beyond the limit of {MAX_WORK} word operations")]
pub struct TooMuchWork;

pub(crate) struct Budget(pub u64);

impl Default for Budget {
    fn default() -> Self {
        Self(MAX_WORK)
    }
}

impl Budget {
    pub fn spend(&mut self, work: u64) -> Result<(), TooMuchWork> {
        self.0 = self.0.checked_sub(work).ok_or(TooMuchWork)?;
        Ok(())
    }

    /// `sum += term`.
    pub fn add(&mut self, sum: &mut Rational, term: &Rational) -> Result<(), TooMuchWork> {
        self.spend(cost(sum, term))?;
        if sum.is_zero() {
            sum.clone_from(term);
        } else {
            *sum += term;
        }
        Ok(())
    }

    /// `sum += left · right`.
    pub fn add_product(
        &mut self,
        sum: &mut Rational,
        left: &Rational,
        right: &Rational,
    ) -> Result<(), TooMuchWork> {
        match (left.is_one(), right.is_one()) {
            (true, _) => self.add(sum, right),
            (_, true) => self.add(sum, left),
            _ => {
                self.spend(cost(left, right))?;
                self.add(sum, &(left * right))
            }
        }
    }
}

fn cost(left: &Rational, right: &Rational) -> u64 {
    let words =
        |x: &Rational| (x.numerator().bit_len() + x.denominator().bit_len()).div_ceil(64) as u64;
    words(left).saturating_mul(words(right)).saturating_add(OVERHEAD)
}
