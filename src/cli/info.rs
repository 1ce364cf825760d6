//! `markcert info`: what a model holds.

use std::collections::BTreeMap;
use std::path::PathBuf;

use markcert_certs::{Chain, Kind};
use serde::Serialize;

use super::args::ModelArgs;
use super::{Outcome, Status, table};
use crate::{Result, progress};

/// The most names of one sort that people are shown. `--json` has them all.
const MAX_SHOWN: usize = 40;

/// Show the kind, the size and the labels of a model
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  markcert info model.drn\n  markcert info model.sm -c N=4 --json"
)]
pub(super) struct Args {
    /// A model in any format, or - for standard input
    model: PathBuf,
    #[command(flatten)]
    reading: ModelArgs,
}

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    pub kind: Kind,
    pub states: usize,
    /// Pairs of states, as Storm counts them, whatever their actions.
    pub transitions: usize,
    initial_states: usize,
    labels: BTreeMap<&'a str, usize>,
    rewards: Vec<&'a str>,
    actions: &'a [String],
}

impl<'a> Summary<'a> {
    pub fn of(chain: &'a Chain) -> Self {
        let successors = |state| {
            let mut last = None;
            chain.row(state).filter(|step| last.replace(step.target) != Some(step.target)).count()
        };
        Self {
            kind: chain.kind(),
            states: chain.state_count(),
            transitions: chain.states().map(successors).sum(),
            initial_states: chain.initial().iter().len(),
            labels: chain.labels().map(|(name, states)| (name, states.len())).collect(),
            rewards: chain.rewards().iter().map(|reward| reward.name.as_str()).collect(),
            actions: &chain.action_names()[1..],
        }
    }

    fn text(&self) -> String {
        let mut rows = vec![
            ["kind".to_owned(), self.kind.to_string()],
            ["states".to_owned(), self.states.to_string()],
            ["transitions".to_owned(), self.transitions.to_string()],
            ["initial states".to_owned(), self.initial_states.to_string()],
        ];
        let lists: [(_, Vec<_>); 3] = [
            (
                "labels",
                self.labels.iter().map(|(name, count)| format!("{name:?} ({count})")).collect(),
            ),
            ("rewards", self.rewards.iter().map(|name| format!("{name:?}")).collect()),
            ("actions", self.actions.iter().map(|name| name.escape_debug().to_string()).collect()),
        ];
        for (title, mut names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
            if names.len() > MAX_SHOWN {
                let hidden = names.split_off(MAX_SHOWN).len();
                names.push(format!("and {hidden} more"));
            }
            rows.push([title.to_owned(), names.join(", ")]);
        }
        table(&rows)
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let model = args.reading.read(&args.model)?;
    model.late_warnings().into_iter().for_each(progress::warn);
    let summary = Summary::of(&model.chain);
    Ok(Outcome::new(Status::Yes, summary.text(), &summary))
}
