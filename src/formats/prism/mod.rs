//! The PRISM language, for DTMCs and CTMCs.
//!
//! A text is parsed (`parser`), its modules are composed (`composition`) and compiled (`program`),
//! and the reachable states are explored (`explore`). Must not know files or other formats.

mod composition;
mod explore;
mod guards;
mod initial;
mod numbers;
mod parser;
mod program;
mod rewards;
mod states;
mod successors;
mod syntax;
#[cfg(test)]
mod tests;
mod writer;

use markcert_certs::Kind;
use rayon::prelude::*;

use crate::expr::{Compiler, Expr, Scope, Tokens};
use crate::{Error, Model, Result};
use program::Program;
use rewards::CompiledReward;
pub(crate) use writer::write;

/// Whether a text starts as a program does. Storm's `.tra` also starts with `dtmc` or `ctmc`, but
/// goes on with a number.
pub(crate) fn recognises(text: &str) -> bool {
    let mut rest = text.trim_start();
    while let Some(comment) = rest.strip_prefix("//") {
        rest = comment.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
    }
    let word = rest.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
    let goes_on = rest[word.len()..].trim_start().starts_with(|c: char| !c.is_ascii_digit());
    rest.starts_with("/*") || (goes_on && parser::starts_declaration(word))
}

/// Builds the reachable part of a program, with its states in ascending order of their variables.
/// `constants` is the text of `-c`, and `kind` serves if the program names no model type.
pub(crate) fn read(
    name: &str,
    text: &str,
    constants: &str,
    kind: Option<Kind>,
    max_states: usize,
) -> Result<Model> {
    let mut scope = Scope::default();
    scope.give(constants)?;
    let source = parser::parse(Tokens::new(name, text)?, &mut scope)?;
    if let Some(declared) = source.kind {
        super::settle_kind(declared, kind).map_err(|error| error.in_file(name))?;
    }
    let kind = source.kind.or(kind).ok_or_else(|| {
        Error::new("the model names no type, which in the PRISM language makes it an MDP")
            .help("start the file with `dtmc` or `ctmc`, or pass --type")
            .in_file(name)
    })?;
    let program = Program::compile(&source, kind, &mut scope)?;
    let rewards = source.rewards.iter().map(|reward| CompiledReward::new(reward, &scope, &program));
    let rewards = rewards.collect::<Result<Vec<_>, _>>()?;
    for (_, condition) in &source.labels {
        Compiler::new(&scope).boolean(condition)?;
    }

    let explored = explore::explore(&program, &source, &scope, max_states);
    let (chain, packed) = explored.map_err(|error| error.in_file(name))?;
    let mut model = Model::with_states(chain, scope, packed);
    add_rewards_and_labels(&mut model, &rewards, &source.labels)
        .map_err(|error| error.in_file(name))?;
    model.warnings.extend(deadlock_warning(&model).into_iter().chain(model.rounding_warning()));
    Ok(model)
}

fn add_rewards_and_labels(
    model: &mut Model,
    rewards: &[CompiledReward],
    labels: &[(String, Expr)],
) -> Result<()> {
    let (rewards, members): (Vec<_>, Vec<_>) = rayon::join(
        || rewards.par_iter().map(|reward| reward.evaluate(model)).collect(),
        || labels.par_iter().map(|(_, condition)| model.states_where(condition)).collect(),
    );
    for reward in rewards {
        model.chain.add_reward(reward?)?;
    }
    for ((name, _), states) in labels.iter().zip(members) {
        model.chain.set_label(name, states?)?;
    }
    Ok(())
}

fn deadlock_warning(model: &Model) -> Option<String> {
    let stuck = model.chain.label("deadlock")?;
    let first = model.describe_state(*stuck.first()?);
    let states = match stuck.len() {
        1 => format!("state {first} has no transition; as in PRISM it gets"),
        count => {
            format!("{count} states, such as {first}, have no transition; as in PRISM each gets")
        }
    };
    Some(format!("{states} a loop and the label \"deadlock\""))
}
