//! PLACEHOLDER. Use `super::{Outcome, Status, table}` and `super::args::{ModelArgs, RelationArgs, KeepArgs}`.

use super::Outcome;
use crate::{Error, Result};

/// PLACEHOLDER: this comment is the command's description
#[derive(clap::Args)]
#[command(after_help = "Example:\n  markcert ...")]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> Result<Outcome> {
    Err(Error::new("this command is not there yet"))
}
