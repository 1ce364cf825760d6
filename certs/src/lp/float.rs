//! Asks the floating-point solver which variables a solution uses.
//!
//! Must not decide anything. A wrong or missing guess only makes the exact method work longer.

use std::collections::BTreeSet;

use good_lp::solvers::WithTimeLimit;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};

use super::system::System;

const SCALING_PASSES: usize = 3;
/// The solver's tolerances make its answer worthless if scaled numbers are further from 1.
const MAX_SCALED: f64 = 1e9;
const NEGLIGIBLE: f64 = 1e-11;
const MAX_SECONDS: f64 = 5.0;

/// The coefficients of a constraint by variable. The bound comes last, as one more column.
type Row = Vec<(usize, f64)>;

/// The columns that are not zero in an approximate solution. The slack of a constraint is the
/// column of its number plus the number of variables.
pub(super) fn guess_basis(system: &System) -> Option<BTreeSet<usize>> {
    let count = system.signed.len();
    let rows = scaled_rows(system)?;
    let mut problem = ProblemVariables::new();
    let unknown = |&signed: &bool| problem.add(if signed { variable() } else { variable().min(0) });
    let unknowns: Vec<_> = system.signed.iter().map(unknown).collect();
    let mut model = problem.minimise(0).using(microlp).with_time_limit(MAX_SECONDS);
    let mut excesses = Vec::new();
    for (row, constraint) in rows.iter().zip(&system.constraints) {
        let term = |&(column, value): &(usize, f64)| match unknowns.get(column) {
            Some(&unknown) => value * unknown,
            None => Expression::from(-value),
        };
        let excess: Expression = row.iter().map(term).sum();
        let stated = excess.clone();
        model.add_constraint(if constraint.is_equation { stated.eq(0) } else { stated.leq(0) });
        excesses.push(excess);
    }
    let solution = model.solve().ok()?;
    let values = unknowns.iter().map(|&unknown| solution.value(unknown));
    let values = values.chain(excesses.iter().map(|excess| solution.eval(excess)));
    let used = (0..count + rows.len()).zip(values).filter(|(_, value)| value.abs() > NEGLIGIBLE);
    Some(used.map(|(column, _)| column).collect())
}

/// Brings rows and columns to a geometric mean of 1, which changes no solution's support.
fn scaled_rows(system: &System) -> Option<Vec<Row>> {
    let count = system.signed.len();
    let mut rows: Vec<Row> = Vec::new();
    for constraint in &system.constraints {
        let terms = constraint.terms.iter().map(|(&column, value)| (column, value));
        let entries = terms.chain([(count, &constraint.bound)]).filter(|entry| !entry.1.is_zero());
        rows.push(entries.map(|(column, value)| (column, value.to_f64().value())).collect());
    }
    for _ in 0..SCALING_PASSES {
        let mut columns = vec![Range::EMPTY; count + 1];
        for row in &mut rows {
            let middle = row.iter().fold(Range::EMPTY, |range, entry| range.with(entry.1)).middle();
            for (column, value) in row {
                *value /= middle;
                columns[*column] = columns[*column].with(*value);
            }
        }
        for (column, value) in rows.iter_mut().flatten() {
            *value /= columns[*column].middle();
        }
    }
    let usable = |entry: &(usize, f64)| (1.0 / MAX_SCALED..MAX_SCALED).contains(&entry.1.abs());
    rows.iter().flatten().all(usable).then_some(rows)
}

/// The least and the greatest of some magnitudes.
#[derive(Clone, Copy)]
struct Range(f64, f64);

impl Range {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn with(self, value: f64) -> Self {
        Self(self.0.min(value.abs()), self.1.max(value.abs()))
    }

    fn middle(self) -> f64 {
        self.0.sqrt() * self.1.sqrt()
    }
}
