//! How close an answer should be, and how much work it may take.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// A precision and a budget. Work is counted in operations on doubles, never in time, so the same
/// input always gives the same answer.
#[derive(Clone, Debug)]
pub(crate) struct Effort {
    /// The relative error to aim at. A result says what was reached.
    pub precision: f64,
    /// The total of `spent` at which this effort ends.
    limit: u64,
    spent: Arc<AtomicU64>,
}

impl Effort {
    /// The budget of one property: some minutes.
    pub const FULL: u64 = 400_000_000_000;
    /// The budget of an attempt that may well fail: some seconds.
    pub const BRIEF: u64 = 3_000_000_000;

    pub fn new(precision: f64, work: u64) -> Self {
        Self { precision, limit: work, spent: Arc::default() }
    }

    /// The effort for one of so many stages whose errors add up. It draws on the same budget.
    pub fn shared_by(&self, stages: usize) -> Self {
        Self { precision: self.precision / stages.max(1) as f64, ..self.clone() }
    }

    /// The same effort, with a budget of its own.
    pub fn renewed(&self) -> Self {
        Self::new(self.precision, self.limit)
    }

    /// The same effort, which ends after `work` more.
    pub fn at_most(&self, work: u64) -> Self {
        Self { limit: self.limit.min(self.spent().saturating_add(work)), ..self.clone() }
    }

    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed)
    }

    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.spent())
    }

    /// Counts work as done, and fails if the budget is used up.
    pub fn spend(&self, work: u64) -> Result<()> {
        let before = self.spent.fetch_add(work.min(Self::FULL), Relaxed);
        if before.saturating_add(work) > self.limit { Err(Self::exhausted()) } else { Ok(()) }
    }

    pub fn exhausted() -> Error {
        Error::new("this needs more than the limit on work")
            .help("check the quotient from `markcert reduce`, or ask for less with --precision")
    }
}
