//! Generators for the simulation family.
