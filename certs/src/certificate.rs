//! A certificate, and the way to the rules for its kind of claim.

use std::sync::Arc;

use crate::{
    Acceptance, Chain, Rejection, Route, bisimulation, linear, simulation, value, weighted,
};

/// Everything that a verifier needs: the chains, a claim about them and the evidence.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    /// The chains that the claim speaks of. The first is the user's model.
    pub chains: Vec<Arc<Chain>>,
    /// The claim and its evidence.
    pub statement: Statement,
}

/// A claim with its evidence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Statement {
    /// About strong or weak bisimulation.
    Bisimulation(bisimulation::Claim, bisimulation::Evidence),
    /// About strong or weak simulation.
    Simulation(simulation::Claim, simulation::Evidence),
    /// About weighted lumping.
    Weighted(weighted::Claim, weighted::Evidence),
    /// About linear equivalence.
    Linear(linear::Claim, linear::Evidence),
    /// About the values of properties.
    Value(value::Claim, value::Evidence),
}

/// Checks a certificate exactly. Its claim is true if this returns `Ok`.
pub fn verify(certificate: &Certificate, route: Route) -> Result<Acceptance, Rejection> {
    let chains = &certificate.chains;
    Ok(match &certificate.statement {
        Statement::Bisimulation(claim, evidence) => {
            bisimulation::verify(chains, claim, evidence, route)?
        }
        Statement::Simulation(claim, evidence) => {
            simulation::verify(chains, claim, evidence, route)?
        }
        Statement::Weighted(claim, evidence) => weighted::verify(chains, claim, evidence, route)?,
        Statement::Linear(claim, evidence) => linear::verify(chains, claim, evidence, route)?,
        Statement::Value(claim, evidence) => value::verify(chains, claim, evidence, route)?,
    })
}
