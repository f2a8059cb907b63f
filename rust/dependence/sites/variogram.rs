//! Matheron's variogram in bins of distance, and its replicates under a fitted model.
//!
//! The study is `validation/sites.py`.

use super::map_model::MapModel;
use super::map_sampler::MapSampler;
use super::places::Sites;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::ranks::{normal_quantile, normal_scores};
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use crate::resample::{Draw, Resampler};

/// A replicate takes about so many of a bin's pairs for each site, which makes its error up to 6% too large.
const PAIRS_PER_SITE: f64 = 8.0;
const SITES_PER_TASK: usize = 32;
/// The data's values are a broken line of their normal scores, with so many pieces.
const PIECES: usize = 32;

/// A bin holds its lower edge, and not its upper one.
pub struct Bins<'a> {
    pub sites: &'a Sites,
    pub edges: &'a [f64],
}

impl Bins<'_> {
    fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// Calls `visit(site, other, distance, bin)` for the pairs of this task's sites with the later ones.
    fn for_each_pair(&self, task: usize, mut visit: impl FnMut(usize, usize, f64, usize)) {
        let count = self.sites.count();
        let (least, most) = (self.edges[0], self.edges[self.count()]);
        let (mut distances, mut near) = (vec![0.0; count], vec![0; count]);
        for site in (task * SITES_PER_TASK..count).take(SITES_PER_TASK) {
            self.sites.fill_distances(site, site + 1, &mut distances[site + 1..]);
            // Gathering them first leaves no branch to mispredict.
            let mut n_near = 0;
            for (other, &distance) in distances.iter().enumerate().skip(site + 1) {
                near[n_near] = other;
                n_near += usize::from((least <= distance) & (distance < most));
            }
            for &other in &near[..n_near] {
                visit(site, other, distances[other], self.edges.partition_point(|&edge| edge <= distances[other]) - 1);
            }
        }
    }

    fn tasks(&self) -> usize {
        self.sites.count().div_ceil(SITES_PER_TASK)
    }

    /// For each bin: its pairs, and the sums of their distances and of their half squared differences.
    pub fn sums(&self, values: &[f64], team: Team) -> Result<Vec<f64>> {
        team.total(self.tasks(), 3 * self.count(), |task, sums| {
            let sums = sums.as_chunks_mut::<3>().0;
            self.for_each_pair(task, |site, other, distance, bin| {
                let [count, distances, halves] = sums[bin];
                sums[bin] = [count + 1.0, distances + distance, halves + 0.5 * (values[site] - values[other]).powi(2)];
            });
        })
    }

    /// Of each bin, all or an even sample. A bin whose count is given as 0 gets none.
    fn some_pairs(&self, counts: &[f64], team: Team) -> Result<Vec<Vec<[u16; 2]>>> {
        assert!(self.sites.count() <= 1 << 16);
        let wanted = PAIRS_PER_SITE * self.sites.count() as f64;
        let shares: Vec<f64> = counts.iter().map(|&count| if count > 0.0 { wanted / count } else { 0.0 }).collect();
        let of_task = |task: usize| {
            let mut stream = Stream::new(0, 0, task as u64);
            let (mut pairs, mut owed) = (vec![Vec::new(); self.count()], vec![0.0; self.count()]);
            self.for_each_pair(task, |site, other, _, bin| {
                owed[bin] += shares[bin];
                if owed[bin] > 0.0 {
                    pairs[bin].push([site as u16, other as u16]);
                    // Uneven steps do not fall into line with a lattice.
                    owed[bin] -= 0.5 + stream.uniform();
                }
            });
            pairs
        };
        let parts = team.map(self.tasks(), of_task)?;
        let bins = (0..self.count()).filter(|&bin| counts[bin] > 0.0);
        Ok(bins.map(|bin| parts.iter().flat_map(|part| &part[bin]).copied().collect()).collect())
    }
}

/// From a normal score to the data's value. Beyond the data it goes on at the slope of their outer quarter.
struct Marginal {
    /// The greatest score.
    reach: f64,
    knots: [f64; PIECES + 1],
}

impl Marginal {
    fn of(map: &Field) -> Self {
        let sorted = normal_scores(map).1;
        let count = sorted.len() as f64;
        let reach = -normal_quantile(0.5 / count);
        let knot = |number: usize| {
            let score = reach * (2.0 * number as f64 / PIECES as f64 - 1.0);
            let rank = (distrs::Normal::cdf(score, 0.0, 1.0) * count - 0.5).clamp(0.0, count - 1.0);
            let [below, above] = [rank.floor(), rank.ceil()].map(|rank| sorted[rank as usize]);
            below + rank.fract() * (above - below)
        };
        Self { reach, knots: std::array::from_fn(knot) }
    }

    fn at(&self, score: f64) -> f64 {
        let place = 0.5 * (score / self.reach + 1.0) * PIECES as f64;
        let (from, to) = match place {
            ..0.0 => (0, PIECES / 4),
            _ if place >= PIECES as f64 => (PIECES - PIECES / 4, PIECES),
            _ => (place as usize, place as usize + 1),
        };
        self.knots[from] + (place - from as f64) * (self.knots[to] - self.knots[from]) / (to - from) as f64
    }
}

/// The variograms of fields that have the data's fitted correlation and their marginal distribution.
pub struct Replicates {
    scores: MapSampler,
    marginal: Marginal,
    pairs: Vec<Vec<[u16; 2]>>,
}

impl Replicates {
    /// There is an entry for each bin whose count is positive.
    pub fn new(bins: &Bins, counts: &[f64], map: &Field, team: Team) -> Result<Self> {
        let scores = MapModel::fit(bins.sites, map, team)?.normal_sampler(team)?;
        Ok(Self { scores, marginal: Marginal::of(map), pairs: bins.some_pairs(counts, team)? })
    }
}

fn half_mean_square(values: &[f32; 1 << 16], pairs: &[[u16; 2]]) -> f64 {
    let square = |[a, b]: [u16; 2]| (values[usize::from(a)] - values[usize::from(b)]).powi(2);
    let of_run = |run: &[[u16; 2]]| {
        let (fours, rest) = run.as_chunks::<4>();
        let lanes = fours.iter().fold([0.0; 4], |sums, four| std::array::from_fn(|i| sums[i] + square(four[i])));
        f64::from(lanes.into_iter().chain(rest.iter().copied().map(square)).sum::<f32>())
    };
    0.5 * pairs.chunks(1024).map(of_run).sum::<f64>() / pairs.len() as f64
}

impl Resampler for Replicates {
    fn width(&self) -> usize {
        self.pairs.len()
    }

    fn cost(&self) -> usize {
        self.pairs.iter().map(Vec::len).sum()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        let (mut draw, mut scores) = (self.scores.worker(team), vec![0.0; self.scores.width()]);
        let mut values: Box<[f32; 1 << 16]> = vec![0.0; 1 << 16].try_into().expect("it has that length");
        Box::new(move |stream, out| {
            draw(stream, &mut scores);
            values.iter_mut().zip(&scores).for_each(|(value, &score)| *value = self.marginal.at(score) as f32);
            out.iter_mut().zip(&self.pairs).for_each(|(value, pairs)| *value = half_mean_square(&values, pairs));
        })
    }
}
