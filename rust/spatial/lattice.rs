//! The cells of a grid, on a torus so large that products with the kernel and the correlation are convolutions.

use super::Space;
use super::stations::SiteKernel;
use super::working_correlation::Correlation;
use crate::numeric::error::Result;
use crate::numeric::real_fft::{Quad, RealFft, fast_length, scale_quads, weighted_power};
use crate::numeric::shape::Shape;
use crate::numeric::simd::Lanes;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::numeric::window::{copy_window, padded_to};

pub struct Lattice {
    shape: Shape,
    fft: RealFft,
    /// The roots of the weights that turn squared coefficients into `v'Av`.
    kernel_roots: Vec<Lanes>,
    /// The weights that turn them into `v'Cv`, and the deviations of a draw's coefficients.
    spectrum: Vec<Lanes>,
    amplitudes: Vec<Lanes>,
}

impl Lattice {
    /// `spacing` is the distance between neighbours along each axis.
    pub fn new(shape: Shape, spacing: [f64; 3], kernel: SiteKernel, model: Correlation) -> Self {
        let torus = Shape(std::array::from_fn(|axis| {
            let (side, reach) = (shape.0[axis], (kernel.bandwidth / spacing[axis]).min(1e6).ceil() as usize);
            let margin = reach.max(side.min((1.5 * model.practical_range() / spacing[axis]) as usize));
            if side > 1 { fast_length((side + margin).max(2 * reach)) } else { 1 }
        }));
        let (fft, cells) = (RealFft::new(torus), torus.cells() as f64);
        let transform = |function: &dyn Fn(f64) -> f64| {
            let square = |index: [usize; 3]| {
                (0..3).map(|a| (index[a].min(torus.0[a] - index[a]) as f64 * spacing[a]).powi(2)).sum::<f64>()
            };
            let mut values: Vec<f64> = torus.indices().map(|index| function(square(index).sqrt())).collect();
            values[0] = 1.0;
            fft.unpack(fft.forward(&values, &mut fft.scratch()), |re, _| re.max(0.0) / cells)
        };
        let (of_kernel, of_model) =
            (transform(&|distance| kernel.at(distance)), transform(&|distance| model.at(distance)));
        let kernel_roots = fft.pack(|j| (torus.multiplicity(j[2]) * of_kernel[torus.half().flat(j)]).sqrt());
        let spectrum = fft.pack(|j| torus.multiplicity(j[2]) * of_model[torus.half().flat(j)]);
        let amplitudes =
            fft.pack(|j| (of_model[torus.half().flat(j)] * if torus.mirror(j) == j { 1.0 } else { 0.5 }).sqrt());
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
        let (mut whole, mut field) = (vec![0.0; self.fft.shape().cells()], vec![0.0; self.sites()]);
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
