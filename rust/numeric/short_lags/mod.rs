//! A grid's products at short lags, from its half-spectrum, without the inverse transform.
//!
//! The products round the torus are weighted sums of the periodogram. Those that wrap round an edge are taken off
//! again, and need only the few cells on either side of it. Series and rasters are summed in single precision, which
//! is that of the random draws.

mod raster;
mod series;
mod volume;

use super::lane_fft::{Quad, root};
use super::panel::Row;
use super::real_fft::RealFft;
use super::shape::{Lag, Shape};
use super::simd::{Arithmetic, LANES, SingleLanes, Vector};

/// A half-spectrum, which is asked for one run of quads after another.
pub trait Coefficients {
    /// As for `RealFft::inverse`.
    fn fill(&mut self, first: usize, quads: &mut [Quad]);

    /// The same `count` quads, two to a row: their real parts, and then their imaginary ones. The mean may be
    /// left out.
    fn fill_rows(&mut self, first: usize, count: usize, rows: &mut [Row]) {
        fill_rows_from_quads(self, first, count, rows);
    }
}

pub fn fill_rows_from_quads(source: &mut (impl Coefficients + ?Sized), first: usize, count: usize, rows: &mut [Row]) {
    const QUADS: usize = 64;
    let mut quads = [Quad::default(); QUADS];
    for (done, rows) in (0..).step_by(QUADS).zip(rows.chunks_mut(QUADS / 2)) {
        let filled = QUADS.min(count - done);
        source.fill(first + done, &mut quads[..filled]);
        quads[filled..2 * rows.len()].fill(Quad::default());
        narrow(&quads, rows);
    }
}

vectorized! {
    fn narrow<V>(quads: &[Quad], rows: &mut [Row]) {
        for (row, [a, b]) in rows.iter_mut().zip(quads.as_chunks().0) {
            *row = Row::rounded(bytemuck::cast([a.re, b.re, a.im, b.im]));
        }
    }
}

/// Gives the sums of centred products inside the grid that the inverse transform would make.
type Worker<'a> = Box<dyn FnMut(&mut dyn Coefficients, &mut [f64]) + 'a>;

pub trait ShortLags: Send + Sync {
    fn worker<'a>(&'a self, fft: &'a RealFft) -> Worker<'a>;
}

/// `None` where the inverse transform would cost less.
pub fn plan(shape: Shape, lags: &[Lag]) -> Option<Box<dyn ShortLags>> {
    Some(match shape.0 {
        [1, 1, _] => Box::new(series::Series::new(shape.cells(), lags)?),
        [1, _, _] => Box::new(raster::Raster::new(shape, lags)?),
        _ => Box::new(volume::Volume::new(shape, lags)?),
    })
}

/// `exp(2πi k t / len)`, for the frequency `k` of each lane.
fn turns(frequencies: [usize; LANES], t: isize, len: usize) -> Quad {
    let roots = frequencies.map(|k| root(k * t.rem_euclid(len as isize) as usize, len));
    Quad { re: roots.map(|root| root.re), im: roots.map(|root| root.im) }
}

/// A complex number in each lane.
#[derive(Clone, Copy)]
struct Complex<V> {
    re: V,
    im: V,
}

impl<S: Arithmetic<Lanes = SingleLanes>> Complex<S> {
    #[inline(always)]
    fn of_row(row: &Row) -> Self {
        Self { re: row.half(0), im: row.half(1) }
    }
}

impl<V: Vector> Complex<V> {
    #[inline(always)]
    fn of(quad: &Quad) -> Self {
        Self { re: V::new(quad.re), im: V::new(quad.im) }
    }

    #[inline(always)]
    fn quad(self) -> Quad {
        Quad { re: self.re.lanes(), im: self.im.lanes() }
    }
}

impl<V: Arithmetic> Complex<V> {
    #[inline(always)]
    fn zero() -> Self {
        Self { re: V::zero(), im: V::zero() }
    }

    #[inline(always)]
    fn power(self) -> V {
        (self.re * self.re).add_product(self.im, self.im)
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self { re: self.re, im: V::zero() - self.im }
    }

    /// `self + a * b`.
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.add_product(a.re, b.re).sub_product(a.im, b.im),
            im: self.im.add_product(a.re, b.im).add_product(a.im, b.re),
        }
    }
}

/// The frequencies of the last axis that share a quad.
fn frequencies_of(quad: usize) -> [usize; LANES] {
    std::array::from_fn(|lane| quad * LANES + lane)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals, on_each_instruction_set};

    struct Known<'a>(&'a [Quad]);

    impl Coefficients for Known<'_> {
        fn fill(&mut self, first: usize, quads: &mut [Quad]) {
            quads.copy_from_slice(&self.0[first..][..quads.len()]);
        }
    }

    fn check(sides: &[usize], lags: &[Lag]) {
        let shape = Shape::new(sides);
        let values = normals(shape.cells(), 3);
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let naive = |lag: &Lag| {
            let product = |index: [usize; 3]| {
                let partner: [usize; 3] = std::array::from_fn(|axis| index[axis].wrapping_add_signed(lag[axis]));
                let is_inside = (0..3).all(|axis| partner[axis] < shape.0[axis]);
                is_inside.then(|| (values[shape.flat(index)] - mean) * (values[shape.flat(partner)] - mean))
            };
            shape.indices().filter_map(product).sum::<f64>()
        };
        let fft = RealFft::new(shape);
        let scaled: Vec<f64> = values.iter().map(|value| value / values.len() as f64).collect();
        let spectrum = fft.forward(&scaled, &mut fft.scratch()).to_vec();
        let plan = plan(shape, lags).expect("the lags are short");
        let (mut worker, mut sums) = (plan.worker(&fft), vec![f64::NAN; lags.len()]);
        // The second round finds the scratch dirty.
        for _ in 0..2 {
            worker(&mut Known(&spectrum), &mut sums);
            assert_close(&sums, &lags.iter().map(naive).collect::<Vec<_>>(), 3e-7 * shape.cells() as f64);
        }
    }

    #[test]
    fn the_sums_are_the_naive_ones_on_odd_and_even_grids() {
        on_each_instruction_set(|| {
            for len in [64, 65, 66, 67, 510, 512, 1001, 30_000] {
                check(&[len], &[[0, 0, 0], [0, 0, 1], [0, 0, -3], [0, 0, 7]]);
            }
            let all: Vec<Lag> = (0..25).map(|at| [0, at / 5 - 2, at % 5 - 2]).collect();
            for sides in [[8, 8], [9, 11], [15, 14], [16, 130], [50, 50], [1031, 9], [90, 144]] {
                check(&sides, &all);
            }
            for sides in [[16, 16, 16], [17, 19, 21], [18, 17, 22]] {
                check(&sides[1..], &[[0, 0, 0], [0, 1, -2], [0, -2, 0], [0, 1, 1]]);
                check(&sides, &[[0, 0, 0], [1, 0, 0], [0, -1, 0], [0, 0, 2], [1, -1, 1], [-2, 2, -1]]);
                check(&sides, &[[0, 1, 0]]);
            }
        });
    }
}
