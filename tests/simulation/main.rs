//! Strong and weak simulation, through the library and the command.

mod command;
#[path = "../common/mod.rs"]
mod common;
mod naive;
mod papers;

use std::sync::Arc;

use markcert::certs::{
    Certificate, Chain, Encoding, Ground, Keep, Relation, Route, StateId, verify,
};
use markcert::generators::{Shape, Weights, chains, simulation};
use markcert::relations::{States, compare, relate};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

const PREORDERS: [Relation; 2] = [Relation::StrongSim, Relation::WeakSim];

fn config(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The greatest simulation, after its certificate has passed both routes.
fn greatest(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
) -> (Vec<(StateId, StateId)>, Certificate) {
    let found = relate(&Arc::new(chain.clone()), relation, keep).unwrap();
    assert_eq!(verify(&found.certificate, Route::Lp).err(), None);
    let States::Pairs(pairs) = found.states else { panic!("a preorder has pairs") };
    (pairs, found.certificate)
}

fn rich_shapes() -> impl Strategy<Value = Shape> {
    let plain = Shape::new(2..=6).labels(1).distributions(true);
    prop::sample::select(vec![
        plain.clone().weights(&[Weights::Small]),
        plain.clone().labels(2).weights(Weights::ALL),
        plain.actions(1).rewards(1),
    ])
}

fn planted_pairs() -> impl Strategy<Value = markcert::generators::PlantedPair> {
    (rich_shapes(), prop::sample::select(&PREORDERS[..]))
        .prop_flat_map(|(shape, relation)| simulation::pairs(shape, relation))
}

/// Random chains, and chains whose two halves are close to each other.
fn subjects() -> impl Strategy<Value = Chain> {
    prop_oneof![
        rich_shapes().prop_flat_map(|shape| chains(shape.states(2..=9))),
        planted_pairs().prop_map(|pair| pair.left.disjoint_union(&pair.right).unwrap()),
    ]
}

fn as_json(certificate: &Certificate) -> Value {
    let mut bytes = Vec::new();
    certificate.encode(Encoding::Json, &mut bytes).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

#[track_caller]
fn assert_rejected(forged: &Value, route: Route) {
    let certificate = Certificate::decode(forged.to_string().as_bytes()).unwrap();
    assert_eq!(
        verify(&certificate, route).map_err(|rejection| rejection.ground()),
        Err(Ground::BrokenRule),
        "{forged}"
    );
}

/// The JSON pointers of all fractions below `pointer`.
fn fractions(value: &Value, pointer: String) -> Vec<String> {
    match value {
        Value::String(text) if markcert::certs::parse_rational(text).is_ok() => vec![pointer],
        Value::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(at, item)| fractions(item, format!("{pointer}/{at}")))
            .collect(),
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, item)| fractions(item, format!("{pointer}/{key}")))
            .collect(),
        _ => Vec::new(),
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn the_search_matches_the_naive_fixed_point(chain in subjects(), actions: bool) {
        let keep = Keep { actions, ..Keep::everything([&chain]) };
        for relation in PREORDERS {
            prop_assert_eq!(greatest(&chain, relation, &keep).0, naive::greatest(&chain, relation, &keep));
        }
    }

    #[test]
    fn compare_finds_the_planted_verdict(pair in planted_pairs()) {
        let found = compare(&Arc::new(pair.left), &Arc::new(pair.right), pair.relation, &pair.keep).unwrap();
        prop_assert_eq!(found.related, Some(pair.related));
        prop_assert_eq!(verify(&found.certificate.unwrap(), Route::Lp).err(), None);
    }

    #[test]
    fn compare_agrees_with_the_whole_relation(chain in subjects(), picks: [prop::sample::Index; 2]) {
        let keep = Keep::everything([&chain]);
        let [left, right] = picks.map(|pick| StateId(pick.index(chain.state_count()) as u32));
        let [first, second] = [left, right].map(|state| {
            let mut started = chain.clone();
            started.set_initial(markcert::certs::StateVector::point(state)).unwrap();
            Arc::new(started)
        });
        for relation in PREORDERS {
            let expected = greatest(&chain, relation, &keep).0.contains(&(left, right));
            prop_assert_eq!(compare(&first, &second, relation, &keep).unwrap().related, Some(expected));
        }
    }

    #[test]
    fn a_forged_pair_weight_or_removal_is_rejected(
        chain in subjects(),
        relation in prop::sample::select(&PREORDERS[..]),
        picks: [prop::sample::Index; 2],
    ) {
        let (mut pairs, certificate) = greatest(&chain, relation, &Keep::everything([&chain]));
        let honest = as_json(&certificate);
        let [left, right] = picks.map(|pick| StateId(pick.index(chain.state_count()) as u32));
        match pairs.binary_search(&(left, right)) {
            Ok(at) => _ = pairs.remove(at),
            Err(at) => pairs.insert(at, (left, right)),
        }
        let mut forged = honest.clone();
        forged["claim"]["pairs"] = json!(pairs);
        assert_rejected(&forged, Route::Witnesses);
        assert_rejected(&forged, Route::Lp);

        let numbers = fractions(&honest["evidence"], "/evidence".into());
        if !numbers.is_empty() {
            let mut forged = honest.clone();
            *forged.pointer_mut(&numbers[picks[0].index(numbers.len())]).unwrap() = json!("1000/1009");
            assert_rejected(&forged, Route::Witnesses);
        }

        let mut forged = honest.clone();
        let removed = forged["evidence"]["removed"].as_array_mut().unwrap();
        if !removed.is_empty() {
            removed.remove(picks[1].index(removed.len()));
            assert_rejected(&forged, Route::Witnesses);
            assert_rejected(&forged, Route::Lp);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_cases_have_the_reference_preorders() {
    let cases = std::fs::read_to_string(common::corpus("cases/relations.jsonl")).unwrap();
    assert!(cases.lines().count() > 0);
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let chain: Chain = serde_json::from_str(&case["chain"].to_string()).unwrap();
        for relation in PREORDERS {
            let pairs = greatest(&chain, relation, &Keep::everything([&chain])).0;
            assert_eq!(json!(pairs), case[relation.name()], "{relation} on {line}");
        }
    }
}
