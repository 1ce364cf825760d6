//! The rules for a stored reason that one pair is in no simulation.
//!
//! The relation here holds every pair that has not been ruled out, so it contains every simulation.
//! A pair that fails under it fails under any smaller relation too.

use super::obligation::Obligation;
use super::{Fault, Pair, Refutation, Side, Successor};
use crate::Rational;

pub(super) fn check(
    obligation: Obligation,
    pair: Pair,
    refutation: Refutation,
    sets: &[Vec<Successor>],
) -> Result<(), Fault> {
    match refutation {
        Refutation::Slower => match obligation.lumped.exit_rates(pair) {
            Some((left, right)) if right < left => Ok(()),
            Some((left, right)) => {
                Err(Fault::NotSlower { left: left.clone(), right: right.clone() })
            }
            None => Err(Fault::WrongKind),
        },
        Refutation::Cut(set) if !obligation.is_untimed_and_weak() => {
            check_cut(obligation, sets, set)
        }
        Refutation::Cuts(left, right) if obligation.weak.is_some() => {
            check_cuts(obligation, sets, left, right)
        }
        Refutation::Unreachable(step) if obligation.weak.is_some() => {
            check_unreachable(obligation, Some(step))
        }
        _ => Err(Fault::WrongKind),
    }
}

/// A set A of left steps has to flow to its matches, so μ(A) ≤ γ·ν(matches of A), with γ ≤ 1.
pub(super) fn check_cut(pair: Obligation, sets: &[Vec<Successor>], set: u32) -> Result<(), Fault> {
    let (needed, available) = weigh(pair, Side::Left, sets, set)?;
    check_exceeds(needed, available)
}

/// A set B of right steps has to be filled from its matches, so γ·ν(B) ≤ μ(matches of B). Multiplied
/// with the bound for A, γ cancels. B cannot be empty, so the clause about paths does not apply.
fn check_cuts(
    pair: Obligation,
    sets: &[Vec<Successor>],
    left: u32,
    right: u32,
) -> Result<(), Fault> {
    let (left_needed, right_available) = weigh(pair, Side::Left, sets, left)?;
    let (right_needed, left_available) = weigh(pair, Side::Right, sets, right)?;
    check_exceeds(left_needed * right_needed, right_available * left_available)
}

/// A step that may not stutter needs a path to a match. A flow would hold such a path, of one step.
fn check_unreachable(pair: Obligation, wanted: Successor) -> Result<(), Fault> {
    bound_weight(pair, Side::Left, wanted)?;
    if pair.reaches(wanted) { Err(Fault::Reachable(wanted)) } else { Ok(()) }
}

fn check_exceeds(needed: Rational, available: Rational) -> Result<(), Fault> {
    if needed > available { Ok(()) } else { Err(Fault::CutHolds { needed, available }) }
}

/// The weight of a set of steps that may not stutter, and that of their matches on the other side.
fn weigh(
    pair: Obligation,
    side: Side,
    sets: &[Vec<Successor>],
    number: u32,
) -> Result<(Rational, Rational), Fault> {
    let set = sets.get(number as usize).filter(|set| set.is_sorted_by(|a, b| a < b));
    let set = set.ok_or(Fault::Set(number))?;
    let mut own = Rational::ZERO;
    for &successor in set {
        own += bound_weight(pair, side, successor)?;
    }
    let others = if side == Side::Left { pair.right } else { pair.left };
    let matches = others.iter().filter(|&&(other, _)| {
        set.iter().any(|&member| match side {
            Side::Left => pair.joins(member, other),
            Side::Right => pair.joins(other, member),
        })
    });
    Ok((own, matches.fold(Rational::ZERO, |sum, (_, weight)| sum + weight)))
}

fn bound_weight<'a>(
    pair: Obligation<'a>,
    side: Side,
    step: Successor,
) -> Result<&'a Rational, Fault> {
    let weight = pair.weight(side, step)?;
    if pair.is_free(side, step) { Err(Fault::Free(side, step)) } else { Ok(weight) }
}
