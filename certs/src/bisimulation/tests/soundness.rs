use super::*;
use crate::{ChainError, Difference, Ground, Reward, StateVector, UnknownName};

fn unequal(into: u32, action: &str, left: &str, right: &str) -> Result<(), Rejection> {
    let (left_weight, right_weight, action) = (number(left), number(right), action.into());
    Err(Rejection::UnequalWeight {
        left: StateId(0),
        right: StateId(1),
        into: BlockId(into),
        action,
        left_weight,
        right_weight,
    })
}

#[test]
fn accepts_a_bisimulation_and_says_what_it_proved() {
    let proved = Case::new(fair_coins(), STRONG, &[0, 0, 1, 2]).proved().unwrap();
    assert_eq!(proved, "the partition of 4 states into 3 blocks is a strong-bisim");
}

#[test]
fn rejects_a_claim_of_the_wrong_shape() {
    let case = || Case::new(fair_coins(), STRONG, &[0, 0, 1, 2]);
    assert_eq!(
        case().with(Subject::Partition, fair_coins()).verdict(),
        Err(Rejection::ChainCount { found: 2 })
    );
    let mut other = case();
    other.claim.relation = Relation::Weighted;
    assert_eq!(other.verdict(), Err(Rejection::OtherRelation(Relation::Weighted)));
    for rewards in [false, true] {
        let mut other = case();
        let keep = &mut other.claim.keep;
        (if rewards { &mut keep.rewards } else { &mut keep.labels }).push("x".into());
        assert_eq!(other.verdict(), Err(UnknownName("x".into()).into()));
    }
    let mixed = ChainError::MixedKinds { left: Kind::Dtmc, right: Kind::Ctmc };
    assert_eq!(
        case().with(Subject::Related, chain(Kind::Ctmc, 1, &[], &[])).verdict(),
        Err(mixed.into())
    );
}

#[test]
fn rejects_what_is_no_partition() {
    let verdict = |partition| Case::new(fair_coins(), STRONG, partition).verdict();
    assert_eq!(verdict(&[0, 0, 1]), Err(Rejection::PartitionLength { found: 3, states: 4 }));
    assert_eq!(verdict(&[0, 0, 1, 2, 2]), Err(Rejection::PartitionLength { found: 5, states: 4 }));
    assert_eq!(verdict(&[0, 0, 1, 3]), Err(Rejection::EmptyBlock { block: BlockId(2) }));
    assert_eq!(verdict(&[0, 1, 2, u32::MAX]), Err(Rejection::EmptyBlock { block: BlockId(3) }));
}

#[test]
fn rejects_a_block_with_different_labels_or_rewards() {
    let differing = |difference| {
        Err(Rejection::UnequalObservation { left: StateId(0), right: StateId(1), difference })
    };
    for holder in [0, 1] {
        let labelled = chain(Kind::Ctmc, 2, &[("all", &[0, 1]), ("one", &[holder])], &[]);
        let difference = Difference::Label { name: "one".into(), holds_in: StateId(holder) };
        assert_eq!(Case::new(labelled, STRONG, &[0, 0]).verdict(), differing(difference));
    }
    let rewarded = |state: [&str; 2], transition: [&str; 2]| {
        let mut chain = chain(Kind::Ctmc, 2, &[], &[]);
        let [state, transition] = [state, transition]
            .map(|values| chain.states().zip(values.map(number)).collect::<StateVector>());
        chain.add_reward(Reward { name: "r".into(), state, transition }).unwrap();
        Case::new(chain, STRONG, &[0, 0]).verdict()
    };
    let (name, left, right) = (String::from("r"), number("1"), number("0"));
    assert_eq!(rewarded(["1", "1"], ["2", "2"]), Ok(()));
    assert_eq!(
        rewarded(["1", "0"], ["0", "1"]),
        differing(Difference::StateReward {
            name: name.clone(),
            left: left.clone(),
            right: right.clone()
        })
    );
    assert_eq!(
        rewarded(["2", "2"], ["1", "0"]),
        differing(Difference::TransitionReward { name, left, right })
    );
}

#[test]
fn rejects_a_block_with_different_odds_in_every_number_type() {
    for gap in ["1e-3", "1e-25", "1e-60"] {
        let [more, less] =
            [number("1/2") + number(gap), number("1/2") - number(gap)].map(|odds| odds.to_string());
        assert_eq!(
            Case::new(two_coins([&more, &less], [&more, &less]), STRONG, &[0, 0, 1, 2]).verdict(),
            Ok(())
        );
        assert_eq!(
            Case::new(two_coins(["1/2", "1/2"], [&more, &less]), STRONG, &[0, 0, 1, 2]).verdict(),
            unequal(1, "", "1/2", &more)
        );
    }
}

#[test]
fn sums_do_not_wrap_around() {
    for bits in [63, 95, 96, 127] {
        let (half, whole) = (
            (1u128 << bits).to_string(),
            (Rational::from(1u128 << bits) * Rational::from(2)).to_string(),
        );
        let rates = chain(Kind::Ctmc, 4, &[("goal", &[2, 3])], &[(0, 2, &half), (0, 3, &half)]);
        assert_eq!(Case::new(rates, STRONG, &[0, 0, 1, 1]).verdict(), unequal(1, "", &whole, "0"));
    }
}

#[test]
fn actions_count_only_when_kept() {
    let named =
        chain(Kind::Ctmc, 3, &[("goal", &[2])], &[(0, 2, "1 a"), (0, 2, "2 b"), (1, 2, "3 b")]);
    let mut case = Case::new(named, STRONG, &[0, 0, 1]);
    assert_eq!(case.verdict(), unequal(1, "a", "1", "0"));
    let message = "equal weight: states 0 and 1 share a block, but go to block 1 by action \"a\" with 1 and 0";
    assert_eq!(case.verdict().unwrap_err().to_string(), message);
    assert_eq!(case.verdict().unwrap_err().ground(), Ground::BrokenRule);
    case.claim.keep.actions = false;
    assert_eq!(case.verdict(), Ok(()));
}

#[test]
fn only_the_strong_relation_sees_the_own_block() {
    let rates =
        |out| chain(Kind::Ctmc, 3, &[("goal", &[2])], &[(0, 1, "5"), (0, 2, "1"), (1, 2, out)]);
    assert_eq!(Case::new(rates("1"), STRONG, &[0, 0, 1]).verdict(), unequal(0, "", "5", "0"));
    assert_eq!(Case::new(rates("1"), WEAK, &[0, 0, 1]).verdict(), Ok(()));
    assert_eq!(Case::new(rates("2"), WEAK, &[0, 0, 1]).verdict(), unequal(1, "", "1", "2"));
}

#[test]
fn a_discrete_weak_block_agrees_given_that_it_is_left() {
    let steps =
        |out| chain(Kind::Fps, 3, &[("goal", &[2])], &[(0, 1, "1/2"), (0, 2, "1/4"), (1, 2, out)]);
    assert_eq!(Case::new(steps("1/2"), WEAK, &[0, 0, 1]).verdict(), Ok(()));
    assert_eq!(Case::new(steps("1/4"), WEAK, &[0, 0, 1]).verdict(), unequal(1, "", "1/2", "1/4"));
}

#[test]
fn rejects_a_discrete_weak_block_that_one_state_never_leaves() {
    let steps =
        |next| chain(Kind::Dtmc, 4, &[("goal", &[3])], &[(0, 3, "1"), (1, next, "1"), (2, 1, "1")]);
    assert_eq!(Case::new(steps(0), WEAK, &[0, 0, 0, 1]).verdict(), Ok(()));
    assert_eq!(
        Case::new(steps(2), WEAK, &[0, 0, 0, 1]).verdict(),
        Err(Rejection::Trapped { leaving: StateId(0), trapped: StateId(1) })
    );
}

#[test]
fn an_empty_row_and_a_loop_are_weakly_bisimilar() {
    let steps = || chain(Kind::Dtmc, 2, &[], &[(0, 0, "1")]);
    assert_eq!(Case::new(steps(), WEAK, &[0, 0]).verdict(), Ok(()));
    assert_eq!(Case::new(steps(), STRONG, &[0, 0]).verdict(), unequal(0, "", "1", "0"));
}

#[test]
fn two_chains_are_related_exactly_if_they_start_alike() {
    let pair = |subject, goal| {
        let [left, right] = [1, goal].map(|goal| chain(Kind::Ctmc, 2, &[("goal", &[goal])], &[]));
        let mut case = Case::new(left, STRONG, &[0, 1, 1 - goal, goal]).with(subject, right);
        case.evidence.order = blocks(&[0, 1]);
        case
    };
    assert!(
        pair(Subject::Related, 1)
            .proved()
            .unwrap()
            .starts_with("the two chains are related by strong-bisim")
    );
    assert!(
        pair(Subject::Unrelated, 0)
            .proved()
            .unwrap()
            .starts_with("the two chains are not related by strong-bisim")
    );
    let gap =
        Rejection::UnequalInitialMass { block: BlockId(0), left: number("1"), right: number("0") };
    assert_eq!(pair(Subject::Related, 0).verdict(), Err(gap));
    assert_eq!(pair(Subject::Unrelated, 1).verdict(), Err(Rejection::RelatedAfterAll));
}

#[test]
fn a_fine_partition_does_not_show_that_chains_are_unrelated() {
    let lonely = || chain(Kind::Ctmc, 1, &[], &[]);
    let mut case = Case::new(lonely(), STRONG, &[0, 1]).with(Subject::Unrelated, lonely());
    case.evidence.order = blocks(&[0, 1]);
    assert_eq!(
        case.verdict(),
        Err(Rejection::NotSeparated { left: StateId(0), right: StateId(1) })
    );
}

#[test]
fn the_lp_route_solves_programs_and_rejects_by_itself() {
    let by_lp = |case: Case| verify(&case.chains, &case.claim, &case.evidence, Route::Lp);
    assert!(by_lp(Case::new(fair_coins(), STRONG, &[0, 0, 1, 2])).unwrap().lp_solved > 0);
    let unfair = two_coins(["1/2", "1/2"], ["1/3", "2/3"]);
    let rejection = by_lp(Case::new(unfair, STRONG, &[0, 0, 1, 2])).unwrap_err();
    assert!(matches!(rejection, Rejection::Lp(_)));
    assert_eq!(rejection.ground(), Ground::BrokenRule);
}
