//! Small chains from all families, for a fuzzer.

use dashu_int::UBig;
use markcert_certs::{Chain, Rational, Relation};

use super::{Family, Generated, Needs};
use crate::dice::Dice;
use crate::plant::nudge;
use crate::random::add_rewards;
use crate::{Planted, Shape, Sketch, random_chain, variants};

/// The chain of some family, within this shape, that belongs to `seed`.
///
/// About half are random or planted. The rest come from the other [families](Family::all), which
/// choose their own labels and some of their own weights.
pub fn draw(shape: &Shape, seed: u64) -> Generated {
    let dice = &mut Dice::new(seed);
    loop {
        let (family, generated) = match dice.below(12) {
            0 | 1 => ("random", Generated::of(random_chain(shape, dice.seed()))),
            2 | 3 => ("planted-strong", planted(shape, Relation::StrongBisim, dice)),
            4 => ("planted-weak", planted(shape, Relation::WeakBisim, dice)),
            5 => ("near-planted", near_planted(shape, dice)),
            _ => {
                let family = dice.pick(Family::all());
                let Some(generated) = adapted(family, shape, dice) else { continue };
                (family.name, generated)
            }
        };
        if !shape.decimals || has_only_decimals(&generated.chain) {
            return Generated { family, ..generated };
        }
    }
}

fn planted(shape: &Shape, relation: Relation, dice: &mut Dice) -> Generated {
    Generated::planted(Planted::random(shape, relation, dice.seed()))
}

/// A planted chain in which one state has been changed slightly.
fn near_planted(shape: &Shape, dice: &mut Dice) -> Generated {
    let relation = *dice.pick(&[Relation::StrongBisim, Relation::StrongBisim, Relation::WeakBisim]);
    let mut sketch = Sketch::from(&Planted::random(shape, relation, dice.seed()).chain);
    nudge(&mut sketch, dice);
    Generated { relation, ..Generated::of(sketch.chain()) }
}

/// A chain of this family with what the shape allows and no more, if the family suits the shape.
fn adapted(family: &Family, shape: &Shape, dice: &mut Dice) -> Option<Generated> {
    let kind = *dice.pick(&shape.kinds);
    let (least, most) = (family.least_states.max(*shape.states.start()), *shape.states.end());
    let understood = match family.needs {
        Needs::Nothing => true,
        Needs::Rewards => shape.rewards > 0,
        Needs::Actions => shape.actions > 0,
        Needs::Distributions => shape.distributions,
    };
    if !understood || least > most || !family.kinds.contains(&kind) {
        return None;
    }
    let states = dice.within(least..=most);
    let own_states =
        if dice.one_in(2) { states } else { dice.within(family.least_states..=states) };
    let style = *dice.pick(&shape.weights);
    let generated = family.generate_with(own_states, dice.seed(), Some(kind), Some(style));
    let mut sketch = Sketch::from(&generated.chain);
    let is_spread = generated.chain.initial().iter().len() > 1;
    if (is_spread && !shape.distributions)
        || (!generated.keep.rewards.is_empty() && shape.rewards == 0)
        || (generated.keep.actions && shape.actions == 0)
    {
        return None;
    }
    for state in 0..sketch.states.len() {
        if sketch.states[state].edges.is_empty() && !shape.deadlocks {
            sketch.add(state, state, Rational::ONE);
        }
    }
    if sketch.rewards.is_empty() {
        add_rewards_by_label(&mut sketch, shape.rewards, dice);
    }
    let mut chain = sketch.chain();
    if own_states < states || dice.one_in(2) {
        chain = variants::split(&chain, states, dice.seed()).chain;
    }
    let Generated { relation, horizon, .. } = generated;
    Some(Generated { relation, horizon, ..Generated::of(chain) })
}

/// States with the same labels earn the same, which leaves the family's equivalences alone.
fn add_rewards_by_label(sketch: &mut Sketch, rewards: usize, dice: &mut Dice) {
    add_rewards(sketch, rewards, dice);
    for state in 0..sketch.states.len() {
        let class = |state: &crate::SketchState| (state.labels.clone(), state.edges.is_empty());
        let own = class(&sketch.states[state]);
        if let Some(first) = sketch.states[..state].iter().find(|other| class(other) == own) {
            sketch.states[state].rewards = first.rewards.clone();
        }
    }
}

fn has_only_decimals(chain: &Chain) -> bool {
    let is_decimal = |value: &Rational| {
        let mut rest = value.denominator().clone();
        for prime in [2u8, 5] {
            rest.remove(&UBig::from(prime));
        }
        rest.is_one()
    };
    chain.weights().iter().chain(chain.initial().iter().map(|(_, mass)| mass)).all(is_decimal)
}
