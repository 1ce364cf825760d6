//! Remembers results by the few variables that they depend on.
//!
//! Exact arithmetic is slow, but a rate or a label seldom reads more than two or three variables.

use foldhash::HashMap;

use super::layout::Field;
use super::place::Outcome;

/// A memo that has grown this far is not paying for itself, and starts again.
const MAX_ENTRIES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Memo<T> {
    /// `None` if their bits do not fit one key.
    fields: Option<Vec<Field>>,
    known: HashMap<u64, T>,
}

impl<T: Clone> Memo<T> {
    /// For a function of these fields alone.
    pub fn new(fields: Vec<Field>) -> Self {
        let bits: u32 = fields.iter().map(|field| field.mask.count_ones()).sum();
        Self { fields: (bits < u64::BITS).then_some(fields), known: HashMap::default() }
    }

    #[inline]
    pub fn get(&mut self, state: &[u64], compute: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        let Some(fields) = &self.fields else { return compute() };
        let key = fields.iter().fold(0, |key, field| key * (field.mask + 1) + field.bits(state));
        if let Some(value) = self.known.get(&key) {
            return Ok(value.clone());
        }
        let value = compute()?;
        if self.known.len() == MAX_ENTRIES {
            self.known.clear();
        }
        self.known.insert(key, value.clone());
        Ok(value)
    }
}
