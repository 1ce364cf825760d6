//! Generators for the timed family.
