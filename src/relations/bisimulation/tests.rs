//! The refinements against the definitions, and the verifier against forgeries of what they find.

mod forgery;
mod naive;

use std::sync::Arc;

use markcert_certs::{Chain, ChainBuilder, Keep, Kind, Rational, Relation, StateId};
use markcert_generators::{Shape, chains, planted, planted_pairs};
use proptest::prelude::*;

use super::*;
use crate::relations;
use crate::testing::{chain, config, number};

const BOTH: [Relation; 2] = [Relation::StrongBisim, Relation::WeakBisim];

fn shapes() -> impl Strategy<Value = Shape> {
    (0..3usize, 0..3usize, 0..2usize).prop_map(|(labels, actions, rewards)| {
        Shape::new(1..=14).labels(labels).actions(actions).rewards(rewards).distributions(true)
    })
}

/// Random and planted chains, with either relation.
fn cases() -> impl Strategy<Value = (Chain, Relation, Keep)> {
    let relations = || prop::sample::select(&BOTH[..]);
    let some_chain = (shapes(), relations()).prop_flat_map(|(shape, relation)| {
        prop_oneof![
            chains(shape.clone()),
            planted(shape, relation).prop_map(|case| case.chain),
            sparse_walks()
        ]
    });
    (some_chain, relations(), any::<bool>()).prop_map(|(chain, relation, actions)| {
        let keep = Keep { actions, ..Keep::everything([&chain]) };
        (chain, relation, keep)
    })
}

/// Long chains with few labelled states, where most steps stay inside a block for many rounds.
fn sparse_walks() -> impl Strategy<Value = Chain> {
    let step = (-3..=3i32, prop::sample::select(&["", "", "", "go"][..]));
    let state = (prop::collection::vec(step, 1..=2), 0..12u8);
    prop::collection::vec(state, 2..40).prop_map(|states| {
        let mut builder = ChainBuilder::new(Kind::Fps);
        builder.label("a", []);
        for (source, (steps, role)) in (0..).zip(&states) {
            let share = Rational::ONE / Rational::from(steps.len() + usize::from(*role == 1));
            for (jump, action) in steps {
                let target = (source + jump).rem_euclid(states.len() as i32);
                builder.add_named(StateId(source as u32), StateId(target as u32), &share, action);
            }
            builder.label("a", (*role == 0).then_some(StateId(source as u32)));
        }
        builder.finish(states.len()).unwrap()
    })
}

fn verified_reduction(chain: &Chain, relation: Relation, keep: &Keep) -> Reduction {
    let reduction = reduce(&Arc::new(chain.clone()), relation, keep).unwrap();
    markcert_certs::verify(&reduction.certificate, Default::default()).unwrap();
    reduction
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn refinement_matches_the_definition_and_is_verified((chain, relation, keep) in cases()) {
        let blocks = verified_reduction(&chain, relation, &keep).blocks.unwrap();
        prop_assert_eq!(blocks, naive::coarsest(&chain, relation, &keep));
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn a_chain_is_related_to_its_quotient((chain, relation, keep) in cases()) {
        let Quotient::Chain(quotient) = verified_reduction(&chain, relation, &keep).quotient else { unreachable!() };
        prop_assert_eq!(relations::compare(&Arc::new(chain), &quotient, relation, &keep).unwrap().related, Some(true));
    }

    #[test]
    fn planted_pairs_get_their_answer(
        pair in (shapes(), prop::sample::select(&BOTH[..])).prop_flat_map(|(shape, relation)| planted_pairs(shape, relation))
    ) {
        let found = relations::compare(&Arc::new(pair.left), &Arc::new(pair.right), pair.relation, &pair.keep).unwrap();
        prop_assert_eq!(found.related, Some(pair.related));
    }
}

#[test]
fn sums_are_exact_in_every_number_type() {
    // The third weight decides whether sums fit 64 bits, 128 bits or neither.
    for tiny in ["1e-3", "1e-25", "1e-60"] {
        let near = (number("0.3") + number(tiny)).to_string();
        let rates = [(0, 3, "0.1"), (0, 4, "0.2"), (1, 3, "0.3"), (2, 4, near.as_str())];
        for kind in [Kind::Ctmc, Kind::Fps] {
            let chain = chain(kind, 5, &[("goal", &[3, 4])], &rates);
            for relation in BOTH {
                let blocks = verified_reduction(&chain, relation, &Keep::everything([&chain]))
                    .blocks
                    .unwrap();
                assert_eq!(blocks, [0, 0, 1, 2, 2].map(BlockId), "{tiny} {kind} {relation}");
            }
        }
    }
}

#[test]
fn sums_do_not_wrap_around() {
    for half in [1u128 << 63, 1 << 127].map(|half| half.to_string()) {
        let chain = chain(Kind::Ctmc, 4, &[("goal", &[2, 3])], &[(0, 2, &half), (0, 3, &half)]);
        let blocks = verified_reduction(&chain, Relation::StrongBisim, &Keep::everything([&chain]))
            .blocks
            .unwrap();
        assert_eq!(blocks, [0, 1, 2, 2].map(BlockId));
    }
}

/// The verifier reads each split's span, so their total length counts its work.
#[test]
fn evidence_for_a_long_walk_is_near_linear() {
    use markcert_certs::bisimulation::Splits;
    const STATES: u32 = 5000;
    let steps: Vec<_> = (1..STATES - 1)
        .flat_map(|state| [(state, state - 1, "1/2"), (state, state + 1, "1/2")])
        .collect();
    for kind in [Kind::Ctmc, Kind::Dtmc] {
        let chain = chain(kind, STATES as usize, &[("goal", &[STATES - 1])], &steps);
        for relation in BOTH {
            let reduction = verified_reduction(&chain, relation, &Keep::everything([&chain]));
            assert_eq!(block_count(&reduction.blocks.unwrap()), STATES as usize);
            let Statement::Bisimulation(_, evidence) = reduction.certificate.statement else {
                unreachable!()
            };
            let work: u32 = match evidence.splits {
                Splits::Splitters(spans) => spans.iter().map(|span| span.1 - span.0).sum(),
                Splits::Exits { steps, .. } => steps
                    .iter()
                    .map(|step| {
                        let read =
                            (step.sources.1 - step.sources.0).min(step.targets.1 - step.targets.0);
                        read + step.cuts.iter().map(|cut| cut.routes.len() as u32).sum::<u32>()
                    })
                    .sum(),
                _ => unreachable!(),
            };
            assert!(work <= 4 * STATES, "{kind} {relation}: {work}");
        }
    }
}
