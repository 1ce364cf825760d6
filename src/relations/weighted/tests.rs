use std::collections::BTreeMap;

use markcert_certs::Kind;
use markcert_generators::weighted::{pair, planted};
use markcert_generators::{Shape, Sketch, Weights, chains};
use proptest::prelude::*;

use super::*;
use crate::relations::{self, bisimulation};
use crate::testing::{chain, config};

fn rich(states: std::ops::RangeInclusive<usize>) -> Shape {
    Shape::new(states).labels(1).actions(1).rewards(1).distributions(true)
}

/// The definition, word for word.
fn is_lumping(sketch: &Sketch, blocks: &[usize], actions: bool) -> bool {
    let look = |state: usize| {
        let state = &sketch.states[state];
        (&state.labels, &state.rewards, state.row_sum())
    };
    let states = || 0..blocks.len();
    let name = |action: &str| if actions { action.to_owned() } else { String::new() };
    let mut entries = BTreeMap::<_, Vec<_>>::new();
    for (source, state) in sketch.states.iter().enumerate() {
        if !state.initial.is_zero() {
            entries.entry((blocks[source], None)).or_default().push((source, &state.initial));
        }
        for edge in &state.edges {
            let key = (blocks[edge.target], Some((source, name(&edge.action))));
            entries.entry(key).or_default().push((edge.target, &edge.weight));
        }
    }
    let mut first_rates = BTreeMap::new();
    states().all(|s| states().all(|t| blocks[s] != blocks[t] || look(s) == look(t)))
        && entries.into_iter().all(|((block, _), entry)| {
            let total = entry.iter().fold(Rational::ZERO, |sum, (_, mass)| sum + *mass);
            let mut rates = BTreeMap::<_, Rational>::new();
            for (state, mass) in entry {
                for edge in &sketch.states[state].edges {
                    let key = (name(&edge.action), blocks[edge.target]);
                    *rates.entry(key).or_default() += mass / &total * &edge.weight;
                }
            }
            *first_rates.entry(block).or_insert_with(|| rates.clone()) == rates
        })
}

fn all_partitions(states: usize) -> Vec<Vec<usize>> {
    (0..states).fold(vec![Vec::new()], |shorter, _| {
        let longer = shorter.iter().flat_map(|blocks: &Vec<usize>| {
            let fresh = blocks.iter().max().map_or(0, |last| last + 1);
            (0..=fresh).map(move |block| [blocks.clone(), vec![block]].concat())
        });
        longer.collect()
    })
}

fn reduced(chain: &Chain, keep: &Keep) -> (usize, Reduction) {
    let reduction = relations::reduce(&Arc::new(chain.clone()), Relation::Weighted, keep).unwrap();
    (observed::block_count(reduction.blocks.as_ref().unwrap()), reduction)
}

fn is_accepted(chain: &Chain, keep: &Keep, blocks: impl IntoIterator<Item = usize>) -> bool {
    let blocks = Some(blocks.into_iter().map(|block| BlockId(block as u32)).collect());
    let given = Given { blocks, ..Given::default() };
    check_given(&[Arc::new(chain.clone())], Relation::Weighted, keep, &given)
        .unwrap()
        .valid
        .unwrap()
}

fn small_chains() -> impl Strategy<Value = Chain> {
    let plain = Shape::new(1..=6).labels(1).weights(&[Weights::Small]).distributions(true);
    prop_oneof![chains(plain), any::<u64>().prop_map(|seed| planted(&rich(3..=6), seed).chain)]
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn search_and_verifier_agree_with_the_definition_on_all_partitions(chain in small_chains(), actions: bool) {
        let (sketch, keep) = (Sketch::from(&chain), Keep { actions, ..Keep::everything([&chain]) });
        let mut smallest = chain.state_count();
        for blocks in all_partitions(chain.state_count()) {
            let holds = is_lumping(&sketch, &blocks, actions);
            prop_assert_eq!(is_accepted(&chain, &keep, blocks.iter().copied()), holds, "{:?}", blocks);
            if holds {
                smallest = smallest.min(blocks.iter().max().unwrap() + 1);
            }
        }
        let (count, reduction) = reduced(&chain, &keep);
        prop_assert_eq!((count, reduction.remarks), (smallest, vec![SMALLEST.to_owned()]));
    }

    #[test]
    fn a_planted_lumping_holds_is_no_bisimulation_and_is_met(seed: u64) {
        let case = planted(&rich(4..=12).weights(Weights::ALL), seed);
        prop_assert!(is_accepted(&case.chain, &case.keep, case.blocks.iter().map(|block| block.index())));
        let given = Given { blocks: Some(case.blocks), ..Given::default() };
        let chains = [Arc::new(case.chain)];
        let strong = relations::check_given(&chains, Relation::StrongBisim, &case.keep, &given).unwrap();
        prop_assert_eq!(strong.valid, Some(false));
        prop_assert!(reduced(&chains[0], &case.keep).0 <= case.core.state_count());
    }

    #[test]
    fn the_heuristic_is_never_worse_than_bisimulation(chain in chains(rich(33..=60)), seed: u64) {
        let lumpable = markcert_generators::variants::split(&chain, 90, seed).chain;
        for chain in [lumpable, planted(&rich(33..=90), seed).chain] {
            let keep = Keep { actions: seed.is_multiple_of(2), ..Keep::everything([&chain]) };
            let (count, reduction) = reduced(&chain, &keep);
            prop_assert!(count <= observed::block_count(&bisimulation::strong_blocks(&chain, &keep)));
            prop_assert_eq!(reduction.remarks, [HEURISTIC]);
        }
    }

    #[test]
    fn pairs_get_their_verdict(seed: u64) {
        let case = pair(&rich(3..=9), seed);
        let comparison = relations::compare(&case.left.into(), &case.right.into(), Relation::Weighted, &case.keep);
        prop_assert_eq!(comparison.unwrap().related, Some(case.related));
    }

    #[test]
    fn a_chain_is_related_to_its_quotient(seed: u64) {
        let case = planted(&rich(3..=60), seed);
        let Quotient::Chain(quotient) = reduced(&case.chain, &case.keep).1.quotient else { panic!() };
        let comparison = relations::compare(&quotient, &case.chain.into(), Relation::Weighted, &case.keep);
        prop_assert_eq!(comparison.unwrap().related, Some(true));
    }
}

#[test]
fn the_heuristic_finds_most_planted_lumpings() {
    let cases = (0..30).map(|seed| planted(&Shape::new(200..=200), seed));
    let found =
        cases.filter(|case| reduced(&case.chain, &case.keep).0 <= case.core.state_count()).count();
    assert!(found >= 27, "{found} of 30");
}

#[test]
fn equivalent_chains_that_no_lumping_relates_are_left_undecided() {
    // The first chooses between b and c two steps earlier than the second.
    let early = [(0, 1, "1/2"), (0, 2, "1/2"), (1, 3, "1"), (2, 4, "1"), (3, 5, "1"), (4, 6, "1")];
    let early = chain(Kind::Dtmc, 7, &[("b", &[5]), ("c", &[6])], &early);
    let late = [(0, 1, "1"), (1, 2, "1"), (2, 3, "1/2"), (2, 4, "1/2")];
    let late = chain(Kind::Dtmc, 5, &[("b", &[3]), ("c", &[4])], &late);
    let keep = Keep::everything([&early]);
    let [early, late] = [early, late].map(Arc::new);
    assert_eq!(
        relations::compare(&early, &late, Relation::Linear, &keep).unwrap().related,
        Some(true)
    );
    let comparison = relations::compare(&early, &late, Relation::Weighted, &keep).unwrap();
    assert_eq!((comparison.related, comparison.certificate), (None, None));
    assert!(comparison.reason.contains("an exhaustive search found no"));
}
