//! The coarsest bisimulations of a small chain, straight from their definitions.
//!
//! Slow on purpose: it makes cores minimal, and shares nothing with the checker that they test.

use std::collections::BTreeMap;

use markcert_certs::{Keep, Kind, Rational};

use crate::weights::sum;
use crate::{Edge, Sketch};

/// Weight by (block or state, action).
type Row<'a> = BTreeMap<(usize, &'a str), Rational>;

/// A block for each state, numbered by first occurrence.
pub(crate) fn coarsest(sketch: &Sketch, weak: bool, keep: &Keep) -> Vec<usize> {
    let mut blocks = numbered(sketch.states.iter().map(|state| {
        let labels = kept(&sketch.labels, &keep.labels, &state.labels);
        (labels, kept(&sketch.rewards, &keep.rewards, &state.rewards))
    }));
    loop {
        let refined = numbered(blocks.iter().zip(signatures(sketch, &blocks, weak, keep)));
        if refined == blocks {
            return blocks;
        }
        blocks = refined;
    }
}

/// One state for each block. Under a weak relation only a closed block has a loop, and only if
/// it had a transition.
pub(crate) fn quotient(sketch: &Sketch, blocks: &[usize], weak: bool, keep: &Keep) -> Sketch {
    let mut core = Sketch::new(sketch.kind, 0);
    core.labels = kept(&sketch.labels, &keep.labels, &sketch.labels);
    core.rewards = kept(&sketch.rewards, &keep.rewards, &sketch.rewards);
    let rows = signatures(sketch, blocks, weak, keep);
    for ((state, &block), row) in sketch.states.iter().zip(blocks).zip(rows) {
        if block < core.states.len() {
            core.states[block].initial += &state.initial;
            continue;
        }
        let mut merged = state.clone();
        merged.labels = kept(&sketch.labels, &keep.labels, &state.labels);
        merged.rewards = kept(&sketch.rewards, &keep.rewards, &state.rewards);
        merged.edges = (row.into_iter())
            .map(|((target, action), weight)| Edge { target, weight, action: action.to_owned() })
            .collect();
        let closed = merged.edges.is_empty() && !state.edges.is_empty();
        core.states.push(merged);
        if closed {
            core.add(block, block, Rational::ONE);
        }
    }
    if core.kind == Kind::Dtmc
        && core.states.iter().any(|state| !state.edges.is_empty() && !state.row_sum().is_one())
    {
        core.kind = Kind::Fps;
    }
    core
}

fn kept<T: Clone>(names: &[String], wanted: &[String], values: &[T]) -> Vec<T> {
    let pairs = names.iter().zip(values).filter(|(name, _)| wanted.contains(name));
    pairs.map(|(_, value)| value.clone()).collect()
}

pub(crate) fn numbered<K: Ord>(keys: impl IntoIterator<Item = K>) -> Vec<usize> {
    let mut numbers = BTreeMap::new();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.into_iter().map(number).collect()
}

/// What the states of one block have to agree on.
fn signatures<'a>(sketch: &'a Sketch, blocks: &[usize], weak: bool, keep: &Keep) -> Vec<Row<'a>> {
    let mut inside = vec![BTreeMap::new(); blocks.len()];
    let mut rows = vec![Row::new(); blocks.len()];
    for (source, state) in sketch.states.iter().enumerate() {
        for edge in &state.edges {
            let action = if keep.actions { edge.action.as_str() } else { "" };
            if weak && blocks[edge.target] == blocks[source] {
                *inside[source].entry(edge.target).or_default() += &edge.weight;
            } else {
                *rows[source].entry((blocks[edge.target], action)).or_default() += &edge.weight;
            }
        }
    }
    if weak && sketch.kind.is_discrete() {
        eliminate_inner_steps(&mut inside, &mut rows);
    }
    rows
}

/// Gauss-Jordan elimination, after which `exits` says which other block is entered first.
fn eliminate_inner_steps(inside: &mut [BTreeMap<usize, Rational>], exits: &mut [Row]) {
    for pivot in 0..inside.len() {
        let leaving = Rational::ONE - sum(&inside[pivot].remove(&pivot));
        // If nothing leaves, both rows are empty by now.
        for weight in inside[pivot].values_mut().chain(exits[pivot].values_mut()) {
            *weight /= &leaving;
        }
        let (pivot_inside, pivot_exits) = (inside[pivot].clone(), exits[pivot].clone());
        for (inside, exits) in inside.iter_mut().zip(&mut *exits) {
            let Some(through) = inside.remove(&pivot) else { continue };
            for (&target, weight) in &pivot_inside {
                *inside.entry(target).or_default() += &through * weight;
            }
            for (&exit, weight) in &pivot_exits {
                *exits.entry(exit).or_default() += &through * weight;
            }
        }
    }
}
