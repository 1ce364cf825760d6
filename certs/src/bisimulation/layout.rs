//! The blocks in the line of the evidence, and the rules on cuts that both kinds of splits share.
//!
//! Every rule keeps one invariant: two bisimilar blocks are in the same segment.

use std::cell::Cell;
use std::hash::Hash;

use foldhash::HashSet;

use super::lumped::Lumped;
use super::{Rejection, Span};
use crate::graph::Adjacency;
use crate::mass::Mass;
use crate::{ActionId, BlockId};

/// Evidence may make the verifier look at each block and entry this often, or at `WORK_FLOOR` in all.
/// Splitting by the smaller half needs at most 64 looks.
const WORK_PER_ITEM: u64 = 500;
const WORK_FLOOR: u64 = 1_000_000_000;

/// An entry of the lumped chain, seen from one end.
#[derive(Clone, Default)]
pub(super) struct Link<M> {
    /// The position of the other end.
    pub position: u32,
    pub action: ActionId,
    pub mass: M,
}

/// The lumped chain, by position in the line.
pub(super) struct Layout<'a, M> {
    pub lumped: &'a Lumped<'a, M>,
    order: &'a [BlockId],
    positions: Vec<u32>,
    pub incoming: Adjacency<Link<M>>,
    work_done: Cell<u64>,
    work_limit: u64,
}

impl<'a, M: Mass> Layout<'a, M> {
    /// The order lists each block once.
    pub fn check(lumped: &'a Lumped<M>, order: &'a [BlockId]) -> Result<Self, Rejection> {
        let blocks = lumped.partition.block_count();
        let mut positions = vec![None; blocks];
        for (block, position) in order.iter().zip(0..) {
            *positions.get_mut(block.index()).ok_or(Rejection::NotAnOrder { blocks })? =
                Some(position);
        }
        let positions: Option<Vec<u32>> = positions.into_iter().collect();
        let positions =
            positions.filter(|_| order.len() == blocks).ok_or(Rejection::NotAnOrder { blocks })?;
        let incoming = Adjacency::of(blocks, || {
            lumped.partition.block_ids().zip(&positions).flat_map(|(block, &position)| {
                let positions = &positions;
                lumped.entries(block).iter().map(move |entry| {
                    let link = Link { position, action: entry.action, mass: entry.mass.clone() };
                    (positions[entry.into.index()] as usize, link)
                })
            })
        });
        let work_limit =
            WORK_FLOOR.max(WORK_PER_ITEM.saturating_mul((blocks + incoming.len()) as u64));
        Ok(Self { lumped, order, positions, incoming, work_done: Cell::new(0), work_limit })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn block(&self, position: usize) -> BlockId {
        self.order[position]
    }

    pub fn position(&self, block: BlockId) -> Option<usize> {
        self.positions.get(block.index()).map(|&position| position as usize)
    }

    /// The entries that leave a position, as (target position, action, mass).
    pub fn outgoing(
        &self,
        position: usize,
    ) -> impl ExactSizeIterator<Item = (usize, ActionId, &'a M)> {
        let entries = self.lumped.entries(self.block(position)).iter();
        entries
            .map(|entry| (self.positions[entry.into.index()] as usize, entry.action, &entry.mass))
    }

    /// What can be seen of the block at a position.
    pub fn class(&self, position: usize) -> u32 {
        let partition = self.lumped.partition;
        partition.observations.class(partition.first_state(self.block(position)))
    }

    /// Counts a look at one block and some entries against the limit.
    pub fn charge(&self, entries: usize) -> Result<(), Rejection> {
        self.work_done.set(self.work_done.get() + 1 + entries as u64);
        if self.work_done.get() > self.work_limit {
            return Err(Rejection::TooMuchWork { steps: self.work_limit });
        }
        Ok(())
    }

    /// The first cuts, by a key on which bisimilar blocks agree. Blocks of one key stand together.
    /// Entry `p` of the result says whether there is a cut in front of position `p`.
    pub fn cut_by_key<K: Eq + Hash>(
        &self,
        key: impl Fn(usize) -> K,
    ) -> Result<Vec<bool>, Rejection> {
        let mut cuts = vec![true; self.len() + 1];
        let mut seen = HashSet::default();
        for (position, cut) in cuts[..self.len()].iter_mut().enumerate() {
            *cut = position == 0 || key(position - 1) != key(position);
            if *cut && !seen.insert(key(position)) {
                return Err(Rejection::ScatteredClass { block: self.block(position) });
            }
        }
        Ok(cuts)
    }

    /// In the end each block is a segment of its own.
    pub fn check_all_cut(&self, cuts: &[bool]) -> Result<(), Rejection> {
        cuts.iter()
            .position(|cut| !cut)
            .map_or(Ok(()), |position| Err(self.not_separated(position)))
    }

    /// The rejection for a missing cut in front of `position`.
    pub fn not_separated(&self, position: usize) -> Rejection {
        let [left, right] =
            [position - 1, position].map(|p| self.lumped.partition.first_state(self.block(p)));
        Rejection::NotSeparated { left, right }
    }
}

/// A span that a split relies on consists of whole segments, so it is closed under bisimilarity.
pub(super) fn check_span(
    cuts: &[bool],
    step: usize,
    span: Span,
) -> Result<std::ops::Range<usize>, Rejection> {
    let (start, end) = (span.0 as usize, span.1 as usize);
    if start < end && cuts.get(start) == Some(&true) && cuts.get(end) == Some(&true) {
        Ok(start..end)
    } else {
        Err(Rejection::UnprovenSpan { step, span })
    }
}
