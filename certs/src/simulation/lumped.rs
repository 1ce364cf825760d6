//! A chain as its representatives see it.
//!
//! Sending each state to a strongly bisimilar one changes no row but for the names of its targets.
//! So two states are similar exactly when their representatives are.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::{MAX_WORK, Pair, Rejection, Step, Successor};
use crate::observation::Observations;
use crate::{ActionId, Chain, Keep, Rational, StateId, StateVector};

/// Positive weights by ascending successor.
pub(super) type Row = Vec<(Successor, Rational)>;

pub(super) struct Lumped<'a> {
    pub weak: bool,
    pub discrete: bool,
    pub observations: Observations<'a>,
    representatives: &'a [StateId],
    /// Rates for weak simulation on a CTMC, and otherwise probabilities with ⊥.
    /// Empty for a state that another stands for.
    rows: Vec<Row>,
    /// Kept only for strong simulation on a CTMC.
    exit_rates: BTreeMap<StateId, Rational>,
    work: Cell<u64>,
}

impl<'a> Lumped<'a> {
    /// Checks that each state is strongly bisimilar to its representative.
    pub fn new(
        chain: &'a Chain,
        keep: &Keep,
        weak: bool,
        representatives: &'a [StateId],
    ) -> Result<Self, Rejection> {
        let (states, given) = (chain.state_count(), representatives.len());
        if states != given {
            return Err(Rejection::RepresentativeCount { states, given });
        }
        let mut lumped = Self {
            weak,
            discrete: chain.kind().is_discrete(),
            observations: Observations::of(chain, keep)?,
            representatives,
            rows: vec![Row::new(); states],
            exit_rates: BTreeMap::new(),
            work: Cell::new(0),
        };
        representatives.iter().try_for_each(|&state| lumped.check_representative(state))?;
        let row = |state| {
            add_up(chain.row(state).map(|step| {
                let action = if keep.actions { step.action } else { ActionId::NONE };
                (Step(representatives[step.target.index()], action), chain.weight(step.weight))
            }))
        };
        let leaders: Vec<_> = lumped.leaders().collect();
        leaders.iter().for_each(|&state| lumped.rows[state.index()] = row(state));
        for (state, &representative) in chain.states().zip(representatives) {
            let matches = || row(state) == lumped.rows[representative.index()];
            if state != representative && !(lumped.look_alike((state, representative)) && matches())
            {
                return Err(Rejection::NotBisimilar { state, representative });
            }
        }
        leaders.into_iter().for_each(|state| lumped.complete_row(state, chain.row_sum(state)));
        Ok(lumped)
    }

    /// Turns rates into probabilities where the relation asks for those, and adds ⊥.
    fn complete_row(&mut self, state: StateId, sum: Rational) {
        let row = &mut self.rows[state.index()];
        if self.discrete && sum < Rational::ONE {
            row.insert(0, (None, Rational::ONE - sum));
        } else if !self.discrete && !self.weak {
            row.iter_mut().for_each(|(_, weight)| *weight /= &sum);
            if row.is_empty() {
                row.push((None, Rational::ONE));
            }
            self.exit_rates.insert(state, sum);
        }
    }

    /// The states that stand for themselves.
    pub fn leaders(&self) -> impl Iterator<Item = StateId> {
        let own =
            self.representatives.iter().enumerate().filter(|(at, state)| state.index() == *at);
        own.map(|(_, &state)| state)
    }

    pub fn representative(&self, state: StateId) -> Result<StateId, Rejection> {
        self.representatives.get(state.index()).copied().ok_or(Rejection::NoSuchState(state))
    }

    pub fn check_representative(&self, state: StateId) -> Result<(), Rejection> {
        if self.representative(state)? != state {
            return Err(Rejection::NotARepresentative(state));
        }
        Ok(())
    }

    pub fn look_alike(&self, (left, right): Pair) -> bool {
        self.observations.class(left) == self.observations.class(right)
    }

    pub fn row(&self, state: StateId) -> &Row {
        &self.rows[state.index()]
    }

    /// The exit rates of two representatives, if the relation compares them.
    pub fn exit_rates(&self, (left, right): Pair) -> Option<(&Rational, &Rational)> {
        self.exit_rates.get(&left).zip(self.exit_rates.get(&right))
    }

    /// The initial distribution of a chain whose states start at `offset`.
    pub fn initial_row(&self, initial: &StateVector, offset: usize) -> Row {
        let step =
            |state: StateId| Step(self.representatives[offset + state.index()], ActionId::NONE);
        add_up(initial.iter().map(|(state, mass)| (step(state), mass)))
    }

    /// Counts work that the size of the certificate does not pay for.
    pub fn note_work(&self, steps: u64) {
        self.work.set(self.work.get().saturating_add(steps));
    }

    pub fn check_work(&self) -> Result<(), Rejection> {
        if self.work.get() > MAX_WORK { Err(Rejection::TooMuchWork) } else { Ok(()) }
    }
}

fn add_up<'a>(steps: impl Iterator<Item = (Step, &'a Rational)>) -> Row {
    let mut sums = BTreeMap::<Successor, Rational>::new();
    steps.for_each(|(step, weight)| *sums.entry(Some(step)).or_default() += weight);
    sums.into_iter().collect()
}

/// The weight of a successor, if it is one.
pub(super) fn weight_in(row: &Row, successor: Successor) -> Option<&Rational> {
    row.binary_search_by_key(&successor, |entry| entry.0).ok().map(|at| &row[at].1)
}
