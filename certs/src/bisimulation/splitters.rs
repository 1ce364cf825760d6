//! Checks that a strong bisimulation, or a weak one of a CTMC, is the coarsest.
//!
//! Bisimilar blocks send equal weight into any set that is closed under bisimilarity. If that weight
//! never falls along a segment, blocks of equal weight stand together, and a cut where it rises parts
//! no bisimilar ones. The weak relation does not see steps inside the set, so for a block inside it
//! the weight that leaves the set counts. Nothing is moved or chosen here: the line is fixed.

use super::layout::{Layout, check_span};
use super::lumped::Variant;
use super::{Rejection, Span};
use crate::mass::Mass;

pub(super) fn check<M: Mass>(layout: &Layout<M>, splitters: &[Span]) -> Result<(), Rejection> {
    let mut cuts = layout.cut_by_key(|position| layout.class(position))?;
    let is_weak = layout.lumped.variant == Variant::WeakRates;
    let mut weights = vec![M::default(); layout.len()];
    let (mut crossing, mut touched) = (Vec::new(), Vec::new());
    for (step, &span) in splitters.iter().enumerate() {
        let splitter = check_span(&cuts, step, span)?;
        let is_alone = |position: usize| cuts[position] && cuts[position + 1];
        crossing.clear();
        for member in splitter.clone() {
            layout.charge(layout.incoming.row(member).len())?;
            for link in layout.incoming.row(member) {
                let source = link.position as usize;
                if !(is_alone(source) || is_weak && splitter.contains(&source)) {
                    crossing.push((link.action, link.position, &link.mass));
                }
            }
            if is_weak {
                layout.charge(layout.outgoing(member).len())?;
                let leaving =
                    layout.outgoing(member).filter(|(target, ..)| !splitter.contains(target));
                crossing.extend(leaving.map(|(_, action, mass)| (action, member as u32, mass)));
            }
        }
        crossing.sort_unstable_by_key(|&(action, ..)| action);
        for of_one_action in crossing.chunk_by(|a, b| a.0 == b.0) {
            for &(_, source, mass) in of_one_action {
                if weights[source as usize].is_zero() {
                    touched.push(source as usize);
                }
                weights[source as usize] += mass;
            }
            check_never_falls(layout, &cuts, &weights, &touched, step)?;
            cut_where_it_rises(&mut cuts, &weights, &touched);
            touched.drain(..).for_each(|position| weights[position] = M::default());
        }
    }
    layout.check_all_cut(&cuts)
}

/// Untouched positions weigh zero, so the weight can only fall behind a touched one.
fn check_never_falls<M: Mass>(
    layout: &Layout<M>,
    cuts: &[bool],
    weights: &[M],
    touched: &[usize],
    step: usize,
) -> Result<(), Rejection> {
    match touched
        .iter()
        .find(|&&position| !cuts[position + 1] && weights[position] > weights[position + 1])
    {
        Some(&left) => Err(Rejection::FallingWeight {
            step,
            left: layout.block(left),
            right: layout.block(left + 1),
        }),
        None => Ok(()),
    }
}

fn cut_where_it_rises<M: Mass>(cuts: &mut [bool], weights: &[M], touched: &[usize]) {
    for &position in touched {
        cuts[position] = cuts[position] || weights[position - 1] < weights[position];
    }
}
