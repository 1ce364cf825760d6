//! Certified reductions of Markov chains, and a fuzzer for probabilistic model checkers.
//!
//! Nothing in this crate has to be trusted: what it finds comes with a certificate, and
//! [`certs::verify`] checks that.
#![warn(missing_docs)]

mod certify;
#[doc(hidden)]
pub mod cli;
mod error;
mod expr;
pub mod formats;
pub mod fuzz;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz_hooks;
mod input;
mod interrupt;
pub mod logic;
mod model;
mod numeric;
mod output;
mod progress;
pub mod relations;
mod report;
mod stored;
mod suite;
#[cfg(test)]
mod testing;
mod words;

pub use error::{Error, Result};
pub use markcert_certs as certs;
pub use markcert_generators as generators;
pub use model::Model;
