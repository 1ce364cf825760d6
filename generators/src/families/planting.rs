//! Families that plant a relation in a random core.

use markcert_certs::{Chain, Rational, Relation};

use super::Generated;
use super::draft::Draft;
use crate::{
    Planted, PlantedPair, Shape, Sketch, linear, random_chain, simulation, variants, weighted,
};

/// From this size on, a core is chosen so that no block holds most of the states.
const BALANCED_FROM: usize = 60;
/// The other relations cost a power of the strong quotient's size, so their chains are planted at no
/// more than this size and then expanded.
const MOST_PLANTED: usize = 64;

fn shape(draft: &Draft, states: usize) -> Shape {
    Shape::new(states..=states).kind(draft.kind).weights(&[draft.style]).deadlocks(false)
}

pub(super) fn bisimulation(mut draft: Draft, states: usize, relation: Relation) -> Generated {
    let (shape, dice) = (shape(&draft, states), &mut draft.dice);
    if states < BALANCED_FROM {
        return Generated::planted(Planted::random(&shape, relation, dice.seed()));
    }
    loop {
        let core = random_chain(&shape.clone().states(4..=20), dice.seed());
        let probe = Planted::grow(&core, relation, 400, dice.seed());
        let mut sizes = vec![0; probe.core.state_count()];
        probe.blocks.iter().for_each(|block| sizes[block.index()] += 1);
        if sizes.iter().all(|&size| size < 200) {
            return Generated::planted(Planted::grow(&core, relation, states, dice.seed()));
        }
    }
}

fn expanded(mut draft: Draft, states: usize, plant: fn(&Shape, u64) -> Chain) -> Generated {
    let small = plant(&shape(&draft, states.min(MOST_PLANTED)), draft.dice.seed());
    Generated::of(variants::split(&small, states, draft.dice.seed()).chain)
}

pub(super) fn weighted(draft: Draft, states: usize) -> Generated {
    expanded(draft, states, |shape, seed| weighted::planted(shape, seed).chain)
}

pub(super) fn near_weighted(draft: Draft, states: usize) -> Generated {
    expanded(draft, states, weighted::near_miss)
}

pub(super) fn linear_v(draft: Draft, states: usize) -> Generated {
    expanded(draft, states, |shape, seed| linear::planted_v(shape, seed).chain)
}

pub(super) fn linear_w(draft: Draft, states: usize) -> Generated {
    expanded(draft, states, |shape, seed| linear::planted_w(shape, seed).chain)
}

pub(super) fn near_linear(draft: Draft, states: usize) -> Generated {
    expanded(draft, states, linear::near_miss)
}

type PlantPair = fn(&Chain, Relation, usize, u64) -> PlantedPair;

/// A first step chooses between the two sides of a pair.
fn choice(mut draft: Draft, states: usize, relation: Relation, plant: PlantPair) -> Generated {
    let side = (states.min(MOST_PLANTED / 2) - 1) / 2;
    let core = random_chain(&shape(&draft, side.div_ceil(2).min(8)), draft.dice.seed());
    let PlantedPair { left, right, .. } = plant(&core, relation, side, draft.dice.seed());
    let mut sketch = Sketch::from(&left.disjoint_union(&right).expect("the sides are of one kind"));
    let start = sketch.states.len();
    sketch.states.push(Default::default());
    for (side, offset) in [(&left, 0), (&right, left.state_count())] {
        for (state, mass) in side.initial().iter() {
            sketch.add(start, offset + state.index(), mass / Rational::from(2));
        }
    }
    sketch.start_in(start);
    Generated::of(variants::split(&sketch.chain(), states, draft.dice.seed()).chain)
}

pub(super) fn strong_simulation(draft: Draft, states: usize) -> Generated {
    choice(draft, states, Relation::StrongSim, simulation::plant)
}

pub(super) fn weak_simulation(draft: Draft, states: usize) -> Generated {
    choice(draft, states, Relation::WeakSim, simulation::plant)
}

pub(super) fn near_simulation(draft: Draft, states: usize) -> Generated {
    choice(draft, states, Relation::StrongSim, simulation::near_miss)
}
