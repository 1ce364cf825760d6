//! Everything in a DRN file up to `@model`.

use foldhash::HashMap;
use markcert_certs::Kind;

use crate::formats::ReadOptions;
use crate::formats::detect::parse_kind;
use crate::formats::draft::check_state_count;
use crate::formats::note::Note;
use crate::formats::scan::{Text, excerpt};
use crate::{Error, Result};

pub(super) struct Header {
    pub kind: Kind,
    pub declared_exact: bool,
    pub states: usize,
    /// `$0` and the text that it stands for.
    pub placeholders: HashMap<String, String>,
    /// The names of the rewards as written. An unnamed one shows only as one blank too many.
    reward_line: String,
    pub note: Note,
    /// Whether Storm or PRISM wrote the file.
    pub is_foreign: bool,
    pub body_start: usize,
}

/// A key with the rest of its line and the lines after it, as far as they are not blank.
struct Entry<'a> {
    key: &'a str,
    values: Vec<&'a str>,
}

impl Header {
    pub fn parse(text: Text, options: &ReadOptions) -> Result<Self> {
        let mut header = Self {
            kind: Kind::Dtmc,
            declared_exact: false,
            states: 0,
            placeholders: HashMap::default(),
            reward_line: String::new(),
            note: Note::default(),
            is_foreign: false,
            body_start: 0,
        };
        let entries = header.entries(text)?;
        let find = |key: &str| entries.iter().find(|entry| entry.key.eq_ignore_ascii_case(key));
        let value = |key: &str| match find(key) {
            Some(Entry { values, .. }) if values.len() == 1 => Ok(values[0].trim()),
            Some(entry) => Err(text.fault(entry.key, format!("`{key}` needs one value"))),
            None => Err(Error::new(format!("the header has no `{key}`")).in_file(text.name)),
        };
        let kind = value("@type")?;
        header.kind = parse_kind(kind).map_err(|error| text.locate(error, kind))?;
        if let Some(parameters) = find("@parameters").and_then(|entry| entry.values.first()) {
            let message = format!("the model is parametric, in {}", excerpt(parameters));
            let error = text.fault(parameters, message);
            return Err(error.help("give the parameters values before exporting it"));
        }
        if find("@value_type").is_some() {
            let name = value("@value_type")?;
            header.declared_exact =
                is_exact_type(name).map_err(|error| text.locate(error, name))? && !options.rounded;
        }
        let count = value("@nr_states")?;
        let states = check_state_count(text.count(count)?, options);
        header.states = states.map_err(|error| text.locate(error, count))?;
        if find("@nr_choices").is_some() {
            text.count(value("@nr_choices")?)?;
        }
        for line in find("@placeholders").iter().flat_map(|entry| &entry.values) {
            let expected = || text.fault(line, "expected a placeholder such as `$0 : 1/3`");
            let (name, number) = line.split_once(':').ok_or_else(expected)?;
            header.placeholders.insert(name.trim().to_owned(), number.trim().to_owned());
        }
        header.reward_line = find("@reward_models").map(|e| e.values.join(" ")).unwrap_or_default();
        Ok(header)
    }

    /// Reads up to `@model`, and takes in the comments on the way.
    fn entries<'a>(&mut self, text: Text<'a>) -> Result<Vec<Entry<'a>>> {
        const KEYS: [&str; 7] = [
            "@type",
            "@value_type",
            "@parameters",
            "@placeholders",
            "@reward_models",
            "@nr_states",
            "@nr_choices",
        ];
        let mut entries: Vec<Entry> = Vec::new();
        for whole_line in text.content.lines().filter(|line| !line.trim().is_empty()) {
            let line = whole_line.trim();
            if let Some(comment) = line.strip_prefix("//") {
                let note = Note::from_comment(comment).map_err(|error| text.locate(error, line))?;
                self.note = note.unwrap_or_else(|| std::mem::take(&mut self.note));
                self.is_foreign |= [" Exported by storm", " Exported by prism"].contains(&comment);
            } else if line.eq_ignore_ascii_case("@model") {
                self.body_start = text.offset_of(line) + line.len();
                return Ok(entries);
            } else if line.starts_with('@') {
                let end = line.find(|c: char| c == ':' || c.is_whitespace()).unwrap_or(line.len());
                let (key, rest) = line.split_at(end);
                if !KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                    let error = text.fault(key, format!("{} is not a key of DRN", excerpt(key)));
                    return Err(error.help(format!("the keys are {} and @model", KEYS.join(", "))));
                }
                if entries.iter().any(|entry| entry.key.eq_ignore_ascii_case(key)) {
                    return Err(text.fault(key, format!("`{key}` is given twice")));
                }
                let rest = rest.trim_start().trim_start_matches(':').trim_start();
                entries.push(Entry {
                    key,
                    values: Vec::from_iter((!rest.is_empty()).then_some(rest)),
                });
            } else if let Some(entry) = entries.last_mut() {
                entry.values.push(whole_line);
            }
        }
        Err(text.fault_at_end("the file is cut short or is not DRN: it has no `@model` line"))
    }

    pub fn named_rewards(&self) -> usize {
        self.reward_line.split_whitespace().count()
    }

    /// The names, for lists of rewards that have this length.
    pub fn reward_names(&self, width: Option<usize>) -> Vec<String> {
        let mut names: Vec<_> = self.reward_line.split_whitespace().map(str::to_owned).collect();
        if width.is_some_and(|width| width > names.len()) {
            let gap = self.reward_line.split(' ').position(str::is_empty);
            names.insert(gap.unwrap_or(names.len()).min(names.len()), String::new());
        }
        names
    }
}

/// Storm lumps exactly only as `parametric`, so such a file without parameters is welcome.
fn is_exact_type(name: &str) -> Result<bool> {
    match name.to_ascii_lowercase().as_str() {
        "double" => Ok(false),
        "rational" | "exact" | "parametric" => Ok(true),
        "double-interval" | "rational-interval" | "interval" => {
            Err(Error::new("the model has intervals for weights, so it is not one chain"))
        }
        _ => Err(Error::new(format!("expected double or rational, not {}", excerpt(name)))),
    }
}
