//! Checks that a chain is the quotient by a weighted lumping (Sharma and Katoen, Definition 8).

use super::rates::Rates;
use super::{Partition, Rejection};
use crate::linear::view::{View, Viewer};
use crate::number::first_unequal;
use crate::{BlockId, Chain, Keep, StateId};

pub(super) fn check<'a>(
    chain: &Chain,
    view: &View,
    partition: &Partition,
    rates: &[Rates],
    quotient: &'a Chain,
    viewer: &mut Viewer<'a>,
) -> Result<(), Rejection> {
    let (states, blocks) = (quotient.state_count(), partition.firsts.len());
    if (quotient.kind(), states) != (chain.kind(), blocks) {
        return Err(Rejection::QuotientShape { kind: chain.kind(), blocks });
    }
    check_only_kept(quotient, viewer.keep)?;
    let stated = viewer.chain(quotient)?;
    check_rates(rates, &stated, viewer)?;
    check_looks(view, partition, &stated, viewer)?;
    check_initial(chain, partition, quotient)
}

/// Nothing is proved of a name that is not kept, so the quotient must not have one.
fn check_only_kept(quotient: &Chain, keep: &Keep) -> Result<(), Rejection> {
    let kept = |names: &[String], name: &str| names.binary_search_by(|n| (**n).cmp(name)).is_ok();
    let labels = quotient.labels().map(|(name, _)| name).filter(|name| !kept(&keep.labels, name));
    let rewards = quotient.rewards().iter().map(|reward| reward.name.as_str());
    let actions = quotient.action_names().iter().skip(1).filter(|_| !keep.actions);
    let mut names = (labels.chain(rewards.filter(|name| !kept(&keep.rewards, name))))
        .chain(actions.map(String::as_str));
    names.next().map_or(Ok(()), |name| Err(Rejection::QuotientName { name: name.to_owned() }))
}

fn check_rates(rates: &[Rates], stated: &View, viewer: &Viewer) -> Result<(), Rejection> {
    for ((expected, row), block) in rates.iter().zip(&stated.rows).zip((0..).map(BlockId)) {
        let row =
            row.iter().map(|step| ((step.action, BlockId(step.target.0)), step.weight.clone()));
        let mut row: Rates = row.collect();
        row.sort_unstable();
        if let Some(((action, into), expected, stated)) =
            first_unequal(expected.iter().cloned(), row.into_iter())
        {
            let action = viewer.action_name(action);
            return Err(Rejection::QuotientRate { block, into, action, expected, stated });
        }
    }
    Ok(())
}

fn check_looks(
    view: &View,
    partition: &Partition,
    stated: &View,
    viewer: &Viewer,
) -> Result<(), Rejection> {
    for (&state, block) in partition.firsts.iter().zip((0..).map(BlockId)) {
        let (original, lumped) = (viewer.seen(view, state), viewer.seen(stated, StateId(block.0)));
        if let Some(difference) = original.difference(lumped, viewer.keep) {
            return Err(Rejection::QuotientLook { block, state, difference });
        }
    }
    Ok(())
}

fn check_initial(chain: &Chain, partition: &Partition, quotient: &Chain) -> Result<(), Rejection> {
    let stated = quotient.initial().iter().map(|(state, mass)| (BlockId(state.0), mass.clone()));
    first_unequal(partition.masses(chain.initial()).into_iter(), stated)
        .map_or(Ok(()), |(block, left, right)| Err(Rejection::InitialMass { block, left, right }))
}
