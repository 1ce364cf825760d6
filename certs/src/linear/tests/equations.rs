use super::*;
use MatrixKind::{U, V, W};

fn message(case: &Case) -> String {
    case.verdict().unwrap_err().to_string()
}

/// States 1 and 2 are only ever entered together.
fn entered_together() -> Case {
    let larger = [(0, 1, "1/4"), (0, 2, "3/4"), (1, 3, "1"), (2, 0, "1")];
    let smaller = [(0, 1, "1"), (1, 2, "1/4"), (1, 0, "3/4")];
    let chains = [
        chain(Kind::Dtmc, 4, &[("a", &[3])], &larger),
        chain(Kind::Dtmc, 3, &[("a", &[2])], &smaller),
    ];
    Case::joined(chains, link(W, &[&["1"], &["0", "1/4", "3/4"], &["0", "0", "0", "1"]]))
}

#[test]
fn a_matrix_has_the_shape_of_its_sides() {
    let shape = Err(Rejection::Shape { matrix: V, rows: 4, columns: 3 });
    assert_eq!(mixture().changed(|case| case.links()[0].rows.push(Vec::new())).verdict(), shape);
    assert_eq!(
        mixture().changed(|case| case.links()[0].rows[3][2].0 = StateId(3)).verdict(),
        shape
    );
}

#[test]
fn rows_sum_to_one() {
    let case = mixture().changed(|case| case.links()[0].rows[2][0].1 = Exact(number("1/3")));
    assert_eq!(
        case.verdict(),
        Err(Rejection::RowSum { matrix: V, row: StateId(2), sum: number("5/6") })
    );
}

#[test]
fn initial_vectors_correspond() {
    let case = mixture().changed(|case| case.chains[0].set_initial(vector(&[(2, "1")])).unwrap());
    let (product, initial) = (number("1/2"), number("1"));
    assert_eq!(
        case.verdict(),
        Err(Rejection::Initial { matrix: V, column: StateId(0), product, initial })
    );
    assert!(message(&case).starts_with("φV = ν fails"));
    let both =
        case.changed(|case| case.chains[1].set_initial(vector(&[(0, "1/2"), (1, "1/2")])).unwrap());
    assert_eq!(both.verdict(), Ok(()));
}

/// The running example of Buchholz, Kriege and Scheftelowitsch, with μ0 = 1, μ1 = 3 and all λ = 1.
fn running_example(third_rate: &str) -> Case {
    let share = (number(third_rate) - number("3")) / number("-2");
    let [share, rest] = [share.clone(), Rational::ONE - share];
    let [first, second] = [&share, &rest].map(|part| (Rational::ONE + part).to_string());
    let larger =
        [(0, 3, "1"), (1, 3, "3"), (2, 3, third_rate), (3, 0, "1"), (3, 1, "1"), (3, 2, "1")];
    let smaller = [(0, 2, "1"), (1, 2, "3"), (2, 0, &first), (2, 1, &second)];
    let chains = [
        chain(Kind::Ctmc, 4, &[("a", &[0, 1, 2])], &larger),
        chain(Kind::Ctmc, 3, &[("a", &[0, 1])], &smaller),
    ];
    let mixed: &[&str] = &[&share.to_string(), &rest.to_string()];
    Case::joined(chains, link(V, &[&["1"], &["0", "1"], mixed, &["0", "0", "1"]]))
}

#[test]
fn the_running_example_of_the_paper_breaks_the_equation_of_exit_rates() {
    let difference = Difference::ExitRate(number("2"), number("1"));
    let rejection =
        Rejection::Diagonal { matrix: V, row: StateId(2), column: StateId(0), difference };
    assert!(rejection.to_string().starts_with("G̃V = VH̃ fails in row 2, column 0"));
    assert_eq!(running_example("2").verdict(), Err(rejection));
    assert_eq!(running_example("2").by(Route::Lp), Err(Rejection::NoMatrix { matrix: V }));
    assert_eq!(running_example("1").verdict(), Ok(()));
    assert_eq!(running_example("3").verdict(), Ok(()));
}

#[test]
fn discrete_chains_may_mix_row_sums() {
    let larger =
        starting(chain(Kind::Dtmc, 3, &[("a", &[2])], &[(0, 2, "1")]), &[(0, "1/3"), (1, "2/3")]);
    let smaller = chain(Kind::Fps, 2, &[("a", &[1])], &[(0, 1, "1/3")]);
    assert_eq!(
        Case::joined([larger, smaller], link(W, &[&["1/3", "2/3"], &["0", "0", "1"]])).verdict(),
        Ok(())
    );
}

#[test]
fn kept_labels_correspond() {
    for (side, state, row, column) in [(0, 2, 2, 0), (1, 1, 1, 1)] {
        let labelled = mixture()
            .changed(|case| case.chains[side].set_label("b", vec![StateId(state)]).unwrap());
        assert_eq!(labelled.verdict(), Ok(()));
        let kept = labelled.changed(|case| case.claim.keep = keep(&["b", "a"]));
        let (row, column, difference) =
            (StateId(row), StateId(column), Difference::Label("b".into()));
        assert_eq!(kept.verdict(), Err(Rejection::Diagonal { matrix: V, row, column, difference }));
        assert!(message(&kept).starts_with("R_a V = V S_a fails"));
    }
}

#[test]
fn kept_rewards_correspond() {
    let earning = |amounts: [(&str, &str); 2]| {
        mixture().changed(|case| {
            case.claim.keep.rewards.push("r".into());
            for ((chain, at), (stay, leave)) in case.chains.iter_mut().zip([3, 2]).zip(amounts) {
                let (state, transition) = (vector(&[(at, stay)]), vector(&[(at, leave)]));
                chain.add_reward(Reward { name: "r".into(), state, transition }).unwrap();
            }
        })
    };
    assert_eq!(earning([("1", "2"), ("1", "2")]).verdict(), Ok(()));
    for amounts in [
        [("1", "2"), ("1", "3")],
        [("1", "0"), ("0", "1")],
        [("0", "1"), ("0", "0")],
        [("0", "0"), ("1", "0")],
    ] {
        let difference = Difference::Reward("r".into());
        let rejection =
            Rejection::Diagonal { matrix: V, row: StateId(3), column: StateId(2), difference };
        assert_eq!(earning(amounts).verdict(), Err(rejection));
    }
}

#[test]
fn transitions_correspond() {
    let case = mixture().changed(|case| {
        case.links()[0].rows[2] = link(V, &[&["1/4", "3/4"]]).rows.remove(0);
    });
    let (row, column, left, right) = (StateId(2), StateId(1), number("1"), number("3/2"));
    assert_eq!(
        case.verdict(),
        Err(Rejection::Transition { matrix: V, action: String::new(), row, column, left, right })
    );
}

#[test]
fn kept_actions_correspond() {
    let [left, right] =
        ["2 go", "2 stop"].map(|step| chain(Kind::Ctmc, 1, &[("a", &[])], &[(0, 0, step)]));
    let case = Case::joined([left, right], link(V, &[&["1"]]));
    assert_eq!(case.verdict(), Ok(()));
    let kept = case.changed(|case| case.claim.keep.actions = true);
    assert_eq!(message(&kept), "G_e V = V H_e for e = \"go\" fails in row 0, column 0: 2 is not 0");
}

#[test]
fn a_w_has_a_column_for_each_state_of_the_first_side() {
    let case = entered_together();
    assert_eq!(case.verdict(), Ok(()));
    assert_eq!(case.by(Route::Lp).unwrap().lp_solved, 1);
    let swapped = case.changed(|case| case.chains.reverse());
    assert_eq!(swapped.verdict(), Err(Rejection::Shape { matrix: W, rows: 4, columns: 3 }));
    assert_eq!(swapped.changed(|case| case.links()[0].reversed = true).verdict(), Ok(()));
    let even = case
        .changed(|case| case.links()[0].rows[1] = link(W, &[&["0", "1/2", "1/2"]]).rows.remove(0));
    assert_eq!(message(&even), "HW = WG fails in row 0, column 1: 1/2 is not 1/4");
    let elsewhere = case.changed(|case| case.chains[1].set_initial(vector(&[(1, "1")])).unwrap());
    assert!(message(&elsewhere).starts_with("νW = φ fails in column 0"));
}

#[test]
fn a_u_is_square_and_invertible() {
    let still = chain(Kind::Ctmc, 2, &[("a", &[])], &[]);
    let case = Case::joined([still.clone(), still], link(U, &[&["1", "0"], &["-1/2", "3/2"]]));
    assert_eq!(case.verdict(), Ok(()));
    let singular = case.changed(|case| case.links()[0] = link(U, &[&["1"], &["1"]]));
    assert_eq!(singular.verdict(), Err(Rejection::Singular { row: StateId(1) }));
    let unlucky = case.changed(|case| case.links()[0].prime = Some(3));
    assert_eq!(unlucky.verdict(), Err(Rejection::Singular { row: StateId(1) }));
    assert_eq!(
        case.changed(|case| case.links()[0].prime = None).verdict(),
        Err(Rejection::WrongEvidence)
    );
    let narrow = mixture().changed(|case| case.links()[0].prime = Some(101));
    assert_eq!(narrow.verdict(), Err(Rejection::WrongEvidence));
    let narrow = narrow.changed(|case| case.links()[0].kind = U);
    assert_eq!(narrow.verdict(), Err(Rejection::NotSquare { rows: 4, columns: 3 }));
}
