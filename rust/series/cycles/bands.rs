//! The bands that are searched, and the p-value of the best one of any width.

use crate::engine::{self, Streams};
use crate::numeric::error::Result;
use crate::numeric::sums::column_moments;
use crate::numeric::team::Team;
use crate::resample::Resampler;
use std::iter::successors;
use std::ops::Range;

/// The level of the line that allows for the search, and at which a search goes on to a further peak.
pub const ALPHA: f64 = 0.05;
/// The ordinates in three of the record's own frequencies. Bands are so wide, or 3, 9 or more times as wide, and start
/// at every such part of their width.
const NARROWEST_BAND: usize = 6;
/// A test that may stop does so once so many replicates are as extreme as the data (Besag and Clifford, 1991).
const EXTREME_TO_STOP: usize = 25;
const FIRST_LOOK: usize = 48;

/// Those of one width.
#[derive(Clone)]
pub struct Bands {
    pub width: usize,
    starts: Range<usize>,
}

impl Bands {
    pub fn single_ordinates(searched: &Range<usize>) -> Self {
        Self { width: 1, starts: searched.clone() }
    }

    /// Of every width that fits, from the narrowest. None is wider than an octave.
    pub fn within(searched: &Range<usize>) -> Vec<Self> {
        let widths = successors(Some(NARROWEST_BAND), |width| Some(3 * width));
        let of_width =
            |width| Self { width, starts: searched.start.max(width)..(searched.end + 1).saturating_sub(width) };
        widths.map(of_width).take_while(|bands| !bands.starts.is_empty()).collect()
    }

    pub fn each(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let width = self.width;
        self.starts.clone().step_by(width.div_ceil(NARROWEST_BAND)).map(move |start| start..start + width)
    }
}

/// Sums over any band.
pub struct Sums<const N: usize>(Vec<[f64; N]>);

impl<const N: usize> Sums<N> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    #[inline(always)]
    pub fn fill(&mut self, values: impl Iterator<Item = [f32; N]>) {
        let mut total = [0.0; N];
        self.0.clear();
        self.0.push(total);
        self.0.extend(values.map(|next| {
            total = std::array::from_fn(|i| total[i] + f64::from(next[i]));
            total
        }));
    }

    #[inline(always)]
    pub fn over(&self, band: &Range<usize>) -> [f64; N] {
        let (before, after) = (self.0[band.start], self.0[band.end]);
        std::array::from_fn(|i| after[i] - before[i])
    }
}

/// The replicates' best scores, which put bands of all widths on one scale.
pub struct Reference {
    /// For each width.
    means: Vec<f64>,
    deviations: Vec<f64>,
    /// Each replicate's best standardised score, from the least.
    best: Vec<f64>,
}

impl Reference {
    fn of(scores: &[f64], n_widths: usize) -> Self {
        let [means, mut deviations] = column_moments(scores, n_widths);
        deviations.iter_mut().for_each(|deviation| *deviation = deviation.max(1e-9));
        let mut reference = Self { means, deviations, best: Vec::new() };
        reference.best = scores.chunks(n_widths).map(|row| reference.clearest(row).1).collect();
        reference.best.sort_by(f64::total_cmp);
        reference
    }

    /// `null` gives a replicate's best score at each width, as `observed` has the data's.
    pub fn draw(
        null: &dyn Resampler,
        observed: &[f64],
        (streams, replicates): (Streams, usize),
        may_stop: bool,
        team: Team,
    ) -> Result<Self> {
        let (n_widths, mut scores) = (null.width(), Vec::new());
        loop {
            let drawn = scores.len() / n_widths;
            let end = if may_stop { replicates.min(FIRST_LOOK.max(drawn + drawn / 2)) } else { replicates };
            scores.resize(end * n_widths, 0.0);
            let streams = Streams { first_replicate: streams.first_replicate + drawn as u64, ..streams };
            engine::run(null, streams, &mut scores[drawn * n_widths..], team)?;
            let reference = Self::of(&scores, n_widths);
            let statistic = reference.clearest(observed).1;
            let is_plain =
                reference.n_extreme(statistic) >= EXTREME_TO_STOP && reference.pvalue(statistic) > 2.0 * ALPHA;
            if end == replicates || is_plain {
                team.count_done(replicates - end);
                return Ok(reference);
            }
        }
    }

    pub fn standardized(&self, width: usize, score: f64) -> f64 {
        (score - self.means[width]) / self.deviations[width]
    }

    /// The number of the width whose score stands out most, and its standardised score.
    pub fn clearest(&self, scores: &[f64]) -> (usize, f64) {
        let standardized = scores.iter().enumerate().map(|(width, &score)| (width, self.standardized(width, score)));
        standardized.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a width")
    }

    fn n_extreme(&self, statistic: f64) -> usize {
        self.best.len() - self.best.partition_point(|&best| best < statistic)
    }

    /// It allows for the search.
    pub fn pvalue(&self, statistic: f64) -> f64 {
        (1 + self.n_extreme(statistic)) as f64 / (1 + self.best.len()) as f64
    }

    /// The score that a band of this width must pass. It is infinite if the replicates are too few.
    pub fn critical_score(&self, width: usize) -> f64 {
        let beyond = (ALPHA * (self.best.len() + 1) as f64 + 1e-9) as usize;
        let statistic = self.best.get(self.best.len() - beyond).unwrap_or(&f64::INFINITY);
        self.means[width] + self.deviations[width] * statistic
    }
}
