//! The test for a peak in a spectrum. A peak that is found is taken out, and the search is made again.

use super::background::{Family, Noise, fill_power};
use super::bands::{ALPHA, Bands, Reference, Sums};
use super::whittle::Shares;
use super::window::Window;
use super::{ByGaps, FEWEST_VALUES};
use crate::engine::Streams;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::resample::{Draw, Resampler};
use crate::series::{Context, Decided, Details, Observation, Observations, SeriesTest, Tail};
use serde::Deserialize;
use std::ops::Range;

pub const MOST_PEAKS: usize = 10;
/// A peak is reported as the narrowest band that holds this share of the clearest one's deviance.
const SHARE_OF_PEAK: f64 = 2.0 / 3.0;
/// A sine that leaves less of the variance is all there is, to the precision of the transforms.
const EXACT_SINE: f64 = 1e-8;

/// The times of the steps are the context's one column.
#[derive(Deserialize)]
pub struct Settings {
    pub cycles: Vec<Cycle>,
    pub periods: Option<[f64; 2]>,
    pub is_autoregression: bool,
    #[serde(skip)]
    family: ByGaps<Family>,
}

findings! {
    pub struct Peaks {
        /// Its period, the shortest and the longest of its band, its ratio, and its p-value.
        clearest: [f64; 5],
        /// The same for each peak.
        peaks: Vec<f64>,
        /// For each ordinate of a lone series: its period, its density, the background, and the line of the search.
        spectrum: Vec<f64>,
    }
}

/// Twice the log-likelihood that a band gains by having its own mean `ratio` to the background.
fn deviance(ratio: f64, ordinates: usize) -> f64 {
    ordinates.max(2) as f64 * (ratio - 1.0 - ratio.max(f64::MIN_POSITIVE).ln())
}

fn score(ratio: f64, ordinates: usize) -> f64 {
    deviance(ratio, ordinates).max(0.0).sqrt().copysign(ratio - 1.0)
}

/// Of a single ordinate.
fn ratio_with(score: f64) -> f64 {
    (0..50).fold(1.0, |ratio: f64, _| 1.0 + 0.5 * score * score + ratio.ln())
}

pub struct Peak {
    /// In ordinates.
    center: f64,
    band: Range<usize>,
    ratio: f64,
    statistic: f64,
    pvalue: f64,
}

/// One search for a further peak.
struct Round<'a> {
    family: &'a Family,
    widths: &'a [Bands],
    found: &'a [Peak],
}

/// A periodogram over its own fitted background.
struct Ratios {
    each: Vec<f32>,
    sums: Sums<1>,
}

impl Ratios {
    fn mean(&self, band: &Range<usize>) -> f64 {
        self.sums.over(band)[0] / band.len() as f64
    }

    fn highest(&self, bands: impl Iterator<Item = Range<usize>>) -> Option<Range<usize>> {
        bands.max_by(|a, b| self.mean(a).total_cmp(&self.mean(b)))
    }
}

impl Round<'_> {
    fn ratios(&self) -> Ratios {
        Ratios { each: vec![0.0; self.family.window.ordinates.end], sums: Sums::new() }
    }

    /// Fills in the best score at each width.
    fn score(&self, power: &[f32], shares: &Shares, ratios: &mut Ratios, scores: &mut [f64]) {
        self.family.fill_expected(shares, &mut ratios.each);
        ratios.each.iter_mut().zip(power).for_each(|(ratio, power)| *ratio = power / *ratio);
        ratios.each[..self.family.window.ordinates.start].fill(0.0);
        for peak in self.found {
            ratios.each[peak.band.clone()].iter_mut().for_each(|ratio| *ratio = ratio.min(1.0));
        }
        ratios.sums.fill(ratios.each.iter().map(|&ratio| [ratio]));
        for (best, bands) in scores.iter_mut().zip(self.widths) {
            let sums = bands.each().map(|band| ratios.sums.over(&band)[0]);
            let highest = sums.fold(0.0, |most, sum| if sum > most { sum } else { most });
            *best = score(highest / bands.width as f64, bands.width);
        }
    }

    /// The narrowest band that holds most of what the best one does at the width of this number.
    fn band_of_peak(&self, ratios: &Ratios, width: usize) -> Range<usize> {
        let clearest = ratios.highest(self.widths[width].each()).expect("each width has a band");
        let evidence = |band: &Range<usize>| score(ratios.mean(band), band.len());
        let overlaps = |band: &Range<usize>| band.start < clearest.end && clearest.start < band.end;
        let narrower = self.widths[..width].iter().filter_map(|bands| ratios.highest(bands.each().filter(overlaps)));
        let needed = SHARE_OF_PEAK.sqrt() * evidence(&clearest);
        { narrower }.find(|band| evidence(band) >= needed).unwrap_or(clearest.clone())
    }
}

/// The best scores of Gaussian series that have the fitted background, each against a fit of its own.
struct Null<'a> {
    round: &'a Round<'a>,
    shares: &'a Shares,
    noise: Noise,
}

impl Resampler for Null<'_> {
    fn width(&self) -> usize {
        self.round.widths.len()
    }

    fn cost(&self) -> usize {
        4 * self.round.family.window.len + 4096
    }

    fn worker<'a>(&'a self, _: Team<'a>) -> Draw<'a> {
        let Round { family, .. } = self.round;
        let (mut scratch, mut ratios) = (family.window.scratch(), self.round.ratios());
        let (mut values, mut power) = (vec![0.0; family.window.taper.len()], ratios.each.clone());
        Box::new(move |stream, scores| {
            fill_power(self.noise.draw(stream, &mut values, &mut scratch), &mut power);
            self.round.score(&power, &family.fit(&power, Some(self.shares)), &mut ratios, scores);
        })
    }
}

pub struct Search {
    pub searched: Range<usize>,
    pub draws: (Streams, usize),
    pub most_peaks: usize,
    /// Whether the first round may stop drawing, as the later ones do.
    pub may_stop: bool,
}

/// A series, less the sharp peaks that were found in it, and the fit to what is left.
pub struct Rest {
    pub family: Family,
    pub residuals: Vec<f64>,
    pub power: Vec<f32>,
    pub shares: Shares,
}

impl Rest {
    pub fn new(family: Family, mut residuals: Vec<f64>) -> Self {
        let window = &family.window;
        window.design.remove_from(&mut residuals);
        let mut power = vec![0.0; window.ordinates.end];
        fill_power(window.transform(&residuals, &mut window.scratch()), &mut power);
        Self { shares: family.fit(&power, None), family, residuals, power }
    }

    /// `None` if the peak is all there is.
    pub fn without(&self, peak: &Peak, team: Team) -> Result<Option<Self>> {
        let rest =
            Self::new(self.family.with_peak_at(peak.center, peak.band.len() == 1, team)?, self.residuals.clone());
        Ok((dot(&rest.residuals, &rest.residuals) > EXACT_SINE * rest.residuals.len() as f64).then_some(rest))
    }
}

pub struct Found {
    /// The last one may be no more than chance.
    pub peaks: Vec<Peak>,
    /// Of the last round.
    pub rest: Rest,
    critical_ratio: f64,
}

impl Search {
    /// The clearest peak beside those `found`, and the ratio that a single ordinate must pass. If it `may_leave` the
    /// searched periods, it may be a peak that leaks into them.
    fn round(&self, rest: &Rest, found: &[Peak], may_leave: bool, team: Team) -> Result<(Peak, f64)> {
        let Rest { family, residuals, power, shares } = rest;
        let widths = [vec![Bands::single_ordinates(&self.searched)], Bands::within(&self.searched)].concat();
        let round = Round { family, widths: &widths, found };
        let (mut ratios, mut scores) = (round.ratios(), vec![0.0; widths.len()]);
        round.score(power, shares, &mut ratios, &mut scores);
        let null = Null { round: &round, shares, noise: family.noise(shares) };
        let reference = Reference::draw(&null, &scores, self.draws, self.may_stop || !found.is_empty(), team)?;
        let (width, statistic) = reference.clearest(&scores);
        let pvalue = reference.pvalue(statistic).max(found.last().map_or(0.0, |earlier| earlier.pvalue));

        let mut band = round.band_of_peak(&ratios, width);
        let highest = band.clone().max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap_or(band.start);
        let source = family.source_of(highest, power);
        if !band.contains(&source) && (may_leave || self.searched.contains(&source)) {
            band = source..source + 1;
        }
        let center = match band.len() {
            1 => family.window.best_sine(residuals, band.start),
            _ => centroid(&ratios.each, &band),
        };
        Ok((
            Peak { center, ratio: ratios.mean(&band), band, statistic, pvalue },
            ratio_with(reference.critical_score(0)),
        ))
    }

    pub fn run(&self, mut rest: Rest, team: Team) -> Result<Found> {
        let (mut peaks, mut n_outside) = (Vec::new(), 0);
        loop {
            let (peak, critical_ratio) = self.round(&rest, &peaks, n_outside < MOST_PEAKS, team)?;
            // What leaks in from beyond the searched periods is taken out, and is no finding.
            let is_outside = !self.searched.contains(&peak.band.start);
            let goes_on = is_outside || (peak.pvalue <= ALPHA && peaks.len() + 1 < self.most_peaks);
            let next = if goes_on { rest.without(&peak, team)? } else { None };
            match (is_outside, &next) {
                (true, Some(_)) => n_outside += 1,
                (true, None) => return unsuitable("y is an exact sine, whose period lies outside the periods"),
                (false, _) => peaks.push(peak),
            }
            match next {
                Some(next) => rest = next,
                None => return Ok(Found { peaks, rest, critical_ratio }),
            }
        }
    }
}

fn centroid(ratios: &[f32], band: &Range<usize>) -> f64 {
    let weighted = band.clone().map(|ordinate| (ordinate as f64, f64::from(ratios[ordinate])));
    let (moment, total) =
        weighted.fold((0.0, 0.0), |(moment, total), (at, ratio)| (moment + at * ratio, total + ratio));
    moment / total.max(f64::MIN_POSITIVE)
}

impl Peak {
    fn row(&self, window: &Window) -> [f64; 5] {
        // No band is narrower than one of the record's own frequencies.
        let (middle, half) = match self.band.len() {
            1 => (self.center, 0.5 * window.len as f64 / window.span),
            width => (0.5 * (self.band.start + self.band.end - 1) as f64, 0.5 * width as f64),
        };
        let [period, shortest, longest] = [self.center, middle + half, middle - half].map(|at| window.period(at));
        [period, shortest, longest, self.ratio, self.pvalue]
    }
}

impl Found {
    /// `power` is that of the whole series, and `deviation` that of its residuals in the data's unit. The background is
    /// of a `family` without peaks, once the sharp ones are out.
    fn spectrum(&self, family: &Family, power: &[f32], searched: &Range<usize>, deviation: f64) -> Vec<f64> {
        let (window, mut background) = (&family.window, power.to_vec());
        family.fill_expected(&family.fit(&self.rest.power, None), &mut background);
        let unit = window.density_unit() * deviation * deviation;
        let row = |ordinate: usize| {
            let [density, background] = [power[ordinate], background[ordinate]].map(|each| unit * f64::from(each));
            let line = if searched.contains(&ordinate) { background * self.critical_ratio } else { f64::NAN };
            [window.period(ordinate as f64), density, background, line]
        };
        window.ordinates.clone().rev().flat_map(row).collect()
    }
}

impl SeriesTest for Settings {
    type Findings = Peaks;
    const FEWEST_VALUES: usize = FEWEST_VALUES;

    fn observe(&self, [series]: [Field; 1], context: &Context, team: Team) -> Result<Observations<Peaks>> {
        let family = self.family.get(series.layout.weights(), || {
            let window = Window::new(&series.layout, context.columns[0], context.dates_of(0).is_empty(), &self.cycles)?;
            window.searched(self.periods)?;
            Family::new(window, self.is_autoregression, team)
        })?;
        let (residuals, deviation) = family.window.residuals(&series.values, "y")?;
        let search = Search {
            searched: family.window.searched(self.periods)?,
            draws: (context.streams, context.replicates),
            most_peaks: if context.is_lone { MOST_PEAKS } else { 1 },
            may_stop: !context.is_lone,
        };
        let whole = Rest::new(Family::clone(&family), residuals);
        let power = whole.power.clone();
        let found = search.run(whole, team)?;
        let Peak { statistic, pvalue, .. } = found.peaks[0];
        let findings = Peaks {
            clearest: found.peaks[0].row(&family.window),
            peaks: found.peaks.iter().flat_map(|peak| peak.row(&family.window)).collect(),
            spectrum: if context.is_lone {
                found.spectrum(&family, &power, &search.searched, deviation * series.scale)
            } else {
                vec![]
            },
        };
        let details = Details { tuning: Default::default(), diagnostics: Default::default() };
        Observation { statistic, tail: Tail::Upper, findings, null: Box::new(Decided { pvalue }), details }.alone()
    }
}
