//! Finds a weighted lumping with few blocks. There is no coarsest one, so several ways are tried.

use markcert_certs::{BlockId, Chain, Keep, StateId, StateVector};

use super::exhaustive;
use super::graph::Graph;
use super::merge::Parts;
use super::quotient::quotient;
use crate::Result;
use crate::relations::{bisimulation, observed};

/// How often the merges are repeated while they make progress.
const MAX_ROUNDS: usize = 4;
/// The chain is also searched without lumping it first if it has few transitions, or if it has not too
/// many and lumping leaves at least a quarter of them.
const FEW_TRANSITIONS: usize = 20_000;
const MANY_TRANSITIONS: usize = 1_000_000;

/// A chain, and the distributions that count as predecessors.
pub(super) struct Problem<'a> {
    pub chain: &'a Chain,
    pub initials: &'a [StateVector],
    pub keep: &'a Keep,
}

pub(super) struct Found {
    pub blocks: Vec<BlockId>,
    /// Whether all partitions with fewer blocks have been ruled out.
    pub smallest: bool,
}

impl Problem<'_> {
    pub fn solve(&self) -> Result<Found> {
        let mut blocks = self.heuristic()?;
        let outcome = self.try_all(observed::block_count(&blocks), |_| true);
        blocks = outcome.blocks.map_or(blocks, |better| numbered(&better));
        Ok(Found { blocks, smallest: outcome.complete })
    }

    /// The smallest of the [`candidates`](Self::candidates).
    pub fn heuristic(&self) -> Result<Vec<BlockId>> {
        let candidates = self.candidates()?.into_iter();
        Ok(candidates.min_by_key(|blocks| observed::block_count(blocks)).unwrap_or_default())
    }

    /// Lumpings, of which the first is at least as coarse as bisimulation.
    pub fn candidates(&self) -> Result<Vec<Vec<BlockId>>> {
        // A weighted lumping of the strong quotient is one of the chain.
        let strong = bisimulation::strong_blocks(self.chain, self.keep);
        if observed::block_count(&strong) == self.chain.state_count() {
            return self.merged_both_ways();
        }
        let lumped = |initial: &StateVector| {
            initial.iter().map(|(state, mass)| (StateId(strong[state.index()].0), mass)).collect()
        };
        let initials: Vec<_> = self.initials.iter().map(lumped).collect();
        let chain = &quotient(self.chain, self.initials, self.keep, &strong)?;
        let smaller = Problem { chain, initials: &initials, keep: self.keep };
        let mut found = smaller.merged_both_ways()?;
        let bound = found.iter().map(|blocks| observed::block_count(blocks)).min().unwrap_or(0);
        found.extend(smaller.try_all(bound, |_| true).blocks.map(|blocks| numbered(&blocks)));
        let mut found: Vec<_> = found.iter().map(|outer| composed(&strong, outer)).collect();
        // Lumping first can also lose: it adds predecessors to a state, and never parts bisimilar ones.
        let affordable = (4 * chain.transition_count()).clamp(FEW_TRANSITIONS, MANY_TRANSITIONS);
        if self.chain.transition_count() <= affordable {
            found.extend(self.merged_both_ways()?);
        }
        Ok(found)
    }

    pub fn try_all(&self, bound: usize, allowed: impl Fn(&[usize]) -> bool) -> exhaustive::Outcome {
        if self.chain.state_count() > exhaustive::MAX_STATES {
            return exhaustive::Outcome { blocks: None, complete: false };
        }
        exhaustive::search(&Graph::new(self.chain, self.initials, self.keep), bound, allowed)
    }

    /// With twins merged before anything else, which shortens the rows, and without, which commits to less.
    fn merged_both_ways(&self) -> Result<Vec<Vec<BlockId>>> {
        let graph = Graph::new(self.chain, self.initials, self.keep);
        let single: Vec<_> = (0..graph.state_count() as u32).collect();
        let twins = Parts::new(&graph, &single).merge_twins();
        let starts = if twins == single { vec![single] } else { vec![twins, single] };
        starts.into_iter().map(|start| self.merged(&graph, start)).collect()
    }

    fn merged(&self, graph: &Graph, mut parts: Vec<u32>) -> Result<Vec<BlockId>> {
        let count =
            |parts: &[u32]| parts.iter().zip(0..).filter(|(part, state)| **part == *state).count();
        for _ in 0..MAX_ROUNDS {
            let before = count(&parts);
            parts = Parts::new(graph, &parts).merge_coincidences();
            if count(&parts) < graph.state_count() {
                parts = named_by_member(&self.lumped_further(&numbered(&parts))?);
            }
            // A round reads the whole chain, which a gain of a thousandth does not repay.
            if before - count(&parts) <= before / 1000 {
                break;
            }
        }
        Ok(numbered(&Parts::new(graph, &parts).merge_unentered()))
    }

    /// Bisimilar blocks of a weighted quotient have equal rates, so their unions are blocks too.
    pub fn lumped_further(&self, blocks: &[BlockId]) -> Result<Vec<BlockId>> {
        let quotient = quotient(self.chain, self.initials, self.keep, blocks)?;
        Ok(composed(blocks, &bisimulation::strong_blocks(&quotient, self.keep)))
    }
}

fn composed(inner: &[BlockId], outer: &[BlockId]) -> Vec<BlockId> {
    observed::numbered_by_first_state(
        inner.iter().map(|block| outer[block.index()].index()),
        outer.len(),
    )
}

pub(super) fn numbered(parts: &[u32]) -> Vec<BlockId> {
    observed::numbered_by_first_state(parts.iter().map(|&part| part as usize), parts.len())
}

fn named_by_member(blocks: &[BlockId]) -> Vec<u32> {
    let mut firsts = vec![None; blocks.len()];
    blocks
        .iter()
        .zip(0..)
        .map(|(block, state)| *firsts[block.index()].get_or_insert(state))
        .collect()
}
