//! Benchmark suites whose reference values come with proofs: making, verifying and running them.

pub(crate) mod record;
mod stored;
