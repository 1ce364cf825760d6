//! Works out each term in every state of the quotient, from the earlier terms and the solutions.

use super::bounds::{Bounds, Scalar};
use super::equations::{self, Earnings};
use super::meaning::Meaning;
use super::poisson::Poisson;
use super::process::Process;
use super::transient::{Question, after_steps, after_time};
use super::{Evidence, Fault, Interval, Measure, Term};
use crate::{Chain, Exact, Rational, StateId};

/// An operation on fractions counts as this many on bounds.
const EXACT_PASS: u64 = 100;

type Advance<S> = fn(&Process, Question<S>) -> Result<Vec<S>, Fault>;

pub(super) struct Evaluator<'a> {
    process: Process<'a>,
    steps_in_fractions: bool,
    pub solutions: std::slice::Iter<'a, Vec<Exact>>,
    pub meanings: Vec<Meaning>,
}

/// Calls a method with the number type, and the way of advancing time, that suit the chain.
macro_rules! in_time {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match ($self.process.chain.kind().is_discrete(), $self.steps_in_fractions) {
            (true, true) => Meaning::from($self.$method::<Rational>(after_steps, $($argument),*)?),
            (true, false) => $self.$method::<Bounds>(after_steps, $($argument),*)?.into(),
            (false, _) => $self.$method(after_time, $($argument),*)?.into(),
        }
    };
}

impl<'a> Evaluator<'a> {
    pub fn new(quotient: &'a Chain, evidence: &'a Evidence) -> Self {
        let (steps_in_fractions, solutions) =
            (evidence.steps_in_fractions, evidence.solutions.iter());
        Self {
            process: Process::new(quotient),
            steps_in_fractions,
            solutions,
            meanings: Vec::new(),
        }
    }

    pub fn meaning(&mut self, term: &Term) -> Result<Meaning, Fault> {
        self.process.charge(EXACT_PASS)?;
        let (chain, count) = (self.process.chain, self.process.len());
        Ok(match term {
            Term::True => Meaning::Truth(vec![Some(true); count]),
            Term::Label(name) => {
                let states = chain.label(name).ok_or_else(|| Fault::NotKept(name.clone()))?;
                Meaning::Truth(
                    chain
                        .states()
                        .map(|state| Some(states.binary_search(&state).is_ok()))
                        .collect(),
                )
            }
            Term::Not(formula) => Meaning::Truth(
                self.truth(*formula)?.iter().map(|holds| holds.map(|holds| !holds)).collect(),
            ),
            Term::And(left, right) => self.junction(*left, *right, false)?,
            Term::Or(left, right) => self.junction(*left, *right, true)?,
            Term::Threshold(quantity, comparison, bound) => Meaning::Truth(
                self.earlier(*quantity)?
                    .against(*comparison, &bound.0)
                    .ok_or(Fault::Operand(*quantity))?,
            ),
            Term::Next { negated, interval, goal } => {
                self.next(interval, &self.set(*goal)?)?.into_probability(*negated)
            }
            Term::Until { negated, stay, interval, goal } => self
                .until(&self.set(*stay)?, interval, &self.set(*goal)?)?
                .into_probability(*negated),
            Term::LongRun(formula) => {
                let shares = indicator(&self.set(*formula)?);
                self.long_run(&Earnings { running: shares.clone(), frozen: shares })?
            }
            Term::Time(goal) => self.earned_until(&vec![Rational::ONE; count], *goal)?,
            Term::Reward(name, measure) => self.reward(name, measure)?,
            Term::Mean(term) => self.earlier(*term)?.mean(chain.initial())?.spread(count),
        })
    }

    fn earlier(&self, term: usize) -> Result<&Meaning, Fault> {
        self.meanings.get(term).ok_or(Fault::Operand(term))
    }

    fn truth(&self, formula: usize) -> Result<&[Option<bool>], Fault> {
        match self.earlier(formula)? {
            Meaning::Truth(truth) => Ok(truth),
            _ => Err(Fault::Operand(formula)),
        }
    }

    /// The states of a formula that is decided in all of them.
    fn set(&self, formula: usize) -> Result<Vec<bool>, Fault> {
        self.truth(formula)?.iter().map(|holds| holds.ok_or(Fault::OpenThreshold)).collect()
    }

    /// "Or" if one true side is `decisive`, and "and" if one false side is.
    fn junction(&self, left: usize, right: usize, decisive: bool) -> Result<Meaning, Fault> {
        let sides = self.truth(left)?.iter().zip(self.truth(right)?);
        let join = |(&left, &right)| {
            if [left, right].contains(&Some(decisive)) {
                Some(decisive)
            } else {
                Option::and(left, right)
            }
        };
        Ok(Meaning::Truth(sides.map(join).collect()))
    }

    fn solution(&mut self) -> Result<Vec<Rational>, Fault> {
        let given = self
            .solutions
            .next()
            .filter(|given| given.len() == self.process.len())
            .ok_or(Fault::NoSolution)?;
        Ok(given.iter().map(|value| value.0.clone()).collect())
    }

    fn check_time(&self, time: &Rational) -> Result<(), Fault> {
        let is_whole_enough = time.is_int() || !self.process.chain.kind().is_discrete();
        if *time >= Rational::ZERO && is_whole_enough { Ok(()) } else { Err(Fault::Time) }
    }

    /// Returns the interval's length, if it ends.
    fn check_interval(&self, interval: &Interval) -> Result<Option<Rational>, Fault> {
        let length = interval.to.as_ref().map(|to| &to.0 - &interval.from.0);
        length.iter().chain([&interval.from.0]).try_for_each(|time| self.check_time(time))?;
        let may_be_open =
            !self.process.chain.kind().is_discrete() && length != Some(Rational::ZERO);
        if interval.open && !may_be_open { Err(Fault::Time) } else { Ok(length) }
    }

    /// The chance that the first jump leads to a goal, times the chance that it falls in the interval.
    fn next(&self, interval: &Interval, goal: &[bool]) -> Result<Meaning, Fault> {
        self.check_interval(interval)?;
        let (process, from, to) =
            (&self.process, &interval.from.0, interval.to.as_ref().map(|to| &to.0));
        let into_goal = |state| {
            process
                .row(state)
                .filter(|&(target, _)| goal[target])
                .fold(Rational::ZERO, |sum, (_, weight)| sum + weight)
        };
        if process.chain.kind().is_discrete() {
            let holds_one = *from <= Rational::ONE && to != Some(&Rational::ZERO);
            return Ok(process
                .each(|state| if holds_one { into_goal(state) } else { Rational::ZERO })
                .into());
        }
        let exit_rate = |state: usize| process.chain.row_sum(StateId(state as u32));
        let chances = process.each(|state| {
            Some(into_goal(state))
                .filter(|rate| !rate.is_zero())
                .map_or(Rational::ZERO, |rate| rate / exit_rate(state))
        });
        if from.is_zero() && to.is_none() {
            return Ok(chances.into());
        }
        process.charge(EXACT_PASS * EXACT_PASS)?;
        let timed = process.each(|state| {
            let still_there = |time: &Rational| Poisson::of_none(&(exit_rate(state) * time));
            let in_time =
                still_there(from)?.minus(&to.map_or(Ok(Bounds::point(0.0)), still_there)?);
            Ok(in_time.times(&Bounds::of(&chances[state])?))
        });
        Ok(timed.into_iter().collect::<Result<Vec<_>, _>>()?.into())
    }

    fn until(
        &mut self,
        stay: &[bool],
        interval: &Interval,
        goal: &[bool],
    ) -> Result<Meaning, Fault> {
        let length = self.check_interval(interval)?;
        let mut ending = indicator(goal);
        let moving = self.process.each(|state| stay[state] && !goal[state]);
        if length.is_none() {
            ending = self.solution()?;
            equations::check_until(&self.process, &moving, goal, &ending)?;
            if interval.from.0.is_zero() && !interval.open {
                return Ok(ending.into());
            }
        }
        Ok(in_time!(self.timed_until(
            [stay, &moving, goal],
            interval,
            &ending,
            &length.unwrap_or_default()
        )))
    }

    /// Backwards in time: first the interval itself, and then the wait for it, in which `stay` must hold.
    fn timed_until<S: Scalar>(
        &self,
        advance: Advance<S>,
        [stay, moving, goal]: [&[bool]; 3],
        interval: &Interval,
        ending: &[Rational],
        length: &Rational,
    ) -> Result<Vec<S>, Fault> {
        let process = &self.process;
        // After ⊥ the state never changes, so it has to be a goal, and to stay until then.
        let frozen = indicator(&process.each(|state| stay[state] && goal[state]));
        let run = |moving: &[bool], start, time: &Rational| {
            advance(
                process,
                Question { moving, start, frozen: &frozen, time, is_cumulative: false },
            )
        };
        let mut values = run(moving, scalars(ending)?, length)?;
        let mut wait = interval.from.0.clone();
        if wait.is_zero() && !interval.open {
            return Ok(values);
        }
        // A discrete chain may arrive just as the interval begins, and need not stay where it arrives.
        if process.chain.kind().is_discrete() {
            values = run(stay, values, &Rational::ONE)?;
            wait -= Rational::ONE;
        }
        for state in (0..process.len()).filter(|&state| !stay[state]) {
            values[state] = S::of(&Rational::ZERO)?;
        }
        run(stay, values, &wait)
    }

    fn reward(&mut self, name: &str, measure: &Measure) -> Result<Meaning, Fault> {
        let chain = self.process.chain;
        let reward = chain.reward(name).ok_or_else(|| Fault::NotKept(name.to_owned()))?;
        let earnings = Earnings {
            running: chain
                .states()
                .map(|state| {
                    reward.transition.get(state) * chain.row_sum(state) + reward.state.get(state)
                })
                .collect(),
            frozen: chain.states().map(|state| reward.state.get(state).clone()).collect(),
        };
        Ok(match measure {
            Measure::Until(goal) => self.earned_until(&earnings.running, *goal)?,
            Measure::Total => {
                let totals = self.solution()?;
                Meaning::Exact(equations::check_total(&self.process, &earnings, totals)?)
            }
            Measure::LongRun => self.long_run(&earnings)?,
            Measure::UpTo(time) => in_time!(self.timed_reward(&earnings, &time.0, true)),
            Measure::At(time) => in_time!(self.timed_reward(&earnings, &time.0, false)),
        })
    }

    fn timed_reward<S: Scalar>(
        &self,
        advance: Advance<S>,
        earnings: &Earnings,
        time: &Rational,
        is_cumulative: bool,
    ) -> Result<Vec<S>, Fault> {
        self.check_time(time)?;
        let start = scalars(if is_cumulative { &earnings.running } else { &earnings.frozen })?;
        let moving = &self.process.each(|_| true);
        advance(
            &self.process,
            Question { moving, start, frozen: &earnings.frozen, time, is_cumulative },
        )
    }

    fn earned_until(&mut self, rates: &[Rational], goal: usize) -> Result<Meaning, Fault> {
        let (goal, values) = (self.set(goal)?, self.solution()?);
        Ok(Meaning::Exact(equations::check_earned_until(
            &self.process,
            rates,
            &goal,
            |_| false,
            values,
        )?))
    }

    fn long_run(&mut self, earnings: &Earnings) -> Result<Meaning, Fault> {
        let (gain, bias) = (self.solution()?, self.solution()?);
        equations::check_long_run(&self.process, earnings, &gain, &bias)?;
        Ok(gain.into())
    }
}

fn indicator(set: &[bool]) -> Vec<Rational> {
    set.iter().map(|&holds| u8::from(holds).into()).collect()
}

fn scalars<S: Scalar>(numbers: &[Rational]) -> Result<Vec<S>, Fault> {
    numbers.iter().map(S::of).collect()
}
