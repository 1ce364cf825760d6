//! One type for each kind of index, so that they cannot be mixed up.

use serde::{Deserialize, Serialize};

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub u32);

        impl $name {
            /// The number, for indexing.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

index_type!(
    /// A state, counted from 0.
    StateId
);
index_type!(
    /// A block of a partition, which is also a state of its quotient.
    BlockId
);
index_type!(
    /// A place in a chain's table of distinct weights.
    WeightId
);
index_type!(
    /// A place in a chain's table of action names.
    ActionId
);

impl ActionId {
    /// The action of a transition that has no name.
    pub const NONE: Self = Self(0);
}
