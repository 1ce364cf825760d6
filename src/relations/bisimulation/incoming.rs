//! The transitions of a chain, by target.

use std::ops::Range;

use markcert_certs::{ActionId, Chain, WeightId};

/// A transition, seen from its target.
#[derive(Clone, Copy, Default)]
pub(super) struct Arrival {
    pub source: u32,
    pub weight: WeightId,
}

pub(super) struct Incoming {
    starts: Vec<u32>,
    arrivals: Vec<Arrival>,
    /// Beside `arrivals`. Empty if actions do not matter.
    actions: Vec<ActionId>,
}

impl Incoming {
    pub fn of(chain: &Chain, keeps_actions: bool) -> Self {
        // Shifted by one, so that filling a row moves its start to where the next row's belongs.
        let mut starts = vec![0u32; chain.state_count() + 2];
        for state in chain.states() {
            chain.row(state).for_each(|step| starts[step.target.index() + 2] += 1);
        }
        for at in 2..starts.len() {
            starts[at] += starts[at - 1];
        }
        let has_actions = keeps_actions && chain.action_names().len() > 1;
        let mut arrivals = vec![Arrival::default(); chain.transition_count()];
        let mut actions = vec![ActionId::NONE; if has_actions { arrivals.len() } else { 0 }];
        for state in chain.states() {
            for step in chain.row(state) {
                let next = &mut starts[step.target.index() + 1];
                arrivals[*next as usize] = Arrival { source: state.0, weight: step.weight };
                if has_actions {
                    actions[*next as usize] = step.action;
                }
                *next += 1;
            }
        }
        Self { starts, arrivals, actions }
    }

    /// Whether actions are kept and some transition has one.
    pub fn has_actions(&self) -> bool {
        !self.actions.is_empty()
    }

    /// The action under which a transition counts.
    pub fn visible(&self, action: ActionId) -> ActionId {
        if self.has_actions() { action } else { ActionId::NONE }
    }

    pub fn row(&self, target: u32) -> &[Arrival] {
        &self.arrivals[self.span(target)]
    }

    pub fn row_with_actions(&self, target: u32) -> impl Iterator<Item = (ActionId, Arrival)> {
        self.span(target)
            .map(|at| (self.actions.get(at).copied().unwrap_or_default(), self.arrivals[at]))
    }

    fn span(&self, target: u32) -> Range<usize> {
        self.starts[target as usize] as usize..self.starts[target as usize + 1] as usize
    }
}
