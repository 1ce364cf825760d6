//! A linear representation: a chain whose weights and initial vector may be negative.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer, Serialize};

use crate::chain::Labels;
use crate::{Chain, ChainBuilder, ChainError, Exact, Kind, Rational, Reward, StateId, StateVector};

/// Keeps a short file with a huge declared order from costing memory.
const MAX_UNMENTIONED: usize = 1_000;

/// The matrix of one action, as `(row, column, value)`. Repeated entries add up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ActionMatrix {
    /// The name of the action, which may be empty.
    #[serde(deserialize_with = "crate::text::one")]
    pub action: String,
    /// The entries that are not zero.
    pub entries: Vec<(StateId, StateId, Exact)>,
}

/// Initial vector, matrices, labels and rewards as in a [`Chain`], but with entries of either sign.
///
/// Its coordinates are not states that a run could be in. Only the weights of words, taken from the
/// initial vector, mean something. Under [`Kind::Ctmc`] the exit rate of a coordinate is its row sum.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Representation(Stored);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a markcert-linear object")]
struct Stored {
    #[serde(deserialize_with = "crate::text::one")]
    format: String,
    version: u32,
    kind: Kind,
    order: usize,
    initial: StateVector,
    #[serde(default, deserialize_with = "labels_named_once")]
    labels: BTreeMap<String, Vec<StateId>>,
    #[serde(default)]
    rewards: Vec<Reward>,
    matrices: Vec<ActionMatrix>,
}

fn labels_named_once<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, Vec<StateId>>, D::Error> {
    Labels::deserialize(deserializer).map(|labels| labels.0)
}

/// Why some parts do not make a [`Representation`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum RepresentationError {
    #[error("the format is {format:?}, version {version}, not \"markcert-linear\", version 1")]
    Format { format: String, version: u32 },
    #[error("coordinate {coordinate} is named, but the order is {order}, counted from 0")]
    NoSuchCoordinate { coordinate: StateId, order: usize },
    #[error("the order is {order}, but more than {MAX_UNMENTIONED} coordinates occur nowhere")]
    Unmentioned { order: usize },
    #[error("the initial vector sums to {sum}, not to 1")]
    InitialSum { sum: Rational },
    #[error("two reward structures are named {name:?}")]
    RepeatedReward { name: String },
}

impl TryFrom<Stored> for Representation {
    type Error = RepresentationError;

    fn try_from(mut stored: Stored) -> Result<Self, Self::Error> {
        let Stored { version, order, .. } = stored;
        if stored.format != Self::FORMAT || version != 1 {
            return Err(RepresentationError::Format { format: stored.format, version });
        }
        for states in stored.labels.values_mut() {
            states.sort_unstable();
            states.dedup();
        }
        let vectors = stored.rewards.iter().flat_map(|reward| [&reward.state, &reward.transition]);
        let in_vectors = vectors.chain([&stored.initial]).flat_map(StateVector::iter);
        let entries = stored.matrices.iter().flat_map(|matrix| &matrix.entries);
        let mentions = (in_vectors.map(|(coordinate, _)| coordinate))
            .chain(stored.labels.values().flatten().copied())
            .chain(entries.flat_map(|&(row, column, _)| [row, column]));
        if let Some(coordinate) = mentions.clone().find(|mention| mention.index() >= order) {
            return Err(RepresentationError::NoSuchCoordinate { coordinate, order });
        }
        if order > mentions.count() + MAX_UNMENTIONED {
            return Err(RepresentationError::Unmentioned { order });
        }
        if !stored.initial.total().is_one() {
            return Err(RepresentationError::InitialSum { sum: stored.initial.total() });
        }
        let mut names = BTreeSet::new();
        if let Some(reward) = stored.rewards.iter().find(|reward| !names.insert(&reward.name)) {
            return Err(RepresentationError::RepeatedReward { name: reward.name.clone() });
        }
        Ok(Self(stored))
    }
}

impl Representation {
    /// The value of the `format` key.
    pub const FORMAT: &str = "markcert-linear";

    /// Checks the parts.
    pub fn new(
        kind: Kind,
        order: usize,
        initial: StateVector,
        labels: BTreeMap<String, Vec<StateId>>,
        rewards: Vec<Reward>,
        matrices: Vec<ActionMatrix>,
    ) -> Result<Self, RepresentationError> {
        let format = Self::FORMAT.to_owned();
        Stored { format, version: 1, kind, order, initial, labels, rewards, matrices }.try_into()
    }

    /// Whether the entries stand for rates or for probabilities.
    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    /// The number of coordinates, at least 1.
    pub fn order(&self) -> usize {
        self.0.order
    }

    /// The initial vector, which sums to 1.
    pub fn initial(&self) -> &StateVector {
        &self.0.initial
    }

    /// Every label, with its coordinates ascending.
    pub fn labels(&self) -> &BTreeMap<String, Vec<StateId>> {
        &self.0.labels
    }

    /// The reward structures.
    pub fn rewards(&self) -> &[Reward] {
        &self.0.rewards
    }

    /// The matrices, by action.
    pub fn matrices(&self) -> &[ActionMatrix] {
        &self.0.matrices
    }

    /// The same thing as a chain, or the entry that keeps it from being one.
    /// A DTMC with a row that sums to less than 1 becomes an FPS.
    pub fn to_chain(&self) -> Result<Chain, ChainError> {
        match self.to_chain_of(self.kind()) {
            Err(ChainError::RowBelowOne { .. }) => self.to_chain_of(Kind::Fps),
            result => result,
        }
    }

    fn to_chain_of(&self, kind: Kind) -> Result<Chain, ChainError> {
        let mut builder = ChainBuilder::new(kind);
        for ActionMatrix { action, entries } in self.matrices() {
            let action = builder.intern_action(action);
            for (source, target, weight) in entries {
                let weight = builder.intern_weight(&weight.0);
                builder.push(*source, crate::Transition { target: *target, action, weight });
            }
        }
        for (name, states) in self.labels() {
            builder.label(name, states.iter().copied());
        }
        for reward in self.rewards() {
            builder.reward(reward.clone());
        }
        builder.initial(self.initial().clone());
        builder.finish(self.order())
    }
}
