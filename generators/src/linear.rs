//! Generators for the linear family.
