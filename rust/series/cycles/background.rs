//! The background of a spectrum: a mixture of shapes that have no peak, and of any peaks that were found already.

use super::shapes::{Expectation, FLOOR, Shape};
use super::whittle::{self, Problem, Shares};
use super::window::{Scratch, Window};
use crate::numeric::error::Result;
use crate::numeric::stream::{BULK, Stream, fill_normals};
use crate::numeric::team::Team;
use num_complex::Complex32;
use std::ops::Range;
use std::sync::Arc;

/// For the fit, ordinates are averaged in groups of this share of their distance from 0 or from a peak.
const GROUP_SHARE: f64 = 0.1;
/// There are at least so many groups, where there are ordinates enough.
const FEWEST_GROUPS: usize = 32;

#[derive(Clone)]
struct Part {
    shape: Shape,
    /// Its expected periodogram, over the `highest` value of that.
    expected: Arc<[f32]>,
    highest: f64,
}

/// All the mixtures that may be fitted at some dates.
#[derive(Clone)]
pub struct Family {
    pub window: Arc<Window>,
    expectation: Arc<Expectation>,
    /// Those of peaks come last.
    parts: Vec<Part>,
    n_without_peak: usize,
    /// Whether only two neighbours among those may be mixed.
    is_autoregression: bool,
    centers: Vec<f64>,
    groups: Vec<Range<usize>>,
    counts: Vec<f64>,
    /// The means of each part in the groups.
    grouped: Vec<Vec<f64>>,
}

vectorized! {
    fn add_part<V>(total: &mut [f32], share: f32, part: &[f32]) {
        total.iter_mut().zip(part).for_each(|(total, height)| *total += share * height);
    }
}

vectorized! {
    pub fn fill_power<V>(coefficients: &[Complex32], power: &mut [f32]) {
        power.iter_mut().zip(coefficients).for_each(|(power, coefficient)| *power = coefficient.norm_sqr());
    }
}

impl Family {
    pub fn new(window: Window, is_autoregression: bool, team: Team) -> Result<Self> {
        let shapes = if is_autoregression { Shape::autoregressions(&window) } else { Shape::backgrounds(&window) };
        let empty = Self {
            expectation: Arc::new(Expectation::new(&window)),
            window: Arc::new(window),
            parts: Vec::new(),
            n_without_peak: shapes.len(),
            is_autoregression,
            centers: vec![0.0],
            groups: Vec::new(),
            counts: Vec::new(),
            grouped: Vec::new(),
        };
        empty.with(&shapes, team)
    }

    /// Its shapes bring the peak's side lobes and aliases with them. A sharp one is also taken out as a sine.
    pub fn with_peak_at(&self, center: f64, is_sharp: bool, team: Team) -> Result<Self> {
        let mut family = self.clone();
        if is_sharp {
            family.window = Arc::new(self.window.with_sine(center));
        }
        family.centers.push(center);
        family.with(&Shape::peaks_at(center), team)
    }

    /// The strongest ordinate whose side lobe or alias holds half of this one's power. That may be itself.
    pub fn source_of(&self, ordinate: usize, power: &[f32]) -> usize {
        let leakage = &self.expectation.leakage;
        let explains = |&source: &usize| {
            let mirrored = (source + ordinate).min(self.window.len - source - ordinate);
            power[source] * leakage[source.abs_diff(ordinate)].max(leakage[mirrored]) >= 0.5 * power[ordinate]
        };
        let sources = self.window.ordinates.clone().filter(explains);
        sources.max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap_or(ordinate)
    }

    fn with(mut self, shapes: &[Shape], team: Team) -> Result<Self> {
        let part = |number: usize| {
            let (expected, highest) = self.expectation.of(&self.window, shapes[number]);
            Part { shape: shapes[number], expected: expected.into(), highest }
        };
        let parts = team.map(shapes.len(), part)?;
        self.parts.extend(parts);
        let Range { mut start, end } = self.window.ordinates;
        self.groups.clear();
        while start < end {
            let distance = self.centers.iter().map(|center| (start as f64 - center).abs()).fold(f64::MAX, f64::min);
            let size = ((GROUP_SHARE * distance) as usize).min(end / FEWEST_GROUPS).max(2);
            self.groups.push(start..end.min(start + size));
            start += size;
        }
        // A record has half as many independent frequencies as ordinates.
        self.counts = self.groups.iter().map(|group| 0.5 * group.len() as f64).collect();
        self.grouped = self.parts.iter().map(|part| self.means_of(&part.expected)).collect();
        Ok(self)
    }

    fn means_of(&self, values: &[f32]) -> Vec<f64> {
        let mean = |group: &Range<usize>| {
            let (eights, rest) = values[group.clone()].as_chunks::<8>();
            let lanes = eights.iter().fold([0.0; 8], |totals, next| std::array::from_fn(|i| totals[i] + next[i]));
            f64::from(lanes.iter().chain(rest).sum::<f32>()) / group.len() as f64
        };
        self.groups.iter().map(mean).collect()
    }

    /// Whittle's fit to a periodogram. It is quicker from shares that are `near` the answer.
    pub fn fit(&self, power: &[f32], near: Option<&Shares>) -> Shares {
        let mut power = self.means_of(power);
        let floor = FLOOR * power.iter().copied().fold(0.0, f64::max);
        power.iter_mut().for_each(|power| *power += floor);
        let problem = Problem { shapes: &self.grouped, counts: &self.counts, power: &power };
        let among = |some: Range<usize>, mut shares: Shares| {
            let allowed: Vec<usize> = some.chain(self.n_without_peak..self.parts.len()).collect();
            (whittle::fit(&problem, &allowed, &mut shares), shares)
        };
        let mut best = near.cloned().unwrap_or_else(|| problem.best_alone(0..self.n_without_peak));
        if !self.is_autoregression {
            return among(0..self.n_without_peak, best).1;
        }
        // From pair to pair, for as long as the fit leaves the shape that it came from.
        let mut loss = f64::INFINITY;
        loop {
            let own = self.without_peaks(&best).iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |each| each.0);
            let of_peaks = best.iter().copied().filter(|each| each.0 >= self.n_without_peak);
            let start: Shares = problem.best_alone(own..own + 1).into_iter().chain(of_peaks).collect();
            let pairs = [own, own + 1].into_iter().filter(|last| (1..self.n_without_peak).contains(last));
            let fits = pairs.map(|last| among(last - 1..last + 1, start.clone()));
            let (tried, shares) = fits.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are two shapes");
            if tried >= loss {
                return best;
            }
            (loss, best) = (tried, shares);
            if best.iter().any(|each| each.0 == own) {
                return best;
            }
        }
    }

    /// The expected periodogram of a mixture.
    pub fn fill_expected(&self, shares: &[(usize, f64)], expected: &mut [f32]) {
        expected.fill(f32::MIN_POSITIVE);
        shares.iter().for_each(|&(part, share)| add_part(expected, share as f32, &self.parts[part].expected));
    }

    fn without_peaks(&self, shares: &Shares) -> Shares {
        shares.iter().copied().filter(|each| each.0 < self.n_without_peak).collect()
    }

    pub fn noise(&self, shares: &Shares) -> Noise {
        let sine_squares = &self.expectation.sine_squares;
        let (mut spectrum, mut independent) = (vec![0.0; sine_squares.len()], 0.0);
        for &(part, share) in shares {
            let Part { shape, highest, .. } = self.parts[part];
            shape.add_to(&mut spectrum, share / highest, sine_squares);
            independent += if matches!(shape, Shape::Independent) { share / highest } else { 0.0 };
        }
        Noise {
            window: self.window.clone(),
            amplitudes: spectrum.iter().map(|height| (0.5 * height).sqrt() as f32).collect(),
            independent: f64::sqrt(independent),
        }
    }
}

/// Gaussian series with one spectrum.
pub struct Noise {
    window: Arc<Window>,
    amplitudes: Vec<f32>,
    /// The deviation of what each row has for itself.
    independent: f64,
}

vectorized! {
    fn draw_coefficients<V>(stream: &mut Stream, amplitudes: &[f32], coefficients: &mut [Complex32]) {
        for (coefficients, amplitudes) in coefficients.chunks_mut(BULK).zip(amplitudes.chunks(BULK)) {
            let [re, im] = stream.normal_pairs::<V>();
            for (((coefficient, amplitude), re), im) in coefficients.iter_mut().zip(amplitudes).zip(re).zip(im) {
                *coefficient = Complex32::new(re * amplitude, im * amplitude);
            }
        }
    }
}

impl Noise {
    /// The transform of a replicate, which is treated just as the data were. `values` has an entry for each step.
    pub fn draw<'a>(&self, stream: &mut Stream, values: &mut [f64], scratch: &'a mut Scratch) -> &'a [Complex32] {
        draw_coefficients(stream, &self.amplitudes, &mut scratch.coefficients);
        match self.independent > 0.0 {
            true => fill_normals(stream, values),
            false => values.fill(0.0),
        }
        values.iter_mut().for_each(|value| *value *= self.independent);
        self.window.add_inverse(scratch, values);
        self.window.design.remove_from(values);
        self.window.transform(values, scratch)
    }
}
