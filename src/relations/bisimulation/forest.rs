//! For each state that cannot leave its block in one step, a route to an exit, which can.

use markcert_certs::{BlockId, Chain, StateId};

use super::incoming::Incoming;

/// The successor of an exit.
const EXIT: u32 = u32::MAX;
/// The successor of a state that has no route yet.
const UNROUTED: u32 = u32::MAX - 1;

/// Routes in the order in which they were laid, as the evidence has them.
pub(super) type Routes = Vec<(BlockId, BlockId)>;

pub(super) struct Forest<'a> {
    chain: &'a Chain,
    incoming: &'a Incoming,
    successors: Vec<u32>,
    /// Marks the states under inspection, and is all false between calls.
    marked: Vec<bool>,
}

impl<'a> Forest<'a> {
    pub fn new(
        chain: &'a Chain,
        incoming: &'a Incoming,
        is_exit: impl Iterator<Item = bool>,
    ) -> Self {
        let successors = is_exit.map(|is_exit| if is_exit { EXIT } else { UNROUTED }).collect();
        Self { chain, incoming, successors, marked: vec![false; chain.state_count()] }
    }

    /// Lays the first routes, each to a nearest exit.
    pub fn plant(&mut self) -> Routes {
        let unrouted: Vec<u32> = self
            .chain
            .states()
            .map(|state| state.0)
            .filter(|&state| !self.is_exit(state))
            .collect();
        self.trapped_in(unrouted).1
    }

    pub fn is_exit(&self, state: u32) -> bool {
        self.successors[state as usize] == EXIT
    }

    pub fn make_exit(&mut self, state: u32) {
        self.successors[state as usize] = EXIT;
    }

    /// These exits with the states whose routes end in them, and the number of those states and of the
    /// transitions into them. `None` if that number exceeds `budget`.
    pub fn trees(
        &self,
        exits: impl Iterator<Item = u32>,
        budget: usize,
    ) -> Option<(Vec<u32>, usize)> {
        let mut states: Vec<u32> = exits.take(budget + 1).collect();
        let (mut read, mut weight) = (0, 0);
        while let Some(&state) = states.get(read) {
            let arrivals = self.incoming.row(state);
            weight += 1 + arrivals.len();
            if weight > budget {
                return None;
            }
            // A source occurs once for each action, and these occurrences are neighbours.
            let sources = arrivals.chunk_by(|a, b| a.source == b.source).map(|run| run[0].source);
            states.extend(sources.filter(|&source| self.successors[source as usize] == state));
            read += 1;
        }
        Some((states, weight))
    }

    /// Of some whole trees, the states that can reach no other exit first. The rest get routes to such exits.
    pub fn trapped_in(&mut self, mut trees: Vec<u32>) -> (Vec<u32>, Routes) {
        trees.iter().for_each(|&state| self.marked[state as usize] = true);
        let mut routes = Routes::new();
        for &state in trees.iter().filter(|&&state| !self.is_exit(state)) {
            let way_out =
                self.chain.row(StateId(state)).find(|step| !self.marked[step.target.index()]);
            routes.extend(way_out.map(|step| (BlockId(state), BlockId(step.target.0))));
        }
        routes.iter().for_each(|(state, _)| self.marked[state.index()] = false);
        let mut read = 0;
        while let Some(&(state, successor)) = routes.get(read) {
            self.successors[state.index()] = successor.0;
            for source in self.incoming.row(state.0).iter().map(|arrival| arrival.source) {
                if !self.is_exit(source) && std::mem::take(&mut self.marked[source as usize]) {
                    routes.push((BlockId(source), state));
                }
            }
            read += 1;
        }
        trees.retain(|&state| std::mem::take(&mut self.marked[state as usize]));
        (trees, routes)
    }
}
