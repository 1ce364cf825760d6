//! Planted answers, held against the definitions by code that shares nothing with the generators.

use std::collections::{BTreeMap, BTreeSet};

use markcert_certs::{BlockId, Chain, Rational, Relation, StateId};
use markcert_generators::{Planted, PlantedPair, Shape, Weights, planted, variants};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

const BISIMULATIONS: [Relation; 2] = [Relation::StrongBisim, Relation::WeakBisim];

fn shapes(most: usize) -> [Shape; 3] {
    let plain = Shape::new(1..=most);
    let rich = plain.clone().labels(1).actions(1).rewards(1).distributions(true);
    [plain.clone(), plain.labels(1).deadlocks(false), rich.weights(Weights::ALL)]
}

/// The local characterisation of both bisimulations, with everything kept.
fn is_bisimulation(chain: &Chain, blocks: &[BlockId], relation: Relation) -> bool {
    let block = |state: StateId| blocks[state.index()];
    let weak = relation == Relation::WeakBisim;
    let conditional = weak && chain.kind().is_discrete();
    let seen = |state: StateId| {
        let labels: Vec<_> = chain.labels().map(|(_, states)| states.contains(&state)).collect();
        let rewards = chain.rewards().iter().map(|r| (r.state.get(state), r.transition.get(state)));
        (labels, rewards.collect::<Vec<_>>())
    };
    let row = |state: StateId| {
        let (mut row, mut leaving) = (BTreeMap::<_, Rational>::new(), Rational::ONE);
        for step in chain.row(state) {
            if weak && block(step.target) == block(state) {
                leaving -= chain.weight(step.weight);
            } else {
                *row.entry((block(step.target), step.action)).or_default() +=
                    chain.weight(step.weight);
            }
        }
        if conditional {
            row.values_mut().for_each(|weight| *weight /= &leaving);
        }
        (!conditional || !leaving.is_zero()).then_some(row)
    };
    let mut can_leave: Vec<_> = (chain.states())
        .map(|state| chain.row(state).any(|step| block(step.target) != block(state)))
        .collect();
    for state in chain.states().flat_map(|_| chain.states()) {
        can_leave[state.index()] |= chain.row(state).any(|step| can_leave[step.target.index()]);
    }
    let pairs = chain.states().flat_map(|s| chain.states().map(move |t| (s, t)));
    pairs.filter(|&(s, t)| s < t && block(s) == block(t)).all(|(s, t)| {
        seen(s) == seen(t)
            && can_leave[s.index()] == can_leave[t.index()]
            && row(s).zip(row(t)).is_none_or(|(left, right)| left == right)
    })
}

fn all_partitions(count: usize) -> Vec<Vec<BlockId>> {
    (0..count).fold(vec![Vec::new()], |partitions, _| {
        let longer = partitions.into_iter().flat_map(|blocks: Vec<BlockId>| {
            let fresh = blocks.iter().map(|block| block.0 + 1).max().unwrap_or(0);
            (0..=fresh).map(move |block| [&blocks[..], &[BlockId(block)]].concat())
        });
        longer.collect()
    })
}

fn block_count(blocks: &[BlockId]) -> usize {
    blocks.iter().collect::<BTreeSet<_>>().len()
}

fn assert_holds(case: &Planted) {
    let union = case.chain.disjoint_union(&case.core).unwrap();
    let core_blocks = case.core.states().map(|state| BlockId(state.0));
    let blocks: Vec<_> = case.blocks.iter().copied().chain(core_blocks).collect();
    assert!(is_bisimulation(&union, &blocks, case.relation), "{case:?}");
    assert_eq!(block_count(&case.blocks), case.core.state_count());
    let lifted = case.chain.initial().iter().map(|(s, p)| (StateId(case.blocks[s.index()].0), p));
    assert_eq!(case.core.initial(), &lifted.collect());
}

#[test]
fn the_planted_partition_is_a_bisimulation_onto_the_core() {
    for (shape, relation) in shapes(16).iter().flat_map(|s| BISIMULATIONS.map(|r| (s, r))) {
        let cases: Vec<_> = (0..150).map(|seed| Planted::random(shape, relation, seed)).collect();
        cases.iter().for_each(assert_holds);
        let proper = |case: &&Planted| (2..case.blocks.len()).contains(&case.core.state_count());
        assert!(cases.iter().filter(proper).count() > 75);
    }
}

#[test]
fn no_partition_is_coarser_than_the_planted_one() {
    for (shape, relation) in shapes(6).iter().flat_map(|s| BISIMULATIONS.map(|r| (s, r))) {
        for seed in 0..60 {
            let case = Planted::random(shape, relation, seed);
            let coarsest = (all_partitions(case.chain.state_count()).into_iter())
                .filter(|blocks| is_bisimulation(&case.chain, blocks, relation))
                .min_by_key(|blocks| block_count(blocks));
            assert!(case.has_partition(&coarsest.unwrap()), "{case:?}");
        }
    }
}

#[test]
fn the_answer_still_holds_after_every_shrinking_step() {
    let mut runner = TestRunner::deterministic();
    for (shape, relation) in shapes(9).iter().flat_map(|s| BISIMULATIONS.map(|r| (s, r))) {
        for _ in 0..8 {
            let mut tree = planted(shape.clone(), relation).new_tree(&mut runner).unwrap();
            for step in 0..40 {
                if step % 8 == 0 {
                    tree.simplify()
                } else {
                    tree.complicate()
                };
                assert_holds(&tree.current());
            }
        }
    }
}

#[test]
fn a_pair_has_the_verdict_of_its_cores() {
    for (shape, relation) in shapes(8).iter().flat_map(|s| BISIMULATIONS.map(|r| (s, r))) {
        let mut related = 0;
        for seed in 0..80 {
            let pair = PlantedPair::random(shape, relation, seed);
            let PlantedPair { left, right, keep, .. } = pair.clone();
            assert_eq!(PlantedPair::solve(left, right, relation, keep), pair);
            related += usize::from(pair.related);
        }
        assert!((40..=72).contains(&related), "{related} of 80");
    }
}

#[test]
fn variants_are_bisimilar_to_their_origins() {
    for (shape, seed) in shapes(6).iter().flat_map(|shape| (0..50).map(move |seed| (shape, seed))) {
        let chain = markcert_generators::random_chain(shape, seed);
        for (variant, relation, states) in [
            (variants::shuffle(&chain, seed), Relation::StrongBisim, chain.state_count()),
            (variants::split(&chain, 11, seed), Relation::StrongBisim, 11),
            (variants::stutter(&chain, 11, seed), Relation::WeakBisim, 11),
        ] {
            assert_eq!(variant.chain.state_count(), states);
            let blocks: Vec<_> =
                chain.states().chain(variant.origins).map(|state| BlockId(state.0)).collect();
            let union = chain.disjoint_union(&variant.chain).unwrap();
            assert!(is_bisimulation(&union, &blocks, relation), "{union:?}");
        }
    }
}
