//! Checks claims about the values of properties.
//!
//! Must not know how a value was computed, nor the syntax of properties. Strong bisimulation keeps
//! every value, so after the quotient is checked everything happens there. Untimed values come with
//! their solution vectors, and timed ones are computed again between bounds.

mod bounds;
mod claim;
mod equations;
mod meaning;
mod poisson;
mod process;
mod rejection;
mod terms;
#[cfg(test)]
mod tests;
mod transient;

use std::sync::Arc;

use crate::{Acceptance, Chain, Relation, Route, bisimulation, lp};
pub use claim::{Claim, Comparison, Evidence, Interval, Measure, Outcome, Stated, Term, texts};
pub use rejection::{Fault, Rejection};
use terms::Evaluator;

const MAX_TERMS: usize = 100_000;
/// The most terms times states, since each term keeps a value for each state.
const MAX_VALUES: usize = 200_000_000;
/// How many values an acceptance spells out.
const SHOWN: usize = 20;

pub(crate) fn verify(
    chains: &[Arc<Chain>],
    claim: &Claim,
    evidence: &Evidence,
    route: Route,
) -> Result<Acceptance, Rejection> {
    let [chain, quotient] = chains else {
        return Err(Rejection::ChainCount { found: chains.len() });
    };
    bisimulation::check_lumping(
        chain,
        Relation::StrongBisim,
        &claim.keep,
        &evidence.blocks,
        quotient,
    )?;
    let lp_solved = match route {
        Route::Witnesses => 0,
        Route::Lp => {
            lp::check_partition(chain, Relation::StrongBisim, &claim.keep, &evidence.blocks)
                .map_err(bisimulation::Rejection::from)?
        }
    };
    let (terms, states) = (claim.terms.len(), quotient.state_count());
    if terms > MAX_TERMS.min(MAX_VALUES / states) {
        return Err(Rejection::TooManyTerms { terms, states });
    }
    let texts = texts(&claim.terms);
    let in_term = |term: usize, fault| Rejection::Term { text: texts[term].clone(), fault };
    let mut evaluator = Evaluator::new(quotient, evidence);
    for (place, term) in claim.terms.iter().enumerate() {
        let meaning = evaluator.meaning(term).map_err(|fault| in_term(place, fault))?;
        evaluator.meanings.push(meaning);
    }
    if let count @ 1.. = evaluator.solutions.len() {
        return Err(Rejection::SpareSolutions { count });
    }
    for (result, Outcome { property, term, value }) in claim.results.iter().enumerate() {
        if texts.get(*term) != Some(property) {
            return Err(Rejection::OtherProperty { result });
        }
        evaluator.meanings[*term]
            .check_stated(quotient.initial(), value)
            .map_err(|fault| in_term(*term, fault))?;
    }
    let shown = claim
        .results
        .iter()
        .take(SHOWN)
        .map(|result| format!("\n  {} is {}", result.property, result.value));
    let proved = format!(
        "the chain has the stated values ({} in all):{}",
        claim.results.len(),
        shown.collect::<String>()
    );
    Ok(Acceptance { proved, lp_solved })
}
