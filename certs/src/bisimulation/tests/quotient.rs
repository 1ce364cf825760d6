use super::*;
use crate::{Reward, StateVector};

const COIN: [(u32, u32, &str); 2] = [(0, 1, "1/2"), (0, 2, "1/2")];

fn coin() -> Chain {
    chain(Kind::Dtmc, 3, &[("goal", &[1])], &COIN)
}

fn verdict(quotient: Chain) -> Result<(), Rejection> {
    Case::new(fair_coins(), STRONG, &[0, 0, 1, 2]).with(Subject::Quotient, quotient).verdict()
}

fn wrong_weight(
    from: u32,
    into: u32,
    action: &str,
    found: &str,
    expected: &str,
) -> Result<(), Rejection> {
    let (from, into, action) = (BlockId(from), BlockId(into), action.into());
    Err(Rejection::QuotientWeight {
        from,
        into,
        action,
        found: number(found),
        expected: number(expected),
    })
}

#[test]
fn accepts_the_quotient() {
    let case = Case::new(fair_coins(), STRONG, &[0, 0, 1, 2]).with(Subject::Quotient, coin());
    assert!(
        case.proved().unwrap().starts_with("the quotient has 3 of 4 states, by a strong-bisim")
    );
    let lumping = |quotient: &Chain| {
        check_lumping(&fair_coins(), STRONG, &case.claim.keep, &case.claim.blocks, quotient)
    };
    assert_eq!(lumping(&coin()), Ok(()));
    assert_eq!(lumping(&fair_coins()), Err(Rejection::QuotientSize { found: 4, blocks: 3 }));
}

#[test]
fn rejects_another_kind_or_start() {
    let rates = chain(Kind::Ctmc, 3, &[("goal", &[1])], &COIN);
    assert_eq!(
        verdict(rates),
        Err(Rejection::QuotientKind { found: Kind::Ctmc, expected: Kind::Dtmc })
    );
    let mut moved = coin();
    moved.set_initial(StateVector::point(StateId(2))).unwrap();
    assert_eq!(
        verdict(moved),
        Err(Rejection::QuotientInitial {
            block: BlockId(0),
            found: number("0"),
            expected: number("1")
        })
    );
}

#[test]
fn rejects_a_moved_missing_or_extra_label() {
    let labelled = |labels| verdict(chain(Kind::Dtmc, 3, labels, &COIN));
    assert_eq!(labelled(&[("goal", &[2])]), Err(Rejection::QuotientLabel { name: "goal".into() }));
    assert_eq!(labelled(&[]), Err(Rejection::QuotientLabel { name: "goal".into() }));
    assert_eq!(
        labelled(&[("goal", &[1]), ("x", &[])]),
        Err(Rejection::QuotientLabel { name: "x".into() })
    );
    let mut case = Case::new(coin(), STRONG, &[0, 1, 2]).with(Subject::Quotient, coin());
    case.claim.keep.labels.clear();
    assert_eq!(case.verdict(), Err(Rejection::QuotientLabel { name: "goal".into() }));
}

#[test]
fn rejects_a_changed_missing_or_extra_reward() {
    let rewarded = |mut chain: Chain, states: &[u32], [state, transition]: [&str; 2]| {
        let vector = |value| states.iter().map(|&state| (StateId(state), number(value))).collect();
        chain
            .add_reward(Reward {
                name: "r".into(),
                state: vector(state),
                transition: vector(transition),
            })
            .unwrap();
        chain
    };
    let case = |quotient| {
        Case::new(rewarded(fair_coins(), &[0, 1], ["2", "3"]), STRONG, &[0, 0, 1, 2])
            .with(Subject::Quotient, quotient)
    };
    let rejected = Err(Rejection::QuotientReward { name: "r".into() });
    let mut right = case(rewarded(coin(), &[0], ["2", "3"]));
    assert_eq!(right.verdict(), Ok(()));
    assert_eq!(case(rewarded(coin(), &[0], ["4", "3"])).verdict(), rejected);
    assert_eq!(case(rewarded(coin(), &[0], ["2", "6"])).verdict(), rejected);
    assert_eq!(case(coin()).verdict(), rejected);
    right.claim.keep.rewards.clear();
    assert_eq!(right.verdict(), rejected);
}

#[test]
fn rejects_a_changed_row_also_when_its_weights_have_been_seen_before() {
    let rates = |last: &[(u32, u32, &str)]| {
        chain(Kind::Ctmc, 3, &[], &[&[(0, 1, "2"), (0, 2, "3 go")], last].concat())
    };
    let verdict = |last| {
        Case::new(rates(&[(1, 2, "2")]), STRONG, &[0, 1, 2])
            .with(Subject::Quotient, rates(last))
            .verdict()
    };
    assert_eq!(verdict(&[(1, 2, "2")]), Ok(()));
    assert_eq!(verdict(&[(1, 2, "3")]), wrong_weight(1, 2, "", "3", "2"));
    assert_eq!(verdict(&[(1, 0, "2")]), wrong_weight(1, 0, "", "2", "0"));
    assert_eq!(verdict(&[(1, 2, "2 go")]), wrong_weight(1, 2, "", "0", "2"));
    assert_eq!(verdict(&[]), wrong_weight(1, 2, "", "0", "2"));
    assert_eq!(verdict(&[(1, 2, "2"), (2, 2, "2")]), wrong_weight(2, 2, "", "2", "0"));
}

#[test]
fn a_discrete_weak_quotient_is_scaled_up_and_loops_where_it_ends() {
    let steps = |transitions| chain(Kind::Fps, 2, &[("goal", &[1])], transitions);
    let verdict = |quotient| {
        Case::new(steps(&[(0, 0, "1/2"), (0, 1, "1/4")]), WEAK, &[0, 1])
            .with(Subject::Quotient, steps(quotient))
            .verdict()
    };
    assert_eq!(verdict(&[(0, 1, "1/2"), (1, 1, "1")]), Ok(()));
    assert_eq!(verdict(&[(0, 1, "1/4"), (1, 1, "1")]), wrong_weight(0, 1, "", "1/4", "1/2"));
    assert_eq!(verdict(&[(0, 1, "1/2")]), wrong_weight(1, 1, "", "0", "1"));
}
