//! The greatest simulation, straight from its definition: sweep over all pairs, with one linear
//! program for each, until a sweep removes none. No quotient, no flow algorithm, no queue.

use std::collections::{BTreeMap, BTreeSet};

use markcert::certs::lp::{Answer, System};
use markcert::certs::{ActionId, Chain, Keep, Rational, Relation, StateId};

type Pairs = BTreeSet<(StateId, StateId)>;
type Successor = Option<(StateId, ActionId)>;
type Row = BTreeMap<Successor, Rational>;

pub fn greatest(chain: &Chain, relation: Relation, keep: &Keep) -> Vec<(StateId, StateId)> {
    let weak = relation == Relation::WeakSim;
    let rows: Vec<_> = chain.states().map(|state| row(chain, keep, weak, state)).collect();
    let seen: Vec<_> = chain.states().map(|state| observed(chain, keep, state)).collect();
    let every = chain.states().flat_map(|left| chain.states().map(move |right| (left, right)));
    let mut pairs: Pairs =
        every.filter(|(left, right)| seen[left.index()] == seen[right.index()]).collect();
    loop {
        let before = pairs.len();
        for (left, right) in pairs.clone() {
            let rates_allow =
                weak || chain.kind().is_discrete() || chain.row_sum(left) <= chain.row_sum(right);
            if !(rates_allow && holds(&rows, &pairs, weak, chain.kind().is_discrete(), left, right))
            {
                pairs.remove(&(left, right));
            }
        }
        if pairs.len() == before {
            return pairs.into_iter().collect();
        }
    }
}

fn observed<'a>(
    chain: &'a Chain,
    keep: &Keep,
    state: StateId,
) -> (Vec<bool>, Vec<[&'a Rational; 2]>) {
    let labels = keep.labels.iter().map(|name| chain.label(name).unwrap().contains(&state));
    let rewards = keep.rewards.iter().map(|name| chain.reward(name).unwrap());
    (
        labels.collect(),
        rewards.map(|reward| [reward.state.get(state), reward.transition.get(state)]).collect(),
    )
}

fn row(chain: &Chain, keep: &Keep, weak: bool, state: StateId) -> Row {
    let timed = !chain.kind().is_discrete();
    let divisor = if timed && !weak { chain.row_sum(state) } else { Rational::ONE };
    let mut row = Row::new();
    for step in chain.row(state) {
        let action = if keep.actions { step.action } else { ActionId::NONE };
        *row.entry(Some((step.target, action))).or_default() +=
            chain.weight(step.weight) / &divisor;
    }
    let missing = row.values().fold(Rational::ONE, |rest, weight| rest - weight);
    if !(missing.is_zero() || timed && weak) {
        row.insert(None, missing);
    }
    row
}

fn holds(
    rows: &[Row],
    pairs: &Pairs,
    weak: bool,
    discrete: bool,
    left: StateId,
    right: StateId,
) -> bool {
    let (mu, nu) = (&rows[left.index()], &rows[right.index()]);
    let left_free = |u: &Successor| weak && u.is_none_or(|(u, _)| pairs.contains(&(u, right)));
    let right_free = |v: &Successor| weak && v.is_some_and(|(v, _)| pairs.contains(&(left, v)));
    let joins = |u: &Successor, v: &Successor| match (u, v) {
        (Some((u, a)), Some((v, b))) => a == b && pairs.contains(&(*u, *v)),
        _ => u.is_none(),
    };
    if weak && mu.keys().all(left_free) {
        return true;
    }
    if weak && discrete && nu.keys().all(right_free) {
        let mut reached: BTreeSet<_> = nu.keys().copied().collect();
        let mut count = 0;
        while std::mem::replace(&mut count, reached.len()) < reached.len() {
            for (through, _) in reached.clone().into_iter().filter(right_free).flatten() {
                reached.extend(rows[through.index()].keys());
            }
        }
        return mu.keys().all(|u| left_free(u) || reached.iter().any(|v| joins(u, v)));
    }
    let mut system = System::default();
    let scale = system.non_negative();
    if !weak {
        system.equal([(scale, Rational::ONE)], Rational::ONE);
    } else if !discrete {
        system.at_most([(scale, Rational::ONE)], Rational::ONE);
    }
    let joined =
        mu.keys().flat_map(|u| nu.keys().map(move |v| (u, v))).filter(|(u, v)| joins(u, v));
    let flows: Vec<_> = joined.map(|(u, v)| (u, v, system.non_negative())).collect();
    for (u, weight) in mu {
        let sum = flows.iter().filter(|flow| flow.0 == u).map(|flow| (flow.2, Rational::ONE));
        if left_free(u) {
            system.at_most(sum, weight.clone())
        } else {
            system.equal(sum, weight.clone())
        }
    }
    for (v, weight) in nu {
        let sum = flows
            .iter()
            .filter(|flow| flow.1 == v)
            .map(|flow| (flow.2, Rational::ONE))
            .chain([(scale, -weight)]);
        if right_free(v) {
            system.at_most(sum, Rational::ZERO)
        } else {
            system.equal(sum, Rational::ZERO)
        }
    }
    matches!(system.solve().unwrap(), Answer::Solution(_))
}
