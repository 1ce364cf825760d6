//! The examples of the two papers, as far as their text gives them, and our corrections.

use std::sync::Arc;

use markcert::certs::simulation::{
    Claim, Evidence, Fault, Flow, Rejection, Side, Step, Successor, Witness,
};
use markcert::certs::{
    self, ActionId, Certificate, Chain, ChainBuilder, Exact, Keep, Kind, Relation, Route, StateId,
    Statement, parse_rational,
};

use super::greatest;

fn chain(
    kind: Kind,
    states: usize,
    labels: &[(&str, &[u32])],
    steps: &[(u32, u32, &str)],
) -> Chain {
    let mut builder = ChainBuilder::new(kind);
    for &(source, target, weight) in steps {
        builder.add(StateId(source), StateId(target), &exact(weight).0);
    }
    labels
        .iter()
        .for_each(|(name, states)| builder.label(name, states.iter().copied().map(StateId)));
    builder.finish(states).unwrap()
}

fn exact(text: &str) -> Exact {
    Exact(parse_rational(text).unwrap())
}

fn to(state: u32) -> Successor {
    Some(Step(StateId(state), ActionId::NONE))
}

fn simulates(chain: &Chain, relation: Relation, left: u32, right: u32) -> bool {
    greatest(chain, relation, &Keep::everything([chain]))
        .0
        .contains(&(StateId(left), StateId(right)))
}

/// The witness that the search finds for states 0 and 1.
fn found_flow(chain: &Chain) -> Flow {
    let Statement::Simulation(_, evidence) =
        greatest(chain, Relation::WeakSim, &Keep::everything([chain])).1.statement
    else {
        panic!("not about simulation")
    };
    let at = evidence.simulation.iter().position(|&pair| pair == (StateId(0), StateId(1))).unwrap();
    let Witness::Flow(flow) = &evidence.witnesses[at] else { panic!("not a flow") };
    (**flow).clone()
}

/// States 2 to 6 are s, t, u, v and w.
#[test]
fn ctmc_paper_example_1_needs_two_thirds() {
    let verdict = |weight_of_t| {
        let steps =
            [(0, 2, "2/9"), (0, 3, weight_of_t), (1, 4, "1/3"), (1, 5, "4/9"), (1, 6, "1/9")];
        let printed = [(2, 4, "1/8"), (2, 5, "1/8"), (3, 6, "1/8"), (3, 5, "3/8"), (3, 4, "1/4")];
        let flow = Flow {
            left_shares: [2, 3].map(|state| (to(state), exact("1"))).into(),
            right_shares: [4, 5, 6].map(|state| (to(state), exact("1"))).into(),
            scale: exact("1"),
            weights: printed.map(|(from, onto, weight)| (to(from), to(onto), exact(weight))).into(),
        };
        let pairs = [(0, 1)].into_iter().chain(printed.map(|(left, right, _)| (left, right)));
        let simulation: Vec<_> =
            pairs.map(|(left, right)| (StateId(left), StateId(right))).collect();
        let witnesses = [Witness::Flow(Box::new(flow))]
            .into_iter()
            .chain(printed.map(|_| Witness::Stutter))
            .collect();
        let claim = Claim {
            relation: Relation::WeakSim,
            keep: Keep::default(),
            pairs: Some(simulation.clone()),
            greatest: false,
            related: None,
        };
        let evidence = Evidence {
            representatives: (0..7).map(StateId).collect(),
            simulation,
            witnesses,
            ..Evidence::default()
        };
        let chains = vec![Arc::new(chain(Kind::Ctmc, 7, &[], &steps))];
        certs::verify(
            &Certificate { chains, statement: Statement::Simulation(claim, evidence) },
            Route::Witnesses,
        )
        .err()
    };
    assert_eq!(verdict("2/3"), None);
    let fault = Fault::Sum {
        side: Side::Left,
        successor: to(2),
        found: exact("1/4").0,
        needed: exact("1/2").0,
    };
    assert_eq!(
        verdict("2/9"),
        Some(Rejection::Pair { left: StateId(0), right: StateId(1), fault }.into())
    );
}

/// States 0, 2 and 3 are s1, s2 and s3, and state 1 is s1'.
#[test]
fn ctmc_paper_example_2_holds_up_to_rate_two() {
    let with_rate = |rate| {
        let steps = [(0, 0, "4"), (0, 2, "4"), (0, 3, "1"), (2, 3, rate), (1, 3, "2")];
        chain(Kind::Ctmc, 4, &[("b", &[3])], &steps)
    };
    assert!(simulates(&with_rate("2"), Relation::WeakSim, 0, 1));
    assert!(!simulates(&with_rate("2"), Relation::StrongSim, 0, 1));
    assert!(!simulates(&with_rate("2.000001"), Relation::WeakSim, 0, 1));
}

/// States 0 and 1 are s1 and s1', state 2 stands for the b-states, and 3 and 4 are s3 and s3'.
#[test]
fn ctmc_paper_example_3_splits_a_state_in_halves() {
    let steps = [(0, 2, "1"), (0, 3, "1"), (1, 2, "2"), (1, 4, "1"), (3, 2, "1/4"), (4, 2, "1/2")];
    let flow = found_flow(&chain(Kind::Ctmc, 5, &[("b", &[2])], &steps));
    assert_eq!(flow.left_shares, [(to(2), exact("1")), (to(3), exact("1/2"))]);
    assert_eq!(flow.weights, [(to(2), to(2), exact("2/3")), (to(3), to(4), exact("1/3"))]);
}

#[test]
fn ctmc_paper_example_4_simulates_with_other_long_run_shares() {
    let cycles = chain(
        Kind::Ctmc,
        4,
        &[("a", &[0, 2])],
        &[(0, 1, "1"), (1, 0, "1"), (2, 3, "2"), (3, 2, "1")],
    );
    assert!(
        simulates(&cycles, Relation::WeakSim, 0, 2) && simulates(&cycles, Relation::WeakSim, 1, 3)
    );
    let property =
        markcert::logic::parse("property", r#"S>=0.5 ["a"]"#, &mut [&mut cycles.clone().into()])
            .unwrap();
    let keep = Keep::everything([&cycles]);
    assert!(
        !markcert::logic::preservation(Relation::WeakSim, &cycles, &keep, &property[0])
            .is_promised()
    );
}

/// States 0 and 1 are s1 and s2, then come u, w1, w2, q and r.
#[test]
fn spectrum_paper_example_2_lets_half_of_bottom_stutter() {
    let steps = [
        (0, 0, "1/4"),
        (0, 2, "1/8"),
        (0, 3, "1/8"),
        (1, 2, "1/4"),
        (1, 4, "1/4"),
        (3, 5, "1/6"),
        (4, 5, "1/3"),
        (4, 6, "1/3"),
    ];
    let labels: [(_, &[_]); 4] = [("u", &[2]), ("w", &[3, 4]), ("q", &[5]), ("r", &[6])];
    let flow = found_flow(&chain(Kind::Fps, 7, &labels, &steps));
    assert_eq!(flow.left_shares, [(None, exact("1/2")), (to(2), exact("1")), (to(3), exact("1"))]);
    assert_eq!(
        flow.weights,
        [(None, None, exact("1/2")), (to(2), to(2), exact("1/4")), (to(3), to(4), exact("1/4"))]
    );
}

#[test]
fn spectrum_paper_remark_1_a_stutter_step_costs_time_only_in_a_ctmc() {
    let waiting = |kind| chain(kind, 3, &[("u", &[2])], &[(0, 1, "1"), (1, 2, "1"), (2, 2, "1")]);
    assert!(simulates(&waiting(Kind::Dtmc), Relation::WeakSim, 1, 0));
    assert!(!simulates(&waiting(Kind::Ctmc), Relation::WeakSim, 1, 0));
    assert!(simulates(&waiting(Kind::Ctmc), Relation::WeakSim, 0, 1));
}

#[test]
fn bottom_does_not_stutter_on_the_right() {
    let tosses = chain(Kind::Fps, 3, &[("goal", &[2])], &[(0, 2, "1"), (1, 2, "1/2")]);
    assert!(!simulates(&tosses, Relation::WeakSim, 0, 1));
    assert!(simulates(&tosses, Relation::WeakSim, 1, 0));
}

#[test]
fn an_empty_row_and_a_self_loop_are_weakly_equivalent() {
    for kind in [Kind::Ctmc, Kind::Dtmc] {
        let resting = chain(kind, 2, &[], &[(1, 1, "1")]);
        assert!(
            simulates(&resting, Relation::WeakSim, 0, 1)
                && simulates(&resting, Relation::WeakSim, 1, 0)
        );
        assert!(!simulates(&resting, Relation::StrongSim, 1, 0));
    }
}

/// The CTMC paper's definition forces K2 = 0 when K1 = 0, and would refuse this pair.
#[test]
fn an_absorbing_state_is_simulated_by_one_with_a_visible_step() {
    assert!(simulates(
        &chain(Kind::Ctmc, 3, &[("b", &[2])], &[(1, 2, "1")]),
        Relation::WeakSim,
        0,
        1
    ));
}
