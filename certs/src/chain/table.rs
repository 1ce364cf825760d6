//! Stores each distinct value once. Real models have millions of weights but few distinct ones.

use std::hash::Hash;

use foldhash::HashMap;

/// Numbers distinct values in the order in which they first occur.
#[derive(Clone, Debug)]
pub(crate) struct Table<T> {
    values: Vec<T>,
    places: HashMap<T, u32>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { values: Vec::new(), places: HashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    pub fn place(&mut self, value: &T) -> u32 {
        if let Some(&place) = self.places.get(value) {
            return place;
        }
        let place = self.values.len() as u32;
        self.values.push(value.clone());
        self.places.insert(value.clone(), place);
        place
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}
