//! Checks that a weak bisimulation of a discrete chain is the coarsest.
//!
//! A block is an *exit* if it can leave its segment in one step, to ⊥ or to another segment. Two
//! bisimilar exits have the same chance, given that they leave, of going to any union of other
//! segments. A block that is no exit shares with all bisimilar ones the chances of the exits that it
//! can reach first. So the blocks that reach only exits of certain chances are closed under
//! bisimilarity (Baier and Hermanns, "Weak bisimulation for fully probabilistic processes").
//!
//! To show without a search that the other blocks reach some other exit, each block that is no exit
//! has a *route*: a successor that is an exit or got its own route earlier.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::HashMap;

use super::layout::{Layout, check_span};
use super::{Cut, ExitSplit, Rejection};
use crate::mass::Mass;
use crate::{BlockId, Rational};

pub(super) fn check<M: Mass>(
    layout: &Layout<M>,
    routes: &[(BlockId, BlockId)],
    steps: &[ExitSplit],
) -> Result<(), Rejection> {
    let mut line = Line::new(layout)?;
    line.follow(routes)?;
    if let Some(lost) = (0..layout.len())
        .find(|&position| !line.is_exit(position) && line.routes[position].is_none())
    {
        return Err(Rejection::BrokenRoute { block: layout.block(lost) });
    }
    for (step, split) in steps.iter().enumerate() {
        let sources = check_span(&line.cuts, step, split.sources)?;
        let mut chances = line.chances(step, split)?;
        for cut in &split.cuts {
            let at = cut.at as usize;
            if !sources.contains(&at) || line.cuts[at] {
                return Err(Rejection::MisplacedCut { step, at: cut.at });
            }
            // A second cut in one segment finds no chances, and so fails.
            let chances = chances.remove(&line.segment_of[at]).unwrap_or_default();
            line.cut(step, cut, &chances)?;
        }
    }
    layout.check_all_cut(&line.cuts)
}

#[derive(Clone, Copy)]
struct Route {
    successor: usize,
    /// How many routes were given before it.
    age: usize,
}

struct Segment {
    start: usize,
    exit_count: usize,
}

/// The exits of one segment whose chance is not zero, by position.
type Chances = BTreeMap<usize, Rational>;

struct Line<'a, M> {
    layout: &'a Layout<'a, M>,
    cuts: Vec<bool>,
    segments: Vec<Segment>,
    segment_of: Vec<usize>,
    /// The mass that leaves the segment.
    leaving: Vec<M>,
    routes: Vec<Option<Route>>,
    route_count: usize,
}

impl<'a, M: Mass> Line<'a, M> {
    fn new(layout: &'a Layout<M>) -> Result<Self, Rejection> {
        let positions = 0..layout.len();
        let changes = positions.clone().map(|p| {
            layout.outgoing(p).any(|(target, ..)| layout.class(target) != layout.class(p))
        });
        let can_change = layout.incoming.closure(changes.collect(), |link| link.position as usize);
        let cuts = layout.cut_by_key(|position| (layout.class(position), can_change[position]))?;
        // Blocks that look alike for ever are bisimilar. For all others, ⊥ is just one more target.
        if let Some(position) =
            positions.clone().find(|&position| !can_change[position] && !cuts[position])
        {
            return Err(layout.not_separated(position));
        }
        let mut line = Self {
            layout,
            cuts,
            segments: Vec::new(),
            segment_of: Vec::new(),
            leaving: positions
                .clone()
                .map(|position| layout.lumped.unit(layout.block(position)).clone())
                .collect(),
            routes: vec![None; layout.len()],
            route_count: 0,
        };
        for start in positions.clone() {
            line.segments.extend(line.cuts[start].then_some(Segment { start, exit_count: 0 }));
            line.segment_of.push(line.segments.len() - 1);
        }
        for position in positions {
            let segment = line.segment_of[position];
            for (.., mass) in
                layout.outgoing(position).filter(|&(target, ..)| line.segment_of[target] == segment)
            {
                line.leaving[position] -= mass;
            }
            line.segments[segment].exit_count += usize::from(line.is_exit(position));
        }
        Ok(line)
    }

    fn is_exit(&self, position: usize) -> bool {
        !self.leaving[position].is_zero()
    }

    /// The chance of each exit of going to the targets, by segment. Reads the shorter of the two spans.
    fn chances(
        &self,
        step: usize,
        split: &ExitSplit,
    ) -> Result<HashMap<usize, Chances>, Rejection> {
        let sources = check_span(&self.cuts, step, split.sources)?;
        let targets = check_span(&self.cuts, step, split.targets)?;
        let mut masses = HashMap::<usize, M>::default();
        let mut count = |source: usize, target: usize, action, mass: &M| {
            let is_meant =
                action == split.action && sources.contains(&source) && targets.contains(&target);
            if is_meant && self.segment_of[source] != self.segment_of[target] {
                *masses.entry(source).or_default() += mass;
            }
        };
        if sources.len() < targets.len() {
            for source in sources.clone() {
                self.layout.charge(self.layout.outgoing(source).len())?;
                self.layout
                    .outgoing(source)
                    .for_each(|(target, action, mass)| count(source, target, action, mass));
            }
        } else {
            for target in targets.clone() {
                let links = self.layout.incoming.row(target);
                self.layout.charge(links.len())?;
                links.iter().for_each(|link| {
                    count(link.position as usize, target, link.action, &link.mass)
                });
            }
        }
        let mut chances = HashMap::<usize, Chances>::default();
        for (exit, mass) in masses {
            chances
                .entry(self.segment_of[exit])
                .or_default()
                .insert(exit, mass.per(&self.leaving[exit]));
        }
        Ok(chances)
    }

    fn cut(&mut self, step: usize, cut: &Cut, chances: &Chances) -> Result<(), Rejection> {
        let segment = self.segment_of[cut.at as usize];
        let front = self.segments[segment].start..cut.at as usize;
        for position in front.clone() {
            self.layout.charge(
                self.layout.incoming.row(position).len() + self.layout.outgoing(position).len(),
            )?;
        }
        self.check_chances_differ(step, &front, chances)?;
        self.check_front_is_closed(step, &front)?;
        self.follow(&cut.routes)?;
        self.check_routes_avoid(&front)?;
        self.detach(front);
        Ok(())
    }

    /// No exit in front of the cut has the chance of an exit behind it.
    fn check_chances_differ(
        &self,
        step: usize,
        front: &Range<usize>,
        chances: &Chances,
    ) -> Result<(), Rejection> {
        let zero = Rational::ZERO;
        let exits_in_front: Vec<_> =
            front.clone().filter(|&position| self.is_exit(position)).collect();
        let in_front: BTreeSet<_> =
            exits_in_front.iter().map(|exit| chances.get(exit).unwrap_or(&zero)).collect();
        let mut behind: Vec<_> = chances.range(front.end..).map(|(_, chance)| chance).collect();
        if exits_in_front.len() + behind.len()
            < self.segments[self.segment_of[front.start]].exit_count
        {
            behind.push(&zero);
        }
        match behind.into_iter().find(|chance| in_front.contains(chance)) {
            Some(chance) => {
                Err(Rejection::SharedChance { step, at: front.end as u32, chance: chance.clone() })
            }
            None => Ok(()),
        }
    }

    /// The front is left only through its exits.
    fn check_front_is_closed(&self, step: usize, front: &Range<usize>) -> Result<(), Rejection> {
        for position in front.clone().filter(|&position| !self.is_exit(position)) {
            if let Some((target, ..)) =
                self.layout.outgoing(position).find(|(target, ..)| !front.contains(target))
            {
                let [block, successor] =
                    [position, target].map(|position| self.layout.block(position));
                return Err(Rejection::LeakingFront { step, block, successor });
            }
        }
        Ok(())
    }

    /// Takes over new routes. Each follows a transition, and afterwards ages fall along every route.
    fn follow(&mut self, routes: &[(BlockId, BlockId)]) -> Result<(), Rejection> {
        let mut changed = Vec::new();
        for &(block, successor) in routes {
            let broken = Rejection::BrokenRoute { block };
            let (Some(position), Some(successor)) =
                (self.layout.position(block), self.layout.position(successor))
            else {
                return Err(broken);
            };
            self.layout.charge(
                self.layout.incoming.row(position).len() + self.layout.outgoing(position).len(),
            )?;
            if !self.layout.outgoing(position).any(|(target, ..)| target == successor) {
                return Err(broken);
            }
            self.routes[position] = Some(Route { successor, age: self.route_count });
            self.route_count += 1;
            changed.push(position);
        }
        let age = |position: usize| self.routes[position].map(|route| route.age);
        for position in changed.into_iter().filter(|&position| !self.is_exit(position)) {
            if let Some(older) =
                self.routed_into(position).find(|&source| age(source) < age(position))
            {
                return Err(Rejection::BrokenRoute { block: self.layout.block(older) });
            }
        }
        Ok(())
    }

    /// No route leads from behind the cut into the front.
    fn check_routes_avoid(&self, front: &Range<usize>) -> Result<(), Rejection> {
        match front
            .clone()
            .flat_map(|position| self.routed_into(position))
            .find(|source| !front.contains(source))
        {
            Some(source) => Err(Rejection::BrokenRoute { block: self.layout.block(source) }),
            None => Ok(()),
        }
    }

    /// The blocks that are no exits and whose route starts with `position`.
    fn routed_into(&self, position: usize) -> impl Iterator<Item = usize> {
        let sources = self.layout.incoming.row(position).iter().map(|link| link.position as usize);
        sources.filter(move |&source| {
            !self.is_exit(source)
                && self.routes[source].is_some_and(|route| route.successor == position)
        })
    }

    /// Makes the front a segment. Transitions across the cut now leave their segment.
    fn detach(&mut self, front: Range<usize>) {
        let (layout, rest) = (self.layout, self.segment_of[front.start]);
        let exit_count = front.clone().filter(|&position| self.is_exit(position)).count();
        self.segment_of[front.clone()].fill(self.segments.len());
        self.segments.push(Segment { start: front.start, exit_count });
        self.segments[rest] =
            Segment { start: front.end, exit_count: self.segments[rest].exit_count - exit_count };
        self.cuts[front.end] = true;
        for position in front {
            for (.., mass) in
                layout.outgoing(position).filter(|&(target, ..)| self.segment_of[target] == rest)
            {
                self.leaving[position] += mass;
            }
            for link in layout
                .incoming
                .row(position)
                .iter()
                .filter(|link| self.segment_of[link.position as usize] == rest)
            {
                let leaving = &mut self.leaving[link.position as usize];
                self.segments[rest].exit_count += usize::from(leaving.is_zero());
                *leaving += &link.mass;
            }
        }
    }
}
