//! Each test starts from an accepted certificate, breaks one rule and names the rejection.

mod coarsest;
mod exits;
mod quotient;
mod soundness;

use super::*;
use crate::testing::{chain, number};
use crate::{Kind, StateId};

const STRONG: Relation = Relation::StrongBisim;
const WEAK: Relation = Relation::WeakBisim;

fn blocks(numbers: &[u32]) -> Vec<BlockId> {
    numbers.iter().copied().map(BlockId).collect()
}

/// A certificate that keeps everything, actions included.
struct Case {
    chains: Vec<Arc<Chain>>,
    claim: Claim,
    evidence: Evidence,
}

impl Case {
    fn new(chain: Chain, relation: Relation, partition: &[u32]) -> Self {
        let keep = Keep { actions: true, ..Keep::everything([&chain]) };
        let claim = Claim {
            relation,
            subject: Subject::Partition,
            keep,
            coarsest: false,
            blocks: blocks(partition),
        };
        Self { chains: vec![Arc::new(chain)], claim, evidence: Evidence::default() }
    }

    /// Claims that no two states are bisimilar.
    fn minimal(chain: Chain, relation: Relation, order: &[u32], splits: Splits) -> Self {
        let identity: Vec<u32> = (0..chain.state_count() as u32).collect();
        let mut case = Self::new(chain, relation, &identity);
        case.claim.coarsest = true;
        Self { evidence: Evidence { order: blocks(order), splits }, ..case }
    }

    fn with(mut self, subject: Subject, second: Chain) -> Self {
        self.claim.subject = subject;
        self.chains.push(Arc::new(second));
        self
    }

    fn proved(&self) -> Result<String, Rejection> {
        verify(&self.chains, &self.claim, &self.evidence, Route::Witnesses)
            .map(|acceptance| acceptance.proved)
    }

    fn verdict(&self) -> Result<(), Rejection> {
        self.proved().map(drop)
    }
}

/// States 0 and 1 each flip a coin between the goal 2 and the sink 3.
fn two_coins(first: [&str; 2], second: [&str; 2]) -> Chain {
    chain(
        Kind::Dtmc,
        4,
        &[("goal", &[2])],
        &[(0, 2, first[0]), (0, 3, first[1]), (1, 2, second[0]), (1, 3, second[1])],
    )
}

fn fair_coins() -> Chain {
    two_coins(["1/2", "1/2"], ["1/2", "1/2"])
}

#[test]
fn an_unsolved_program_is_no_broken_rule() {
    assert_eq!(Rejection::Lp(lp::Undecided.into()).ground(), crate::Ground::Undecided);
}
