//! The Poisson distribution between bounds, without the exponential function.
//!
//! The weight of the mode is taken as 1, its neighbours follow by their ratios, and the sum normalises.

use super::Fault;
use super::bounds::{Bounds, Scalar};
use crate::Rational;

const MAX_MEAN: u64 = 1_000_000_000;
/// Weights are followed on both sides of the mode until they fall below this.
const SMALLEST: f64 = 1e-300;
/// All weights that are left out. On the left there are fewer than `MAX_MEAN`. On the right they fall
/// by a ratio of at most mean / (mean + 1), so they sum to at most `MAX_MEAN` times the last one kept.
pub(super) const REST: Bounds = Bounds { lower: 0.0, upper: 1e-290 };

pub(super) struct Poisson {
    /// The number of jumps that `weights` starts with.
    pub first: u64,
    pub weights: Vec<Bounds>,
    /// The sum of all weights, which is at least 1.
    pub total: Bounds,
}

impl Poisson {
    /// `mean` is not negative.
    pub fn new(mean: &Rational) -> Result<Self, Fault> {
        let mode = u64::try_from(mean.floor())
            .ok()
            .filter(|&mode| mode < MAX_MEAN)
            .ok_or(Fault::TooMuchWork)?;
        let mean = Bounds::of(mean)?;
        let count = |jumps: u64| Bounds::point(jumps as f64);
        let (mut first, mut weight) = (mode, Bounds::point(1.0));
        let mut weights = vec![weight];
        while first > 0 && weight.upper >= SMALLEST {
            weight = weight.times(&count(first)).over(&mean);
            weights.push(weight);
            first -= 1;
        }
        weights.reverse();
        weight = Bounds::point(1.0);
        while weight.upper >= SMALLEST {
            weight = weight.times(&mean).over(&count(first + weights.len() as u64));
            weights.push(weight);
        }
        let total = weights.iter().fold(REST, |sum, weight| sum.plus(weight));
        Ok(Self { first, weights, total })
    }

    /// The probability of no jump: e to the power of minus `mean`.
    pub fn of_none(mean: &Rational) -> Result<Bounds, Fault> {
        if mean.is_zero() {
            return Ok(Bounds::point(1.0));
        }
        // The weight of no jump is still kept at this mean, and the probability is below 1e-291.
        let largest = Rational::from(671);
        if *mean > largest {
            return Ok(REST);
        }
        let poisson = Self::new(mean)?;
        Ok(poisson.weights[0].over(&poisson.total))
    }
}
