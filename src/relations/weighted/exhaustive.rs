//! Tries all partitions of a small chain, by branch and bound over the blocks that could occur.

use super::graph::Graph;

/// Up to this many states the search always runs to its end.
const ALWAYS_UP_TO: usize = 12;
/// Beyond that it is tried within these limits.
pub(super) const MAX_STATES: usize = 32;
const MAX_CLASS_SIZE: u32 = 12;
const MAX_STEPS: usize = 200_000;

/// States, one bit each.
type Set = u32;

pub(super) struct Outcome {
    /// The smallest lumping that was found below the bound.
    pub blocks: Option<Vec<u32>>,
    /// Whether every partition was considered.
    pub complete: bool,
}

/// Looks for a lumping with fewer than `bound` blocks, each of which is `allowed`.
/// The graph has at most [`MAX_STATES`] states.
pub(super) fn search(graph: &Graph, bound: usize, allowed: impl Fn(&[usize]) -> bool) -> Outcome {
    let count = graph.state_count();
    let class_of = |state: usize| {
        (0..count)
            .filter(|&other| graph.class[other] == graph.class[state])
            .map(|other| 1 << other)
            .sum()
    };
    if (0..count).any(|state| Set::count_ones(class_of(state)) > MAX_CLASS_SIZE) {
        return Outcome { blocks: None, complete: false };
    }
    let classes: Vec<Set> = (0..count).map(class_of).collect();
    let candidates = |first: usize| {
        let later = classes[first] & (!1 << first);
        let subsets = std::iter::successors(Some(later), |set| Some(set.checked_sub(1)? & later));
        let mut blocks: Vec<Set> = subsets.map(|set| set | 1 << first).collect();
        blocks.retain(|&block| {
            graph.agree(members(block), |state| graph.fingerprint[state])
                && allowed(&members(block).collect::<Vec<_>>())
        });
        blocks.sort_by_key(|block| block.count_zeros());
        blocks
    };
    let starting_at: Vec<_> = (0..count).map(candidates).collect();
    let steps_left = if count <= ALWAYS_UP_TO { usize::MAX } else { MAX_STEPS };
    let (chosen, best) = Default::default();
    let mut search =
        Search { graph, classes, starting_at: &starting_at, chosen, bound, best, steps_left };
    search.extend(Set::MAX >> (Set::BITS as usize - count));
    Outcome { blocks: search.best, complete: search.steps_left > 0 }
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

struct Search<'a> {
    graph: &'a Graph,
    /// The class of each state.
    classes: Vec<Set>,
    /// The blocks that could occur, by their first state, largest first.
    starting_at: &'a [Vec<Set>],
    chosen: Vec<Set>,
    bound: usize,
    best: Option<Vec<u32>>,
    steps_left: usize,
}

impl Search<'_> {
    fn extend(&mut self, rest: Set) {
        let is_first_left =
            |&state: &usize| (self.classes[state] & rest).trailing_zeros() as usize == state;
        let classes_left = members(rest).filter(is_first_left).count();
        if self.chosen.len() + classes_left >= self.bound || self.steps_left == 0 {
            return;
        }
        self.steps_left -= 1;
        let Some(first) = members(rest).next() else { return self.try_chosen() };
        for &block in self.starting_at[first].iter().filter(|&&block| block & !rest == 0) {
            self.chosen.push(block);
            self.extend(rest & !block);
            self.chosen.pop();
        }
    }

    fn try_chosen(&mut self) {
        let mut blocks = vec![0; self.classes.len()];
        for (&block, number) in self.chosen.iter().zip(0..) {
            members(block).for_each(|state| blocks[state] = number);
        }
        let holds = |&block: &Set| {
            block.is_power_of_two()
                || self.graph.agree(members(block), |state| self.graph.rates(state, &blocks))
        };
        if self.chosen.iter().all(holds) {
            self.bound = self.chosen.len();
            self.best = Some(blocks);
        }
    }
}
