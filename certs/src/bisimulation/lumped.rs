//! The rules that make a partition a bisimulation, which leave each block with one row.

use std::ops::Range;

use super::{Partition, Rejection};
use crate::graph::Adjacency;
use crate::mass::Mass;
use crate::number::first_unequal;
use crate::{ActionId, BlockId, Kind, Rational, Relation, StateId};

/// The three definitions that the two relations come to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Variant {
    /// Equal weight into every block (ordinary lumpability, Kemeny and Snell).
    Strong,
    /// Equal rate into every other block.
    WeakRates,
    /// Equal chance of every other block, given that the own one is left (Baier and Hermanns).
    WeakDiscrete,
}

impl Variant {
    pub fn of(relation: Relation, kind: Kind) -> Result<Self, Rejection> {
        match relation {
            Relation::StrongBisim => Ok(Self::Strong),
            Relation::WeakBisim if kind.is_discrete() => Ok(Self::WeakDiscrete),
            Relation::WeakBisim => Ok(Self::WeakRates),
            other => Err(Rejection::OtherRelation(other)),
        }
    }
}

/// The weight that goes to one block by one action.
#[derive(Clone, PartialEq)]
pub(super) struct Entry<M> {
    pub into: BlockId,
    pub action: ActionId,
    pub mass: M,
}

/// The row that all states of a block share. The weight of an entry is its mass per `unit`.
#[derive(Clone)]
struct Row<M> {
    /// The first state that has this row.
    state: StateId,
    entries: Range<u32>,
    unit: M,
}

/// A bisimulation, with the row of each block.
pub(super) struct Lumped<'a, M> {
    pub partition: &'a Partition<'a>,
    pub variant: Variant,
    one: &'a M,
    /// `None` for a block whose states all stay in it with probability 1, under `WeakDiscrete`.
    rows: Vec<Option<Row<M>>>,
    entries: Vec<Entry<M>>,
}

impl<'a, M: Mass> Lumped<'a, M> {
    pub fn check(
        partition: &'a Partition,
        variant: Variant,
        weights: &[M],
        one: &'a M,
    ) -> Result<Self, Rejection> {
        let mut lumped = Self {
            partition,
            variant,
            one,
            rows: vec![None; partition.block_count()],
            entries: Vec::new(),
        };
        let mut entries = Vec::new();
        for state in partition.chain.states() {
            let unit = lumped.add_up_row(state, weights, &mut entries);
            let block = partition.block_of(state);
            match &lumped.rows[block.index()] {
                _ if unit.is_zero() => {}
                Some(first) => lumped.check_equal_weights(first, state, &entries, &unit)?,
                None => {
                    let start = lumped.entries.len() as u32;
                    lumped.entries.append(&mut entries);
                    lumped.rows[block.index()] =
                        Some(Row { state, entries: start..lumped.entries.len() as u32, unit });
                }
            }
        }
        if variant == Variant::WeakDiscrete {
            lumped.check_ways_out()?;
        }
        Ok(lumped)
    }

    /// The entries of a block by ascending block and action. The weak variants leave out its own.
    pub fn entries(&self, block: BlockId) -> &[Entry<M>] {
        let row = self.rows[block.index()].as_ref();
        row.map_or(&[], |row| &self.entries[row.entries.start as usize..row.entries.end as usize])
    }

    /// The mass that stands for weight 1 in the entries of a block.
    pub fn unit(&self, block: BlockId) -> &M {
        self.rows[block.index()].as_ref().map_or(self.one, |row| &row.unit)
    }

    /// Fills `entries` with the row of `state` by block and action, and returns its unit.
    fn add_up_row(&self, state: StateId, weights: &[M], entries: &mut Vec<Entry<M>>) -> M {
        let own = self.partition.block_of(state);
        let mut unit = self.one.clone();
        entries.clear();
        for step in self.partition.chain.row(state) {
            let (into, mass) =
                (self.partition.block_of(step.target), &weights[step.weight.index()]);
            let action = if self.partition.keep.actions { step.action } else { ActionId::NONE };
            match self.variant {
                Variant::WeakRates if into == own => {}
                Variant::WeakDiscrete if into == own => unit -= mass,
                _ => entries.push(Entry { into, action, mass: mass.clone() }),
            }
        }
        entries.sort_unstable_by_key(|entry| (entry.into, entry.action));
        entries.dedup_by(|next, kept| {
            let same = (next.into, next.action) == (kept.into, kept.action);
            if same {
                kept.mass += &next.mass;
            }
            same
        });
        unit
    }

    /// Two states of one block have the same weight for each block and action.
    fn check_equal_weights(
        &self,
        first: &Row<M>,
        right: StateId,
        entries: &[Entry<M>],
        unit: &M,
    ) -> Result<(), Rejection> {
        let expected = self.entries(self.partition.block_of(right));
        if first.unit == *unit && expected == entries {
            return Ok(());
        }
        match first_unequal(weighed(expected, &first.unit), weighed(entries, unit)) {
            None => Ok(()),
            Some(((into, action), left_weight, right_weight)) => {
                let action = self.partition.chain.action_name(action).to_owned();
                Err(Rejection::UnequalWeight {
                    left: first.state,
                    right,
                    into,
                    action,
                    left_weight,
                    right_weight,
                })
            }
        }
    }

    /// If a block has a transition out of it, each of its states can reach one inside the block.
    fn check_ways_out(&self) -> Result<(), Rejection> {
        let (partition, chain) = (self.partition, self.partition.chain);
        let inside = |state, target| partition.block_of(state) == partition.block_of(target);
        let predecessors = Adjacency::of(chain.state_count(), || {
            let steps = chain
                .states()
                .flat_map(|state| chain.row(state).map(move |step| (state, step.target)));
            steps
                .filter(|&(state, target)| inside(state, target))
                .map(|(state, target)| (target.index(), state.index()))
        });
        let leaves =
            chain.states().map(|state| chain.row(state).any(|step| !inside(state, step.target)));
        let can_leave = predecessors.closure(leaves.collect(), |&state| state);
        for trapped in chain.states().filter(|state| !can_leave[state.index()]) {
            if let Some(row) = &self.rows[partition.block_of(trapped).index()]
                && !row.entries.is_empty()
            {
                return Err(Rejection::Trapped { leaving: row.state, trapped });
            }
        }
        Ok(())
    }
}

/// The entries with their weights as fractions.
pub(super) fn weighed<M: Mass>(
    entries: &[Entry<M>],
    unit: &M,
) -> impl Iterator<Item = ((BlockId, ActionId), Rational)> {
    entries.iter().map(|entry| ((entry.into, entry.action), entry.mass.per(unit)))
}
