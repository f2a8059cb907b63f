//! The sums of a panel with one series at many lags, by Fourier transforms.
//!
//! The panel is cut into blocks, each of which meets the stretch of the series that its lags reach. The blocks'
//! cross-spectra add up, so one more transform gives every lag.

use super::table::{Partners, SumPanel, Sums};
use crate::numeric::field::Field;
use crate::numeric::lane_fft::PanelFft;
use crate::numeric::panel::{PANEL, Row};
use crate::numeric::simd::{Arithmetic, SINGLES};
use num_complex::Complex32;

/// A transform is so many times as long as the lags' span, and at least so long. Most of it is then a block.
const SPANS_PER_TRANSFORM: usize = 4;
const SHORTEST_TRANSFORM: usize = 256;
/// A part whose deviation is this share of the whole series' keeps about four digits.
const LEAST_SCALE: f64 = 1e-3;

/// The part of the series that one lag pairs with the index, and its mean and deviation.
pub struct Part {
    pub lag: isize,
    pub offset: f64,
    pub scale: f64,
}

pub struct Lagged {
    fft: PanelFft,
    block: usize,
    parts: Vec<Part>,
    /// Where each part's lag lies in the output of a transform.
    positions: Vec<usize>,
    /// For each block and each position: the conjugate transforms of the series, and of its mask.
    spectra: Vec<[Complex32; 2]>,
}

impl Lagged {
    /// `None` if single precision would lose a part beside the rest, as when its lag shifts a wild value out.
    pub fn new(series: &Field, parts: Vec<Part>) -> Option<Self> {
        if parts.iter().any(|part| part.scale < LEAST_SCALE) {
            return None;
        }
        let len = series.values.len();
        let lowest = parts.iter().map(|part| part.lag).min().unwrap_or(0);
        let span = parts.iter().map(|part| part.lag.abs_diff(lowest)).max().unwrap_or(0);
        let fft = PanelFft::of_at_least((SPANS_PER_TRANSFORM * span).max(SHORTEST_TRANSFORM).min(len + span));
        let (points, block) = (fft.points(), fft.points() - span);
        let (mut spectra, mut line) = (Vec::new(), vec![Row::default(); points]);
        for start in (0..len).step_by(block) {
            for (at, row) in line.iter_mut().enumerate() {
                let t = (start + at).wrapping_add_signed(lowest);
                *row = Row::default();
                if t < len && series.layout.has(t) {
                    (row.0[0], row.0[1]) = (series.values[t] as f32, 1.0);
                }
            }
            fft.run(&mut line);
            let of_row =
                |row: &Row| [0, 1].map(|lane| Complex32::new(row.0[lane], -row.0[SINGLES + lane]) / points as f32);
            spectra.extend(line.iter().map(of_row));
        }
        let mut position_of = vec![0; points];
        fft.frequency_at.iter().enumerate().for_each(|(position, &k)| position_of[k] = position);
        let positions = parts.iter().map(|part| position_of[part.lag.abs_diff(lowest)]).collect();
        Some(Self { fft, block, parts, positions, spectra })
    }
}

vectorized! {
    /// Adds the line times one of the two spectra.
    fn add_cross_spectrum<V>(totals: &mut [Row], line: &[Row], spectra: &[[Complex32; 2]], which: usize) {
        for ((total, row), factors) in totals.iter_mut().zip(line).zip(spectra) {
            let (cos, sin) = (V::Singles::splat(factors[which].re), V::Singles::splat(factors[which].im));
            let (re, im) = (row.half(0), row.half(1));
            *total = Row::of([
                total.half::<V::Singles>(0).add_product(re, cos).sub_product(im, sin),
                total.half::<V::Singles>(1).add_product(im, cos).add_product(re, sin),
            ]);
        }
    }
}

vectorized! {
    fn write_squares<V>(block: &[Row], line: &mut [Row]) {
        for (square, row) in line.iter_mut().zip(block) {
            let (first, second): (V::Singles, V::Singles) = (row.half(0), row.half(1));
            *square = Row::of([first * first, second * second]);
        }
    }
}

impl Partners for Lagged {
    fn worker(&self) -> SumPanel<'_> {
        let points = self.fft.points();
        let mut line = vec![Row::default(); points];
        let mut totals = [(); 3].map(|()| line.clone());
        Box::new(move |panel, _, out| {
            totals.iter_mut().for_each(|total| total.fill(Row::default()));
            let [of_products, of_values, of_squares] = &mut totals;
            for (block, spectra) in panel.chunks(self.block).zip(self.spectra.chunks(points)) {
                line[..block.len()].copy_from_slice(block);
                line[block.len()..].fill(Row::default());
                self.fft.run(&mut line);
                add_cross_spectrum(of_products, &line, spectra, 0);
                add_cross_spectrum(of_values, &line, spectra, 1);
                write_squares(block, &mut line);
                line[block.len()..].fill(Row::default());
                self.fft.run(&mut line);
                add_cross_spectrum(of_squares, &line, spectra, 1);
            }
            for total in &mut totals {
                total.iter().zip(&self.fft.frequency_at).for_each(|(row, &k)| line[k] = *row);
                self.fft.run(&mut line);
                std::mem::swap(total, &mut line);
            }
            for ((sums, part), &position) in out.iter_mut().zip(&self.parts).zip(&self.positions) {
                let [products, values, squares] = totals.each_ref().map(|total| total[position].0.map(f64::from));
                let standardized = |lane: usize| (products[lane] - part.offset * values[lane]) / part.scale;
                *sums = Sums { products: std::array::from_fn::<_, PANEL, _>(standardized), values, squares };
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{matrix::Matrix, shifted};
    use super::*;
    use crate::numeric::field::{Layout, mark_missing};
    use crate::numeric::panel::{center, moments, tests::random_panel};
    use crate::numeric::shape::Shape;
    use crate::numeric::testing::*;

    #[test]
    fn transforms_give_the_sums_that_shifted_series_do() {
        on_each_instruction_set(|| {
            for (len, lags) in [(40, vec![3]), (700, vec![-9, 0, 4, 20]), (1001, vec![300, -500, 1])] {
                let shape = Shape::new(&[len]);
                let with_gaps =
                    |step: usize| Layout::with_mask(shape, (0..len).map(|t| f64::from(t % step > 0)).collect());
                let (index, series) = (with_gaps(7), Field::with_values(&with_gaps(5), normals(len, 1)));
                let mut values = series.values.clone();
                mark_missing(&series.layout, &mut values);
                let rows: Vec<_> = lags.iter().map(|&lag| Field::with_values(&index, shifted(&values, lag))).collect();
                let parts =
                    lags.iter().zip(&rows).map(|(&lag, row)| Part { lag, offset: row.offset, scale: row.scale });
                let (lagged, matrix) =
                    (Lagged::new(&series, parts.collect()).unwrap(), Matrix::new(&index, rows.into_iter()));

                let (mut panel, _) = random_panel(len);
                center(&mut panel, &(0..len).step_by(7).collect::<Vec<_>>());
                let [got, want] = [&lagged as &dyn Partners, &matrix].map(|partners| {
                    let mut sums = vec![Sums::default(); lags.len()];
                    partners.worker()(&panel, &moments(&panel)[1], &mut sums);
                    sums.iter()
                        .flat_map(|sums| [sums.products, sums.values, sums.squares])
                        .flatten()
                        .collect::<Vec<_>>()
                });
                assert_close(&got, &want, 1e-6 * len as f64);
            }
        });
    }
}
