//! The equations of a V, W or U matrix (Buchholz, Kriege and Scheftelowitsch, section 4).
//!
//! All three say `A·M = M·B` of a matrix M whose rows belong to one side and whose columns belong to
//! the other: a W from G to H is a V from H to G. So every rule is written once, for `from` and `to`.
//! By induction on a word, the equations give it the same weight on both sides, whatever M's rank.

use std::collections::BTreeMap;

use super::view::{View, Viewer};
use super::{Matrix, MatrixKind, Rejection};
use crate::{Rational, StateId};

pub(super) struct Equations<'v, 'a> {
    pub kind: MatrixKind,
    pub from: &'v View<'a>,
    pub to: &'v View<'a>,
}

/// Both sides of an equation, at each place where one is not zero.
type Sides<Place> = BTreeMap<Place, [Rational; 2]>;

fn first_unequal<Place>(sides: Sides<Place>) -> Option<(Place, [Rational; 2])> {
    sides.into_iter().find(|(_, [left, right])| left != right)
}

impl Equations<'_, '_> {
    pub fn check(&self, matrix: &Matrix, viewer: &mut Viewer) -> Result<(), Rejection> {
        self.check_shape(matrix)?;
        self.check_row_sums(matrix, viewer)?;
        self.check_initial(matrix, viewer)?;
        self.check_diagonals(matrix, viewer)?;
        self.check_transitions(matrix, viewer)
    }

    fn check_shape(&self, matrix: &Matrix) -> Result<(), Rejection> {
        let (rows, columns) = (self.from.rows.len(), self.to.rows.len());
        let fits = |&(column, _): &(StateId, _)| column.index() < columns;
        if matrix.len() == rows && matrix.iter().flatten().all(fits) {
            return Ok(());
        }
        Err(Rejection::Shape { matrix: self.kind, rows, columns })
    }

    /// `V·1 = 1`.
    fn check_row_sums(&self, matrix: &Matrix, viewer: &mut Viewer) -> Result<(), Rejection> {
        for (entries, row) in matrix.iter().zip((0..).map(StateId)) {
            let mut sum = Rational::ZERO;
            entries.iter().try_for_each(|(_, value)| viewer.budget.add(&mut sum, &value.0))?;
            if !sum.is_one() {
                return Err(Rejection::RowSum { matrix: self.kind, row, sum });
            }
        }
        Ok(())
    }

    /// `φV = ν`.
    fn check_initial(&self, matrix: &Matrix, viewer: &mut Viewer) -> Result<(), Rejection> {
        let mut sides = Sides::new();
        for (state, mass) in self.from.initial.iter() {
            for (column, value) in &matrix[state.index()] {
                let [product, _] = sides.entry(*column).or_default();
                viewer.budget.add_product(product, mass, &value.0)?;
            }
        }
        for (column, mass) in self.to.initial.iter() {
            sides.entry(column).or_default()[1] = mass.clone();
        }
        first_unequal(sides).map_or(Ok(()), |(column, [product, initial])| {
            Err(Rejection::Initial { matrix: self.kind, column, product, initial })
        })
    }

    /// `G̃V = VH̃`, `R_a V = V S_a` and the same for rewards. These matrices are diagonal, so the
    /// equations hold exactly if V is zero wherever its row and its column look different.
    fn check_diagonals(&self, matrix: &Matrix, viewer: &Viewer) -> Result<(), Rejection> {
        for (entries, row) in matrix.iter().zip((0..).map(StateId)) {
            for &(column, _) in entries.iter().filter(|(_, value)| !value.0.is_zero()) {
                let (left, right) = (viewer.seen(self.from, row), viewer.seen(self.to, column));
                if self.from.class[row.index()] != self.to.class[column.index()]
                    && let Some(difference) = left.difference(right, viewer.keep)
                {
                    return Err(Rejection::Diagonal { matrix: self.kind, row, column, difference });
                }
            }
        }
        Ok(())
    }

    /// `G_e V = V H_e` for every action e.
    fn check_transitions(&self, matrix: &Matrix, viewer: &mut Viewer) -> Result<(), Rejection> {
        for (steps, row) in self.from.rows.iter().zip((0..).map(StateId)) {
            let mut sides = Sides::new();
            for step in steps {
                for (column, value) in &matrix[step.target.index()] {
                    let [left, _] = sides.entry((step.action, *column)).or_default();
                    viewer.budget.add_product(left, step.weight, &value.0)?;
                }
            }
            for (middle, value) in &matrix[row.index()] {
                for step in &self.to.rows[middle.index()] {
                    let [_, right] = sides.entry((step.action, step.target)).or_default();
                    viewer.budget.add_product(right, &value.0, step.weight)?;
                }
            }
            if let Some(((action, column), [left, right])) = first_unequal(sides) {
                let (matrix, action) = (self.kind, viewer.action_name(action));
                return Err(Rejection::Transition { matrix, action, row, column, left, right });
            }
        }
        Ok(())
    }
}
