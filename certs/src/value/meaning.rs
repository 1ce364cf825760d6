//! What a term is in each state, and whether a stated value follows from that.

use super::bounds::{Bounds, Scalar};
use super::equations::Extended;
use super::{Comparison, Fault, Stated};
use crate::{Exact, Rational, StateVector};

/// A term in each state of the quotient.
pub(super) enum Meaning {
    /// `None` where a threshold could not be decided.
    Truth(Vec<Option<bool>>),
    Exact(Extended),
    Bounded(Vec<Bounds>),
}

impl From<Vec<Rational>> for Meaning {
    fn from(values: Vec<Rational>) -> Self {
        Self::Exact(values.into_iter().map(Some).collect())
    }
}

impl From<Vec<Bounds>> for Meaning {
    fn from(values: Vec<Bounds>) -> Self {
        Self::Bounded(values)
    }
}

impl Meaning {
    /// These probabilities, or those of the opposite event.
    pub fn into_probability(self, negated: bool) -> Self {
        match self {
            Self::Exact(values) if negated => values
                .into_iter()
                .flatten()
                .map(|value| Rational::ONE - value)
                .collect::<Vec<_>>()
                .into(),
            Self::Bounded(values) => {
                let signed = values
                    .into_iter()
                    .map(|value| if negated { Bounds::point(1.0).minus(&value) } else { value });
                Self::Bounded(signed.map(Bounds::within_unit).collect())
            }
            other => other,
        }
    }

    /// Where a quantity compares so with `bound`. `None` if this is no quantity.
    pub fn against(&self, comparison: Comparison, bound: &Rational) -> Option<Vec<Option<bool>>> {
        let holds = |value: &Rational| match comparison {
            Comparison::Less => value < bound,
            Comparison::AtMost => value <= bound,
            Comparison::AtLeast => value >= bound,
            Comparison::Greater => value > bound,
        };
        let of_infinity = matches!(comparison, Comparison::AtLeast | Comparison::Greater);
        let between = |value: &Bounds| {
            let [lower, upper] = value.as_fractions().ok()?.map(|end| holds(&end));
            (lower == upper).then_some(lower)
        };
        match self {
            Self::Truth(_) => None,
            Self::Exact(values) => Some(
                values
                    .iter()
                    .map(|value| Some(value.as_ref().map_or(of_infinity, holds)))
                    .collect(),
            ),
            Self::Bounded(values) => Some(values.iter().map(between).collect()),
        }
    }

    /// The mean under a distribution, as a meaning with one state. True counts as 1.
    pub fn mean(&self, distribution: &StateVector) -> Result<Self, Fault> {
        let mut masses = distribution.iter().map(|(state, mass)| (state.index(), mass));
        Ok(match self {
            Self::Truth(truth) => {
                let add = |sum, (state, mass): (usize, &Rational)| {
                    Some(if truth[state]? { sum + mass } else { sum })
                };
                vec![masses.try_fold(Rational::ZERO, add).ok_or(Fault::OpenThreshold)?].into()
            }
            Self::Exact(values) => {
                Self::Exact(vec![masses.try_fold(Rational::ZERO, |sum, (state, mass)| {
                    Some(sum + values[state].as_ref()? * mass)
                })])
            }
            Self::Bounded(values) => {
                let add = |sum: Bounds, (state, mass): (usize, &Rational)| {
                    Ok(sum.plus(&if mass.is_one() {
                        values[state]
                    } else {
                        values[state].times(&Bounds::of(mass)?)
                    }))
                };
                vec![masses.try_fold(Bounds::point(0.0), add)?].into()
            }
        })
    }

    /// The first state's value in each of `count` states.
    pub fn spread(&self, count: usize) -> Self {
        match self {
            Self::Truth(values) => Self::Truth(vec![values[0]; count]),
            Self::Exact(values) => Self::Exact(vec![values[0].clone(); count]),
            Self::Bounded(values) => Self::Bounded(vec![values[0]; count]),
        }
    }

    /// The value for the initial distribution. A formula must hold wherever the chain may start.
    fn at_start(&self, initial: &StateVector) -> Result<Stated, Fault> {
        if let Self::Truth(truth) = self {
            let occurs = |verdict| initial.iter().any(|(state, _)| truth[state.index()] == verdict);
            let fails = occurs(Some(false));
            return if fails || !occurs(None) {
                Ok(Stated::Holds(!fails))
            } else {
                Err(Fault::OpenThreshold)
            };
        }
        Ok(match self.mean(initial)? {
            Self::Bounded(mean) => {
                let [lower, upper] = mean[0].as_fractions()?.map(Exact);
                Stated::Between(lower, upper)
            }
            Self::Exact(mean) => {
                mean[0].clone().map_or(Stated::Infinite, |mean| Stated::Exact(mean.into()))
            }
            Self::Truth(_) => return Err(Fault::OpenThreshold),
        })
    }

    /// The stated value is the one found, or encloses all that it may be.
    pub fn check_stated(&self, initial: &StateVector, stated: &Stated) -> Result<(), Fault> {
        let ends = |value: &Stated| match value.clone() {
            Stated::Exact(number) => Some((number.clone(), number)),
            Stated::Between(lower, upper) => Some((lower, upper)),
            Stated::Holds(_) | Stated::Infinite => None,
        };
        let (stated, found) = (stated.clone(), self.at_start(initial)?);
        match (ends(&stated), ends(&found)) {
            (Some(said), Some(known)) if said.0 <= known.0 && known.1 <= said.1 => Ok(()),
            (Some(said), Some(known)) if said.0 <= known.1 && known.0 <= said.1 => {
                Err(Fault::TooNarrow { stated, found })
            }
            _ if stated == found => Ok(()),
            _ => Err(Fault::WrongValue { stated, found }),
        }
    }
}
