//! The states in a line in which each block is a stretch. Its final order is part of the evidence.

use std::ops::Range;

use markcert_certs::BlockId;

use crate::relations::observed::{block_count, numbered_by_first_state};

/// The states sorted by class, and the stretch of each class.
pub(super) fn sort_by_class(classes: &[BlockId]) -> (Vec<u32>, Vec<Range<u32>>) {
    let mut sizes = vec![0; block_count(classes)];
    classes.iter().for_each(|class| sizes[class.index()] += 1);
    let mut start = 0;
    let mut stretches: Vec<_> = sizes.iter().map(|size| (start..start, start += size).0).collect();
    let mut line = vec![0; classes.len()];
    for (class, state) in classes.iter().zip(0..) {
        let stretch = &mut stretches[class.index()];
        line[stretch.end as usize] = state;
        stretch.end += 1;
    }
    (line, stretches)
}

/// The result of a refinement.
pub(super) struct Refined {
    /// The block of each state, numbered by first state.
    pub blocks: Vec<BlockId>,
    /// The blocks in the order of the line.
    pub order: Vec<BlockId>,
    /// For each position of a state, and for the end, the position of its block in `order`.
    pub block_positions: Vec<u32>,
}

impl Refined {
    /// `starts` has the first position of each block.
    pub fn of(line: &[u32], starts: impl Iterator<Item = u32>) -> Self {
        let mut block_positions = vec![0; line.len() + 1];
        starts
            .chain([line.len() as u32])
            .filter(|&start| start > 0)
            .for_each(|start| block_positions[start as usize] = 1);
        for at in 1..block_positions.len() {
            block_positions[at] += block_positions[at - 1];
        }
        let mut places = vec![0; line.len()];
        line.iter()
            .zip(&block_positions)
            .for_each(|(&state, &place)| places[state as usize] = place);
        let count = block_positions[line.len()] as usize;
        let blocks = numbered_by_first_state(places.iter().map(|&place| place as usize), count);
        let mut order = vec![BlockId(0); count];
        places.iter().zip(&blocks).for_each(|(&place, &block)| order[place as usize] = block);
        Self { blocks, order, block_positions }
    }
}
