//! A segmentation that grows greedily, and the deviance at each count of changes along the way.

use super::likelihood::{LagSums, NO_VARIANCE, deviance, highest_order, lag_sums, shift};
use super::model::{Model, Searched, segments};
use crate::numeric::error::Result;
use crate::numeric::team::Team;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Sums that are updated lose their digits, so they are redone once the sum of squares has fallen to this share.
const REDONE_AT: f64 = 1e-4;

/// A segment's best cut. They are ordered by their gain, whose bits have its order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: u64,
    segment: (usize, usize),
    places: (usize, Option<usize>),
}

pub struct Segmentation<'a> {
    pub series: Searched<'a>,
    /// The number of values before each change, with 0 and the number of all.
    bounds: Vec<usize>,
    residuals: Vec<f64>,
    order: usize,
    sums: LagSums,
    squares_when_redone: f64,
    /// Those of segments that have since changed are skipped when they come up.
    candidates: BinaryHeap<Candidate>,
    unsearched: Vec<Range<usize>>,
}

/// One segmentation on the greedy path.
#[derive(Clone, Copy)]
pub struct Step {
    /// The changes that it has beyond the first on the path.
    pub added: usize,
    pub deviance: f64,
}

impl<'a> Segmentation<'a> {
    pub fn new(model: Model<'a>, values: Vec<f64>, bounds: &[usize]) -> Self {
        let len = values.len();
        let mut segmentation = Self {
            series: Searched::new(model, values),
            bounds: Vec::new(),
            residuals: vec![0.0; len],
            order: highest_order(len),
            sums: LagSums::default(),
            squares_when_redone: 0.0,
            candidates: BinaryHeap::new(),
            unsearched: Vec::new(),
        };
        segmentation.restart(bounds);
        segmentation
    }

    /// From these changes, each moved to its best place between its neighbours.
    pub fn restart(&mut self, bounds: &[usize]) {
        let mut own = std::mem::take(&mut self.bounds);
        bounds.clone_into(&mut own);
        let mut bounds = own;
        for at in 1..bounds.len() - 1 {
            self.settle(&mut bounds, at);
        }
        self.candidates.clear();
        self.unsearched.clear();
        segments(&bounds).for_each(|segment| self.refit(segment));
        self.bounds = bounds;
        self.redo_sums();
    }

    pub fn bounds(&self) -> Vec<usize> {
        self.bounds.clone()
    }

    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    pub fn deviance(&self) -> f64 {
        deviance(&self.residuals, &self.sums, self.order)
    }

    pub fn is_exact(&self) -> bool {
        self.sums[0] <= NO_VARIANCE * self.residuals.len() as f64
    }

    fn redo_sums(&mut self) {
        self.sums = lag_sums(&self.residuals, self.order);
        self.squares_when_redone = self.sums[0];
    }

    fn refit(&mut self, segment: Range<usize>) {
        self.series.model.write_residuals(&self.series.values, segment.clone(), &mut self.residuals[segment.clone()]);
        self.unsearched.push(segment);
    }

    /// Returns whether the change moved.
    fn settle(&mut self, bounds: &mut [usize], at: usize) -> bool {
        let place = self.series.best_place(bounds[at - 1]..bounds[at + 1]);
        std::mem::replace(&mut bounds[at], place) != place
    }

    /// The bounds before this place.
    fn number_of(&self, place: usize) -> usize {
        self.bounds.partition_point(|&bound| bound < place)
    }

    fn is_segment(&self, segment: &Range<usize>) -> bool {
        self.bounds[self.number_of(segment.start)..].starts_with(&[segment.start, segment.end])
    }

    fn best_candidate(&mut self) -> Option<&Candidate> {
        while let Some(segment) = self.unsearched.pop() {
            if let Some(cut) = self.series.best_cut(segment.clone(), &self.residuals[segment.clone()]) {
                let (gain, places) = (cut.gain.max(0.0).to_bits(), (cut.first, cut.second));
                self.candidates.push(Candidate { gain, segment: (segment.start, segment.end), places });
            }
        }
        while self.candidates.peek().is_some_and(|top| !self.is_segment(&(top.segment.0..top.segment.1))) {
            self.candidates.pop();
        }
        self.candidates.peek()
    }

    /// Puts `local` in place of the bounds from its first to its last.
    fn replace(&mut self, local: &[usize]) {
        let old = self.number_of(local[0])..self.number_of(local[local.len() - 1]) + 1;
        let earlier = self.unsearched.len();
        for segment in segments(local) {
            if !self.is_segment(&segment) {
                self.unsearched.push(segment);
            }
        }
        let changed = earlier..self.unsearched.len();
        if changed.is_empty() {
            return;
        }
        match self.series.model.times {
            None => changed.clone().for_each(|at| self.move_levels(self.unsearched[at].clone())),
            Some(_) => self.refit_lines(changed),
        }
        self.bounds.splice(old, local.iter().copied());
        if self.sums[0] < REDONE_AT * self.squares_when_redone {
            self.residuals = self.series.model.residuals(&self.series.values, &self.bounds);
            self.redo_sums();
        }
    }

    /// A new segment moves the residuals of each old one within it by a constant.
    fn move_levels(&mut self, segment: Range<usize>) {
        let level = self.series.mean_of(segment.clone());
        let (mut start, mut number) = (segment.start, self.number_of(segment.start + 1));
        while start < segment.end {
            let piece = start..self.bounds[number].min(segment.end);
            let old_level = self.series.values[start] - self.residuals[start];
            let total = (self.series.mean_of(piece.clone()) - old_level) * piece.len() as f64;
            (start, number) = (piece.end, number + 1);
            shift(&mut self.residuals, &mut self.sums, self.order, (piece, total), old_level - level);
        }
    }

    /// Of these neighbours among the unsearched segments.
    fn refit_lines(&mut self, changed: Range<usize>) {
        let (start, end) = (self.unsearched[changed.start].start, self.unsearched[changed.end - 1].end);
        let reach = start.saturating_sub(self.order)..(end + self.order).min(self.residuals.len());
        let before =
            (2 * reach.len() < self.residuals.len()).then(|| lag_sums(&self.residuals[reach.clone()], self.order));
        for segment in &self.unsearched[changed] {
            self.series.model.write_residuals(
                &self.series.values,
                segment.clone(),
                &mut self.residuals[segment.clone()],
            );
        }
        let Some(before) = before else { return self.redo_sums() };
        let after = lag_sums(&self.residuals[reach], self.order);
        self.sums = std::array::from_fn(|lag| self.sums[lag] + (after[lag] - before[lag]));
    }

    /// Makes the best cut, if it gains at least this share of the sum of squares, and settles it with its neighbours.
    /// Returns the number of new changes.
    pub fn cut(&mut self, least_share: f64) -> Option<usize> {
        let least = (!self.is_exact()).then_some(least_share * self.sums[0])?;
        self.best_candidate().filter(|best| f64::from_bits(best.gain) >= least)?;
        let Candidate { segment: (_, end), places: (first, second), .. } = self.candidates.pop()?;

        let number = self.number_of(end);
        let mut local = Vec::with_capacity(6);
        local.extend_from_slice(&self.bounds[number.saturating_sub(2)..number]);
        let new = local.len()..local.len() + 1 + usize::from(second.is_some());
        local.extend([first].into_iter().chain(second).chain(self.bounds[number..].iter().take(2).copied()));
        if second.is_some() {
            for at in [new.start, new.start + 1, new.start] {
                self.settle(&mut local, at);
            }
        }
        let mut has_moved = false;
        for neighbour in [new.start - 1, new.end] {
            has_moved |= (1..local.len() - 1).contains(&neighbour) && self.settle(&mut local, neighbour);
        }
        for at in new.clone().filter(|_| has_moved) {
            self.settle(&mut local, at);
        }
        self.replace(&local);
        Some(new.len())
    }

    /// Adds `count` changes if there is room, and then all whose gain passes that share of the sum of squares.
    pub fn grow(&mut self, count: usize, least_share: f64, path: &mut Vec<Step>, team: Team) -> Result<()> {
        let mut added = 0;
        path.clear();
        path.push(Step { added, deviance: self.deviance() });
        while added < count || least_share < 1.0 {
            let Some(new) = self.cut(if added < count { 0.0 } else { least_share }) else { break };
            added += new;
            path.push(Step { added, deviance: self.deviance() });
            // A replicate's few cuts take less time than asking.
            if path.len().is_multiple_of(16) {
                team.check()?;
            }
        }
        team.check()
    }

    /// Takes out the change at this place, and settles its neighbours again, if the deviance then rises by under
    /// `least`. Returns whether it did.
    pub fn drop_if_weak(&mut self, place: usize, least: f64) -> bool {
        let number = self.number_of(place);
        let at = number.min(2);
        let old = self.bounds[number - at..self.bounds.len().min(number + 3)].to_vec();
        let mut local = old.clone();
        local.remove(at);
        for neighbour in [at - 1, at] {
            if (1..local.len() - 1).contains(&neighbour) {
                self.settle(&mut local, neighbour);
            }
        }
        let with_it = self.deviance();
        self.replace(&local);
        let is_weak = self.deviance() - with_it < least;
        if !is_weak {
            self.replace(&old);
        }
        is_weak
    }
}

/// The step with the least deviance, after this charge for each change.
pub fn best_step(path: &[Step], per_change: f64) -> Step {
    let criterion = |step: &&Step| step.deviance + per_change * step.added as f64;
    *path.iter().min_by(|a, b| criterion(a).total_cmp(&criterion(b))).expect("a path has its start")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn updated_sums_are_those_of_the_residuals() {
        let times: Vec<f64> = (0..400).map(f64::from).collect();
        for times in [None, Some(&times[..])] {
            let (model, values) = (Model { times, min_size: 5 }, normals(400, 1));
            let mut grown = Segmentation::new(model, values.clone(), &[0, 400]);
            grown.grow(30, 1.0, &mut Vec::new(), Team::ALONE).unwrap();
            assert!(
                grown.drop_if_weak(grown.bounds()[9], f64::INFINITY) && !grown.drop_if_weak(grown.bounds()[4], -1e9)
            );
            assert!(grown.bounds().len() > 30 && segments(&grown.bounds()).all(|segment| segment.len() >= 5));
            assert_close(&grown.sums, &lag_sums(&model.residuals(&values, &grown.bounds()), grown.order), 1e-9);
        }
    }
}
