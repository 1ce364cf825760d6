//! Time bounds of very many steps: the ways around them, from the cheapest to the dearest.

use markcert_certs::StateVector;

use super::steps::Steps;
use super::weights::MAX_STEPS;
use super::{Job, seen_from, squaring, sweep};
use crate::numeric::{Effort, Estimate, Wide, linear};
use crate::{Error, Result};

/// Below this much work there is nothing to save.
const TRIFLE: f64 = 2e7;

/// The most work for a bound that no sweep could reach. Those are answered or refused in seconds.
const DISTANT_WORK: f64 = 5e10;

pub(super) fn solve(
    steps: &Steps,
    job: &Job<Wide>,
    start: Option<&StateVector>,
    effort: &Effort,
) -> Result<Estimate<Wide>> {
    let count = steps.count(&job.time).round();
    let by_squaring = squaring::cost(steps, count);
    let by_sweeping = if count < MAX_STEPS as f64 / 2.0 {
        sweep::cost(steps, count, effort)
    } else {
        f64::INFINITY
    };
    let cost = by_squaring.min(by_sweeping);
    let plainly = || match by_squaring <= by_sweeping {
        true => Ok(steps.spread(squaring::solve(steps, job, effort)?, start)),
        false => Ok(sweep::solve(steps, &[job], start, effort)?.swap_remove(0)),
    };
    let attempt = || effort.at_most(Effort::BRIEF.min((cost.max(TRIFLE) / 8.0) as u64));
    let absorbed = || Some(seen_from(after_absorption(steps, job, &attempt())?, start));
    let settled = || sweep::until_settled(steps, job, start, &attempt()).ok();
    let is_affordable =
        cost <= effort.left() as f64 && (by_sweeping.is_finite() || cost <= DISTANT_WORK);
    let plain = || if is_affordable { Result::<_>::ok(plainly()) } else { None };
    let mut routes: [&dyn Fn() -> Option<Estimate<Wide>>; 3] = [&absorbed, &settled, &plain];
    routes.rotate_right(usize::from(cost <= TRIFLE));
    let mut best: Option<(f64, Estimate<Wide>)> = None;
    for result in routes.into_iter().filter_map(|route| route()) {
        let error = steps.error_of(&result, start);
        if error <= effort.precision {
            return Ok(result);
        } else if best.as_ref().is_none_or(|(least, _)| error < *least) {
            best = Some((error, result));
        }
    }
    let useful = best.map(|(_, result)| result).filter(|result| result.relative < 0.5);
    useful.ok_or_else(|| too_distant(steps, count))
}

fn too_distant(steps: &Steps, count: f64) -> Error {
    Error::new(format!(
        "the time bound is about {count:.1e} steps on {} states that do not settle early, which \
         is beyond the limit on work",
        steps.size()
    ))
    .help("lower the bound, leave it out, or check the quotient from `markcert reduce`")
}

/// The result for a time by which the chain has almost surely left the live states.
///
/// If no state takes longer than `m` to leave on average, then by Markov's inequality each span of
/// `2m` at least halves the chance of still being live.
fn after_absorption(steps: &Steps, job: &Job<Wide>, effort: &Effort) -> Option<Estimate<Wide>> {
    let flow = steps.flow;
    let live: Vec<_> = (0..flow.size()).map(|state| steps.place(state).is_some()).collect();
    if flow.reaching(live.iter().map(|live| !live).collect(), &live).contains(&false) {
        return None;
    }
    // At least the largest true value, for an error of at most 1.
    let ceiling = |found: &Estimate<Wide>| {
        let largest = found.values.iter().max().filter(|_| found.relative <= 1.0);
        largest.map(|&largest| largest * Wide::count(3))
    };
    let mut rough = effort.clone();
    rough.precision = 0.1;
    let longest = ceiling(&linear::absorb(flow, &live, Estimate::indicator(&live), &rough).ok()?)?;
    // One more than `2m`, as a discrete chain takes whole steps.
    let span = longest * Wide::count(2) + if flow.is_discrete() { Wide::ONE } else { Wide::ZERO };
    let halvings = (Wide::of(&job.time) / span).round_down().min(1e6) as i64;
    if halvings < 20 {
        return None;
    }
    let amounts = job.amounts.values.iter().zip(&live);
    let amounts = amounts.map(|(&amount, &live)| if live { amount } else { Wide::ZERO });
    let amounts = Estimate::rounded(amounts.collect(), 0);
    let (limit, at_stake) = if job.is_cumulative {
        let total = linear::absorb(flow, &live, amounts, &effort.shared_by(2)).ok()?;
        let at_stake = ceiling(&total)?;
        (total, at_stake)
    } else {
        (Estimate::zeros(flow.size()), ceiling(&amounts)?)
    };
    Some(Estimate { absolute: at_stake * Wide::power_of_two(2 - halvings), ..limit })
}
