//! Chains that are equivalent to a given one, in time linear in their size.

use markcert_certs::{BlockId, Chain, ChainBuilder, Reward, StateId, StateVector, Transition};

use crate::dice::Dice;
use crate::expand::expand;

/// A variant of a chain.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variant {
    /// The new chain.
    pub chain: Chain,
    /// For each of its states, the state of the original that it is equivalent to.
    pub origins: Vec<StateId>,
}

/// The same chain with its states in another order.
pub fn shuffle(chain: &Chain, seed: u64) -> Variant {
    let origins = shuffled_order(chain.state_count(), &mut Dice::new(seed));
    Variant { chain: permuted(chain, &origins), origins }
}

/// A strongly bisimilar chain of this many states, or as many as before if that is more.
/// States are copied, weights split unevenly between the copies, and all is shuffled.
/// Labels, rewards and actions are respected, and one initial state stays one.
pub fn split(chain: &Chain, states: usize, seed: u64) -> Variant {
    as_variant(expand(chain, states, false, &mut Dice::new(seed)))
}

/// As [`split`], with unnamed steps among the copies of a state: weakly bisimilar only.
pub fn stutter(chain: &Chain, states: usize, seed: u64) -> Variant {
    as_variant(expand(chain, states, true, &mut Dice::new(seed)))
}

fn as_variant((chain, blocks): (Chain, Vec<BlockId>)) -> Variant {
    Variant { chain, origins: blocks.into_iter().map(|block| StateId(block.0)).collect() }
}

pub(crate) fn shuffled_order(count: usize, dice: &mut Dice) -> Vec<StateId> {
    let mut order: Vec<_> = (0..count as u32).map(StateId).collect();
    dice.shuffle(&mut order);
    order
}

/// The chain whose state `i` is state `order[i]` of `chain`.
pub(crate) fn permuted(chain: &Chain, order: &[StateId]) -> Chain {
    let mut places = vec![StateId(0); order.len()];
    for (place, old) in chain.states().zip(order) {
        places[old.index()] = place;
    }
    let mut builder = ChainBuilder::new(chain.kind());
    let weights: Vec<_> = chain.weights().iter().map(|w| builder.intern_weight(w)).collect();
    let actions: Vec<_> = chain.action_names().iter().map(|a| builder.intern_action(a)).collect();
    for (source, &old) in chain.states().zip(order) {
        for step in chain.row(old) {
            let (action, weight) = (actions[step.action.index()], weights[step.weight.index()]);
            builder
                .push(source, Transition { target: places[step.target.index()], action, weight });
        }
    }
    builder
        .initial(chain.initial().iter().map(|(old, mass)| (places[old.index()], mass)).collect());
    copy_observations(chain, order, &mut builder);
    builder.finish(order.len()).expect("a renumbered chain is a chain")
}

/// Gives each new state the labels and rewards of its origin in `chain`.
pub(crate) fn copy_observations(chain: &Chain, origins: &[StateId], builder: &mut ChainBuilder) {
    let copies = || (0..).map(StateId).zip(origins);
    for (name, states) in chain.labels() {
        let mut holds = vec![false; chain.state_count()];
        states.iter().for_each(|state| holds[state.index()] = true);
        builder.label(name, copies().filter(|(_, old)| holds[old.index()]).map(|(new, _)| new));
    }
    let copied = |values: &StateVector| {
        let mut dense = vec![None; chain.state_count()];
        values.iter().for_each(|(state, value)| dense[state.index()] = Some(value));
        copies().filter_map(|(new, old)| Some((new, dense[old.index()]?))).collect()
    };
    for Reward { name, state, transition } in chain.rewards() {
        let (state, transition) = (copied(state), copied(transition));
        builder.reward(Reward { name: name.clone(), state, transition });
    }
}
