//! What a relation has to respect.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Chain;

/// The labels, rewards and actions that related states must agree on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keep {
    /// Names of labels.
    #[serde(deserialize_with = "crate::text::list")]
    pub labels: Vec<String>,
    /// Names of reward structures.
    #[serde(deserialize_with = "crate::text::list")]
    pub rewards: Vec<String>,
    /// Whether transitions with different actions are told apart.
    pub actions: bool,
}

impl Keep {
    /// Every reward of these chains and every label but `init`. Actions are not kept.
    pub fn everything<'a>(chains: impl IntoIterator<Item = &'a Chain>) -> Self {
        let mut keep = Self::default();
        for chain in chains {
            let labels = chain.labels().map(|(name, _)| name).filter(|&name| name != "init");
            keep.labels.extend(labels.map(str::to_owned));
            keep.rewards.extend(chain.rewards().iter().map(|reward| reward.name.clone()));
        }
        keep.normalised()
    }

    /// The same, with each name once and in order.
    pub fn normalised(mut self) -> Self {
        for names in [&mut self.labels, &mut self.rewards] {
            names.sort();
            names.dedup();
        }
        self
    }
}

impl fmt::Display for Keep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = self.labels.iter().map(|name| format!("{name:?}"));
        let rewards = self.rewards.iter().map(|name| format!("reward {name:?}"));
        let kept: Vec<_> =
            labels.chain(rewards).chain(self.actions.then(|| "actions".into())).collect();
        if kept.is_empty() { f.write_str("no label") } else { f.write_str(&kept.join(", ")) }
    }
}
