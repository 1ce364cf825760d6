use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::testing::{chain, number};
use crate::{BlockId, Chain, Ground, Keep, Kind, Rational, Relation, StateId};

/// `x ≥ 0`, `y` of either sign, `x + y = 1`, `2x ≤ 3`.
fn small_system() -> System {
    let mut system = System::default();
    let (x, y) = (system.non_negative(), system.signed());
    assert_eq!([x.index(), y.index()], [0, 1]);
    system.equal([(x, Rational::ONE), (y, Rational::ONE)], Rational::ONE);
    system.at_most([(x, Rational::ONE), (x, Rational::ONE)], number("3"));
    system
}

#[test]
fn a_solution_meets_every_sign_equation_and_inequality() {
    let accepts = |values: &[&str]| {
        small_system().is_solution(&values.iter().map(|text| number(text)).collect::<Vec<_>>())
    };
    assert!(accepts(&["0", "1"]) && accepts(&["3/2", "-1/2"]));
    for wrong in
        [&["-1", "2"][..], &["2", "-1"], &["0", "0"], &["1", "1"], &["0"], &["0", "1", "0"]]
    {
        assert!(!accepts(wrong), "{wrong:?}");
    }
}

#[test]
fn a_gap_far_below_the_solver_s_tolerance_is_found() {
    for (share, feasible) in [("1/3", true), ("0.33333333333333333333333333333333", false)] {
        let mut system = System::default();
        let x = system.non_negative();
        system.equal([(x, number("3"))], Rational::ONE);
        system.at_most([(x, Rational::ONE)], number(share));
        for answer in [system.solve(), system.solve_expecting_none()] {
            assert_eq!(matches!(answer.unwrap(), Answer::Solution(_)), feasible);
        }
    }
}

#[test]
fn systems_without_variables_or_constraints_are_answered() {
    let mut system = System::default();
    assert_eq!(system.solve(), Ok(Answer::Solution(vec![])));
    system.equal([], number("2"));
    assert_eq!(system.solve(), Ok(Answer::Farkas(vec![number("-1/2")])));
}

#[test]
fn the_float_solver_finds_the_support_whatever_the_units() {
    for unit in ["1", "1e-30", "1e30"] {
        let mut system = System::default();
        let [x, y, z] = [(); 3].map(|()| system.non_negative());
        system.equal([(x, number(unit)), (y, Rational::ONE)], number("2"));
        system.at_most([(y, Rational::ONE), (z, number(unit))], Rational::ZERO);
        system.at_most([(x, number(unit))], number("5"));
        assert_eq!(float::guess_basis(&system), Some(BTreeSet::from([0, 5])), "{unit}");
    }
}

#[test]
fn work_is_limited() {
    assert_eq!(simplex::solve(&small_system(), &BTreeSet::from([0]), 5), Err(Undecided));
    assert!(simplex::solve(&small_system(), &BTreeSet::from([0]), 500).unwrap().is_some());
}

fn entry() -> impl Strategy<Value = Rational> + Clone {
    let exponent = prop_oneof![6 => Just(0), 1 => -30..=30, 1 => -400..=400];
    (-2..=2, exponent)
        .prop_map(|(digit, exponent): (i32, i32)| number(&format!("{digit}e{exponent}")))
}

fn dot<'a>(left: impl Iterator<Item = &'a Rational>, right: &[Rational]) -> Rational {
    left.zip(right).fold(Rational::ZERO, |sum, (a, b)| sum + a * b)
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn badly_scaled_systems_get_a_proved_answer(
        signed in prop::array::uniform4(prop::bool::weighted(0.2)),
        rows in prop::collection::vec((prop::array::uniform4(entry()), any::<bool>(), entry()), 1..6),
    ) {
        let mut system = System::default();
        let unknowns = signed.map(|signed| if signed { system.signed() } else { system.non_negative() });
        for (row, is_equation, bound) in rows.clone() {
            system.constrain(unknowns.into_iter().zip(row), is_equation, bound);
        }
        let zero = Rational::ZERO;
        match system.solve().unwrap() {
            Answer::Solution(values) => {
                prop_assert!(values.iter().zip(signed).all(|(value, signed)| signed || *value >= zero));
                for (row, is_equation, bound) in &rows {
                    let sum = dot(row.iter(), &values);
                    prop_assert!(sum == *bound || (!is_equation && sum < *bound));
                }
            }
            Answer::Farkas(factors) => {
                prop_assert!(rows.iter().zip(&factors).all(|(row, factor)| row.1 || *factor >= zero));
                for (column, signed) in signed.into_iter().enumerate() {
                    let sum = dot(rows.iter().map(|row| &row.0[column]), &factors);
                    prop_assert!(sum == zero || (!signed && sum > zero));
                }
                prop_assert!(dot(rows.iter().map(|row| &row.2), &factors) < zero);
            }
        }
    }
}

/// Checks the partition that merges states 0 and 1 of four.
fn merge(chain: &Chain, relation: Relation, actions: bool) -> Result<usize, PartitionRejection> {
    let keep = Keep { actions, ..Keep::default() };
    check_partition(chain, relation, &keep, &[0, 0, 1, 2].map(BlockId))
}

const APART: Result<usize, PartitionRejection> =
    Err(PartitionRejection::NoWeightFunction { state: StateId(1), representative: StateId(0) });

#[test]
fn rates_into_other_blocks_must_be_equal_however_small() {
    let race = |rate| {
        chain(Kind::Ctmc, 4, &[], &[(0, 2, "1e30"), (0, 3, "1e-30"), (1, 2, "1e30"), (1, 3, rate)])
    };
    for relation in [Relation::StrongBisim, Relation::WeakBisim] {
        assert_eq!(merge(&race("1e-30"), relation, false), Ok(4));
        assert_eq!(merge(&race("1.000000000000000000001e-30"), relation, false), APART);
        let faster = chain(Kind::Ctmc, 4, &[], &[(0, 2, "1"), (1, 2, "2")]);
        assert_eq!(merge(&faster, relation, false), APART);
    }
    assert_eq!(APART.unwrap_err().ground(), Ground::BrokenRule);
    assert_eq!(PartitionRejection::from(Undecided).ground(), Ground::Undecided);
}

#[test]
fn only_strong_bisimulation_sees_the_own_block() {
    let looping = chain(Kind::Ctmc, 4, &[], &[(0, 2, "1"), (1, 2, "1"), (1, 0, "7")]);
    assert_eq!(merge(&looping, Relation::WeakBisim, false), Ok(4));
    assert_eq!(merge(&looping, Relation::StrongBisim, false), APART);
}

#[test]
fn kept_actions_must_match() {
    let named = chain(Kind::Dtmc, 4, &[], &[(0, 2, "1 go"), (1, 2, "1 stop")]);
    assert_eq!(merge(&named, Relation::StrongBisim, false), Ok(4));
    assert_eq!(merge(&named, Relation::StrongBisim, true), APART);
}

#[test]
fn discrete_weak_bisimulation_compares_conditional_probabilities_with_bottom() {
    let halved = |exit| chain(Kind::Fps, 4, &[], &[(0, 2, "1/2"), (1, 0, "1/2"), (1, 2, exit)]);
    assert_eq!(merge(&halved("1/4"), Relation::WeakBisim, false), Ok(2));
    assert_eq!(merge(&halved("1/2"), Relation::WeakBisim, false), APART);
}

#[test]
fn every_state_of_a_block_with_an_exit_must_reach_one() {
    let waiting = |target| chain(Kind::Dtmc, 4, &[], &[(0, target, "1"), (1, 2, "1")]);
    assert_eq!(merge(&waiting(1), Relation::WeakBisim, false), Ok(2));
    assert_eq!(
        merge(&waiting(0), Relation::WeakBisim, false),
        Err(PartitionRejection::Trapped { state: StateId(0), representative: StateId(1) })
    );
}
