use super::*;

fn removal(relation: Relation, chain: Chain, refutation: Refutation) -> Case {
    let sets = vec![vec![to(2)], vec![None], vec![], vec![to(2), to(2)], vec![to(3)]];
    Case::new(relation, &[chain]).fails(0, 1, refutation).with(|case| case.evidence.sets = sets)
}

/// The pair does hold, so both routes must object.
#[track_caller]
fn forged(case: Case, fault: Fault) {
    assert_eq!(case.fault(Route::Witnesses), fault);
    assert_eq!(case.fault(Route::Lp), Fault::Feasible);
}

fn holds(needed: &str, available: &str) -> Fault {
    Fault::CutHolds { needed: number(needed), available: number(available) }
}

#[test]
fn only_a_lower_exit_rate_refutes_and_only_strong_simulation() {
    let case = |relation, rate| removal(relation, race(Kind::Ctmc, "2", rate), Refutation::Slower);
    case(Relation::StrongSim, "1").accepted();
    for rate in ["2", "3"] {
        forged(
            case(Relation::StrongSim, rate),
            Fault::NotSlower { left: number("2"), right: number(rate) },
        );
    }
    forged(case(Relation::WeakSim, "2"), Fault::WrongKind);
}

#[test]
fn a_cut_strictly_outweighs_its_matches() {
    for (relation, kind) in [(Relation::StrongSim, Kind::Fps), (Relation::WeakSim, Kind::Ctmc)] {
        let case = |weight, set| removal(relation, race(kind, "1/2", weight), Refutation::Cut(set));
        case("0.499999999999999999999999999999", 0).accepted();
        forged(case("1/2", 0), holds("1/2", "1/2"));
        forged(case("1", 0), holds("1/2", "1"));
        forged(case("1/2", 2), holds("0", "0"));
        forged(case("1/2", 3), Fault::Set(3));
        forged(case("1/2", 4), Fault::NotASuccessor(Side::Left, to(3)));
        forged(case("1/2", 5), Fault::Set(5));
    }
}

#[test]
fn a_cut_may_rely_on_earlier_removals_only() {
    let steps = [(0, 2, "1"), (1, 3, "1"), (2, 4, "1")];
    let case = removal(Relation::StrongSim, chain(Kind::Dtmc, 5, &[], &steps), Refutation::Cut(0))
        .fails(2, 3, Refutation::Cut(5))
        .with(|case| case.evidence.sets.push(vec![to(4)]));
    forged(case.clone(), holds("1", "1"));
    case.with(|case| case.evidence.removed.reverse()).accepted();
}

#[test]
fn two_cuts_leave_no_room_for_a_scale() {
    let case = |relation, weight, refutation| {
        removal(relation, race(Kind::Fps, "2/3", weight), refutation)
    };
    case(Relation::WeakSim, "1/2", Refutation::Cuts(0, 1)).accepted();
    forged(case(Relation::WeakSim, "2/3", Refutation::Cuts(0, 1)), holds("2/9", "2/9"));
    forged(case(Relation::WeakSim, "2/3", Refutation::Cuts(1, 1)), Fault::Free(Side::Left, None));
    forged(case(Relation::WeakSim, "2/3", Refutation::Cuts(0, 2)), holds("0", "0"));
    forged(case(Relation::StrongSim, "2/3", Refutation::Cuts(0, 1)), Fault::WrongKind);
}

/// State 1 takes a step to state 3, which goes on to `target`.
fn detour(target: u32, labels: &[(&str, &[u32])]) -> Chain {
    chain(Kind::Dtmc, 4, labels, &[(0, 2, "1"), (1, 3, "1"), (3, target, "1")])
}

#[test]
fn a_discrete_weak_pair_is_not_refuted_by_one_cut_or_by_a_free_step() {
    let case = |refutation| removal(Relation::WeakSim, detour(2, &[("goal", &[2])]), refutation);
    forged(case(Refutation::Cut(0)), Fault::WrongKind);
    forged(case(Refutation::Cuts(0, 4)), Fault::Free(Side::Right, to(3)));
}

#[test]
fn an_unreachable_match_refutes() {
    let case = |relation, chain| removal(relation, chain, Refutation::Unreachable(step(2)));
    case(Relation::WeakSim, detour(1, &[("goal", &[2])])).accepted();
    case(Relation::WeakSim, detour(2, &[("goal", &[2]), ("toll", &[3])])).accepted();
    forged(case(Relation::WeakSim, detour(2, &[("goal", &[2])])), Fault::Reachable(to(2)));
    forged(case(Relation::WeakSim, detour(1, &[])), Fault::Free(Side::Left, to(2)));
    forged(case(Relation::StrongSim, detour(1, &[])), Fault::WrongKind);
}

#[test]
fn a_cut_of_several_steps_is_listed_in_order() {
    let steps = [(0, 2, "1/2"), (0, 3, "1/2"), (1, 2, "1/2")];
    let case = |set: [u32; 2]| {
        let forked = chain(Kind::Fps, 4, &[("goal", &[2, 3])], &steps);
        removal(Relation::StrongSim, forked, Refutation::Cut(0))
            .with(|case| case.evidence.sets[0] = set.map(to).to_vec())
    };
    case([2, 3]).accepted();
    assert_eq!(case([3, 2]).fault(Route::Witnesses), Fault::Set(0));
}
