//! What can be seen of a single state: its kept labels and rewards.

use std::fmt;

use crate::chain::table::Table;
use crate::{Chain, Keep, Rational, StateId};

/// A kept name that the chain does not have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is kept, but the chain has no such label or reward")]
pub struct UnknownName(pub String);

/// How two states differ in what is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Difference {
    /// The label holds in just one of them.
    Label { name: String, holds_in: StateId },
    /// They earn different amounts.
    StateReward { name: String, left: Rational, right: Rational },
    /// Their transitions earn different amounts.
    TransitionReward { name: String, left: Rational, right: Rational },
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Label { name, holds_in } => {
                write!(f, "label {name:?} holds only in state {holds_in}")
            }
            Self::StateReward { name, left, right } => {
                write!(f, "state reward {name:?} is {left} against {right}")
            }
            Self::TransitionReward { name, left, right } => {
                write!(f, "transition reward {name:?} is {left} against {right}")
            }
        }
    }
}

/// The words that name an action in a message, if it has a name.
pub(crate) fn by_action(name: &str) -> String {
    if name.is_empty() { String::new() } else { format!(" by action {name:?}") }
}

/// Numbers the states so that two get one number exactly when they agree on everything kept.
pub(crate) struct Observations<'a> {
    chain: &'a Chain,
    keep: Keep,
    classes: Vec<u32>,
}

impl<'a> Observations<'a> {
    pub fn of(chain: &'a Chain, keep: &Keep) -> Result<Self, UnknownName> {
        // Without repeated names the work is linear in the size of the chain.
        let keep = keep.clone().normalised();
        // A class is the list of facts that hold in a state, and `lists` numbers each by its last
        // fact and the list before that. 0 is the empty list.
        let mut lists = Table::<(u32, usize, Option<&Rational>)>::default();
        let mut classes = vec![0; chain.state_count()];
        let mut note = |state: StateId, fact, value| {
            classes[state.index()] = 1 + lists.place(&(classes[state.index()], fact, value));
        };
        let mut facts = 0..;
        for (name, fact) in keep.labels.iter().zip(&mut facts) {
            let states = chain.label(name).ok_or_else(|| UnknownName(name.clone()))?;
            states.iter().for_each(|&state| note(state, fact, None));
        }
        for name in &keep.rewards {
            let reward = chain.reward(name).ok_or_else(|| UnknownName(name.clone()))?;
            for (values, fact) in [&reward.state, &reward.transition].into_iter().zip(&mut facts) {
                values.iter().for_each(|(state, value)| note(state, fact, Some(value)));
            }
        }
        Ok(Self { chain, keep, classes })
    }

    pub fn class(&self, state: StateId) -> u32 {
        self.classes[state.index()]
    }

    /// The first kept thing on which two states differ, if there is one.
    pub fn difference(&self, left: StateId, right: StateId) -> Option<Difference> {
        if self.class(left) == self.class(right) {
            return None;
        }
        let label = self.keep.labels.iter().find_map(|name| {
            let states = self.chain.label(name)?;
            let [in_left, in_right] =
                [left, right].map(|state| states.binary_search(&state).is_ok());
            let holds_in = if in_left { left } else { right };
            (in_left != in_right).then(|| Difference::Label { name: name.clone(), holds_in })
        });
        label.or_else(|| {
            self.keep.rewards.iter().find_map(|name| {
                let (reward, name) = (self.chain.reward(name)?, name.clone());
                let [[left, right], [left_step, right_step]] = [&reward.state, &reward.transition]
                    .map(|values| [left, right].map(|s| values.get(s).clone()));
                if left != right {
                    return Some(Difference::StateReward { name, left, right });
                }
                let (left, right) = (left_step, right_step);
                (left != right).then_some(Difference::TransitionReward { name, left, right })
            })
        })
    }
}
