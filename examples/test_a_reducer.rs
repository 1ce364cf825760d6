//! Tests two lumping algorithms against markcert: a right one, and one that compares in doubles.
//!
//! Run it with `cargo run --example test_a_reducer`.

use std::collections::BTreeMap;
use std::io::Write;

use markcert::certs::{Chain, ChainBuilder, Rational, Relation, StateId};
use markcert::fuzz::ReducerTest;

/// Lumping by signatures. Two weights count as equal if `key` makes the same of them.
fn lump<Key: Ord>(chain: &Chain, key: impl Fn(&Rational) -> Key) -> Chain {
    let labels_of = |state| chain.labels().map(|(_, states)| states.contains(&state)).collect();
    let mut blocks = numbered::<Vec<bool>>(chain.states().map(labels_of));
    loop {
        let finer = numbered(chain.states().map(|state| {
            let weights = into_blocks(chain, state, &blocks).into_iter();
            (blocks[state.index()], weights.map(|(to, sum)| (to, key(&sum))).collect::<Vec<_>>())
        }));
        if finer == blocks {
            return quotient(chain, &blocks);
        }
        blocks = finer;
    }
}

/// Gives equal items equal numbers, in the order in which they first come.
fn numbered<T: Ord>(items: impl Iterator<Item = T>) -> Vec<StateId> {
    let mut numbers = BTreeMap::new();
    let number = |item| {
        let next = StateId(numbers.len() as u32);
        *numbers.entry(item).or_insert(next)
    };
    items.map(number).collect()
}

fn into_blocks(chain: &Chain, state: StateId, blocks: &[StateId]) -> BTreeMap<StateId, Rational> {
    let mut sums = BTreeMap::new();
    for step in chain.row(state) {
        *sums.entry(blocks[step.target.index()]).or_default() += chain.weight(step.weight);
    }
    sums
}

fn quotient(chain: &Chain, blocks: &[StateId]) -> Chain {
    let members: BTreeMap<StateId, StateId> = blocks.iter().copied().zip(chain.states()).collect();
    let mut builder = ChainBuilder::new(chain.kind());
    for (&block, &member) in &members {
        for (target, weight) in into_blocks(chain, member, blocks) {
            builder.add(block, target, &weight);
        }
    }
    for (name, states) in chain.labels() {
        builder.label(name, states.iter().map(|state| blocks[state.index()]));
    }
    let initial = chain.initial().iter();
    builder.initial(initial.map(|(state, mass)| (blocks[state.index()], mass)).collect());
    builder.finish(members.len()).expect("the rows are those of the members")
}

fn exact_lumping(chain: &Chain) -> Chain {
    lump(chain, Rational::clone)
}

fn lumping_to_nine_places(chain: &Chain) -> Chain {
    lump(chain, |weight| (weight.to_f64().value() * 1e9).round() as i128)
}

fn main() -> std::io::Result<()> {
    let test = ReducerTest::new(Relation::StrongBisim);
    test.run(exact_lumping).unwrap();
    let counterexample = test.run(lumping_to_nine_places).unwrap_err();
    write!(std::io::stdout(), "exact lumping passes\n\nto nine places: {counterexample}")
}

#[test]
fn my_lumping_is_right() {
    ReducerTest::new(Relation::StrongBisim).cases(500).run(exact_lumping).unwrap();
}

#[test]
fn rounding_is_caught_and_shrunk() {
    let found = ReducerTest::new(Relation::StrongBisim).run(lumping_to_nine_places).unwrap_err();
    assert_eq!(found.kind, markcert::fuzz::FindingKind::WrongQuotient);
    assert!(found.chain.state_count() <= 3, "{found}");
}
