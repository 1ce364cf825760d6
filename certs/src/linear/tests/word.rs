use super::*;

fn seen(labels: &[&str], exit_rate: &str) -> Observation {
    let (labels, exit_rate) = (keep(labels).labels, Some(Exact(number(exit_rate))));
    Observation { labels, rewards: Vec::new(), exit_rate }
}

/// Two ways lead to `a`, by the action `go`, with weights that differ between the chains.
pub(super) fn unequal() -> Case {
    let side = |first, second| {
        let steps = [(0, 2, "2 go"), (0, 3, "1 go"), (1, 2, first), (1, 0, second), (3, 0, "5")];
        starting(
            chain(Kind::Ctmc, 4, &[("a", &[2])], &steps),
            &[(0, "1/4"), (1, "1/2"), (3, "1/4")],
        )
    };
    let mut case = Case::joined([side("1 go", "2"), side("2 go", "1")], link(MatrixKind::V, &[]));
    case.claim.related = false;
    let (steps, weights) =
        (vec![(String::new(), seen(&["a"], "0"))], ["1", "3/2"].map(|x| Exact(number(x))));
    case.evidence = Evidence::Word(Word { start: seen(&[], "3"), steps, weights });
    case
}

fn word_of(case: &mut Case) -> &mut Word {
    let Evidence::Word(word) = &mut case.evidence else { panic!("no word") };
    word
}

fn with(change: impl FnOnce(&mut Word)) -> Result<(), Rejection> {
    unequal().changed(|case| change(word_of(case))).verdict()
}

fn wrong_weight(side: usize, stated: &str, actual: &str) -> Result<(), Rejection> {
    Err(Rejection::WrongWeight { side, stated: number(stated), actual: number(actual) })
}

#[test]
fn a_word_shows_difference_and_nothing_else() {
    assert!(unequal().by(Route::Lp).unwrap().proved.ends_with("are not linearly equivalent"));
    assert_eq!(
        unequal().changed(|case| case.claim.related = true).verdict(),
        Err(Rejection::WrongEvidence)
    );
    assert_eq!(
        unequal().changed(|case| case.claim.minimal = true).verdict(),
        Err(Rejection::WrongEvidence)
    );
}

#[test]
fn the_weights_are_as_stated() {
    assert_eq!(with(|word| word.weights[0] = Exact(number("2"))), wrong_weight(0, "2", "1"));
    assert_eq!(with(|word| word.weights[1] = Exact(number("2"))), wrong_weight(1, "2", "3/2"));
    assert_eq!(with(|word| word.start.exit_rate = None), wrong_weight(0, "1", "0"));
    assert_eq!(with(|word| word.steps[0].1 = seen(&[], "5")), wrong_weight(0, "1", "1/4"));
}

#[test]
fn the_weights_differ() {
    let shorter = with(|word| {
        word.steps.clear();
        word.weights = ["3/4"; 2].map(|x| Exact(number(x)));
    });
    assert_eq!(shorter, Err(Rejection::SameWeight { weight: number("3/4") }));
}

#[test]
fn a_word_mentions_only_what_is_kept() {
    let not_kept = |name: &str| Err(Rejection::NotKept { name: name.into() });
    assert_eq!(with(|word| word.start.labels.push("b".into())), not_kept("b"));
    assert_eq!(
        with(|word| word.steps[0].1.rewards.push(("r".into(), Exact::default(), Exact::default()))),
        not_kept("r")
    );
    assert_eq!(with(|word| word.steps[0].0 = "go".into()), not_kept("go"));
}

#[test]
fn kept_actions_and_rewards_are_part_of_a_word() {
    let actions = unequal().changed(|case| case.claim.keep.actions = true);
    assert_eq!(actions.verdict(), wrong_weight(0, "1", "0"));
    let named = actions.changed(|case| word_of(case).steps[0].0 = "go".into());
    assert_eq!(named.verdict(), Ok(()));
    let mut earning = named.changed(|case| {
        case.claim.keep.rewards.push("r".into());
        let reward = Reward { name: "r".into(), state: vector(&[(2, "7")]), ..Reward::default() };
        case.chains.iter_mut().for_each(|chain| chain.add_reward(reward.clone()).unwrap());
    });
    assert_eq!(earning.verdict(), wrong_weight(0, "1", "0"));
    word_of(&mut earning).steps[0].1.rewards.push((
        "r".into(),
        Exact(number("7")),
        Exact::default(),
    ));
    assert_eq!(earning.verdict(), Ok(()));
    let text = r#"{exit 3} -"go"-> {"a", reward "r" 7 and 0 per transition, exit 0}"#;
    assert_eq!(word_of(&mut earning).to_string(), text);
    assert_eq!(word_of(&mut unequal()).to_string(), r#"{exit 3} -> {"a", exit 0}"#);
}
