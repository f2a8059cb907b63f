//! The covariance, the correlogram and the semivariogram, over the complete pairs inside the grid.

use super::{Evaluate, EvaluateSpectrum, Statistic};
use crate::grid::moments::{Moments, Term};
use crate::numeric::field::Layout;
use crate::numeric::pairs::{LagProducts, Pairs, semivariance};
use crate::numeric::real_fft::{Quad, RealFft, fast_length};
use crate::numeric::shape::{Lag, Shape};
use crate::numeric::short_lags::{self, ShortLags};
use crate::numeric::team::Team;

pub struct LagStatistic {
    layout: Layout,
    standardized: bool,
    /// The products that are asked for, and then lag 0 if it divides the result.
    products: LagProducts,
    differences: Vec<Pairs>,
    /// The same products from the spectrum, if the lags are short; or by a transform, if they are many.
    short: Option<Box<dyn ShortLags>>,
    many: Option<ManyLags>,
}

/// From so many lags on, two transforms cost less than an inner product for each.
const MANY: usize = 64;

/// On a torus so large that no pair wraps round.
struct ManyLags {
    fft: RealFft,
    places: Vec<usize>,
}

impl ManyLags {
    fn new(shape: Shape, lags: &[Lag]) -> Self {
        let reach = |axis: usize| lags.iter().map(|lag| lag[axis].unsigned_abs()).max().unwrap_or(0);
        let torus = Shape(std::array::from_fn(|a| if shape.0[a] > 1 { fast_length(shape.0[a] + reach(a)) } else { 1 }));
        Self { fft: RealFft::new(torus), places: lags.iter().map(|&lag| torus.flat(torus.wrap(lag))).collect() }
    }

    fn worker<'a>(&'a self, shape: Shape, divisors: &'a [f64]) -> impl FnMut(&[f64], &mut [f64]) + 'a {
        let torus = self.fft.shape();
        let (mut scratch, mut padded, mut sums) =
            (self.fft.scratch(), vec![0.0; torus.cells()], vec![0.0; torus.cells()]);
        move |centered, out| {
            for (start, row) in shape.row_starts().zip(centered.chunks(shape.0[2])) {
                padded[torus.flat(start)..][..row.len()].copy_from_slice(row);
            }
            for quad in self.fft.forward(&padded, &mut scratch) {
                *quad =
                    Quad { re: std::array::from_fn(|i| quad.re[i].powi(2) + quad.im[i].powi(2)), ..Quad::default() };
            }
            self.fft.inverse(&mut scratch, |_, _| (), &mut sums);
            for ((mean, &place), divisor) in out.iter_mut().zip(&self.places).zip(divisors) {
                *mean = sums[place] / (divisor * torus.cells() as f64);
            }
        }
    }
}

impl LagStatistic {
    fn write(&self, means: &[f64], out: &mut [f64]) {
        let divisor = if self.standardized { means[out.len()] } else { 1.0 };
        out.iter_mut().zip(means).for_each(|(value, mean)| *value = mean / divisor);
    }

    pub fn new(layout: Layout, moments: &Moments) -> Self {
        let (mut products, differences) = match moments.term {
            Term::HalfSquaredDifference => (vec![], moments.lags.iter().map(|&lag| Pairs::new(&layout, lag)).collect()),
            _ => (moments.lags.clone(), vec![]),
        };
        products.extend(moments.standardized.then_some([0; 3]));
        let is_plain = layout.mask.is_none() && moments.term == Term::Product;
        let short = is_plain.then(|| short_lags::plan(layout.shape, &products)).flatten();
        let many = (products.len() >= MANY).then(|| ManyLags::new(layout.shape, &products));
        Self {
            products: LagProducts::new(&layout, &products),
            layout,
            standardized: moments.standardized,
            differences,
            short,
            many,
        }
    }
}

impl Statistic for LagStatistic {
    fn width(&self) -> usize {
        self.differences.len() + self.products.divisors.len() - usize::from(self.standardized)
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut means = vec![0.0; self.differences.len() + self.products.divisors.len()];
        let mut many = self.many.as_ref().map(|many| many.worker(self.layout.shape, &self.products.divisors));
        Box::new(move |values, out| {
            let (differences, products) = means.split_at_mut(self.differences.len());
            if !products.is_empty() {
                self.layout.center(values);
                match &mut many {
                    Some(many) => many(values, products),
                    None => self.products.means(values, products),
                }
            }
            for (mean, pairs) in differences.iter_mut().zip(&self.differences) {
                *mean = semivariance(pairs, values, self.layout.mask.as_deref());
            }
            self.write(&means, out);
        })
    }

    fn spectral_worker<'a>(&'a self, fft: &'a RealFft) -> Option<EvaluateSpectrum<'a>> {
        let mut sums = self.short.as_ref()?.worker(fft);
        let mut means = self.products.divisors.clone();
        Some(Box::new(move |coefficients, out| {
            sums(coefficients, &mut means);
            means.iter_mut().zip(&self.products.divisors).for_each(|(mean, divisor)| *mean /= divisor);
            self.write(&means, out);
        }))
    }
}
