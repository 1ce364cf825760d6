use super::*;
use WordList::{Prefixes, Suffixes};

fn word(extends: Option<u32>, letter: u32) -> Extension {
    Extension { extends: extends.map(|earlier| (earlier, String::new())), letter: StateId(letter) }
}

/// A form against itself. Coordinates 0 and 1 look alike, and 2 has the label.
fn claimed_minimal(initial: &[(u32, &str)], steps: Steps) -> Case {
    let mut case = Case::joined([], link(MatrixKind::V, &[&["1"], &["0", "1"], &["0", "0", "1"]]));
    case.claim.representations = vec![form(Kind::Fps, 3, initial, &[2], steps); 2];
    case.claim.minimal = true;
    let prefixes = vec![word(None, 0), word(Some(0), 0), word(Some(0), 2)];
    let suffixes = vec![word(None, 0), word(None, 2), word(Some(1), 1)];
    *minimality(&mut case) = Some(Minimality { prime: 101, prefixes, suffixes });
    case
}

fn minimality(case: &mut Case) -> &mut Option<Minimality> {
    let Evidence::Path { minimality, .. } = &mut case.evidence else { panic!("no path") };
    minimality
}

const STEPS: Steps = &[(0, 0, "1/3"), (0, 2, "1/2"), (1, 1, "1/5"), (1, 2, "1/4")];

pub(super) fn minimal() -> Case {
    claimed_minimal(&[(0, "3/2"), (1, "-1/2")], STEPS)
}

fn with(change: impl FnOnce(&mut Minimality)) -> Result<(), Rejection> {
    minimal().changed(|case| change(minimality(case).as_mut().unwrap())).verdict()
}

#[test]
fn independent_words_show_that_the_order_is_minimal() {
    assert!(
        minimal().by(Route::Witnesses).unwrap().proved.ends_with("and the second order is minimal")
    );
    assert_eq!(
        minimal().changed(|case| case.claim.minimal = false).verdict(),
        Err(Rejection::WrongEvidence)
    );
}

#[test]
fn there_is_a_word_for_each_dimension() {
    assert_eq!(
        with(|m| drop(m.prefixes.pop())),
        Err(Rejection::WordCount { list: Prefixes, count: 2, order: 3 })
    );
    assert_eq!(
        with(|m| m.suffixes.push(word(None, 0))),
        Err(Rejection::WordCount { list: Suffixes, count: 4, order: 3 })
    );
}

#[test]
fn a_word_extends_an_earlier_one_by_a_letter_that_exists() {
    let undefined = Err(Rejection::UndefinedWord { list: Prefixes, word: 1 });
    assert_eq!(with(|m| m.prefixes[1] = word(Some(1), 0)), undefined);
    assert_eq!(with(|m| m.prefixes[1] = word(Some(0), 3)), undefined);
}

#[test]
fn a_repeated_or_impossible_word_is_dependent() {
    assert_eq!(
        with(|m| m.prefixes[2] = word(None, 2)),
        Err(Rejection::DependentWord { list: Prefixes, word: 2 })
    );
    assert_eq!(
        with(|m| m.suffixes[1] = word(None, 1)),
        Err(Rejection::DependentWord { list: Suffixes, word: 1 })
    );
    let other_action = minimal().changed(|case| {
        case.claim.keep.actions = true;
        minimality(case).as_mut().unwrap().prefixes[1].extends = Some((0, "go".into()));
    });
    assert_eq!(other_action.verdict(), Err(Rejection::DependentWord { list: Prefixes, word: 1 }));
}

#[test]
fn a_form_that_reduces_by_w_or_by_v_is_not_minimal() {
    let start = &[(0, "3/2"), (1, "-1/2")];
    let by_w =
        claimed_minimal(start, &[(0, 0, "1/3"), (0, 2, "1/2"), (1, 1, "1/3"), (1, 2, "1/4")]);
    assert_eq!(by_w.verdict(), Err(Rejection::DependentWord { list: Prefixes, word: 1 }));
    let by_v =
        claimed_minimal(start, &[(0, 0, "1/3"), (0, 2, "1/2"), (1, 1, "1/5"), (1, 2, "1/2")]);
    assert_eq!(by_v.verdict(), Err(Rejection::DependentWord { list: Suffixes, word: 2 }));
}

#[test]
fn the_modulus_is_a_prime_that_divides_no_denominator() {
    assert_eq!(with(|m| m.prime = 100), Err(Rejection::NotPrime { number: 100 }));
    assert_eq!(
        with(|m| m.prime = 5),
        Err(Rejection::PrimeInDenominator { prime: 5, value: number("1/5") })
    );
    assert_eq!(with(|m| m.prime = u64::MAX - 58), Ok(()));
}

#[test]
fn primes_are_told_from_other_numbers() {
    for number in 0..2000 {
        let is_prime = number > 1 && (2..number).all(|divisor| number % divisor != 0);
        assert_eq!(Prime::new(number).is_ok(), is_prime, "{number}");
    }
    // Strong pseudoprimes to the first four and the first eleven primes.
    for number in [3_215_031_751, 3_825_123_056_546_413_051, u64::MAX] {
        assert_eq!(Prime::new(number).err(), Some(Rejection::NotPrime { number }));
    }
}

#[test]
fn residues_respect_signs_and_denominators() {
    let residues =
        ["0", "1", "-1", "1/2", "-2/3", "15"].map(|x| Prime::new(7).unwrap().residue(&number(x)));
    assert_eq!(residues, [0, 1, 6, 4, 4, 1].map(Ok));
}

#[test]
fn elimination_fills_in_and_is_paid_for() {
    let mut independent = super::super::modular::Independent::new(Prime::new(7).unwrap(), 3);
    let mut budget = Budget(10_000);
    let mut insert = |entries: &[(usize, u64)]| {
        independent
            .insert(entries.iter().map(|&(place, value)| (place, value, 2)).collect(), &mut budget)
    };
    assert_eq!(insert(&[(0, 1), (1, 3)]), Ok(true));
    assert_eq!(insert(&[(0, 5)]), Ok(true));
    assert_eq!(insert(&[(1, 4)]), Ok(false));
    assert_eq!(independent.remainders, [vec![(0, 1), (1, 3)], vec![(1, 1)]]);
    assert_eq!(budget.0, 10_000 - 3 * 500 - 3 * 4);
}
