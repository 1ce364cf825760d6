//! The transitions of a chain under construction, in the arrays that the chain will take over.

use super::{ActionId, StateId, Transition, WeightId};

#[derive(Clone, Debug, Default)]
pub(super) struct Entries {
    /// Each run of transitions with one source: that source, and where the run starts.
    pub runs: Vec<(StateId, u32)>,
    pub targets: Vec<StateId>,
    pub weight_ids: Vec<WeightId>,
    /// May stop short: the remaining transitions have no name.
    pub action_ids: Vec<ActionId>,
}

impl Entries {
    #[inline]
    pub fn push(&mut self, source: StateId, step: Transition) {
        if self.runs.last().is_none_or(|run| run.0 != source) {
            self.runs.push((source, self.targets.len() as u32));
        }
        if step.action != ActionId::NONE {
            self.action_ids.resize(self.targets.len(), ActionId::NONE);
            self.action_ids.push(step.action);
        }
        self.targets.push(step.target);
        self.weight_ids.push(step.weight);
    }

    pub fn push_rows(
        &mut self,
        rows: impl Iterator<Item = (StateId, usize)>,
        targets: &[StateId],
        weights: impl Iterator<Item = WeightId>,
    ) {
        let mut end = self.targets.len();
        for (source, length) in rows.filter(|row| row.1 > 0) {
            self.runs.push((source, end as u32));
            end += length;
        }
        self.targets.extend_from_slice(targets);
        self.weight_ids.extend(weights);
        assert!(self.targets.len() == end && self.weight_ids.len() == end, "the lengths differ");
    }

    /// Whether every state, weight and action is below its count.
    pub fn is_within(&self, states: usize, weights: usize, actions: usize) -> bool {
        fn below(count: usize, indices: impl Iterator<Item = u32>) -> bool {
            (indices.fold(0, u32::max) as usize) < count
        }
        below(states, self.runs.iter().map(|run| run.0.0))
            && below(states, self.targets.iter().map(|target| target.0))
            && below(weights, self.weight_ids.iter().map(|weight| weight.0))
            && below(actions, self.action_ids.iter().map(|action| action.0))
    }

    #[inline]
    pub fn get(&self, at: usize) -> Transition {
        let action = self.action_ids.get(at).copied().unwrap_or(ActionId::NONE);
        Transition { target: self.targets[at], action, weight: self.weight_ids[at] }
    }

    /// Each run with its source and the places of its transitions.
    pub fn runs(&self) -> impl Iterator<Item = (StateId, std::ops::Range<usize>)> {
        let ends = self.runs.iter().skip(1).map(|run| run.1 as usize).chain([self.targets.len()]);
        self.runs.iter().zip(ends).map(|(&(source, start), end)| (source, start as usize..end))
    }

    /// Whether the sources ascend, and the targets and actions within each row.
    pub fn is_ordered(&self) -> bool {
        let key = |at| (self.get(at).target, self.get(at).action);
        self.runs.is_sorted_by(|a, b| a.0 < b.0)
            && self.runs().all(|(_, span)| {
                self.targets[span.clone()].is_sorted_by(|a, b| a < b)
                    || span.map(key).is_sorted_by(|a, b| a < b)
            })
    }

    /// The same in order, without weights that are not `kept`, and with one transition, weighted by
    /// `sum`, for all that have the same ends and action.
    pub fn ordered(&self, kept: &[bool], mut sum: impl FnMut(&[Transition]) -> WeightId) -> Self {
        let mut runs: Vec<_> = self
            .runs()
            .map(|(source, span)| (source, span.start as u32, span.end as u32))
            .collect();
        runs.sort_unstable();
        let (mut ordered, mut row) = (Self::default(), Vec::new());
        for runs in runs.chunk_by(|a, b| a.0 == b.0) {
            let steps = runs.iter().flat_map(|run| run.1..run.2).map(|at| self.get(at as usize));
            row.clear();
            row.extend(steps.filter(|step| kept[step.weight.index()]));
            row.sort_unstable_by_key(|step| {
                u64::from(step.target.0) << 32 | u64::from(step.action.0)
            });
            for same in row.chunk_by(|a, b| (a.target, a.action) == (b.target, b.action)) {
                let weight = if same.len() == 1 { same[0].weight } else { sum(same) };
                ordered.push(runs[0].0, Transition { weight, ..same[0] });
            }
        }
        ordered
    }

    /// Where the row of each of `count` states starts, and then the end. Must be in order.
    pub fn row_starts(&self, count: usize) -> Vec<u32> {
        let mut starts = Vec::with_capacity(count + 1);
        for &(source, start) in &self.runs {
            starts.resize(source.index() + 1, start);
        }
        starts.resize(count + 1, self.targets.len() as u32);
        starts
    }
}
