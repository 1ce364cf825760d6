//! The terms in which the definitions speak of one pair: rows, matching steps and free steps.

use foldhash::HashSet;

use super::lumped::{Lumped, Row, weight_in};
use super::{Fault, Pair, Side, Step, Successor};
use crate::Rational;

/// Two rows that a weight function has to join, under some relation.
#[derive(Clone, Copy)]
pub(super) struct Obligation<'a> {
    pub lumped: &'a Lumped<'a>,
    pub related: &'a dyn Fn(Pair) -> bool,
    pub left: &'a Row,
    pub right: &'a Row,
    /// The two states, if steps may stutter. Under strong simulation and at the start none may.
    pub weak: Option<Pair>,
}

impl<'a> Obligation<'a> {
    pub fn of(lumped: &'a Lumped<'a>, related: &'a dyn Fn(Pair) -> bool, pair: Pair) -> Self {
        let (left, right) = (lumped.row(pair.0), lumped.row(pair.1));
        Self { lumped, related, left, right, weak: lumped.weak.then_some(pair) }
    }

    pub fn row(&self, side: Side) -> &'a Row {
        if side == Side::Left { self.left } else { self.right }
    }

    /// The number of pairs of successors.
    pub fn size(&self) -> u64 {
        self.left.len() as u64 * self.right.len() as u64
    }

    pub fn weight(&self, side: Side, successor: Successor) -> Result<&'a Rational, Fault> {
        weight_in(self.row(side), successor).ok_or(Fault::NotASuccessor(side, successor))
    }

    /// Whether weight may pass from a left successor to a right one. Everything simulates ⊥.
    pub fn joins(&self, from: Successor, to: Successor) -> bool {
        match (from, to) {
            (None, _) => true,
            (Some(_), None) => false,
            (Some(from), Some(to)) => from.1 == to.1 && (self.related)((from.0, to.0)),
        }
    }

    /// Whether a step may stutter. ⊥ on the right never may: a state that gets stuck there would
    /// otherwise simulate one that surely reaches a goal.
    pub fn is_free(&self, side: Side, successor: Successor) -> bool {
        self.weak.is_some_and(|(left, right)| match side {
            Side::Left => successor.is_none_or(|step| (self.related)((step.0, right))),
            Side::Right => successor.is_some_and(|step| (self.related)((left, step.0))),
        })
    }

    /// The successors that are not free.
    pub fn bound(&self, side: Side) -> impl Iterator<Item = Successor> {
        let successors = self.row(side).iter().map(|entry| entry.0);
        successors.filter(move |&successor| !self.is_free(side, successor))
    }

    /// Whether the scale may be above 1.
    pub fn is_untimed_and_weak(&self) -> bool {
        self.weak.is_some() && self.lumped.discrete
    }

    /// Whether the right state has a path to a match for `wanted`, all of whose other steps are free.
    pub fn reaches(&self, wanted: Successor) -> bool {
        let mut seen = HashSet::default();
        let mut pending = vec![self.right];
        while let Some(row) = pending.pop() {
            self.lumped.note_work(row.len() as u64);
            for step @ Step(target, _) in row.iter().filter_map(|entry| entry.0) {
                if self.joins(wanted, Some(step)) {
                    return true;
                }
                if self.is_free(Side::Right, Some(step)) && seen.insert(target) {
                    pending.push(self.lumped.row(target));
                }
            }
        }
        false
    }
}
