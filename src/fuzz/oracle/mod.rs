//! Decides whether an answer is a fault. In doubt it is none.
//!
//! Must not know how the answer was obtained.

mod difficulty;
mod quotient;
mod rounding;
mod value;

pub(crate) use difficulty::{Difficulty, Effort};
pub(crate) use quotient::{Flaw, Output, judge_linear_form, judge_quotient, kept, states};
pub(crate) use value::{Allowance, Verdict};
