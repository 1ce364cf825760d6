//! The rules for values without an upper time bound. The graph settles some states, and leaves
//! equations with exactly one solution for the others, so a vector that satisfies them is the value.

use super::Fault;
use super::process::Process;
use crate::{Rational, StateId};

/// What is earned per unit of time in each state, and after going to ⊥ there.
pub(super) struct Earnings {
    pub running: Vec<Rational>,
    pub frozen: Vec<Rational>,
}

/// A value for each state, where `None` is infinite.
pub(super) type Extended = Vec<Option<Rational>>;

/// The expected change of `values` per unit of time in `state`, plus `rate`, is zero.
/// Going to ⊥ leads to the value `frozen`.
fn check_equation(
    process: &Process,
    state: usize,
    values: &[Rational],
    frozen: &Rational,
    rate: Rational,
) -> Result<(), Fault> {
    let changes = process
        .row(state)
        .map(|(target, weight)| (&values[target], weight))
        .chain([(frozen, &process.freezing[state])]);
    let residual =
        changes.fold(rate, |sum, (value, weight)| sum + (value - &values[state]) * weight);
    if residual.is_zero() {
        Ok(())
    } else {
        Err(Fault::Equation { state: StateId(state as u32), residual })
    }
}

fn check_fixed(state: usize, values: &[Rational], expected: Rational) -> Result<(), Fault> {
    if values[state] == expected {
        return Ok(());
    }
    Err(Fault::FixedValue { state: StateId(state as u32), found: values[state].clone(), expected })
}

/// The probability of reaching a goal through `moving` states, none of which is a goal.
/// The solution is unique because every state with an equation can reach a fixed one.
pub(super) fn check_until(
    process: &Process,
    moving: &[bool],
    goal: &[bool],
    values: &[Rational],
) -> Result<(), Fault> {
    let can_reach = process.reaching(|state| goal[state], moving);
    (0..process.len()).try_for_each(|state| match (goal[state], can_reach[state]) {
        (false, true) => check_equation(process, state, values, &Rational::ZERO, Rational::ZERO),
        (is_goal, _) => check_fixed(state, values, u8::from(is_goal).into()),
    })
}

/// What is earned until a goal, or until ⊥ in a state where `may_end` allows that.
/// It is infinite where neither may ever happen. Elsewhere the end is sure, so the solution is unique.
pub(super) fn check_earned_until(
    process: &Process,
    rates: &[Rational],
    goal: &[bool],
    may_end: impl Fn(usize) -> bool,
    values: Vec<Rational>,
) -> Result<Extended, Fault> {
    let moving = process.each(|state| !goal[state]);
    let freezes = |state: usize| moving[state] && !process.freezing[state].is_zero();
    let can_end = process.reaching(|state| goal[state] || freezes(state), &moving);
    let endless =
        process.reaching(|state| !can_end[state] || freezes(state) && !may_end(state), &moving);
    for state in 0..process.len() {
        if goal[state] || endless[state] {
            check_fixed(state, &values, Rational::ZERO)?;
        } else {
            check_equation(process, state, &values, &Rational::ZERO, rates[state].clone())?;
        }
    }
    Ok(values
        .into_iter()
        .zip(endless)
        .map(|(value, endless)| (!endless).then_some(value))
        .collect())
}

/// What is earned for ever, which is what is earned until nothing more can be.
pub(super) fn check_total(
    process: &Process,
    earnings: &Earnings,
    values: Vec<Rational>,
) -> Result<Extended, Fault> {
    let Earnings { running, frozen } = earnings;
    let pays = |state: usize| {
        !running[state].is_zero() || !(frozen[state].is_zero() || process.freezing[state].is_zero())
    };
    let is_spent: Vec<bool> = process
        .reaching(pays, &process.each(|_| true))
        .into_iter()
        .map(|can_pay| !can_pay)
        .collect();
    let totals =
        check_earned_until(process, running, &is_spent, |state| frozen[state].is_zero(), values)?;
    if totals.contains(&None) && running.iter().chain(frozen).min() < Some(&Rational::ZERO) {
        return Err(Fault::EndlessLosses);
    }
    Ok(totals)
}

/// The long-run average is the gain of any solution of Q·gain = 0 and rates − gain + Q·bias = 0
/// (Puterman, Markov Decision Processes, Theorem 8.2.6). That holds for periodic chains too.
pub(super) fn check_long_run(
    process: &Process,
    earnings: &Earnings,
    gain: &[Rational],
    bias: &[Rational],
) -> Result<(), Fault> {
    (0..process.len()).try_for_each(|state| {
        check_equation(process, state, gain, &earnings.frozen[state], Rational::ZERO)?;
        check_equation(
            process,
            state,
            bias,
            &Rational::ZERO,
            &earnings.running[state] - &gain[state],
        )
    })
}
