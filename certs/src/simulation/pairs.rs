//! A set of pairs that is small both when it is dense and when it is sparse.

use foldhash::HashMap;

use super::Pair;
use crate::StateId;

/// Holds one bit for each pair, in words of 64 right states.
#[derive(Default)]
pub(super) struct PairSet(HashMap<(StateId, u32), u64>);

impl PairSet {
    pub fn contains(&self, (left, right): Pair) -> bool {
        self.0.get(&(left, right.0 / 64)).is_some_and(|word| word & (1 << (right.0 % 64)) != 0)
    }

    /// Returns whether the pair is new.
    pub fn insert(&mut self, (left, right): Pair) -> bool {
        let word = self.0.entry((left, right.0 / 64)).or_default();
        let before = *word;
        *word |= 1 << (right.0 % 64);
        *word != before
    }
}
