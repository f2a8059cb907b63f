//! Sites pooled in compact cells of about equal counts. Averaging over a cell removes noise, and leaves long patterns.

use super::places::{Point, bounds, squared_distance};
use crate::numeric::shape::scattered;

/// The region is halved so many times.
pub const DEPTH: u32 = 8;
const LEAVES: usize = 1 << DEPTH;
/// The cuts are the medians of so many sites, which makes the counts equal to within about a fifth.
const SITES_SAMPLED: usize = 1 << 13;
/// Sides this nearly equal count as equal, so that rounding cannot choose between them.
const SIDE_TOLERANCE: f64 = 1e-6;

/// A site lies above it if its coordinate on the axis is at least the threshold.
#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    threshold: f64,
}

impl Cut {
    const NONE: Self = Self { axis: 0, threshold: f64::INFINITY };

    /// Across the longest side, between the two distinct coordinates nearest to the median. It sorts the points.
    fn halving(points: &mut [Point]) -> Self {
        let (_, sides) = bounds(points);
        let longest = sides.into_iter().fold(0.0, f64::max);
        let axis = sides.iter().position(|&side| side >= (1.0 - SIDE_TOLERANCE) * longest).unwrap_or(0);
        points.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
        let is_gap = |&at: &usize| points[at][axis] - points[at - 1][axis] > SIDE_TOLERANCE * longest;
        let gap = (1..points.len()).filter(is_gap).min_by_key(|at| (2 * at).abs_diff(points.len()));
        gap.map_or(Self::NONE, |at| Self { axis, threshold: 0.5 * (points[at - 1][axis] + points[at][axis]) })
    }

    fn is_above(self, point: &Point) -> bool {
        point[self.axis] >= self.threshold
    }
}

/// Fills in the cut of a node of a binary tree, whose root is 1, and those below it.
fn grow(cuts: &mut [Cut; LEAVES], node: usize, points: &mut [Point]) {
    if node < LEAVES {
        let cut = Cut::halving(points);
        cuts[node] = cut;
        let (below, above) = points.split_at_mut(points.partition_point(|point| !cut.is_above(point)));
        grow(cuts, 2 * node, below);
        grow(cuts, 2 * node + 1, above);
    }
}

/// Sums over the sites of a cell.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub count: f64,
    sum: Point,
    squares: f64,
}

impl Cell {
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.sum = std::array::from_fn(|axis| self.sum[axis] + other.sum[axis]);
        self.squares += other.squares;
    }

    pub fn center(self) -> Point {
        self.sum.map(|total| total / self.count)
    }

    /// About the mean distance between two of its sites. In a square that is 0.9 of their root mean square distance.
    pub fn within(self) -> f64 {
        let variance = self.squares / self.count - squared_distance(self.center(), [0.0; 3]);
        0.9 * (2.0 * variance).max(0.0).sqrt()
    }
}

/// A k-d tree of the sites.
pub struct Partition {
    pub leaf_of: Vec<u8>,
    leaves: Vec<Cell>,
}

/// The cells at one depth that hold any site.
pub struct Cells {
    pub cells: Vec<Cell>,
    of_leaf: [usize; LEAVES],
}

impl Cells {
    pub fn of(&self, leaf: u8) -> usize {
        self.of_leaf[usize::from(leaf)]
    }

    /// The median of the cells' own.
    pub fn within(&self) -> f64 {
        let mut distances: Vec<f64> = self.cells.iter().map(|cell| cell.within()).collect();
        *distances.select_nth_unstable_by(self.cells.len() / 2, f64::total_cmp).1
    }

    pub fn centers(&self) -> Vec<Point> {
        self.cells.iter().map(|cell| cell.center()).collect()
    }
}

impl Partition {
    pub fn new(points: &[Point]) -> Self {
        const SIDE_BY_SIDE: usize = 16;
        let mut sample: Vec<Point> = scattered(points.len(), SITES_SAMPLED).map(|site| points[site]).collect();
        let mut cuts = [Cut::NONE; LEAVES];
        grow(&mut cuts, 1, &mut sample);

        let mut leaves = vec![Cell::default(); LEAVES];
        let mut leaf_of = Vec::with_capacity(points.len());
        // Several sites descend at once, so that their loads need not wait for each other.
        for some in points.chunks(SIDE_BY_SIDE) {
            let mut nodes = [1; SIDE_BY_SIDE];
            for _ in 0..DEPTH {
                for (node, point) in nodes.iter_mut().zip(some) {
                    *node = 2 * *node + usize::from(cuts[*node % LEAVES].is_above(point));
                }
            }
            for (node, &point) in nodes.iter().zip(some) {
                leaf_of.push((node - LEAVES) as u8);
                leaves[node - LEAVES].add(Cell { count: 1.0, sum: point, squares: squared_distance(point, [0.0; 3]) });
            }
        }
        Self { leaf_of, leaves }
    }

    /// After `depth` halvings, which is at most `DEPTH`.
    pub fn cells(&self, depth: u32) -> Cells {
        let leaves_per_cell = LEAVES >> depth;
        let mut cells = Vec::new();
        let mut of_leaf = [0; LEAVES];
        for (leaves, numbers) in self.leaves.chunks(leaves_per_cell).zip(of_leaf.chunks_mut(leaves_per_cell)) {
            let mut cell = Cell::default();
            leaves.iter().for_each(|&leaf| cell.add(leaf));
            numbers.fill(cells.len());
            cells.extend((cell.count > 0.0).then_some(cell));
        }
        Cells { cells, of_leaf }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stream::Stream;

    #[test]
    fn two_towns_far_apart_get_cells_of_equal_counts() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> =
            (0..2560).map(|i| [stream.uniform() + f64::from(i % 2) * 1e4, stream.uniform(), 0.0]).collect();
        let cells = Partition::new(&points).cells(7).cells;
        assert_eq!(cells.len(), 128);
        assert!(cells.iter().all(|cell| cell.count == 20.0 && cell.within() < 0.2));
    }

    #[test]
    fn sites_that_coincide_share_a_cell() {
        let points: Vec<Point> = (0..300).map(|i| [f64::from(i % 3), 0.0, 0.0]).collect();
        let partition = Partition::new(&points);
        let cells = partition.cells(DEPTH);
        assert_eq!(cells.centers(), [[0.0; 3], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0]]);
        assert!(partition.leaf_of.iter().enumerate().all(|(site, &leaf)| cells.of(leaf) == site % 3));
    }
}
