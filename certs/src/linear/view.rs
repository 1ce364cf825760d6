//! A chain or a representation, as seen through what is kept.

use std::collections::BTreeMap;

use super::Representation;
use super::budget::{Budget, TooMuchWork};
use crate::chain::table::Table;
use crate::{Chain, Keep, Rational, Reward, StateId, StateVector};

/// What can be seen of one state. Names are places in the lists of [`Keep`], ascending.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Seen {
    pub labels: Vec<usize>,
    /// The state and the transition reward, unless both are zero.
    pub rewards: Vec<(usize, Rational, Rational)>,
    pub exit_rate: Option<Rational>,
}

pub(crate) struct Entry<'a> {
    pub action: u32,
    pub target: StateId,
    pub weight: &'a Rational,
}

pub(crate) struct View<'a> {
    pub initial: &'a StateVector,
    pub rows: Vec<Vec<Entry<'a>>>,
    /// For each state, a place in [`Viewer::classes`].
    pub class: Vec<u32>,
}

/// Makes views in which equal numbers mean equal actions and equal classes.
pub(crate) struct Viewer<'a> {
    pub keep: &'a Keep,
    pub classes: Table<Seen>,
    pub actions: Table<&'a str>,
    pub budget: Budget,
    sees_exit_rates: bool,
}

impl<'a> Viewer<'a> {
    pub fn new(keep: &'a Keep, sees_exit_rates: bool) -> Self {
        let (classes, actions, budget) = Default::default();
        Self { keep, classes, actions, budget, sees_exit_rates }
    }

    pub fn chain(&mut self, chain: &'a Chain) -> Result<View<'a>, TooMuchWork> {
        let actions: Vec<_> = chain.action_names().iter().map(|name| self.action(name)).collect();
        let row = |state| {
            let entry = |step: crate::Transition| Entry {
                action: actions[step.action.index()],
                target: step.target,
                weight: chain.weight(step.weight),
            };
            chain.row(state).map(entry).collect()
        };
        let rows = chain.states().map(row).collect();
        self.view(chain.initial(), rows, |name| chain.label(name), chain.rewards())
    }

    pub fn representation(&mut self, form: &'a Representation) -> Result<View<'a>, TooMuchWork> {
        let mut rows: Vec<Vec<Entry>> = (0..form.order()).map(|_| Vec::new()).collect();
        for matrix in form.matrices() {
            let action = self.action(&matrix.action);
            for (source, target, weight) in &matrix.entries {
                rows[source.index()].push(Entry { action, target: *target, weight: &weight.0 });
            }
        }
        let label = |name: &str| form.labels().get(name).map(Vec::as_slice);
        self.view(form.initial(), rows, label, form.rewards())
    }

    /// Unless actions are kept, they are all the nameless one.
    pub fn action(&mut self, name: &'a str) -> u32 {
        self.actions.place(&if self.keep.actions { name } else { "" })
    }

    pub fn action_name(&self, action: u32) -> String {
        self.actions.values()[action as usize].to_owned()
    }

    pub fn seen(&self, view: &View, state: StateId) -> &Seen {
        &self.classes.values()[view.class[state.index()] as usize]
    }

    /// A label or reward that is not declared is absent, or zero, everywhere.
    fn view(
        &mut self,
        initial: &'a StateVector,
        rows: Vec<Vec<Entry<'a>>>,
        label: impl Fn(&str) -> Option<&'a [StateId]>,
        rewards: &[Reward],
    ) -> Result<View<'a>, TooMuchWork> {
        let mut seen = vec![Seen::default(); rows.len()];
        for (place, name) in self.keep.labels.iter().enumerate() {
            for state in label(name).unwrap_or_default() {
                seen[state.index()].labels.push(place);
            }
        }
        let rewards: BTreeMap<_, _> = rewards.iter().map(|reward| (&reward.name, reward)).collect();
        for (place, name) in self.keep.rewards.iter().enumerate() {
            let Some(Reward { state, transition, .. }) = rewards.get(name) else { continue };
            let only_transition = transition.iter().filter(|(at, _)| state.get(*at).is_zero());
            for (at, _) in state.iter().chain(only_transition) {
                let earned = (place, state.get(at).clone(), transition.get(at).clone());
                seen[at.index()].rewards.push(earned);
            }
        }
        let mut class = Vec::with_capacity(rows.len());
        for (mut seen, row) in seen.into_iter().zip(&rows) {
            if self.sees_exit_rates {
                let sum = seen.exit_rate.insert(Rational::ZERO);
                row.iter().try_for_each(|entry| self.budget.add(sum, entry.weight))?;
            }
            class.push(self.classes.place(&seen));
        }
        Ok(View { initial, rows, class })
    }
}

/// How two states look different.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Difference {
    #[error("their exit rates are {0} and {1}")]
    ExitRate(Rational, Rational),
    #[error("only one of them has the label {0:?}")]
    Label(String),
    #[error("they earn different amounts of the reward {0:?}")]
    Reward(String),
}

impl Seen {
    pub fn difference(&self, other: &Self, keep: &Keep) -> Option<Difference> {
        if let (Some(left), Some(right)) = (&self.exit_rate, &other.exit_rate)
            && left != right
        {
            return Some(Difference::ExitRate(left.clone(), right.clone()));
        }
        if let Some(&label) = in_only_one(&self.labels, &other.labels) {
            return Some(Difference::Label(keep.labels[label].clone()));
        }
        let (reward, ..) = in_only_one(&self.rewards, &other.rewards)?;
        Some(Difference::Reward(keep.rewards[*reward].clone()))
    }
}

fn in_only_one<'a, T: Ord>(left: &'a [T], right: &'a [T]) -> Option<&'a T> {
    let missing = |from: &'a [T], of: &[T]| from.iter().find(|x| of.binary_search(x).is_err());
    missing(left, right).or_else(|| missing(right, left))
}
