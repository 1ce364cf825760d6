//! Lets a family describe its chain once for all three kinds, at any size.
//!
//! A family writes rows that sum to at most 1. A DTMC puts the rest on a self-loop, an FPS loses it
//! to ⊥, and a CTMC multiplies all weights by one speed.

use markcert_certs::{
    ActionId, Chain, ChainBuilder, Kind, Rational, Reward, StateId, StateVector, Transition,
    WeightId,
};

use crate::Weights;
use crate::dice::Dice;
use crate::weights::{ratio, sum};

/// The weights of a row, interned once for all the states that share them.
pub(super) struct Pattern {
    weights: Vec<WeightId>,
    rest: Option<WeightId>,
}

pub(super) struct Draft {
    pub dice: Dice,
    pub kind: Kind,
    pub style: Weights,
    /// Multiplies the weights of the rows written from now on.
    pub speed: Rational,
    /// The core will be expanded many times over. Only what lies on or after a cycle can multiply.
    pub grows_large: bool,
    pub horizon: Option<Rational>,
    pub builder: ChainBuilder,
    states: usize,
}

pub(super) fn id(state: usize) -> StateId {
    StateId(state as u32)
}

impl Draft {
    pub fn new(kind: Kind, style: Weights, mut dice: Dice) -> Self {
        let speed = match kind {
            Kind::Ctmc => ratio(*dice.pick(&[1, 2, 4, 8, 20]), 2),
            Kind::Dtmc => Rational::ONE,
            Kind::Fps => ratio(*dice.pick(&[9, 10]), 10),
        };
        Self {
            dice,
            kind,
            style,
            speed,
            horizon: None,
            grows_large: false,
            builder: ChainBuilder::new(kind),
            states: 1,
        }
    }

    /// Positive weights in the style of this draft that sum to 1.
    pub fn shares<const COUNT: usize>(&mut self) -> [Rational; COUNT] {
        let mut shares = self.style.distribution(COUNT, &mut self.dice).into_iter();
        [(); COUNT].map(|()| shares.next().unwrap_or_default())
    }

    pub fn pattern(&mut self, weights: &[&Rational]) -> Pattern {
        let rest = Rational::ONE - sum(weights.iter().copied());
        Pattern {
            weights: weights
                .iter()
                .map(|&w| self.builder.intern_weight(&(w * &self.speed)))
                .collect(),
            rest: (self.kind == Kind::Dtmc && !rest.is_zero())
                .then(|| self.builder.intern_weight(&rest)),
        }
    }

    /// One transition of a row that the caller makes whole.
    pub fn part(&mut self, weight: &Rational) -> Pattern {
        Pattern { weights: vec![self.builder.intern_weight(&(weight * &self.speed))], rest: None }
    }

    pub fn put(&mut self, source: usize, pattern: &Pattern, targets: &[usize]) {
        let steps = targets.iter().copied().zip(pattern.weights.iter().copied());
        for (target, weight) in steps.chain(pattern.rest.map(|rest| (source, rest))) {
            self.states = self.states.max(source.max(target) + 1);
            let step = Transition { target: id(target), action: ActionId::NONE, weight };
            self.builder.push(id(source), step);
        }
    }

    pub fn row(&mut self, source: usize, steps: &[(usize, &Rational)]) {
        let (targets, weights): (Vec<_>, Vec<_>) = steps.iter().copied().unzip();
        let pattern = self.pattern(&weights);
        self.put(source, &pattern, &targets);
    }

    /// A row with random shares for these targets.
    pub fn spread(&mut self, source: usize, targets: &[usize]) {
        let shares = self.style.distribution(targets.len(), &mut self.dice);
        let pattern = self.pattern(&shares.iter().collect::<Vec<_>>());
        self.put(source, &pattern, targets);
    }

    /// A row with equal shares for these targets.
    pub fn even(&mut self, source: usize, targets: &[usize]) {
        let pattern = self.pattern(&vec![&ratio(1, targets.len()); targets.len()]);
        self.put(source, &pattern, targets);
    }

    pub fn absorbing(&mut self, states: &[usize]) {
        states.iter().for_each(|&state| self.even(state, &[state]));
    }

    pub fn label(&mut self, name: &str, states: impl IntoIterator<Item = usize>) {
        self.builder.label(name, states.into_iter().map(id));
    }

    /// Declares `goal`, and `safe` for all of the `count` states but the `unsafe_states`.
    pub fn goal_and_safe(&mut self, count: usize, goals: &[usize], unsafe_states: &[usize]) {
        self.states = self.states.max(count);
        self.label("goal", goals.iter().copied());
        self.label("safe", (0..count).filter(|state| !unsafe_states.contains(state)));
    }

    /// Declares the reward `cost`.
    pub fn cost(&mut self, state: &[(usize, i32)], transition: &[(usize, i32)]) {
        let [state, transition] = [state, transition].map(|values| {
            values.iter().map(|&(at, value)| (id(at), Rational::from(value))).collect()
        });
        self.builder.reward(Reward { name: "cost".into(), state, transition });
    }

    pub fn start_in(&mut self, states: &[usize]) {
        let states: Vec<_> = states.iter().copied().map(id).collect();
        self.builder.initial(StateVector::uniform(&states));
    }

    /// Sets the horizon to the time that this many steps of weight 1 take.
    pub fn lasts(&mut self, steps: Rational) {
        self.horizon = Some(if self.kind.is_discrete() { steps } else { steps / &self.speed });
    }

    /// The chain on all states that were mentioned, and what is left of the draft.
    pub fn finish(self) -> (Chain, Option<Rational>, Dice) {
        let chain = self.builder.finish(self.states).expect("a family writes valid rows");
        (chain, self.horizon, self.dice)
    }
}
