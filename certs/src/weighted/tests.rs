use super::*;
use crate::linear::{Difference, Observation, TooMuchWork};
use crate::testing::{chain, number};
use crate::{Exact, Ground, Kind, Reward, UnknownName};

type Steps<'a> = &'a [(u32, u32, &'a str)];

fn vector(entries: &[(u32, &str)]) -> StateVector {
    entries.iter().map(|&(state, text)| (StateId(state), number(text))).collect()
}

fn claim(blocks: &[u32]) -> Claim {
    let keep = Keep { labels: vec!["b".into()], ..Keep::default() };
    Claim {
        keep,
        blocks: Some(blocks.iter().copied().map(BlockId).collect()),
        quotient: None,
        related: None,
    }
}

fn judge(chains: &[&Chain], claim: &Claim, word: Option<Word>) -> Result<String, Rejection> {
    let chains: Vec<_> = chains.iter().map(|&chain| Arc::new(chain.clone())).collect();
    verify(&chains, claim, &Evidence { word }, Route::Witnesses).map(|acceptance| acceptance.proved)
}

fn verdict(chain: &Chain, claim: &Claim) -> Result<(), Rejection> {
    judge(&[chain], claim, None).map(drop)
}

/// States 1 and 2 enter the block {3, 4, 5} through different states, and find the same rates.
fn overlapping(from_two: [&str; 2]) -> Chain {
    let steps = [
        (0, 1, "1"),
        (0, 2, "1"),
        (1, 3, "1"),
        (1, 4, "3"),
        (2, 4, from_two[0]),
        (2, 5, from_two[1]),
        (3, 6, "2"),
        (4, 7, "2"),
        (5, 6, "2"),
    ];
    chain(Kind::Ctmc, 8, &[("b", &[6])], &steps)
}

const BLOCKS: &[u32] = &[0, 1, 2, 3, 3, 3, 4, 5];
const QUOTIENT: Steps =
    &[(0, 1, "1"), (0, 2, "1"), (1, 3, "4"), (2, 3, "8"), (3, 4, "1/2"), (3, 5, "3/2")];

fn lumpable() -> Chain {
    overlapping(["6", "2"])
}

fn quotient() -> Chain {
    chain(Kind::Ctmc, 6, &[("b", &[4])], QUOTIENT)
}

fn with_quotient(quotient: Chain) -> Result<(), Rejection> {
    verdict(&lumpable(), &Claim { quotient: Some(quotient.into()), ..claim(BLOCKS) })
}

fn from_state(state: u32, action: &str) -> Predecessor {
    Predecessor::State { state: StateId(state), action: action.into() }
}

#[test]
fn all_predecessors_find_the_same_rates() {
    assert_eq!(
        judge(&[&lumpable()], &claim(BLOCKS), None).unwrap(),
        "the 6 blocks of 8 states are a weighted lumping"
    );
    let rejection = Rejection::UnequalRate {
        block: BlockId(3),
        into: BlockId(4),
        action: String::new(),
        first: from_state(1, ""),
        left: number("1/2"),
        second: from_state(2, ""),
        right: number("1"),
    };
    assert_eq!(verdict(&overlapping(["4", "4"]), &claim(BLOCKS)), Err(rejection));
}

#[test]
fn the_initial_distribution_is_a_predecessor() {
    let mut chain = lumpable();
    chain.set_initial(vector(&[(0, "1/2"), (4, "3/8"), (5, "1/8")])).unwrap();
    assert_eq!(verdict(&chain, &claim(BLOCKS)), Ok(()));
    chain.set_initial(vector(&[(4, "1")])).unwrap();
    assert_eq!(
        verdict(&chain, &claim(BLOCKS)).unwrap_err().to_string(),
        "the weighted rate from block 3 into block 4 is 0 when entered from the initial distribution, but 1/2 from state 1"
    );
}

#[test]
fn kept_actions_part_both_predecessors_and_rates() {
    let (blocks, mut kept) = (claim(&[0, 1, 1, 2]), claim(&[0, 1, 1, 2]));
    kept.keep.actions = true;
    let steps = [(0, 1, "1 x"), (0, 2, "1 y"), (1, 3, "1 x"), (2, 3, "1 y")];
    let chain = chain(Kind::Ctmc, 4, &[("b", &[3])], &steps);
    assert_eq!(verdict(&chain, &blocks), Ok(()));
    assert_eq!(
        verdict(&chain, &kept).unwrap_err().to_string(),
        r#"the weighted rate from block 1 into block 2 by action "x" is 1 when entered from state 0 by action "x", but 0 from state 0 by action "y""#
    );
}

#[test]
fn there_is_no_coarsest_weighted_lumping() {
    let steps = [
        (0, 0, "3/5"),
        (0, 1, "1/5"),
        (0, 2, "1/5"),
        (1, 0, "1"),
        (2, 3, "1/2"),
        (2, 4, "1/2"),
        (3, 0, "1"),
        (4, 4, "2/3"),
        (4, 5, "1/3"),
        (5, 3, "1/2"),
        (5, 5, "1/2"),
    ];
    let chain = chain(Kind::Ctmc, 6, &[("b", &[5])], &steps);
    assert_eq!(verdict(&chain, &claim(&[0, 1, 1, 2, 3, 4])), Ok(()));
    assert_eq!(verdict(&chain, &claim(&[0, 1, 2, 1, 3, 4])), Ok(()));
    // Every partition that has 1, 2 and 3 in one block and respects the label.
    for blocks in [
        [0, 1, 1, 1, 2, 3],
        [0, 0, 0, 0, 1, 2],
        [0, 1, 1, 1, 1, 2],
        [0, 1, 1, 1, 0, 2],
        [0, 0, 0, 0, 0, 1],
    ] {
        assert!(
            matches!(verdict(&chain, &claim(&blocks)), Err(Rejection::UnequalRate { .. })),
            "{blocks:?}"
        );
    }
}

#[test]
fn blocks_cover_the_states_and_count_from_zero() {
    assert_eq!(
        verdict(&lumpable(), &claim(&BLOCKS[1..])),
        Err(Rejection::Length { blocks: 7, states: 8 })
    );
    let gap = claim(&[0, 1, 2, 3, 3, 3, 4, u32::MAX]);
    assert_eq!(verdict(&lumpable(), &gap), Err(Rejection::EmptyBlock { block: BlockId(5) }));
}

#[test]
fn the_states_of_a_block_look_alike() {
    let differ = |left, right, difference| {
        Err(Rejection::LookDifferent { left: StateId(left), right: StateId(right), difference })
    };
    assert_eq!(
        verdict(&lumpable(), &claim(&[0, 1, 2, 3, 3, 3, 4, 4])),
        differ(6, 7, Difference::Label("b".into()))
    );
    let rates = Difference::ExitRate(number("4"), number("8"));
    assert_eq!(verdict(&lumpable(), &claim(&[0, 1, 1, 2, 2, 2, 3, 4])), differ(1, 2, rates));
    let leaking = chain(Kind::Fps, 2, &[("b", &[])], &[(0, 0, "1/2")]);
    assert_eq!(
        verdict(&leaking, &claim(&[0, 0])),
        differ(0, 1, Difference::ExitRate(number("1/2"), number("0")))
    );
    let (mut earning, mut kept) = (lumpable(), claim(BLOCKS));
    kept.keep.rewards.push("r".into());
    assert_eq!(verdict(&earning, &kept), Err(UnknownName("r".into()).into()));
    earning
        .add_reward(Reward { name: "r".into(), state: vector(&[(5, "1")]), ..Reward::default() })
        .unwrap();
    assert_eq!(verdict(&earning, &kept), differ(3, 5, Difference::Reward("r".into())));
}

#[test]
fn the_quotient_has_the_kind_of_the_chain_and_a_state_for_each_block() {
    assert_eq!(with_quotient(quotient()), Ok(()));
    let shape = Err(Rejection::QuotientShape { kind: Kind::Ctmc, blocks: 6 });
    assert_eq!(with_quotient(chain(Kind::Ctmc, 7, &[("b", &[4])], QUOTIENT)), shape);
    assert_eq!(with_quotient(chain(Kind::Dtmc, 6, &[("b", &[4])], &[])), shape);
}

#[test]
fn the_quotient_has_the_weighted_rates() {
    let rate = |block, into, expected, stated| {
        let (block, into, action) = (BlockId(block), BlockId(into), String::new());
        Err(Rejection::QuotientRate {
            block,
            into,
            action,
            expected: number(expected),
            stated: number(stated),
        })
    };
    assert_eq!(
        with_quotient(chain(Kind::Ctmc, 6, &[("b", &[4])], &QUOTIENT[..5])),
        rate(3, 5, "3/2", "0")
    );
    let more = [QUOTIENT, &[(5, 0, "1")]].concat();
    assert_eq!(with_quotient(chain(Kind::Ctmc, 6, &[("b", &[4])], &more)), rate(5, 0, "0", "1"));
}

#[test]
fn a_block_that_nothing_enters_takes_the_plain_average() {
    let unentered = chain(Kind::Ctmc, 5, &[("b", &[4])], &[(1, 0, "3"), (2, 0, "3"), (3, 4, "3")]);
    let quotient = Some(chain(Kind::Ctmc, 3, &[("b", &[2])], &[(1, 0, "2"), (1, 2, "1")]).into());
    let proved = judge(&[&unentered], &Claim { quotient, ..claim(&[0, 1, 1, 1, 2]) }, None);
    assert!(proved.unwrap().ends_with("with the stated quotient"));
}

#[test]
fn the_quotient_has_the_labels_and_initial_masses_of_its_blocks() {
    let look = Rejection::QuotientLook {
        block: BlockId(4),
        state: StateId(6),
        difference: Difference::Label("b".into()),
    };
    assert_eq!(with_quotient(chain(Kind::Ctmc, 6, &[], QUOTIENT)), Err(look));
    let mut elsewhere = quotient();
    elsewhere.set_initial(vector(&[(1, "1")])).unwrap();
    assert_eq!(
        with_quotient(elsewhere),
        Err(Rejection::InitialMass { block: BlockId(0), left: number("1"), right: number("0") })
    );
}

#[test]
fn the_quotient_has_no_name_that_is_not_kept() {
    let extra = Err(Rejection::QuotientName { name: "x".into() });
    assert_eq!(with_quotient(chain(Kind::Ctmc, 6, &[("b", &[4]), ("x", &[])], QUOTIENT)), extra);
    assert_eq!(
        with_quotient(chain(
            Kind::Ctmc,
            6,
            &[("b", &[4])],
            &[&[(0, 1, "1 x")], &QUOTIENT[1..]].concat()
        )),
        extra
    );
    let mut earning = quotient();
    earning.add_reward(Reward { name: "x".into(), ..Reward::default() }).unwrap();
    assert_eq!(with_quotient(earning), extra);
}

#[test]
fn two_chains_are_related_by_a_lumping_of_their_union() {
    let related = Claim { related: Some(true), ..claim(&[BLOCKS, &[0, 1, 2, 3, 4, 5]].concat()) };
    let (mut left, mut right) = (lumpable(), quotient());
    assert_eq!(
        judge(&[&left, &right], &related, None).unwrap(),
        "a weighted lumping relates the two chains"
    );
    right.set_initial(vector(&[(3, "1")])).unwrap();
    let mass = Rejection::InitialMass { block: BlockId(0), left: number("1"), right: number("0") };
    assert_eq!(judge(&[&left, &right], &related, None), Err(mass));
    // The masses agree, but the second chain enters its block in the wrong proportion.
    left.set_initial(vector(&[(3, "1")])).unwrap();
    let swapped = Claim { related: Some(true), ..claim(&[&[0, 1, 2, 3, 4, 5], BLOCKS].concat()) };
    let message = judge(&[&right, &left], &swapped, None).unwrap_err().to_string();
    assert!(message.ends_with("but 2 from the second initial distribution"), "{message}");
}

#[test]
fn a_word_with_row_sums_shows_that_two_chains_are_not_related() {
    let [left, right] =
        ["1/2", "1/3"].map(|weight| chain(Kind::Fps, 1, &[("b", &[])], &[(0, 0, weight)]));
    let start = Observation { exit_rate: Some(Exact(number("1/2"))), ..Observation::default() };
    let word =
        Some(Word { start, steps: Vec::new(), weights: ["1", "0"].map(|x| Exact(number(x))) });
    let unrelated = Claim { blocks: None, related: Some(false), ..claim(&[]) };
    assert_eq!(
        judge(&[&left, &right], &unrelated, word.clone()).unwrap(),
        "no weighted lumping relates the two chains"
    );
    let wrong =
        linear::Rejection::WrongWeight { side: 1, stated: number("0"), actual: number("1") };
    assert_eq!(judge(&[&left, &left], &unrelated, word.clone()), Err(wrong.into()));
    assert_eq!(
        judge(&[&left, &quotient()], &unrelated, word.clone()),
        Err(linear::Rejection::MixedKinds.into())
    );
    for (chains, claim, word) in [
        (&[&left, &right][..], &unrelated, None),
        (&[&left, &right], &Claim { related: Some(true), ..unrelated.clone() }, word.clone()),
        (&[&left, &left], &Claim { related: Some(false), ..claim(&[0, 0]) }, None),
        (&[&left, &left], &claim(&[0, 0]), None),
        (&[&left], &claim(&[0]), word),
        (&[], &claim(&[]), None),
    ] {
        assert_eq!(judge(chains, claim, word), Err(Rejection::Malformed));
    }
}

#[test]
fn only_a_limit_is_no_broken_rule() {
    assert_eq!(Rejection::from(TooMuchWork).ground(), Ground::Limit);
    assert_eq!(Rejection::from(crate::ChainError::TooManyTransitions).ground(), Ground::Limit);
    assert_eq!(Rejection::Malformed.ground(), Ground::BrokenRule);
}
