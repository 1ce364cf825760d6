//! Shrinking ends, keeps its promises and finds the smallest cases.

use markcert_certs::{Chain, Keep, Kind, Rational, Relation, StateId, parse_rational};
use markcert_generators::shrink::{complexity, minimise, simpler};
use markcert_generators::{Family, Planted, Shape, Sketch, Weights, chains, planted, random_chain};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

fn rich(most: usize) -> Shape {
    Shape::new(1..=most).actions(1).rewards(1).distributions(true).weights(Weights::ALL)
}

fn has_deadlock(chain: &Chain) -> bool {
    chain.states().any(|state| chain.row(state).len() == 0)
}

fn counterexample<S: Strategy>(strategy: S, fails: impl Fn(&S::Value) -> bool) -> S::Value {
    let config = Config {
        max_shrink_iters: 50_000,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        ..Config::default()
    };
    let test = |value| if fails(&value) { Err(TestCaseError::fail("")) } else { Ok(()) };
    match TestRunner::new(config).run(&strategy, test) {
        Err(TestError::Fail(_, value)) => value,
        other => panic!("no counterexample: {other:?}"),
    }
}

#[test]
fn every_step_is_simpler_and_keeps_what_it_promises() {
    for seed in 0..150 {
        let chain = random_chain(&rich(7), seed);
        for smaller in simpler(&chain) {
            assert!(complexity(&smaller) < complexity(&chain));
            assert_eq!(smaller.kind(), chain.kind());
            assert_eq!(Keep::everything([&smaller]), Keep::everything([&chain]));
            assert!(has_deadlock(&chain) || !has_deadlock(&smaller));
            assert!(smaller.initial().iter().len() <= chain.initial().iter().len());
        }
    }
}

#[test]
fn what_always_fails_shrinks_to_one_bare_state() {
    for seed in 0..60 {
        let least = minimise(random_chain(&rich(30).deadlocks(false), seed), |_| true);
        assert_eq!((least.state_count(), least.weights()), (1, &[Rational::ONE][..]));
        assert!(least.labels().all(|(_, states)| states.is_empty()));
        assert!(least.rewards().iter().all(|r| r.state.is_zero() && r.transition.is_zero()));
        assert_eq!(least.action_names().len(), 1);
    }
}

#[test]
fn a_long_path_shrinks_in_few_tries() {
    let path = Family::named("long-path").unwrap().generate(2000, 1).chain;
    let mut tries = 0;
    let least = minimise(path, |chain| {
        tries += 1;
        chain.label("goal").is_some_and(|goals| !goals.is_empty()) && chain.state_count() >= 3
    });
    assert_eq!(least.state_count(), 3);
    assert!(tries < 200, "{tries} tries");
}

#[test]
fn a_weight_loses_its_digits_but_keeps_its_size() {
    let mut sketch = Sketch::new(Kind::Ctmc, 1);
    sketch.add(0, 0, parse_rational("3.14159e-9").unwrap());
    let bound = parse_rational("2e-7").unwrap();
    let least = minimise(sketch.finish().unwrap(), |chain| chain.row_sum(StateId(0)) < bound);
    assert_eq!(least.weights(), [parse_rational("1e-7").unwrap()]);
}

#[test]
fn a_near_miss_survives_shrinking() {
    let gap = parse_rational("2e-6").unwrap();
    let has_close_weights = |chain: &Chain| {
        let large = || chain.weights().iter().filter(|weight| **weight > gap);
        large().any(|a| large().any(|b| a < b && b - a < gap))
    };
    for seed in 0..10 {
        let chain = Family::named("near-weight").unwrap().generate(5, seed).chain;
        let least = minimise(chain, has_close_weights);
        assert!(has_close_weights(&least) && least.state_count() <= 3, "{least:?}");
    }
}

#[test]
fn proptest_shrinks_to_the_least_size_of_the_shape() {
    let least =
        counterexample(chains(rich(20).states(4..=20)), |chain| chain.transition_count() > 0);
    assert_eq!(least.state_count(), 4);
}

#[test]
fn a_reducer_that_looks_only_at_labels_is_caught_with_three_states() {
    let cases =
        planted(Shape::new(1..=25).kind(Kind::Dtmc).deadlocks(false), Relation::StrongBisim);
    let least = counterexample(cases, |case: &Planted| {
        let labels = |s| case.core.labels().map(|(_, at)| at.contains(&s)).collect::<Vec<_>>();
        case.core.states().any(|s| case.core.states().any(|t| s < t && labels(s) == labels(t)))
    });
    assert_eq!((least.chain.state_count(), least.chain.transition_count()), (3, 3));
}
