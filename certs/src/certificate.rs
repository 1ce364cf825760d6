//! A certificate, and the way to the rules for its kind of claim.

use std::sync::Arc;

use crate::{
    Acceptance, Chain, Keep, Rejection, Route, bisimulation, linear, simulation, value, weighted,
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

impl Statement {
    /// The labels, rewards and actions that the claim speaks of.
    pub fn keep(&self) -> &Keep {
        match self {
            Self::Bisimulation(claim, _) => &claim.keep,
            Self::Simulation(claim, _) => &claim.keep,
            Self::Weighted(claim, _) => &claim.keep,
            Self::Linear(claim, _) => &claim.keep,
            Self::Value(claim, _) => &claim.keep,
        }
    }
}

/// Checks a certificate exactly. Its claim is true if this returns `Ok`.
pub fn verify(certificate: &Certificate, route: Route) -> Result<Acceptance, Rejection> {
    let chains = &certificate.chains;
    let mut acceptance = match &certificate.statement {
        Statement::Bisimulation(claim, evidence) => {
            bisimulation::verify(chains, claim, evidence, route)?
        }
        Statement::Simulation(claim, evidence) => {
            simulation::verify(chains, claim, evidence, route)?
        }
        Statement::Weighted(claim, evidence) => weighted::verify(chains, claim, evidence, route)?,
        Statement::Linear(claim, evidence) => linear::verify(chains, claim, evidence, route)?,
        Statement::Value(claim, evidence) => value::verify(chains, claim, evidence, route)?,
    };
    // A relation says little without what it keeps. A value names what it needs itself.
    if !matches!(certificate.statement, Statement::Value(..)) {
        acceptance.proved += &format!(", keeping {}", certificate.statement.keep());
    }
    Ok(acceptance)
}
