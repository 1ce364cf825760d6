//! Numbers with proven error bounds.
mod enclosure;
pub(crate) use enclosure::Enclosure;
