//! Any number of changes in the level of a series, or in its straight line.

mod count;
mod doubts;
mod errors;
mod likelihood;
mod long_tail;
mod model;
mod prepared;
mod recurring;
mod search;
mod segmentation;
mod sieve;

use super::{Context, Decided, Details, Observation, Observations, SeriesTest, Tail};
use crate::diagnostics::Diagnostics;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use errors::LineWithErrors;
use model::{Model, segments};
use prepared::Dates;
use recurring::{Parts, Week};
use search::{Found, Search, without_season};
use serde::Deserialize;

/// The values that the season must leave.
const FEWEST_SPARE_VALUES: usize = 10;

#[derive(Deserialize)]
pub struct Settings {
    pub has_lines: bool,
    pub alpha: f64,
    pub min_size: usize,
    pub cycles: Vec<Cycle>,
    /// It is fitted if it shows.
    pub week: Option<Week>,
    pub keeps_season: bool,
}

findings! {
    pub struct Changes {
        n_changes: f64,
        /// These are of each segment. The first two are the steps of its first and its last value.
        starts: Vec<f64>,
        ends: Vec<f64>,
        counts: Vec<f64>,
        levels: Vec<f64>,
        level_errors: Vec<f64>,
        mean_times: Vec<f64>,
        slopes: Vec<f64>,
        slope_errors: Vec<f64>,
        /// For each change and each of the driver's levels: the earliest and the latest step just before it.
        earliest: Vec<f64>,
        latest: Vec<f64>,
        /// The step of the first value after the change that parts the fit the most.
        largest: f64,
        /// 1 if levels were asked for, and lines describe the series far better.
        prefers_lines: f64,
        /// 1 if the search was on ranks, or on squashed residuals.
        is_skewed: f64,
        /// 1 if the week was fitted, and if a cycle got a mean for each step in place of its harmonics.
        has_week: f64,
        has_sharp_season: f64,
        /// The number of the last values that have jumped, but are too few for a segment.
        late_jump: f64,
        /// 1 if a segment may be no more than a run of equal or interpolated values.
        rests_on_ties: f64,
        /// The window of which the values seem to be running means.
        running_mean: f64,
        /// 1 if a short segment lies on a peak of the season.
        lies_on_peak: f64,
        /// At each observed step, if it is kept.
        season: Vec<f64>,
    }
}

/// The values without all that recurs.
struct Adjusted {
    values: Vec<f64>,
    has_week: bool,
    has_sharp_season: bool,
}

/// By the size of the step. For lines, by their root mean square distance, as far each way as the shorter segment goes.
fn largest_change(model: Model, values: &[f64], bounds: &[usize]) -> Option<usize> {
    let size = |around: &[usize]| {
        let [start, place, end] = [0, 1, 2].map(|at| around[at]);
        let [before, after] = [start..place, place..end].map(|segment| model.fit(values, segment));
        let Some(times) = model.times else { return (after.level - before.level).abs() };
        let apart = |time: &f64| {
            let at = |line: model::Line| line.level + line.slope * (time - line.mean_time);
            (at(after) - at(before)).powi(2)
        };
        let reach = (place - start).min(end - place);
        (times[place - reach..place + reach].iter().map(apart).sum::<f64>() / (2 * reach) as f64).sqrt()
    };
    bounds.windows(3).map(|around| (size(around), around[1])).max_by(|a, b| a.0.total_cmp(&b.0)).map(|each| each.1)
}

impl Settings {
    fn require_room(&self, dates: &Dates) -> Result<()> {
        let count = dates.steps.len();
        if count < 2 * self.min_size {
            let most = count / 2;
            return unsuitable(format!(
                "min_size={} leaves no room for a change in the {count} values of y; it can be at most {most}",
                self.min_size
            ));
        }
        if count < dates.seasonal_terms() + FEWEST_SPARE_VALUES {
            return unsuitable("y has too few values of each season; use period=None, or anomalies");
        }
        Ok(())
    }

    /// Takes out the season, and adds to the `dates` any pattern that recurs beside it.
    fn adjusted(&self, given: &[f64], dates: &mut Dates, model: Model, team: Team) -> Result<Adjusted> {
        let mut values = without_season(given, dates, model, team)?;
        let steps = dates.steps.clone();
        let mut fit_if_shown = |parts: Parts| -> Result<bool> {
            let is_shown = parts.have_pattern(&values);
            if is_shown {
                dates.patterns.push(parts);
                values = without_season(given, dates, model, team)?;
            }
            Ok(is_shown)
        };
        let has_week = self.week.as_ref().map_or(Ok(false), |week| fit_if_shown(Parts::of_week(week, &steps)))?;
        let mut has_sharp_season = false;
        for cycle in self.cycles.iter().filter(|cycle| cycle.phases().is_none()) {
            has_sharp_season |= fit_if_shown(Parts::of(cycle, &steps))?;
        }
        Ok(Adjusted { values, has_week, has_sharp_season })
    }

    /// All but what is of the dates' intervals and of the search.
    fn findings(
        series: &Field,
        values: &[f64],
        dates: &Dates,
        times: &[f64],
        model: Model,
        bounds: &[usize],
    ) -> Changes {
        let lines = errors::lines(model, values, times, bounds);
        let of_lines = |of: &dyn Fn(&LineWithErrors) -> f64| lines.iter().map(of).collect();
        Changes {
            n_changes: (bounds.len() - 2) as f64,
            starts: segments(bounds).map(|segment| dates.steps[segment.start] as f64).collect(),
            ends: segments(bounds).map(|segment| dates.steps[segment.end - 1] as f64).collect(),
            counts: segments(bounds).map(|segment| segment.len() as f64).collect(),
            levels: of_lines(&|(line, _)| series.offset + series.scale * line.level),
            level_errors: of_lines(&|(_, errors)| series.scale * errors[0]),
            mean_times: of_lines(&|(line, _)| line.mean_time),
            slopes: of_lines(&|(line, _)| series.scale * line.slope),
            slope_errors: of_lines(&|(_, errors)| series.scale * errors[1]),
            earliest: Vec::new(),
            latest: Vec::new(),
            largest: largest_change(model, values, bounds).map_or(f64::NAN, |place| dates.steps[place] as f64),
            prefers_lines: 0.0,
            is_skewed: 0.0,
            has_week: 0.0,
            has_sharp_season: 0.0,
            late_jump: 0.0,
            rests_on_ties: 0.0,
            lies_on_peak: 0.0,
            running_mean: 0.0,
            season: Vec::new(),
        }
    }
}

impl SeriesTest for Settings {
    type Findings = Changes;
    const RESISTS_OUTLIERS: bool = true;

    /// The one column has each step's time, from 0 to 1.
    fn observe(&self, [series]: [Field; 1], context: &Context, team: Team) -> Result<Observations<Changes>> {
        let mut dates = Dates::of(&series, &self.cycles);
        self.require_room(&dates)?;
        let times = dates.taken(context.columns[0]);
        let model = Model { times: self.has_lines.then_some(&times), min_size: self.min_size };
        let given = dates.taken(&series.values);
        let Adjusted { values, has_week, has_sharp_season } = self.adjusted(&given, &mut dates, model, team)?;

        let (key, replicates) = (context.streams.key, context.replicates);
        let search =
            Search { model, times: &times, dates: &dates, alpha: self.alpha, is_whole: true, replicates, key, team };
        let Found { count, searched, is_skewed } = search.of(&values)?;
        let bounds = &count.bounds[..];
        let distances = errors::distances(model, &searched, bounds, &dates, (key, replicates), team)?;
        team.count_done(replicates - count.counted);

        let values = dates.without_season(&values, model, bounds);
        let mut findings = Self::findings(&series, &values, &dates, &times, model, bounds);
        for (around, distances) in bounds.windows(3).zip(distances) {
            let step_before = |place: usize| dates.steps[place - 1] as f64;
            // A change may lie anywhere within a gap.
            let end_of_gap = |place: usize| dates.steps[place] as f64 - 1.0;
            let (first, last) = (around[0] + self.min_size, around[2] - self.min_size);
            findings
                .earliest
                .extend(distances.map(|distance| step_before(around[1].saturating_sub(distance).max(first))));
            findings.latest.extend(distances.map(|distance| end_of_gap((around[1] + distance).min(last))));
        }
        let late_jump = doubts::late_jump(&values, self.min_size).filter(|_| !self.has_lines);
        let may_prefer_lines = !self.has_lines && late_jump.is_none();
        findings.prefers_lines = f64::from(may_prefer_lines && search.prefers_lines(&values, bounds)?);
        findings.is_skewed = f64::from(is_skewed);
        findings.has_week = f64::from(has_week);
        findings.has_sharp_season = f64::from(has_sharp_season);
        let season: Vec<f64> = given.iter().zip(&values).map(|(given, left)| given - left).collect();
        let period = self.cycles.first().map_or(0, |cycle| Parts::of(cycle, &dates.steps).count);
        findings.lies_on_peak = f64::from(doubts::lies_on_peak(&values, &season, bounds, period));
        findings.late_jump = late_jump.unwrap_or(0) as f64;
        findings.rests_on_ties =
            f64::from(doubts::rests_on_ties(&given, bounds) || doubts::rests_on_line(&given, bounds));
        findings.running_mean = doubts::running_mean_window(&given).unwrap_or(0) as f64;
        if self.keeps_season {
            findings.season = season.iter().map(|value| series.scale * value).collect();
        }

        let noise = Field::new(Shape::new(&[values.len()]), model.residuals(&values, bounds));
        let diagnostics = if noise.scale > 1e-9 { Diagnostics::of(&noise) } else { Diagnostics::default() };
        let details = Details { tuning: serde_json::json!({}), diagnostics };
        let null = Box::new(Decided { pvalue: count.pvalue });
        Observation { statistic: count.statistic, tail: Tail::Upper, findings, null, details }.alone()
    }
}
