//! Each test starts from an accepted certificate, breaks one rule and names the rejection.

mod claims;
mod refutations;
mod witnesses;

use super::*;
use crate::testing::{chain, number};
use crate::{ActionId, Exact, Keep, Kind};

#[derive(Clone)]
struct Case {
    chains: Vec<Arc<Chain>>,
    claim: Claim,
    evidence: Evidence,
}

impl Case {
    /// Claims nothing yet. Each state stands for itself.
    fn new(relation: Relation, chains: &[Chain]) -> Self {
        let states = chains.iter().map(|chain| chain.state_count() as u32).sum();
        let keep = Keep::everything(chains);
        Self {
            chains: chains.iter().cloned().map(Arc::new).collect(),
            claim: Claim { relation, keep, pairs: Some(vec![]), greatest: false, related: None },
            evidence: Evidence {
                representatives: (0..states).map(StateId).collect(),
                ..Evidence::default()
            },
        }
    }

    fn holds(mut self, left: u32, right: u32, witness: Witness) -> Self {
        self.claim.pairs.iter_mut().for_each(|pairs| pairs.push(pair(left, right)));
        self.evidence.simulation.push(pair(left, right));
        self.evidence.witnesses.push(witness);
        self
    }

    fn fails(mut self, left: u32, right: u32, refutation: Refutation) -> Self {
        self.evidence.removed.push((StateId(left), StateId(right), refutation));
        self
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn run(&self, route: Route) -> Result<Acceptance, Rejection> {
        verify(&self.chains, &self.claim, &self.evidence, route)
    }

    #[track_caller]
    fn accepted(&self) {
        for route in [Route::Witnesses, Route::Lp] {
            assert_eq!(self.run(route).err(), None, "{route:?}");
        }
    }

    #[track_caller]
    fn rejection(&self) -> Rejection {
        self.run(Route::Witnesses).unwrap_err()
    }

    #[track_caller]
    fn fault(&self, route: Route) -> Fault {
        match self.run(route).unwrap_err() {
            Rejection::Pair { fault, .. } | Rejection::Removal { fault, .. } => fault,
            other => panic!("{other}"),
        }
    }
}

fn pair(left: u32, right: u32) -> Pair {
    (StateId(left), StateId(right))
}

fn step(state: u32) -> Step {
    Step(StateId(state), ActionId::NONE)
}

fn to(state: u32) -> Successor {
    Some(step(state))
}

fn weights(entries: &[(Successor, Successor, &str)]) -> WeightFunction {
    entries.iter().map(|&(from, to, weight)| (from, to, Exact(number(weight)))).collect()
}

/// The strong witness of two states without steps.
fn stuck() -> Witness {
    Witness::Weights(weights(&[(None, None, "1")]))
}

/// States 0 and 1 go to the goal 2 with these weights.
fn race(kind: Kind, first: &str, second: &str) -> Chain {
    chain(kind, 3, &[("goal", &[2])], &[(0, 2, first), (1, 2, second)])
}
