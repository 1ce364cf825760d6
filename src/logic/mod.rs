//! PLACEHOLDER

mod timed;
