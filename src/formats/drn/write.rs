//! Writes DRN as Storm does, with comments for what it cannot hold.

use std::io::{self, Write};

use foldhash::HashMap;
use markcert_certs::{Chain, Kind, Reward, StateId, StateVector, WeightId};

use super::{ACTIONS_COMMENT, NO_ACTION};
use crate::formats::Numbers;
use crate::formats::draft::INIT;
use crate::formats::export::{Export, NameRules, is_identifier};
use crate::formats::numbers::{Spelling, exact_text};
use crate::formats::printed::{DOUBLE_DIGITS, decimal_text};
use crate::formats::rows::MAX_REMEMBERED_ROWS;

const NAMES: NameRules = NameRules {
    label: |name| !name.is_empty() && !name.contains(|c: char| c == '"' || c.is_control()),
    action: |name| is_word(name) && !NO_ACTION.contains(&name),
    reward: is_word,
};

fn is_word(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
}

pub(in crate::formats) fn write(
    chain: &Chain,
    numbers: Numbers,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let mut export = Export::new(chain, &NAMES).map_err(io::Error::other)?;
    let unused = export.labelled().filter(|(_, states)| states.is_empty());
    export.note.unused_labels = unused.map(|(name, _)| name.to_owned()).collect();
    // Storm loses its own empty `deadlock` label in the same way, and nobody misses it.
    if let Some(name) = export.note.unused_labels.iter().find(|name| *name != "deadlock") {
        export.warnings.push(format!(
            "DRN does not declare labels, so Storm will not know one that holds nowhere: {name:?}"
        ));
    }
    let spelling = export.spell(numbers, numbers == Numbers::Fractions);
    let mut writer = Writer {
        export: &export,
        spelling,
        numbers,
        exits: HashMap::default(),
        has_mixed_row: false,
        out: io::BufWriter::with_capacity(1 << 16, out),
    };
    writer.write()?;
    let has_mixed_row = writer.has_mixed_row;
    drop(writer);
    if has_mixed_row {
        let warning = "DRN has one action for a whole row, so other tools see none where a row \
                       has several; comments in the file keep them";
        export.warnings.push(warning.to_owned());
    }
    Ok(export.warnings)
}

struct Writer<'a> {
    export: &'a Export<'a>,
    spelling: Spelling,
    numbers: Numbers,
    exits: HashMap<Vec<WeightId>, String>,
    has_mixed_row: bool,
    out: io::BufWriter<&'a mut dyn Write>,
}

impl Writer<'_> {
    fn write(&mut self) -> io::Result<()> {
        self.header()?;
        let quoted =
            |name: &String| if is_identifier(name) { name.clone() } else { format!("\"{name}\"") };
        let names: Vec<_> =
            std::iter::once(INIT.to_owned()).chain(self.export.labels.iter().map(quoted)).collect();
        let mut labels = self.export.labels_by_state().into_iter().peekable();
        for state in self.export.chain.states() {
            write!(self.out, "state {state}")?;
            if self.export.chain.kind() == Kind::Ctmc {
                self.exit_rate(state)?;
            }
            self.rewards(state, |reward| &reward.state)?;
            while let Some((_, label)) = labels.next_if(|pair| pair.0 == state) {
                write!(self.out, " {}", names[label as usize])?;
            }
            self.row(state)?;
        }
        self.out.flush()
    }

    fn header(&mut self) -> io::Result<()> {
        let Export { chain, note, rewards, .. } = self.export;
        writeln!(self.out, "// Exported by markcert")?;
        if let Some(note) = note.to_line() {
            writeln!(self.out, "// {note}")?;
        }
        let kind = chain.kind().to_string().to_uppercase();
        let values = if self.numbers == Numbers::Fractions { "rational" } else { "double" };
        let (rewards, states) = (rewards.join(" "), chain.state_count());
        writeln!(self.out, "@type: {kind}\n@value_type: {values}\n@parameters\n")?;
        writeln!(self.out, "@reward_models\n{rewards}")?;
        writeln!(self.out, "@nr_states\n{states}\n@nr_choices\n{states}\n@model")
    }

    fn exit_rate(&mut self, state: StateId) -> io::Result<()> {
        let chain = &self.export.chain;
        if self.exits.len() == MAX_REMEMBERED_ROWS {
            self.exits.clear();
        }
        let row = chain.row(state).map(|step| step.weight).collect();
        let text = self.exits.entry(row).or_insert_with(|| match self.numbers {
            Numbers::Fractions => exact_text(&chain.row_sum(state)),
            Numbers::Decimals => decimal_text(&chain.row_sum(state), DOUBLE_DIGITS),
        });
        write!(self.out, " !{text}")
    }

    fn rewards(&mut self, state: StateId, part: fn(&Reward) -> &StateVector) -> io::Result<()> {
        let rewards = self.export.chain.rewards();
        for (place, reward) in rewards.iter().enumerate() {
            let before = if place == 0 { " [" } else { ", " };
            write!(self.out, "{before}{}", self.spelling.reward(part(reward).get(state)))?;
        }
        if rewards.is_empty() { Ok(()) } else { write!(self.out, "]") }
    }

    fn row(&mut self, state: StateId) -> io::Result<()> {
        let export = self.export;
        let mut actions =
            export.chain.row(state).map(|step| match &*export.actions[step.action.index()] {
                "" => NO_ACTION[0],
                name => name,
            });
        let mut name = actions.clone().next().unwrap_or(NO_ACTION[0]);
        if actions.clone().any(|other| other != name) {
            write!(self.out, "\n{ACTIONS_COMMENT}")?;
            actions.try_for_each(|action| write!(self.out, " {action}"))?;
            (name, self.has_mixed_row) = (NO_ACTION[0], true);
        }
        write!(self.out, "\n\taction {name}")?;
        self.rewards(state, |reward| &reward.transition)?;
        writeln!(self.out)?;
        for step in export.chain.row(state) {
            writeln!(
                self.out,
                "\t\t{} : {}",
                step.target,
                self.spelling.weights[step.weight.index()]
            )?;
        }
        Ok(())
    }
}
