//! What a command has to say, for people and for scripts.

use std::fmt::Display;

use serde::Serialize;

/// The exit code of a command that ran to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// Yes, or done.
    Yes = 0,
    /// Rejected, not related, a preserved value differs, or a finding.
    No = 1,
    /// A limit was met.
    Limit = 2,
    Undecided = 3,
}

impl Status {
    /// The status of a verdict that may be unknown, and the word for it.
    pub fn of_verdict(verdict: Option<bool>, [yes, no]: [&str; 2]) -> (Self, &str) {
        match verdict {
            Some(true) => (Self::Yes, yes),
            Some(false) => (Self::No, no),
            None => (Self::Undecided, "undecided"),
        }
    }
}

/// The result of a command. Only one of its two forms is printed.
pub(crate) struct Outcome {
    pub status: Status,
    pub text: String,
    pub json: String,
}

impl Outcome {
    /// `json` must serialize as an object.
    pub fn new(status: Status, text: impl Display, json: impl Serialize) -> Self {
        let json = serde_json::to_string(&json).expect("results have only string keys");
        Self { status, text: text.to_string(), json }
    }
}

/// Lines with their cells aligned in columns.
pub(crate) fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let mut widths = Vec::<usize>::new();
    for row in rows {
        widths.resize(widths.len().max(row.as_ref().len()), 0);
        // The last cell of a row may run on.
        for (width, cell) in
            widths.iter_mut().zip(row.as_ref().split_last().map_or(&[][..], |(_, rest)| rest))
        {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |row: &Row| {
        let cells: Vec<_> = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(cell, width)| {
                cell.clone() + &" ".repeat(width.saturating_sub(cell.chars().count()))
            })
            .collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
