//! Reads the strings of stored types.
//!
//! For a `String`, bincode allocates the declared length before it looks at the file. These are
//! borrowed from the file first, so a false length costs no memory.

use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use crate::Exact;

#[derive(Default)]
pub(crate) struct Text(pub String);

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Self::default())
    }
}

impl Visitor<'_> for Text {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        Ok(Self(text.to_owned()))
    }
}

pub(crate) fn one<'de, D: Deserializer<'de>>(from: D) -> Result<String, D::Error> {
    Ok(Text::deserialize(from)?.0)
}

pub(crate) fn list<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<String>, D::Error> {
    Ok(Vec::<Text>::deserialize(from)?.into_iter().map(|text| text.0).collect())
}

pub(crate) fn pairs<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<Vec<(String, T)>, D::Error> {
    Ok(Vec::deserialize(from)?.into_iter().map(|(Text(name), value)| (name, value)).collect())
}

pub(crate) fn triples<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Vec<(String, Exact, Exact)>, D::Error> {
    Ok(Vec::deserialize(from)?.into_iter().map(|(Text(name), a, b)| (name, a, b)).collect())
}

pub(crate) fn numbered<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<(u32, String)>, D::Error> {
    Ok(Option::deserialize(from)?.map(|(number, Text(name))| (number, name)))
}
