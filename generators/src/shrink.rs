//! Makes a chain smaller and plainer, one step at a time.
//!
//! Every step keeps the kind and the declared labels and rewards, so formulas stay meaningful. None
//! empties a row or spreads the initial distribution. Every step lowers [`complexity`], so
//! shrinking ends.

use std::iter::once;
use std::ops::Range;
use std::rc::Rc;

use dashu_base::{BitTest, UnsignedAbs};
use markcert_certs::{Chain, Kind, Rational};

use crate::weights::{power_of_ten, ratio, sum};
use crate::{Edge, Sketch, SketchState};

/// Steps that try every pair of states wait until the chain is this small.
const MOST_STATES_FOR_PAIRS: usize = 24;

/// The order in which chains get simpler: states, transitions, other parts, digits.
pub fn complexity(chain: &Chain) -> impl Ord + Copy + std::fmt::Debug + use<> {
    let steps = || chain.states().flat_map(|state| chain.row(state).map(move |step| (state, step)));
    let rewards = || chain.rewards().iter().flat_map(|r| r.state.iter().chain(r.transition.iter()));
    let parts = steps().filter(|(state, step)| step.target != *state).count()
        + steps().filter(|(_, step)| step.action.index() > 0).count()
        + chain.labels().map(|(_, states)| states.len()).sum::<usize>()
        + chain.initial().iter().len()
        + rewards().count();
    let numbers = steps()
        .map(|(_, step)| chain.weight(step.weight))
        .chain(rewards().chain(chain.initial().iter()).map(|(_, value)| value));
    let start = chain.initial().iter().next().map(|(state, _)| state);
    (chain.state_count(), chain.transition_count(), parts, numbers.map(bits).sum::<usize>(), start)
}

fn bits(value: &Rational) -> usize {
    value.numerator().unsigned_abs().bit_len() + value.denominator().bit_len()
}

/// The chains one step simpler than this one, boldest first. They are made as they are asked for.
pub fn simpler(chain: &Chain) -> impl Iterator<Item = Chain> + use<> {
    let sketch = Rc::new(Sketch::from(chain));
    let bound = complexity(chain);
    let edits = edits(Rc::clone(&sketch), chain.weights().to_vec());
    edits
        .filter_map(move |edit| edit.applied_to(&sketch)?.finish().ok())
        .filter(move |candidate| complexity(candidate) < bound)
}

/// Shrinks `chain` until no simpler chain `still_fails`.
pub fn minimise(mut chain: Chain, mut still_fails: impl FnMut(&Chain) -> bool) -> Chain {
    // Steps that failed before mostly fail again, so go on from the last success and wrap around.
    let mut resume = 0;
    loop {
        let later = simpler(&chain).enumerate().skip(resume);
        let earlier = simpler(&chain).enumerate().take(resume);
        match later.chain(earlier).find(|(_, candidate)| still_fails(candidate)) {
            Some((place, smaller)) => (resume, chain) = (place, smaller),
            None => return chain,
        }
    }
}

enum Edit {
    DropUnreachable,
    DropStates(Range<usize>),
    /// Sends what entered the first state to the second.
    Merge(usize, usize),
    /// Sends what entered the state on to its successors.
    Bypass(usize),
    Absorb(usize),
    DropEdge(usize, usize),
    /// Adds an edge's weight to the next edge of its row.
    JoinEdges(usize, usize),
    StartIn(usize),
    ClearLabel(usize, Range<usize>),
    SetReward(usize, Range<usize>, usize, u8),
    ClearActions(Range<usize>),
    EvenRows(Range<usize>),
    /// Changes a weight wherever it occurs, which keeps equal weights equal.
    ReplaceWeight(Rational, Rational),
    SetWeight(usize, usize, Rational),
    /// Swaps the initial state with state 0.
    StartFirst,
}

fn edits(sketch: Rc<Sketch>, weights: Vec<Rational>) -> impl Iterator<Item = Edit> {
    let (count, labels, rewards) = (sketch.states.len(), sketch.labels.len(), sketch.rewards.len());
    let few = if count <= MOST_STATES_FOR_PAIRS { count } else { 0 };
    let all_then_each = move || once(0..count).chain((0..count).map(|state| state..state + 1));
    let edges: Rc<[(usize, usize)]> = (sketch.states.iter().enumerate())
        .flat_map(|(source, state)| (0..state.edges.len()).map(move |edge| (source, edge)))
        .collect();
    let each_edge = move || {
        let edges = Rc::clone(&edges);
        (0..edges.len()).map(move |place| edges[place])
    };
    let chunks = (1..=count.ilog2() + 1).flat_map(move |halvings| {
        let length = count.div_ceil(1 << halvings);
        let starts = (0..count).step_by(length).rev();
        starts.map(move |start| start..count.min(start + length))
    });
    once(Edit::DropUnreachable)
        .chain((0..few).map(Edit::StartIn))
        .chain(chunks.map(Edit::DropStates))
        .chain((0..count).map(Edit::Bypass))
        .chain((0..few).flat_map(move |gone| (0..few).map(move |kept| Edit::Merge(gone, kept))))
        .chain((0..count).map(Edit::Absorb))
        .chain(each_edge().map(|(state, edge)| Edit::DropEdge(state, edge)))
        .chain(each_edge().map(|(state, edge)| Edit::JoinEdges(state, edge)))
        .chain(all_then_each().flat_map(move |states| {
            let cleared = states.clone();
            let earning = states.clone();
            let values = (0..rewards).flat_map(|r| [(r, 0, 0), (r, 1, 0), (r, 0, 1), (r, 1, 1)]);
            (0..labels)
                .map(move |label| Edit::ClearLabel(label, cleared.clone()))
                .chain(
                    values.map(move |(r, part, to)| Edit::SetReward(r, earning.clone(), part, to)),
                )
                .chain([Edit::ClearActions(states.clone()), Edit::EvenRows(states)])
        }))
        .chain(weights.into_iter().flat_map(|old| {
            plainer(&old).into_iter().map(move |new| Edit::ReplaceWeight(old.clone(), new))
        }))
        .chain(each_edge().flat_map(move |(state, edge)| {
            let weights = plainer(&sketch.states[state].edges[edge].weight);
            weights.into_iter().map(move |weight| Edit::SetWeight(state, edge, weight))
        }))
        .chain(once(Edit::StartFirst))
}

/// Shorter numbers to try in place of a positive one.
fn plainer(weight: &Rational) -> Vec<Rational> {
    let exponent = weight.to_f64().value().log10().floor().clamp(-300.0, 300.0) as i32;
    let rounded = |unit: Rational| Rational::from((weight / &unit).round()) * unit;
    let mut numbers = vec![Rational::ONE, ratio(1, 2), ratio(2, 1)];
    numbers.extend([exponent / 2, exponent - exponent.signum(), exponent].map(power_of_ten));
    numbers.extend([0, 1, 3, 6, 9].map(|digits| rounded(power_of_ten(exponent - digits))));
    numbers.retain(|number| !number.is_zero() && bits(number) < bits(weight));
    numbers.sort_by_cached_key(|number| (bits(number), number.clone()));
    numbers.dedup();
    numbers
}

impl Edit {
    /// `None` where the edit plainly changes nothing or makes no sense.
    fn applied_to(self, original: &Sketch) -> Option<Sketch> {
        let mut sketch = original.clone();
        let kind = sketch.kind;
        match self {
            Self::DropUnreachable => {
                let reached = reachable(&sketch);
                drop_states(&mut sketch, |state| !reached[state])?;
            }
            Self::DropStates(states) => drop_states(&mut sketch, |state| states.contains(&state))?,
            Self::Merge(gone, kept) if gone == kept => return None,
            Self::Merge(gone, kept) => redirect(&mut sketch, gone, &[(kept, Rational::ONE)])?,
            Self::Bypass(gone) => {
                let edges = || sketch.states[gone].edges.iter().filter(|edge| edge.target != gone);
                let total = sum(edges().map(|edge| &edge.weight));
                let heirs: Vec<_> = edges().map(|e| (e.target, &e.weight / &total)).collect();
                redirect(&mut sketch, gone, &heirs)?;
            }
            Self::Absorb(state) => sketch.states[state].edges = vec![self_loop(state)],
            Self::DropEdge(source, edge) => {
                let state = &mut sketch.states[source];
                state.edges.remove(edge);
                mend_row(state, source, kind);
            }
            Self::JoinEdges(source, edge) => {
                let edges = &mut sketch.states[source].edges;
                let weight = edges.remove(edge).weight;
                let next = edge.checked_rem(edges.len())?;
                edges[next].weight += weight;
            }
            Self::StartIn(state) => {
                sketch.start_in(state);
                if !original.states[state].initial.is_zero() {
                    return Some(sketch);
                }
                let reached = reachable(&sketch);
                drop_states(&mut sketch, |state| !reached[state])?;
            }
            Self::ClearLabel(label, states) => {
                sketch.states[states].iter_mut().for_each(|state| state.labels[label] = false);
            }
            Self::SetReward(reward, states, part, value) => {
                let earned = sketch.states[states].iter_mut().map(|s| &mut s.rewards[reward][part]);
                earned.filter(|old| !old.is_zero()).for_each(|old| *old = Rational::from(value));
            }
            Self::ClearActions(states) => {
                let edges = sketch.states[states].iter_mut().flat_map(|state| &mut state.edges);
                edges.for_each(|edge| edge.action.clear());
            }
            Self::EvenRows(states) => {
                for state in &mut sketch.states[states] {
                    let parts = if kind.is_discrete() { state.edges.len() } else { 1 };
                    state.edges.iter_mut().for_each(|edge| edge.weight = ratio(1, parts));
                }
            }
            Self::ReplaceWeight(old, new) => {
                for state in &mut sketch.states {
                    set_weights(state, kind, |_, edge| edge.weight == old, &new);
                }
            }
            Self::SetWeight(state, edge, new) => {
                set_weights(&mut sketch.states[state], kind, |place, _| place == edge, &new);
            }
            Self::StartFirst => {
                let start = sketch.states.iter().position(|state| !state.initial.is_zero())?;
                sketch.states.swap(0, start);
                for edge in sketch.states.iter_mut().flat_map(|state| &mut state.edges) {
                    if edge.target == 0 || edge.target == start {
                        edge.target = start - edge.target;
                    }
                }
            }
        }
        (sketch != *original).then_some(sketch)
    }
}

fn self_loop(state: usize) -> Edge {
    Edge { target: state, weight: Rational::ONE, action: String::new() }
}

/// Makes a row whole again after it lost a transition.
fn mend_row(state: &mut SketchState, own: usize, kind: Kind) {
    if state.edges.is_empty() {
        state.edges.push(self_loop(own));
    } else if kind == Kind::Dtmc {
        state.rescale(&Rational::ONE);
    }
}

/// In a discrete row the other transitions make up for the change, if there is room for them.
fn set_weights(
    state: &mut SketchState,
    kind: Kind,
    is_chosen: impl Fn(usize, &Edge) -> bool,
    new: &Rational,
) {
    let total = state.row_sum();
    let (chosen, others): (Vec<_>, Vec<_>) =
        state.edges.iter_mut().enumerate().partition(|(place, edge)| is_chosen(*place, edge));
    if kind.is_discrete() && !(kind == Kind::Fps && others.is_empty()) {
        let rest = total - new * Rational::from(chosen.len());
        if others.is_empty() || rest <= Rational::ZERO {
            return;
        }
        let factor = rest / sum(others.iter().map(|(_, edge)| &edge.weight));
        others.into_iter().for_each(|(_, edge)| edge.weight *= &factor);
    }
    chosen.into_iter().for_each(|(_, edge)| edge.weight = new.clone());
}

fn reachable(sketch: &Sketch) -> Vec<bool> {
    let mut reached: Vec<_> = sketch.states.iter().map(|state| !state.initial.is_zero()).collect();
    let mut waiting: Vec<_> = (0..reached.len()).filter(|&state| reached[state]).collect();
    while let Some(state) = waiting.pop() {
        for edge in &sketch.states[state].edges {
            if !std::mem::replace(&mut reached[edge.target], true) {
                waiting.push(edge.target);
            }
        }
    }
    reached
}

/// Removes a state and shares what entered it among its heirs. The first inherits its initial mass.
fn redirect(sketch: &mut Sketch, gone: usize, heirs: &[(usize, Rational)]) -> Option<()> {
    let mass = std::mem::take(&mut sketch.states[gone].initial);
    sketch.states[heirs.first()?.0].initial += mass;
    for state in &mut sketch.states {
        let entering: Vec<_> = state.edges.extract_if(.., |edge| edge.target == gone).collect();
        for Edge { weight, action, .. } in entering {
            state.edges.extend(heirs.iter().map(|(heir, share)| Edge {
                target: *heir,
                weight: &weight * share,
                action: action.clone(),
            }));
        }
    }
    drop_states(sketch, |state| state == gone)
}

fn drop_states(sketch: &mut Sketch, is_dropped: impl Fn(usize) -> bool) -> Option<()> {
    let mut next = 0..;
    let places: Vec<Option<usize>> = (0..sketch.states.len())
        .map(|state| if is_dropped(state) { None } else { next.next() })
        .collect();
    let mut kept = places.iter().map(Option::is_some);
    sketch.states.retain(|_| kept.next() == Some(true));
    for (own, state) in sketch.states.iter_mut().enumerate() {
        let before = state.edges.len();
        state.edges.retain_mut(|edge| places[edge.target].map(|to| edge.target = to).is_some());
        if state.edges.len() < before {
            mend_row(state, own, sketch.kind);
        }
    }
    let mass = sum(sketch.states.iter().map(|state| &state.initial));
    if mass.is_zero() {
        sketch.states.first_mut()?.initial = Rational::ONE;
    } else {
        sketch.states.iter_mut().for_each(|state| state.initial /= &mass);
    }
    Some(())
}
