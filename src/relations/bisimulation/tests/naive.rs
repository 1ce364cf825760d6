//! Bisimulation straight from its definition. The weak one of a discrete chain solves for the
//! probabilities of first entry, which neither the search nor the verifier does.

use std::collections::BTreeMap;

use markcert_certs::{BlockId, Chain, Keep, Rational, Relation, StateId};

type Signature = BTreeMap<(BlockId, u32), Rational>;

pub fn coarsest(chain: &Chain, relation: Relation, keep: &Keep) -> Vec<BlockId> {
    let mut blocks = numbered(chain.states().map(|state| look(chain, keep, state)));
    loop {
        let finer = numbered(blocks.iter().zip(signatures(chain, relation, keep, &blocks)));
        if finer == blocks {
            return blocks;
        }
        blocks = finer;
    }
}

pub fn is_bisimulation(chain: &Chain, relation: Relation, keep: &Keep, blocks: &[BlockId]) -> bool {
    let looks = chain.states().map(|state| look(chain, keep, state));
    numbered(blocks.iter().zip(looks).zip(signatures(chain, relation, keep, blocks)))
        == numbered(blocks.iter())
}

pub fn numbered<T: PartialEq>(keys: impl Iterator<Item = T>) -> Vec<BlockId> {
    let mut seen = Vec::new();
    keys.map(|key| {
        let found = seen.iter().position(|other| *other == key).unwrap_or(seen.len());
        seen.extend((found == seen.len()).then_some(key));
        BlockId(found as u32)
    })
    .collect()
}

fn look(chain: &Chain, keep: &Keep, state: StateId) -> (Vec<bool>, Vec<Rational>) {
    let labels = keep.labels.iter().map(|name| chain.label(name).unwrap().contains(&state));
    let rewards = keep.rewards.iter().map(|name| chain.reward(name).unwrap());
    (
        labels.collect(),
        rewards
            .flat_map(|r| [r.state.get(state).clone(), r.transition.get(state).clone()])
            .collect(),
    )
}

fn signatures(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    blocks: &[BlockId],
) -> Vec<Signature> {
    let is_weak = relation == Relation::WeakBisim;
    let mut outside = vec![Signature::new(); blocks.len()];
    let mut inside = vec![BTreeMap::<usize, Rational>::new(); blocks.len()];
    for state in chain.states() {
        for step in chain.row(state) {
            let (block, action) =
                (blocks[step.target.index()], if keep.actions { step.action.0 } else { 0 });
            if is_weak && block == blocks[state.index()] {
                *inside[state.index()].entry(step.target.index()).or_default() +=
                    chain.weight(step.weight);
            } else {
                *outside[state.index()].entry((block, action)).or_default() +=
                    chain.weight(step.weight);
            }
        }
    }
    if is_weak && chain.kind().is_discrete() {
        eliminate(&mut inside, &mut outside);
    }
    outside
}

/// Gauss-Jordan elimination of the steps inside blocks.
fn eliminate(inside: &mut [BTreeMap<usize, Rational>], outside: &mut [Signature]) {
    for pivot in 0..inside.len() {
        let leaving = Rational::ONE - inside[pivot].remove(&pivot).unwrap_or_default();
        inside[pivot]
            .values_mut()
            .chain(outside[pivot].values_mut())
            .for_each(|weight| *weight /= &leaving);
        let (pivot_inside, pivot_outside) = (inside[pivot].clone(), outside[pivot].clone());
        for state in 0..inside.len() {
            let Some(factor) = inside[state].remove(&pivot) else { continue };
            pivot_inside.iter().for_each(|(key, weight)| {
                *inside[state].entry(*key).or_default() += &factor * weight
            });
            pivot_outside.iter().for_each(|(key, weight)| {
                *outside[state].entry(*key).or_default() += &factor * weight
            });
        }
    }
}
