//! Properties: their syntax, their values on a chain, and which relations preserve them.
//!
//! Must not know how a relation is computed or where a chain came from. Every number that leaves
//! this module is an enclosure of the true value, unless it is marked as simulated.

mod evaluate;
mod formula;
pub(crate) mod initial;
mod interval;
mod options;
mod parse;
mod preservation;
mod print;
pub(crate) mod timed;
mod value;
pub(crate) mod walk;

pub use evaluate::check;
pub use formula::Property;
pub(crate) use formula::{
    Aggregate, BasicOperator, BasicPath, Comparison, Operator, PathFormula, Quantity, Query,
    RewardMeasure, StateFormula,
};
pub(crate) use interval::Interval;
pub use options::CheckOptions;
pub use parse::{parse, read_properties};
pub use preservation::{Preservation, Setting, preservation};
// For the benchmarks.
#[doc(hidden)]
pub use timed::sample_size;
pub use value::{CheckResult, Value};
pub use walk::mentioned;
