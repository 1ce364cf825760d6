//! The rules that a bisimulation certificate can break.

use super::Span;
use crate::observation::by_action;
use crate::{
    BlockId, ChainError, Difference, Ground, Kind, Rational, Relation, StateId, UnknownName, lp,
};

/// Why a bisimulation certificate is not accepted. Each message starts with the name of its rule.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Rejection {
    #[error("shape: the claim does not fit a certificate with {found} chains")]
    ChainCount { found: usize },
    #[error("shape: {0}")]
    Incomparable(#[from] ChainError),
    #[error("shape: {0} is not a bisimulation")]
    OtherRelation(Relation),
    #[error("shape: {0}")]
    UnknownName(#[from] UnknownName),
    #[error("partition: {found} states have a block, but the chain has {states}")]
    PartitionLength { found: usize, states: usize },
    #[error("partition: block {block} has no state, though a later one has")]
    EmptyBlock { block: BlockId },

    #[error("equal labels: states {left} and {right} share a block, but {difference}")]
    UnequalObservation { left: StateId, right: StateId, difference: Difference },
    #[error(
        "equal weight: states {left} and {right} share a block, but go to block {into}{} with {left_weight} and {right_weight}",
        by_action(action)
    )]
    UnequalWeight {
        left: StateId,
        right: StateId,
        into: BlockId,
        action: String,
        left_weight: Rational,
        right_weight: Rational,
    },
    #[error(
        "way out: states {leaving} and {trapped} share a block, but only {leaving} can ever leave it"
    )]
    Trapped { leaving: StateId, trapped: StateId },
    #[error(transparent)]
    Lp(#[from] lp::PartitionRejection),

    #[error("quotient: it is a {found}, but the chain is a {expected}")]
    QuotientKind { found: Kind, expected: Kind },
    #[error("quotient: it has {found} states, but the partition has {blocks} blocks")]
    QuotientSize { found: usize, blocks: usize },
    #[error(
        "quotient: it goes from {from} to {into}{} with {found}, but the chain's blocks do with {expected}",
        by_action(action)
    )]
    QuotientWeight {
        from: BlockId,
        into: BlockId,
        action: String,
        found: Rational,
        expected: Rational,
    },
    #[error(
        "quotient: it starts in {block} with {found}, but the chain starts in that block with {expected}"
    )]
    QuotientInitial { block: BlockId, found: Rational, expected: Rational },
    #[error("quotient: its label {name:?} is not the kept label of the chain")]
    QuotientLabel { name: String },
    #[error("quotient: its reward {name:?} is not the kept reward of the chain")]
    QuotientReward { name: String },

    #[error("equal start: the chains start in block {block} with {left} and {right}")]
    UnequalInitialMass { block: BlockId, left: Rational, right: Rational },
    #[error(
        "unequal start: the chains start in every block with the same probability, so they are related"
    )]
    RelatedAfterAll,

    #[error("coarsest: the evidence does not list each of the {blocks} blocks once")]
    NotAnOrder { blocks: usize },
    #[error("coarsest: the evidence has splits for another relation or kind of chain")]
    WrongKindOfSplits,
    #[error("coarsest: block {block} stands apart from the other blocks that look like it")]
    ScatteredClass { block: BlockId },
    #[error("coarsest: split {step} uses positions {} to {}, which earlier splits do not set apart", span.0, span.1)]
    UnprovenSpan { step: usize, span: Span },
    #[error(
        "coarsest: in split {step} the weight falls from block {left} to its neighbour {right}"
    )]
    FallingWeight { step: usize, left: BlockId, right: BlockId },
    #[error(
        "coarsest: split {step} cuts at position {at}, which is not inside a segment of its sources"
    )]
    MisplacedCut { step: usize, at: u32 },
    #[error(
        "coarsest: split {step} has exits of the same chance {chance} on both sides of position {at}"
    )]
    SharedChance { step: usize, at: u32, chance: Rational },
    #[error(
        "coarsest: split {step} cuts block {block}, which is no exit, from its successor {successor}"
    )]
    LeakingFront { step: usize, block: BlockId, successor: BlockId },
    #[error("coarsest: no valid route leads from block {block} to an exit on its side")]
    BrokenRoute { block: BlockId },
    #[error(
        "coarsest: nothing in the evidence tells states {left} and {right} apart, which are in different blocks"
    )]
    NotSeparated { left: StateId, right: StateId },
    #[error("limit: checking the evidence takes more than {steps} steps")]
    TooMuchWork { steps: u64 },
}

impl Rejection {
    pub(crate) fn ground(&self) -> Ground {
        match self {
            Self::TooMuchWork { .. } => Ground::Limit,
            Self::Lp(rejection) => rejection.ground(),
            _ => Ground::BrokenRule,
        }
    }
}
