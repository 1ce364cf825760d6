//! Judges another tool's partition.

use std::sync::Arc;

use markcert_certs::bisimulation::{Claim, Evidence, Subject};
use markcert_certs::{BlockId, Certificate, Chain, Ground, Keep, Relation, Route, Statement};

use crate::relations::observed::block_count;
use crate::relations::{self, Given, Judgement, States};
use crate::{Error, Result};

pub(crate) fn check_given(
    chains: &[Arc<Chain>],
    relation: Relation,
    keep: &Keep,
    given: &Given,
) -> Result<Judgement> {
    let (subject, chain) = match chains {
        [left, right] => (Subject::Related, Arc::new(left.disjoint_union(right)?)),
        _ => (Subject::Partition, Arc::clone(&chains[0])),
    };
    let Some(numbers) = &given.blocks else {
        return Err(Error::new(format!(
            "a {relation} is given as {{\"blocks\": [...]}}, with a block number for each state"
        )));
    };
    if numbers.len() != chain.state_count() {
        return Err(Error::new(format!(
            "`blocks` has {} entries for {} states",
            numbers.len(),
            chain.state_count()
        )));
    }
    let blocks = without_gaps(numbers);
    let given_count = block_count(&blocks);
    let claim = Claim { relation, subject, keep: keep.clone(), coarsest: false, blocks };
    let certificate = Certificate {
        chains: chains.to_vec(),
        statement: Statement::Bisimulation(claim, Evidence::default()),
    };
    if let Err(rejection) = markcert_certs::verify(&certificate, Route::Witnesses) {
        let valid = (rejection.ground() == Ground::BrokenRule).then_some(false);
        return Ok(Judgement {
            valid,
            greatest: None,
            reason: rejection.to_string(),
            certificate: None,
        });
    }
    let proved = relations::confirm(&certificate)?;
    let States::Blocks(coarsest) = relations::relate(&chain, relation, keep)?.states else {
        unreachable!("a bisimulation is a partition")
    };
    // Every bisimulation refines the coarsest one, so the sizes decide.
    let greatest = block_count(&coarsest) == given_count;
    let reason = match greatest {
        true => format!("{proved}; it is the coarsest"),
        false => format!(
            "{proved}; the coarsest has {} blocks, and this one {given_count}",
            block_count(&coarsest)
        ),
    };
    Ok(Judgement {
        valid: Some(true),
        greatest: Some(greatest),
        reason,
        certificate: Some(certificate),
    })
}

/// Renumbers blocks from 0 in their order, so that numbers without gaps stay as they are.
fn without_gaps(blocks: &[BlockId]) -> Vec<BlockId> {
    let mut used = blocks.to_vec();
    used.sort_unstable();
    used.dedup();
    blocks.iter().map(|block| BlockId(used.partition_point(|other| other < block) as u32)).collect()
}
