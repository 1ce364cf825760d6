//! The part of `index.json` that a chain needs.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Index {
    pub format_version: u32,
    #[serde(default)]
    pub format_revision: u32,
    #[serde(default)]
    pub model_data: ModelData,
    #[serde(default)]
    pub file_data: Value,
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct ModelData {
    /// Holds our note.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct System {
    pub time: String,
    #[serde(rename = "#players")]
    pub players: u64,
    #[serde(rename = "#states")]
    pub states: u64,
    #[serde(rename = "#initial-states", default)]
    pub initial_states: u64,
    #[serde(rename = "#choices")]
    pub choices: u64,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: u64,
    #[serde(rename = "#branches")]
    pub branches: u64,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: u64,
    #[serde(rename = "#observations", default)]
    pub observations: u64,
    pub branch_probability_type: Option<Type>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_rate_type: Option<Type>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Type {
    #[serde(rename = "type")]
    pub name: String,
    /// In bits.
    pub size: Option<usize>,
}

/// Each maps the name of a folder to an [`Annotation`], in the order of the file.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Annotations {
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub aps: Map<String, Value>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub rewards: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Annotation {
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub value_type: Type,
    /// Present if the values are random.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_type: Option<Type>,
}
