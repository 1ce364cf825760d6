//! Small cores on which numerical methods and graph analyses have gone wrong.

use markcert_certs::Rational;

use super::draft::Draft;
use crate::weights::{power_of_ten, ratio};

/// Rate × time is tiny, huge, or close to where Fox and Glynn change their method (25 and 400).
pub(super) fn poisson_edges(draft: &mut Draft) {
    let tenths = *draft.dice.pick(&[0, 0, 249, 250, 3990, 3999, 4000, 4001, 4010, 100_000]);
    let jumps =
        if tenths == 0 { power_of_ten(*draft.dice.pick(&[-4, -9])) } else { ratio(tenths, 10) };
    // The goal takes about as long as the horizon, so that the value is neither 0 nor 1.
    let slow = match tenths {
        0 => ratio(1, 2),
        1..1000 => ratio(1, 20),
        1000..10_000 => ratio(1, 200),
        _ => ratio(1, 5000),
    };
    draft.even(0, &[1]);
    draft.row(1, &[(0, &(Rational::ONE - &slow)), (2, &slow)]);
    draft.absorbing(&[2]);
    draft.goal_and_safe(3, &[2], &[]);
    draft.lasts(jumps);
}

/// Graph analysis settles every state, and leaves the solver an empty system.
pub(super) fn all_decided(draft: &mut Draft) {
    draft.spread(0, &[0, 1]);
    draft.spread(1, &[0, 1]);
    draft.spread(2, &[0, 2]);
    let goals = *draft.dice.pick(&[&[0, 1, 2][..], &[], &[2], &[0, 1]]);
    let unsafe_states = *draft.dice.pick(&[&[][..], &[0, 1, 2]]);
    draft.goal_and_safe(3, goals, unsafe_states);
}

/// After Katoen and Zapreev: the vector hardly moves in a step, but drains over the horizon.
pub(super) fn slow_leak(draft: &mut Draft) {
    let exponent = *draft.dice.pick(&[4, 5, 7, 8]);
    let (leak, half) = (power_of_ten(-exponent), ratio(1, 2));
    draft.even(0, &[0, 1]);
    draft.row(1, &[(0, &half), (1, &(&half - &leak)), (2, &leak)]);
    draft.absorbing(&[2]);
    draft.goal_and_safe(3, &[2], &[]);
    draft.lasts(power_of_ten(exponent.min(5) - 1));
}

/// The goal is entered and left again, directly or through an unsafe state, and may itself be
/// unsafe. So lower time bounds and the left side of an until both matter.
pub(super) fn detour(draft: &mut Draft) {
    draft.spread(0, &[1, 2]);
    draft.spread(1, &[2, 3]);
    draft.spread(2, &[0, 3]);
    let after = *draft.dice.pick(&[3, 3, 0]);
    draft.even(3, &[after]);
    let unsafe_states = *draft.dice.pick(&[&[1][..], &[1, 2], &[2], &[0]]);
    draft.goal_and_safe(4, &[2], unsafe_states);
    draft.lasts(ratio(2, 1));
}

/// Rings of two and three states, which never settle in discrete time.
pub(super) fn periodic(draft: &mut Draft) {
    draft.spread(0, &[1, 3]);
    for (state, next) in [(1, 2), (2, 1), (3, 4), (4, 5), (5, 3)] {
        if !draft.kind.is_discrete() && draft.dice.one_in(3) {
            draft.speed *= ratio(2, 1);
        }
        draft.even(state, &[next]);
    }
    draft.goal_and_safe(6, &[1, 4], &[5]);
}

/// Two pairs that mix quickly and trade mass slowly, at unequal rates.
pub(super) fn nearly_separate(draft: &mut Draft) {
    let trickle = power_of_ten(*draft.dice.pick(&[-4, -7, -9, -12]));
    for (first, other, factor) in [(0, 2, 1), (2, 0, 3)] {
        let leave = &trickle * ratio(factor, 1);
        draft.spread(first, &[first, first + 1]);
        draft.row(first + 1, &[(first, &(Rational::ONE - &leave)), (other, &leave)]);
    }
    draft.goal_and_safe(4, &[2, 3], &[3]);
}

/// The goal takes three unlikely steps in a row.
pub(super) fn rare_event(draft: &mut Draft) {
    for state in 0..3 {
        let rare = power_of_ten(*draft.dice.pick(&[-2, -3, -5, -8]));
        let rest = (Rational::ONE - &rare) * ratio(1, 2);
        draft.row(state, &[(state + 1, &rare), (0, &rest), (4, &rest)]);
    }
    draft.absorbing(&[3, 4]);
    draft.goal_and_safe(5, &[3], &[4]);
}

/// Failures a million times slower than repairs.
pub(super) fn stiff_repair(draft: &mut Draft) {
    let fail = power_of_ten(*draft.dice.pick(&[-3, -4, -6]));
    let [repair, _] = draft.shares();
    let repair = repair * (Rational::ONE - &fail);
    draft.row(0, &[(1, &(&fail * ratio(2, 1)))]);
    draft.row(1, &[(0, &repair), (2, &fail)]);
    draft.row(2, &[(1, &repair)]);
    draft.goal_and_safe(3, &[2], &[]);
    draft.lasts(ratio(if draft.kind.is_discrete() { 100 } else { 1000 }, 1));
}

/// A transition reward in a state with a self-loop, which is a real jump and earns it.
pub(super) fn loop_reward(draft: &mut Draft) {
    draft.spread(0, &[0, 1]);
    draft.spread(1, &[0, 1, 2]);
    draft.absorbing(&[2]);
    draft.goal_and_safe(3, &[2], &[]);
    let at_goal = draft.dice.below(2) as i32;
    draft.cost(&[(1, 1)], &[(0, 2), (2, at_goal)]);
}

/// State 2 has no transition. It earns its state reward for ever, and no transition reward.
pub(super) fn deadlock_reward(draft: &mut Draft) {
    draft.spread(0, &[1, 2]);
    draft.spread(1, &[0, 2]);
    let goal = draft.dice.within(1..=2);
    draft.goal_and_safe(3, &[goal], &[]);
    let waiting = draft.dice.below(3) as i32;
    draft.cost(&[(2, waiting)], &[(0, 1), (1, 1)]);
    draft.lasts(ratio(5, 1));
}

pub(super) fn negative_reward(draft: &mut Draft) {
    draft.even(0, &[1]);
    draft.spread(1, &[0, 2]);
    draft.absorbing(&[2]);
    draft.goal_and_safe(3, &[2], &[]);
    let gain = draft.dice.below(4) as i32;
    draft.cost(&[(0, -2), (1, gain)], &[]);
}

/// The loop of rate 1 that tools add to state 2 is far faster than anything in the chain.
pub(super) fn slow_deadlock(draft: &mut Draft) {
    draft.speed = power_of_ten(*draft.dice.pick(&[-2, -3, -4]));
    draft.spread(0, &[1, 2]);
    draft.spread(1, &[0, 2]);
    let goal = draft.dice.within(1..=2);
    draft.goal_and_safe(3, &[goal], &[]);
    draft.lasts(Rational::ONE);
}

/// Every path stops after at most two steps, long before the bound.
pub(super) fn early_deadlock(draft: &mut Draft) {
    draft.spread(0, &[1, 2]);
    draft.spread(1, &[2, 3]);
    let goal = draft.dice.within(1..=3);
    draft.goal_and_safe(4, &[goal], &[3]);
    draft.lasts(ratio(6, 1));
}

/// The last state is the initial one, and no path leads from it to state 0.
pub(super) fn late_start(draft: &mut Draft, count: usize) {
    let [down, up] = draft.shares();
    let steps = draft.pattern(&[&down, &up]);
    draft.absorbing(&[0, 1]);
    for state in 2..count {
        draft.put(state, &steps, &[state - 1, (state + 1).min(count - 1)]);
    }
    draft.goal_and_safe(count, &[1], &[0]);
    draft.start_in(&[count - 1]);
}

pub(super) fn single_state(draft: &mut Draft) {
    draft.absorbing(&[0]);
    let is_goal = draft.dice.one_in(2);
    draft.goal_and_safe(1, &[0][..usize::from(is_goal)], &[]);
}
