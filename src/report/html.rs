//! Markup that is safe by construction: whatever is not a literal of this crate is escaped.

use std::fmt::{self, Write};

/// A piece of HTML or SVG. It has no `Display`, so it cannot be escaped twice by mistake.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Html(String);

/// Like `format!`, but escapes each argument that is not [`Html`].
/// `concat!` keeps `{name}` from capturing a variable behind the escaping.
macro_rules! html {
    ($template:literal $(, $argument:expr)* $(,)?) => {
        $crate::report::html::Html::trusted(format!(
            concat!($template) $(, $crate::report::html::Content::markup(&$argument))*
        ))
    };
}
pub(super) use html;

/// What may stand in a template.
pub(super) trait Content {
    fn markup(&self) -> String;
}

impl Content for Html {
    fn markup(&self) -> String {
        self.0.clone()
    }
}

impl<T: fmt::Display> Content for T {
    fn markup(&self) -> String {
        let mut escaped = String::new();
        for c in self.to_string().chars() {
            match c {
                '&' => escaped += "&amp;",
                '<' => escaped += "&lt;",
                '>' => escaped += "&gt;",
                '"' => escaped += "&quot;",
                '\'' => escaped += "&#39;",
                '\n' | '\t' => escaped.push(c),
                // These would hide or reorder the text around them.
                _ if c.is_control()
                    || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') =>
                {
                    let _ = write!(escaped, "{}", c.escape_unicode());
                }
                _ => escaped.push(c),
            }
        }
        escaped
    }
}

impl Html {
    /// For [`html!`] and for the style sheet.
    pub fn trusted(markup: String) -> Self {
        Self(markup)
    }

    pub fn into_string(self) -> String {
        self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl std::ops::AddAssign for Html {
    fn add_assign(&mut self, more: Self) {
        self.0 += &more.0;
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(|piece| piece.0).collect())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_text_once_and_markup_never() {
        let inner = html!("<b title=\"{}\">{}</b>", "\"; rm '", "<script>&\u{202e}\0");
        let expected =
            "<p><b title=\"&quot;; rm &#39;\">&lt;script&gt;&amp;\\u{202e}\\u{0}</b></p>";
        assert_eq!(html!("<p>{}</p>", inner).into_string(), expected);
    }
}
