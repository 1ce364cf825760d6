//! The names of the relations.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A relation between the states of a chain, or between two chains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Relation {
    /// Ordinary lumping: equal weight into every block.
    StrongBisim,
    /// Bisimulation that does not see steps inside a block.
    WeakBisim,
    /// Simulation by weight functions.
    StrongSim,
    /// Simulation that allows stutter steps.
    WeakSim,
    /// Weighted lumpability: equal weighted rates over two steps.
    Weighted,
    /// Linear equivalence through V, W and U matrices.
    Linear,
}

impl Relation {
    /// Every relation.
    pub const ALL: &[Self] = &[
        Self::StrongBisim,
        Self::WeakBisim,
        Self::StrongSim,
        Self::WeakSim,
        Self::Weighted,
        Self::Linear,
    ];

    /// The name on the command line and in certificates.
    pub fn name(self) -> &'static str {
        match self {
            Self::StrongBisim => "strong-bisim",
            Self::WeakBisim => "weak-bisim",
            Self::StrongSim => "strong-sim",
            Self::WeakSim => "weak-sim",
            Self::Weighted => "weighted",
            Self::Linear => "linear",
        }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
