//! The claim and the evidence, as they are stored.

use serde::{Deserialize, Serialize};

use crate::{ActionId, Exact, Keep, Relation, StateId};

/// `(s, t)`, where `t` simulates `s`.
pub type Pair = (StateId, StateId);

/// A step to a representative. Its action is [`ActionId::NONE`] unless actions are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Step(pub StateId, pub ActionId);

/// A step, or `None` for ⊥.
pub type Successor = Option<Step>;

/// How much passes from a successor of the left state to one of the right state.
pub type WeightFunction = Vec<(Successor, Successor, Exact)>;

/// That some pairs are a simulation on one chain, or whether one chain simulates another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    /// Strong or weak simulation.
    pub relation: Relation,
    /// What related states agree on.
    pub keep: Keep,
    /// For one chain: the simulation.
    pub pairs: Option<Vec<Pair>>,
    /// For one chain: whether it is also claimed that no other pair belongs to any simulation.
    pub greatest: bool,
    /// For two chains: whether the second simulates the first.
    pub related: Option<bool>,
}

/// Evidence about the representatives of a strong bisimulation.
/// The states of a second chain follow those of the first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    /// For each state, a strongly bisimilar one that stands for it.
    pub representatives: Vec<StateId>,
    /// A simulation on the representatives.
    pub simulation: Vec<Pair>,
    /// One for each pair of `simulation`.
    pub witnesses: Vec<Witness>,
    /// Pairs that are in no simulation, each given that those before it are in none.
    pub removed: Vec<(StateId, StateId, Refutation)>,
    /// The ascending sets of successors that refutations refer to by number.
    pub sets: Vec<Vec<Successor>>,
    /// For two chains: what decides between their initial distributions.
    pub initial: Option<Initial>,
}

/// Why a pair holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Witness {
    /// Strong simulation: a weight function for the one-step probabilities.
    Weights(WeightFunction),
    /// Weak simulation: every successor of the left state is free.
    Stutter,
    /// Weak simulation: the visible steps match.
    Flow(Box<Flow>),
    /// Discrete weak simulation: every successor of the right state is free, and from that state
    /// there is a path for each successor of the left state that is not, in their order.
    Paths(Vec<Vec<Step>>),
}

/// The witness of a weak simulation, in the form of Baier, Hermanns, Katoen and Wolf.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Flow {
    /// δ1: the share of each step of the left state that is visible, where it is not 0.
    pub left_shares: Vec<(Successor, Exact)>,
    /// δ2: the same for the right state.
    pub right_shares: Vec<(Successor, Exact)>,
    /// γ: the visible weight of the left state over that of the right state.
    pub scale: Exact,
    /// Δ: a weight function for the visible steps, which sums to 1.
    pub weights: WeightFunction,
}

/// Why a pair does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Refutation {
    /// Strong simulation on a CTMC: the right state has the lower exit rate.
    Slower,
    /// This set of left successors outweighs the right successors that can match it.
    Cut(u32),
    /// Weak simulation: this set of left successors needs a greater scale than this set of right
    /// successors allows.
    Cuts(u32, u32),
    /// Weak simulation: no path from the right state ends in a match for this step.
    Unreachable(Step),
}

/// Why two initial distributions are related, or why not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Initial {
    /// A weight function for them.
    Weights(WeightFunction),
    /// This set of the first chain's initial states outweighs those that can match it.
    Cut(u32),
}
