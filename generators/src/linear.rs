//! Chains with a planted V or W that is no lumping, and near misses.
//!
//! For any rows R, the matrices `V·R` and `R·V` are joined by V, and `R·W` and `W·R` by W. The states
//! come in groups that look alike. Each group has two states in the core, and mixtures of them besides.

use std::collections::BTreeMap;

use markcert_certs::linear::MatrixKind;
use markcert_certs::{Chain, Keep, Rational, Relation, StateId};

use crate::dice::Dice;
use crate::plant::{keep_all, nudge};
use crate::random::random_sketch;
use crate::variants::{shuffle, split};
use crate::weights::{ratio, sum};
use crate::{Edge, PlantedPair, Shape, Sketch, SketchState};

/// A chain, a smaller one, and the matrix that makes them linearly equivalent.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlantedMatrix {
    /// The chain to reduce.
    pub chain: Chain,
    /// The smaller chain. The minimal order may be smaller still.
    pub core: Chain,
    /// V or W.
    pub kind: MatrixKind,
    /// The entries of each row that are not zero. A V has a row for each state of the chain, and a W
    /// for each state of the core.
    pub rows: Vec<Vec<(StateId, Rational)>>,
    /// What the matrix respects.
    pub keep: Keep,
}

type Rows = Vec<Vec<(usize, Rational)>>;

/// The chain of this shape and `seed` in which some states are mixtures of two others, in linear time.
pub fn planted_v(shape: &Shape, seed: u64) -> PlantedMatrix {
    let dice = &mut Dice::new(seed);
    let Groups { mut sketch, in_core, mixing } = Groups::new(shape, dice);
    let mut core = sketch_of(&sketch, &in_core);
    let rows = core.states.clone();
    for (state, mixture) in sketch.states.iter_mut().zip(&mixing) {
        state.edges = mixed(mixture, &rows);
    }
    core.states.iter_mut().for_each(|state| state.edges = spread(&state.edges, &mixing));
    spread_initial(&sketch, &mixing, &mut core);
    finish(&sketch, &core, MatrixKind::V, mixing)
}

/// The chain of this shape and `seed` that is only ever entered by some overlapping distributions,
/// in linear time.
pub fn planted_w(shape: &Shape, seed: u64) -> PlantedMatrix {
    let dice = &mut Dice::new(seed);
    let Groups { mut sketch, in_core, mixing } = Groups::new(shape, dice);
    let mut distributions = vec![Vec::new(); in_core.len()];
    for (state, mixture) in mixing.iter().enumerate() {
        mixture.iter().for_each(|(of, share)| distributions[*of].push((state, share.clone())));
    }
    for distribution in &mut distributions {
        let total = sum(distribution.iter().map(|(_, share)| share));
        distribution.iter_mut().for_each(|(_, share)| *share /= &total);
    }
    let mut core = sketch_of(&sketch, &in_core);
    spread_initial(&sketch, &mixing, &mut core);
    spread_initial(&core, &distributions, &mut sketch);
    sketch.states.iter_mut().for_each(|state| state.edges = spread(&state.edges, &mixing));
    for (state, distribution) in core.states.iter_mut().zip(&distributions) {
        state.edges = mixed(distribution, &sketch.states);
    }
    sketch.states.iter_mut().for_each(|state| state.edges = spread(&state.edges, &distributions));
    finish(&sketch, &core, MatrixKind::W, distributions)
}

/// A chain with a planted V or W and a copy of its core, which half the time is changed slightly.
/// The verdict then comes from a naive method, so the shape should be small.
pub fn pair(shape: &Shape, seed: u64) -> PlantedPair {
    let dice = &mut Dice::new(seed);
    let plant = if dice.one_in(2) { planted_v } else { planted_w };
    let PlantedMatrix { chain, core, keep, .. } = plant(shape, dice.seed());
    let copy = split(&core, dice.within(core.state_count()..=chain.state_count()), dice.seed());
    maybe_nudged(shuffle(&chain, dice.seed()).chain, copy.chain, Relation::Linear, keep, dice)
}

/// The chain of [`planted_v`] or [`planted_w`] with one weight or label changed, often by only 1e-12
/// of the weight.
pub fn near_miss(shape: &Shape, seed: u64) -> Chain {
    let plant = if seed.is_multiple_of(2) { planted_v } else { planted_w };
    let mut sketch = Sketch::from(&plant(shape, seed).chain);
    nudge(&mut sketch, &mut Dice::new(!seed));
    sketch.chain()
}

/// Two related chains, or half the time a change to the second that some word shows.
pub(crate) fn maybe_nudged(
    left: Chain,
    right: Chain,
    relation: Relation,
    keep: Keep,
    dice: &mut Dice,
) -> PlantedPair {
    let attempts = if dice.one_in(2) { 8 } else { 0 };
    let nudged = |_| {
        let mut sketch = Sketch::from(&right);
        nudge(&mut sketch, dice);
        sketch.chain()
    };
    let miss = (0..attempts).map(nudged).find(|miss| !same_weights(&left, miss, keep.actions));
    PlantedPair { related: miss.is_none(), left, right: miss.unwrap_or(right), relation, keep }
}

struct Groups {
    /// Its states look alike and have equal row sums within each group.
    sketch: Sketch,
    /// The states that are also those of the core.
    in_core: Vec<usize>,
    /// Each state as a mixture of states of the core.
    mixing: Rows,
}

impl Groups {
    fn new(shape: &Shape, dice: &mut Dice) -> Self {
        let count = dice.within(shape.states.clone());
        let mut sketch = random_sketch(shape, count, dice);
        let (mut in_core, mut mixing) = (Vec::new(), Rows::new());
        while mixing.len() < count {
            let (first, left) = (mixing.len(), count - mixing.len());
            let size = if left > 3 && dice.one_in(2) { 1 } else { dice.within(3..=4).min(left) };
            let base = in_core.len();
            for state in first..first + size {
                look_like(&mut sketch, state, first);
                if state < first + 2 {
                    mixing.push(vec![(in_core.len(), Rational::ONE)]);
                    in_core.push(state);
                } else {
                    let share = ratio(dice.within(1..=3), dice.within(4..=5));
                    mixing.push(vec![(base, Rational::ONE - &share), (base + 1, share)]);
                }
            }
        }
        Self { sketch, in_core, mixing }
    }
}

fn look_like(sketch: &mut Sketch, state: usize, model: usize) {
    let model = sketch.states[model].clone();
    let state = &mut sketch.states[state];
    if state.edges.is_empty() {
        state.edges.clone_from(&model.edges);
    }
    state.rescale(&model.row_sum());
    (state.labels, state.rewards) = (model.labels, model.rewards);
}

fn sketch_of(sketch: &Sketch, states: &[usize]) -> Sketch {
    let states = states.iter().map(|&state| sketch.states[state].clone()).collect();
    Sketch { states, ..sketch.clone() }
}

/// A row vector times the rows of these states.
fn mixed(mixture: &[(usize, Rational)], states: &[SketchState]) -> Vec<Edge> {
    let edges = mixture.iter().flat_map(|(state, share)| {
        states[*state]
            .edges
            .iter()
            .map(move |edge| Edge { weight: &edge.weight * share, ..edge.clone() })
    });
    edges.collect()
}

/// A row times a matrix.
fn spread(edges: &[Edge], matrix: &Rows) -> Vec<Edge> {
    let edges = edges.iter().flat_map(|Edge { target, weight, action }| {
        let edge = |(target, share): &(usize, Rational)| Edge {
            target: *target,
            weight: weight.clone() * share,
            action: action.clone(),
        };
        matrix[*target].iter().map(edge)
    });
    edges.collect()
}

fn spread_initial(from: &Sketch, matrix: &Rows, to: &mut Sketch) {
    to.states.iter_mut().for_each(|state| state.initial = Rational::ZERO);
    for (state, row) in from.states.iter().zip(matrix) {
        row.iter().for_each(|(target, share)| to.states[*target].initial += &state.initial * share);
    }
}

fn finish(sketch: &Sketch, core: &Sketch, kind: MatrixKind, rows: Rows) -> PlantedMatrix {
    let (chain, core) = (sketch.chain(), core.chain());
    let typed =
        |row: Vec<_>| row.into_iter().map(|(at, share)| (StateId(at as u32), share)).collect();
    let keep = keep_all(&[&chain, &core]);
    PlantedMatrix { chain, core, kind, rows: rows.into_iter().map(typed).collect(), keep }
}

/// Whether all words have the same weight in two chains, by dense elimination (Tzeng, 1992).
fn same_weights(left: &Chain, right: &Chain, actions: bool) -> bool {
    let union = Sketch::from(&left.disjoint_union(right).expect("both are of one kind"));
    let count = union.states.len();
    let look = |state: usize| {
        let state = &union.states[state];
        (&state.labels, &state.rewards, (!union.kind.is_discrete()).then(|| state.row_sum()))
    };
    let by_letter = |terms: Vec<(&str, usize, Rational)>| {
        let mut vectors = BTreeMap::new();
        for (action, state, mass) in terms {
            let letter = (actions.then_some(action), look(state));
            vectors.entry(letter).or_insert_with(|| vec![Rational::ZERO; count])[state] += mass;
        }
        vectors.into_values().collect::<Vec<_>>()
    };
    let second =
        right.initial().iter().map(|(at, mass)| ("", left.state_count() + at.index(), -mass));
    let first = left.initial().iter().map(|(at, mass)| ("", at.index(), mass.clone()));
    let mut waiting = by_letter(first.chain(second).collect());
    let mut basis: Vec<(usize, Vec<Rational>)> = Vec::new();
    while let Some(mut vector) = waiting.pop() {
        if !sum(&vector).is_zero() {
            return false;
        }
        for (pivot, known) in &basis {
            let factor = &vector[*pivot] / &known[*pivot];
            vector.iter_mut().zip(known).for_each(|(value, known)| *value -= known * &factor);
        }
        if let Some(pivot) = vector.iter().position(|value| !value.is_zero()) {
            let steps = union.states.iter().zip(&vector).flat_map(|(state, mass)| {
                state
                    .edges
                    .iter()
                    .map(move |edge| (edge.action.as_str(), edge.target, &edge.weight * mass))
            });
            waiting.extend(by_letter(steps.collect()));
            basis.push((pivot, vector));
        }
    }
    true
}
