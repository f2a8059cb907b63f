//! The number of changes. Each count is tested against more, until one stands.
//!
//! A change inflates a long-run variance, and so hides from a studentised statistic. Likelihoods are compared instead,
//! with the autoregression refitted at each count. The study of the constants is `validation/changes.py`.

use super::model::Model;
use super::prepared::{are_skewed, quantile, squashed};
use super::search::Search;
use super::segmentation::{Segmentation, Step, best_step};
use super::sieve::{Scratch, Sieve, coefficients_of, innovations_of};
use crate::numeric::error::Result;
use crate::numeric::simd::LANES;
use crate::numeric::sums::{column_moments, dot, sum};
use crate::numeric::team::Team;

/// The gains are of one to this many more changes, and of the best number.
const GAINS: usize = 5;
/// A replicate adds this many changes, or as many as BIC adds to the data.
const LEAST_DEPTH: usize = 6;
/// A test stops drawing at this many replicates as extreme as the data, if that is this many times too many.
const EXTREME_TO_STOP: usize = 25;
const PLAINLY_TOO_MANY: f64 = 2.0;
/// Only the first test gives a p-value. A later one stops if no replicate is as extreme, where `alpha` expects so many.
const EXPECTED_IF_NONE: f64 = 8.0;
/// And it draws no more than `alpha` expects so many of.
const MOST_EXPECTED: f64 = 100.0;
const FIRST_LOOK: usize = 48;
/// Replicates with fewer values than this in all are not worth a second thread.
const FEWEST_VALUES_SHARED: usize = 1 << 14;
/// After a rejection, all the changes that gain this many times the critical value are taken at once.
const PLAIN_GAIN: f64 = 2.0;
/// The changes that are kept out of the innovations pay this many times BIC's charge. Weaker ones are often noise.
const BIC_FACTOR: f64 = 1.5;
/// So many large innovations may be steps, and do not show that the noise has shocks.
const FEW_STEPS: usize = 4;
/// Fitted changes hide some of the noise's persistence, so the tests after the first are at this share of the level.
const LATER_SHARE_OF_LEVEL: f64 = 0.6;
/// In the end a change must still gain this share of the critical value.
const LEAST_SHARE_OF_GAIN: f64 = 0.5;

pub struct Counter<'a> {
    pub search: Search<'a>,
    /// The values that follow a long gap.
    pub after_gaps: Vec<usize>,
    pub is_skewed: bool,
    /// The sum of squares by which noise alone could move the season.
    pub most_moved: f64,
}

pub struct Count {
    pub bounds: Vec<usize>,
    /// Of the test for any change: the best gain in deviance per change, and its p-value.
    pub statistic: f64,
    pub pvalue: f64,
    /// The replicates that the team has been told of.
    pub counted: usize,
}

struct Verdict {
    pvalue: f64,
    /// What the best gain of replicates passes with a chance of `alpha`.
    critical_gain: f64,
    drawn: usize,
}

/// The fall in deviance for each change that is added.
fn gains(path: &[Step], depth: usize) -> [f64; GAINS] {
    let fall = |step: &Step| path[0].deviance - step.deviance;
    let of_count = |count: usize| path.iter().rfind(|step| step.added <= count).map_or(0.0, fall) / count as f64;
    let within = path[1..].iter().take_while(|step| step.added <= depth + 1);
    let best = within.map(|step| fall(step) / step.added as f64).fold(of_count(1), f64::max);
    std::array::from_fn(|at| if at + 1 < GAINS { of_count(at + 1) } else { best })
}

/// The first row is the data's. Each gain is standardised, and a row's statistic is the largest.
fn count_as_extreme(rows: &[[f64; GAINS]]) -> usize {
    let [means, deviations] = column_moments(rows.as_flattened(), GAINS);
    let statistic = |row: &[f64; GAINS]| {
        (0..GAINS).map(|at| (row[at] - means[at]) / deviations[at].max(1e-9)).fold(f64::NEG_INFINITY, f64::max)
    };
    crate::series::replicates::count_at_least(rows[1..].iter().map(statistic), statistic(&rows[0]))
}

/// What BIC charges for a change.
pub fn charge(model: Model, len: usize) -> f64 {
    model.parameters() * (len as f64).ln()
}

/// Whether as many large innovations, which die away as floods do, fit as well as these changes. The arguments are the
/// innovations without the changes, and with them.
pub fn are_shocks(without: &[f64], with: &[f64], model: Model, n_changes: usize) -> bool {
    let mut squares: Vec<f64> = without.iter().map(|innovation| innovation * innovation).collect();
    let len = squares.len();
    let left_by_shocks = sum(squares.select_nth_unstable_by(len - n_changes.max(1), f64::total_cmp).0);
    let more_charge = n_changes as f64 * (charge(model, len) - charge(Model { times: None, ..model }, len));
    n_changes > 0 && len as f64 * (left_by_shocks / dot(with, with)).ln() < more_charge
}

/// The whole greedy path from these bounds, up to where even independent noise would pay for no more changes.
pub fn explored(segmentation: &mut Segmentation, bounds: &[usize], team: Team) -> Result<Vec<Step>> {
    let (len, mut path) = (segmentation.residuals().len() as f64, Vec::new());
    segmentation.restart(bounds);
    segmentation.grow(LEAST_DEPTH, len.ln() / len, &mut path, team)?;
    Ok(path)
}

pub fn move_to(segmentation: &mut Segmentation, bounds: &[usize], step: Step, team: Team) -> Result<()> {
    segmentation.restart(bounds);
    segmentation.grow(step.added, 1.0, &mut Vec::new(), team)
}

impl Counter<'_> {
    fn is_first(&self, bounds: &[usize]) -> bool {
        self.search.is_whole && bounds.len() == 2
    }

    /// The filter is of the null's residuals. The innovations are of those that BIC's changes leave, so that the steps
    /// themselves are not drawn as noise. But across a long gap, persistent noise makes a step of its own, and
    /// so do the shocks of skewed noise.
    fn sieve(&self, bounds: &[usize], best: &Segmentation) -> Sieve<'_> {
        let (values, of_best) = (&best.series.values, best.residuals());
        let residuals = self.search.model.residuals(values, bounds);
        let coefficients = coefficients_of(&residuals, self.search.model.parameters_of(bounds));
        let mut innovations = innovations_of(of_best, &coefficients_of(of_best, 0.0));
        let of_null = innovations_of(&residuals, &coefficients);
        let added = best.bounds().len() - bounds.len();
        if are_shocks(&of_null, &innovations, self.search.model, added)
            && (self.is_skewed || are_skewed(&residuals, FEW_STEPS))
        {
            innovations.clone_from(&of_null);
        }
        self.after_gaps.iter().for_each(|&t| innovations[t] = of_null[t]);
        Sieve::new(self.search.model.fitted(values, bounds), coefficients, &innovations, self.search.dates)
    }

    fn draw(
        &self,
        sieve: &Sieve,
        bounds: &[usize],
        depth: usize,
        first: usize,
        rows: &mut [[f64; GAINS]],
    ) -> Result<()> {
        let len = self.search.dates.steps.len();
        let team = if len * rows.len() < FEWEST_VALUES_SHARED { self.search.team.solo() } else { self.search.team };
        team.share(rows.chunks_mut(LANES).enumerate(), || {
            let mut replicate = Segmentation::new(self.search.model, vec![0.0; len], &[0, len]);
            let (mut scratch, mut path) = (Scratch::default(), Vec::new());
            move |(group, rows): (usize, &mut [[f64; GAINS]])| {
                sieve.draw((self.search.key, bounds.len() as u64, first + group * LANES), &mut scratch);
                for (lane, row) in rows.iter_mut().enumerate() {
                    sieve.replicate(lane, &mut replicate.series.values, &mut scratch);
                    replicate.series.refresh();
                    replicate.restart(bounds);
                    if replicate.grow(depth, 1.0, &mut path, team).is_ok() {
                        *row = gains(&path, depth);
                    }
                    team.count_done(usize::from(self.is_first(bounds)));
                }
            }
        })
    }

    fn test(&self, sieve: &Sieve, bounds: &[usize], path: &[Step], depth: usize) -> Result<Verdict> {
        let is_first = self.is_first(bounds);
        let most = if is_first {
            self.search.replicates
        } else {
            self.search.replicates.min((MOST_EXPECTED / self.search.alpha) as usize)
        };
        let mut rows = vec![gains(path, depth)];
        loop {
            let before = rows.len() - 1;
            let drawn = most.min(FIRST_LOOK.max(before + before / 2));
            rows.resize(1 + drawn, [0.0; GAINS]);
            self.draw(sieve, bounds, depth, before, &mut rows[1 + before..])?;
            let n_extreme = count_as_extreme(&rows);
            let expected = self.search.alpha * drawn as f64;
            let is_plainly_none = n_extreme >= EXTREME_TO_STOP && n_extreme as f64 > PLAINLY_TOO_MANY * expected;
            let is_plainly_more = !is_first && n_extreme == 0 && expected >= EXPECTED_IF_NONE;
            if drawn == most || is_plainly_none || is_plainly_more {
                let mut best_gains: Vec<f64> = rows[1..].iter().map(|row| row[GAINS - 1]).collect();
                let critical_gain = quantile(&mut best_gains, 1.0 - self.search.alpha);
                return Ok(Verdict { pvalue: (1 + n_extreme) as f64 / (1 + drawn) as f64, critical_gain, drawn });
            }
        }
    }

    /// The count with the best gain per change, or a higher one if its further changes are plain too.
    fn next_step(&self, path: &[Step], depth: usize, critical_gain: f64) -> Step {
        let gain = |step: &&Step| (path[0].deviance - step.deviance) / step.added as f64;
        let within = path[1..].iter().take_while(|step| step.added <= depth + 1);
        let best = *within.max_by(|a, b| gain(a).total_cmp(&gain(b))).expect("a rejection has a gain");
        // Beside a huge step the null's filter is nearly a unit root, and its critical gain says nothing of the noise.
        let least_gain = BIC_FACTOR * charge(self.search.model, self.search.times.len());
        let plain = best_step(path, least_gain.max(PLAIN_GAIN * critical_gain));
        if plain.added > best.added { plain } else { best }
    }

    /// As in the replicates, the season is fitted under the count that is tested. But not where a step that this count
    /// lacks would move it by more than the noise.
    fn searched(&self, values: &[f64], bounds: &[usize]) -> Vec<f64> {
        let refitted = self.search.dates.without_season(values, self.search.model, bounds);
        let moved: f64 = refitted.iter().zip(values).map(|(a, b)| (a - b).powi(2)).sum();
        let adjusted = if moved < self.most_moved { refitted } else { values.to_vec() };
        let squashes = self.is_skewed && self.search.model.times.is_some();
        if squashes { squashed(&adjusted, &self.search.model.residuals(&adjusted, bounds)) } else { adjusted }
    }

    pub fn count(&self, values: &[f64]) -> Result<Count> {
        let (len, team) = (values.len(), self.search.team);
        let mut found = Count { bounds: vec![0, len], statistic: 0.0, pvalue: 1.0, counted: 0 };
        let mut least_gain = 0.0;
        // The null of each test. It is fitted to the values as they came, and `data` to those that the test searches.
        let mut null = Segmentation::new(self.search.model, values.to_vec(), &found.bounds);
        while !null.is_exact() {
            let mut data = Segmentation::new(self.search.model, self.searched(values, &found.bounds), &found.bounds);
            let path = explored(&mut data, &found.bounds, team)?;
            let preferred = best_step(&path, BIC_FACTOR * charge(self.search.model, len));
            let depth = LEAST_DEPTH.max(preferred.added);
            move_to(&mut data, &found.bounds, preferred, team)?;
            let verdict = if data.is_exact() {
                Verdict { pvalue: 1.0 / (1 + self.search.replicates) as f64, critical_gain: 0.0, drawn: 0 }
            } else {
                self.test(&self.sieve(&found.bounds, &data), &found.bounds, &path, depth)?
            };
            if self.is_first(&found.bounds) {
                (found.statistic, found.pvalue) = (gains(&path, depth)[GAINS - 1], verdict.pvalue);
                found.counted = verdict.drawn;
            }
            least_gain = LEAST_SHARE_OF_GAIN * verdict.critical_gain;
            let level =
                if self.is_first(&found.bounds) { self.search.alpha } else { LATER_SHARE_OF_LEVEL * self.search.alpha };
            let least_pvalue = 1.0 / (1 + self.search.replicates) as f64;
            if verdict.pvalue > level.max(least_pvalue) || path.len() == 1 {
                break;
            }
            let next = if data.is_exact() { preferred } else { self.next_step(&path, depth, verdict.critical_gain) };
            move_to(&mut data, &found.bounds, next, team)?;
            null.restart(&data.bounds());
            found.bounds = null.bounds();
        }
        // An early cut may have been made needless by later ones.
        // A drop moves its neighbours, so the places are read anew.
        let (mut bounds, mut at) = (null.bounds(), 1);
        while bounds.len() > 3 && at < bounds.len() - 1 {
            if null.drop_if_weak(bounds[at], least_gain.max(1.0)) {
                bounds = null.bounds();
            } else {
                at += 1;
            }
        }
        Ok(Count { bounds, ..found })
    }
}
