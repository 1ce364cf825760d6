//! What a random chain may contain.

use std::ops::RangeInclusive;

use markcert_certs::Kind;

use crate::Weights;

/// The limits within which chains are drawn and shrunk.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Shape {
    pub(crate) states: RangeInclusive<usize>,
    pub(crate) kinds: Vec<Kind>,
    pub(crate) weights: Vec<Weights>,
    pub(crate) labels: usize,
    pub(crate) actions: usize,
    pub(crate) rewards: usize,
    pub(crate) distributions: bool,
    pub(crate) deadlocks: bool,
    pub(crate) decimals: bool,
}

impl Shape {
    /// Chains of every kind with this many states (at least one), [mild](Weights::MILD) weights,
    /// the labels `a` and `b`, one initial state and now and then an empty row.
    pub fn new(states: RangeInclusive<usize>) -> Self {
        let least = (*states.start()).max(1);
        Self {
            states: least..=least.max(*states.end()),
            kinds: vec![Kind::Ctmc, Kind::Dtmc, Kind::Fps],
            weights: Weights::MILD.to_vec(),
            labels: 2,
            actions: 0,
            rewards: 0,
            distributions: false,
            deadlocks: true,
            decimals: false,
        }
    }

    /// The same with another number of states.
    pub fn states(self, states: RangeInclusive<usize>) -> Self {
        Self { states: Self::new(states).states, ..self }
    }

    /// Only this kind.
    pub fn kind(self, kind: Kind) -> Self {
        self.kinds(&[kind])
    }

    /// Only these kinds.
    ///
    /// # Panics
    /// If there is none.
    pub fn kinds(self, kinds: &[Kind]) -> Self {
        assert!(!kinds.is_empty(), "a shape needs a kind of chain");
        Self { kinds: kinds.to_vec(), ..self }
    }

    /// Each chain takes one of these styles.
    ///
    /// # Panics
    /// If there is none.
    pub fn weights(self, styles: &[Weights]) -> Self {
        assert!(!styles.is_empty(), "a shape needs a style of weights");
        Self { weights: styles.to_vec(), decimals: false, ..self }
    }

    /// If true, every weight drawn is a terminating decimal, for tools that read no fractions.
    /// This replaces the styles. Shrinking may still make other fractions.
    pub fn decimals(self, decimals: bool) -> Self {
        let styles = [Weights::Dyadic, Weights::Decimal, Weights::Decimal];
        Self { decimals, ..if decimals { self.weights(&styles) } else { self } }
    }

    /// Declares the labels `a`, `b`, `c` and so on. One may hold nowhere.
    pub fn labels(self, labels: usize) -> Self {
        Self { labels, ..self }
    }

    /// Transitions are unnamed or carry one of the actions `e0`, `e1` and so on.
    pub fn actions(self, actions: usize) -> Self {
        Self { actions, ..self }
    }

    /// Declares the rewards `r0`, `r1` and so on, on states and transitions, never negative.
    pub fn rewards(self, rewards: usize) -> Self {
        Self { rewards, ..self }
    }

    /// Whether the initial distribution may cover several states.
    pub fn distributions(self, distributions: bool) -> Self {
        Self { distributions, ..self }
    }

    /// Whether a row may be empty.
    pub fn deadlocks(self, deadlocks: bool) -> Self {
        Self { deadlocks, ..self }
    }
}

pub(crate) fn label_name(index: usize) -> String {
    match u8::try_from(index) {
        Ok(letter @ 0..26) => char::from(b'a' + letter).to_string(),
        _ => format!("a{index}"),
    }
}
