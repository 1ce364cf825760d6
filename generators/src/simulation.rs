//! Pairs of chains with a planted simulation, and near misses.
//!
//! A chain is simulated by its copy with faster rates, and it simulates its copy with mass moved to
//! ⊥. A near miss is such a pair the other way round. Chains that simulate each other are bisimilar,
//! so the naive bisimulation solver gives its verdict.

use markcert_certs::{Chain, Kind, Rational, Relation};
use proptest::strategy::{BoxedStrategy, Strategy};

use crate::dice::Dice;
use crate::expand::expand;
use crate::plant::keep_all;
use crate::weights::{power_of_ten, ratio};
use crate::{PlantedPair, Shape, Sketch, random_chain, shrink, shrinking};

/// The most states in a chain that is changed. Larger ones are expansions of it.
const MOST_CORE_STATES: usize = 16;

/// A pair in which the right chain simulates the left. Both grow from `small` to this many states,
/// or keep its number if that is more, in linear time. For weak simulation they get stutter steps.
///
/// # Panics
/// If `relation` is not one of the two simulations.
pub fn plant(small: &Chain, relation: Relation, states: usize, seed: u64) -> PlantedPair {
    let dice = &mut Dice::new(seed);
    let changes = dice.within(1..=small.state_count());
    let [lower, upper] = ordered(small, changes, dice, |dice| ratio(dice.within(1..=3), 4));
    grown([lower, upper], relation, true, states, dice)
}

/// As [`plant`] with the two sides exchanged, and with one change that may be as small as 1e-20.
/// The pair is unrelated unless that change cannot be observed.
///
/// # Panics
/// If `relation` is not one of the two simulations.
pub fn near_miss(small: &Chain, relation: Relation, states: usize, seed: u64) -> PlantedPair {
    let dice = &mut Dice::new(seed);
    let share = |dice: &mut Dice| power_of_ten(*dice.pick(&[-1, -3, -9, -20]));
    let [lower, upper] = ordered(small, 1, dice, share);
    let kernel = if is_weak(relation) { Relation::WeakBisim } else { Relation::StrongBisim };
    let related =
        PlantedPair::solve(upper.clone(), lower.clone(), kernel, keep_all(&[small])).related;
    grown([upper, lower], relation, related, states, dice)
}

/// The planted pair or near miss of this shape that belongs to `seed`.
///
/// # Panics
/// If `relation` is not one of the two simulations.
pub fn random_pair(shape: &Shape, relation: Relation, seed: u64) -> PlantedPair {
    Recipe::random(shape, seed).pair(relation)
}

/// Planted pairs and near misses. Shrinking simplifies the chain that both sides grow from.
///
/// # Panics
/// If `relation` is not one of the two simulations.
pub fn pairs(shape: Shape, relation: Relation) -> BoxedStrategy<PlantedPair> {
    let simpler = |recipe: &Recipe| {
        let Recipe { states, seed, .. } = *recipe;
        let ungrown = (states > 0).then(|| Recipe { states: 0, ..recipe.clone() });
        ungrown.into_iter().chain(shrink::simpler(&recipe.core).map(move |core| Recipe {
            core,
            states,
            seed,
        }))
    };
    shrinking(move |seed| Recipe::random(&shape, seed), simpler)
        .prop_map(move |recipe| recipe.pair(relation))
        .boxed()
}

#[derive(Clone, Debug)]
struct Recipe {
    core: Chain,
    states: usize,
    seed: u64,
}

impl Recipe {
    fn random(shape: &Shape, seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let states = dice.within(shape.states.clone());
        let most = states.min(MOST_CORE_STATES);
        let core = random_chain(&shape.clone().states(most.div_ceil(2)..=most), dice.seed());
        Self { core, states, seed: dice.seed() }
    }

    fn pair(&self, relation: Relation) -> PlantedPair {
        let make = if self.seed.is_multiple_of(2) { plant } else { near_miss };
        make(&self.core, relation, self.states, self.seed)
    }
}

/// A copy of `upper` that lacks a share of some weights, and `upper`, which simulates it. A CTMC's
/// row is slowed as a whole, an FPS's transition leaks to ⊥, and a DTMC's row is emptied.
fn ordered(
    upper: &Chain,
    changes: usize,
    dice: &mut Dice,
    share: impl Fn(&mut Dice) -> Rational,
) -> [Chain; 2] {
    let mut lower = Sketch::from(upper);
    let moving: Vec<_> = upper.states().filter(|&state| upper.row(state).len() > 0).collect();
    for _ in 0..changes.min(moving.len()) {
        let edges = &mut lower.states[dice.pick(&moving).index()].edges;
        let factor = Rational::ONE - share(dice);
        match upper.kind() {
            Kind::Ctmc => edges.iter_mut().for_each(|edge| edge.weight *= &factor),
            Kind::Fps => {
                let leaking = dice.below(edges.len());
                edges[leaking].weight *= factor;
            }
            Kind::Dtmc => edges.clear(),
        }
    }
    [lower.chain(), upper.clone()]
}

fn grown(
    cores: [Chain; 2],
    relation: Relation,
    related: bool,
    states: usize,
    dice: &mut Dice,
) -> PlantedPair {
    let keep = keep_all(&cores.each_ref());
    let [left, right] = cores.map(|core| expand(&core, states, is_weak(relation), dice).0);
    PlantedPair { left, right, relation, keep, related }
}

fn is_weak(relation: Relation) -> bool {
    match relation {
        Relation::StrongSim => false,
        Relation::WeakSim => true,
        other => panic!("{other} is not a simulation"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_have_the_size_and_kind_asked_for_and_both_verdicts() {
        for kind in [Kind::Ctmc, Kind::Dtmc, Kind::Fps] {
            let shape = Shape::new(9..=9).kind(kind);
            let pairs: Vec<_> =
                (0..60).map(|seed| random_pair(&shape, Relation::WeakSim, seed)).collect();
            for chain in pairs.iter().flat_map(|pair| [&pair.left, &pair.right]) {
                assert_eq!((chain.kind(), chain.state_count()), (kind, 9));
            }
            let related = pairs.iter().filter(|pair| pair.related).count();
            assert!((25..55).contains(&related), "{related} of 60 for {kind}");
            assert_eq!(pairs[7], random_pair(&shape, Relation::WeakSim, 7));
        }
    }
}
