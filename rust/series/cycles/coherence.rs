//! The test of each series' coherence with an index, in any band. The series is held fixed, and the index is drawn.
//!
//! Any two sines of one period are coherent. So the index's sharp cycles are taken out of both, and its draws have its
//! broad peaks.

use super::background::{Family, Noise, fill_power};
use super::bands::{ALPHA, Bands, Reference, Sums};
use super::peaks::{MOST_PEAKS, Rest, Search};
use super::window::Window;
use super::{ByGaps, FEWEST_VALUES};
use crate::engine::Streams;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::team::Team;
use crate::resample::{Draw, Resampler};
use crate::series::{Context, Decided, Details, Observation, Observations, SeriesTest, Tail};
use num_complex::{Complex32, Complex64};
use serde::Deserialize;
use std::f64::consts::TAU;
use std::ops::Range;

/// The index's own peaks are found with so many replicates, from streams of their own.
const REPLICATES_FOR_PEAKS: usize = 199;
const STEPS_TO_LEAD: usize = 3;
/// A lead is the least one, unless another within so many periods of it gains this much deviance.
const MOST_TURNS: f64 = 4.0;
const CLEAR_DEVIANCE: f64 = 10.0;

/// The context's columns are the times of the steps, and the index.
#[derive(Deserialize)]
pub struct Settings {
    pub cycles: Vec<Cycle>,
    pub periods: Option<[f64; 2]>,
    #[serde(skip)]
    index: ByGaps<Index>,
}

findings! {
    pub struct Coherence {
        /// Its period, its shortest and its longest; its coherence; the series' lead, with the standard error and the
        /// degrees of freedom of that; and its p-value.
        clearest: [f64; 8],
        /// The same for each band that is shown of a lone series.
        bands: Vec<f64>,
    }
}

/// On the dates that it shares with a series.
struct Index {
    family: Family,
    widths: Vec<Bands>,
    /// How many independent frequencies a band of each width holds.
    sizes: Vec<f64>,
    coefficients: Vec<Complex32>,
    /// One over its expected periodogram.
    precisions: Vec<f32>,
    noise: Noise,
}

/// For white noise at these dates, under the taper.
fn independent_frequencies(window: &Window, widths: &[Bands]) -> Vec<f64> {
    let overlaps = window.of_steps(window.taper.iter().map(|height| height * height));
    let size = |&Bands { width, .. }: &Bands| {
        let shared: f64 = (1..width).map(|apart| (width - apart) as f64 * overlaps[apart].norm_sqr()).sum();
        (width * width) as f64 / (width as f64 + 2.0 * shared / overlaps[0].norm_sqr())
    };
    widths.iter().map(size).collect()
}

impl Index {
    fn new(settings: &Settings, layout: &Layout, context: &Context, team: Team) -> Result<Self> {
        let window = Window::new(layout, context.columns[0], context.dates_of(0).is_empty(), &settings.cycles)?;
        let widths = Bands::within(&window.searched(settings.periods)?);
        if widths.is_empty() {
            return unsuitable("the periods hold no band of three frequencies in so short a record; widen them");
        }
        let index = Field::with_values(layout, context.columns[1].to_vec());
        let (residuals, _) = window.residuals(&index.values, "one of the series")?;
        let search = Search {
            searched: window.ordinates.clone(),
            draws: (Streams { series: 1, ..context.streams }, REPLICATES_FOR_PEAKS),
            most_peaks: MOST_PEAKS,
            may_stop: true,
        };
        let sizes = independent_frequencies(&window, &widths);
        let found = search.run(Rest::new(Family::new(window, false, team)?, residuals), team)?;
        // A cycle that is too faint to be significant still misleads, so the last candidate goes too.
        let Some(rest) = found.rest.without(found.peaks.last().expect("there is a candidate"), team)? else {
            return unsuitable(
                "one of the series is an exact sine, which is coherent with any cycle of its period; regress on it",
            );
        };
        let Rest { family, residuals, power, shares } = rest;
        let mut precisions = vec![0.0; power.len()];
        let coefficients = family.window.transform(&residuals, &mut family.window.scratch()).to_vec();
        family.fill_expected(&shares, &mut precisions);
        precisions.iter_mut().for_each(|expected| *expected = expected.recip());
        precisions[..family.window.ordinates.start].fill(0.0);
        Ok(Self { noise: family.noise(&shares), family, widths, sizes, coefficients, precisions })
    }
}

/// A whitened series beside the index.
struct Pair<'a> {
    index: &'a Index,
    /// The series' coefficients, times the factors that whiten both.
    own: Vec<Complex32>,
    own_power: Sums<1>,
}

impl<'a> Pair<'a> {
    fn new(index: &'a Index, residuals: &[f64]) -> Self {
        let Family { window, .. } = &index.family;
        let mut own = window.transform(residuals, &mut window.scratch()).to_vec();
        let (mut power, mut expected) = (vec![0.0; own.len()], vec![0.0; own.len()]);
        fill_power(&own, &mut power);
        index.family.fill_expected(&index.family.fit(&power, None), &mut expected);
        expected[..window.ordinates.start].fill(f32::INFINITY);
        for ((coefficient, expected), precision) in own.iter_mut().zip(&expected).zip(&index.precisions) {
            *coefficient *= precision.sqrt() / expected.sqrt();
        }
        let mut own_power = Sums::new();
        own_power.fill(power.iter().zip(&expected).map(|(power, expected)| [power / expected]));
        Self { index, own, own_power }
    }

    /// With the whitened cross-periodogram, and the whitened periodogram of the index or its replicate.
    fn fill_sums(&self, coefficients: &[Complex32], sums: &mut Sums<3>) {
        sums.fill(self.own.iter().zip(coefficients).zip(&self.index.precisions).map(|((own, other), precision)| {
            let product = own * other.conj();
            [product.re, product.im, other.norm_sqr() * precision]
        }));
    }

    fn coherence(&self, sums: &Sums<3>, band: &Range<usize>) -> f64 {
        let [re, im, power] = sums.over(band);
        (re * re + im * im) / (power * self.own_power.over(band)[0] + f64::MIN_POSITIVE)
    }

    fn fill_scores(&self, sums: &Sums<3>, scores: &mut [f64]) {
        for (best, bands) in scores.iter_mut().zip(&self.index.widths) {
            *best = score(bands.each().map(|band| self.coherence(sums, &band)).fold(0.0, f64::max));
        }
    }

    /// The band's coherence; and the delay that brings its phases to 0, with the standard error and the degrees of
    /// freedom of that (Hannan, 1970). `size` counts its independent frequencies.
    fn with_lead(&self, sums: &Sums<3>, band: &Range<usize>, size: f64) -> [f64; 4] {
        let window = &self.index.family.window;
        let rate = |ordinate: f64| TAU / window.period(ordinate);
        let delayed_by = |lead: f64| -> Complex64 {
            let step = Complex64::cis(rate(1.0) * lead);
            // Horner's rule turns each ordinate by its own phase.
            let products = band.clone().map(|ordinate| self.own[ordinate] * self.index.coefficients[ordinate].conj());
            let total = products
                .fold(Complex64::ZERO, |total, each| total * step + Complex64::new(each.re.into(), each.im.into()));
            total * Complex64::cis(-rate((band.end - 1) as f64) * lead)
        };
        let (central_rate, powers) = (rate(middle(band)), sums.over(band)[2] * self.own_power.over(band)[0]);
        let aligned_near = |start: f64| {
            let lead = (0..STEPS_TO_LEAD).fold(start, |lead, _| lead + delayed_by(lead).arg() / central_rate);
            (lead, (delayed_by(lead).norm_sqr() / powers).min(1.0))
        };
        // Delays that are whole periods apart differ only in how the phase turns across the band.
        let turns = (middle(band) / band.len() as f64).min(MOST_TURNS).ceil() as i32;
        let candidates = (-turns..=turns).map(|turn| aligned_near(f64::from(turn) * TAU / central_rate));
        let best = candidates.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a candidate");
        let (least, plain) = (aligned_near(0.0), self.coherence(sums, band).min(1.0));
        let is_clearly_above = |other: f64| 2.0 * (size - 1.0) * (score(best.1) - score(other)) > CLEAR_DEVIANCE;
        let (lead, aligned) = if is_clearly_above(least.1.max(plain)) { best } else { least };
        let freedom = (2.0 * size - 2.0).max(1.0);
        [
            if is_clearly_above(plain) { aligned.max(plain) } else { plain },
            lead,
            ((1.0 - aligned) / (freedom * aligned)).sqrt() / central_rate,
            freedom,
        ]
    }
}

fn score(coherence: f64) -> f64 {
    -(1.0 - coherence).max(1e-12).ln()
}

fn middle(band: &Range<usize>) -> f64 {
    0.5 * (band.start + band.end - 1) as f64
}

impl Resampler for Pair<'_> {
    fn width(&self) -> usize {
        self.index.widths.len()
    }

    fn cost(&self) -> usize {
        4 * self.index.family.window.len
    }

    fn worker<'a>(&'a self, _: Team<'a>) -> Draw<'a> {
        let window = &self.index.family.window;
        let (mut scratch, mut values, mut sums) = (window.scratch(), vec![0.0; window.taper.len()], Sums::new());
        Box::new(move |stream, scores| {
            self.fill_sums(self.index.noise.draw(stream, &mut values, &mut scratch), &mut sums);
            self.fill_scores(&sums, scores);
        })
    }
}

#[derive(Clone)]
struct Tested {
    /// The number of its width.
    width: usize,
    band: Range<usize>,
    coherence: f64,
    statistic: f64,
    pvalue: f64,
}

/// The bands of the clearest one's width; narrower ones at the long periods, where those would pass an octave; and any
/// significant band that no significant one of these overlaps. They go from the shortest period.
fn shown(all: Vec<Tested>, widths: &[Bands], clearest: usize) -> Vec<Tested> {
    let first_middle = |width: usize| widths[width].each().next().map_or(0.0, |band| middle(&band));
    let is_usual = |each: &Tested| {
        each.width == clearest || (each.width < clearest && middle(&each.band) < first_middle(each.width + 1))
    };
    let mut is_covered = vec![false; all.iter().map(|each| each.band.end).max().unwrap_or(0)];
    let (mut shown, mut others): (Vec<_>, Vec<_>) = all.into_iter().partition(is_usual);
    shown.iter().filter(|each| each.pvalue <= ALPHA).for_each(|each| is_covered[each.band.clone()].fill(true));
    others.retain(|each| each.pvalue <= ALPHA);
    others.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
    for each in others {
        if !is_covered[each.band.clone()].contains(&true) {
            is_covered[each.band.clone()].fill(true);
            shown.push(each);
        }
    }
    shown.sort_by(|a, b| middle(&b.band).total_cmp(&middle(&a.band)).then(b.statistic.total_cmp(&a.statistic)));
    shown.dedup_by(|a, b| middle(&a.band) == middle(&b.band));
    shown
}

impl SeriesTest for Settings {
    type Findings = Coherence;
    const FEWEST_VALUES: usize = FEWEST_VALUES;

    fn observe(&self, [series]: [Field; 1], context: &Context, team: Team) -> Result<Observations<Coherence>> {
        let is_shared = |step: usize| f64::from(series.layout.has(step) && !context.columns[1][step].is_nan());
        let layout = Layout::with_mask(series.shape(), (0..series.values.len()).map(is_shared).collect());
        if layout.observed < FEWEST_VALUES {
            return unsuitable(format!("the two share {} dates, and the test needs {FEWEST_VALUES}", layout.observed));
        }
        let index = self.index.get(layout.weights(), || Index::new(self, &layout, context, team))?;
        let Family { window, .. } = &index.family;
        let pair = Pair::new(&index, &window.residuals(&series.values, "one of the series")?.0);
        let (mut sums, mut scores) = (Sums::new(), vec![0.0; index.widths.len()]);
        pair.fill_sums(&index.coefficients, &mut sums);
        pair.fill_scores(&sums, &mut scores);
        let reference = Reference::draw(&pair, &scores, (context.streams, context.replicates), !context.is_lone, team)?;

        let tested = |width: usize, band: Range<usize>| {
            let coherence = pair.coherence(&sums, &band);
            let statistic = reference.standardized(width, score(coherence));
            Tested { width, band, coherence, statistic, pvalue: reference.pvalue(statistic) }
        };
        let of_width = |width: usize| index.widths[width].each().map(move |band| tested(width, band));
        let row = |Tested { width, band, pvalue, .. }: &Tested| {
            let ordinates = [middle(band), band.end as f64 - 0.5, band.start as f64 - 0.5];
            let [period, shortest, longest] = ordinates.map(|ordinate| window.period(ordinate));
            let [coherence, lead, error, freedom] = pair.with_lead(&sums, band, index.sizes[*width]);
            [period, shortest, longest, coherence, lead, error, freedom, *pvalue]
        };
        let (width, statistic) = reference.clearest(&scores);
        let clearest = of_width(width).max_by(|a, b| a.coherence.total_cmp(&b.coherence)).expect("there is a band");
        let all = (0..index.widths.len()).filter(|_| context.is_lone).flat_map(of_width).collect();
        let findings = Coherence {
            clearest: row(&clearest),
            bands: shown(all, &index.widths, width).iter().flat_map(row).collect(),
        };
        let details = Details { tuning: Default::default(), diagnostics: Default::default() };
        let null = Box::new(Decided { pvalue: clearest.pvalue });
        Observation { statistic, tail: Tail::Upper, findings, null, details }.alone()
    }
}
