//! `markcert compare`: whether two chains are related.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::args::{ModelArgs, RelationArgs};
use super::check::PropertyArgs;
use super::{Outcome, Status, across, given};
use crate::logic::{self, Preservation, Property};
use crate::relations::explain;
use crate::{Result, output, relations};

/// An explanation repeats the search, so only small chains get one unasked.
const EXPLAINED_STATES: usize = 20_000;

/// Decide whether two chains are related, with a verified certificate for yes and for no
#[derive(clap::Args)]
#[command(after_help = "Examples:
  markcert compare model.drn quotient.drn --keep goal --cert proof.json
  markcert compare slow.sm fast.sm --relation weak-sim -p 'P=? [ F<=5 \"done\" ]'")]
pub(super) struct Args {
    /// The first model
    a: PathBuf,
    /// The second model; under a simulation, the one that is to simulate the first
    b: PathBuf,
    /// Check another tool's answer instead: blocks or pairs, with the states of B after those of A, or a matrix V, W or U
    #[arg(long, value_name = "FILE")]
    given: Option<PathBuf>,
    /// Also print the weight functions of related chains, and explain large ones too
    #[arg(long, conflicts_with = "given")]
    explain: bool,
    /// Write the certificate: JSON if the name ends in .json, else bincode
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    #[command(flatten)]
    relation: RelationArgs,
    #[command(flatten)]
    properties: PropertyArgs,
    #[command(flatten)]
    reading: ModelArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    for input in [Some(&args.a), Some(&args.b), args.given.as_ref()] {
        output::check_distinct(&[input, args.cert.as_ref()])?;
    }
    let relation = args.relation.relation;
    let (mut left, mut right) = (args.reading.read(&args.a)?, args.reading.read(&args.b)?);
    let (properties, keep) =
        args.relation.keep.with_properties(&mut [&mut left, &mut right], &args.properties)?;
    let [left, right] = [left, right].map(|model| Arc::new(model.chain));
    if let Some(path) = &args.given {
        return given::judge(path, &[left, right], relation, &keep, args.cert.as_deref());
    }
    let comparison = relations::compare(&left, &right, relation, &keep)?;
    if let (Some(path), Some(certificate)) = (&args.cert, &comparison.certificate) {
        output::write_certificate(path, certificate)?;
    }
    let promise = |property: &Property| match comparison.related {
        Some(true) => logic::preservation(relation, [&*left, &*right], &keep, property),
        _ => Preservation::NotPromised("the chains are not related".into()),
    };
    let options = args.properties.options();
    let comparisons = across::evaluate(
        &properties,
        promise,
        |all| logic::check(&left, all, &options),
        |all| logic::check(&right, all, &options),
    )?;

    let is_small = left.state_count() + right.state_count() <= EXPLAINED_STATES;
    let explanation = if args.explain {
        explain::chains(&left, &right, relation, &keep)?
    } else if is_small && comparison.related == Some(false) {
        // The verdict stands even if no explanation is found within the limits.
        explain::chains(&left, &right, relation, &keep).ok().flatten()
    } else {
        None
    };
    let (status, verdict) = Status::of_verdict(comparison.related, ["related", "not related"]);
    let verified = comparison.certificate.is_some();
    let text = format!(
        "{verdict} by {relation}, keeping {keep}{}\n{}\n{}",
        if verified { " (verified)" } else { "" },
        explanation.as_ref().map_or(comparison.reason.clone(), ToString::to_string).trim_end(),
        across::render(&comparisons, ["A", "B"], &args.properties)
    );
    let json = json!({
        "relation": relation,
        "keep": keep,
        "related": comparison.related,
        "reason": comparison.reason,
        "explanation": explanation,
        "verified": verified,
        "comparisons": comparisons,
    });
    Ok(Outcome::new(
        if status == Status::Yes { across::status(&comparisons) } else { status },
        text,
        json,
    ))
}
