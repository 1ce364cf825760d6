//! A system of linear constraints, and the exact check of an answer to it.
//!
//! Must not know what the system stands for. [`System::is_solution`] and [`System::alternative`]
//! are all that a verdict rests on: the solvers only make proposals.

use std::collections::BTreeMap;

use super::simplex::{self, MAX_WORK};
use super::{Undecided, float};
use crate::Rational;

/// An unknown of a [`System`]. They are numbered in the order in which they were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable(usize);

impl Variable {
    /// Its place in a solution.
    pub fn index(self) -> usize {
        self.0
    }
}

/// The exactly checked answer to a [`System`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// A value for each variable that meets every constraint.
    Solution(Vec<Rational>),
    /// A factor for each constraint. The weighted sum of the constraints is a contradiction.
    Farkas(Vec<Rational>),
}

#[derive(Clone, Debug)]
pub(super) struct Constraint {
    /// The coefficients that are not zero, by variable.
    pub terms: BTreeMap<usize, Rational>,
    pub bound: Rational,
    /// `=` if set, and otherwise `≤`.
    pub is_equation: bool,
}

/// Linear equations and inequalities over the rationals.
///
/// ```
/// use markcert_certs::Rational;
/// use markcert_certs::lp::{Answer, System};
///
/// let mut system = System::default();
/// let x = system.non_negative();
/// system.equal([(x, Rational::from(3))], Rational::ONE);
/// assert_eq!(system.solve(), Ok(Answer::Solution(vec![Rational::ONE / Rational::from(3)])));
/// system.at_most([(x, Rational::from(4))], Rational::ONE);
/// assert!(matches!(system.solve(), Ok(Answer::Farkas(_))));
/// ```
#[derive(Clone, Debug, Default)]
pub struct System {
    /// For each variable, whether it may be negative.
    pub(super) signed: Vec<bool>,
    pub(super) constraints: Vec<Constraint>,
}

impl System {
    /// A new variable that is at least 0.
    pub fn non_negative(&mut self) -> Variable {
        self.variable(false)
    }

    /// A new variable of either sign.
    pub fn signed(&mut self) -> Variable {
        self.variable(true)
    }

    /// Demands Σ coefficient · variable = `bound`. The variables must be of this system.
    pub fn equal(
        &mut self,
        terms: impl IntoIterator<Item = (Variable, Rational)>,
        bound: Rational,
    ) {
        self.constrain(terms, true, bound);
    }

    /// Demands Σ coefficient · variable ≤ `bound`. The variables must be of this system.
    pub fn at_most(
        &mut self,
        terms: impl IntoIterator<Item = (Variable, Rational)>,
        bound: Rational,
    ) {
        self.constrain(terms, false, bound);
    }

    /// Finds a solution or a proof that there is none.
    pub fn solve(&self) -> Result<Answer, Undecided> {
        if let Some(values) = self.find_solution()? {
            return Ok(Answer::Solution(values));
        }
        self.alternative().find_solution()?.map(Answer::Farkas).ok_or(Undecided)
    }

    /// As [`solve`](Self::solve), but faster where there is no solution.
    pub(crate) fn solve_expecting_none(&self) -> Result<Answer, Undecided> {
        if let Some(factors) = self.alternative().find_solution()? {
            return Ok(Answer::Farkas(factors));
        }
        self.find_solution()?.map(Answer::Solution).ok_or(Undecided)
    }

    fn variable(&mut self, signed: bool) -> Variable {
        self.signed.push(signed);
        Variable(self.signed.len() - 1)
    }

    pub(crate) fn constrain(
        &mut self,
        given: impl IntoIterator<Item = (Variable, Rational)>,
        is_equation: bool,
        bound: Rational,
    ) {
        let mut terms = BTreeMap::<usize, Rational>::new();
        for (variable, coefficient) in given {
            *terms.entry(variable.0).or_default() += coefficient;
        }
        terms.retain(|_, coefficient| !coefficient.is_zero());
        self.constraints.push(Constraint { terms, bound, is_equation });
    }

    /// A checked solution. `None` proves nothing.
    fn find_solution(&self) -> Result<Option<Vec<Rational>>, Undecided> {
        let basis = float::guess_basis(self).unwrap_or_default();
        Ok(simplex::solve(self, &basis, MAX_WORK)?.filter(|values| self.is_solution(values)))
    }

    pub(super) fn is_solution(&self, values: &[Rational]) -> bool {
        let holds = |constraint: &Constraint| {
            let products = constraint.terms.iter().map(|(&at, factor)| factor * &values[at]);
            let sum = products.fold(Rational::ZERO, |sum, product| sum + product);
            if constraint.is_equation { sum == constraint.bound } else { sum <= constraint.bound }
        };
        values.len() == self.signed.len()
            && values
                .iter()
                .zip(&self.signed)
                .all(|(value, &signed)| signed || *value >= Rational::ZERO)
            && self.constraints.iter().all(holds)
    }

    /// The system of the Farkas vectors. Exactly one of the two has a solution (Farkas' lemma).
    ///
    /// The factors of inequalities are not negative. In the weighted sum, signed variables cancel,
    /// no other has a negative coefficient, and the bound is −1.
    pub(super) fn alternative(&self) -> Self {
        let mut dual = Self::default();
        let mut columns = vec![Vec::new(); self.signed.len()];
        let mut bounds = Vec::new();
        for constraint in &self.constraints {
            let factor = dual.variable(constraint.is_equation);
            for (&at, coefficient) in &constraint.terms {
                columns[at].push((factor, -coefficient));
            }
            bounds.push((factor, constraint.bound.clone()));
        }
        for (column, &signed) in columns.into_iter().zip(&self.signed) {
            dual.constrain(column, signed, Rational::ZERO);
        }
        dual.equal(bounds, -Rational::ONE);
        dual
    }
}
