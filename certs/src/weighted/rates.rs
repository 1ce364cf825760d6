//! The rule that gives the relation its name: all predecessors of a block find the same rates out of it.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::{Partition, Predecessor, Rejection, Sparse};
use crate::chain::table::Table;
use crate::linear::TooMuchWork;
use crate::linear::budget::Budget;
use crate::linear::view::{View, Viewer};
use crate::number::first_unequal;
use crate::{BlockId, Rational, StateId, StateVector};

/// The weight by each action into each block.
pub(super) type Rates = Sparse<(u32, BlockId)>;

/// How much goes to the states with each row of [`Rows`].
type Mixture = Sparse<u32>;

/// The mixture with which each action enters each block.
type Mixtures = Vec<((u32, BlockId), Mixture)>;

/// The rates of every state. Most states share theirs with others, so each is stored once.
struct Rows {
    distinct: Vec<Rates>,
    of_state: Vec<u32>,
}

/// Returns the rates of each block in the quotient.
pub(super) fn check(
    view: &View,
    initials: &[&StateVector],
    partition: &Partition,
    viewer: &mut Viewer,
) -> Result<Vec<Rates>, Rejection> {
    let rows = Rows::new(view, partition, &mut viewer.budget)?;
    let mut found = Found { rates: vec![None; partition.firsts.len()], known: HashSet::default() };
    for (chain, initial) in initials.iter().enumerate() {
        let entries = initial.iter().map(|(state, mass)| (0, state, mass));
        for ((_, block), mixture) in rows.mixtures(entries, partition, &mut viewer.budget)? {
            found.agree(block, mixture, |_| Predecessor::Initial { chain }, &rows, viewer)?;
        }
    }
    for (row, state) in view.rows.iter().zip((0..).map(StateId)) {
        let entries = row.iter().map(|step| (step.action, step.target, step.weight));
        for ((action, block), mixture) in rows.mixtures(entries, partition, &mut viewer.budget)? {
            let predecessor =
                |viewer: &Viewer| Predecessor::State { state, action: viewer.action_name(action) };
            found.agree(block, mixture, predecessor, &rows, viewer)?;
        }
    }
    // A block that nothing enters takes the plain average of its rows.
    let one = Rational::ONE;
    let states = partition.blocks.iter().zip((0..).map(StateId));
    let unentered = states.filter(|(block, _)| found.rates[block.index()].is_none());
    let plain =
        rows.mixtures(unentered.map(|(_, state)| (0, state, &one)), partition, &mut viewer.budget)?;
    let mut rates: Vec<Rates> =
        found.rates.into_iter().map(|entered| entered.map(|it| it.1).unwrap_or_default()).collect();
    for ((_, block), mixture) in plain {
        rates[block.index()] = rows.mean(&mixture, &mut viewer.budget)?;
    }
    Ok(rates)
}

struct Found {
    /// For each block, its first predecessor and the weighted rates that this one finds.
    rates: Vec<Option<(Predecessor, Rates)>>,
    /// The mixtures that have been checked.
    known: HashSet<(BlockId, Mixture)>,
}

impl Found {
    /// `wr(s, C, D)` is the same for this predecessor `s` of the block `C` as for its first one.
    fn agree(
        &mut self,
        block: BlockId,
        mut mixture: Mixture,
        predecessor: impl Fn(&Viewer) -> Predecessor,
        rows: &Rows,
        viewer: &mut Viewer,
    ) -> Result<(), Rejection> {
        if let [(_, mass)] = &mut mixture[..] {
            *mass = Rational::ONE;
        }
        let key = (block, mixture);
        if self.known.contains(&key) {
            return Ok(());
        }
        let rates = rows.mean(&key.1, &mut viewer.budget)?;
        self.known.insert(key);
        let Some((first, expected)) = &self.rates[block.index()] else {
            self.rates[block.index()] = Some((predecessor(viewer), rates));
            return Ok(());
        };
        let unequal = first_unequal(expected.iter().cloned(), rates.into_iter());
        unequal.map_or(Ok(()), |((action, into), left, right)| {
            let (first, second) = (first.clone(), predecessor(viewer));
            let action = viewer.action_name(action);
            Err(Rejection::UnequalRate { block, into, action, first, left, second, right })
        })
    }
}

impl Rows {
    fn new(view: &View, partition: &Partition, budget: &mut Budget) -> Result<Self, TooMuchWork> {
        let mut distinct = Table::default();
        let mut of_state = Vec::with_capacity(view.rows.len());
        for row in &view.rows {
            let mut rates = BTreeMap::new();
            for step in row {
                let place = (step.action, partition.blocks[step.target.index()]);
                budget.add(rates.entry(place).or_default(), step.weight)?;
            }
            of_state.push(distinct.place(&Rates::from_iter(rates)));
        }
        Ok(Self { distinct: distinct.into_values(), of_state })
    }

    /// Sorts `(action, target, weight)` by action and block.
    fn mixtures<'w>(
        &self,
        entries: impl Iterator<Item = (u32, StateId, &'w Rational)>,
        partition: &Partition,
        budget: &mut Budget,
    ) -> Result<Mixtures, TooMuchWork> {
        let mut mixtures = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (action, target, weight) in entries {
            let mixture = mixtures.entry((action, partition.blocks[target.index()])).or_default();
            budget.add(mixture.entry(self.of_state[target.index()]).or_default(), weight)?;
        }
        Ok(mixtures.into_iter().map(|(key, mixture)| (key, Mixture::from_iter(mixture))).collect())
    }

    /// The masses are positive, and there is at least one.
    fn mean(&self, mixture: &Mixture, budget: &mut Budget) -> Result<Rates, TooMuchWork> {
        let mut total = Rational::ZERO;
        mixture.iter().try_for_each(|(_, mass)| budget.add(&mut total, mass))?;
        let mut mean = BTreeMap::new();
        for (row, mass) in mixture {
            let share = mass / &total;
            for (place, rate) in &self.distinct[*row as usize] {
                budget.add_product(mean.entry(*place).or_default(), &share, rate)?;
            }
        }
        Ok(Rates::from_iter(mean))
    }
}
