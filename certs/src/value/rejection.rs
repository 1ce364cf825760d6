//! The rules that a value certificate can break.

use super::Stated;
use crate::{Ground, Rational, StateId, bisimulation};

/// Why a value certificate is not accepted. States are those of the quotient.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Rejection {
    #[error("shape: values need a chain and its quotient, not {found} chains")]
    ChainCount { found: usize },
    #[error(transparent)]
    Lumping(#[from] bisimulation::Rejection),
    #[error("{text}: {fault}")]
    Term { text: String, fault: Fault },
    #[error("shape: result {result} does not have the text of its term")]
    OtherProperty { result: usize },
    #[error("shape: {count} solutions belong to no term")]
    SpareSolutions { count: usize },
    #[error("limit: {terms} terms on {states} states are more than the verifier holds")]
    TooManyTerms { terms: usize, states: usize },
}

/// What is wrong with one term.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Fault {
    #[error("shape: term {0} is not an earlier one of the right sort")]
    Operand(usize),
    #[error("shape: the quotient does not keep {0:?}")]
    NotKept(String),
    #[error("shape: a time is negative, an interval is empty, or a number of steps is not whole")]
    Time,
    #[error("shape: a solution is missing, or does not have one entry for each state")]
    NoSolution,
    #[error(
        "fixed value: state {state} of the quotient has {found}, but the graph gives it {expected}"
    )]
    FixedValue { state: StateId, found: Rational, expected: Rational },
    #[error("equation: in state {state} of the quotient the solution is off by {residual}")]
    Equation { state: StateId, residual: Rational },
    #[error("value: it is said to be {stated}, but is {found}")]
    WrongValue { stated: Stated, found: Stated },
    #[error("value: it is said to be {stated}, but the verifier can show only that it is {found}")]
    TooNarrow { stated: Stated, found: Stated },
    #[error("a threshold is too close to a time-bounded value to be decided")]
    OpenThreshold,
    #[error("an endless total of rewards of which some are negative is not decided")]
    EndlessLosses,
    #[error("limit: the time bound needs more work, or larger numbers, than the verifier allows")]
    TooMuchWork,
}

impl Rejection {
    pub(crate) fn ground(&self) -> Ground {
        match self {
            Self::TooManyTerms { .. } | Self::Term { fault: Fault::TooMuchWork, .. } => {
                Ground::Limit
            }
            Self::Term { fault: Fault::OpenThreshold | Fault::EndlessLosses, .. } => {
                Ground::Undecided
            }
            _ => Ground::BrokenRule,
        }
    }
}
