//! A word on which two chains have different weights.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::Rejection;
use super::budget::Budget;
use super::view::{Seen, View, Viewer};
use crate::{Exact, Keep, Rational, StateId};

/// Everything that is kept of one state.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Observation {
    /// The kept labels that hold, ascending.
    #[serde(deserialize_with = "crate::text::list")]
    pub labels: Vec<String>,
    /// Name, state reward and transition reward of each kept structure that is not zero, ascending.
    #[serde(deserialize_with = "crate::text::triples")]
    pub rewards: Vec<(String, Exact, Exact)>,
    /// The row sum, where the relation sees it.
    pub exit_rate: Option<Exact>,
}

/// What is seen along a path. Its weight is the sum, over the paths that show it, of the initial mass
/// times the rates or probabilities.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Word {
    /// The first state.
    pub start: Observation,
    /// The action of each step, and the state that it enters.
    #[serde(deserialize_with = "crate::text::pairs")]
    pub steps: Vec<(String, Observation)>,
    /// Its weight in the first chain and in the second.
    pub weights: [Exact; 2],
}

impl Word {
    /// The weights are as stated, and differ.
    pub(crate) fn check<'a>(
        &'a self,
        sides: [&View; 2],
        viewer: &mut Viewer<'a>,
    ) -> Result<(), Rejection> {
        let start = viewer.classes.place(&self.start.seen(viewer.keep)?);
        let mut letters = Vec::new();
        for (action, observation) in &self.steps {
            if !(viewer.keep.actions || action.is_empty()) {
                return Err(Rejection::NotKept { name: action.clone() });
            }
            let class = viewer.classes.place(&observation.seen(viewer.keep)?);
            letters.push((viewer.action(action), class));
        }
        for (side, (view, Exact(stated))) in sides.into_iter().zip(&self.weights).enumerate() {
            let actual = weight(view, start, &letters, &mut viewer.budget)?;
            if actual != *stated {
                return Err(Rejection::WrongWeight { side, stated: stated.clone(), actual });
            }
        }
        let [Exact(left), Exact(right)] = &self.weights;
        if left == right { Err(Rejection::SameWeight { weight: left.clone() }) } else { Ok(()) }
    }
}

fn weight(
    view: &View,
    start: u32,
    letters: &[(u32, u32)],
    budget: &mut Budget,
) -> Result<Rational, Rejection> {
    let starts = view.initial.iter().filter(|(state, _)| view.class[state.index()] == start);
    let mut masses: BTreeMap<StateId, Rational> =
        starts.map(|(state, mass)| (state, mass.clone())).collect();
    for &letter in letters {
        for (state, mass) in std::mem::take(&mut masses) {
            budget.spend(view.rows[state.index()].len() as u64)?;
            for step in &view.rows[state.index()] {
                if (step.action, view.class[step.target.index()]) == letter {
                    budget.add_product(
                        masses.entry(step.target).or_default(),
                        &mass,
                        step.weight,
                    )?;
                }
            }
        }
    }
    let mut total = Rational::ZERO;
    masses.values().try_for_each(|mass| budget.add(&mut total, mass))?;
    Ok(total)
}

impl Observation {
    fn seen(&self, keep: &Keep) -> Result<Seen, Rejection> {
        let place = |names: &[String], name: &String| {
            names.binary_search(name).map_err(|_| Rejection::NotKept { name: name.clone() })
        };
        let labels = self.labels.iter().map(|name| place(&keep.labels, name));
        let rewards = self.rewards.iter().map(|(name, state, transition)| {
            Ok((place(&keep.rewards, name)?, state.0.clone(), transition.0.clone()))
        });
        Ok(Seen {
            labels: labels.collect::<Result<_, _>>()?,
            rewards: rewards.collect::<Result<_, Rejection>>()?,
            exit_rate: self.exit_rate.clone().map(|rate| rate.0),
        })
    }
}

impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = self.labels.iter().map(|name| format!("{name:?}"));
        let rewards = self.rewards.iter().map(|(name, state, transition)| {
            format!("reward {name:?} {state} and {transition} per transition")
        });
        let exit_rate = self.exit_rate.iter().map(|rate| format!("exit {rate}"));
        write!(f, "{{{}}}", labels.chain(rewards).chain(exit_rate).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.start)?;
        self.steps.iter().try_for_each(|(action, observation)| match action.as_str() {
            "" => write!(f, " -> {observation}"),
            action => write!(f, " -{action:?}-> {observation}"),
        })
    }
}
