//! Markov chains for tests. Must not know the checker.
