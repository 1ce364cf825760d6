//! How much each power of the step matrix counts.
//!
//! Poisson weights are grown outwards from the mode by their ratios and then normalised, as Fox and
//! Glynn do, but they are cut only where the arithmetic ends. So there is one method for every
//! rate, and the sweep decides how much of the right tail it needs.

use markcert_certs::Rational;

use crate::numeric::Wide;
use crate::numeric::scalar::Float;

/// No sweep takes more steps, and weights that start later are not tabulated.
pub(super) const MAX_STEPS: u64 = 1 << 31;

pub(super) struct Weights<T> {
    /// The step at which `table` starts.
    first: u64,
    /// The weight of each earlier step: 0 or 1.
    before: T,
    table: Vec<T>,
    /// The sums of `table` from each place on.
    tails: Vec<T>,
    /// The weight of all steps after the table. If there is any, the table is empty.
    beyond: Wide,
    /// The relative error of a weight, and of a sum of them.
    pub relative: f64,
    /// The sum of the absolute errors that are left.
    pub absolute: Wide,
}

fn tails_of<T: Float>(table: &[T]) -> Vec<T> {
    let mut tails = table.to_vec();
    for at in (1..tails.len()).rev() {
        tails[at - 1] = tails[at - 1].plus(&tails[at]);
    }
    tails
}

impl<T: Float> Weights<T> {
    fn new(first: u64, table: Vec<T>, is_cumulative: bool) -> Self {
        Self {
            first,
            before: if is_cumulative { T::ONE } else { T::default() },
            tails: tails_of(&table),
            relative: (12 * table.len() + 16) as f64 * T::ROUNDING,
            table,
            beyond: Wide::ZERO,
            absolute: Wide::ZERO,
        }
    }

    /// The weights for at least twice [`MAX_STEPS`], of which a sweep sees only the flat start.
    fn distant(count: Wide, is_cumulative: bool) -> Self {
        let beyond = if is_cumulative { count.minus(Wide::count(MAX_STEPS)) } else { Wide::ONE };
        Self { beyond, absolute: T::FLOOR, ..Self::new(MAX_STEPS, Vec::new(), is_cumulative) }
    }

    /// Step `count` alone, or all the steps before it.
    pub fn discrete(count: &Rational, is_cumulative: bool) -> Self {
        match u64::try_from(count.floor()) {
            Ok(count) if count < 2 * MAX_STEPS => Self::new(
                count,
                if is_cumulative { Vec::new() } else { vec![T::ONE] },
                is_cumulative,
            ),
            _ => Self::distant(Wide::of(count), is_cumulative),
        }
    }

    /// For a Poisson number `N` of steps, the chances of `N = k`, or else of `N > k`. The `mean`
    /// may be off by two roundings.
    pub fn poisson(mean: Wide, is_cumulative: bool) -> Self {
        if mean >= Wide::count(2 * MAX_STEPS) {
            return Self::distant(mean, is_cumulative);
        }
        let (rounded, floor) = (T::from_wide(mean), T::from_wide(T::FLOOR));
        let whole = |count: u64| T::from_wide(Wide::count(count));
        let mode = mean.round_down() as u64;
        let walk = |ratios: &mut dyn Iterator<Item = T>| -> Vec<T> {
            let products = ratios.scan(T::ONE, |weight, ratio| {
                *weight = weight.times(&ratio);
                Some(*weight)
            });
            products.take_while(|weight| *weight >= floor).collect()
        };
        let mut table = walk(&mut (1..=mode).rev().map(|step| whole(step).over(&rounded)));
        let first = mode - table.len() as u64;
        table.reverse();
        table.push(T::ONE);
        table.extend(walk(&mut (mode + 1..).map(|step| rounded.over(&whole(step)))));
        let scale = T::ONE.over(&table.iter().fold(T::default(), |sum, weight| sum.plus(weight)));
        table.iter_mut().for_each(|weight| *weight = weight.times(&scale));
        // Each cut tail is below a geometric series of at most `end` times the floor. A chance of
        // `N > k` misses both tails, and those after the table add up to `end` times the right one.
        let end = Wide::count(first + table.len() as u64 + 1);
        let absolute = T::FLOOR * end * end * Wide::count(8);
        if is_cumulative {
            table = tails_of(&table[1..]);
        }
        Self { absolute, ..Self::new(first, table, is_cumulative) }
    }

    /// The first step that has no weight of its own here.
    pub fn end(&self) -> u64 {
        self.first + self.table.len() as u64
    }

    #[inline]
    pub fn at(&self, step: u64) -> T {
        match step.checked_sub(self.first) {
            Some(place) => self.table.get(place as usize).copied().unwrap_or_default(),
            None => self.before,
        }
    }

    /// The sum of the weights from `step` on, up to [`Self::end`].
    pub fn tail(&self, step: u64) -> Wide {
        let tabulated = self.tails.get(step.saturating_sub(self.first) as usize);
        let flat = Wide::count(self.first.saturating_sub(step)) * self.before.to_wide();
        flat + tabulated.map_or(Wide::ZERO, |tail| tail.to_wide()) + self.beyond
    }
}
