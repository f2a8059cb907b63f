//! The correlations of the index's replicates with each series, and the statistics that follow from them.

use super::{MOST_CORRELATION, effective_size, neighbours};
use crate::engine::{Streams, run_panels};
use crate::numeric::elementary::ln;
use crate::numeric::error::Result;
use crate::numeric::field::Layout;
use crate::numeric::panel::{OfEach, PANEL, Row, center, lag_products};
use crate::numeric::team::Team;
use crate::resample::Resampler;
use crate::series::{Context, Null};
use std::ops::Range;
use std::sync::Arc;

/// A replicate that has less than this share of the index's variance on a series' dates is constant there.
const ROUNDING: f64 = 1e-6;

/// Over the dates that a series shares with the index, for each replicate of a panel.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// With the series, which is standardised on those dates.
    pub products: OfEach,
    pub values: OfEach,
    pub squares: OfEach,
}

/// Takes a centred panel, and its sums of squares. It writes the sums for each series.
pub type SumPanel<'a> = Box<dyn FnMut(&[Row], &OfEach, &mut [Sums]) + 'a>;

/// The series that the replicates are set against.
pub trait Partners: Sync {
    fn worker(&self) -> SumPanel<'_>;
}

/// For each panel: the replicates' own persistence, and then their correlations with each series.
#[derive(Default)]
pub struct Table {
    rows: Vec<Row>,
    width: usize,
}

vectorized! {
    /// The series have a mean of 0 and a variance of 1 on their dates.
    fn write_correlations<V>(sums: &[Sums], counts: &[usize], observed: f64, out: &mut [Row]) {
        for ((Sums { products, values, squares }, &count), Row(out)) in sums.iter().zip(counts).zip(out) {
            let least = ROUNDING * observed * count as f64;
            for lane in 0..PANEL {
                let spread = squares[lane] * count as f64 - values[lane] * values[lane];
                out[lane] = products[lane] as f32 / (if spread > least { spread } else { least } as f32).sqrt();
            }
        }
    }
}

impl Table {
    /// `counts` are the dates that each series shares with the index, which has this `layout`.
    pub fn draw(
        sampler: &dyn Resampler,
        layout: &Layout,
        partners: &dyn Partners,
        counts: &[usize],
        context: &Context,
        team: Team,
    ) -> Result<Self> {
        let gaps = &(0..layout.shape.cells()).filter(|&t| !layout.has(t)).collect::<Vec<_>>();
        let (observed, neighbours, width) = (layout.observed as f64, neighbours(layout), 1 + counts.len());
        let mut rows = vec![Row::default(); context.replicates.div_ceil(PANEL) * width];
        run_panels(sampler, (context.streams, context.replicates), rows.chunks_mut(width), team, || {
            let (mut sum, mut sums) = (partners.worker(), vec![Sums::default(); counts.len()]);
            move |panel: &mut [Row], lanes: Range<usize>, out: &mut [Row]| {
                center(panel, gaps);
                let mut own = [[0.0; PANEL]; 2];
                lag_products(panel, &mut own);
                let [squares, lagged] = own;
                let variance = |lane: usize| (squares[lane] / observed).max(ROUNDING);
                out[0] = Row::rounded(std::array::from_fn(|lane| lagged[lane] / neighbours / variance(lane)));
                sum(panel, &squares, &mut sums);
                write_correlations(&sums, counts, observed, &mut out[1..]);
                team.count_done(lanes.len() * counts.len());
            }
        })?;
        Ok(Self { rows, width })
    }
}

/// One series' column of a table.
pub struct OfSeries {
    pub table: Arc<Table>,
    pub column: usize,
    pub count: usize,
    pub persistence: f64,
}

vectorized! {
    fn write_statistics<V>(series: &OfSeries, out: &mut [f64]) {
        for (out, rows) in out.chunks_mut(PANEL).zip(series.table.rows.chunks(series.table.width)) {
            let (Row(persistences), Row(correlations)) = (&rows[0], &rows[1 + series.column]);
            for ((value, &correlation), &persistence) in out.iter_mut().zip(correlations).zip(persistences) {
                let r = f64::from(correlation).clamp(-MOST_CORRELATION, MOST_CORRELATION);
                let size = effective_size(series.persistence * f64::from(persistence), series.count);
                *value = 0.5 * ln::<V>((1.0 + r) / (1.0 - r)) * size.sqrt();
            }
        }
    }
}

/// A test with shared draws is asked for all its replicates at once.
impl Null for OfSeries {
    fn fill(&self, _: Streams, out: &mut [f64], team: Team) -> Result<()> {
        write_statistics(self, out);
        team.check()
    }
}
