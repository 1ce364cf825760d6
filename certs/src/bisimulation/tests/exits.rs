use super::*;
use crate::ActionId;

type Routes<'a> = &'a [(u32, u32)];

fn routes(pairs: Routes) -> Vec<(BlockId, BlockId)> {
    pairs.iter().map(|&(block, successor)| (BlockId(block), BlockId(successor))).collect()
}

fn split(sources: (u32, u32), targets: (u32, u32), cuts: &[(u32, Routes)]) -> ExitSplit {
    let cuts = cuts.iter().map(|&(at, pairs)| Cut { at, routes: routes(pairs) }).collect();
    ExitSplit {
        sources: Span(sources.0, sources.1),
        targets: Span(targets.0, targets.1),
        action: ActionId::NONE,
        cuts,
    }
}

/// The blocks stand in the order of their numbers.
fn verdict(chain: Chain, first_routes: Routes, steps: &[ExitSplit]) -> Result<(), Rejection> {
    let order: Vec<u32> = (0..chain.state_count() as u32).collect();
    Case::minimal(
        chain,
        WEAK,
        &order,
        Splits::Exits { routes: routes(first_routes), steps: steps.to_vec() },
    )
    .verdict()
}

/// A fair walk over 0 to 3, which ends in the goal 4 on the left and in the sink 5 on the right.
fn walk() -> Chain {
    let steps = [(0, 4), (0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 5)];
    chain(Kind::Dtmc, 6, &[("goal", &[4])], &steps.map(|(source, target)| (source, target, "1/2")))
}

const RIGHTWARDS: Routes = &[(2, 3), (1, 2)];
const LEFTWARDS: Routes = &[(1, 0), (2, 1)];

/// Cuts off 0, 1 and 2 in turn. The first cut comes with these routes.
fn peeling(first_routes: Routes) -> Vec<ExitSplit> {
    vec![
        split((0, 6), (4, 5), &[(1, first_routes)]),
        split((0, 6), (0, 1), &[(2, &[])]),
        split((2, 4), (1, 6), &[]),
        split((2, 4), (0, 2), &[(3, &[])]),
    ]
}

fn broken(block: u32) -> Result<(), Rejection> {
    Err(Rejection::BrokenRoute { block: BlockId(block) })
}

fn shared(step: usize, at: u32, chance: &str) -> Result<(), Rejection> {
    Err(Rejection::SharedChance { step, at, chance: number(chance) })
}

#[test]
fn accepts_a_walk_with_routes_that_avoid_the_cuts() {
    assert_eq!(verdict(walk(), RIGHTWARDS, &peeling(&[])), Ok(()));
    assert_eq!(verdict(walk(), LEFTWARDS, &peeling(RIGHTWARDS)), Ok(()));
}

#[test]
fn rejects_a_route_into_the_front() {
    assert_eq!(verdict(walk(), LEFTWARDS, &peeling(&[])), broken(1));
}

#[test]
fn rejects_missing_invented_and_circular_routes() {
    let first = |pairs| verdict(walk(), pairs, &peeling(&[]));
    assert_eq!(first(&[(2, 3)]), broken(1));
    assert_eq!(first(&[(2, 3), (1, 3)]), broken(1));
    assert_eq!(first(&[(2, 3), (1, 9)]), broken(1));
    assert_eq!(first(&[(2, 3), (9, 2)]), broken(9));
    assert_eq!(verdict(walk(), &[(2, 1), (1, 2)], &[]), broken(2));
    assert_eq!(verdict(walk(), LEFTWARDS, &peeling(&[(1, 2)])), broken(2));
}

#[test]
fn rejects_missing_splits() {
    let missing = Err(Rejection::NotSeparated { left: StateId(2), right: StateId(3) });
    assert_eq!(verdict(walk(), RIGHTWARDS, &peeling(&[])[..3]), missing);
}

#[test]
fn rejects_spans_that_are_not_yet_set_apart() {
    let unproven = Err(Rejection::UnprovenSpan { step: 0, span: Span(0, 1) });
    assert_eq!(verdict(walk(), RIGHTWARDS, &[split((0, 1), (4, 5), &[])]), unproven);
    assert_eq!(verdict(walk(), RIGHTWARDS, &[split((0, 6), (0, 1), &[])]), unproven);
}

#[test]
fn rejects_a_cut_outside_the_sources_or_between_segments() {
    for (sources, at) in [((4, 6), 1), ((0, 6), 4), ((0, 6), 0), ((0, 6), 7)] {
        assert_eq!(
            verdict(walk(), RIGHTWARDS, &[split(sources, (4, 5), &[(at, &[])])]),
            Err(Rejection::MisplacedCut { step: 0, at })
        );
    }
}

#[test]
fn rejects_a_front_that_can_be_left_past_its_exits() {
    let leak = Err(Rejection::LeakingFront { step: 0, block: BlockId(1), successor: BlockId(2) });
    assert_eq!(verdict(walk(), RIGHTWARDS, &[split((0, 6), (4, 5), &[(2, &[])])]), leak);
}

#[test]
fn rejects_a_cut_between_exits_of_one_chance() {
    // State 1 may step to its twin first, so its plain probabilities are half as large.
    let twins = |goal| {
        chain(Kind::Fps, 3, &[("goal", &[2])], &[(0, 2, "1/2"), (1, 0, "1/2"), (1, 2, goal)])
    };
    for (sources, targets) in [((0, 3), (2, 3)), ((0, 2), (0, 3))] {
        let steps = [split(sources, targets, &[(1, &[])])];
        assert_eq!(verdict(twins("1/2"), &[], &steps), Ok(()));
        assert_eq!(verdict(twins("1/4"), &[], &steps), shared(0, 1, "1/2"));
    }
    assert_eq!(
        verdict(twins("1/2"), &[], &[split((0, 3), (0, 2), &[(1, &[])])]),
        shared(0, 1, "0")
    );
}

#[test]
fn only_the_named_action_and_targets_count() {
    let named = chain(Kind::Dtmc, 4, &[("goal", &[2])], &[(0, 2, "1 a"), (1, 2, "1 b")]);
    let by = |action, targets| {
        [ExitSplit { action: ActionId(action), ..split((0, 2), targets, &[(1, &[])]) }]
    };
    assert_eq!(verdict(named.clone(), &[], &by(1, (2, 3))), Ok(()));
    assert_eq!(verdict(named.clone(), &[], &by(2, (2, 3))), Ok(()));
    assert_eq!(verdict(named, &[], &by(0, (2, 3))), shared(0, 1, "0"));
    let steps = chain(
        Kind::Dtmc,
        6,
        &[("x", &[2]), ("y", &[3]), ("z", &[4])],
        &[(0, 2, "1"), (1, 2, "1/2"), (1, 2, "1/2 a")],
    );
    assert_eq!(verdict(steps, &[], &by(0, (3, 6))), shared(0, 1, "0"));
}

#[test]
fn chances_are_taken_anew_after_a_cut() {
    // Once 0 is cut off, 1 and 2 leave with other probabilities than before.
    let steps =
        [(0, 3, "1"), (1, 0, "1/2"), (1, 3, "1/4"), (2, 0, "1/4"), (2, 1, "1/2"), (2, 3, "1/8")];
    let twins = || chain(Kind::Fps, 4, &[("goal", &[3])], &steps);
    let first = split((0, 4), (3, 4), &[(1, &[])]);
    assert_eq!(
        verdict(twins(), &[], &[first, split((0, 4), (3, 4), &[(2, &[])])]),
        shared(1, 2, "1/4")
    );
    assert_eq!(
        verdict(twins(), &[], &[split((0, 4), (3, 4), &[(1, &[]), (2, &[])])]),
        shared(0, 2, "0")
    );
}

#[test]
fn the_front_takes_its_chances_anew_too() {
    let steps = |[stay, back, goal]: [&str; 3]| {
        let steps =
            [(0, 2, "1/2"), (0, 3, "1/2"), (1, 0, stay), (1, 2, back), (1, 3, goal), (2, 3, "1/2")];
        let splits = [split((0, 4), (3, 4), &[(2, &[])]), split((0, 2), (2, 3), &[(1, &[])])];
        verdict(chain(Kind::Fps, 4, &[("goal", &[3])], &steps), &[], &splits)
    };
    assert_eq!(steps(["1/2", "1/4", "1/4"]), shared(1, 1, "1/2"));
    assert_eq!(steps(["1/4", "1/2", "1/4"]), Ok(()));
}

#[test]
fn a_block_that_is_no_exit_goes_with_the_only_exit_that_it_reaches() {
    let steps = chain(Kind::Fps, 4, &[("goal", &[3])], &[(0, 1, "1"), (1, 3, "1"), (2, 3, "1/2")]);
    let splits = [split((0, 4), (3, 4), &[(2, &[])])];
    assert_eq!(
        verdict(steps, &[(0, 1)], &splits),
        Err(Rejection::NotSeparated { left: StateId(0), right: StateId(1) })
    );
}

#[test]
fn rejects_two_blocks_that_look_alike_for_ever() {
    let steps = chain(Kind::Fps, 2, &[], &[(0, 1, "1/2")]);
    assert_eq!(
        verdict(steps, &[], &[]),
        Err(Rejection::NotSeparated { left: StateId(0), right: StateId(1) })
    );
}

#[test]
fn exits_of_chance_zero_are_still_counted_after_a_cut() {
    let second_cut = |last_target| {
        let steps = [
            (0, 6, "1/2"),
            (1, 6, "1/3"),
            (2, 6, "1/4"),
            (3, 7, "1/2"),
            (4, 8, "1/2"),
            (5, last_target, "1/3"),
        ];
        let labelled = chain(Kind::Fps, 9, &[("x", &[6]), ("y", &[7]), ("z", &[8])], &steps);
        verdict(
            labelled,
            &[],
            &[split((0, 6), (6, 7), &[(3, &[])]), split((3, 6), (8, 9), &[(4, &[])])],
        )
    };
    assert_eq!(second_cut(7), shared(1, 4, "0"));
    assert_eq!(second_cut(8), Err(Rejection::NotSeparated { left: StateId(0), right: StateId(1) }));
}
