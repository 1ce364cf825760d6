//! Why a claim about weighted lumping is not accepted.

use std::fmt;

use crate::linear::{self, Difference, TooMuchWork};
use crate::observation::by_action;
use crate::{BlockId, ChainError, Ground, Kind, Rational, StateId, UnknownName};

/// What enters a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Predecessor {
    /// The initial distribution of a chain, counted from 0.
    Initial { chain: usize },
    /// The transitions of a state that have this action, or all of them if actions are not kept.
    State { state: StateId, action: String },
}

impl fmt::Display for Predecessor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Initial { chain: 0 } => f.write_str("the initial distribution"),
            Self::Initial { .. } => f.write_str("the second initial distribution"),
            Self::State { state, action } => write!(f, "state {state}{}", by_action(action)),
        }
    }
}

/// Why a claim about weighted lumping is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Rejection {
    #[error(
        "the parts of the claim do not fit: one chain needs blocks, two related chains need blocks and no quotient, and two unrelated ones a word"
    )]
    Malformed,
    #[error("there are {blocks} block numbers for {states} states")]
    Length { blocks: usize, states: usize },
    #[error("block {block} is empty, but blocks count from 0 without gaps")]
    EmptyBlock { block: BlockId },
    #[error("states {left} and {right} share a block, but {difference}")]
    LookDifferent { left: StateId, right: StateId, difference: Difference },
    #[error(
        "the weighted rate from block {block} into block {into}{} is {left} when entered from {first}, but {right} from {second}",
        by_action(action)
    )]
    UnequalRate {
        block: BlockId,
        into: BlockId,
        action: String,
        first: Predecessor,
        left: Rational,
        second: Predecessor,
        right: Rational,
    },
    #[error("block {block} has the initial mass {left} on one side and {right} on the other")]
    InitialMass { block: BlockId, left: Rational, right: Rational },
    #[error("the quotient must be a {kind} with {blocks} states")]
    QuotientShape { kind: Kind, blocks: usize },
    #[error("the quotient has {name:?}, which is not kept")]
    QuotientName { name: String },
    #[error(
        "the quotient has {stated} from block {block} into block {into}{}, but the weighted rate is {expected}",
        by_action(action)
    )]
    QuotientRate {
        block: BlockId,
        into: BlockId,
        action: String,
        expected: Rational,
        stated: Rational,
    },
    #[error("state {block} of the quotient stands for state {state}, but {difference}")]
    QuotientLook { block: BlockId, state: StateId, difference: Difference },
    #[error(transparent)]
    Union(#[from] ChainError),
    #[error(transparent)]
    UnknownName(#[from] UnknownName),
    #[error(transparent)]
    Linear(#[from] linear::Rejection),
}

impl From<TooMuchWork> for Rejection {
    fn from(limit: TooMuchWork) -> Self {
        Self::Linear(limit.into())
    }
}

impl Rejection {
    pub(crate) fn ground(&self) -> Ground {
        match self {
            Self::Linear(rejection) => rejection.ground(),
            Self::Union(_) => Ground::Limit,
            _ => Ground::BrokenRule,
        }
    }
}
