//! Chains with a planted weighted lumping that is no bisimulation, and near misses.
//!
//! The states of a block lean to different sides of the block's row, and each predecessor enters
//! through states whose leanings cancel. Different predecessors mostly use different states.

use markcert_certs::{BlockId, Chain, Rational, Relation};

use crate::dice::Dice;
use crate::linear::maybe_nudged;
use crate::plant::{keep_all, nudge};
use crate::random::random_sketch;
use crate::variants::{permuted, shuffled_order};
use crate::weights::{ratio, sum};
use crate::{Edge, Planted, PlantedPair, Shape, Sketch, SketchState};

/// A state leans by at most this many thirds of the weight that it can move.
const MOST_LEANING: usize = 3;

/// The planted weighted lumping of this shape that belongs to `seed`, in linear time.
///
/// With more states than blocks it is no bisimulation. Another lumping may have fewer blocks.
pub fn planted(shape: &Shape, seed: u64) -> Planted {
    let dice = &mut Dice::new(seed);
    let states = dice.within(shape.states.clone());
    let fewest = (states * 2).div_ceil(5).max(2).min(states);
    let mut core = random_sketch(shape, dice.within(fewest..=fewest.max(states * 3 / 5)), dice);
    let blocks = plan_blocks(&mut core, states, dice);
    let (sketch, origins) = expand(&core, &blocks, dice);
    let order = shuffled_order(states, dice);
    let (chain, core) = (permuted(&sketch.chain(), &order), core.chain());
    let blocks = order.iter().map(|old| origins[old.index()]).collect();
    Planted { keep: keep_all(&[&chain]), chain, core, blocks, relation: Relation::Weighted }
}

/// A planted chain and its quotient, which half the time is changed slightly.
/// The verdict then comes from a naive method, so the shape should be small.
pub fn pair(shape: &Shape, seed: u64) -> PlantedPair {
    let dice = &mut Dice::new(seed);
    let Planted { chain, core, keep, .. } = planted(shape, dice.seed());
    maybe_nudged(chain, core, Relation::Weighted, keep, dice)
}

/// The chain of [`planted`] with one weight or label changed, often by only 1e-12 of the weight.
pub fn near_miss(shape: &Shape, seed: u64) -> Chain {
    let mut sketch = Sketch::from(&planted(shape, seed).chain);
    nudge(&mut sketch, &mut Dice::new(!seed));
    sketch.chain()
}

struct Block {
    /// Its first state.
    start: usize,
    /// How each state leans. The signs alternate, and a lone state does not lean.
    leanings: Vec<Rational>,
    /// Whether every predecessor enters all its states.
    entered_whole: bool,
}

/// Shares out the states. Rows with two targets can lean, so they get the states that are left over.
fn plan_blocks(core: &mut Sketch, states: usize, dice: &mut Dice) -> Vec<Block> {
    let count = core.states.len();
    let mut leaning: Vec<_> = (0..count).filter(|&block| can_lean(&core.states[block])).collect();
    if leaning.is_empty() {
        let targets = [0, count - 1];
        let edge = |target| Edge { target, weight: ratio(1, 2), action: String::new() };
        core.states[0].edges = targets.map(edge).into();
        leaning.push(0);
    }
    let mut sizes = vec![1; count];
    for _ in count..states {
        sizes[*dice.pick(&leaning)] += 1;
    }
    let mut next = 0;
    let block = |size: usize| {
        let lean = |state: usize| {
            let size = ratio(dice.within(1..=MOST_LEANING) * usize::from(size > 1), MOST_LEANING);
            if state.is_multiple_of(2) { size } else { -size }
        };
        let leanings = (0..size).map(lean).collect();
        next += size;
        Block { start: next - size, leanings, entered_whole: size <= 4 && dice.one_in(3) }
    };
    sizes.into_iter().map(block).collect()
}

fn can_lean(state: &SketchState) -> bool {
    matches!(&state.edges[..], [first, second, ..] if first.target != second.target)
}

fn expand(core: &Sketch, blocks: &[Block], dice: &mut Dice) -> (Sketch, Vec<BlockId>) {
    let (mut sketch, mut origins) = (Sketch { states: Vec::new(), ..core.clone() }, Vec::new());
    for ((model, block), origin) in core.states.iter().zip(blocks).zip(0..) {
        for leaning in &block.leanings {
            let mut edges = model.edges.clone();
            if let [first, second, ..] = &mut edges[..] {
                let moved = leaning * (&first.weight).min(&second.weight);
                first.weight += &moved;
                second.weight -= moved;
            }
            let mut state =
                SketchState { edges: Vec::new(), initial: Rational::ZERO, ..model.clone() };
            for Edge { target, weight, action } in edges {
                for (target, share) in blocks[target].entry(dice) {
                    state.edges.push(Edge {
                        target,
                        weight: &weight * share,
                        action: action.clone(),
                    });
                }
            }
            sketch.states.push(state);
            origins.push(BlockId(origin));
        }
    }
    for (model, block) in core.states.iter().zip(blocks).filter(|it| !it.0.initial.is_zero()) {
        for (state, share) in block.entry(dice) {
            sketch.states[state].initial += &model.initial * share;
        }
    }
    (sketch, origins)
}

impl Block {
    /// A distribution over its states under which their leanings cancel.
    fn entry(&self, dice: &mut Dice) -> Vec<(usize, Rational)> {
        let size = self.leanings.len();
        if size == 1 {
            return vec![(self.start, Rational::ONE)];
        }
        let mut parts = Vec::new();
        for side in 0..2 {
            let on_side = (size + 1 - side) / 2;
            let picked = if self.entered_whole {
                0..on_side
            } else {
                let one = dice.below(on_side);
                one..one + 1
            };
            let pull = Rational::from(picked.len())
                * if side == 0 { Rational::ONE } else { -Rational::ONE };
            for state in picked.map(|index| 2 * index + side) {
                parts.push((self.start + state, Rational::ONE / (&self.leanings[state] * &pull)));
            }
        }
        let total = sum(parts.iter().map(|(_, part)| part));
        parts.into_iter().map(|(state, part)| (state, part / &total)).collect()
    }
}
