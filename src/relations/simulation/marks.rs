//! What the search knows about each pair, in two bits.

use foldhash::HashMap;
use markcert_certs::StateId;
use markcert_certs::simulation::Pair;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Unseen,
    Queued,
    /// It held when it was last checked, and nothing that it may rely on was removed since.
    Holds,
    Removed,
}

/// Each word serves 32 right states, so both a few pairs and all pairs take little room.
#[derive(Default)]
pub(super) struct Marks(HashMap<(StateId, u32), u64>);

impl Marks {
    #[inline]
    pub fn get(&self, (left, right): Pair) -> Mark {
        let word = self.0.get(&(left, right.0 / 32)).copied().unwrap_or(0);
        [Mark::Unseen, Mark::Queued, Mark::Holds, Mark::Removed]
            [(word >> (right.0 % 32 * 2)) as usize & 3]
    }

    pub fn set(&mut self, (left, right): Pair, mark: Mark) {
        let (word, shift) = (self.0.entry((left, right.0 / 32)).or_default(), right.0 % 32 * 2);
        *word = *word & !(3 << shift) | (mark as u64) << shift;
    }
}
