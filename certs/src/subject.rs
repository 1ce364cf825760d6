//! Checks that a certificate is about a given model.

use crate::number::first_unequal;
use crate::{Certificate, Chain, Kind, Rational, StateId};

/// The first difference between a certificate's chain and a model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Mismatch {
    #[error("it holds no chain")]
    NoChain,
    #[error("its chain is a {certified}, and the model a {model}")]
    Kind { certified: Kind, model: Kind },
    #[error("its chain has {certified} states, and the model {model}")]
    StateCount { certified: usize, model: usize },
    #[error(
        "the transition from state {state} to {target}{} has weight {certified} in it and {model} in the model",
        crate::observation::by_action(action)
    )]
    Transition {
        state: StateId,
        target: StateId,
        action: String,
        certified: Rational,
        model: Rational,
    },
    #[error("the initial distributions differ")]
    Initial,
    #[error("label {0:?} holds in other states")]
    Label(String),
    #[error("reward {0:?} differs")]
    Reward(String),
}

impl Certificate {
    /// Checks that the first chain is `model`, state by state. A label that holds nowhere counts as absent.
    pub fn check_is_about(&self, model: &Chain) -> Result<(), Mismatch> {
        let certified = self.chains.first().ok_or(Mismatch::NoChain)?;
        if certified.kind() != model.kind() {
            return Err(Mismatch::Kind { certified: certified.kind(), model: model.kind() });
        }
        if certified.state_count() != model.state_count() {
            return Err(Mismatch::StateCount {
                certified: certified.state_count(),
                model: model.state_count(),
            });
        }
        model.states().try_for_each(|state| check_row(certified, model, state))?;
        if certified.initial() != model.initial() {
            return Err(Mismatch::Initial);
        }
        for (name, _) in certified.labels().chain(model.labels()) {
            if certified.label(name).unwrap_or_default() != model.label(name).unwrap_or_default() {
                return Err(Mismatch::Label(name.to_owned()));
            }
        }
        let mut names =
            certified.rewards().iter().chain(model.rewards()).map(|reward| &reward.name);
        match names.find(|name| certified.reward(name) != model.reward(name)) {
            Some(name) => Err(Mismatch::Reward(name.clone())),
            None => Ok(()),
        }
    }
}

fn check_row(certified: &Chain, model: &Chain, state: StateId) -> Result<(), Mismatch> {
    fn entries(
        chain: &Chain,
        state: StateId,
    ) -> impl Iterator<Item = ((StateId, &str), &Rational)> {
        chain
            .row(state)
            .map(|step| ((step.target, chain.action_name(step.action)), chain.weight(step.weight)))
    }
    match first_unequal(entries(certified, state), entries(model, state)) {
        Some(((target, action), certified, model)) => {
            Err(Mismatch::Transition { state, target, action: action.to_owned(), certified, model })
        }
        None => Ok(()),
    }
}
