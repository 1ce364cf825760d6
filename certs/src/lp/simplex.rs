//! Turns a guessed basis into exact fractions, and pivots on from there if the guess was wrong.
//!
//! Must not be trusted: the caller checks what it returns. With a right guess this is Gaussian
//! elimination. Otherwise it is the dual simplex method, which Bland's rule keeps from cycling.

use std::collections::{BTreeMap, BTreeSet};

use dashu_base::BitTest;

use super::Undecided;
use super::system::System;
use crate::Rational;

/// The most work on one system, counted in rows visited and machine words computed.
pub(super) const MAX_WORK: usize = 300_000_000;

/// Σ coefficient · column = `value`, where the basic column has the coefficient 1.
#[derive(Default)]
struct Row {
    terms: BTreeMap<usize, Rational>,
    value: Rational,
    basic: Option<usize>,
}

struct Tableau {
    rows: Vec<Row>,
    /// For each column, the rows in which it occurs, and perhaps more.
    occurrences: Vec<Vec<usize>>,
    work_left: usize,
}

/// Values for the variables, or `None` if there seem to be none.
pub(super) fn solve(
    system: &System,
    guess: &BTreeSet<usize>,
    work: usize,
) -> Result<Option<Vec<Rational>>, Undecided> {
    let count = system.signed.len();
    let signed = |column: usize| system.signed.get(column) == Some(&true);
    let mut tableau = Tableau::with_slacks(system, work);
    for at in 0..tableau.rows.len() {
        let row = &tableau.rows[at];
        // Slacks have the highest numbers, and a pivot on one changes no other row.
        match row.terms.keys().max_by_key(|&column| (guess.contains(column), column)) {
            Some(&column) => tableau.pivot(at, column)?,
            None if row.value.is_zero() => {}
            None => return Ok(None),
        }
    }
    while let Some(at) = tableau.first_negative(signed) {
        tableau.spend(tableau.rows.len())?;
        let raises =
            |(column, factor): &(&usize, &Rational)| signed(**column) || **factor < Rational::ZERO;
        match tableau.rows[at].terms.iter().find(raises) {
            Some((&column, _)) => tableau.pivot(at, column)?,
            None => return Ok(None),
        }
    }
    let mut values = vec![Rational::ZERO; count];
    for row in tableau.rows {
        if let Some(value) = row.basic.and_then(|column| values.get_mut(column)) {
            *value = row.value;
        }
    }
    Ok(Some(values))
}

impl Tableau {
    fn with_slacks(system: &System, work_left: usize) -> Self {
        let rows = (system.signed.len()..).zip(&system.constraints).map(|(slack, constraint)| {
            let mut terms = constraint.terms.clone();
            if !constraint.is_equation {
                terms.insert(slack, Rational::ONE);
            }
            Row { terms, value: constraint.bound.clone(), basic: None }
        });
        let rows: Vec<Row> = rows.collect();
        let mut occurrences = vec![Vec::new(); system.signed.len() + rows.len()];
        for (at, row) in rows.iter().enumerate() {
            row.terms.keys().for_each(|&column| occurrences[column].push(at));
        }
        Self { rows, occurrences, work_left }
    }

    /// The row of the lowest basic column that is negative and must not be.
    fn first_negative(&self, signed: impl Fn(usize) -> bool) -> Option<usize> {
        let negative = self.rows.iter().enumerate().filter(|(_, row)| row.value < Rational::ZERO);
        let columns = negative.filter_map(|(at, row)| Some((row.basic?, at)));
        columns.filter(|&(column, _)| !signed(column)).min().map(|(_, at)| at)
    }

    /// Makes `column`, which occurs in row `at`, the basic column of that row.
    fn pivot(&mut self, at: usize, column: usize) -> Result<(), Undecided> {
        let mut pivot = std::mem::take(&mut self.rows[at]);
        let divisor = pivot.terms[&column].clone();
        for entry in pivot.terms.values_mut().chain([&mut pivot.value]) {
            *entry /= &divisor;
        }
        pivot.basic = Some(column);
        for changed in std::mem::replace(&mut self.occurrences[column], vec![at]) {
            let row = &mut self.rows[changed];
            let Some(factor) = row.terms.get(&column).cloned() else { continue };
            row.value -= &factor * &pivot.value;
            let mut work = cost(&row.value);
            for (&other, coefficient) in &pivot.terms {
                let entry = row.terms.entry(other).or_insert_with(|| {
                    self.occurrences[other].push(changed);
                    Rational::ZERO
                });
                *entry -= &factor * coefficient;
                work += cost(entry);
                if entry.is_zero() {
                    row.terms.remove(&other);
                }
            }
            self.spend(work)?;
        }
        self.rows[at] = pivot;
        Ok(())
    }

    fn spend(&mut self, work: usize) -> Result<(), Undecided> {
        self.work_left = self.work_left.checked_sub(work).ok_or(Undecided)?;
        Ok(())
    }
}

/// Reducing a fraction takes time quadratic in its length.
fn cost(value: &Rational) -> usize {
    let words = (value.numerator().bit_len() + value.denominator().bit_len()) / 64;
    (words + 3).pow(2)
}
