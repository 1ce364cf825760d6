//! The blocks that have yet to serve as splitters.

use std::collections::VecDeque;

/// Gives the smallest blocks first, to within a factor of two, since the larger ones shrink while they
/// wait. Among those it gives the oldest, whose states tend to lie together in memory.
#[derive(Default)]
pub(super) struct Pending {
    by_magnitude: [VecDeque<u32>; u32::BITS as usize],
    /// One bit for each queue that is not empty.
    filled: u32,
}

impl Pending {
    pub fn push(&mut self, block: u32, size: u32) {
        self.by_magnitude[size.ilog2() as usize].push_back(block);
        self.filled |= 1 << size.ilog2();
    }

    /// Takes some of the smallest blocks, with about `states` states in all, or one larger block.
    pub fn take(&mut self, states: u32) -> impl Iterator<Item = u32> {
        let magnitude = self.filled.trailing_zeros() % u32::BITS;
        let queue = &mut self.by_magnitude[magnitude as usize];
        let count = queue.len().min((states >> magnitude).max(1) as usize);
        if count == queue.len() {
            self.filled &= !(1 << magnitude);
        }
        queue.drain(..count)
    }
}
