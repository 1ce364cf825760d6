//! Checks a bisimulation by a weight function between each state and its block's representative.
//!
//! Must not know the rules of the other route, which compare sums. Here each successor's weight has
//! to flow to the representative's weight into the same block, and fill it.

use std::collections::BTreeMap;

use super::{Answer, System, Undecided};
use crate::{ActionId, BlockId, Chain, Ground, Keep, Rational, Relation, StateId};

/// Why the linear programs do not confirm a partition.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum PartitionRejection {
    #[error(
        "states {state} and {representative} share a block, but a Farkas vector shows that no weight function joins them"
    )]
    NoWeightFunction { state: StateId, representative: StateId },
    #[error(
        "state {state} can never leave its block, but state {representative} of that block can"
    )]
    Trapped { state: StateId, representative: StateId },
    #[error(transparent)]
    Undecided(#[from] Undecided),
}

impl PartitionRejection {
    pub(crate) fn ground(&self) -> Ground {
        if matches!(self, Self::Undecided(_)) { Ground::Undecided } else { Ground::BrokenRule }
    }
}

/// A block and the action that leads there, or ⊥.
type Destination = Option<(BlockId, ActionId)>;

struct Partition<'a> {
    chain: &'a Chain,
    blocks: &'a [BlockId],
    actions: bool,
    weak: bool,
    /// Whether rows are compared up to a factor, as probabilities under the condition of leaving.
    conditional: bool,
}

/// Returns the number of linear programs solved. The caller has checked that `blocks` numbers every
/// state with 0..k, and that the states of a block agree on the kept labels and rewards.
pub(crate) fn check_partition(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    blocks: &[BlockId],
) -> Result<usize, PartitionRejection> {
    let weak = relation == Relation::WeakBisim;
    let conditional = weak && chain.kind().is_discrete();
    let partition = Partition { chain, blocks, actions: keep.actions, weak, conditional };
    let mut representatives = BTreeMap::new();
    for state in chain.states().filter(|&state| !conditional || partition.has_exit(state)) {
        representatives.entry(blocks[state.index()]).or_insert(state);
    }
    let can_leave = conditional.then(|| partition.can_leave());
    let mut solved = 0;
    for state in chain.states() {
        // A discrete block that nothing leaves has nothing more to agree on.
        let Some(&representative) = representatives.get(&blocks[state.index()]) else { continue };
        if can_leave.as_ref().is_some_and(|can_leave| !can_leave[state.index()]) {
            return Err(PartitionRejection::Trapped { state, representative });
        }
        if let Answer::Farkas(_) = partition.weight_function(state, representative).solve()? {
            return Err(PartitionRejection::NoWeightFunction { state, representative });
        }
        solved += 1;
    }
    Ok(solved)
}

impl Partition<'_> {
    fn together(&self, state: StateId, other: StateId) -> bool {
        self.blocks[state.index()] == self.blocks[other.index()]
    }

    fn has_exit(&self, state: StateId) -> bool {
        self.chain.row(state).any(|step| !self.together(state, step.target))
    }

    /// For each state, whether some path leads out of its block.
    fn can_leave(&self) -> Vec<bool> {
        let mut predecessors = vec![Vec::new(); self.chain.state_count()];
        for state in self.chain.states() {
            self.chain.row(state).for_each(|step| predecessors[step.target.index()].push(state));
        }
        let mut found = vec![false; predecessors.len()];
        let mut pending: Vec<_> = self.chain.states().filter(|&s| self.has_exit(s)).collect();
        while let Some(state) = pending.pop() {
            found[state.index()] = true;
            pending.append(&mut predecessors[state.index()]);
        }
        found
    }

    /// The steps of a state that the relation sees.
    fn visible_steps(&self, state: StateId) -> Vec<(Destination, Rational)> {
        let steps = self.chain.row(state);
        let steps = steps.filter(|step| !(self.weak && self.together(state, step.target)));
        let steps = steps.map(|step| {
            let action = if self.actions { step.action } else { ActionId::NONE };
            (
                Some((self.blocks[step.target.index()], action)),
                self.chain.weight(step.weight).clone(),
            )
        });
        let bottom = self.conditional.then(|| (None, Rational::ONE - self.chain.row_sum(state)));
        steps.chain(bottom).collect()
    }

    /// One variable for each step of `state`, and one for the scale of the representative's row.
    fn weight_function(&self, state: StateId, representative: StateId) -> System {
        let mut system = System::default();
        let scale = system.non_negative();
        if !self.conditional {
            system.equal([(scale, Rational::ONE)], Rational::ONE);
        }
        let mut columns = BTreeMap::<Destination, Vec<_>>::new();
        for (destination, weight) in self.visible_steps(state) {
            let flow = system.non_negative();
            system.equal([(flow, Rational::ONE)], weight);
            columns.entry(destination).or_default().push((flow, Rational::ONE));
        }
        for (destination, weight) in self.visible_steps(representative) {
            columns.entry(destination).or_default().push((scale, -weight));
        }
        columns.into_values().for_each(|column| system.equal(column, Rational::ZERO));
        system
    }
}
