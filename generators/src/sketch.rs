//! A chain that can be edited. Plain rather than compact, so meant for small chains.

use markcert_certs::{Chain, ChainBuilder, ChainError, Kind, Rational, Reward, StateId};

use crate::weights::sum;

/// A transition of a [`Sketch`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The state it leads to.
    pub target: usize,
    /// Its rate or probability.
    pub weight: Rational,
    /// Its name, or the empty text.
    pub action: String,
}

/// A state of a [`Sketch`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SketchState {
    /// Its transitions, in any order. Repeated ones add up.
    pub edges: Vec<Edge>,
    /// Its initial probability.
    pub initial: Rational,
    /// Whether each of [`Sketch::labels`] holds.
    pub labels: Vec<bool>,
    /// The state reward and the transition reward for each of [`Sketch::rewards`].
    pub rewards: Vec<[Rational; 2]>,
}

impl SketchState {
    /// The sum of the weights of its transitions.
    pub fn row_sum(&self) -> Rational {
        sum(self.edges.iter().map(|edge| &edge.weight))
    }

    /// Multiplies its weights by one factor, so that they sum to `total`.
    pub fn rescale(&mut self, total: &Rational) {
        let present = self.row_sum();
        if !present.is_zero() {
            let factor = total / present;
            self.edges.iter_mut().for_each(|edge| edge.weight *= &factor);
        }
    }
}

/// The parts of a chain, open to change. [`finish`](Self::finish) checks them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sketch {
    /// What the weights mean.
    pub kind: Kind,
    /// The states.
    pub states: Vec<SketchState>,
    /// The names of the labels.
    pub labels: Vec<String>,
    /// The names of the rewards.
    pub rewards: Vec<String>,
}

impl Sketch {
    /// This many states without transitions, starting in state 0.
    pub fn new(kind: Kind, state_count: usize) -> Self {
        let mut states = vec![SketchState::default(); state_count];
        if let Some(first) = states.first_mut() {
            first.initial = Rational::ONE;
        }
        Self { kind, states, labels: Vec::new(), rewards: Vec::new() }
    }

    /// Adds an unnamed transition.
    pub fn add(&mut self, source: usize, target: usize, weight: Rational) {
        self.states[source].edges.push(Edge { target, weight, action: String::new() });
    }

    /// Declares a label if it is new, and adds these states to it.
    pub fn label(&mut self, name: &str, states: impl IntoIterator<Item = usize>) {
        let place = self.labels.iter().position(|label| label == name).unwrap_or_else(|| {
            self.labels.push(name.to_owned());
            self.states.iter_mut().for_each(|state| state.labels.push(false));
            self.labels.len() - 1
        });
        for state in states {
            self.states[state].labels[place] = true;
        }
    }

    /// Adds a reward structure, given each state's state reward and transition reward.
    pub fn reward(&mut self, name: &str, mut earned: impl FnMut(usize) -> [Rational; 2]) {
        self.rewards.push(name.to_owned());
        for (index, state) in self.states.iter_mut().enumerate() {
            state.rewards.push(earned(index));
        }
    }

    /// Puts all initial mass on one state.
    pub fn start_in(&mut self, start: usize) {
        for (index, state) in self.states.iter_mut().enumerate() {
            state.initial = Rational::from(u8::from(index == start));
        }
    }

    /// The chain, if these parts make one.
    pub fn finish(&self) -> Result<Chain, ChainError> {
        let states = || (0..).map(StateId).zip(&self.states);
        let mut builder = ChainBuilder::new(self.kind);
        for (source, state) in states() {
            for Edge { target, weight, action } in &state.edges {
                let target = StateId(u32::try_from(*target).unwrap_or(u32::MAX));
                builder.add_named(source, target, weight, action);
            }
        }
        for (place, name) in self.labels.iter().enumerate() {
            let holders = states().filter(|(_, state)| state.labels.get(place) == Some(&true));
            builder.label(name, holders.map(|(id, _)| id));
        }
        for (place, name) in self.rewards.iter().enumerate() {
            let [state, transition] = [0, 1].map(|part| {
                states().filter_map(|(id, s)| Some((id, &s.rewards.get(place)?[part]))).collect()
            });
            builder.reward(Reward { name: name.clone(), state, transition });
        }
        builder.initial(states().map(|(id, state)| (id, &state.initial)).collect());
        builder.finish(self.states.len())
    }

    /// For sketches that are valid by construction.
    pub(crate) fn chain(&self) -> Chain {
        self.finish().expect("a generator makes valid chains")
    }
}

impl From<&Chain> for Sketch {
    fn from(chain: &Chain) -> Self {
        let mut sketch = Self::new(chain.kind(), chain.state_count());
        for (id, state) in chain.states().zip(&mut sketch.states) {
            state.initial = chain.initial().get(id).clone();
            state.edges.extend(chain.row(id).map(|step| Edge {
                target: step.target.index(),
                weight: chain.weight(step.weight).clone(),
                action: chain.action_name(step.action).to_owned(),
            }));
        }
        for (name, states) in chain.labels() {
            sketch.label(name, states.iter().map(|state| state.index()));
        }
        for reward in chain.rewards() {
            sketch.reward(&reward.name, |state| {
                [&reward.state, &reward.transition].map(|r| r.get(StateId(state as u32)).clone())
            });
        }
        sketch
    }
}
