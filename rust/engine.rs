//! The parallel loops over replicates, one at a time or in panels.

use crate::numeric::error::Result;
use crate::numeric::field::{Layout, mark_missing};
use crate::numeric::panel::{PANEL, Row, write_lanes};
use crate::numeric::simd::Aligned;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use crate::resample::fourier::Drawing;
use crate::resample::{Draw, Resampler};
use crate::statistic::Statistic;
use std::ops::Range;
use std::sync::Arc;

/// About a tenth of a millisecond: less is not worth a thread, nor a turn at the task queue.
const CELLS_PER_TASK: usize = 1 << 15;

/// The replicates that a method gets at once, if it gains from that.
const BATCH: usize = 256;

/// Which random streams a run uses.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    pub key: u64,
    pub series: u64,
    pub first_replicate: u64,
}

/// Fills `out` with one row per replicate. A row depends on its stream alone, never on the threads.
pub fn run(method: &dyn Resampler, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
    let width = method.width();
    let per_task = (CELLS_PER_TASK / (method.cost() + 16)).max(method.batch_worker().map_or(1, |_| BATCH));
    let team = if out.len() / width * method.cost() < 4 * CELLS_PER_TASK { team.solo() } else { team };
    team.share(out.chunks_mut(per_task * width).enumerate(), || {
        let mut draw = method.worker(team);
        let mut batch = method.batch_worker();
        let mut drawn = Vec::new();
        move |(task, rows): (usize, &mut [f64])| {
            let first = streams.first_replicate + (task * per_task) as u64;
            let each = (first..).map(|replicate| Stream::new(streams.key, streams.series, replicate));
            if let Some(batch) = &mut batch {
                drawn.clear();
                drawn.extend(each.take(rows.len() / width));
                batch(&mut drawn, rows);
            } else {
                rows.chunks_exact_mut(width).zip(each).for_each(|(row, mut stream)| draw(&mut stream, row));
            }
            team.count_done(rows.len() / width);
        }
    })
}

/// Hands each panel that holds any of so many replicates to a thread's `worker`, with the next of `out`, and with the
/// lanes that hold them. A panel depends on its number alone.
pub fn run_panels<T, W: FnMut(&mut [Row], Range<usize>, T)>(
    method: &dyn Resampler,
    (streams, count): (Streams, usize),
    out: impl ExactSizeIterator<Item = T> + Send,
    team: Team,
    worker: impl Fn() -> W + Sync,
) -> Result<()> {
    let (len, first) = (method.width(), streams.first_replicate as usize);
    team.share(out.enumerate(), || {
        let (mut panel, mut take) = (vec![Row::default(); len], worker());
        let mut whole = method.panel_worker();
        let mut singly = whole.is_none().then(|| (method.worker(team.solo()), vec![0.0; PANEL * len]));
        move |(task, out): (usize, T)| {
            let number = first / PANEL + task;
            let stream = |number: usize| Stream::new(streams.key, streams.series, number as u64);
            if let Some(draw) = &mut whole {
                draw(&mut stream(number), &mut panel);
            } else if let Some((draw, rows)) = &mut singly {
                (number * PANEL..).zip(rows.chunks_mut(len)).for_each(|(number, row)| draw(&mut stream(number), row));
                write_lanes(rows, &mut panel);
            }
            take(&mut panel, first.saturating_sub(number * PANEL)..PANEL.min(first + count - number * PANEL), out);
        }
    })
}

/// As `run`, for one number of each replicate. It goes by panels if the method can.
pub fn run_in_panels(evaluated: &Evaluated, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
    let Evaluated { method, statistic } = evaluated;
    if method.panel_worker().is_none() {
        return run(evaluated, streams, out, team);
    }
    let (count, skipped) = (out.len(), streams.first_replicate as usize % PANEL);
    let team = if count * method.cost() < 4 * CELLS_PER_TASK { team.solo() } else { team };
    let mut panels = vec![[0.0; PANEL]; (skipped + count).div_ceil(PANEL)];
    run_panels(&**method, (streams, count), panels.iter_mut(), team, || {
        let mut evaluate = statistic.panel_worker(team);
        move |panel: &mut [Row], lanes: Range<usize>, out: &mut [f64; PANEL]| {
            *out = evaluate(panel);
            team.count_done(lanes.len());
        }
    })?;
    out.copy_from_slice(&panels.as_flattened()[skipped..][..count]);
    Ok(())
}

/// A statistic of each replicate. The replicate never leaves its worker's scratch.
pub struct Evaluated {
    pub method: Arc<dyn Resampler>,
    pub statistic: Arc<dyn Statistic>,
}

impl Resampler for Evaluated {
    fn width(&self) -> usize {
        self.statistic.width()
    }

    fn cost(&self) -> usize {
        self.method.cost() + self.method.width() * self.width() / 16
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        if self.statistic.is_plain_mean()
            && let Some(shortcut) = self.method.mean_worker()
        {
            return shortcut;
        }
        if let Some(fourier) = self.method.as_spectral()
            && let Some(mut evaluate) = self.statistic.spectral_worker(&fourier.fft)
        {
            return Box::new(move |stream, out| evaluate(&mut Drawing(fourier, stream), out));
        }
        let (mut draw, mut evaluate) = (self.method.worker(team), self.statistic.worker(team));
        let mut replicate = Aligned::zeros(self.method.width());
        Box::new(move |stream, out| {
            draw(stream, replicate.values());
            evaluate(replicate.values(), out);
        })
    }
}

/// Each replicate as `offset + scale * value`, with NaN in the missing cells.
pub struct InUnits {
    pub method: Arc<dyn Resampler>,
    pub layout: Layout,
    pub offset: f64,
    pub scale: f64,
}

impl Resampler for InUnits {
    fn width(&self) -> usize {
        self.method.width()
    }

    fn cost(&self) -> usize {
        self.method.cost()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        let mut draw = self.method.worker(team);
        let offset = self.offset;
        let scale = self.scale;
        Box::new(move |stream, out| {
            draw(stream, out);
            out.iter_mut().for_each(|value| *value = offset + scale * *value);
            if !self.method.carries_gaps() {
                mark_missing(&self.layout, out);
            }
        })
    }
}

/// The rows of several samplers, each from the same stream. That is what resamples columns jointly.
pub struct SideBySide(pub Vec<Arc<dyn Resampler>>);

impl Resampler for SideBySide {
    fn width(&self) -> usize {
        self.0.iter().map(|part| part.width()).sum()
    }

    fn cost(&self) -> usize {
        self.0.iter().map(|part| part.cost()).sum()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        let mut draws: Vec<_> = self.0.iter().map(|part| (part.width(), part.worker(team))).collect();
        Box::new(move |stream, mut out| {
            for (width, draw) in &mut draws {
                draw(&mut stream.clone(), out.split_off_mut(..*width).expect("the widths add up"));
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autoregression::model::Estimator;
    use crate::numeric::field::Field;
    use crate::numeric::shape::Shape;
    use crate::numeric::testing::*;
    use crate::resample::fourier::{self, MarginalDistribution, Mean, Scheme};
    use crate::resample::{Method, block, sieve, surrogate};
    use crate::spectral::spectrum::Smoothing;

    #[test]
    fn a_replicate_depends_on_neither_threads_nor_range_and_hardly_on_the_instruction_set() {
        let shape = Shape::new(&[18, 21]);
        let noise = normals(shape.cells() + 1, 0);
        let field = Field::new(shape, noise.windows(2).map(|pair| pair[0] + 0.6 * pair[1]).collect());
        let fourier = |scheme| fourier::Settings {
            scheme,
            smoothing: Smoothing::default(),
            mean: Mean::Random,
            marginal: Some(MarginalDistribution::Normal),
            tail: None,
            one_scale: false,
        };
        let methods: [&dyn Method; 6] = [
            &fourier(Scheme::Wild),
            &fourier(Scheme::Residual),
            &fourier(Scheme::Local),
            &surrogate::Settings::Phase,
            &sieve::Settings { order: None, estimator: Estimator::YuleWalker },
            &block::Settings { kind: block::Kind::Stationary, size: None, season: None },
        ];
        for method in methods {
            let rows = |first_replicate: u64, workers| {
                let team = Team { workers, watch: None };
                let mut out = vec![0.0; (400 - first_replicate as usize) * shape.cells()];
                run(
                    &*method.fit(&field, team).unwrap().sampler,
                    Streams { key: 1, series: 0, first_replicate },
                    &mut out,
                    team,
                )
                .unwrap();
                out
            };
            let all = rows(0, 3);
            assert_eq!(rows(7, 1), all[7 * shape.cells()..]);
            on_each_instruction_set(|| assert_close(&rows(0, 1), &all, 1e-4));
        }
    }
}
