//! Unfolds a core into a larger bisimilar chain, in linear time.
//!
//! Copies are made breadth first, as transitions ask for them, so that they are reachable wherever
//! the core allows it. Weights are split in a few fixed proportions, which keeps them few.

use markcert_certs::{
    ActionId, BlockId, Chain, ChainBuilder, Rational, StateId, StateVector, Transition, WeightId,
};

use crate::dice::Dice;
use crate::variants::{copy_observations, permuted, shuffled_order};
use crate::weights::ratio;

/// Ways to split a weight, in twentieths. Decimals stay decimals.
const SPLITS: &[&[usize]] =
    &[&[20], &[20], &[10, 10], &[5, 15], &[2, 18], &[6, 14], &[2, 4, 14], &[5, 5, 10]];
const WHOLE: usize = 20;
/// The chance, in tenths, that a discrete state stays in its block under the weak relation.
const STAYS: &[usize] = &[0, 0, 1, 5, 9, 10];

/// A shuffled chain of `max(states, core states)` states, and the core state that each one copies.
pub(crate) fn expand(
    core: &Chain,
    states: usize,
    weak: bool,
    dice: &mut Dice,
) -> (Chain, Vec<BlockId>) {
    let mut unfolding = Unfolding::new(core, states.max(core.state_count()), dice);
    let initial = unfolding.initial();
    for source in (0..unfolding.wanted as u32).map(StateId) {
        if source.index() == unfolding.origins.len() {
            unfolding.add_unreached_copy();
        }
        if weak { unfolding.weak_row(source) } else { unfolding.strong_row(source, 10) }
    }
    let Unfolding { mut builder, origins, .. } = unfolding;
    builder.initial(initial);
    copy_observations(core, &origins, &mut builder);
    let ordered = builder.finish(origins.len()).expect("splitting weights keeps the row sums");
    let order = shuffled_order(origins.len(), dice);
    let blocks = order.iter().map(|state| BlockId(origins[state.index()].0)).collect();
    (permuted(&ordered, &order), blocks)
}

type Shares = [Option<WeightId>; WHOLE + 1];

struct Unfolding<'a> {
    core: &'a Chain,
    dice: &'a mut Dice,
    wanted: usize,
    builder: ChainBuilder,
    origins: Vec<StateId>,
    copies: Vec<Vec<StateId>>,
    /// The number of core states that have no copy yet, and one below which all have.
    uncopied: usize,
    first_uncopied: usize,
    actions: Vec<ActionId>,
    /// By the core's weight and tenths of the row, then by twentieths of the weight.
    scaled: Vec<[Option<Box<Shares>>; 11]>,
}

impl<'a> Unfolding<'a> {
    fn new(core: &'a Chain, wanted: usize, dice: &'a mut Dice) -> Self {
        let mut builder = ChainBuilder::new(core.kind());
        Self {
            actions: core.action_names().iter().map(|name| builder.intern_action(name)).collect(),
            origins: Vec::with_capacity(wanted),
            copies: vec![Vec::new(); core.state_count()],
            uncopied: core.state_count(),
            first_uncopied: 0,
            scaled: vec![Default::default(); core.weights().len()],
            core,
            dice,
            wanted,
            builder,
        }
    }

    /// One initial state stays one; a proper distribution is spread over several copies.
    fn initial(&mut self) -> StateVector {
        let mut masses = Vec::new();
        for (origin, mass) in self.core.initial().iter() {
            let split = if mass.is_one() { SPLITS[0] } else { self.dice.pick(SPLITS) };
            for &share in split {
                masses.push((self.copy_of(origin, true), mass * ratio(share, WHOLE)));
            }
        }
        masses.into_iter().collect()
    }

    fn add_copy(&mut self, origin: StateId) -> StateId {
        let copy = StateId(self.origins.len() as u32);
        self.uncopied -= usize::from(self.copies[origin.index()].is_empty());
        self.copies[origin.index()].push(copy);
        self.origins.push(origin);
        copy
    }

    fn add_unreached_copy(&mut self) {
        while self.copies.get(self.first_uncopied).is_some_and(|copies| !copies.is_empty()) {
            self.first_uncopied += 1;
        }
        let count = self.copies.len();
        let origin = if self.uncopied > 0 { self.first_uncopied } else { self.dice.below(count) };
        self.add_copy(StateId(origin as u32));
    }

    fn copy_of(&mut self, origin: StateId, prefer_new: bool) -> StateId {
        let has_room = self.origins.len() + self.uncopied < self.wanted;
        if self.copies[origin.index()].is_empty() || (has_room && prefer_new) {
            return self.add_copy(origin);
        }
        *self.dice.pick(&self.copies[origin.index()])
    }

    /// Whether the search would soon run dry without new copies.
    fn few_wait_after(&self, source: StateId) -> bool {
        self.origins.len() < self.wanted && self.origins.len() - source.index() <= 2
    }

    fn successor(&mut self, source: StateId, origin: StateId) -> StateId {
        // Closed blocks would multiply for ever and crowd out the rest.
        let closed = self.core.row(origin).all(|step| step.target == origin);
        let prefer_new =
            self.few_wait_after(source) || self.dice.one_in(if closed { 8 } else { 2 });
        self.copy_of(origin, prefer_new)
    }

    /// Gives `source` so many tenths of its origin's row.
    fn strong_row(&mut self, source: StateId, tenths: usize) {
        let core = self.core;
        for step in core.row(self.origins[source.index()]) {
            for &share in *self.dice.pick(SPLITS) {
                let shares = self.scaled[step.weight.index()][tenths].get_or_insert_default();
                let weight = *shares[share].get_or_insert_with(|| {
                    let part = core.weight(step.weight) * ratio(tenths * share, 10 * WHOLE);
                    self.builder.intern_weight(&part)
                });
                let (target, action) =
                    (self.successor(source, step.target), self.actions[step.action.index()]);
                self.builder.push(source, Transition { target, action, weight });
            }
        }
    }

    /// The same, with steps inside the block that only the weak relation overlooks.
    fn weak_row(&mut self, source: StateId) {
        let origin = self.origins[source.index()];
        if self.core.row(origin).len() == 0 {
            return;
        }
        if !self.core.kind().is_discrete() {
            self.strong_row(source, 10);
            for _ in 0..self.dice.below(3) {
                let (target, rate) = (self.successor(source, origin), self.dice.within(1..=6));
                self.builder.add(source, target, &ratio(rate, 2));
            }
            return;
        }
        let earlier = self.copies[origin.index()].partition_point(|&copy| copy < source);
        let stay = *self.dice.pick(STAYS);
        if stay == 10 && earlier > 0 && !self.few_wait_after(source) {
            // Earlier copies lead to the first, which leaves the block.
            let target = self.copies[origin.index()][self.dice.below(earlier)];
            self.builder.add(source, target, &Rational::ONE);
            return;
        }
        let stay = stay % 10;
        self.strong_row(source, 10 - stay);
        if stay > 0 {
            let target = self.successor(source, origin);
            self.builder.add(source, target, &ratio(stay, 10));
        }
    }
}
