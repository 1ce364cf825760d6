//! Tells people why states or chains are related, or why not.
//!
//! Must not decide anything: the verdict is the verifier's. Every formula shown has been evaluated
//! by the model checker.

mod directed;
mod facts;
mod history;
mod reasons;
mod refinement;
#[cfg(test)]
mod tests;
mod weights;

use std::fmt;

use foldhash::HashSet;
use markcert_certs::simulation::{Evidence, Initial, Pair, Step};
use markcert_certs::{ActionId, BlockId, Chain, Keep, Relation, StateId, StateVector};
use serde::{Serialize, Serializer};

use super::bisimulation;
use super::simulation::{self, Budget, Quotient, Row};
use crate::logic::StateFormula;
use crate::{Error, Result};
use history::History;

/// The most members of a set, or lines of a weight function, that are spelt out.
const MOST_SHOWN: usize = 12;

/// Why two states or chains are related, or why not.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Explanation {
    /// Whether they are bisimilar, or the second simulates the first.
    pub related: bool,
    /// The weight functions, or the reasons from the start down to a plain difference.
    pub lines: Vec<String>,
    /// Holds in the first and not in the second.
    #[serde(serialize_with = "as_text")]
    pub formula: Option<StateFormula>,
}

/// Explains a pair of states. `None` for relations other than bisimulations and simulations.
pub(crate) fn states(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    (left, right): Pair,
) -> Result<Option<Explanation>> {
    let count = chain.state_count();
    if left.max(right).index() >= count {
        let state = left.max(right);
        return Err(Error::new(format!(
            "there is no state {state}: the chain has {count} states, counted from 0"
        )));
    }
    explain(chain, relation, keep, None, [left, right].map(StateVector::point))
}

/// Explains a pair of chains. `None` for relations other than bisimulations and simulations.
pub(crate) fn chains(
    left: &Chain,
    right: &Chain,
    relation: Relation,
    keep: &Keep,
) -> Result<Option<Explanation>> {
    let union = left.disjoint_union(right).map_err(Error::new)?;
    explain(&union, relation, keep, Some(left.state_count()), simulation::initials(left, right))
}

/// One sentence on the answer in `evidence`, for two chains of which the first has `split` states.
pub(super) fn summary(
    lumped: &Quotient,
    evidence: &Evidence,
    split: usize,
    start: &[StateVector; 2],
) -> String {
    let scene = Scene::new(lumped, Some(split), start);
    match (&evidence.initial, evidence.simulation.len()) {
        (Some(Initial::Cut(set)), _) => {
            reasons::dissimilar(&scene, &History::new(lumped, evidence), *set, 1).join("; ")
        }
        (_, 0) => "B simulates A: they are even strongly bisimilar".into(),
        (_, 1) => "B simulates A, by a weight function for 1 pair of states".into(),
        (_, pairs) => format!("B simulates A, by weight functions for {pairs} pairs of states"),
    }
}

fn explain(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    split: Option<usize>,
    start: [StateVector; 2],
) -> Result<Option<Explanation>> {
    let weak = matches!(relation, Relation::WeakBisim | Relation::WeakSim);
    let symmetric = match relation {
        Relation::StrongBisim | Relation::WeakBisim => true,
        Relation::StrongSim | Relation::WeakSim => false,
        _ => return Ok(None),
    };
    let lumped = Quotient::lumped(chain, keep, weak);
    let scene = Scene::new(&lumped, split, &start);
    let lumped_start = start.each_ref().map(|initial| lumped.start(initial));
    if !symmetric {
        return scene.simulation(&lumped_start).map(Some);
    }
    let blocks = bisimulation::coarsest_blocks(chain, relation, keep);
    scene.bisimulation(&lumped_start, &blocks).map(Some)
}

/// The question, with the states under the numbers that the user knows.
struct Scene<'a> {
    lumped: &'a Quotient<'a>,
    plain: Quotient<'a>,
    /// The number of states of the first chain, if there are two.
    split: Option<usize>,
    start: [Row; 2],
}

impl<'a> Scene<'a> {
    fn new(lumped: &'a Quotient<'a>, split: Option<usize>, start: &[StateVector; 2]) -> Self {
        let plain = Quotient::plain(lumped.chain, lumped.keep, lumped.weak);
        let start = start.each_ref().map(|initial| plain.start(initial));
        Self { lumped, plain, split, start }
    }

    fn simulation(&self, start: &[Row; 2]) -> Result<Explanation> {
        let evidence = simulation::lifted(self.lumped, start.each_ref(), Budget::FULL)?;
        let Some(Initial::Cut(set)) = evidence.initial else {
            let listed: HashSet<_> = evidence.simulation.into_iter().collect();
            return self.related(&|pair| {
                let (left, right) = self.lump(pair);
                left == right || listed.contains(&(left, right))
            });
        };
        let history = History::new(self.lumped, &evidence);
        let mut lines = reasons::dissimilar(self, &history, set, 6);
        let trues: Vec<_> = history.states(set).collect();
        let matched = |state| trues.iter().any(|&own| history.possible_in_the_end((own, state)));
        let falses: Vec<_> = targets(&start[1]).filter(|&state| !matched(state)).collect();
        let found = directed::distinguish(self.lumped, start, [&trues, &falses], false);
        if found.as_ref().is_some_and(|found| !found.live) {
            lines.push(
                "no live formula was found, so the formula shows only that they are not bisimilar"
                    .into(),
            );
        }
        Ok(Explanation { related: false, lines, formula: found.map(|found| found.formula) })
    }

    fn bisimulation(&self, start: &[Row; 2], blocks: &[BlockId]) -> Result<Explanation> {
        let together = |(left, right): Pair| blocks[left.index()] == blocks[right.index()];
        let Some((heavier, lines)) = reasons::not_bisimilar(self, blocks) else {
            return self.related(&together);
        };
        let trues: Vec<_> =
            targets(&start[0]).filter(|&state| together((state, heavier))).collect();
        let falses: Vec<_> =
            targets(&start[1]).filter(|&state| !together((state, heavier))).collect();
        let found = directed::distinguish(self.lumped, start, [&trues, &falses], true);
        Ok(Explanation { related: false, lines, formula: found.map(|found| found.formula) })
    }

    fn related(&self, related: &impl Fn(Pair) -> bool) -> Result<Explanation> {
        Ok(Explanation { related: true, lines: weights::describe(self, related)?, formula: None })
    }

    fn lump(&self, (left, right): Pair) -> Pair {
        (self.lumped.representatives[left.index()], self.lumped.representatives[right.index()])
    }

    /// The two initial states, unless a side has several.
    fn only_pair(&self) -> Option<Pair> {
        match self.start.each_ref().map(|row| &row.successors[..]) {
            [[Some(left)], [Some(right)]] => Some((left.0, right.0)),
            _ => None,
        }
    }

    /// `3` in one chain, and `A3` or `B3` in two.
    fn name(&self, state: StateId) -> String {
        match self.split {
            None => state.to_string(),
            Some(split) if state.index() < split => format!("A{state}"),
            Some(split) => format!("B{}", state.index() - split),
        }
    }

    fn step_name(&self, successor: Option<Step>) -> String {
        match successor {
            None => "⊥".into(),
            Some(Step(state, action)) => self.name(state) + &self.by_action(action),
        }
    }

    fn by_action(&self, action: ActionId) -> String {
        match self.plain.chain.action_name(action) {
            "" => String::new(),
            name => format!(" by {name:?}"),
        }
    }
}

fn targets(row: &Row) -> impl Iterator<Item = StateId> {
    row.steps().map(|step| step.0)
}

/// The first few items, and how many more there are.
fn some_of(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut items = items.fuse();
    let mut shown: Vec<_> = items.by_ref().take(MOST_SHOWN).collect();
    match items.count() {
        0 => {}
        more => shown.push(format!("and {more} more")),
    }
    shown
}

fn as_text<S: Serializer>(
    formula: &Option<StateFormula>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    formula.as_ref().map(ToString::to_string).serialize(serializer)
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        match &self.formula {
            Some(formula) => writeln!(f, "true of the first and false of the second: {formula}"),
            None if self.related => Ok(()),
            None => writeln!(f, "no short formula was found that tells them apart"),
        }
    }
}
