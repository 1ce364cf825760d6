//! Lists of neighbours, for the rules that follow transitions backwards.

/// A list of items for each of a range of nodes, in one allocation.
pub(crate) struct Adjacency<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Clone + Default> Adjacency<T> {
    /// Groups (node, item) pairs by node. `pairs` is called twice and must give the same, fewer than 2^32.
    pub fn of<I: Iterator<Item = (usize, T)>>(node_count: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0; node_count + 1];
        pairs().for_each(|(node, _)| starts[node] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut items = vec![T::default(); total as usize];
        pairs().for_each(|(node, item)| {
            starts[node] -= 1;
            items[starts[node] as usize] = item;
        });
        Self { starts, items }
    }

    /// The number of items in all.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn row(&self, node: usize) -> &[T] {
        &self.items[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Marks every node that a marked one leads to, in any number of steps.
    pub fn closure(&self, mut marked: Vec<bool>, node_of: impl Fn(&T) -> usize) -> Vec<bool> {
        let mut pending: Vec<usize> = (0..marked.len()).filter(|&node| marked[node]).collect();
        while let Some(node) = pending.pop() {
            for next in self.row(node).iter().map(&node_of) {
                if !std::mem::replace(&mut marked[next], true) {
                    pending.push(next);
                }
            }
        }
        marked
    }
}
