//! The second route through the verifier: obligations as linear programs.
//!
//! Must not know any stored witness. A floating-point solver guesses which variables matter, exact
//! elimination turns the guess into fractions, and those are checked against the exact system. Both
//! answers are proved: "yes" by a solution, and "no" by a Farkas vector.

mod float;
mod partition;
mod simplex;
mod system;
#[cfg(test)]
mod tests;

pub use partition::PartitionRejection;
pub(crate) use partition::check_partition;
// For the naive algorithms in markcert's tests.
#[doc(hidden)]
pub use system::{Answer, System, Variable};

/// Neither a solution nor a Farkas vector was found within the limit on work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a linear program is too large to solve exactly")]
pub struct Undecided;
