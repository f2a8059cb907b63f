//! How sure each change's date is, and each segment's level and slope.
//!
//! The study of the constants is `validation/changes.py`.

use super::model::{Line, Model, Searched, segments};
use super::prepared::Dates;
use super::sieve::{Scratch, Sieve, coefficients_of, innovations_of};
use crate::dependence::time::{self, Problem};
use crate::numeric::cosines::Plans;
use crate::numeric::error::Result;
use crate::numeric::ranks::normal_quantile;
use crate::numeric::simd::LANES;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::series::replicates::ALPHAS;
use std::ops::Range;
use std::sync::Arc;

/// A change that was found looks larger than it is, so replicates get this share of it.
const SHRUNK_TO: f64 = 0.8;
/// Distances are whole numbers, and more replicates would seldom move their quantiles.
const MOST_REPLICATES: usize = 999;
/// A long record is taken in stretches of up to so many segments, so that the cost does not grow with their square.
const SEGMENTS_TOGETHER: usize = 16;

/// For each change and each of `ALPHAS`: how far it moves when it is found again between its neighbours.
pub fn distances(
    model: Model,
    values: &[f64],
    bounds: &[usize],
    dates: &Dates,
    (key, replicates): (u64, usize),
    team: Team,
) -> Result<Vec<[usize; ALPHAS.len()]>> {
    let (count, replicates) = (bounds.len() - 2, replicates.min(MOST_REPLICATES));
    if count == 0 {
        return Ok(Vec::new());
    }
    let residuals = model.residuals(values, bounds);
    let coefficients = coefficients_of(&residuals, 0.0);
    // The variance is divided by this twice: the season shrank the residuals, and would follow a date that moves.
    let left_by_season = 1.0 - dates.seasonal_terms() as f64 / values.len() as f64;
    let mut innovations = innovations_of(&residuals, &coefficients);
    innovations.iter_mut().for_each(|innovation| *innovation /= left_by_season);
    let mean = model.fitted(values, bounds).into_iter().map(|value| SHRUNK_TO * value).collect();
    let sieve = &Sieve::new(mean, coefficients, &innovations, dates);

    let mut moved = vec![0; replicates * count];
    team.share(moved.chunks_mut(LANES * count).enumerate(), || {
        let (mut replicate, mut scratch) = (Searched::new(model, values.to_vec()), Scratch::default());
        move |(group, rows): (usize, &mut [usize])| {
            sieve.draw((key, 0, group * LANES), &mut scratch);
            for (lane, row) in rows.chunks_mut(count).enumerate() {
                sieve.replicate(lane, &mut replicate.values, &mut scratch);
                replicate.refresh();
                for (distance, around) in row.iter_mut().zip(bounds.windows(3)) {
                    *distance = replicate.best_place(around[0]..around[2]).abs_diff(around[1]);
                }
            }
        }
    })?;
    let of_change = |change: usize| {
        let mut rising: Vec<usize> = moved[change..].iter().step_by(count).copied().collect();
        rising.sort_unstable();
        ALPHAS
            .map(|alpha| rising[replicates - ((alpha * (replicates + 1) as f64 + 1e-9) as usize).clamp(1, replicates)])
    };
    Ok((0..count).map(of_change).collect())
}

/// A line, with the standard errors of its level and its slope.
pub type LineWithErrors = (Line, [f64; 2]);

/// That of each segment. The errors take the dates as known. `times` are those of the values.
pub fn lines(model: Model, values: &[f64], times: &[f64], bounds: &[usize]) -> Vec<LineWithErrors> {
    let residuals = model.residuals(values, bounds);
    let all: Vec<(Range<usize>, Line)> = segments(bounds).map(|each| (each.clone(), model.fit(values, each))).collect();
    let stretches = all.len().div_ceil(SEGMENTS_TOGETHER);
    let stretch = |number: usize| &all[number * all.len() / stretches..(number + 1) * all.len() / stretches];
    (0..stretches).flat_map(|number| with_errors(stretch(number), model.times.is_some(), &residuals, times)).collect()
}

/// Under the averaged noise. Segments report no degrees of freedom, so 1.96 of an error gives its 95% interval.
fn with_errors(
    lines: &[(Range<usize>, Line)],
    has_slopes: bool,
    residuals: &[f64],
    times: &[f64],
) -> Vec<LineWithErrors> {
    let span = lines[0].0.start..lines[lines.len() - 1].0.end;
    // Each level or slope is its column times the values, over the column's squared length.
    let mut columns = Vec::new();
    for (segment, line) in lines {
        let on_span =
            |of: &dyn Fn(usize) -> f64| span.clone().map(|t| if segment.contains(&t) { of(t) } else { 0.0 }).collect();
        columns.push(on_span(&|_| 1.0));
        columns.extend(has_slopes.then(|| on_span(&|t| times[t] - line.mean_time)));
    }
    let normalise = |column: &mut Vec<f64>| {
        let length = dot(column, column).sqrt().max(f64::MIN_POSITIVE);
        column.iter_mut().for_each(|value| *value /= length);
        length
    };
    let lengths: Vec<f64> = columns.iter_mut().map(normalise).collect();
    let problem = Problem {
        dates: &times[span.clone()],
        columns: columns.iter().cloned(),
        influences: columns.iter().cloned().map(Arc::new).collect(),
        bends: &[],
    };
    let noise = time::Model::new(problem, &Plans::default());
    let weighed = noise.weigh(residuals[span].to_vec(), None);
    let error =
        |at: usize| weighed.mixture(at).0.error(&weighed.weights).half_width() / normal_quantile(0.975) / lengths[at];
    let errors = |at: usize| if has_slopes { [error(2 * at), error(2 * at + 1)] } else { [error(at), 0.0] };
    lines.iter().enumerate().map(|(at, (_, line))| (*line, errors(at))).collect()
}
