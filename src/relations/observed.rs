//! The partition that every search starts from: states that look alike.

use foldhash::HashMap;
use markcert_certs::{BlockId, Chain, Keep, Rational, StateId};

/// Gives two states one block exactly when they agree on the kept labels and rewards.
/// Blocks are numbered by their first states. A kept name that the chain lacks holds nowhere.
pub(crate) fn classes(chain: &Chain, keep: &Keep) -> Vec<BlockId> {
    let mut classes = vec![0; chain.state_count()];
    let mut next_class = 1;
    let mut split = |marked: &mut dyn Iterator<Item = (StateId, &Rational)>| {
        let mut parts = HashMap::<(usize, &Rational), usize>::default();
        // Neighbours mostly go the same way, and then need no hashing.
        let mut previous: Option<(usize, &Rational, usize)> = None;
        for (state, value) in marked {
            let old = classes[state.index()];
            let new = match previous {
                Some((class, seen, new)) if class == old && std::ptr::eq(seen, value) => new,
                _ => {
                    let fresh = next_class + parts.len();
                    *parts.entry((old, value)).or_insert(fresh)
                }
            };
            previous = Some((old, value, new));
            classes[state.index()] = new;
        }
        next_class += parts.len();
    };
    let holds = Rational::ONE;
    for states in keep.labels.iter().filter_map(|name| chain.label(name)) {
        split(&mut states.iter().map(|&state| (state, &holds)));
    }
    for reward in keep.rewards.iter().filter_map(|name| chain.reward(name)) {
        split(&mut reward.state.iter());
        split(&mut reward.transition.iter());
    }
    numbered_by_first_state(classes.into_iter(), next_class)
}

/// Renumbers classes, which are all below `bound`, in the order of their first states.
pub(crate) fn numbered_by_first_state(
    classes: impl Iterator<Item = usize>,
    bound: usize,
) -> Vec<BlockId> {
    let mut numbers = vec![u32::MAX; bound];
    let mut count = 0;
    let number = |class: usize| {
        if numbers[class] == u32::MAX {
            numbers[class] = count;
            count += 1;
        }
        BlockId(numbers[class])
    };
    classes.map(number).collect()
}

/// The number of blocks of a partition whose blocks count from 0 without gaps.
pub(crate) fn block_count(blocks: &[BlockId]) -> usize {
    blocks.iter().max().map_or(0, |last| last.index() + 1)
}

/// Renumbers blocks from 0 in their order. A user's numbers without gaps stay, for a rejection to name.
pub(crate) fn without_gaps(blocks: &[BlockId]) -> Vec<BlockId> {
    let mut used = blocks.to_vec();
    used.sort_unstable();
    used.dedup();
    blocks.iter().map(|block| BlockId(used.partition_point(|other| other < block) as u32)).collect()
}
