//! Whitens columns at sites: each value becomes its error of prediction from earlier sites, over that error's deviation.
//!
//! Few sites are done exactly. Many go from a coarse sample to all, in small groups that are predicted from the nearest
//! earlier sites (Vecchia, 1988; Guinness, 2018). The study of the constants is `validation/efficient.py neighbours`.

use super::cells::put_in_a_row;
use super::nearby::sort_as_tree;
use super::places::{Point, Sites, bounds};
use super::working_correlation::{Correlation, NUGGET_STEP, correlations};
use crate::numeric::cholesky::Whitener;
use crate::numeric::error::Result;
use crate::numeric::team::Team;
use std::collections::BinaryHeap;
use std::ops::Range;

/// The first group has up to so many sites.
const FIRST_GROUP: usize = 512;
/// A later one has up to so many, and is predicted from so many.
const GROUP: usize = 32;
const GIVEN: usize = 80;
/// The search for those stops halving at so many candidates.
const LEAF: usize = 32;
const GROUPS_PER_TASK: usize = 64;

/// The sites at the odd multiples of `stride` in a node of the tree. Those at the even ones come earlier.
#[derive(Clone)]
struct Group {
    stride: usize,
    node: Range<usize>,
}

fn halves(node: &Range<usize>) -> [Range<usize>; 2] {
    let middle = node.start + node.len() / 2;
    [node.start..middle, middle..node.end]
}

fn multiples(stride: usize, node: &Range<usize>) -> impl Iterator<Item = usize> + use<> {
    (node.start.next_multiple_of(stride)..node.end).step_by(stride)
}

fn add_groups(groups: &mut Vec<Group>, stride: usize, node: Range<usize>) {
    match node.len() > 2 * GROUP * stride {
        true => halves(&node).into_iter().for_each(|half| add_groups(groups, stride, half)),
        false => groups.push(Group { stride, node }),
    }
}

/// Sites in the order of a binary tree, whose root is 1.
struct Tree {
    sites: Sites,
    /// The lowest and the highest corner of each node, if the sites are points.
    boxes: Vec<[Point; 2]>,
}

impl Tree {
    fn new(sites: Sites) -> Self {
        fn fill(boxes: &mut [[Point; 2]], number: usize, points: &[Point]) {
            boxes[number] = if points.len() <= LEAF {
                let (low, sides) = bounds(points);
                [low, std::array::from_fn(|axis| low[axis] + sides[axis])]
            } else {
                let (below, above) = points.split_at(points.len() / 2);
                fill(boxes, 2 * number, below);
                fill(boxes, 2 * number + 1, above);
                let [a, b] = [boxes[2 * number], boxes[2 * number + 1]];
                [std::array::from_fn(|i| a[0][i].min(b[0][i])), std::array::from_fn(|i| a[1][i].max(b[1][i]))]
            };
        }
        let mut boxes = Vec::new();
        if let Some(points) = sites.points() {
            boxes.resize(2 * points.len().div_ceil(LEAF).next_power_of_two(), [[0.0; 3]; 2]);
            fill(&mut boxes, 1, points);
        }
        Self { sites, boxes }
    }

    /// No site of a node has a smaller squared distance to this one.
    fn least_square(&self, site: usize, number: usize) -> f64 {
        let Some(points) = self.sites.points() else { return 0.0 };
        let ([low, high], point) = (self.boxes[number], points[site]);
        (0..3).map(|axis| (point[axis] - point[axis].clamp(low[axis], high[axis])).powi(2)).sum()
    }

    /// Keeps in `near` the earlier sites of a node that are nearest to the group's `center`.
    fn search(
        &self,
        group: &Group,
        center: usize,
        number: usize,
        node: Range<usize>,
        near: &mut BinaryHeap<(u32, usize)>,
    ) {
        let key = |square: f64| (square as f32).to_bits();
        if near.len() == GIVEN && near.peek().is_some_and(|last| key(self.least_square(center, number)) > last.0) {
            return;
        }
        if node.len() > LEAF * group.stride {
            let mut children: Vec<_> = (2 * number..).zip(halves(&node)).collect();
            if center >= children[1].1.start {
                children.reverse();
            }
            return children.into_iter().for_each(|(number, half)| self.search(group, center, number, half, near));
        }
        for site in multiples(group.stride, &node).filter(|site| site & group.stride == 0 || *site < group.node.start) {
            let candidate = (key(self.sites.square(center, site)), site);
            if near.len() < GIVEN {
                near.push(candidate);
            } else if let Some(mut last) = near.peek_mut().filter(|last| candidate < **last) {
                *last = candidate;
            }
        }
    }

    /// The sites that a group is predicted from, and then its own.
    fn members(&self, group: &Group) -> (Vec<usize>, usize) {
        let own: Vec<usize> = multiples(group.stride, &group.node).filter(|site| site & group.stride != 0).collect();
        let reach = |&site: &usize| own.iter().map(|&other| (self.sites.square(site, other) as f32).to_bits()).max();
        let mut near = BinaryHeap::new();
        if let Some(center) = multiples(group.stride, &group.node).min_by_key(reach) {
            self.search(group, center, 1, 0..self.sites.count(), &mut near);
        }
        let given = near.len();
        (near.into_sorted_vec().into_iter().map(|(_, site)| site).chain(own).collect(), given)
    }
}

/// The whitened rows of `table` at the `members` after the first `given`.
fn whitened(
    sites: &Sites,
    mut model: Correlation,
    table: &[f64],
    (members, given): (&[usize], usize),
    whitener: &mut Whitener,
) -> Vec<f64> {
    let (own, width) = (sites.subset(members.iter().copied()), table.len() / sites.count());
    let padded = width.next_multiple_of(Whitener::PANEL);
    let mut rows = vec![0.0; members.len() * padded];
    for (row, &site) in rows.chunks_mut(padded).zip(members) {
        row[..width].copy_from_slice(&table[site * width..][..width]);
    }
    let mut distances = vec![0.0; members.len().next_multiple_of(Whitener::PANEL)];
    loop {
        let fill = |site: usize, first: usize, row: &mut [f64]| {
            own.fill_distances(site, first, &mut distances[first..members.len()]);
            correlations(model, &distances[first..], row);
            row[site - first] = 1.0;
        };
        let mut found = Vec::with_capacity(members.len() * width);
        if whitener.sweep(members.len(), &rows, fill, |row| found.extend_from_slice(&row[..width])).is_some() {
            return found.split_off(given * width);
        }
        // Distances that fit no space may make the model no covariance.
        model.nugget += (model.nugget + NUGGET_STEP) * (1.0 - model.nugget);
    }
}

/// In place. The columns lie one after another, and any stretch has moved the sites already.
pub fn whiten(sites: &Sites, model: Correlation, columns: &mut [f64], team: Team) -> Result<()> {
    let count = sites.count();
    let mut order: Vec<usize> = (0..count).collect();
    match sites.points() {
        Some(points) => order = sort_as_tree(points, team)?.into_iter().map(|site| site as usize).collect(),
        None => put_in_a_row(sites, &mut order),
    }
    let tree = Tree::new(sites.subset(order.iter().copied()));
    let width = columns.len() / count;
    let mut table = Vec::with_capacity(columns.len());
    order.iter().for_each(|&site| table.extend(columns[site..].iter().step_by(count)));

    let widest = count.div_ceil(FIRST_GROUP).next_power_of_two();
    let mut groups = Vec::new();
    (0..widest.ilog2()).for_each(|level| add_groups(&mut groups, 1 << level, 0..count));
    let tasks: Vec<&[Group]> = [&[][..]].into_iter().chain(groups.chunks(GROUPS_PER_TASK)).collect();
    let of_task = |task: usize| {
        let (mut whitener, mut done, mut rows) = (Whitener::default(), Vec::new(), Vec::new());
        let first = (task == 0).then(|| (multiples(widest, &(0..count)).collect(), 0));
        for (members, given) in first.into_iter().chain(tasks[task].iter().map(|group| tree.members(group))) {
            rows.extend(whitened(&tree.sites, model, &table, (&members, given), &mut whitener));
            done.extend_from_slice(&members[given..]);
        }
        (done, rows)
    };
    for (done, rows) in team.map(tasks.len(), of_task)? {
        for (&site, row) in done.iter().zip(rows.chunks(width)) {
            columns[order[site]..].iter_mut().step_by(count).zip(row).for_each(|(value, &white)| *value = white);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dependence::sites::stretch::Stretch;
    use crate::numeric::cholesky::{cholesky, solve_lower};
    use crate::numeric::sums::dot;
    use crate::numeric::testing::normals;

    #[test]
    fn the_whitened_norm_is_the_dense_one_for_few_sites_and_near_it_for_many() {
        let model = Correlation { smooth: false, range: 0.5, nugget: 0.1, stretch: Stretch::NONE };
        for (count, tolerance) in [(70, 1e-9), (600, 0.01)] {
            let sites = Sites::Points(normals(2 * count, 0).chunks(2).map(|pair| [pair[0], pair[1], 0.0]).collect());
            let (mut got, mut want) = (normals(count, 1), normals(count, 1));
            whiten(&sites, model, &mut got, Team::ALONE).unwrap();
            let mut matrix = sites.pairwise(|distance| if distance > 0.0 { model.at(distance) } else { 1.0 });
            assert!(cholesky(&mut matrix, count));
            solve_lower(&matrix, count, &mut want);
            assert!((dot(&got, &got) / dot(&want, &want) - 1.0).abs() < tolerance);
        }
    }
}
