//! Where each step of an axis lies in a cycle, such as the year.

use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use serde::Deserialize;

#[derive(Deserialize)]
struct Given {
    axis: usize,
    len: usize,
    steps: f64,
    /// The first entry after each gap, and the steps that the gap leaves out.
    gaps: Vec<(usize, usize)>,
}

impl From<Given> for Season {
    fn from(Given { axis, len, steps, gaps }: Given) -> Self {
        let (mut gaps, mut skipped) = (gaps.into_iter().peekable(), 0);
        let time = |entry: usize| {
            skipped += gaps.next_if(|gap| gap.0 == entry).map_or(0, |gap| gap.1);
            (entry + skipped) as f64 / steps
        };
        Self { axis, times: (0..len).map(time).collect(), steps }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(from = "Given")]
pub struct Season {
    pub axis: usize,
    /// In periods from the first, rising.
    pub times: Vec<f64>,
    /// The steps in one period.
    pub steps: f64,
}

impl Season {
    pub fn periods(&self) -> f64 {
        self.times[self.times.len() - 1] + 1.0 / self.steps
    }

    fn slack(&self) -> f64 {
        0.5 / self.steps
    }

    /// The first step at or after `time`.
    pub fn step_at(&self, time: f64) -> usize {
        self.times.partition_point(|&each| each < time - self.slack())
    }

    /// The time of a step's phase in the first period, and how often the phase occurs before step `end`.
    pub fn occurrences(&self, step: usize, end: usize) -> (f64, usize) {
        let phase = self.times[step] - (self.times[step] + self.slack()).floor();
        (phase, (self.times[end - 1] + self.slack() - phase).max(0.0) as usize + 1)
    }

    /// The number of whole periods in a block of `size` steps, if it holds nothing else.
    pub fn whole_periods(&self, size: usize) -> Option<usize> {
        let count = (size as f64 / self.steps).round();
        (count >= 1.0 && (size as f64 - count * self.steps).abs() < 1.0).then_some(count as usize)
    }

    /// Takes the mean of each part of the cycle out of the observed cells.
    pub fn remove_from(&self, field: &mut Field) {
        let parts = self.steps.round().min(24.0);
        let part: Vec<usize> = self.times.iter().map(|time| ((time + self.slack()).fract() * parts) as usize).collect();
        let cells = || field.layout.shape.indices().enumerate().filter(|&(cell, _)| field.layout.has(cell));
        let mut totals = vec![(0.0, 0.0); parts as usize];
        for (cell, index) in cells() {
            let (total, count) = &mut totals[part[index[self.axis]]];
            (*total, *count) = (*total + field.values[cell], *count + 1.0);
        }
        for (cell, index) in cells() {
            let (total, count) = totals[part[index[self.axis]]];
            field.values[cell] -= total / count;
        }
    }

    /// The sums over each whole period, and their shape.
    pub fn period_sums(&self, values: &[f64], shape: Shape) -> (Vec<f64>, Shape) {
        let mut coarse = shape;
        coarse.0[self.axis] = ((self.periods() + 0.1) as usize).max(1);
        let mut sums = vec![0.0; coarse.cells()];
        for (mut index, value) in shape.indices().zip(values) {
            index[self.axis] = (self.times[index[self.axis]] + self.slack()) as usize;
            if index[self.axis] < coarse.0[self.axis] {
                sums[coarse.flat(index)] += value;
            }
        }
        (sums, coarse)
    }
}
