//! Decides whether one pair holds under a relation, by maximum flow.
//!
//! A weak pair needs a flow that uses up the bound steps of both sides. There is one exactly if each
//! side can be used up alone (Mendelsohn and Dulmage). The left side asks for a large scale γ and
//! the right side for a small one, so it is enough to try the least γ that suits the left.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use dashu_int::UBig;
use foldhash::HashMap;
use markcert_certs::simulation::{Flow, Pair, Step, Successor, WeightFunction, Witness};
use markcert_certs::{Exact, StateId};

use super::network::{LEFT, Network, RIGHT};
use super::quotient::{Quotient, Row, fraction};
use crate::{Error, Result};

/// The most pairs of successors, and steps of paths, that one search looks at.
pub(super) const MAX_WORK: u64 = 20_000_000_000;
/// What a step of a search for paths costs, in pairs of successors.
const PATH_STEP_WORK: usize = 20;
/// The most pairs of successors that may match, for one pair of states.
const MAX_EDGES: usize = 20_000_000;

/// Why a pair holds. A flow is left in the network.
pub(super) enum Proof {
    Stutter,
    Flow,
    Paths(Vec<Vec<Step>>),
}

/// Why a pair fails.
pub(super) enum Failure {
    Slower,
    Cut(Vec<Successor>),
    Cuts(Vec<Successor>, Vec<Successor>),
    Unreachable(Step),
}

pub(super) type Verdict = std::result::Result<Proof, Failure>;

pub(super) struct Matcher<'a> {
    pub quotient: &'a Quotient<'a>,
    network: Network,
    /// What the amounts of the two rows were multiplied by, for the last flow.
    factors: [UBig; 2],
    work: u64,
    max_work: u64,
}

impl<'a> Matcher<'a> {
    pub fn new(quotient: &'a Quotient<'a>, max_work: u64) -> Self {
        Self {
            quotient,
            network: Network::default(),
            factors: Default::default(),
            work: 0,
            max_work,
        }
    }

    fn rows(&self, (left, right): Pair) -> [&'a Row; 2] {
        [self.quotient.row(left), self.quotient.row(right)]
    }

    pub fn decide(&mut self, pair: Pair, related: &impl Fn(Pair) -> bool) -> Result<Verdict> {
        let rows = self.rows(pair);
        if self.quotient.weak {
            self.decide_weak(pair, related)
        } else if !self.quotient.is_discrete() && rows[RIGHT].exit_rate < rows[LEFT].exit_rate {
            Ok(Err(Failure::Slower))
        } else {
            self.couple(rows, related)
        }
    }

    /// Looks for a weight function between two distributions.
    pub fn couple(&mut self, rows: [&Row; 2], related: &impl Fn(Pair) -> bool) -> Result<Verdict> {
        self.network.clear();
        for side in [LEFT, RIGHT] {
            rows[side].successors.iter().for_each(|_| self.network.add_node(side, false));
        }
        let outcome = match self.connect(rows, related)? {
            Some(lonely) => Err(vec![lonely]),
            None => self.fill_left(rows, [rows[RIGHT].unit.clone(), rows[LEFT].unit.clone()]),
        };
        Ok(outcome.map(|()| Proof::Flow).map_err(|cut| Failure::Cut(named(rows[LEFT], &cut))))
    }

    fn decide_weak(&mut self, pair: Pair, related: &impl Fn(Pair) -> bool) -> Result<Verdict> {
        let rows = self.rows(pair);
        self.network.clear();
        for successor in &rows[LEFT].successors {
            self.network.add_node(LEFT, successor.is_none_or(|step| related((step.0, pair.1))));
        }
        let bound: Vec<_> = self.network.bound(LEFT).collect();
        if bound.is_empty() {
            return Ok(Ok(Proof::Stutter));
        }
        for successor in &rows[RIGHT].successors {
            self.network.add_node(RIGHT, successor.is_some_and(|step| related((pair.0, step.0))));
        }
        let any_bound_right = self.network.bound(RIGHT).next();
        if self.quotient.is_discrete() && any_bound_right.is_none() {
            let wanted = named(rows[LEFT], &bound).into_iter().flatten().collect();
            return self.find_paths(pair, wanted, related);
        }
        let cuts = |left: &[usize], right: &[usize]| {
            Failure::Cuts(named(rows[LEFT], left), named(rows[RIGHT], right))
        };
        let mut tightest = match self.connect(rows, related)? {
            None => bound,
            Some(lonely) if self.quotient.is_discrete() => {
                return Ok(Err(cuts(&[lonely], any_bound_right.as_slice())));
            }
            Some(lonely) => return Ok(Err(Failure::Cut(named(rows[LEFT], &[lonely])))),
        };
        // Each cut gives a greater lower bound on γ, until one is met (Dinkelbach's method).
        loop {
            let sum =
                |side: usize, set: &[usize]| set.iter().map(|&at| &rows[side].amounts[at]).sum();
            let needed: UBig = sum(LEFT, &tightest);
            let available: UBig = sum(RIGHT, &self.network.neighbours(&tightest));
            if !self.quotient.is_discrete()
                && &needed * &rows[RIGHT].unit > &available * &rows[LEFT].unit
            {
                return Ok(Err(Failure::Cut(named(rows[LEFT], &tightest))));
            }
            match self.fill_left(rows, [available, needed]) {
                Ok(()) => break,
                Err(cut) => tightest = cut,
            }
        }
        Ok(self.network.saturate(RIGHT).map(|()| Proof::Flow).map_err(|cut| cuts(&tightest, &cut)))
    }

    fn fill_left(
        &mut self,
        rows: [&Row; 2],
        factors: [UBig; 2],
    ) -> std::result::Result<(), Vec<usize>> {
        self.network.set_capacities(rows.map(|row| &row.amounts[..]), factors.each_ref());
        self.factors = factors;
        self.network.saturate(LEFT)
    }

    /// Adds the edges. Stops at a bound left step that has none, and returns it.
    fn connect(
        &mut self,
        rows: [&Row; 2],
        related: &impl Fn(Pair) -> bool,
    ) -> Result<Option<usize>> {
        self.spend(rows[LEFT].successors.len() * rows[RIGHT].successors.len())?;
        for (left, &from) in rows[LEFT].successors.iter().enumerate() {
            let before = self.network.edges.len();
            for (right, &to) in rows[RIGHT].successors.iter().enumerate() {
                if joins(from, to, related) {
                    self.network.add_edge([left, right]);
                }
            }
            if self.network.edges.len() == before && !self.network.nodes(LEFT)[left].free {
                return Ok(Some(left));
            }
            if self.network.edges.len() > MAX_EDGES {
                return Err(super::too_large(MAX_EDGES, "ways to match the steps of two states"));
            }
        }
        Ok(None)
    }

    /// Shortest paths from the right state, through states that simulate the left one.
    fn find_paths(
        &mut self,
        pair: Pair,
        wanted: Vec<Step>,
        related: &impl Fn(Pair) -> bool,
    ) -> Result<Verdict> {
        let mut paths = vec![Vec::new(); wanted.len()];
        let mut missing = wanted.len();
        let mut entered = HashMap::<StateId, (StateId, Step)>::default();
        let mut queue = VecDeque::from([pair.1]);
        while let Some(state) = queue.pop_front().filter(|_| missing > 0) {
            let row = self.quotient.row(state);
            self.spend(row.successors.len() * (wanted.len() + PATH_STEP_WORK))?;
            for step in row.steps() {
                for (path, &goal) in paths.iter_mut().zip(&wanted) {
                    if path.is_empty() && joins(Some(goal), Some(step), related) {
                        let back = std::iter::successors(Some((state, step)), |(at, _)| {
                            entered.get(at).copied()
                        });
                        path.extend(back.map(|(_, step)| step));
                        path.reverse();
                        missing -= 1;
                    }
                }
                if step.0 != pair.1
                    && related((pair.0, step.0))
                    && let Entry::Vacant(entry) = entered.entry(step.0)
                {
                    entry.insert((state, step));
                    queue.push_back(step.0);
                }
            }
        }
        Ok(match paths.iter().position(Vec::is_empty) {
            Some(at) => Err(Failure::Unreachable(wanted[at])),
            None => Ok(Proof::Paths(paths)),
        })
    }

    fn spend(&mut self, work: usize) -> Result<(), Error> {
        self.work += work as u64;
        if self.work > self.max_work {
            Err(super::too_large(self.max_work, "steps").help(super::STUTTER_ADVICE))
        } else {
            Ok(())
        }
    }

    /// The pairs that the last proof relies on.
    pub fn support(&self, pair: Pair, proof: &Proof) -> Vec<Pair> {
        let rows = self.rows(pair);
        let stutters = |side: usize| {
            let nodes = self.network.nodes(side).iter().zip(&rows[side].successors);
            let used = nodes.filter(|(node, _)| {
                node.free && !(matches!(proof, Proof::Flow) && node.spare.is_zero())
            });
            used.filter_map(|(_, &successor)| successor)
        };
        let mut support: Vec<_> = stutters(LEFT).map(|step| (step.0, pair.1)).collect();
        support.extend(stutters(RIGHT).map(|step| (pair.0, step.0)));
        match proof {
            Proof::Stutter => {}
            Proof::Flow => support.extend(self.coupled(rows)),
            Proof::Paths(paths) => {
                let wanted = self.network.bound(LEFT).filter_map(|at| rows[LEFT].successors[at]);
                for (goal, path) in wanted.zip(paths) {
                    let (last, before) = path.split_last().expect("a path has a step");
                    support.extend(before.iter().map(|step| (pair.0, step.0)));
                    support.push((goal.0, last.0));
                }
            }
        }
        support
    }

    /// The pairs of states between which the last flow runs.
    pub fn coupled(&self, rows: [&Row; 2]) -> impl Iterator<Item = Pair> {
        self.flows(rows).filter_map(|(from, to, _)| Some((from?.0, to?.0)))
    }

    fn flows(&self, rows: [&Row; 2]) -> impl Iterator<Item = (Successor, Successor, &UBig)> {
        self.network.edges.iter().filter(|edge| !edge.flow.is_zero()).map(move |edge| {
            (
                rows[LEFT].successors[edge.ends[LEFT]],
                rows[RIGHT].successors[edge.ends[RIGHT]],
                &edge.flow,
            )
        })
    }

    /// The last flow, scaled to a sum of 1.
    pub fn weight_function(&self, rows: [&Row; 2]) -> WeightFunction {
        let total: UBig = self.flows(rows).map(|(_, _, flow)| flow).sum();
        self.flows(rows)
            .map(|(from, to, flow)| (from, to, Exact(fraction(flow.clone(), &total))))
            .collect()
    }

    /// The last proof, as the verifier wants it.
    pub fn witness(&self, pair: Pair, proof: Proof) -> Witness {
        let rows = self.rows(pair);
        match proof {
            Proof::Stutter => Witness::Stutter,
            Proof::Paths(paths) => Witness::Paths(paths),
            Proof::Flow if !self.quotient.weak => Witness::Weights(self.weight_function(rows)),
            Proof::Flow => {
                let [left_shares, right_shares] = [LEFT, RIGHT].map(|side| {
                    let nodes = self.network.nodes(side).iter().zip(&rows[side].successors);
                    let visible = nodes.filter(|(node, _)| node.spare != node.capacity);
                    visible
                        .map(|(node, &step)| {
                            (step, Exact(fraction(&node.capacity - &node.spare, &node.capacity)))
                        })
                        .collect()
                });
                let [left, right] =
                    [LEFT, RIGHT].map(|side| &self.factors[side] * &rows[side].unit);
                let (scale, weights) = (Exact(fraction(right, &left)), self.weight_function(rows));
                Witness::Flow(Box::new(Flow { left_shares, right_shares, scale, weights }))
            }
        }
    }
}

/// Whether weight may pass from a left successor to a right one.
pub(crate) fn joins(from: Successor, to: Successor, related: &impl Fn(Pair) -> bool) -> bool {
    from.is_none_or(|from| to.is_some_and(|to| from.1 == to.1 && related((from.0, to.0))))
}

fn named(row: &Row, places: &[usize]) -> Vec<Successor> {
    places.iter().map(|&at| row.successors[at]).collect()
}
