//! Decides one pair as a linear program, straight from the definition.
//!
//! Must not know the stored witnesses or refutations.

use super::obligation::Obligation;
use super::{Fault, Side};
use crate::Rational;
use crate::lp::{Answer, System, Undecided};

/// The most pairs of successors in one program.
const MAX_VARIABLES: u64 = 4_000_000;

/// Checks that the pair holds or fails, as `expected`. Counts the programs in `solved`.
pub(super) fn check(pair: Obligation, expected: bool, solved: &mut usize) -> Result<(), Fault> {
    if pair.is_untimed_and_weak() && pair.bound(Side::Right).next().is_none() {
        return check_reachability(pair, expected);
    }
    if pair.size() > MAX_VARIABLES {
        return Err(Undecided.into());
    }
    *solved += 1;
    let system = flow_system(pair);
    match if expected { system.solve()? } else { system.solve_expecting_none()? } {
        Answer::Solution(_) if !expected => Err(Fault::Feasible),
        Answer::Farkas(_) if expected => Err(Fault::Infeasible),
        _ => Ok(()),
    }
}

fn check_reachability(pair: Obligation, expected: bool) -> Result<(), Fault> {
    match pair.bound(Side::Left).find(|&wanted| !pair.reaches(wanted)) {
        Some(wanted) if expected => Err(Fault::NoPath(wanted)),
        None if !expected => Err(Fault::Feasible),
        _ => Ok(()),
    }
}

/// Row sums are μ and column sums γ·ν, or at most that for a free step. If every left step is free
/// then zero is a solution. Where no step is free both rows sum to 1, which makes γ = 1.
fn flow_system(pair: Obligation) -> System {
    let mut system = System::default();
    let scale = system.non_negative();
    if !pair.is_untimed_and_weak() {
        system.at_most([(scale, Rational::ONE)], Rational::ONE);
    }
    let mut columns: Vec<_> = pair.right.iter().map(|(_, weight)| vec![(scale, -weight)]).collect();
    for (from, weight) in pair.left {
        let mut row = Vec::new();
        for (column, (to, _)) in columns.iter_mut().zip(pair.right) {
            if pair.joins(*from, *to) {
                let flow = system.non_negative();
                row.push((flow, Rational::ONE));
                column.push((flow, Rational::ONE));
            }
        }
        system.constrain(row, !pair.is_free(Side::Left, *from), weight.clone());
    }
    for (column, (to, _)) in columns.into_iter().zip(pair.right) {
        system.constrain(column, !pair.is_free(Side::Right, *to), Rational::ZERO);
    }
    system
}
