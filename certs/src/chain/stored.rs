//! How a chain is stored: as the `markcert-chain` object in JSON, and as its tables in bincode.
//!
//! Both are read through [`ChainBuilder`], so a stored chain is checked like any other.

use std::collections::BTreeMap;
use std::fmt;

use foldhash::HashMap;
use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::{SerializeSeq, SerializeStruct};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

use super::{
    ActionId, Chain, ChainBuilder, Kind, Reward, StateId, StateVector, Transition, WeightId,
};
use crate::text::Text;
use crate::{Exact, Rational, parse_rational};

const FORMAT: &str = "markcert-chain";
const VERSION: u32 = 1;

impl Serialize for Chain {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let weights: Vec<String> = self.weights.iter().map(Rational::to_string).collect();
        if !serializer.is_human_readable() {
            let lengths: Vec<u32> =
                self.states().map(|state| self.row(state).len() as u32).collect();
            let rows = (lengths, &self.targets, &self.weight_ids, &self.action_ids);
            let tables = (weights, &self.action_names);
            return (self.kind, &self.initial, &self.labels, &self.rewards, tables, rows)
                .serialize(serializer);
        }
        let mut object = serializer.serialize_struct("Chain", 8)?;
        object.serialize_field("format", FORMAT)?;
        object.serialize_field("version", &VERSION)?;
        object.serialize_field("kind", &self.kind)?;
        object.serialize_field("states", &self.state_count())?;
        object.serialize_field("initial", &self.initial)?;
        object.serialize_field("labels", &self.labels)?;
        if !self.rewards.is_empty() {
            object.serialize_field("rewards", &self.rewards)?;
        }
        object.serialize_field("transitions", &TransitionList(self, &weights))?;
        object.end()
    }
}

struct TransitionList<'a>(&'a Chain, &'a [String]);

impl Serialize for TransitionList<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(chain, weights) = self;
        let mut list = serializer.serialize_seq(Some(chain.transition_count()))?;
        for source in chain.states() {
            for step in chain.row(source) {
                let weight = &weights[step.weight.index()];
                match chain.action_name(step.action) {
                    "" => list.serialize_element(&(source, step.target, weight))?,
                    action => list.serialize_element(&(source, step.target, weight, action))?,
                }
            }
        }
        list.end()
    }
}

impl<'de> Deserialize<'de> for Chain {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (builder, state_count) = if deserializer.is_human_readable() {
            JsonChain::deserialize(deserializer)?.into_parts()
        } else {
            PackedChain::deserialize(deserializer)?.into_parts()
        }
        .map_err(de::Error::custom)?;
        builder.finish(state_count).map_err(de::Error::custom)
    }
}

impl ChainBuilder {
    /// The parts and the state count in a `markcert-chain` text, for a reader that wants the typed
    /// error of [`finish`](Self::finish). Others can deserialize a [`Chain`].
    pub fn from_json(text: &str) -> Result<(Self, usize), serde_json::Error> {
        serde_json::from_str::<JsonChain>(text)?.into_parts().map_err(de::Error::custom)
    }

    fn with_annotations(
        mut self,
        initial: StateVector,
        labels: Labels,
        rewards: Vec<Reward>,
    ) -> Self {
        self.initial(initial);
        labels.0.into_iter().for_each(|(name, states)| self.label(&name, states));
        rewards.into_iter().for_each(|reward| self.reward(reward));
        self
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a markcert-chain object")]
struct JsonChain {
    format: String,
    version: u32,
    #[serde(default, rename = "comment")]
    _comment: IgnoredAny,
    kind: Kind,
    states: usize,
    initial: StateVector,
    #[serde(default)]
    labels: Labels,
    #[serde(default)]
    rewards: Vec<Reward>,
    transitions: JsonTransitions,
}

impl JsonChain {
    fn into_parts(self) -> Result<(ChainBuilder, usize), String> {
        if !self.format.eq_ignore_ascii_case(FORMAT) {
            return Err(format!("the format is {:?}, not {FORMAT:?}", self.format));
        }
        if self.version != VERSION {
            return Err(format!(
                "the chain has version {}, and this release reads {VERSION}",
                self.version
            ));
        }
        let mut builder = self.transitions.0;
        builder.kind = self.kind;
        Ok((builder.with_annotations(self.initial, self.labels, self.rewards), self.states))
    }
}

/// Fed straight into a builder, so that a large file needs no second copy of its transitions.
struct JsonTransitions(ChainBuilder);

#[derive(Deserialize)]
#[serde(expecting = "[source, target, weight] or [source, target, weight, action]")]
struct JsonTransition<'a>(
    StateId,
    StateId,
    #[serde(borrow)] &'a RawValue,
    #[serde(default)] String,
);

impl<'de> Deserialize<'de> for JsonTransitions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(ChainBuilder::new(Kind::Ctmc)))
    }
}

impl<'de> Visitor<'de> for JsonTransitions {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of transitions")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        let mut known = HashMap::<&str, WeightId>::default();
        while let Some(JsonTransition(source, target, text, action)) = list.next_element()? {
            let text = text.get().trim_matches('"');
            let weight = match known.get(text) {
                Some(&weight) => weight,
                None => {
                    let value = parse_rational(text).map_err(de::Error::custom)?;
                    *known.entry(text).or_insert(self.0.intern_weight(&value))
                }
            };
            let action =
                if action.is_empty() { ActionId::NONE } else { self.0.intern_action(&action) };
            self.0.push(source, Transition { target, action, weight });
        }
        Ok(self)
    }
}

/// A map that refuses a repeated name, where serde would keep the last one.
#[derive(Default)]
pub(crate) struct Labels(pub BTreeMap<String, Vec<StateId>>);

impl<'de> Deserialize<'de> for Labels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Labels {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object that maps each label to a list of states")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(name), states)) = map.next_entry()? {
            if self.0.insert(name.clone(), states).is_some() {
                return Err(de::Error::custom(format!("label {name:?} is given twice")));
            }
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
struct PackedChain {
    kind: Kind,
    initial: StateVector,
    labels: Labels,
    rewards: Vec<Reward>,
    weights: Vec<Exact>,
    #[serde(deserialize_with = "crate::text::list")]
    action_names: Vec<String>,
    row_lengths: Vec<u32>,
    targets: Vec<StateId>,
    weight_ids: Vec<WeightId>,
    action_ids: Vec<ActionId>,
}

impl PackedChain {
    fn into_parts(self) -> Result<(ChainBuilder, usize), String> {
        let damaged = || "the tables of a chain do not fit each other".to_owned();
        let count = self.targets.len();
        if self.row_lengths.iter().map(|&length| u64::from(length)).sum::<u64>() != count as u64
            || self.weight_ids.len() != count
            || ![0, count].contains(&self.action_ids.len())
        {
            return Err(damaged());
        }
        let mut builder = ChainBuilder::new(self.kind);
        let weights: Vec<_> = self.weights.iter().map(|w| builder.intern_weight(&w.0)).collect();
        let actions: Vec<_> = self.action_names.iter().map(|a| builder.intern_action(a)).collect();
        let rows = self.row_lengths.iter().zip(0..);
        let sources =
            rows.flat_map(|(&length, state)| std::iter::repeat_n(StateId(state), length as usize));
        for (at, source) in sources.enumerate() {
            let action = self.action_ids.get(at).unwrap_or(&ActionId::NONE);
            let action = *actions.get(action.index()).ok_or_else(damaged)?;
            let weight = *weights.get(self.weight_ids[at].index()).ok_or_else(damaged)?;
            builder.push(source, Transition { target: self.targets[at], action, weight });
        }
        Ok((
            builder.with_annotations(self.initial, self.labels, self.rewards),
            self.row_lengths.len(),
        ))
    }
}
