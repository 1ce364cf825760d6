//! Families whose structure grows with the number of states.

use markcert_certs::Rational;

use super::draft::{Draft, Pattern};
use crate::weights::{power_of_ten, ratio};

/// A large chain draws its rows from so many patterns, as real models have few distinct weights.
const PATTERNS: usize = 24;

fn patterns(draft: &mut Draft, length: impl Fn(usize) -> usize) -> Vec<(Pattern, usize)> {
    let pattern = |index| {
        let shares = draft.style.distribution(length(index), &mut draft.dice);
        (draft.pattern(&shares.iter().collect::<Vec<_>>()), shares.len())
    };
    (0..PATTERNS).map(pattern).collect()
}

fn scatter_labels(draft: &mut Draft, count: usize) {
    let goals: Vec<_> = (0..count).filter(|&s| s == count - 1 || draft.dice.one_in(8)).collect();
    let safe: Vec<_> = (0..count).filter(|_| !draft.dice.one_in(8)).collect();
    draft.label("goal", goals);
    draft.label("safe", safe);
}

pub(super) fn sparse_random(draft: &mut Draft, count: usize) {
    let patterns = patterns(draft, |index| 1 + index % 5);
    for source in 0..count {
        let (pattern, length) = draft.dice.pick(&patterns);
        let mut targets = [(source + 1) % count; 5];
        targets[1..*length].fill_with(|| draft.dice.below(count));
        draft.put(source, pattern, &targets[..*length]);
    }
    scatter_labels(draft, count);
}

pub(super) fn distinct_weights(draft: &mut Draft, count: usize) {
    for source in 0..count {
        let share = ratio(1 + source, 2 * count + 1 + draft.dice.below(count));
        let other = draft.dice.below(count);
        draft.row(source, &[((source + 1) % count, &(Rational::ONE - &share)), (other, &share)]);
    }
    scatter_labels(draft, count);
}

pub(super) fn birth_death(draft: &mut Draft, count: usize) {
    let [birth, death] = draft.shares();
    let (first, inner) = (draft.pattern(&[&birth]), draft.pattern(&[&birth, &death]));
    draft.put(0, &first, &[1]);
    for state in 1..count - 1 {
        draft.put(state, &inner, &[state + 1, state - 1]);
    }
    draft.row(count - 1, &[(count - 2, &death)]);
    draft.goal_and_safe(count, &[count - 1], &[0]);
    draft.start_in(&[(count / 2).min(count - 2).min(5)]);
}

/// Two queues in series. State `s` has `s / width` jobs in the first and `s % width` in the second.
pub(super) fn queue(draft: &mut Draft, count: usize) {
    let width = count.isqrt().max(2);
    let rates = draft.shares::<3>();
    let chosen = |mask: usize| (0..3).filter(move |event| mask >> event & 1 == 1);
    let patterns: Vec<_> = (0..8)
        .map(|mask| draft.pattern(&chosen(mask).map(|event| &rates[event]).collect::<Vec<_>>()))
        .collect();
    let mut targets = Vec::new();
    for state in 0..count {
        let (first, second) = (state / width, state % width);
        let arrive = (state + width < count).then_some(state + width);
        let pass_on = (first > 0 && second + 1 < width).then(|| state - width + 1);
        let leave = (second > 0).then(|| state - 1);
        let events = [arrive, pass_on, leave];
        let mask: usize = (0..3).map(|event| usize::from(events[event].is_some()) << event).sum();
        targets.clear();
        targets.extend(events.into_iter().flatten());
        draft.put(state, &patterns[mask], &targets);
    }
    draft.label("goal", count - width..count);
    draft.label("safe", (0..count).filter(|state| state % width + 1 < width));
}

/// A choice between up to three Coxian branches, which all end in the last state.
pub(super) fn phase_type(draft: &mut Draft, count: usize) {
    let (end, branches) = (count - 1, draft.dice.within(1..=3).min(count - 2));
    draft.spread(0, &(1..=branches).collect::<Vec<_>>());
    let mut patterns = Vec::new();
    for _ in 0..branches {
        let [onward, early, _] = draft.shares();
        let early = if draft.dice.one_in(2) { early } else { Rational::ZERO };
        patterns.push(draft.pattern(&[&onward, &early]));
    }
    for phase in 1..end {
        draft.put(phase, &patterns[phase % branches], &[(phase + branches).min(end), end]);
    }
    draft.absorbing(&[end]);
    let unsafe_phase = draft.dice.within(1..=end);
    draft.goal_and_safe(count, &[end], &[unsafe_phase]);
}

pub(super) fn long_path(draft: &mut Draft, count: usize) {
    let [slow, _] = draft.shares();
    let weight = if draft.dice.one_in(2) { slow } else { Rational::ONE };
    let onward = draft.pattern(&[&weight]);
    for state in 0..count - 1 {
        draft.put(state, &onward, &[state + 1]);
    }
    let back = if draft.dice.one_in(3) { 0 } else { count - 1 };
    draft.even(count - 1, &[back]);
    draft.goal_and_safe(count, &[count - 1], &[]);
    draft.lasts(Rational::from(count - 1));
}

/// A transient ring that leaks into rings of different lengths, some of them periodic.
pub(super) fn bottom_components(draft: &mut Draft, count: usize) {
    let transient = (count / 4).max(1);
    let components = draft.dice.within(2..=4).min(count - transient);
    let mut starts = vec![transient];
    for left in (1..components).rev() {
        let start = starts[starts.len() - 1];
        starts.push(start + draft.dice.within(1..=(count - start - left).div_ceil(2)));
    }
    let shares = draft.style.distribution(components + 1, &mut draft.dice);
    let leaking = draft.pattern(&shares.iter().collect::<Vec<_>>());
    let mut targets = [&starts[..], &[0]].concat();
    for state in 0..transient {
        targets[components] = (state + 1) % transient;
        draft.put(state, &leaking, &targets);
    }
    let (periodic, mixing) = (draft.pattern(&[&Rational::ONE]), patterns(draft, |_| 2));
    for (index, &start) in starts.iter().enumerate() {
        let end = starts.get(index + 1).copied().unwrap_or(count);
        let is_periodic = draft.dice.one_in(2);
        for state in start..end {
            let next = if state + 1 < end { state + 1 } else { start };
            if is_periodic {
                draft.put(state, &periodic, &[next]);
            } else {
                let (pattern, _) = draft.dice.pick(&mixing);
                draft.put(state, pattern, &[next, start]);
            }
        }
    }
    draft.goal_and_safe(count, &starts[1..], &[count - 1]);
}

/// Two equal paths from state 0, whose ends differ or not. Refinement needs a round for each step.
fn twin_paths(draft: &mut Draft, count: usize, difference: &Rational) {
    let (goal, sink) = (count - 2, count - 1);
    let first = 1 + (count - 3) % 2;
    let [win, lose] = draft.shares();
    if first == 2 {
        draft.even(0, &[1]);
    }
    draft.even(first - 1, &[first, first + 1]);
    let onward = draft.pattern(&[&Rational::ONE]);
    for state in first..goal - 2 {
        draft.put(state, &onward, &[state + 2]);
    }
    let shift = &lose * difference;
    draft.row(goal - 2, &[(goal, &win), (sink, &lose)]);
    draft.row(goal - 1, &[(goal, &(win + &shift)), (sink, &(lose - &shift))]);
    draft.absorbing(&[goal, sink]);
    draft.goal_and_safe(count, &[goal], &[]);
    draft.lasts(Rational::from(count / 2));
}

pub(super) fn late_split(draft: &mut Draft, count: usize) {
    twin_paths(draft, count, &ratio(1, 2));
}

pub(super) fn near_deep(draft: &mut Draft, count: usize) {
    twin_paths(draft, count, &power_of_ten(-12));
}

/// After Haddad and Monmege: each arm is left for the middle at every step with probability 1/2,
/// so iterates creep and look converged long before they are.
pub(super) fn slow_convergence(draft: &mut Draft, count: usize) {
    let (middle, last) = (count / 2, count - 1);
    let half = ratio(1, 2);
    let halves = draft.pattern(&[&half, &half]);
    draft.absorbing(&[0]);
    for state in 1..last {
        if state == middle {
            draft.spread(middle, &[middle - 1, middle + 1]);
        } else {
            draft.put(
                state,
                &halves,
                &[if state < middle { state - 1 } else { state + 1 }, middle],
            );
        }
    }
    draft.absorbing(&[last]);
    draft.goal_and_safe(count, &[0], &[last]);
    draft.start_in(&[middle]);
}
