//! New chains from a user's model.

use std::collections::HashMap;

use markcert_certs::{Chain, Kind, Rational, StateId};

use crate::dice::Dice;
use crate::plant::nudge;
use crate::weights::{power_of_ten, ratio};
use crate::{Edge, Sketch};

/// The chain after one to three random changes, each to a weight, a transition, a label or the
/// initial state. It keeps its kind, size and names, and gets no new empty row.
pub fn mutate(chain: &Chain, seed: u64) -> Chain {
    let dice = &mut Dice::new(seed);
    let mut sketch = Sketch::from(chain);
    for _ in 0..dice.within(1..=3) {
        change(&mut sketch, dice);
    }
    sketch.chain()
}

fn change(sketch: &mut Sketch, dice: &mut Dice) {
    let (source, other) = (dice.below(sketch.states.len()), dice.below(sketch.states.len()));
    let state = &mut sketch.states[source];
    let (total, edge) = (state.row_sum(), dice.below(state.edges.len()));
    let step_to = |target, weight| Edge { target, weight, action: String::new() };
    match dice.below(9) {
        0 | 1 => return nudge(sketch, dice),
        2 => return sketch.start_in(source),
        _ if state.edges.is_empty() => return sketch.add(source, other, Rational::ONE),
        3 => state.edges[edge].target = other,
        4 if state.edges.len() > 1 => drop(state.edges.remove(edge)),
        4 | 5 => state.edges.push(step_to(*dice.pick(&[source, other]), &total * ratio(1, 4))),
        6 => state.edges = vec![step_to(source, total.clone())],
        7 => state.edges[edge].weight *= power_of_ten(*dice.pick(&[-6, -3, -1, 1, 3])),
        _ => {
            let twin = sketch.states[other].edges.clone();
            if !twin.is_empty() {
                sketch.states[source].edges = twin;
            }
            return;
        }
    }
    if sketch.kind != Kind::Ctmc {
        state.rescale(&total);
    }
}

/// At most this many states (and at least one) around a random state of a large model, starting
/// there. A transition out of the excerpt is led to a state inside, so rows keep their sums.
pub fn excerpt(chain: &Chain, states: usize, seed: u64) -> Chain {
    let dice = &mut Dice::new(seed);
    let start = match chain.initial().iter().next() {
        Some((initial, _)) if dice.one_in(3) => initial,
        _ => StateId(dice.below(chain.state_count()) as u32),
    };
    let (mut members, mut places) = (vec![start], HashMap::from([(start, 0)]));
    let mut rows = Vec::new();
    while let Some(&member) = members.get(rows.len()) {
        let edges = chain.row(member).map(|step| {
            let target = *places.entry(step.target).or_insert_with(|| {
                if members.len() >= states {
                    return dice.below(members.len());
                }
                members.push(step.target);
                members.len() - 1
            });
            let action = chain.action_name(step.action).to_owned();
            Edge { target, weight: chain.weight(step.weight).clone(), action }
        });
        rows.push(edges.collect());
    }
    let mut sketch = Sketch::new(chain.kind(), members.len());
    sketch.states.iter_mut().zip(rows).for_each(|(state, edges)| state.edges = edges);
    for (name, holders) in chain.labels() {
        let holds = |&place: &usize| holders.binary_search(&members[place]).is_ok();
        sketch.label(name, (0..members.len()).filter(holds));
    }
    for reward in chain.rewards() {
        let earned =
            |at: usize| [&reward.state, &reward.transition].map(|r| r.get(members[at]).clone());
        sketch.reward(&reward.name, earned);
    }
    sketch.chain()
}
