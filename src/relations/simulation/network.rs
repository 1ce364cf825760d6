//! Maximum flow in integers, between the successors of two states.
//!
//! Must not know chains or relations. One network is reused for all pairs, to save allocations.

use dashu_int::UBig;

pub(super) const LEFT: usize = 0;
pub(super) const RIGHT: usize = 1;

#[derive(Default)]
pub(super) struct Node {
    /// Whether it may keep some of its capacity.
    pub free: bool,
    pub capacity: UBig,
    pub spare: UBig,
    edges: Vec<usize>,
    /// The edge by which the search numbered `seen` came here.
    via: usize,
    seen: u64,
}

pub(super) struct Edge {
    pub ends: [usize; 2],
    pub flow: UBig,
}

/// Nodes with capacities on two sides, joined by edges without any.
#[derive(Default)]
pub(super) struct Network {
    nodes: [Vec<Node>; 2],
    counts: [usize; 2],
    pub edges: Vec<Edge>,
    searches: u64,
    queue: Vec<usize>,
}

impl Network {
    pub fn clear(&mut self) {
        self.counts = [0, 0];
        self.edges.clear();
    }

    pub fn add_node(&mut self, side: usize, free: bool) {
        if self.counts[side] == self.nodes[side].len() {
            self.nodes[side].push(Node::default());
        }
        let node = &mut self.nodes[side][self.counts[side]];
        node.free = free;
        node.edges.clear();
        self.counts[side] += 1;
    }

    pub fn add_edge(&mut self, ends: [usize; 2]) {
        for side in [LEFT, RIGHT] {
            self.nodes[side][ends[side]].edges.push(self.edges.len());
        }
        self.edges.push(Edge { ends, flow: UBig::ZERO });
    }

    pub fn nodes(&self, side: usize) -> &[Node] {
        &self.nodes[side][..self.counts[side]]
    }

    /// The nodes that are not free.
    pub fn bound(&self, side: usize) -> impl Iterator<Item = usize> {
        self.nodes(side).iter().enumerate().filter(|(_, node)| !node.free).map(|(at, _)| at)
    }

    /// The right nodes that have an edge from one of these left nodes.
    pub fn neighbours(&self, lefts: &[usize]) -> Vec<usize> {
        let edges = lefts.iter().flat_map(|&at| &self.nodes[LEFT][at].edges);
        let mut rights: Vec<_> = edges.map(|&edge| self.edges[edge].ends[RIGHT]).collect();
        rights.sort_unstable();
        rights.dedup();
        rights
    }

    /// Empties the edges, and gives each node its amount times its side's factor.
    pub fn set_capacities(&mut self, amounts: [&[UBig]; 2], factors: [&UBig; 2]) {
        for side in [LEFT, RIGHT] {
            for (node, amount) in self.nodes[side].iter_mut().zip(amounts[side]) {
                node.capacity = amount * factors[side];
                node.spare.clone_from(&node.capacity);
            }
        }
        self.edges.iter_mut().for_each(|edge| edge.flow = UBig::ZERO);
    }

    /// Uses up every node of one side that is not free. No other bound node loses flow.
    /// If that fails, returns bound nodes of this side that outweigh all their neighbours.
    pub fn saturate(&mut self, side: usize) -> Result<(), Vec<usize>> {
        // From the last, so that ⊥, which fits anywhere, gets what is left over.
        for start in (0..self.counts[side]).rev() {
            while !self.nodes[side][start].free && !self.nodes[side][start].spare.is_zero() {
                let Some(end) = self.find_path(side, start) else {
                    self.queue.sort_unstable();
                    return Err(self.queue.clone());
                };
                self.augment(side, start, end);
            }
        }
        Ok(())
    }

    /// Searches breadth first, out along any edge and back along one with flow. A path ends on the
    /// far side at spare capacity, or on the near side at a free node. Returns that side and node.
    fn find_path(&mut self, near: usize, start: usize) -> Option<(usize, usize)> {
        let far = 1 - near;
        self.searches += 1;
        self.nodes[near][start].seen = self.searches;
        self.queue.clear();
        self.queue.push(start);
        let mut next = 0;
        while let Some(&from) = self.queue.get(next) {
            next += 1;
            let mut outward =
                self.nodes[near][from].edges.iter().map(|&edge| (edge, self.edges[edge].ends[far]));
            if let Some((edge, end)) = outward.find(|&(_, to)| !self.nodes[far][to].spare.is_zero())
            {
                self.nodes[far][end].via = edge;
                return Some((far, end));
            }
            for place in 0..self.nodes[near][from].edges.len() {
                let Some(full) = self.visit(far, self.nodes[near][from].edges[place]) else {
                    continue;
                };
                for place in 0..self.nodes[far][full].edges.len() {
                    let back = self.nodes[far][full].edges[place];
                    if !self.edges[back].flow.is_zero()
                        && let Some(rival) = self.visit(near, back)
                    {
                        if self.nodes[near][rival].free {
                            return Some((near, rival));
                        }
                        self.queue.push(rival);
                    }
                }
            }
        }
        None
    }

    /// The end of an edge on this side, unless the current search has been there.
    fn visit(&mut self, side: usize, edge: usize) -> Option<usize> {
        let at = self.edges[edge].ends[side];
        let node = &mut self.nodes[side][at];
        (node.seen != self.searches).then(|| {
            (node.seen, node.via) = (self.searches, edge);
            at
        })
    }

    fn augment(&mut self, near: usize, start: usize, end: (usize, usize)) {
        let mut amount = &self.nodes[near][start].spare;
        if end.0 != near {
            amount = amount.min(&self.nodes[end.0][end.1].spare);
        }
        let mut place = end;
        while place != (near, start) {
            let edge = &self.edges[self.nodes[place.0][place.1].via];
            if place.0 == near {
                amount = amount.min(&edge.flow);
            }
            place = (1 - place.0, edge.ends[1 - place.0]);
        }
        let amount = amount.clone();
        self.nodes[near][start].spare -= &amount;
        let spare = &mut self.nodes[end.0][end.1].spare;
        if end.0 == near {
            *spare += &amount
        } else {
            *spare -= &amount
        }
        let mut place = end;
        while place != (near, start) {
            let edge = &mut self.edges[self.nodes[place.0][place.1].via];
            if place.0 == near {
                edge.flow -= &amount
            } else {
                edge.flow += &amount
            }
            place = (1 - place.0, edge.ends[1 - place.0]);
        }
    }
}
