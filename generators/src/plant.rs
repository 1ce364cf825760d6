//! Chains whose quotient is known, and pairs whose verdict is known.

use markcert_certs::{BlockId, Chain, Keep, Rational, Relation};

use crate::dice::Dice;
use crate::expand::expand;
use crate::random::random_sketch;
use crate::weights::{power_of_ten, ratio};
use crate::{Shape, Sketch, naive};

/// A chain with a partition that is known to be a relation of some kind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Planted {
    /// The chain to reduce.
    pub chain: Chain,
    /// An equivalent chain whose state `b` stands for block `b`.
    pub core: Chain,
    /// The block of each state. For the two bisimulations this is the coarsest partition.
    pub blocks: Vec<BlockId>,
    /// The kind of relation.
    pub relation: Relation,
    /// What it respects.
    pub keep: Keep,
}

/// Two chains that are known to be related, or known not to be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlantedPair {
    /// The first chain.
    pub left: Chain,
    /// The second chain.
    pub right: Chain,
    /// The kind of relation.
    pub relation: Relation,
    /// What it respects.
    pub keep: Keep,
    /// The verdict. For a simulation: whether `right` simulates `left`.
    pub related: bool,
}

impl Planted {
    /// Finds the coarsest bisimulation of a small chain by a naive method, in up to quartic time.
    /// Blocks are numbered by their first states.
    ///
    /// # Panics
    /// If `relation` is not one of the two bisimulations.
    pub fn solve(chain: Chain, relation: Relation, keep: Keep) -> Self {
        let (sketch, weak) = (Sketch::from(&chain), is_weak(relation));
        let blocks = naive::coarsest(&sketch, weak, &keep);
        let core = naive::quotient(&sketch, &blocks, weak, &keep).chain();
        let blocks = blocks.into_iter().map(|block| BlockId(block as u32)).collect();
        Self { chain, core, blocks, relation, keep }
    }

    /// Expands a small chain to this many states, or as many as it has if that is more, in linear
    /// time. Every label, reward and action is kept.
    ///
    /// # Panics
    /// If `relation` is not one of the two bisimulations.
    pub fn grow(small: &Chain, relation: Relation, states: usize, seed: u64) -> Self {
        let keep = keep_all(&[small]);
        let solved = Self::solve(small.clone(), relation, keep);
        let (chain, origins) = expand(small, states, is_weak(relation), &mut Dice::new(seed));
        let blocks = origins.iter().map(|origin| solved.blocks[origin.index()]).collect();
        Self { chain, blocks, ..solved }
    }

    /// The planted bisimulation of this shape that belongs to `seed`.
    ///
    /// # Panics
    /// If `relation` is not one of the two bisimulations.
    pub fn random(shape: &Shape, relation: Relation, seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let states = dice.within(shape.states.clone());
        Self::grow(&random_core(shape, states, dice).chain(), relation, states, dice.seed())
    }

    /// Whether `blocks` is the planted partition, however its blocks are numbered.
    pub fn has_partition(&self, blocks: &[BlockId]) -> bool {
        naive::numbered(blocks) == naive::numbered(&self.blocks)
    }
}

impl PlantedPair {
    /// Decides by a naive method whether two small chains are bisimilar.
    ///
    /// # Panics
    /// If `relation` is not one of the two bisimulations, or just one chain is a CTMC.
    pub fn solve(left: Chain, right: Chain, relation: Relation, keep: Keep) -> Self {
        let union = left.disjoint_union(&right).expect("both have rates or both probabilities");
        let blocks = naive::coarsest(&Sketch::from(&union), is_weak(relation), &keep);
        let masses = |chain: &Chain, offset: usize| {
            let mut masses = vec![Rational::ZERO; blocks.len()];
            for (state, mass) in chain.initial().iter() {
                masses[blocks[offset + state.index()]] += mass;
            }
            masses
        };
        let related = masses(&left, 0) == masses(&right, left.state_count());
        Self { left, right, relation, keep, related }
    }

    /// Two expansions of one core, which half the time is changed slightly for the second.
    ///
    /// # Panics
    /// If `relation` is not one of the two bisimulations.
    pub fn random(shape: &Shape, relation: Relation, seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let sizes = [(); 2].map(|()| dice.within(shape.states.clone()));
        let mut core = random_core(shape, sizes[0].min(sizes[1]), dice);
        let first = core.chain();
        if dice.one_in(2) {
            nudge(&mut core, dice);
        }
        let second = core.chain();
        let keep = keep_all(&[&first, &second]);
        let [left, right] = [(&first, sizes[0]), (&second, sizes[1])]
            .map(|(core, states)| expand(core, states, is_weak(relation), dice).0);
        Self { left, right, ..Self::solve(first, second, relation, keep) }
    }
}

fn random_core(shape: &Shape, states: usize, dice: &mut Dice) -> Sketch {
    let most = (states * 2).div_ceil(3).min(24);
    let count = dice.within(1..=most).max(dice.within(1..=most));
    random_sketch(shape, count, dice)
}

/// Flips one label, or changes one weight by a half or by 1e-12 of itself.
pub(crate) fn nudge(sketch: &mut Sketch, dice: &mut Dice) {
    let count = sketch.states.len();
    let state = &mut sketch.states[dice.below(count)];
    if !state.labels.is_empty() && (state.edges.is_empty() || dice.one_in(4)) {
        let label = dice.below(state.labels.len());
        state.labels[label] ^= true;
    } else if !state.edges.is_empty() {
        let share = if dice.one_in(2) { ratio(1, 2) } else { power_of_ten(-12) };
        let chosen = dice.below(state.edges.len());
        let mut moved = state.edges[chosen].clone();
        moved.weight *= share;
        moved.target = dice.below(count);
        state.edges[chosen].weight -= &moved.weight;
        if sketch.kind.is_discrete() || dice.one_in(2) {
            state.edges.push(moved);
        }
    }
}

pub(crate) fn keep_all(chains: &[&Chain]) -> Keep {
    let actions = chains.iter().any(|chain| chain.action_names().len() > 1);
    Keep { actions, ..Keep::everything(chains.iter().copied()) }
}

fn is_weak(relation: Relation) -> bool {
    match relation {
        Relation::StrongBisim => false,
        Relation::WeakBisim => true,
        other => panic!("{} is not a bisimulation: see its own module", other.name()),
    }
}
