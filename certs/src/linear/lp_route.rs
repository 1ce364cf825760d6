//! Finds a matrix again from the two sides that it joins. Must not see the stored one.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::equations::Equations;
use super::{Matrix, Rejection};
use crate::lp::{Answer, System, Variable};
use crate::{Exact, Rational, StateId};

/// The most entries that may be unknown in one matrix, and the most terms in its equations.
const MAX_UNKNOWNS: usize = 2_500;
const MAX_TERMS: usize = 100_000;
/// The solver has a limit of its own for each program, so this bounds their number.
const PROGRAM_COST: u64 = 2_000_000_000;

type Unknowns = Vec<Vec<(StateId, Variable)>>;

/// A matrix that meets the equations, or `None` if the program is beyond the limits.
pub(super) fn find(
    equations: &Equations,
    budget: &mut Budget,
) -> Result<Option<Matrix>, Rejection> {
    let mut system = System::default();
    let Some(unknowns) = unknowns(equations, &mut system) else { return Ok(None) };
    budget.spend(PROGRAM_COST)?;
    for row in &unknowns {
        system.equal(row.iter().map(|&(_, unknown)| (unknown, Rational::ONE)), Rational::ONE);
    }
    state_initial(equations, &unknowns, &mut system);
    state_transitions(equations, &unknowns, &mut system);
    match system.solve() {
        Ok(Answer::Solution(values)) => {
            let entry = |&(column, unknown): &(StateId, Variable)| {
                (column, Exact(values[unknown.index()].clone()))
            };
            Ok(Some(unknowns.iter().map(|row| row.iter().map(entry).collect()).collect()))
        }
        Ok(Answer::Farkas(_)) => Err(Rejection::NoMatrix { matrix: equations.kind }),
        Err(_) => Ok(None),
    }
}

/// The diagonal equations leave an entry free only if its row and its column look alike.
fn unknowns(Equations { from, to, .. }: &Equations, system: &mut System) -> Option<Unknowns> {
    let mut columns = BTreeMap::<u32, Vec<StateId>>::new();
    for (&class, column) in to.class.iter().zip((0..).map(StateId)) {
        columns.entry(class).or_default().push(column);
    }
    let alike = |row: usize| columns.get(&from.class[row]).map_or(&[][..], Vec::as_slice);
    let rows = 0..from.rows.len();
    if rows.clone().map(|row| alike(row).len()).sum::<usize>() > MAX_UNKNOWNS {
        return None;
    }
    let left = from.rows.iter().flatten().map(|step| alike(step.target.index()).len());
    let right = rows.clone().flat_map(alike).map(|column| to.rows[column.index()].len());
    let row = |row| alike(row).iter().map(|&column| (column, system.signed())).collect();
    (left.chain(right).sum::<usize>() <= MAX_TERMS).then(|| rows.map(row).collect())
}

fn state_initial(Equations { from, to, .. }: &Equations, unknowns: &Unknowns, system: &mut System) {
    let mut sums: BTreeMap<_, _> = to.initial.iter().map(|(at, _)| (at, Vec::new())).collect();
    for (state, mass) in from.initial.iter() {
        for &(column, unknown) in &unknowns[state.index()] {
            sums.entry(column).or_default().push((unknown, mass.clone()));
        }
    }
    for (column, terms) in sums {
        system.equal(terms, to.initial.get(column).clone());
    }
}

fn state_transitions(equations: &Equations, unknowns: &Unknowns, system: &mut System) {
    for (steps, row) in equations.from.rows.iter().zip(unknowns) {
        let mut gaps = BTreeMap::<_, Vec<_>>::new();
        for step in steps {
            for &(column, unknown) in &unknowns[step.target.index()] {
                gaps.entry((step.action, column)).or_default().push((unknown, step.weight.clone()));
            }
        }
        for &(middle, unknown) in row {
            for step in &equations.to.rows[middle.index()] {
                gaps.entry((step.action, step.target)).or_default().push((unknown, -step.weight));
            }
        }
        gaps.into_values().for_each(|terms| system.equal(terms, Rational::ZERO));
    }
}
