//! Random chains of a given shape.

use markcert_certs::{Chain, Kind, Rational};

use crate::dice::Dice;
use crate::shape::label_name;
use crate::weights::ratio;
use crate::{Edge, Shape, Sketch, Weights};

/// Where the transitions of a state may lead.
#[derive(Clone, Copy)]
enum Wiring {
    Anywhere,
    /// Never back, so that the last states absorb.
    Forward,
    /// To neighbours, which makes long paths.
    Nearby,
}

/// The chain of this shape that belongs to `seed`.
pub fn random_chain(shape: &Shape, seed: u64) -> Chain {
    let dice = &mut Dice::new(seed);
    let count = dice.within(shape.states.clone());
    random_sketch(shape, count, dice).chain()
}

pub(crate) fn random_sketch(shape: &Shape, count: usize, dice: &mut Dice) -> Sketch {
    let mut sketch = Sketch::new(*dice.pick(&shape.kinds), count);
    let style = *dice.pick(&shape.weights);
    let wiring = *dice.pick(&[Wiring::Anywhere, Wiring::Anywhere, Wiring::Forward, Wiring::Nearby]);
    let most_edges = dice.within(2..=4);
    let connected = !dice.one_in(4);
    for source in 0..count {
        let mut targets: Vec<usize> = (0..dice.within(1..=most_edges))
            .map(|_| match wiring {
                Wiring::Anywhere => dice.below(count),
                Wiring::Forward => dice.within(source..=count - 1),
                Wiring::Nearby => {
                    dice.within(source.saturating_sub(2)..=(source + 2).min(count - 1))
                }
            })
            .collect();
        if dice.one_in(8) && !(connected && source + 2 < count) {
            targets = if shape.deadlocks && dice.one_in(2) { Vec::new() } else { vec![source] };
        } else if connected && source + 1 < count {
            targets[0] = source + 1;
        }
        let weights = row_weights(sketch.kind, style, targets.len(), dice);
        for (target, weight) in targets.into_iter().zip(weights) {
            let action = dice.below(shape.actions + 1).checked_sub(1);
            let action = action.map(|action| format!("e{action}")).unwrap_or_default();
            sketch.states[source].edges.push(Edge { target, weight, action });
        }
    }
    add_labels(&mut sketch, shape.labels, dice);
    add_rewards(&mut sketch, shape.rewards, dice);
    if shape.distributions && !dice.one_in(3) {
        sketch.states[0].initial = Rational::ZERO;
        for share in style.distribution(dice.within(2..=4), dice) {
            sketch.states[dice.below(count)].initial += share;
        }
    } else if dice.one_in(4) {
        sketch.start_in(dice.below(count));
    }
    sketch
}

pub(crate) fn row_weights(
    kind: Kind,
    style: Weights,
    count: usize,
    dice: &mut Dice,
) -> Vec<Rational> {
    if kind == Kind::Ctmc || count == 0 {
        return (0..count).map(|_| style.rate(dice)).collect();
    }
    let leaks = kind == Kind::Fps && dice.one_in(2);
    let mut weights = style.distribution(count + usize::from(leaks), dice);
    weights.truncate(count);
    weights
}

fn add_labels(sketch: &mut Sketch, labels: usize, dice: &mut Dice) {
    let count = sketch.states.len();
    for label in 0..labels {
        let quarters = dice.below(4);
        let mut states: Vec<_> = (0..count).filter(|_| dice.below(4) < quarters).collect();
        if states.is_empty() && !dice.one_in(8) {
            states.push(dice.below(count));
        }
        sketch.label(&label_name(label), states);
    }
}

pub(crate) fn add_rewards(sketch: &mut Sketch, rewards: usize, dice: &mut Dice) {
    for reward in 0..rewards {
        let parts = *dice.pick(&[[true, false], [true, false], [false, true], [true, true]]);
        let moves: Vec<bool> = sketch.states.iter().map(|state| !state.edges.is_empty()).collect();
        sketch.reward(&format!("r{reward}"), |state| {
            [parts[0], parts[1] && moves[state]].map(|used| {
                if used { ratio(*dice.pick(&[0, 0, 0, 1, 2, 2, 6]), 2) } else { Rational::ZERO }
            })
        });
    }
}
