//! PLACEHOLDER. Keep `check_partition` and `PartitionRejection`.

use crate::{BlockId, Chain, Ground, Keep, Relation};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PartitionRejection {
    #[error("the LP route is not there yet")]
    Placeholder,
}

impl PartitionRejection {
    pub(crate) fn ground(&self) -> Ground {
        Ground::Undecided
    }
}

/// Returns the number of linear programs solved. The caller has checked that `blocks` numbers every
/// state with 0..k, and that the states of a block agree on the kept labels and rewards.
pub(crate) fn check_partition(
    _: &Chain,
    _: Relation,
    _: &Keep,
    _: &[BlockId],
) -> Result<usize, PartitionRejection> {
    Err(PartitionRejection::Placeholder)
}
