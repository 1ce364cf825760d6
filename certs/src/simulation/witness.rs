//! The rules for a stored witness that one pair holds.

use std::collections::BTreeMap;

use super::lumped::weight_in;
use super::obligation::Obligation;
use super::{Fault, Flow, Side, Step, Successor, WeightFunction, Witness};
use crate::{Exact, Rational};

type Sums = BTreeMap<Successor, Rational>;

pub(super) fn check(pair: Obligation, witness: &Witness) -> Result<(), Fault> {
    match (witness, pair.weak) {
        (Witness::Weights(weights), None) => check_strong(pair, weights),
        (Witness::Stutter, Some(_)) => check_all_free(pair, Side::Left),
        (Witness::Flow(flow), Some(_)) => check_flow(pair, flow),
        (Witness::Paths(paths), Some(_)) if pair.lumped.discrete => check_paths(pair, paths),
        _ => Err(Fault::WrongKind),
    }
}

/// The weights add up to the two rows (Jonsson and Larsen).
pub(super) fn check_strong(pair: Obligation, weights: &WeightFunction) -> Result<(), Fault> {
    let [left, right] = [pair.left, pair.right].map(|row| row.iter().cloned().collect());
    check_weights(pair, weights, [left, right])
}

/// Weights are positive, join related successors only, and have these sums.
fn check_weights(pair: Obligation, weights: &WeightFunction, sums: [Sums; 2]) -> Result<(), Fault> {
    let mut found = [Sums::new(), Sums::new()];
    for &(from, to, Exact(ref weight)) in weights {
        pair.weight(Side::Left, from)?;
        pair.weight(Side::Right, to)?;
        if !pair.joins(from, to) {
            return Err(Fault::Unrelated(from, to));
        }
        if *weight <= Rational::ZERO {
            return Err(Fault::Weight(weight.clone()));
        }
        *found[0].entry(from).or_default() += weight;
        *found[1].entry(to).or_default() += weight;
    }
    for ((side, found), needed) in [Side::Left, Side::Right].into_iter().zip(found).zip(sums) {
        let mut successors = needed.keys().chain(found.keys());
        if let Some(&successor) = successors.find(|at| found.get(at) != needed.get(at)) {
            let [found, needed] =
                [&found, &needed].map(|sums| sums.get(&successor).cloned().unwrap_or_default());
            return Err(Fault::Sum { side, successor, found, needed });
        }
    }
    Ok(())
}

fn check_all_free(pair: Obligation, side: Side) -> Result<(), Fault> {
    pair.bound(side).next().map_or(Ok(()), |successor| Err(Fault::NotFree(side, successor)))
}

/// With K the visible weight on the left, K·Δ has the row sums δ1·μ and the column sums γ·δ2·ν.
///
/// Where every right successor of a discrete chain is free, the definition asks for paths instead.
/// A flow is enough there too, because it holds a path of one step for each.
fn check_flow(pair: Obligation, flow: &Flow) -> Result<(), Fault> {
    let scale = &flow.scale.0;
    if *scale <= Rational::ZERO || (*scale > Rational::ONE && !pair.is_untimed_and_weak()) {
        return Err(Fault::Scale(scale.clone()));
    }
    let mut left = visible_weights(pair, Side::Left, &flow.left_shares)?;
    let mut right = visible_weights(pair, Side::Right, &flow.right_shares)?;
    if left.is_empty() {
        return Err(Fault::WrongKind);
    }
    let total = left.values().fold(Rational::ZERO, |sum, weight| sum + weight);
    left.values_mut().for_each(|weight| *weight /= &total);
    right.values_mut().for_each(|weight| *weight *= scale / &total);
    check_weights(pair, &flow.weights, [left, right])
}

/// Shares are in (0, 1], and only a free step has less than 1.
fn visible_weights(
    pair: Obligation,
    side: Side,
    shares: &[(Successor, Exact)],
) -> Result<Sums, Fault> {
    let mut visible = Sums::new();
    for (successor, Exact(share)) in shares {
        if *share <= Rational::ZERO || *share > Rational::ONE {
            return Err(Fault::Share(share.clone()));
        }
        visible.insert(*successor, share * pair.weight(side, *successor)?);
    }
    match pair.bound(side).find(|&step| visible.get(&step) != weight_in(pair.row(side), step)) {
        Some(successor) => Err(Fault::NotFree(side, successor)),
        None => Ok(visible),
    }
}

/// The right state only stutters, and can go on to match each step of the left that does not.
fn check_paths(pair: Obligation, paths: &[Vec<Step>]) -> Result<(), Fault> {
    check_all_free(pair, Side::Right)?;
    let needed = pair.bound(Side::Left).count();
    if needed != paths.len() {
        return Err(Fault::PathCount { needed, given: paths.len() });
    }
    pair.bound(Side::Left).zip(paths).try_for_each(|(wanted, path)| check_path(pair, wanted, path))
}

fn check_path(pair: Obligation, wanted: Successor, path: &[Step]) -> Result<(), Fault> {
    let mut row = pair.right;
    for &step in path {
        weight_in(row, Some(step)).ok_or(Fault::NotASuccessor(Side::Right, Some(step)))?;
        row = pair.lumped.row(step.0);
    }
    let (&last, before) = path.split_last().ok_or(Fault::NoPath(wanted))?;
    if let Some(step) = before.iter().find(|&&step| !pair.is_free(Side::Right, Some(step))) {
        return Err(Fault::PathLeaves(step.0));
    }
    if pair.joins(wanted, Some(last)) { Ok(()) } else { Err(Fault::NoPath(wanted)) }
}
