//! Draws a chain for Graphviz, with all that it holds.

use std::io::{self, Write};

use markcert_certs::{Chain, Kind, Rational};

use super::numbers::exact_text;

pub(super) fn write(chain: &Chain, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "digraph {} {{\n  rankdir=LR;\n  node [shape=box, style=rounded];",
        chain.kind()
    )?;
    let mut captions: Vec<_> = chain.states().map(|state| state.to_string()).collect();
    for (name, states) in chain.labels() {
        states.iter().for_each(|state| captions[state.index()] += &format!("\\n{}", escaped(name)));
    }
    for reward in chain.rewards() {
        let name = if reward.name.is_empty() { "reward".to_owned() } else { escaped(&reward.name) };
        for (values, unit) in [(&reward.state, ""), (&reward.transition, " a step")] {
            for (state, value) in values.iter() {
                captions[state.index()] += &format!("\\n{name}: {}{unit}", exact_text(value));
            }
        }
    }
    for (state, caption) in captions.iter().enumerate() {
        writeln!(out, "  {state} [label=\"{caption}\"];")?;
    }
    for (state, mass) in chain.initial().iter() {
        let mass = if mass.is_one() { String::new() } else { exact_text(mass) };
        writeln!(
            out,
            "  start{state} [shape=point];\n  start{state} -> {state} [label=\"{mass}\"];"
        )?;
    }
    let weights: Vec<_> = chain.weights().iter().map(exact_text).collect();
    let actions: Vec<_> = chain.action_names().iter().map(|name| escaped(name)).collect();
    for state in chain.states() {
        for step in chain.row(state) {
            let (action, weight) = (&actions[step.action.index()], &weights[step.weight.index()]);
            let separator = if action.is_empty() { "" } else { ", " };
            writeln!(out, "  {state} -> {} [label=\"{action}{separator}{weight}\"];", step.target)?;
        }
        if chain.kind() == Kind::Fps && !chain.row_sum(state).is_one() {
            let lack = exact_text(&(Rational::ONE - chain.row_sum(state)));
            writeln!(out, "  bottom{state} [label=\"⊥\", shape=plain];")?;
            writeln!(out, "  {state} -> bottom{state} [label=\"{lack}\", style=dashed];")?;
        }
    }
    writeln!(out, "}}")
}

/// Graphviz reads both backslashes and HTML entities inside a quoted label.
fn escaped(name: &str) -> String {
    let mut text = String::new();
    for c in name.chars() {
        match c {
            '"' | '\\' => text.extend(['\\', c]),
            '&' => text += "&amp;",
            '<' => text += "&lt;",
            _ if c.is_control() => text += &format!("\\{}", c.escape_debug()),
            _ => text.push(c),
        }
    }
    text
}
