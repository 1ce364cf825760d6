//! Places the nodes of a small graph so that distances on the page follow distances in the graph
//! (stress majorisation: Gansner, Koren and North, 2004). The same graph gives the same places.

use std::f64::consts::PI;
use std::ops::{Add, Mul, Sub};

const ROUNDS: usize = 150;
/// Starts from several places, since the method finds only a local minimum.
const ATTEMPTS: usize = 6;
/// Nodes are pushed at least this far apart, in edge lengths.
const MIN_GAP: f64 = 0.72;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point(pub f64, pub f64);

impl Point {
    pub fn at_angle(angle: f64) -> Self {
        Self(angle.cos(), angle.sin())
    }

    pub fn length(self) -> f64 {
        (self.0 * self.0 + self.1 * self.1).sqrt()
    }

    pub fn unit(self) -> Self {
        self * (1.0 / self.length().max(1e-9))
    }

    pub fn turned(self, angle: f64) -> Self {
        let Self(cos, sin) = Self::at_angle(angle);
        Self(self.0 * cos - self.1 * sin, self.0 * sin + self.1 * cos)
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// As SVG wants it.
impl std::fmt::Display for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.1},{:.1}", self.0, self.1)
    }
}

/// A place for each of `count` nodes, in edge lengths: wider than high, with node 0 to the left.
pub(super) fn arrange(count: usize, edges: &[(usize, usize)]) -> Vec<Point> {
    let distances = distances(count, edges);
    let attempts = (1..=ATTEMPTS).map(|attempt| settle(&distances, attempt));
    let mut places = attempts.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
    spread(&mut places);
    let centre = places.iter().fold(Point::default(), |sum, &p| sum + p) * (1.0 / count as f64);
    let moment = |part: fn(Point) -> f64| places.iter().map(|&p| part(p - centre)).sum::<f64>();
    let mut axis = moment(|p| 2.0 * p.0 * p.1).atan2(moment(|p| p.0 * p.0 - p.1 * p.1)) / 2.0;
    if places.first().is_some_and(|&first| (first - centre).turned(-axis).0 > 0.0) {
        axis += PI;
    }
    places.into_iter().map(|place| (place - centre).turned(-axis)).collect()
}

/// Shortest paths without regard to direction. Separate parts lie a little further apart.
fn distances(count: usize, edges: &[(usize, usize)]) -> Vec<Vec<f64>> {
    let mut distances = vec![vec![f64::INFINITY; count]; count];
    for &(a, b) in edges {
        (distances[a][b], distances[b][a]) = (1.0, 1.0);
    }
    for via in 0..count {
        distances[via][via] = 0.0;
        let onward = distances[via].clone();
        for row in &mut distances {
            let first = row[via];
            row.iter_mut().zip(&onward).for_each(|(known, rest)| *known = known.min(first + rest));
        }
    }
    let longest = distances.iter().flatten().filter(|d| d.is_finite()).fold(1.0, |a, &b| b.max(a));
    distances
        .iter_mut()
        .flatten()
        .for_each(|d| *d = if d.is_finite() { *d } else { longest / 2.0 + 0.8 });
    distances
}

/// The stress and the places that one start leads to.
fn settle(distances: &[Vec<f64>], attempt: usize) -> (f64, Vec<Point>) {
    let spiral =
        |node: usize| Point::at_angle(2.4 * (node * attempt) as f64) * (node as f64 + 0.5).sqrt();
    let mut places: Vec<_> = (0..distances.len()).map(spiral).collect();
    let mut stress = 0.0;
    for _ in 0..ROUNDS {
        stress = 0.0;
        for (node, row) in distances.iter().enumerate() {
            let (mut sum, mut total) = (Point::default(), 0.0);
            for (&other, &wanted) in places.iter().zip(row).filter(|(_, wanted)| **wanted > 0.0) {
                let (offset, weight) = (places[node] - other, 1.0 / (wanted * wanted));
                sum = sum + (other + offset.unit() * wanted) * weight;
                total += weight;
                stress += weight * (offset.length() - wanted).powi(2);
            }
            places[node] = if total > 0.0 { sum * (1.0 / total) } else { places[node] };
        }
    }
    (stress, places)
}

fn spread(places: &mut [Point]) {
    for _ in 0..ROUNDS {
        for a in 0..places.len() {
            for b in 0..a {
                let offset = places[a] - places[b] + Point::at_angle(a as f64) * 1e-6;
                let push = offset.unit() * ((MIN_GAP - offset.length()).max(0.0) / 2.0);
                (places[a], places[b]) = (places[a] + push, places[b] - push);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_path_runs_from_left_to_right() {
        let places = arrange(5, &[(0, 1), (1, 2), (2, 3), (3, 4)]);
        assert!(places.is_sorted_by(|a, b| a.0 + 0.9 < b.0), "{places:?}");
    }

    proptest! {
        #![proptest_config(crate::testing::config(20))]

        #[test]
        fn no_two_nodes_touch(count in 1usize..16, edges in prop::collection::vec((0usize..16, 0usize..16), 0..80)) {
            let edges: Vec<_> = edges.iter().map(|(a, b)| (a % count, b % count)).collect();
            let places = arrange(count, &edges);
            for (at, &place) in places.iter().enumerate() {
                prop_assert!(place.length().is_finite());
                prop_assert!(places[..at].iter().all(|&other| (place - other).length() > 0.9 * MIN_GAP));
            }
        }
    }
}
