use super::*;

fn strong(chain: Chain, entries: &[(Successor, Successor, &str)]) -> Case {
    Case::new(Relation::StrongSim, &[chain]).holds(2, 2, stuck()).holds(
        0,
        1,
        Witness::Weights(weights(entries)),
    )
}

fn weak(chain: Chain, witness: Witness) -> Case {
    Case::new(Relation::WeakSim, &[chain]).holds(2, 2, Witness::Stutter).holds(0, 1, witness)
}

fn flow(
    [left, right]: [&[(Successor, &str)]; 2],
    scale: &str,
    entries: &[(Successor, Successor, &str)],
) -> Witness {
    let [left_shares, right_shares] = [left, right]
        .map(|shares| shares.iter().map(|&(step, share)| (step, Exact(number(share)))).collect());
    let (scale, weights) = (Exact(number(scale)), weights(entries));
    Witness::Flow(Box::new(Flow { left_shares, right_shares, scale, weights }))
}

/// Both steps to the goal are wholly visible.
fn direct(scale: &str) -> Witness {
    flow([&[(to(2), "1")]; 2], scale, &[(to(2), to(2), "1")])
}

#[track_caller]
fn breaks(case: Case, fault: Fault) {
    assert_eq!(case.fault(Route::Witnesses), fault);
}

fn sum(side: Side, successor: Successor, found: &str, needed: &str) -> Fault {
    Fault::Sum { side, successor, found: number(found), needed: number(needed) }
}

#[test]
fn a_weight_function_has_both_rows_as_its_sums() {
    let case = |[goal, spare, rest]: [&str; 3]| {
        strong(
            race(Kind::Fps, "1/4", "1/2"),
            &[(to(2), to(2), goal), (None, to(2), spare), (None, None, rest)],
        )
    };
    case(["1/4", "1/4", "1/2"]).accepted();
    breaks(case(["1/3", "1/4", "1/2"]), sum(Side::Left, to(2), "1/3", "1/4"));
    breaks(case(["1/4", "1/2", "1/4"]), sum(Side::Right, None, "1/4", "1/2"));
    breaks(case(["1/4", "0", "1/2"]), Fault::Weight(number("0")));
    breaks(case(["1/4", "-1", "1/2"]), Fault::Weight(number("-1")));
    breaks(strong(race(Kind::Dtmc, "1", "1"), &[]), sum(Side::Left, to(2), "0", "1"));
}

#[test]
fn weight_passes_only_between_related_successors() {
    let lossy = strong(race(Kind::Fps, "1", "1/2"), &[(to(2), to(2), "1/2"), (to(2), None, "1/2")]);
    assert_eq!(lossy.fault(Route::Lp), Fault::Infeasible);
    breaks(lossy, Fault::Unrelated(to(2), None));
    let sure = || race(Kind::Dtmc, "1", "1");
    let alone = Case::new(Relation::StrongSim, &[sure()]);
    breaks(
        alone.holds(0, 1, Witness::Weights(weights(&[(to(2), to(2), "1")]))),
        Fault::Unrelated(to(2), to(2)),
    );
    breaks(strong(sure(), &[(None, to(2), "1")]), Fault::NotASuccessor(Side::Left, None));
    breaks(strong(sure(), &[(to(2), to(9), "1")]), Fault::NotASuccessor(Side::Right, to(9)));
}

#[test]
fn kept_actions_must_match() {
    let named = || race(Kind::Dtmc, "1 a", "1 b");
    strong(named(), &[(to(2), to(2), "1")]).accepted();
    let [a, b] = [1, 2].map(|action| Some(Step(StateId(2), ActionId(action))));
    breaks(
        strong(named(), &[(a, b, "1")]).with(|case| case.claim.keep.actions = true),
        Fault::Unrelated(a, b),
    );
}

#[test]
fn a_strongly_simulating_state_is_at_least_as_fast() {
    let case = |rate| strong(race(Kind::Ctmc, "2", rate), &[(to(2), to(2), "1")]);
    case("2").accepted();
    case("1e30").accepted();
    for route in [Route::Witnesses, Route::Lp] {
        assert_eq!(case("1").fault(route), Fault::Slower { left: number("2"), right: number("1") });
    }
}

#[test]
fn each_relation_takes_its_own_kinds_of_witness() {
    let rates = || race(Kind::Ctmc, "1", "1");
    breaks(weak(rates(), stuck()), Fault::WrongKind);
    breaks(weak(rates(), Witness::Paths(vec![vec![step(2)]])), Fault::WrongKind);
    for witness in [Witness::Stutter, direct("1")] {
        breaks(Case::new(Relation::StrongSim, &[rates()]).holds(0, 1, witness), Fault::WrongKind);
    }
    let resting = Case::new(Relation::WeakSim, &[rates()]);
    breaks(resting.holds(2, 2, flow([&[], &[]], "1", &[])), Fault::WrongKind);
    breaks(weak(rates(), Witness::Stutter), Fault::NotFree(Side::Left, to(2)));
}

#[test]
fn the_scale_is_exact_and_at_most_one_in_a_ctmc() {
    weak(race(Kind::Ctmc, "2", "2"), direct("1")).accepted();
    weak(race(Kind::Ctmc, "1e-30", "1e30"), direct("1e-60")).accepted();
    breaks(weak(race(Kind::Ctmc, "2", "6"), direct("1/2")), sum(Side::Right, to(2), "1", "3/2"));
    for scale in ["0", "-1", "2"] {
        breaks(weak(race(Kind::Ctmc, "2", "1"), direct(scale)), Fault::Scale(number(scale)));
    }
    assert_eq!(weak(race(Kind::Ctmc, "2", "1"), direct("1")).fault(Route::Lp), Fault::Infeasible);
    let lazy =
        chain(Kind::Dtmc, 3, &[("goal", &[2])], &[(0, 2, "1"), (1, 2, "1/2"), (1, 1, "1/2")]);
    weak(lazy, direct("2")).accepted();
}

#[test]
fn only_free_steps_are_partly_visible() {
    let case = |bottom, goal| {
        let shares: [&[_]; 2] = [&[(None, bottom), (to(2), goal)], &[(None, "1"), (to(2), "1")]];
        weak(
            race(Kind::Fps, "1/4", "1/2"),
            flow(shares, "1/2", &[(None, None, "1/2"), (to(2), to(2), "1/2")]),
        )
    };
    case("1/3", "1").accepted();
    breaks(case("1/3", "1/2"), Fault::NotFree(Side::Left, to(2)));
    breaks(case("1", "1"), sum(Side::Left, None, "1/2", "3/4"));
    for share in ["0", "-1/3", "4/3"] {
        breaks(case(share, "1"), Fault::Share(number(share)));
    }
    let stray = flow([&[(to(1), "1")], &[]], "1", &[]);
    breaks(weak(race(Kind::Ctmc, "1", "1"), stray), Fault::NotASuccessor(Side::Left, to(1)));
}

/// Definition 14 of the spectrum paper accepts this pair, although 1 > 1/2.
#[test]
fn bottom_never_stutters_on_the_right() {
    for witness in [direct("2"), Witness::Paths(vec![vec![step(2)]])] {
        let case = weak(race(Kind::Fps, "1", "1/2"), witness);
        assert_eq!(case.fault(Route::Lp), Fault::Infeasible);
        breaks(case, Fault::NotFree(Side::Right, None));
    }
}

#[test]
fn a_path_follows_transitions_through_simulating_states_to_a_match() {
    // State 1 waits in state 3, which may fall into the dead end 4 but otherwise reaches the goal.
    let steps = [(0, 2, "1/2"), (1, 3, "1"), (3, 2, "1/2"), (3, 4, "1/2"), (4, 5, "1")];
    let waiting = chain(Kind::Fps, 6, &[("goal", &[2])], &steps);
    let shares: [&[_]; 2] = [&[(None, "1"), (to(2), "1")], &[(to(2), "1"), (to(4), "1")]];
    let onward = flow(shares, "1", &[(None, to(4), "1/2"), (to(2), to(2), "1/2")]);
    let case = |paths: &[&[u32]]| {
        let paths = paths.iter().map(|path| path.iter().copied().map(step).collect()).collect();
        weak(waiting.clone(), Witness::Paths(paths)).holds(0, 3, onward.clone())
    };
    case(&[&[3, 2]]).accepted();
    breaks(case(&[]), Fault::PathCount { needed: 1, given: 0 });
    breaks(case(&[&[]]), Fault::NoPath(to(2)));
    breaks(case(&[&[3]]), Fault::NoPath(to(2)));
    breaks(case(&[&[2]]), Fault::NotASuccessor(Side::Right, to(2)));
    breaks(case(&[&[3, 4, 5]]), Fault::PathLeaves(StateId(4)));
}

#[test]
fn stuttering_for_ever_matches_nothing() {
    let looping = chain(Kind::Dtmc, 3, &[("goal", &[2])], &[(0, 2, "1"), (1, 1, "1")]);
    assert_eq!(weak(looping, Witness::Stutter).fault(Route::Lp), Fault::NoPath(to(2)));
}
