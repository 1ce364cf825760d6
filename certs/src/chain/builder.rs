//! Collects the parts of a chain, checks them and puts them in normal form.

use std::collections::BTreeMap;

use super::table::Table;
use super::{
    ActionId, Chain, ChainError, Kind, Reward, StateId, StateVector, Transition, WeightId,
};
use crate::Rational;
use crate::mass::{Mass, Scale};

/// The most states in a chain.
pub const MAX_STATES: usize = 1_000_000_000;
/// The most transitions in a chain.
pub const MAX_TRANSITIONS: usize = 2_000_000_000;
pub(super) const MAX_REWARDS: usize = 10_000;
/// Keeps a short file with a huge declared count from costing memory.
pub(super) const MAX_UNMENTIONED_STATES: usize = 10_000_000;

/// Makes a [`Chain`]. Transitions may come in any order, though ascending sources are fastest.
/// Repeated ones add up and zeros are dropped. The initial state is 0 unless it is set.
///
/// ```
/// use markcert_certs::{ChainBuilder, Kind, Rational, StateId};
///
/// let mut builder = ChainBuilder::new(Kind::Ctmc);
/// builder.add(StateId(0), StateId(1), &Rational::from(3));
/// builder.label("goal", [StateId(1)]);
/// assert_eq!(builder.finish(2).unwrap().row_sum(StateId(0)), Rational::from(3));
/// ```
#[derive(Clone, Debug)]
pub struct ChainBuilder {
    pub(super) kind: Kind,
    entries: Vec<(StateId, Transition)>,
    weights: Table<Rational>,
    actions: Table<String>,
    initial: StateVector,
    labels: BTreeMap<String, Vec<StateId>>,
    rewards: Vec<Reward>,
}

impl ChainBuilder {
    /// A builder with no transitions.
    pub fn new(kind: Kind) -> Self {
        let mut actions = Table::default();
        actions.place(&String::new());
        Self {
            kind,
            entries: Vec::new(),
            weights: Table::default(),
            actions,
            initial: StateVector::point(StateId(0)),
            labels: BTreeMap::new(),
            rewards: Vec::new(),
        }
    }

    /// The number under which [`push`](Self::push) knows this weight. The chain renumbers them.
    pub fn intern_weight(&mut self, weight: &Rational) -> WeightId {
        WeightId(self.weights.place(weight))
    }

    /// The number under which [`push`](Self::push) knows this action. The chain renumbers them.
    pub fn intern_action(&mut self, name: &str) -> ActionId {
        ActionId(self.actions.place(&name.to_owned()))
    }

    /// The value of a weight that this builder has interned.
    pub fn weight(&self, id: WeightId) -> &Rational {
        &self.weights.values()[id.index()]
    }

    /// Adds a transition whose weight and action are interned.
    #[inline]
    pub fn push(&mut self, source: StateId, transition: Transition) {
        self.entries.push((source, transition));
    }

    /// Adds a transition without a name.
    pub fn add(&mut self, source: StateId, target: StateId, weight: &Rational) {
        let weight = self.intern_weight(weight);
        self.push(source, Transition { target, action: ActionId::NONE, weight });
    }

    /// Adds a transition with a name.
    pub fn add_named(&mut self, source: StateId, target: StateId, weight: &Rational, action: &str) {
        let (action, weight) = (self.intern_action(action), self.intern_weight(weight));
        self.push(source, Transition { target, action, weight });
    }

    /// Declares a label and adds these states to it.
    pub fn label(&mut self, name: &str, states: impl IntoIterator<Item = StateId>) {
        self.labels.entry(name.to_owned()).or_default().extend(states);
    }

    /// Adds a reward structure.
    pub fn reward(&mut self, reward: Reward) {
        self.rewards.push(reward);
    }

    /// Sets the initial distribution.
    pub fn initial(&mut self, initial: StateVector) {
        self.initial = initial;
    }

    /// Checks the parts and makes the chain with this many states.
    pub fn finish(mut self, state_count: usize) -> Result<Chain, ChainError> {
        self.check_size(state_count)?;
        self.check_entries(state_count)?;
        let action_names = self.sort_actions();
        let mut chain = self.pack_rows(state_count, action_names);
        if chain.kind.is_discrete() {
            match Scale::of(chain.weights()) {
                Some(scale) => check_row_sums(&chain, &scale.weights, &scale.one),
                None => check_row_sums(&chain, chain.weights(), &Rational::ONE),
            }?;
        }
        chain.set_initial(self.initial)?;
        for (name, states) in self.labels {
            chain.set_label(&name, states)?;
        }
        for reward in self.rewards {
            chain.add_reward(reward)?;
        }
        Ok(chain)
    }

    fn check_size(&self, count: usize) -> Result<(), ChainError> {
        if count == 0 {
            Err(ChainError::NoStates)
        } else if count > MAX_STATES {
            Err(ChainError::TooManyStates { count })
        } else if self.entries.len() > MAX_TRANSITIONS {
            Err(ChainError::TooManyTransitions)
        } else if count > MAX_UNMENTIONED_STATES + 2 * self.entries.len() {
            Err(ChainError::TooManyUnmentionedStates { count })
        } else {
            Ok(())
        }
    }

    /// Checks every index and sign, and drops the transitions of weight zero.
    fn check_entries(&mut self, count: usize) -> Result<(), ChainError> {
        let signs: Vec<_> = self.weights.values().iter().map(|w| w.cmp(&Rational::ZERO)).collect();
        for &(state, Transition { target, action, weight }) in &self.entries {
            if state.max(target).index() >= count {
                let place = format!("the transition from {state} to {target}");
                return Err(ChainError::NoSuchState { place, state: state.max(target), count });
            }
            if weight.index() >= signs.len() || action.index() >= self.actions.values().len() {
                return Err(ChainError::NotInTable { state });
            }
            if signs[weight.index()].is_lt() {
                let weight = self.weight(weight).clone();
                return Err(ChainError::NegativeWeight { state, target, weight });
            }
        }
        if signs.iter().any(|sign| sign.is_eq()) {
            self.entries.retain(|(_, step)| signs[step.weight.index()].is_gt());
        }
        Ok(())
    }

    /// Renumbers the actions in use by name, and returns their names.
    fn sort_actions(&mut self) -> Vec<String> {
        let names = self.actions.values();
        if names.len() == 1 {
            return names.to_vec();
        }
        let mut used = vec![false; names.len()];
        used[ActionId::NONE.index()] = true;
        for (_, step) in &self.entries {
            used[step.action.index()] = true;
        }
        let mut order: Vec<usize> = (0..names.len()).filter(|&old| used[old]).collect();
        order.sort_by_key(|&old| &names[old]);
        let mut renumbered = vec![ActionId::NONE; names.len()];
        for (new, &old) in order.iter().enumerate() {
            renumbered[old] = ActionId(new as u32);
        }
        for (_, step) in &mut self.entries {
            step.action = renumbered[step.action.index()];
        }
        order.into_iter().map(|old| names[old].clone()).collect()
    }

    /// Sorts the rows, adds up repeated entries and numbers the weights by first use.
    fn pack_rows(&mut self, state_count: usize, action_names: Vec<String>) -> Chain {
        let mut entries = std::mem::take(&mut self.entries);
        if !entries.is_sorted_by_key(|entry| entry.0) {
            entries.sort_unstable_by_key(|entry| entry.0);
        }
        let has_actions = action_names.len() > 1;
        let mut chain = Chain {
            kind: self.kind,
            row_starts: Vec::with_capacity(state_count + 1),
            targets: Vec::with_capacity(entries.len()),
            weight_ids: Vec::with_capacity(entries.len()),
            action_ids: Vec::with_capacity(if has_actions { entries.len() } else { 0 }),
            weights: Vec::new(),
            action_names,
            initial: StateVector::default(),
            labels: BTreeMap::new(),
            rewards: Vec::new(),
        };
        let mut renumbered: Vec<Option<WeightId>> = vec![None; self.weights.values().len()];
        for row in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            chain.row_starts.resize(row[0].0.index() + 1, chain.targets.len() as u32);
            row.sort_unstable_by_key(|(_, step)| {
                (u64::from(step.target.0) << 32) | u64::from(step.action.0)
            });
            for run in row.chunk_by(|(_, a), (_, b)| (a.target, a.action) == (b.target, b.action)) {
                let mut step = run[0].1;
                if run.len() > 1 {
                    let sum =
                        run.iter().fold(Rational::ZERO, |sum, (_, s)| sum + self.weight(s.weight));
                    step.weight = self.intern_weight(&sum);
                    renumbered.resize(self.weights.values().len(), None);
                }
                let weight = *renumbered[step.weight.index()].get_or_insert_with(|| {
                    chain.weights.push(self.weight(step.weight).clone());
                    WeightId(chain.weights.len() as u32 - 1)
                });
                chain.targets.push(step.target);
                chain.weight_ids.push(weight);
                if has_actions {
                    chain.action_ids.push(step.action);
                }
            }
        }
        chain.row_starts.resize(state_count + 1, chain.targets.len() as u32);
        chain
    }
}

fn check_row_sums<M: Mass>(chain: &Chain, weights: &[M], one: &M) -> Result<(), ChainError> {
    for state in chain.states() {
        let mut sum = M::default();
        for step in chain.row(state) {
            sum += &weights[step.weight.index()];
        }
        if sum > *one {
            return Err(ChainError::RowAboveOne { state, sum: chain.row_sum(state) });
        }
        if chain.kind == Kind::Dtmc && sum < *one && chain.row(state).len() > 0 {
            return Err(ChainError::RowBelowOne { state, sum: chain.row_sum(state) });
        }
    }
    Ok(())
}
