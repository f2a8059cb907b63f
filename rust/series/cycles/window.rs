//! The dates of a series on a periodic grid, and the tapered Fourier transform of its residuals there.
//!
//! Irregular dates are rounded to a fine grid. Replicates take the same way as the data, so that costs only a little power.

use super::FEWEST_VALUES;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Layout;
use crate::numeric::real_fft::fast_length;
use crate::numeric::sums::dot;
use crate::series::design::Design;
use num_complex::{Complex32, Complex64};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

/// The share of the record that a cosine taper covers at each end.
const TAPERED: f64 = 0.1;
/// Irregular dates have so many slots in their usual step, which loses 5% of the power at the shortest period.
const SLOTS_PER_STEP: f64 = 4.0;
/// That step is their median one, but at least this share of the mean, which bounds the grid.
const LEAST_STEP: f64 = 0.125;
/// The longest period fits into the record so many times.
const FEWEST_CYCLES: f64 = 2.0;
/// What is left of a standardised series is rounding if its mean square is below this.
pub const ONLY_ROUNDING: f64 = 1e-20;

/// Slots on a circle that is at least twice as long as the record. An ordinate's number is its cycles round that.
#[derive(Clone)]
pub struct Grid {
    pub len: usize,
    /// The record's length, in slots.
    pub span: f64,
    /// In the unit of the times.
    slot_length: f64,
    slots_per_step: f64,
    pub is_even: bool,
    /// Those that the dates resolve.
    pub ordinates: Range<usize>,
}

/// Its vectors have an entry for each step of the series.
#[derive(Clone)]
pub struct Window {
    grid: Grid,
    /// A line, any seasons, and any sharp cycles that were found.
    pub design: Design,
    /// From the first observed one, in slots.
    pub dates: Vec<f64>,
    slots: Vec<u32>,
    /// It is 0 in the gaps.
    pub taper: Vec<f64>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    exact_forward: Arc<dyn RealToComplex<f64>>,
    exact_inverse: Arc<dyn ComplexToReal<f64>>,
}

impl std::ops::Deref for Window {
    type Target = Grid;

    fn deref(&self) -> &Grid {
        &self.grid
    }
}

/// For transforms in single precision.
pub struct Scratch {
    grid: Vec<f32>,
    /// The input of a draw, and the output of a transform.
    pub coefficients: Vec<Complex32>,
    spare: Vec<Complex32>,
}

fn usual_step(observed: &[f64]) -> f64 {
    let mut steps: Vec<f64> = observed.array_windows().map(|[a, b]| b - a).filter(|&step| step > 0.0).collect();
    let mean = steps.iter().sum::<f64>() / steps.len() as f64;
    let middle = steps.len() / 2;
    steps.select_nth_unstable_by(middle, f64::total_cmp).1.max(LEAST_STEP * mean)
}

impl Grid {
    /// The `times` of the steps do not fall, and `observed` are some of them.
    pub fn new(times: &[f64], observed: &[f64], is_even: bool) -> Result<Self> {
        if observed.chunk_by(|a, b| a == b).count() < FEWEST_VALUES {
            return unsuitable(format!("there are too few distinct dates for a spectrum, which needs {FEWEST_VALUES}"));
        }
        let (slot_length, slots_per_step) = match is_even {
            true => ((times[times.len() - 1] - times[0]) / (times.len() - 1) as f64, 1.0),
            false => (usual_step(observed) / SLOTS_PER_STEP, SLOTS_PER_STEP),
        };
        let span = ((observed[observed.len() - 1] - observed[0]) / slot_length).round() + slots_per_step;
        let len = fast_length(2 * span as usize);
        let per_cycle = len as f64 / span;
        let highest = len as f64 / (2.0 * slots_per_step) - 0.5 * per_cycle;
        let ordinates = (FEWEST_CYCLES * per_cycle).round() as usize..highest as usize + 1;
        Ok(Self { len, span, slot_length, slots_per_step, is_even, ordinates })
    }

    /// In the unit of the times. It is its own inverse, and so also gives a period's ordinate.
    pub fn period(&self, ordinate: f64) -> f64 {
        self.len as f64 * self.slot_length / ordinate
    }

    /// The ordinates between the shortest and the longest period, if those are stated.
    pub fn searched(&self, periods: Option<[f64; 2]>) -> Result<Range<usize>> {
        let Range { start, end } = self.ordinates;
        let Some([shortest, longest]) = periods else { return Ok(start..end) };
        let [first, last] = [longest, shortest].map(|period| self.period(period).round().min(end as f64) as usize);
        if last < start || first >= end {
            let [least, most] = [end - 1, start].map(|ordinate| self.period(ordinate as f64));
            let digits = (3.0 - least.log10()).max(0.0) as usize;
            return unsuitable(format!(
                "periods lies outside what these dates resolve, which is from {least:.digits$} to {most:.digits$}"
            ));
        }
        Ok(first.max(start)..end.min(last + 1))
    }
}

impl Window {
    pub fn new(layout: &Layout, times: &[f64], is_even: bool, cycles: &[Cycle]) -> Result<Self> {
        let design = Design::new(layout, cycles).with(vec![times.to_vec()]);
        let observed = design.observed_of(times);
        let grid = Grid::new(times, &observed, is_even)?;
        let first_step = design.mask.iter().position(|&seen| seen > 0.0).unwrap_or(0);
        let date = |step: usize| match (layout.has(step), is_even) {
            (false, _) => 0.0,
            (true, true) => (step - first_step) as f64,
            (true, false) => (times[step] - observed[0]) / grid.slot_length,
        };
        let dates: Vec<f64> = (0..times.len()).map(date).collect();
        let height = |(date, seen): (&f64, &f64)| {
            let share = (date + 0.5 * grid.slots_per_step) / grid.span;
            seen * (0.5 * PI * (share.min(1.0 - share) / TAPERED).min(1.0)).sin().powi(2)
        };
        let (mut single, mut double) = (RealFftPlanner::new(), RealFftPlanner::new());
        Ok(Self {
            slots: dates.iter().map(|date| date.round() as u32).collect(),
            taper: dates.iter().zip(&design.mask).map(height).collect(),
            forward: single.plan_fft_forward(grid.len),
            inverse: single.plan_fft_inverse(grid.len),
            exact_forward: double.plan_fft_forward(grid.len),
            exact_inverse: double.plan_fft_inverse(grid.len),
            grid,
            design,
            dates,
        })
    }

    /// What turns a periodogram into a one-sided density, by cycles per unit of time.
    pub fn density_unit(&self) -> f64 {
        let mean_step = self.span * self.slot_length / dot(&self.design.mask, &self.design.mask);
        2.0 * mean_step / dot(&self.taper, &self.taper)
    }

    /// Of a standardised series, with a mean square of 1. With them comes the factor that they were divided by.
    pub fn residuals(&self, values: &[f64], name: &str) -> Result<(Vec<f64>, f64)> {
        let mut residuals = values.to_vec();
        self.design.remove_from(&mut residuals);
        let square = dot(&residuals, &residuals) / residuals.len() as f64;
        if square < ONLY_ROUNDING {
            return unsuitable(format!(
                "{name} is constant once a line and any season are taken out. To test a season, pass period=None"
            ));
        }
        residuals.iter_mut().for_each(|value| *value /= square.sqrt());
        Ok((residuals, square.sqrt()))
    }

    pub fn scratch(&self) -> Scratch {
        let spare = vec![Complex32::ZERO; self.forward.get_scratch_len().max(self.inverse.get_scratch_len())];
        Scratch { grid: vec![0.0; self.len], coefficients: self.forward.make_output_vec(), spare }
    }

    /// The tapered transform, up to the last ordinate.
    pub fn transform<'a>(&self, residuals: &[f64], scratch: &'a mut Scratch) -> &'a [Complex32] {
        let Scratch { grid, coefficients, spare } = scratch;
        grid.fill(0.0);
        for ((&slot, value), height) in self.slots.iter().zip(residuals).zip(&self.taper) {
            grid[slot as usize] += (value * height) as f32;
        }
        self.forward.process_with_scratch(grid, coefficients, spare).expect("the plan sized the buffers");
        &coefficients[..self.ordinates.end]
    }

    /// Adds the series that has the scratch's coefficients, the first and last of which are 0.
    pub fn add_inverse(&self, scratch: &mut Scratch, values: &mut [f64]) {
        let Scratch { grid, coefficients, spare } = scratch;
        self.inverse.process_with_scratch(coefficients, grid, spare).expect("the plan sized the buffers");
        values.iter_mut().zip(&self.slots).for_each(|(value, &slot)| *value += f64::from(grid[slot as usize]));
    }

    /// In double precision, as are the next three.
    pub fn of_grid(&self, mut grid: Vec<f64>) -> Vec<Complex64> {
        let mut coefficients = self.exact_forward.make_output_vec();
        self.exact_forward.process(&mut grid, &mut coefficients).expect("the plan sized the buffers");
        coefficients
    }

    pub fn to_grid(&self, mut coefficients: Vec<Complex64>) -> Vec<f64> {
        let mut grid = vec![0.0; self.len];
        self.exact_inverse.process(&mut coefficients, &mut grid).expect("the ends are real");
        grid
    }

    /// The transform of a value at each step, with no taper.
    pub fn of_steps(&self, values: impl Iterator<Item = f64>) -> Vec<Complex64> {
        let mut grid = vec![0.0; self.len];
        self.slots.iter().zip(values).for_each(|(&slot, value)| grid[slot as usize] += value);
        self.of_grid(grid)
    }

    pub fn to_steps(&self, coefficients: Vec<Complex64>) -> Vec<f64> {
        let grid = self.to_grid(coefficients);
        self.slots.iter().map(|&slot| grid[slot as usize]).collect()
    }

    fn waves(&self, ordinate: f64) -> (Vec<f64>, Vec<f64>) {
        let rate = TAU * ordinate / self.len as f64;
        self.dates.iter().map(|date| (rate * date).sin_cos()).unzip()
    }

    /// With a sine of this frequency among what is fitted.
    pub fn with_sine(&self, ordinate: f64) -> Self {
        let mut window = self.clone();
        window.design = window.design.with(<[_; 2]>::from(self.waves(ordinate)).into());
        window
    }

    /// The sum of squares that a sine explains of the residuals, at the true dates.
    fn explained(&self, residuals: &[f64], ordinate: f64) -> f64 {
        let (mut sines, mut cosines) = self.waves(ordinate);
        self.design.remove_from(&mut sines);
        self.design.remove_from(&mut cosines);
        let (ss, sc, cc) = (dot(&sines, &sines), dot(&sines, &cosines), dot(&cosines, &cosines));
        let (s, c) = (dot(&sines, residuals), dot(&cosines, residuals));
        (cc * s * s - 2.0 * sc * s * c + ss * c * c) / (ss * cc - sc * sc).max(ONLY_ROUNDING)
    }

    /// The frequency of the sine that fits best within one ordinate.
    pub fn best_sine(&self, residuals: &[f64], ordinate: usize) -> f64 {
        let (mut best, mut most) = (ordinate as f64, self.explained(residuals, ordinate as f64));
        // Each turn moves to the top of a parabola through three points.
        for step in [0.5, 0.1, 0.003] {
            let [below, above] = [-step, step].map(|shift| self.explained(residuals, best + shift));
            let bend = (2.0 * most - below - above).max(f64::MIN_POSITIVE);
            best += step * (0.5 * (above - below) / bend).clamp(-1.5, 1.5);
            most = self.explained(residuals, best);
        }
        best
    }
}
