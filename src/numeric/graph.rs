//! What the graph of a chain decides without any number.

use super::Flow;

/// Strongly connected components, each after all those that it leads to.
pub(crate) struct Components {
    states: Vec<u32>,
    ends: Vec<usize>,
}

impl Components {
    /// The states of each component, ascending.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.states[start..end])
    }
}

/// Adds to `found` every state of `through` that `neighbours` lead to from it.
fn spread<'a>(found: &mut [bool], through: &[bool], neighbours: impl Fn(usize) -> &'a [u32]) {
    let mut queue: Vec<u32> =
        (0..found.len() as u32).filter(|&state| found[state as usize]).collect();
    let mut open = found.iter().zip(through).filter(|&(&found, &may)| may && !found).count();
    let mut next = 0;
    while open > 0 && next < queue.len() {
        for &neighbour in neighbours(queue[next] as usize) {
            if through[neighbour as usize]
                && !std::mem::replace(&mut found[neighbour as usize], true)
            {
                queue.push(neighbour);
                open -= 1;
            }
        }
        next += 1;
    }
}

impl Flow<'_> {
    /// The targets, and the states that have a path to one on which all others are in `through`.
    pub fn reaching(&self, mut targets: Vec<bool>, through: &[bool]) -> Vec<bool> {
        spread(&mut targets, through, |state| self.predecessors(state));
        targets
    }

    /// The sources, and the states that they reach without leaving `through`.
    pub fn reached(&self, mut sources: Vec<bool>, through: &[bool]) -> Vec<bool> {
        spread(&mut sources, through, |state| self.successors(state));
        sources
    }

    /// The components of the graph on the states of `live`, by Tarjan's algorithm.
    pub fn components(&self, live: &[bool]) -> Components {
        const NEW: u32 = 0;
        const DONE: u32 = u32::MAX;
        // The lowest place on `open`, counted from 1, that a state is known to reach.
        let mut lowest: Vec<u32> = live.iter().map(|&live| if live { NEW } else { DONE }).collect();
        let mut found = Components { states: Vec::new(), ends: Vec::new() };
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..live.len() {
            let mut entering = (lowest[root] == NEW).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    open.push(state as u32);
                    lowest[state] = open.len() as u32;
                    path.push((state, open.len(), self.successors(state)));
                }
                let Some((state, place, successors)) = path.last_mut() else { break };
                if let Some((&next, later)) = successors.split_first() {
                    if lowest[next as usize] == NEW {
                        entering = Some(next as usize);
                    } else {
                        lowest[*state] = lowest[*state].min(lowest[next as usize]);
                        *successors = later;
                    }
                    continue;
                }
                if lowest[*state] as usize == *place {
                    open[*place - 1..].sort_unstable();
                    for member in open.drain(*place - 1..) {
                        lowest[member as usize] = DONE;
                        found.states.push(member);
                    }
                    found.ends.push(found.states.len());
                }
                path.pop();
            }
        }
        found
    }

    /// The components that no transition leaves.
    pub fn bottom_components(&self) -> Components {
        self.closed_components(&vec![true; self.size()])
    }

    /// The bottom components that lie in `live`.
    pub fn closed_components(&self, live: &[bool]) -> Components {
        let mut bottom = Components { states: Vec::new(), ends: Vec::new() };
        let mut is_earlier: Vec<_> = live.iter().map(|live| !live).collect();
        for component in self.components(live).iter() {
            let mut targets = component.iter().flat_map(|&state| self.successors(state as usize));
            if !targets.any(|&target| is_earlier[target as usize]) {
                bottom.states.extend(component);
                bottom.ends.push(bottom.states.len());
            }
            component.iter().for_each(|&state| is_earlier[state as usize] = true);
        }
        bottom
    }
}
