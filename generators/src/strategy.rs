//! Proptest strategies that shrink the chain itself, not the random numbers behind it.

use std::fmt;
use std::rc::Rc;

use markcert_certs::{Chain, Relation};
use proptest::strategy::{BoxedStrategy, NewTree, Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::shrink::simpler;
use crate::{Planted, PlantedPair, Shape, random_chain, simulation};

/// Random chains.
pub fn chains(shape: Shape) -> BoxedStrategy<Chain> {
    let least = *shape.states.start();
    shrinking(move |seed| random_chain(&shape, seed), move |chain| simpler_above(chain, least))
}

/// Chains with their coarsest strong or weak bisimulation, which is seldom trivial.
///
/// # Panics
/// If `relation` is not one of the two bisimulations.
pub fn planted(shape: Shape, relation: Relation) -> BoxedStrategy<Planted> {
    let least = *shape.states.start();
    shrinking(
        move |seed| Planted::random(&shape, relation, seed),
        move |case: &Planted| {
            let keep = case.keep.clone();
            let chains = simpler_above(&case.chain, least);
            chains.map(move |chain| Planted::solve(chain, relation, keep.clone()))
        },
    )
}

/// Pairs of chains that are related, or narrowly fail to be.
///
/// # Panics
/// If `relation` is not a bisimulation or a simulation.
pub fn planted_pairs(shape: Shape, relation: Relation) -> BoxedStrategy<PlantedPair> {
    if matches!(relation, Relation::StrongSim | Relation::WeakSim) {
        return simulation::pairs(shape, relation);
    }
    let least = *shape.states.start();
    shrinking(
        move |seed| PlantedPair::random(&shape, relation, seed),
        move |pair: &PlantedPair| {
            let PlantedPair { left, right, keep, .. } = pair.clone();
            let (lefts, rights) = (simpler_above(&left, least), simpler_above(&right, least));
            let pairs = (lefts.map(move |left| (left, right.clone())))
                .chain(rights.map(move |right| (left.clone(), right)));
            pairs.map(move |(left, right)| PlantedPair::solve(left, right, relation, keep.clone()))
        },
    )
}

fn simpler_above(chain: &Chain, least: usize) -> impl Iterator<Item = Chain> + use<> {
    simpler(chain).filter(move |chain| chain.state_count() >= least)
}

/// A strategy from a seeded generator and a list of the values one step simpler than a given one.
/// Steps must not go round in a circle.
pub fn shrinking<T, I>(
    generate: impl Fn(u64) -> T + 'static,
    simpler: impl Fn(&T) -> I + 'static,
) -> BoxedStrategy<T>
where
    T: Clone + fmt::Debug + 'static,
    I: Iterator<Item = T> + 'static,
{
    let simpler: Simpler<T> = Rc::new(move |value| Box::new(simpler(value)));
    Shrinking { generate: Box::new(generate), simpler }.boxed()
}

type Simpler<T> = Rc<dyn Fn(&T) -> Box<dyn Iterator<Item = T>>>;

struct Shrinking<T> {
    generate: Box<dyn Fn(u64) -> T>,
    simpler: Simpler<T>,
}

impl<T> fmt::Debug for Shrinking<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Shrinking")
    }
}

impl<T: Clone + fmt::Debug> Strategy for Shrinking<T> {
    type Tree = Descent<T>;
    type Value = T;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let failing = (self.generate)(proptest::num::u64::ANY.new_tree(runner)?.current());
        Ok(Descent { failing, trial: None, untried: None, simpler: Rc::clone(&self.simpler) })
    }
}

/// Tries the values simpler than the last failing one in turn.
struct Descent<T> {
    failing: T,
    trial: Option<T>,
    untried: Option<Box<dyn Iterator<Item = T>>>,
    simpler: Simpler<T>,
}

impl<T: Clone + fmt::Debug> ValueTree for Descent<T> {
    type Value = T;

    fn current(&self) -> T {
        self.trial.as_ref().unwrap_or(&self.failing).clone()
    }

    fn simplify(&mut self) -> bool {
        let from = self.trial.as_ref().unwrap_or(&self.failing);
        if self.trial.is_none() && self.untried.is_some() {
            return false;
        }
        let mut untried = (self.simpler)(from);
        // With nothing simpler all stays as it is, so that `complicate` can still go back.
        let Some(next) = untried.next() else { return false };
        if let Some(failing) = self.trial.replace(next) {
            self.failing = failing;
        }
        self.untried = Some(untried);
        true
    }

    fn complicate(&mut self) -> bool {
        let had_trial = self.trial.is_some();
        if had_trial {
            self.trial = self.untried.as_mut().and_then(Iterator::next);
        }
        had_trial
    }
}
