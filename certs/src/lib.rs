//! Exact Markov chains, certificates about them, and the verifier.
#![forbid(unsafe_code)]

mod chain;
mod keep;
mod mass;
mod number;
mod relation;

pub use chain::{
    ActionId, BlockId, Chain, ChainBuilder, ChainError, Kind, MAX_STATES, MAX_TRANSITIONS, Reward,
    StateId, StateVector, Transition, WeightId,
};
pub use keep::Keep;
pub use number::{Exact, MAX_EXPONENT, MAX_NUMBER_LENGTH, NumberError, Rational, parse_rational};
pub use relation::Relation;
