//! Why a certificate about simulation is not accepted.

use std::fmt;

use super::{MAX_WORK, Step, Successor};
use crate::lp::Undecided;
use crate::{ActionId, ChainError, Difference, Ground, Rational, Relation, StateId, UnknownName};

/// Why a certificate about simulation is not accepted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Rejection {
    #[error("{0} is not a simulation preorder")]
    NotASimulation(Relation),
    #[error("a claim needs one chain and `pairs`, or two chains and `related`")]
    Shape,
    #[error(transparent)]
    Union(#[from] ChainError),
    #[error(transparent)]
    UnknownName(#[from] UnknownName),
    #[error("there are {states} states but {given} representatives")]
    RepresentativeCount { states: usize, given: usize },
    #[error("there is no state {0}")]
    NoSuchState(StateId),
    #[error("state {0} is used as a representative, but does not stand for itself")]
    NotARepresentative(StateId),
    #[error("state {representative} stands for state {state}, but they are not bisimilar")]
    NotBisimilar { state: StateId, representative: StateId },
    #[error("state {right} cannot simulate state {left}: {difference}")]
    Observation { left: StateId, right: StateId, difference: Difference },
    #[error("the claim holds the pair ({0}, {1}), but the evidence does not")]
    UnsupportedPair(StateId, StateId),
    #[error("the evidence holds the pair ({0}, {1}), but the claim does not")]
    UnclaimedPair(StateId, StateId),
    #[error("the pair ({0}, {1}) is left out, but nothing shows that it has to be")]
    NotRefuted(StateId, StateId),
    #[error("the pair ({0}, {1}) is listed twice, or is ruled out by what is kept")]
    Repeated(StateId, StateId),
    #[error("there are {pairs} pairs but {witnesses} witnesses")]
    WitnessCount { pairs: usize, witnesses: usize },
    #[error("state {right} is not shown to simulate state {left}: {fault}")]
    Pair { left: StateId, right: StateId, fault: Fault },
    #[error("the pair ({left}, {right}) is not refuted: {fault}")]
    Removal { left: StateId, right: StateId, fault: Fault },
    #[error("the claim about the initial distributions is not shown: {0}")]
    Initial(Fault),
    #[error("checking it takes more than the limit of {MAX_WORK} steps")]
    TooMuchWork,
}

/// The rule that the evidence for one pair breaks.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Fault {
    #[error("this kind of evidence does not apply here")]
    WrongKind,
    #[error("the exit rate falls from {left} to {right}")]
    Slower { left: Rational, right: Rational },
    #[error("the exit rate {right} is not below {left}")]
    NotSlower { left: Rational, right: Rational },
    #[error("a weight passes from {} to {}, which are not related", Named(*.0), Named(*.1))]
    Unrelated(Successor, Successor),
    #[error("the weight {0} is not positive")]
    Weight(Rational),
    #[error("the weights on the {side} of {} add up to {found}, not to {needed}", Named(*.successor))]
    Sum { side: Side, successor: Successor, found: Rational, needed: Rational },
    #[error("{} is not a successor on the {}", Named(*.1), .0)]
    NotASuccessor(Side, Successor),
    #[error("the share {0} is not above 0 and at most 1")]
    Share(Rational),
    #[error("the step to {} on the {} may not stutter", Named(*.1), .0)]
    NotFree(Side, Successor),
    #[error("the step to {} on the {} may stutter", Named(*.1), .0)]
    Free(Side, Successor),
    #[error("the scale {0} is not positive or, in a CTMC, is above 1")]
    Scale(Rational),
    #[error("{needed} paths are needed, but {given} are given")]
    PathCount { needed: usize, given: usize },
    #[error("a path passes through state {0}, which does not simulate the left state")]
    PathLeaves(StateId),
    #[error("no path ends in a match for the step to {}", Named(*.0))]
    NoPath(Successor),
    #[error("a path ends in a match for the step to {}", Named(*.0))]
    Reachable(Successor),
    #[error("set {0} is missing or does not ascend")]
    Set(u32),
    #[error("the cut needs {needed}, and {available} is available")]
    CutHolds { needed: Rational, available: Rational },
    #[error("a Farkas vector shows that there is no weight function")]
    Infeasible,
    #[error("a linear program finds a weight function")]
    Feasible,
    #[error(transparent)]
    Undecided(#[from] Undecided),
}

/// One of the two states of a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The one that is simulated.
    Left,
    /// The one that simulates.
    Right,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Left { "left" } else { "right" })
    }
}

struct Named(Successor);

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            None => f.write_str("⊥"),
            Some(Step(state, ActionId::NONE)) => write!(f, "state {state}"),
            Some(Step(state, action)) => write!(f, "state {state} (by action {action})"),
        }
    }
}

impl Rejection {
    pub(crate) fn ground(&self) -> Ground {
        match self {
            Self::TooMuchWork => Ground::Limit,
            Self::Pair { fault: Fault::Undecided(_), .. }
            | Self::Removal { fault: Fault::Undecided(_), .. }
            | Self::Initial(Fault::Undecided(_)) => Ground::Undecided,
            _ => Ground::BrokenRule,
        }
    }
}
