//! The rules that make a second chain the quotient: state `b` of it is block `b`.

use super::Rejection;
use super::lumped::{Lumped, Variant, weighed};
use super::partition::{Partition, first_gap};
use crate::mass::Mass;
use crate::number::first_unequal;
use crate::{BlockId, Chain, Rational, StateId, StateVector};

pub(super) fn check<M: Mass>(lumped: &Lumped<M>, quotient: &Chain) -> Result<(), Rejection> {
    let partition = lumped.partition;
    check_shape(partition, quotient)?;
    check_initial(partition, quotient)?;
    check_labels(partition, quotient)?;
    check_rewards(partition, quotient)?;
    check_weights(lumped, quotient)
}

fn check_shape(partition: &Partition, quotient: &Chain) -> Result<(), Rejection> {
    if quotient.kind() != partition.chain.kind() {
        return Err(Rejection::QuotientKind {
            found: quotient.kind(),
            expected: partition.chain.kind(),
        });
    }
    if quotient.state_count() != partition.block_count() {
        return Err(Rejection::QuotientSize {
            found: quotient.state_count(),
            blocks: partition.block_count(),
        });
    }
    Ok(())
}

fn check_initial(partition: &Partition, quotient: &Chain) -> Result<(), Rejection> {
    match first_gap(quotient.initial(), &partition.lump(partition.chain.initial(), 0)) {
        Some((block, found, expected)) => {
            Err(Rejection::QuotientInitial { block, found, expected })
        }
        None => Ok(()),
    }
}

/// The quotient has the kept labels and no others, each on the blocks where it holds.
fn check_labels(partition: &Partition, quotient: &Chain) -> Result<(), Rejection> {
    let kept = partition.keep.clone().normalised().labels;
    for name in kept.iter().map(String::as_str).chain(quotient.labels().map(|(name, _)| name)) {
        let is_kept = kept.binary_search_by(|kept| kept.as_str().cmp(name)).is_ok();
        let expected = partition.chain.label(name).filter(|_| is_kept).map(|states| {
            let mut blocks: Vec<_> =
                states.iter().filter_map(|&state| block_led_by(partition, state)).collect();
            blocks.sort_unstable();
            blocks
        });
        if quotient.label(name) != expected.as_deref() {
            return Err(Rejection::QuotientLabel { name: name.to_owned() });
        }
    }
    Ok(())
}

/// The quotient has the kept rewards and no others, each with the values of the blocks.
fn check_rewards(partition: &Partition, quotient: &Chain) -> Result<(), Rejection> {
    let kept = partition.keep.clone().normalised().rewards;
    let by_block = |values: &StateVector| -> StateVector {
        values
            .iter()
            .filter_map(|(state, value)| Some((block_led_by(partition, state)?, value)))
            .collect()
    };
    for name in kept.iter().chain(quotient.rewards().iter().map(|reward| &reward.name)) {
        let agrees = match (partition.chain.reward(name), quotient.reward(name)) {
            (Some(original), Some(found)) if kept.binary_search(name).is_ok() => {
                by_block(&original.state) == found.state
                    && by_block(&original.transition) == found.transition
            }
            _ => false,
        };
        if !agrees {
            return Err(Rejection::QuotientReward { name: name.clone() });
        }
    }
    Ok(())
}

/// The quotient's state for the block of which `state` is the first.
fn block_led_by(partition: &Partition, state: StateId) -> Option<StateId> {
    let block = partition.block_of(state);
    (partition.first_state(block) == state).then_some(StateId(block.0))
}

/// Each state of the quotient has the row of its block. Under `WeakDiscrete` a block that is never
/// left has a loop of probability 1.
fn check_weights<M: Mass>(lumped: &Lumped<M>, quotient: &Chain) -> Result<(), Rejection> {
    let chain = lumped.partition.chain;
    let actions: Vec<_> = quotient
        .action_names()
        .iter()
        .map(|name| chain.action_names().binary_search(name).ok())
        .collect();
    // For each weight of the quotient, a mass and unit that were found to equal it. This saves divisions.
    let mut known: Vec<Option<(&M, &M)>> = vec![None; quotient.weights().len()];
    for from in lumped.partition.block_ids() {
        let (row, entries, unit) =
            (quotient.row(StateId(from.0)), lumped.entries(from), lumped.unit(from));
        let is_closed = lumped.variant == Variant::WeakDiscrete && entries.is_empty();
        let is_known = row.len() == entries.len()
            && row.clone().zip(entries).all(|(step, entry)| {
                (step.target.0, actions[step.action.index()])
                    == (entry.into.0, Some(entry.action.index()))
                    && known[step.weight.index()] == Some((&entry.mass, unit))
            });
        if is_known && !is_closed {
            continue;
        }
        let found = row.clone().map(|step| {
            (
                (BlockId(step.target.0), quotient.action_name(step.action)),
                quotient.weight(step.weight).clone(),
            )
        });
        let expected = weighed(entries, unit)
            .map(|((into, action), weight)| ((into, chain.action_name(action)), weight));
        let self_loop = is_closed.then_some(((from, ""), Rational::ONE));
        if let Some(((into, action), found, expected)) =
            first_unequal(found, expected.chain(self_loop))
        {
            return Err(Rejection::QuotientWeight {
                from,
                into,
                action: action.to_owned(),
                found,
                expected,
            });
        }
        row.zip(entries)
            .for_each(|(step, entry)| known[step.weight.index()] = Some((&entry.mass, unit)));
    }
    Ok(())
}
