//! The builder against the semantics spelled out, on random programs that need no parser.

use std::collections::{BTreeMap, BTreeSet};

use markcert_certs::Rational;
use proptest::prelude::*;

use super::build;
use crate::testing::config;

/// Module i owns the variable `vi`, with these values.
const VALUES: i64 = 3;
const MODULES: usize = 3;
const ACTIONS: [&str; 3] = ["", "a", "b"];

type State = [i64; MODULES];
type Row = BTreeMap<(State, &'static str), Rational>;

/// Weighs `factor * v[read] + 1`, and sets the module's variable to `v[read] + shift`, cyclically.
#[derive(Clone, Debug)]
struct Branch {
    read: usize,
    factor: i64,
    shift: i64,
}

#[derive(Clone, Debug)]
struct Command {
    action: &'static str,
    /// Each a variable, whether it must equal or differ, and a value.
    guard: Vec<(usize, bool, i64)>,
    branches: Vec<Branch>,
}

fn commands() -> impl Strategy<Value = Vec<Command>> {
    let branch = (0..MODULES, 0..3i64, 0..VALUES).prop_map(|(read, factor, shift)| Branch {
        read,
        factor,
        shift,
    });
    let guard = prop::collection::vec((0..MODULES, prop::bool::weighted(0.7), 0..VALUES), 0..3);
    let command = (prop::sample::select(&ACTIONS[..]), guard, prop::collection::vec(branch, 1..3));
    prop::collection::vec(
        command.prop_map(|(action, guard, branches)| Command { action, guard, branches }),
        0..7,
    )
}

/// `top` is the declared end of each range, which decides how states are packed and looked up.
fn text(modules: &[Vec<Command>], is_discrete: bool, top: i64) -> String {
    let mut text = if is_discrete { "dtmc\n" } else { "ctmc\n" }.to_owned();
    for (own, commands) in modules.iter().enumerate() {
        text += &format!("module m{own} v{own} : [-1..{top}] init 0;\n");
        for Command { action, guard, branches } in commands {
            let tests = guard
                .iter()
                .map(|(at, is, value)| format!(" & v{at}{}{value}", if *is { "=" } else { "!=" }));
            let weights: Vec<_> =
                branches.iter().map(|it| format!("({}*v{}+1)", it.factor, it.read)).collect();
            let total = if is_discrete { weights.join("+") } else { "1".into() };
            let updates =
                branches.iter().zip(&weights).map(|(Branch { read, shift, .. }, weight)| {
                    format!("{weight}/({total}) : (v{own}'=mod(v{read}+{shift},{VALUES}))")
                });
            let (guard, updates) =
                (tests.collect::<String>(), updates.collect::<Vec<_>>().join(" + "));
            text += &format!("[{action}] true{guard} -> {updates};\n");
        }
        text += "endmodule\n";
    }
    text
}

fn row(modules: &[Vec<Command>], is_discrete: bool, state: State) -> Row {
    let enabled = |own: usize, action: &'static str| {
        let holds =
            move |it: &&Command| it.guard.iter().all(|&(at, is, value)| (state[at] == value) == is);
        modules[own]
            .iter()
            .filter(move |it| it.action == action)
            .filter(holds)
            .map(move |it| (own, it))
    };
    let mut choices: Vec<_> =
        (0..MODULES).flat_map(|own| enabled(own, "")).map(|it| vec![it]).collect();
    for action in &ACTIONS[1..] {
        let mut joint = vec![Vec::new()];
        for own in (0..MODULES).filter(|&own| modules[own].iter().any(|it| it.action == *action)) {
            let extended =
                |so_far: Vec<_>| enabled(own, action).map(move |it| [&so_far[..], &[it]].concat());
            joint = joint.into_iter().flat_map(extended).collect();
        }
        choices.extend(joint.into_iter().filter(|choice| !choice.is_empty()));
    }
    let mut row = Row::new();
    for choice in &choices {
        let share = if is_discrete { choices.len() } else { 1 };
        let mut outcomes = vec![(state, Rational::ONE / Rational::from(share))];
        for &(own, command) in choice {
            let weight = |branch: &Branch| branch.factor * state[branch.read] + 1;
            let total = if is_discrete { command.branches.iter().map(weight).sum() } else { 1 };
            let mut next = Vec::new();
            for (mut target, so_far) in outcomes {
                for branch in &command.branches {
                    target[own] = (state[branch.read] + branch.shift) % VALUES;
                    next.push((
                        target,
                        &so_far * Rational::from(weight(branch)) / Rational::from(total),
                    ));
                }
            }
            outcomes = next;
        }
        for (target, weight) in outcomes {
            *row.entry((target, choice[0].1.action)).or_default() += weight;
        }
    }
    if row.is_empty() { [((state, ""), Rational::ONE)].into() } else { row }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn the_builder_agrees_with_the_definition(
        modules in prop::collection::vec(commands(), MODULES),
        is_discrete: bool,
        top in prop::sample::select(&[VALUES - 1, 1 << 15, 1 << 25, i64::MAX][..]),
    ) {
        let mut rows = BTreeMap::new();
        let mut pending = BTreeSet::from([[0; MODULES]]);
        while let Some(state) = pending.pop_first() {
            let row = rows.entry(state).or_insert(row(&modules, is_discrete, state)).clone();
            pending.extend(row.keys().map(|key| key.0).filter(|target| !rows.contains_key(target)));
        }
        let states: Vec<State> = rows.keys().copied().collect();
        let model = build(&text(&modules, is_discrete, top));
        let chain = &model.chain;
        prop_assert_eq!(chain.state_count(), states.len());
        for (state, ([a, b, c], expected)) in chain.states().zip(rows) {
            prop_assert_eq!(model.describe_state(state), format!("(v0={a}, v1={b}, v2={c})"));
            let found = chain.row(state).map(|step| {
                ((states[step.target.index()], chain.action_name(step.action)), chain.weight(step.weight).clone())
            });
            prop_assert_eq!(found.collect::<BTreeMap<_, _>>(), expected);
        }
    }
}
