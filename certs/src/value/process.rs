//! The quotient as the rules for values see it.

use std::cell::Cell;

use super::Fault;
use crate::graph::Adjacency;
use crate::{Chain, Rational, StateId};

/// The most operations on bounds for one certificate: some minutes.
const MAX_WORK: u64 = 30_000_000_000;

pub(super) struct Process<'a> {
    pub chain: &'a Chain,
    /// The probability of going to ⊥, where the chain stays in the state for ever. Zero in a CTMC.
    pub freezing: Vec<Rational>,
    work_done: Cell<u64>,
}

impl<'a> Process<'a> {
    pub fn new(chain: &'a Chain) -> Self {
        let lacking = |state| {
            if chain.kind().is_discrete() {
                Rational::ONE - chain.row_sum(state)
            } else {
                Rational::ZERO
            }
        };
        Self { chain, freezing: chain.states().map(lacking).collect(), work_done: Cell::new(0) }
    }

    pub fn len(&self) -> usize {
        self.chain.state_count()
    }

    pub fn row(&self, state: usize) -> impl Iterator<Item = (usize, &'a Rational)> + use<'a> {
        let chain = self.chain;
        chain
            .row(StateId(state as u32))
            .map(|step| (step.target.index(), chain.weight(step.weight)))
    }

    /// A value for each state.
    pub fn each<T>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        (0..self.len()).map(value).collect()
    }

    /// The targets, and the states that can reach one by steps from `moving` states.
    pub fn reaching(&self, is_target: impl Fn(usize) -> bool, moving: &[bool]) -> Vec<bool> {
        let predecessors = Adjacency::of(self.len(), || {
            let sources = (0..self.len()).filter(|&state| moving[state]);
            sources.flat_map(|state| self.row(state).map(move |(target, _)| (target, state)))
        });
        predecessors.closure(self.each(is_target), |&state| state)
    }

    /// The states and transitions, which one pass over the chain reads.
    pub fn size(&self) -> u64 {
        (self.len() + self.chain.transition_count()) as u64
    }

    /// Counts `passes` over the chain against the limit.
    pub fn charge(&self, passes: u64) -> Result<(), Fault> {
        self.work_done.set(self.work_done.get().saturating_add(passes.saturating_mul(self.size())));
        if self.work_done.get() > MAX_WORK { Err(Fault::TooMuchWork) } else { Ok(()) }
    }
}
