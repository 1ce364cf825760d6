//! The chain's normal form, its checks and its JSON.

use std::collections::BTreeMap;

use markcert_certs::{
    ActionId, Chain, ChainBuilder, ChainError, Difference, Ground, Keep, Kind, MAX_STATES,
    Rational, Reward, StateId, StateVector, Transition, WeightId, parse_rational,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn number(text: &str) -> Rational {
    parse_rational(text).unwrap()
}

fn builder(kind: Kind, transitions: &[(u32, u32, &str, &str)]) -> ChainBuilder {
    let mut builder = ChainBuilder::new(kind);
    for &(source, target, weight, action) in transitions {
        builder.add_named(StateId(source), StateId(target), &number(weight), action);
    }
    builder
}

fn vector(entries: &[(u32, &str)]) -> StateVector {
    entries.iter().map(|&(state, value)| (StateId(state), number(value))).collect()
}

fn read(text: &str) -> Result<Chain, String> {
    Chain::from_json(text.as_bytes()).map_err(|error| error.to_string())
}

const STORED: &str = r#"{"format":"markcert-chain","version":1,"kind":"ctmc","states":3,"initial":[[0,"1/2"],[1,"1/2"]],"labels":{"goal":[2],"init":[0]},"rewards":[{"name":"r","state":[[0,"-2"]],"transition":[[1,"1/3"]]}],"transitions":[[0,1,"3/2"],[1,2,"1/4","serve"]]}"#;

#[test]
fn order_repeats_and_zeros_leave_no_trace() {
    let plain = builder(
        Kind::Ctmc,
        &[(0, 1, "3/10", "a"), (0, 1, "1", "b"), (0, 2, "5", ""), (2, 0, "1", "b")],
    );
    let untidy = [
        (2, 0, "1", "b"),
        (0, 2, "5", ""),
        (0, 1, "0.1", "a"),
        (1, 1, "0", "c"),
        (0, 1, "1", "b"),
        (0, 1, "0.2", "a"),
    ];
    let chain = builder(Kind::Ctmc, &untidy).finish(3).unwrap();
    assert_eq!(chain, plain.finish(3).unwrap());
    assert_eq!(
        (chain.transition_count(), chain.action_names()),
        (4, &["", "a", "b"].map(String::from)[..])
    );
    let row = chain.row(StateId(0)).map(|step| {
        format!("{} {} {}", step.target, chain.action_name(step.action), chain.weight(step.weight))
    });
    assert_eq!(row.collect::<Vec<_>>(), ["1 a 3/10", "1 b 1", "2  5"]);
    assert_eq!(chain.row_sum(StateId(0)), number("6.3"));
}

#[test]
fn rows_are_checked_by_kind_in_every_number_type() {
    for gap in ["1e-3", "1e-60"] {
        let row = |kind, second: &Rational| {
            builder(kind, &[(1, 0, "1/2", ""), (1, 1, &second.to_string(), "")]).finish(2).err()
        };
        let (half, state) = (number("1/2"), StateId(1));
        let (less, more) = (&half - number(gap), &half + number(gap));
        assert_eq!(
            [
                row(Kind::Dtmc, &half),
                row(Kind::Fps, &half),
                row(Kind::Fps, &less),
                row(Kind::Ctmc, &more)
            ],
            [const { None }; 4]
        );
        assert_eq!(
            row(Kind::Dtmc, &less),
            Some(ChainError::RowBelowOne { state, sum: &half + &less })
        );
        assert_eq!(
            row(Kind::Fps, &more),
            Some(ChainError::RowAboveOne { state, sum: &half + &more })
        );
    }
}

#[test]
fn sizes_indices_and_signs_are_checked() {
    let finish = |transitions, count| builder(Kind::Ctmc, transitions).finish(count).err();
    assert_eq!(finish(&[], 0), Some(ChainError::NoStates));
    assert_eq!(
        finish(&[], MAX_STATES + 1),
        Some(ChainError::TooManyStates { count: MAX_STATES + 1 })
    );
    assert_eq!(
        finish(&[], MAX_STATES),
        Some(ChainError::TooManyUnmentionedStates { count: MAX_STATES })
    );
    let three = &[(0, 1, "1", ""), (2, 3, "1", ""), (4, 5, "1", "")];
    assert_eq!(finish(three, 10_000_006), None);
    assert_eq!(
        finish(three, 10_000_007),
        Some(ChainError::TooManyUnmentionedStates { count: 10_000_007 })
    );
    for transition in [&[(0, 2, "1", "")], &[(2, 0, "1", "")]] {
        assert!(matches!(
            finish(transition, 2),
            Some(ChainError::NoSuchState { state: StateId(2), count: 2, .. })
        ));
    }
    let negative =
        ChainError::NegativeWeight { state: StateId(0), target: StateId(1), weight: number("-1") };
    assert_eq!(finish(&[(0, 1, "-1", "")], 2), Some(negative));
    for (action, weight) in [(1, 0), (0, 1)] {
        let mut builder = builder(Kind::Ctmc, &[(0, 0, "1", "")]);
        builder.push(
            StateId(0),
            Transition { target: StateId(0), action: ActionId(action), weight: WeightId(weight) },
        );
        assert_eq!(builder.finish(1), Err(ChainError::NotInTable { state: StateId(0) }));
    }
}

#[test]
fn annotations_are_checked() {
    let mut chain = read(STORED).unwrap();
    assert_eq!(
        chain.set_initial(vector(&[(0, "1/2")])),
        Err(ChainError::InitialSum { sum: number("1/2") })
    );
    let negative = ChainError::NegativeInitial { state: StateId(1), mass: number("-1") };
    assert_eq!(chain.set_initial(vector(&[(0, "2"), (1, "-1")])), Err(negative));
    let beyond = |place: &str| {
        Err(ChainError::NoSuchState { place: place.into(), state: StateId(3), count: 3 })
    };
    assert_eq!(chain.set_initial(vector(&[(3, "1")])), beyond("the initial distribution"));
    assert_eq!(chain.set_label("x", vec![StateId(3), StateId(0)]), beyond("label \"x\""));
    assert_eq!(
        chain.add_reward(Reward { transition: vector(&[(3, "1")]), ..Reward::default() }),
        beyond("reward \"\"")
    );
    assert_eq!(
        chain.add_reward(Reward { name: "r".into(), ..Reward::default() }),
        Err(ChainError::RepeatedReward { name: "r".into() })
    );
    assert_eq!(chain, read(STORED).unwrap());
}

#[test]
fn vectors_add_up_repeats() {
    let sum = vector(&[(4, "1"), (2, "1/2"), (4, "-1"), (2, "1/4"), (7, "3")]);
    assert_eq!(sum, vector(&[(2, "3/4"), (7, "3")]));
    assert_eq!(
        [2, 4, 7].map(|state| sum.get(StateId(state)).clone()),
        ["3/4", "0", "3"].map(number)
    );
    assert_eq!(
        (sum.total(), sum.is_zero(), vector(&[(1, "0")]).is_zero()),
        (number("15/4"), false, true)
    );
    assert_eq!(StateVector::uniform(&[StateId(1), StateId(5)]), vector(&[(1, "1/2"), (5, "1/2")]));
}

#[test]
fn json_round_trips_and_takes_every_spelling_of_a_number() {
    let chain = read(STORED).unwrap();
    assert_eq!(serde_json::to_string(&chain).unwrap(), STORED);
    let respelt = STORED
        .replace("\"3/2\"", "1.5")
        .replace("\"1/4\"", "\"25e-2\"")
        .replace("\"1/2\"", "0.5")
        .replace("ctmc", "CTMC");
    assert_eq!(read(&respelt), Ok(chain));
}

#[test]
fn json_that_could_be_misread_is_refused() {
    for (from, to, cause) in [
        ("markcert-chain", "other", "the format is \"other\""),
        ("\"version\":1", "\"version\":2", "version 2"),
        ("\"name\":\"r\"", "\"name\":7", "expected a string"),
        ("labels", "lables", "unknown field `lables`"),
        ("\"init\":", "\"goal\":", "label \"goal\" is given twice"),
        ("\"3/2\"", "null", "`null` is not a number"),
        (",\"3/2\"", "", "expected [source, target, weight]"),
        ("{\"goal\":[2],\"init\":[0]}", "7", "an object that maps each label"),
        ("[[0,1,\"3/2\"],[1,2,\"1/4\",\"serve\"]]", "7", "a list of transitions"),
        ("\"states\":3", "\"states\":1000000000000", "beyond the limit"),
    ] {
        let error = read(&STORED.replace(from, to)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_union_matches_by_name_and_shifts_the_second_chain() {
    let left = read(STORED).unwrap();
    let mut right = builder(Kind::Ctmc, &[(0, 1, "7", "arrive")]);
    right.label("goal", [StateId(1)]);
    right.reward(Reward { name: "r".into(), state: vector(&[(1, "5")]), ..Reward::default() });
    let expected = STORED
        .replace(":3,", ":5,")
        .replace("[2]", "[2,4]")
        .replace("\"-2\"]", "\"-2\"],[4,5]")
        .replace("\"serve\"]", "\"serve\"],[3,4,7,\"arrive\"]");
    assert_eq!(left.disjoint_union(&right.finish(2).unwrap()).unwrap(), read(&expected).unwrap());
    let lonely = |kind| ChainBuilder::new(kind).finish(1).unwrap();
    assert_eq!(lonely(Kind::Dtmc).disjoint_union(&lonely(Kind::Fps)).unwrap().kind(), Kind::Fps);
}

#[test]
fn everything_is_kept_but_init() {
    let chain = read(STORED).unwrap();
    assert_eq!(Keep::everything([&chain, &chain]).to_string(), "\"goal\", reward \"r\"");
    assert_eq!(Keep::default().to_string(), "no label");
}

#[test]
fn rows_can_be_added_in_bulk() {
    let mut bulk = ChainBuilder::new(Kind::Ctmc);
    bulk.add(StateId(0), StateId(1), &number("1"));
    let weight = bulk.intern_weight(&number("2"));
    let rows = [(1, 2), (2, 0), (3, 1)].map(|(state, length)| (StateId(state), length));
    bulk.push_rows(rows.into_iter(), &[0, 2, 1].map(StateId), [weight; 3].into_iter());
    let single = [(0, 1, "1", ""), (1, 0, "2", ""), (1, 2, "2", ""), (3, 1, "2", "")];
    assert_eq!(bulk.finish(4), builder(Kind::Ctmc, &single).finish(4));

    // A row may come in two parts, and out of order.
    let mut parted = builder(Kind::Ctmc, &[(1, 2, "2", "")]);
    let weight = parted.intern_weight(&number("2"));
    parted.push_rows([(StateId(1), 1)].into_iter(), &[StateId(0)], [weight].into_iter());
    assert_eq!(parted.finish(3), builder(Kind::Ctmc, &single[1..3]).finish(3));
}

#[test]
fn kinds_differences_and_grounds_are_named() {
    assert_eq!(
        [Kind::Ctmc, Kind::Dtmc, Kind::Fps].map(|kind| kind.to_string()),
        ["ctmc", "dtmc", "fps"]
    );
    let label = Difference::Label { name: "a".into(), holds_in: StateId(2) };
    assert_eq!(label.to_string(), "label \"a\" holds only in state 2");
    let grounds = [Ground::BrokenRule, Ground::Limit, Ground::Undecided];
    assert_eq!(grounds.map(Ground::exit_code), [1, 2, 3]);
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    // Short lists, so that many have just one flaw: a zero, a repeat or one pair out of order.
    #[test]
    fn the_normal_form_is_that_of_a_sorted_map(
        entries in prop::collection::vec((0..2u32, 0..2u32, 0..4u8, prop::sample::select(&["", "a", "b"])), 0..5),
    ) {
        let (mut builder, mut sums) = (ChainBuilder::new(Kind::Ctmc), BTreeMap::<_, Rational>::new());
        for (source, target, weight, action) in entries {
            builder.add_named(StateId(source), StateId(target), &weight.into(), action);
            *sums.entry((source, target, action)).or_default() += Rational::from(weight);
        }
        sums.retain(|_, sum| !sum.is_zero());
        let chain = &builder.finish(2).unwrap();
        let entry = |source: StateId, step: Transition| {
            ((source.0, step.target.0, chain.action_name(step.action)), chain.weight(step.weight).clone())
        };
        let found = chain.states().flat_map(|source| chain.row(source).map(move |step| entry(source, step)));
        prop_assert_eq!(found.collect::<Vec<_>>(), Vec::from_iter(sums));
    }
}
