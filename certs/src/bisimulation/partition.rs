//! The rules on a partition that need no weights.

use super::Rejection;
use crate::number::first_unequal;
use crate::observation::Observations;
use crate::{BlockId, Chain, Keep, Rational, StateId, StateVector};

/// A partition of all states whose blocks agree on the kept labels and rewards.
pub(super) struct Partition<'a> {
    pub chain: &'a Chain,
    pub keep: &'a Keep,
    pub observations: Observations<'a>,
    blocks: &'a [BlockId],
    first_states: Vec<StateId>,
}

impl<'a> Partition<'a> {
    pub fn check(
        chain: &'a Chain,
        keep: &'a Keep,
        blocks: &'a [BlockId],
    ) -> Result<Self, Rejection> {
        let first_states = check_numbering(chain, blocks)?;
        let partition = Self {
            chain,
            keep,
            observations: Observations::of(chain, keep)?,
            blocks,
            first_states,
        };
        partition.check_equal_observations()?;
        Ok(partition)
    }

    fn check_equal_observations(&self) -> Result<(), Rejection> {
        for right in self.chain.states() {
            let left = self.first_state(self.block_of(right));
            if let Some(difference) = self.observations.difference(left, right) {
                return Err(Rejection::UnequalObservation { left, right, difference });
            }
        }
        Ok(())
    }

    pub fn block_count(&self) -> usize {
        self.first_states.len()
    }

    pub fn block_ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.block_count() as u32).map(BlockId)
    }

    pub fn block_of(&self, state: StateId) -> BlockId {
        self.blocks[state.index()]
    }

    pub fn first_state(&self, block: BlockId) -> StateId {
        self.first_states[block.index()]
    }

    /// The mass in each block, of a distribution whose state 0 is state `offset` here.
    pub fn lump(&self, distribution: &StateVector, offset: usize) -> StateVector {
        distribution
            .iter()
            .map(|(state, mass)| (StateId(self.blocks[offset + state.index()].0), mass))
            .collect()
    }

    /// A block in which two chains start with different probabilities. The partition is of their union.
    pub fn initial_gap(
        &self,
        left: &Chain,
        right: &Chain,
    ) -> Option<(BlockId, Rational, Rational)> {
        first_gap(&self.lump(left.initial(), 0), &self.lump(right.initial(), left.state_count()))
    }
}

/// The first block on which two vectors differ, with both values.
pub(super) fn first_gap(
    left: &StateVector,
    right: &StateVector,
) -> Option<(BlockId, Rational, Rational)> {
    first_unequal(left.iter(), right.iter())
        .map(|(block, left, right)| (BlockId(block.0), left, right))
}

/// Every state has a block, and the blocks count from 0 without gaps. Returns their first states.
fn check_numbering(chain: &Chain, blocks: &[BlockId]) -> Result<Vec<StateId>, Rejection> {
    let states = chain.state_count();
    if blocks.len() != states {
        return Err(Rejection::PartitionLength { found: blocks.len(), states });
    }
    let count = blocks.iter().max().map_or(0, |last| last.index() + 1);
    // With more blocks than states, one of the first `states` blocks is empty.
    let mut first_states = vec![None; count.min(states)];
    for (state, block) in chain.states().zip(blocks) {
        if let Some(first) = first_states.get_mut(block.index()) {
            first.get_or_insert(state);
        }
    }
    first_states
        .into_iter()
        .zip(0..)
        .map(|(first, block)| first.ok_or(Rejection::EmptyBlock { block: BlockId(block) }))
        .collect()
}
