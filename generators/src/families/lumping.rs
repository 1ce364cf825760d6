//! Small cores on which a reducer is tempted to merge too much or too little.
//!
//! Most start in state 0, which leads to two or three rivals, which lead to a goal and a sink.

use markcert_certs::{Kind, Rational};

use super::draft::{Draft, id};
use crate::random::random_sketch;
use crate::weights::{power_of_ten, ratio};
use crate::{Shape, Weights};

/// Writes the frame around this many rivals, and returns the goal and the sink.
fn rivals(draft: &mut Draft, count: usize) -> (usize, usize) {
    let (goal, sink) = (count + 1, count + 2);
    draft.spread(0, &(1..=count).collect::<Vec<_>>());
    draft.absorbing(&[goal]);
    let after_sink = if draft.dice.one_in(4) || draft.grows_large { 0 } else { sink };
    draft.even(sink, &[after_sink]);
    draft.goal_and_safe(sink + 1, &[goal], &[sink]);
    (goal, sink)
}

/// Rivals whose chances of the goal rise in steps of `gap`.
fn graded_rivals(draft: &mut Draft, count: usize, gap: &Rational) {
    let (goal, sink) = rivals(draft, count);
    let mut win = ratio(draft.dice.within(1..=8), 10);
    for rival in 1..=count {
        draft.row(rival, &[(goal, &win), (sink, &(Rational::ONE - &win))]);
        win += gap;
    }
}

pub(super) fn near_weight(draft: &mut Draft) {
    let gap = power_of_ten(*draft.dice.pick(&[-12, -12, -12, -7, -9, -15, -20]));
    graded_rivals(draft, 2, &gap);
}

/// Each neighbour is within a common tolerance, and the outer two are not.
pub(super) fn close_triple(draft: &mut Draft) {
    let gap = ratio(7, 10) * power_of_ten(*draft.dice.pick(&[-6, -6, -8, -9, -10, -12]));
    graded_rivals(draft, 3, &gap);
}

pub(super) fn near_label(draft: &mut Draft) {
    graded_rivals(draft, 2, &Rational::ZERO);
    let labels = *draft.dice.pick(&[2, 3, 3, 9, 33, 65]);
    let odd = if draft.dice.one_in(2) { labels - 1 } else { draft.dice.below(labels) };
    for label in 0..labels {
        let holders = if label == odd { 1 } else { 2 * draft.dice.below(2) };
        draft.label(&format!("tag{label:02}"), 1..=holders);
    }
}

/// Two rivals with wide rows onto a path, which differ in one or two entries anywhere in the row.
pub(super) fn near_row(draft: &mut Draft, states: usize) {
    const WIDEST: usize = 8;
    if draft.kind == Kind::Ctmc {
        draft.speed *= power_of_ten(*draft.dice.pick(&[-12, -9, 0, 0, 0, 0, 7, 12]));
    }
    let width = (states - 3).min(WIDEST);
    let mut targets: Vec<_> = (3..3 + width).collect();
    draft.dice.shuffle(&mut targets);
    let mut first = draft.style.distribution(width, &mut draft.dice);
    let mut second = first.clone();
    let gap = &first[0] * power_of_ten(*draft.dice.pick(&[-1, -4, -7, -10, -12, -18, -25]));
    match draft.dice.below(5) {
        0 if first[0] != first[1] => second.swap(0, 1),
        1 if draft.kind != Kind::Dtmc => second[0] -= gap,
        // The second rival alone has a slight way to the first target.
        2 => {
            let whole = std::mem::take(&mut first[0]) + &first[1];
            (second[1], second[0], first[1]) = (&whole - &gap, gap, whole);
        }
        _ => (second[0], second[1]) = (&first[0] - &gap, &first[1] + gap),
    }
    draft.spread(0, &[1, 2]);
    for (rival, weights) in [(1, first), (2, second)] {
        draft.row(rival, &targets.iter().copied().zip(&weights).collect::<Vec<_>>());
    }
    let onward = draft.pattern(&[&Rational::ONE]);
    (3..states).for_each(|state| draft.put(state, &onward, &[(state + 1).min(states - 1)]));
    draft.goal_and_safe(states, &[states - 1], &[3]);
    // With tags the targets are apart from the first round on, and without them only one by one.
    for bit in 0..2 * draft.dice.below(2) {
        draft.label(&format!("tag{bit}"), (4..3 + width).filter(|state| state >> bit & 1 == 1));
    }
}

/// Weakly but not strongly bisimilar.
pub(super) fn near_loop(draft: &mut Draft) {
    let (goal, sink) = rivals(draft, 2);
    let [win, lose] = draft.shares();
    let stay = draft.dice.pick(&[ratio(1, 2), ratio(1, 10), power_of_ten(-12)]).clone();
    let leave = if draft.kind.is_discrete() { Rational::ONE - &stay } else { Rational::ONE };
    draft.row(1, &[(goal, &win), (sink, &lose)]);
    draft.row(2, &[(2, &stay), (goal, &(win * &leave)), (sink, &(lose * &leave))]);
}

/// The rows differ by less than any tolerance, yet the goal is reached with 1/4 and with 3/4.
pub(super) fn magnified_loop(draft: &mut Draft) {
    let (goal, sink) = rivals(draft, 2);
    let small = power_of_ten(*draft.dice.pick(&[-7, -9, -11, -13]));
    let large = &small * ratio(3, 1);
    let stay = Rational::ONE - &small - &large;
    draft.row(1, &[(1, &stay), (goal, &small), (sink, &large)]);
    draft.row(2, &[(2, &stay), (goal, &large), (sink, &small)]);
}

/// Equal sums whose terms come in opposite orders, and so round differently.
pub(super) fn mixed_magnitudes(draft: &mut Draft) {
    if draft.kind == Kind::Ctmc {
        draft.speed = power_of_ten(*draft.dice.pick(&[0, 3, 6]));
    }
    let tiny = ratio(6, 10) * power_of_ten(*draft.dice.pick(&[-9, -13, -16]));
    let large = ratio(7, 10);
    draft.spread(0, &[1, 2]);
    draft.row(1, &[(3, &large), (4, &tiny), (5, &tiny)]);
    draft.row(2, &[(3, &tiny), (4, &tiny), (5, &large)]);
    draft.absorbing(&[3, 4, 5]);
    draft.goal_and_safe(6, &[3, 4, 5], &[]);
}

/// 0.1 + 0.2 against 0.3, and other decimals whose sum is not the float of the sum.
pub(super) fn tenths(draft: &mut Draft) {
    draft.speed = Rational::ONE;
    let (first, second) = *draft.dice.pick(&[(1, 2), (1, 2), (1, 7), (2, 4), (3, 6), (2, 7)]);
    let [first, second, both, rest] =
        [first, second, first + second, 10 - first - second].map(|tenths| ratio(tenths, 10));
    draft.even(0, &[1, 2]);
    draft.row(1, &[(3, &first), (4, &second), (5, &rest)]);
    draft.row(2, &[(3, &both), (5, &rest)]);
    draft.absorbing(&[3, 4, 5]);
    draft.goal_and_safe(6, &[3, 4], &[5]);
}

pub(super) fn unlabelled(draft: &mut Draft) {
    let [slow, _] = draft.shares();
    draft.spread(0, &[1, 2]);
    draft.row(1, &[(2, &slow)]);
    draft.spread(2, &[0, 1]);
}

pub(super) fn reward_twins(draft: &mut Draft) {
    draft.spread(0, &[1, 2]);
    let [done, again] = draft.shares();
    for twin in [1, 2] {
        draft.row(twin, &[(3, &done), (0, &again)]);
    }
    draft.absorbing(&[3]);
    draft.goal_and_safe(4, &[3], &[]);
    let differing = [(1, draft.dice.below(2) as i32), (2, 3)];
    if draft.dice.one_in(2) { draft.cost(&differing, &[]) } else { draft.cost(&[], &differing) }
}

/// States 1 and 2 surely reach the goal and 4 and 5 never do, but no two are bisimilar.
pub(super) fn sure_and_hopeless(draft: &mut Draft) {
    draft.spread(0, &[1, 2, 4]);
    draft.spread(1, &[1, 2]);
    draft.even(2, &[3]);
    let after_goal = *draft.dice.pick(&[3, 3, 4, 0]);
    draft.even(3, &[after_goal]);
    draft.spread(4, &[4, 5]);
    draft.absorbing(&[5]);
    draft.goal_and_safe(6, &[3], &[5]);
}

/// The same jump probabilities at different speeds.
pub(super) fn exit_rates(draft: &mut Draft) {
    let (goal, sink) = rivals(draft, 2);
    let [win, lose] = draft.shares();
    for rival in [1, 2] {
        draft.speed *= ratio(*draft.dice.pick(&[1, 5, 6]), 2);
        draft.row(rival, &[(goal, &win), (sink, &lose)]);
    }
}

/// States 0 to 2 leave at the same rates, and move among themselves at different ones.
pub(super) fn inner_rates(draft: &mut Draft) {
    let [win, lose] = draft.shares();
    for state in 0..3 {
        let inner = ratio(*draft.dice.pick(&[1, 5, 9]), 10);
        let leave = if draft.kind.is_discrete() { Rational::ONE - &inner } else { ratio(1, 4) };
        draft
            .row(state, &[((state + 1) % 3, &inner), (3, &(&win * &leave)), (4, &(&lose * leave))]);
    }
    draft.absorbing(&[3, 4]);
    draft.goal_and_safe(5, &[3], &[4]);
}

pub(super) fn many_initial(draft: &mut Draft) {
    let gap = ratio(draft.dice.below(2), 20);
    graded_rivals(draft, 3, &gap);
    let last = draft.dice.within(2..=5);
    draft.start_in(&(1..=last).collect::<Vec<_>>());
}

pub(super) fn tiny_quotient(draft: &mut Draft) {
    let is_goal = draft.dice.one_in(2);
    draft.spread(0, &[0, 1]);
    draft.spread(1, &[0, 1]);
    let both = draft.dice.one_in(2);
    draft.goal_and_safe(2, if both { &[0, 1][..2 * usize::from(is_goal)] } else { &[1] }, &[]);
}

/// State 0 chooses between a random chain and the same chain numbered backwards.
pub(super) fn permuted_twins(draft: &mut Draft) {
    const HALF: usize = 3;
    let shape = Shape::new(HALF..=HALF).kind(Kind::Dtmc).weights(&[draft.style]).deadlocks(false);
    let half = random_sketch(&shape, HALF, &mut draft.dice);
    let twins = |state: usize| [1 + state, 2 * HALF - state];
    draft.spread(0, &twins(0));
    for (source, state) in half.states.iter().enumerate() {
        for side in 0..2 {
            let steps = state.edges.iter().map(|edge| (twins(edge.target)[side], &edge.weight));
            draft.row(twins(source)[side], &steps.collect::<Vec<_>>());
        }
    }
    draft.goal_and_safe(2 * HALF + 1, &twins(HALF - 1), &[]);
}

/// The rivals differ only in which action leads where. Written without actions, or in a format
/// with a line for each action, the file repeats entries.
pub(super) fn repeated_entries(draft: &mut Draft) {
    let (goal, sink) = rivals(draft, 2);
    let [first, second, rest] = draft.shares().map(|share| share * &draft.speed);
    for (rival, names) in [(1, ["left", "right"]), (2, ["right", "left"])] {
        draft.builder.add_named(id(rival), id(goal), &first, names[0]);
        draft.builder.add_named(id(rival), id(goal), &second, names[1]);
        draft.builder.add(id(rival), id(sink), &rest);
    }
}

/// Once printed, six or seven equal shares sum to more than the whole, and three to less.
pub(super) fn rounded_rows(draft: &mut Draft) {
    draft.style = Weights::Fractions;
    for state in 0..3 {
        let shares = *draft.dice.pick(&[3, 6, 7, 9, 11]);
        let targets: Vec<_> = (0..shares).map(|share| (state + 1 + share) % 5).collect();
        draft.even(state, &targets);
    }
    draft.absorbing(&[3, 4]);
    draft.goal_and_safe(5, &[3], &[4]);
}
