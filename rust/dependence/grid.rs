//! The cells of a grid, on a torus so large that products with the kernel and the correlation are convolutions.

use super::sites::Space;
use super::sites::stations::SiteKernel;
use super::sites::working_correlation::Correlation;
use crate::numeric::error::Result;
use crate::numeric::memory::Floats;
use crate::numeric::real_fft::{Quad, RealFft, fast_length, scale_quads, weighted_power};
use crate::numeric::shape::Shape;
use crate::numeric::simd::Lanes;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::numeric::window::{copy_window, padded_to};

/// The torus has a margin of this many practical ranges, so that little correlation wraps round it.
/// Study: `validation/regression.py rasters`.
const MARGIN_IN_RANGES: f64 = 1.5;

pub struct Lattice {
    shape: Shape,
    fft: RealFft,
    /// The roots of the weights that turn squared coefficients into `v'Av`.
    kernel_roots: Vec<Lanes>,
    /// The weights that turn them into `v'Cv`, and the deviations of a draw's coefficients.
    spectrum: Vec<Lanes>,
    amplitudes: Vec<Lanes>,
}

/// The grid with margins as wide as the kernel and the correlation reach.
fn torus_for(shape: Shape, spacing: [f64; 3], kernel: SiteKernel, practical_range: f64) -> Shape {
    Shape(std::array::from_fn(|axis| {
        let side = shape.0[axis];
        let kernel_reach = (kernel.bandwidth / spacing[axis]).min(1e6).ceil() as usize;
        let correlation_reach = side.min((MARGIN_IN_RANGES * practical_range / spacing[axis]) as usize);
        let margin = kernel_reach.max(correlation_reach);
        if side > 1 { fast_length((side + margin).max(2 * kernel_reach)) } else { 1 }
    }))
}

impl Lattice {
    /// `spacing` is the distance between neighbours along each axis. Without a `model` the errors are independent.
    pub fn new(shape: Shape, spacing: [f64; 3], kernel: SiteKernel, model: Option<Correlation>) -> Self {
        let torus = torus_for(shape, spacing, kernel, model.map_or(0.0, Correlation::practical_range));
        let fft = RealFft::new(torus);
        let distance_to = |index: [usize; 3]| {
            let along = |axis: usize| index[axis].min(torus.0[axis] - index[axis]) as f64 * spacing[axis];
            (0..3).map(|axis| along(axis).powi(2)).sum::<f64>().sqrt()
        };
        let transform = |function: &dyn Fn(f64) -> f64| {
            let mut values: Vec<f64> = torus.indices().map(distance_to).map(function).collect();
            values[0] = 1.0;
            fft.unpack(fft.forward(&values, &mut fft.scratch()), |re, _| re.max(0.0) / torus.cells() as f64)
        };
        let of_kernel = transform(&|distance| kernel.at(distance));
        let of_model = match model {
            Some(model) => transform(&|distance| model.at(distance)),
            None => vec![1.0 / torus.cells() as f64; of_kernel.len()],
        };
        let kernel_roots = fft.pack(|j| (torus.multiplicity(j[2]) * of_kernel[torus.half().flat(j)]).sqrt());
        let spectrum = fft.pack(|j| torus.multiplicity(j[2]) * of_model[torus.half().flat(j)]);
        let amplitudes = fft.pack(|j| {
            // A self-paired coefficient is real. Any other has half its variance in each part.
            let share = if torus.mirror(j) == j { 1.0 } else { 0.5 };
            (of_model[torus.half().flat(j)] * share).sqrt()
        });
        Self { shape, fft, kernel_roots, spectrum, amplitudes }
    }

    fn coefficients(&self, vector: &[f64]) -> Vec<Quad> {
        self.fft.forward(&padded_to(vector, self.shape, self.fft.shape()), &mut self.fft.scratch()).to_vec()
    }
}

impl Space for Lattice {
    fn sites(&self) -> usize {
        self.shape.cells()
    }

    fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut whole = vec![0.0; self.fft.shape().cells()];
        let mut field = vec![0.0; self.sites()];
        let fill = |first: usize, quads: &mut [Quad]| {
            fill_normals(stream, bytemuck::cast_slice_mut(quads));
            scale_quads(quads, &self.amplitudes[first..]);
        };
        self.fft.inverse(&mut self.fft.scratch(), fill, &mut whole);
        copy_window(&whole, self.fft.shape(), [0; 3], self.shape, &mut field);
        field
    }

    fn variance(&self, vector: &[f64]) -> f64 {
        weighted_power(&self.coefficients(vector), &self.spectrum)
    }

    fn products(&self, vectors: &[Vec<f64>], team: Team) -> Result<Vec<f64>> {
        let scaled = team.map(vectors.len(), |number| {
            let mut quads = self.coefficients(&vectors[number]);
            scale_quads(&mut quads, &self.kernel_roots);
            quads
        })?;
        let count = vectors.len();
        let mut products = vec![0.0; count * count];
        for (a, b) in (0..count).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            products[a * count + b] = dot(bytemuck::cast_slice(&scaled[a]), bytemuck::cast_slice(&scaled[b]));
            products[b * count + a] = products[a * count + b];
        }
        Ok(products)
    }

    fn batch(&self) -> usize {
        1
    }
}

/// The memory of the errors of a regression on a grid. The torus is that of `torus_for`, before its rounding.
pub fn floats_needed(sides: &[usize], spacing: &[f64], bandwidth: f64, model: Correlation, threads: usize) -> Floats {
    let torus_side = |(&side, step): (&usize, &f64)| {
        let side = side as f64;
        let kernel_reach = bandwidth / step;
        let correlation_reach = side.min(MARGIN_IN_RANGES * model.practical_range() / step);
        (side + kernel_reach.max(correlation_reach)).max(2.0 * kernel_reach)
    };
    let mut torus: Vec<f64> = sides.iter().zip(spacing).map(torus_side).collect();
    // Rows are padded to whole vectors.
    *torus.last_mut().expect("a grid has an axis") += 8.0;
    let copies = 15.0 + 3.0 * threads as f64;
    // The cast saturates.
    Floats((copies * torus.iter().product::<f64>()) as usize)
}
