//! The rules that rest on rank: that an order is minimal, and that a U is invertible.

use serde::{Deserialize, Serialize};

use super::modular::{Independent, Prime, Vector};
use super::view::{View, Viewer};
use super::{Matrix, Rejection};
use crate::StateId;

/// A word, given as an earlier one of its list with one more letter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Extension {
    /// The place of the earlier word and the action that joins the letter to it.
    /// Without them the word is this letter alone.
    #[serde(default, deserialize_with = "crate::text::numbered")]
    pub extends: Option<(u32, String)>,
    /// The letter is what is seen of this coordinate.
    pub letter: StateId,
}

/// As many prefixes and suffixes as the order, each list with independent vectors.
///
/// The Hankel matrix of weights of prefix·suffix is then invertible. It factors through every
/// equivalent representation, so none has a smaller order (Carlyle and Paz; Fliess).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Minimality {
    /// The vectors are independent modulo this prime.
    pub prime: u64,
    /// Words that grow at their end. The vector of one is the row `φ P G P … G P`.
    pub prefixes: Vec<Extension>,
    /// Words that grow at their start. The vector of one is the column `P G P … G P 1`.
    pub suffixes: Vec<Extension>,
}

/// One of the two lists of a [`Minimality`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum WordList {
    #[error("prefix")]
    Prefixes,
    #[error("suffix")]
    Suffixes,
}

/// For each place, the action, other end and residue of each entry of its row or column.
type Steps = Vec<Vec<(u32, usize, u64)>>;

impl Minimality {
    pub(super) fn check<'a>(
        &'a self,
        view: &View,
        viewer: &mut Viewer<'a>,
    ) -> Result<(), Rejection> {
        let prime = Prime::new(self.prime)?;
        let order = view.rows.len();
        let (mut rows, mut columns) = (vec![Vec::new(); order], vec![Vec::new(); order]);
        for (source, row) in view.rows.iter().enumerate() {
            for step in row {
                let residue = prime.residue(step.weight)?;
                rows[source].push((step.action, step.target.index(), residue));
                columns[step.target.index()].push((step.action, source, residue));
            }
        }
        let mut initial = vec![Vector::new(); viewer.classes.values().len()];
        let mut ones = initial.clone();
        for (state, mass) in view.initial.iter() {
            initial[view.class[state.index()] as usize].push((state.index(), prime.residue(mass)?));
        }
        for (place, &class) in view.class.iter().enumerate() {
            ones[class as usize].push((place, 1));
        }
        Span { list: WordList::Prefixes, prime, view, starts: initial, steps: rows }
            .check(&self.prefixes, viewer)?;
        Span { list: WordList::Suffixes, prime, view, starts: ones, steps: columns }
            .check(&self.suffixes, viewer)
    }
}

struct Span<'v> {
    list: WordList,
    prime: Prime,
    view: &'v View<'v>,
    /// The vector of each word of one letter, by class.
    starts: Vec<Vector>,
    steps: Steps,
}

impl Span<'_> {
    /// The vectors of words span the whole space. A word is extended from what elimination left of
    /// the earlier one. That is sparser, and still a combination of vectors of words.
    fn check<'a>(&self, words: &'a [Extension], viewer: &mut Viewer<'a>) -> Result<(), Rejection> {
        let (list, class_of, order) = (self.list, &self.view.class, self.view.rows.len());
        if words.len() != order {
            return Err(Rejection::WordCount { list, count: words.len(), order });
        }
        let mut independent = Independent::new(self.prime, order);
        for (word, Extension { extends, letter }) in words.iter().enumerate() {
            let undefined = || Rejection::UndefinedWord { list, word };
            let class = *class_of.get(letter.index()).ok_or_else(undefined)?;
            let mut products = Vec::new();
            if let Some((earlier, action)) = extends {
                let earlier =
                    independent.remainders.get(*earlier as usize).ok_or_else(undefined)?;
                let action = viewer.action(action);
                for &(place, value) in earlier {
                    viewer.budget.spend(self.steps[place].len() as u64)?;
                    let steps = self.steps[place].iter();
                    let taken = steps.filter(|&&(by, to, _)| (by, class_of[to]) == (action, class));
                    products.extend(taken.map(|&(_, to, weight)| (to, value, weight)));
                }
            } else {
                products.extend(self.starts[class as usize].iter().map(|&(to, x)| (to, x, 1)));
            }
            if !independent.insert(products, &mut viewer.budget)? {
                return Err(Rejection::DependentWord { list, word });
            }
        }
        Ok(())
    }
}

/// A matrix with this many columns, none of them out of range, is square and invertible.
pub(super) fn check_invertible(
    matrix: &Matrix,
    columns: usize,
    prime: u64,
    viewer: &mut Viewer,
) -> Result<(), Rejection> {
    if matrix.len() != columns {
        return Err(Rejection::NotSquare { rows: matrix.len(), columns });
    }
    let prime = Prime::new(prime)?;
    let mut independent = Independent::new(prime, columns);
    for (entries, row) in matrix.iter().zip((0..).map(StateId)) {
        let mut products = Vec::new();
        for (column, value) in entries {
            products.push((column.index(), prime.residue(&value.0)?, 1));
        }
        if !independent.insert(products, &mut viewer.budget)? {
            return Err(Rejection::Singular { row });
        }
    }
    Ok(())
}
