//! Compares the value of one generated formula across one quotient.
//!
//! This is the only part of `logic` that asks for a reduction.

use std::sync::Arc;

use markcert_certs::{Chain, Relation};
use markcert_generators::timed::{self, Vocabulary};

use super::dta;
use crate::logic::{self, CheckOptions, PathFormula, Property, Quantity, Value};
use crate::relations::linear::evaluate::check_each;
use crate::relations::{self, Quotient};
use crate::{Model, Result};

/// Simulated values need few paths at this width.
const WIDTH: f64 = 0.15;

/// What one comparison found.
#[derive(Clone, Debug)]
pub(crate) struct SelfTest {
    /// `dta`, `mtl` or `program`.
    pub logic: &'static str,
    /// False if the quotient is a linear representation that has no value for the formula.
    pub compared: bool,
    pub simulated: bool,
    /// The formula and its two values, if they cannot be equal.
    pub difference: Option<String>,
}

/// Shares of `budget` for the cases 0, 1, 2, ..., which add up to no more than it.
pub(crate) fn risk_of_case(budget: f64, case: u64) -> f64 {
    budget / (case as f64 + 1.0) / (case as f64 + 2.0)
}

/// Draws an automaton, an MTL formula or a program over the names in `chain`.
pub(super) fn draw(chain: &Chain, seed: u64) -> Result<(&'static str, String, Property)> {
    let (vocabulary, mut model) = (Vocabulary::of(chain), Model::from(chain.clone()));
    let (logic, text) = match seed % 3 {
        0 => ("mtl", timed::random_mtl(&vocabulary, seed)),
        1 => ("program", timed::random_program(&vocabulary, seed)),
        _ => {
            let text = timed::random_dta(&vocabulary, if seed % 15 == 2 { 2 } else { 1 }, seed);
            let automaton = Arc::new(dta::from_text("drawn.json", &text, &mut model)?);
            return Ok(("dta", text, Quantity::Probability(PathFormula::Dta(automaton)).into()));
        }
    };
    let property = logic::parse(logic, &format!("P=? [ {text} ]"), &mut [&mut model])?;
    Ok((logic, text, property[0].clone()))
}

/// Compares a formula drawn from `seed` on a chain and on its quotient under strong bisimulation,
/// weighted lumping or linear equivalence. A false alarm has a probability of at most `risk`.
pub(crate) fn self_test(
    chain: &Chain,
    relation: Relation,
    seed: u64,
    risk: f64,
) -> Result<SelfTest> {
    let (logic, text, property) = draw(chain, seed)?;
    let properties = [property];
    let keep = logic::mentioned(&properties);
    let quotient = relations::reduce(&Arc::new(chain.clone()), relation, &keep)?.quotient;
    let mut test = SelfTest { logic, compared: false, simulated: false, difference: None };
    // A double cannot hold a confidence closer to 1, so beyond that nothing is simulated.
    let confidence = (1.0 - risk / 2.0).next_up();
    let is_affordable = confidence < 1.0;
    let confidence = if is_affordable { confidence } else { 0.5 };
    let options = |seed| CheckOptions { seed, confidence, width: WIDTH, ..CheckOptions::default() };
    let on = |chain: &Chain, seed| -> Result<Value> {
        Ok(logic::check(chain, &properties, &options(seed))?.swap_remove(0).value)
    };
    let reduced = match &quotient {
        Quotient::Chain(quotient) => on(quotient, !seed),
        Quotient::Linear(form) => {
            check_each(form, &properties, &options(seed))?.swap_remove(0).map(|it| it.value)
        }
    };
    let (original, reduced) = match (on(chain, seed), reduced) {
        (Ok(original), Ok(reduced)) => (original, reduced),
        (Err(error), _) | (_, Err(error)) if is_refusal(&error) => return Ok(test),
        (Err(error), _) | (_, Err(error)) => return Err(error),
    };
    test.simulated = original.confidence().or(reduced.confidence()).is_some();
    test.compared = is_affordable || !test.simulated;
    test.difference = (test.compared && !original.agrees_with(&reduced)).then(|| {
        format!("{original:.12} on the chain and {reduced:.12} on its quotient for {text}")
    });
    Ok(test)
}

/// Whether an error is a stated limit, and no fault.
fn is_refusal(error: &crate::Error) -> bool {
    let causes = ["limit", "needs simulation", "hides what happens", "too far apart"];
    causes.iter().any(|cause| error.message().contains(cause))
}
