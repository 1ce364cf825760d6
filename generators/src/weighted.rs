//! Generators for the weighted family.
