//! Deterministic timed automata.
//!
//! At each jump the automaton reads the labels of the state that is left, with its clocks advanced
//! by the stay. No enabled edge rejects.

mod foresight;
mod guard;
mod one_clock;
mod read;
mod runner;

use std::fmt;

use guard::Guard;
use markcert_certs::Rational;
pub(super) use one_clock::OneClock;
pub(super) use read::from_text;
pub(in crate::logic) use read::read_dta;
pub(super) use runner::{Compiled, Runner};

use super::source::Source;
use crate::logic::StateFormula;
use crate::{Error, Result};

/// A deterministic timed automaton. It prints as `dta("file")`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dta {
    /// As the property names it.
    file: String,
    clocks: Vec<String>,
    /// The initial one first.
    locations: Vec<String>,
    acceptance: Acceptance,
    edges: Vec<Edge>,
}

/// Sets of locations, each ascending.
#[derive(Clone, Debug, PartialEq)]
enum Acceptance {
    /// One of these is reached.
    Finite(Vec<u32>),
    /// The locations that are entered infinitely often are one of these sets.
    Muller(Vec<Vec<u32>>),
}

#[derive(Clone, Debug, PartialEq)]
struct Edge {
    from: u32,
    when: StateFormula,
    guard: Guard,
    resets: Vec<usize>,
    to: u32,
    /// The line of the file on which it starts.
    line: usize,
}

impl Dta {
    /// Every state formula in it.
    pub(crate) fn state_formulas(&self) -> Vec<&StateFormula> {
        self.edges.iter().map(|edge| &edge.when).collect()
    }

    pub(super) fn clock_count(&self) -> usize {
        self.clocks.len()
    }

    /// The magnitudes of the numbers in the guards.
    pub(super) fn constants(&self) -> Vec<Rational> {
        self.edges.iter().flat_map(|edge| edge.guard.constants()).collect()
    }

    fn is_final(&self, location: u32) -> bool {
        matches!(&self.acceptance, Acceptance::Finite(set) if set.binary_search(&location).is_ok())
    }

    /// The verdict on a run that reaches no final location and enters these infinitely often.
    /// A path with finitely many jumps enters none.
    fn accepts_for_ever(&self, locations: &[u32]) -> bool {
        matches!(&self.acceptance, Acceptance::Muller(sets) if sets.iter().any(|it| it == locations))
    }

    /// For each location, its edges, each with the place of its condition in a letter.
    fn edges_by_location(&self, source: &Source) -> Vec<Vec<(usize, usize)>> {
        let mut rows = vec![Vec::new(); self.locations.len()];
        for (number, edge) in self.edges.iter().enumerate() {
            rows[edge.from as usize].push((number, source.condition(&edge.when)));
        }
        rows
    }

    /// Fails if some state of the source, and some values of the clocks, enable two edges.
    pub(super) fn check_determinism(&self, source: &Source) -> Result<()> {
        let known = || (0..).zip(&source.alphabet).filter(|(_, letter)| !letter.is_doubtful);
        for row in self.edges_by_location(source) {
            let mut compared = foldhash::HashSet::default();
            for (number, letter) in known() {
                let enabled: Vec<_> =
                    row.iter().filter(|edge| letter.holds[edge.1]).map(|edge| edge.0).collect();
                for (at, &second) in enabled.iter().enumerate() {
                    for &first in &enabled[..at] {
                        if compared.insert((first, second))
                            && self.edges[first].guard.meets(&self.edges[second].guard)
                        {
                            let state = source.letters.iter().position(|&it| it == number);
                            return Err(self.overlap([first, second], state.unwrap_or(0)));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn overlap(&self, edges: [usize; 2], state: usize) -> Error {
        let [first, second] = edges.map(|number| {
            let Edge { from, when, guard, to, .. } = &self.edges[number];
            let [from, to] = [from, to].map(|&location| &self.locations[location as usize]);
            format!("edge {} ({from} -> {to} when {when}, guard {guard})", number + 1)
        });
        Error::new(format!(
            "the automaton is not deterministic: {first} and {second} overlap in state {state}"
        ))
        .on_line(&self.file, self.edges[edges[1]].line)
        .help("edges count from 1; make their conditions or their guards exclude each other")
    }
}

impl fmt::Display for Dta {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "dta(\"{}\")", self.file)
    }
}
