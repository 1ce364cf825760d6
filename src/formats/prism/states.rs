//! Numbers packed states in the order in which they are found.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use rayon::prelude::*;

use crate::expr::Layout;

/// A state of at most this many bits is its own address in a table.
const DIRECT_BITS: u32 = 22;

enum Lookup {
    /// One more than the number of each state, and 0 for the others.
    Direct(Vec<u32>),
    Hashed(HashTable<u32>),
}

pub(super) struct States {
    words: usize,
    count: u32,
    packed: Vec<u64>,
    lookup: Lookup,
}

#[inline]
fn hash(state: &[u64]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    state.iter().for_each(|&word| hasher.write_u64(word));
    hasher.finish()
}

impl States {
    pub fn new(layout: &Layout) -> Self {
        let bits: u32 = layout.fields().iter().map(|field| field.mask.count_ones()).sum();
        let lookup = match bits {
            ..=DIRECT_BITS => Lookup::Direct(vec![0; 1 << bits]),
            _ => Lookup::Hashed(HashTable::new()),
        };
        Self { words: layout.words(), count: 0, packed: Vec::new(), lookup }
    }

    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn get(&self, number: usize) -> &[u64] {
        &self.packed[number * self.words..][..self.words]
    }

    /// Makes room for more states, and says whether there was the memory.
    pub fn reserve(&mut self, more: usize) -> bool {
        let Self { words, packed, lookup, .. } = self;
        packed.try_reserve(more * *words).is_ok()
            && match lookup {
                Lookup::Direct(_) => true,
                Lookup::Hashed(table) => table
                    .try_reserve(more, |&at| hash(&packed[at as usize * *words..][..*words]))
                    .is_ok(),
            }
    }

    /// The number of a state, which is added if it is new.
    #[inline]
    pub fn number(&mut self, state: &[u64]) -> u32 {
        let Self { words, count, packed, lookup } = self;
        let stored = |at: u32| &packed[at as usize * *words..][..*words];
        let number = match lookup {
            Lookup::Direct(table) => {
                let slot = &mut table[state[0] as usize];
                if *slot == 0 {
                    *slot = *count + 1;
                }
                *slot - 1
            }
            Lookup::Hashed(table) => {
                let is_same = |&at: &u32| stored(at).iter().zip(state).all(|(a, b)| a == b);
                *table.entry(hash(state), is_same, |&at| hash(stored(at))).or_insert(*count).get()
            }
        };
        if number == *count {
            state.iter().for_each(|&word| packed.push(word));
            *count += 1;
        }
        number
    }

    /// The numbers of the states in ascending order of their values, and the states in that order.
    pub fn into_sorted(self) -> (Vec<u32>, Vec<u64>) {
        let Self { words, packed, lookup, count } = self;
        let stored = |at: u32| &packed[at as usize * words..][..words];
        let order: Vec<u32> = match lookup {
            Lookup::Direct(table) => table.iter().filter_map(|slot| slot.checked_sub(1)).collect(),
            Lookup::Hashed(table) => {
                drop(table);
                let mut keyed: Vec<_> = (0..count).map(|at| (stored(at)[0], at)).collect();
                keyed.par_sort_unstable_by(|a, b| {
                    a.0.cmp(&b.0).then_with(|| stored(a.1).cmp(stored(b.1)))
                });
                keyed.iter().map(|entry| entry.1).collect()
            }
        };
        let mut sorted = Vec::with_capacity(packed.len());
        sorted.extend(order.iter().flat_map(|&at| stored(at)));
        (order, sorted)
    }
}
