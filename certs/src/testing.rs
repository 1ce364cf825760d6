//! Short ways to write chains in tests.

use crate::{Chain, ChainBuilder, Kind, Rational, StateId, parse_rational};

pub fn number(text: &str) -> Rational {
    parse_rational(text).unwrap()
}

/// A chain that starts in state 0. A weight may be followed by an action, as in `"1/2 go"`.
pub fn chain(
    kind: Kind,
    states: usize,
    labels: &[(&str, &[u32])],
    transitions: &[(u32, u32, &str)],
) -> Chain {
    let mut builder = ChainBuilder::new(kind);
    for &(source, target, text) in transitions {
        let (weight, action) = text.split_once(' ').unwrap_or((text, ""));
        builder.add_named(StateId(source), StateId(target), &number(weight), action);
    }
    for (name, states) in labels {
        builder.label(name, states.iter().copied().map(StateId));
    }
    builder.finish(states).unwrap()
}
