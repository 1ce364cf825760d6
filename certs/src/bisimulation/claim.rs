//! What a bisimulation certificate says, and its evidence.

use serde::{Deserialize, Serialize};

use crate::{ActionId, BlockId, Keep, Relation};

/// `blocks` is a bisimulation, and more as `subject` and `coarsest` say.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    /// Strong or weak bisimulation.
    pub relation: Relation,
    /// What the chains of the certificate are.
    pub subject: Subject,
    /// What the states of a block agree on.
    pub keep: Keep,
    /// Whether no coarser bisimulation exists. Only this needs evidence.
    pub coarsest: bool,
    /// The block of each state. Blocks count from 0 without gaps.
    pub blocks: Vec<BlockId>,
}

/// What the chains of a certificate are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Subject {
    /// The one chain that is partitioned.
    Partition,
    /// That chain and its quotient.
    Quotient,
    /// Two bisimilar chains. The partition is of their disjoint union.
    Related,
    /// Two chains that are not bisimilar. The partition is the coarsest one of their disjoint union.
    Unrelated,
}

/// Why no two blocks can be merged.
///
/// The blocks stand in a line. The line is cut where neighbours look different, and then further by
/// each split, always so that equivalent blocks would stay in one *segment*. In the end each stands alone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    /// The block at each position of the line.
    pub order: Vec<BlockId>,
    /// The splits, in order.
    pub splits: Splits,
}

/// The positions from the first number up to, but not including, the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span(pub u32, pub u32);

/// The splits, each forced by the earlier ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Splits {
    /// For strong bisimulation, and the weak one of a CTMC. Along each segment the weight into a
    /// splitter never falls, and the line is cut where it rises.
    Splitters(Vec<Span>),
    /// For weak bisimulation of a discrete chain. An *exit* is a block that can leave its segment in one step.
    Exits {
        /// For each other block a successor that leads to an exit, after that successor's own entry.
        routes: Vec<(BlockId, BlockId)>,
        /// The splits.
        steps: Vec<ExitSplit>,
    },
}

impl Default for Splits {
    fn default() -> Self {
        Self::Splitters(Vec::new())
    }
}

/// Tells the exits in `sources` apart by their chance of going to `targets` when they leave their segment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExitSplit {
    /// Whole segments, among them those that are cut.
    pub sources: Span,
    /// Whole segments.
    pub targets: Span,
    /// The action that counts. It is 0 unless actions are kept.
    pub action: ActionId,
    /// At most one cut in each segment.
    pub cuts: Vec<Cut>,
}

/// Cuts off the front of a segment: some exits, and the blocks that can leave only through them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cut {
    /// The first position behind the cut.
    pub at: u32,
    /// New routes for the blocks behind the cut whose routes led in front of it.
    pub routes: Vec<(BlockId, BlockId)>,
}
