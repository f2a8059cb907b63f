//! Sites pooled in compact cells of about equal counts. Averaging over a cell removes noise, and leaves long patterns.
//!
//! A cell is halved between its two furthest sites, which needs only distances.

use super::places::{Distances, Point, Sites, squared_distance};
use crate::numeric::shape::scattered;

/// The region is halved so many times.
pub const DEPTH: u32 = 8;
const LEAVES: usize = 1 << DEPTH;
/// The cuts are the medians of so many sites, which makes the counts equal to within about a fifth.
const SITES_SAMPLED: usize = 1 << 13;
/// Leanings this nearly equal count as equal, so that rounding cannot choose between them.
const TOLERANCE: f64 = 1e-9;
/// One pole pulls a little less, which bends the cut, so that a lattice has no row of ties along it.
const PULL: f64 = 0.999;

/// A site lies above it if it leans to the second pole by at least the threshold.
#[derive(Clone, Copy)]
struct Cut {
    poles: [usize; 2],
    threshold: f64,
}

impl Cut {
    const NONE: Self = Self { poles: [0; 2], threshold: f64::INFINITY };

    #[inline(always)]
    fn leaning(self, sites: &Sites, site: usize) -> f64 {
        sites.square(self.poles[0], site) - PULL * sites.square(self.poles[1], site)
    }

    /// Between the two distinct leanings nearest to the median. It sorts the members, and counts those below.
    fn halving(sites: &Sites, members: &mut [usize]) -> Option<(Self, usize)> {
        let first = sites.furthest(*members.iter().min()?, members.iter().copied());
        let cut = Self { poles: [first, sites.furthest(first, members.iter().copied())], threshold: 0.0 };
        let mut leanings: Vec<(f64, usize)> = members.iter().map(|&site| (cut.leaning(sites, site), site)).collect();
        leanings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        members.iter_mut().zip(&leanings).for_each(|(member, &(_, site))| *member = site);
        let least_gap = TOLERANCE * sites.square(first, cut.poles[1]);
        let gaps = (1..members.len()).filter(|&at| leanings[at].0 - leanings[at - 1].0 > least_gap);
        let below = gaps.min_by_key(|at| (2 * at).abs_diff(members.len()))?;
        Some((Self { threshold: 0.5 * (leanings[below - 1].0 + leanings[below].0), ..cut }, below))
    }
}

/// Fills in the cut of a node of a binary tree, whose root is 1, and those below it.
fn grow(cuts: &mut [Cut; LEAVES], node: usize, sites: &Sites, members: &mut [usize]) {
    if node < LEAVES
        && let Some((cut, below)) = Cut::halving(sites, members)
    {
        cuts[node] = cut;
        grow(cuts, 2 * node, sites, &mut members[..below]);
        grow(cuts, 2 * node + 1, sites, &mut members[below..]);
    }
}

/// Sorts some sites so that most follow a neighbour.
pub fn put_in_a_row(sites: &Sites, members: &mut [usize]) {
    let mut parts = vec![members];
    while let Some(part) = parts.pop() {
        if let Some((_, below)) = Cut::halving(sites, part) {
            parts.extend(<[_; 2]>::from(part.split_at_mut(below)));
        }
    }
}

/// A binary tree of the sites.
pub struct Partition {
    pub sites: Sites,
    pub leaf_of: Vec<u8>,
}

/// The cells at one depth that hold any site.
pub struct Cells {
    pub counts: Vec<f64>,
    pub centers: Sites,
    /// About the mean distance between two sites of the median cell.
    pub within: f64,
    of_leaf: [usize; LEAVES],
}

impl Cells {
    pub fn of(&self, leaf: u8) -> usize {
        self.of_leaf[usize::from(leaf)]
    }
}

impl Partition {
    pub fn new(sites: &Sites) -> Self {
        const SIDE_BY_SIDE: usize = 16;
        let mut cuts = [Cut::NONE; LEAVES];
        grow(&mut cuts, 1, sites, &mut scattered(sites.count(), SITES_SAMPLED).collect::<Vec<_>>());
        let mut leaf_of = Vec::with_capacity(sites.count());
        // Several sites descend at once, so that their loads need not wait for each other.
        for first in (0..sites.count()).step_by(SIDE_BY_SIDE) {
            let (some, mut nodes) = (first..sites.count().min(first + SIDE_BY_SIDE), [1; SIDE_BY_SIDE]);
            for _ in 0..DEPTH {
                for (node, site) in nodes.iter_mut().zip(some.clone()) {
                    let cut = cuts[*node % LEAVES];
                    *node = 2 * *node + usize::from(cut.leaning(sites, site) >= cut.threshold);
                }
            }
            leaf_of.extend(nodes[..some.len()].iter().map(|node| (node - LEAVES) as u8));
        }
        Self { sites: sites.clone(), leaf_of }
    }

    /// For every two cells, the mean of `function(distance)` over their sites.
    fn mean_over_pairs(&self, of_leaf: &[usize; LEAVES], counts: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
        let cell_of: Vec<usize> = self.leaf_of.iter().map(|&leaf| of_leaf[usize::from(leaf)]).collect();
        let mut means = vec![0.0; counts.len().pow(2)];
        for (site, &a) in cell_of.iter().enumerate() {
            for (square, &b) in self.sites.squares_from(site).zip(&cell_of) {
                means[a * counts.len() + b] += function(square.sqrt()) / (counts[a] * counts[b]);
            }
        }
        means
    }

    /// A function of distance for every two cells. Points take it at their centres, which costs far less.
    pub fn between(&self, cells: &Cells, function: impl Fn(f64) -> f64) -> Vec<f64> {
        match self.sites {
            Sites::Points(_) => cells.centers.pairwise(function),
            Sites::Matrix { .. } => self.mean_over_pairs(&cells.of_leaf, &cells.counts, function),
        }
    }

    /// The cells' centres, and the mean squared distance between two sites of each.
    fn centers_and_spreads(&self, of_leaf: &[usize; LEAVES], counts: &[f64]) -> (Sites, Vec<f64>) {
        let count = counts.len();
        let Some(points) = self.sites.points() else {
            let squares = self.mean_over_pairs(of_leaf, counts, |distance| distance * distance);
            let spreads: Vec<f64> = squares.iter().step_by(count + 1).copied().collect();
            // That is how far apart the centres of points would be.
            let apart = |at: usize| (squares[at] - 0.5 * (spreads[at / count] + spreads[at % count])).max(0.0).sqrt();
            return (Distances::new((0..count * count).map(apart).collect()).into(), spreads);
        };
        let (mut centers, mut spreads): (Vec<Point>, _) = (vec![[0.0; 3]; count], vec![0.0; count]);
        let cells = || points.iter().zip(&self.leaf_of).map(|(&point, &leaf)| (point, of_leaf[usize::from(leaf)]));
        cells().for_each(|(point, cell)| (0..3).for_each(|axis| centers[cell][axis] += point[axis]));
        centers.iter_mut().zip(counts).for_each(|(center, count)| *center = center.map(|total| total / count));
        cells().for_each(|(point, cell)| spreads[cell] += squared_distance(point, centers[cell]));
        (centers.into(), spreads.iter().zip(counts).map(|(total, count)| 2.0 * total / count).collect())
    }

    /// After `depth` halvings, which is at most `DEPTH`.
    pub fn cells(&self, depth: u32) -> Cells {
        let mut of_leaves = [0.0; LEAVES];
        self.leaf_of.iter().for_each(|&leaf| of_leaves[usize::from(leaf)] += 1.0);
        let (mut counts, mut of_leaf) = (Vec::new(), [0; LEAVES]);
        for (leaves, numbers) in of_leaves.chunks(LEAVES >> depth).zip(of_leaf.chunks_mut(LEAVES >> depth)) {
            numbers.fill(counts.len());
            counts.extend(Some(leaves.iter().sum()).filter(|&count: &f64| count > 0.0));
        }
        let (centers, mut spreads) = self.centers_and_spreads(&of_leaf, &counts);
        // In a square, the mean distance is 0.9 of the root mean square.
        let within = 0.9 * spreads.select_nth_unstable_by(counts.len() / 2, f64::total_cmp).1.sqrt();
        Cells { counts, centers, within, of_leaf }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stream::Stream;
    use crate::numeric::testing::assert_close;

    #[test]
    fn two_towns_far_apart_get_cells_of_equal_counts_from_their_points_or_their_distances() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> =
            (0..1280).map(|i| [stream.uniform() + f64::from(i % 2) * 1e3, stream.uniform(), 0.0]).collect();
        let points = Sites::from(points);
        let matrix = Sites::from(Distances::new(points.pairwise(|distance| distance)));
        let [want, got] = [points, matrix].map(|sites| Partition::new(&sites).cells(6));
        assert!(want.counts == [20.0; 64] && want.within < 0.2);
        assert_close(&got.centers.pairwise(|distance| distance), &want.centers.pairwise(|distance| distance), 1e-6);
    }

    #[test]
    fn sites_that_coincide_share_a_cell() {
        let points: Vec<Point> = (0..300).map(|i| [f64::from(i % 3), 0.0, 0.0]).collect();
        let partition = Partition::new(&points.into());
        assert_eq!(partition.cells(DEPTH).counts, [100.0; 3]);
        assert_eq!(partition.leaf_of[3..], partition.leaf_of[..297]);
    }
}
