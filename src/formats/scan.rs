//! Line-by-line reading of a text, with errors that point at any part of it.

use crate::{Error, Result};

/// A file's text, or a section of it.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub name: &'a str,
    whole: &'a str,
    pub content: &'a str,
}

impl<'a> Text<'a> {
    pub fn new(name: &'a str, text: &'a str) -> Self {
        Self { name, whole: text, content: text }
    }

    /// The same file, narrowed to a part of it.
    pub fn section(self, content: &'a str) -> Self {
        Self { content, ..self }
    }

    /// The lines that are not blank, trimmed.
    pub fn lines(self) -> impl Iterator<Item = &'a str> + Clone {
        self.content.lines().map(str::trim).filter(|line| !line.is_empty())
    }

    /// Where `part`, which must be a slice of the text, starts in the file.
    pub fn offset_of(self, part: &str) -> usize {
        part.as_ptr().addr() - self.whole.as_ptr().addr()
    }

    pub fn locate(self, error: Error, part: &str) -> Error {
        error.at(self.name, self.whole, self.offset_of(part))
    }

    pub fn fault(self, part: &str, message: impl Into<String>) -> Error {
        self.locate(Error::new(message.into()), part)
    }

    pub fn fault_at_end(self, message: impl Into<String>) -> Error {
        let content = self.content.trim_end();
        self.fault(&content[content.len()..], message)
    }

    /// A count or an index.
    pub fn count(self, word: &str) -> Result<u64> {
        word.parse().map_err(|cause: std::num::ParseIntError| match cause.kind() {
            std::num::IntErrorKind::PosOverflow => {
                self.fault(word, format!("{} is beyond the limit for a count", excerpt(word)))
            }
            _ => self.fault(word, format!("expected a whole number, not {}", excerpt(word))),
        })
    }
}

/// What follows `word`, if the line starts with it in any letter case.
pub(super) fn keyword<'a>(line: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(word.len())?;
    let is_whole = !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_');
    (is_whole && start.eq_ignore_ascii_case(word)).then(|| rest.trim_start())
}

/// The start of a user's text, fit to stand in a message.
pub(super) fn excerpt(text: &str) -> String {
    let text = text.trim();
    let escaped =
        |c: char| if "\"'".contains(c) { c.to_string() } else { c.escape_debug().collect() };
    let shown: String = text.chars().take(40).map(escaped).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}
