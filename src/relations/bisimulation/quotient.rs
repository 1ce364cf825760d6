//! Builds the quotient of a bisimulation.

use markcert_certs::{
    ActionId, BlockId, Chain, ChainBuilder, Keep, Rational, Relation, Reward, StateId, StateVector,
    Transition,
};

use crate::Result;
use crate::relations::observed::block_count;

/// The chain whose state `b` is block `b`, with what is kept and nothing else.
///
/// A weak quotient has no steps inside a block. In a discrete one the rest of a row is scaled up, and a
/// block that is never left gets a loop.
pub(crate) fn quotient(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    blocks: &[BlockId],
) -> Result<Chain> {
    let image = |state: StateId| StateId(blocks[state.index()].0);
    let is_weak = relation == Relation::WeakBisim;
    let is_rescaled = is_weak && chain.kind().is_discrete();
    let leaves = |state: StateId| chain.row(state).any(|step| image(step.target) != image(state));
    let mut leaders = vec![None; block_count(blocks)];
    for state in chain.states() {
        let leader = &mut leaders[image(state).index()];
        if leader.is_none() || is_rescaled && leaves(state) {
            *leader = Some(state);
        }
    }

    let mut builder = ChainBuilder::new(chain.kind());
    let mut weights = vec![None; chain.weights().len()];
    let action =
        |name: &String| if keep.actions { builder.intern_action(name) } else { ActionId::NONE };
    let actions: Vec<_> = chain.action_names().iter().map(action).collect();
    for &leader in leaders.iter().flatten() {
        let source = image(leader);
        if is_rescaled && !leaves(leader) {
            builder.add(source, source, &Rational::ONE);
            continue;
        }
        let inside = chain.row(leader).filter(|step| is_rescaled && image(step.target) == source);
        let leaving = inside.fold(Rational::ONE, |rest, step| rest - chain.weight(step.weight));
        for step in chain.row(leader).filter(|step| !is_weak || image(step.target) != source) {
            let weight = if leaving.is_one() {
                *weights[step.weight.index()]
                    .get_or_insert_with(|| builder.intern_weight(chain.weight(step.weight)))
            } else {
                builder.intern_weight(&(chain.weight(step.weight) / &leaving))
            };
            builder.push(
                source,
                Transition {
                    target: image(step.target),
                    action: actions[step.action.index()],
                    weight,
                },
            );
        }
    }

    let leads = |state: StateId| leaders[image(state).index()] == Some(state);
    builder.initial(chain.initial().iter().map(|(state, mass)| (image(state), mass)).collect());
    for name in &keep.labels {
        let states = chain.label(name).unwrap_or_default();
        builder.label(name, states.iter().copied().filter(|&state| leads(state)).map(image));
    }
    let by_block = |values: &StateVector| {
        values
            .iter()
            .filter(|&(state, _)| leads(state))
            .map(|(state, value)| (image(state), value))
            .collect()
    };
    for reward in chain.rewards().iter().filter(|reward| keep.rewards.contains(&reward.name)) {
        builder.reward(Reward {
            name: reward.name.clone(),
            state: by_block(&reward.state),
            transition: by_block(&reward.transition),
        });
    }
    Ok(builder.finish(leaders.len())?)
}
