//! Block bootstraps: the grid is cut into tiles, and each is filled from a random place in the data.

use super::block_plan::whole_axes;
use super::block_size;
use super::{Draw, Fitted, Method, Resampler};
use crate::grid::season::Season;
use crate::numeric::error::Result;
use crate::numeric::field::{Field, mark_missing};
use crate::numeric::shape::{Index, Shape};
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use serde::Deserialize;
use serde_json::json;
use std::sync::{Arc, OnceLock};

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Circular,
    Moving,
    /// Geometric lengths, drawn independently along each axis (Politis and Romano, 1994).
    Stationary,
    Nonoverlapping,
    /// Moving blocks of the centred data under a trapezoid (Paparoditis and Politis, 2001).
    Tapered,
}

#[derive(Deserialize)]
pub struct Settings {
    pub kind: Kind,
    pub size: Option<Shape>,
    pub season: Option<Season>,
}

impl Method for Settings {
    fn fit(&self, field: &Field, team: Team) -> Result<Fitted> {
        let size = self.size.map_or_else(|| block_size::block(field, self.kind == Kind::Stationary, team), Ok)?;
        Ok(Fitted {
            sampler: Arc::new(Block::new(field, self.kind, size, self.season.clone())),
            tuning: json!({ "size": size.0 }),
        })
    }
}

pub struct Block {
    shape: Shape,
    size: Shape,
    kind: Kind,
    values: Vec<f64>,
    /// Along each axis, the number of places that a tile can come from, and the step between them.
    sources: [(usize, usize); 3],
    season: Option<Season>,
    /// Along each axis, where a tile goes on once it has run over the end.
    restarts: Index,
    has_gaps: bool,
    tapers: [Vec<f64>; 3],
    running_sums: OnceLock<Vec<f64>>,
}

/// A piece of one row of a tile.
struct Run {
    source: usize,
    target: usize,
    len: usize,
    /// The row's place in the tile, along the leading axes.
    row: [usize; 2],
}

/// A trapezoid with mean square 1.
fn taper(len: usize) -> Vec<f64> {
    /// The share of the block that each slope takes, as Paparoditis and Politis recommend. No study measures it.
    const SLOPE: f64 = 0.43;
    let height = |i: usize| ((i.min(len - 1 - i) as f64 + 0.5) / (len as f64 * SLOPE)).min(1.0);
    let norm = ((0..len).map(|i| height(i).powi(2)).sum::<f64>() / len as f64).sqrt();
    (0..len).map(|i| height(i) / norm).collect()
}

impl Block {
    pub fn new(field: &Field, kind: Kind, size: Shape, season: Option<Season>) -> Self {
        let shape = field.shape();
        let whole = whole_axes(shape, size);
        let sources = std::array::from_fn(|axis| match kind {
            _ if whole[axis] => (1, 0),
            Kind::Circular | Kind::Stationary => (shape.0[axis], 1),
            Kind::Moving | Kind::Tapered => (shape.positions(size).0[axis], 1),
            Kind::Nonoverlapping => (shape.0[axis] / size.0[axis], size.0[axis]),
        });
        let tapers =
            std::array::from_fn(|axis| if whole[axis] { vec![1.0; size.0[axis]] } else { taper(size.0[axis]) });
        let mut values = field.values.clone();
        mark_missing(&field.layout, &mut values);
        let mut restarts = [0; 3];
        if let Some(season) = &season {
            let room = shape.0[season.axis] - size.0[season.axis];
            restarts[season.axis] =
                season.step_at((season.periods() + 0.5 / season.steps).fract() - 0.5 / season.steps).min(room);
        }
        let has_gaps = field.layout.mask.is_some();
        Self { shape, size, kind, values, sources, season, restarts, has_gaps, tapers, running_sums: OnceLock::new() }
    }

    fn season_along(&self, axis: usize) -> Option<&Season> {
        self.season.as_ref().filter(|season| season.axis == axis)
    }

    /// Where the tile between two cuts comes from.
    #[inline(always)]
    fn source(&self, axis: usize, cuts: &[usize], stream: &mut Stream) -> usize {
        let (count, step) = self.sources[axis];
        let Some(season) = self.season_along(axis) else {
            return if count > 1 { stream.below(count) * step } else { 0 };
        };
        let wraps = matches!(self.kind, Kind::Circular | Kind::Stationary);
        let end = self.shape.0[axis] - if wraps { 0 } else { cuts[1] - cuts[0] - 1 };
        let (phase, count) = season.occurrences(cuts[0], end);
        season.step_at(phase + stream.below(count) as f64).min(end - 1)
    }

    fn cut(&self, axis: usize, stream: &mut Stream, cuts: &mut Vec<usize>) {
        let (side, size) = (self.shape.0[axis], self.size.0[axis]);
        let is_random = self.kind == Kind::Stationary && size > 1 && self.sources[axis].1 > 0;
        let geometric_scale = is_random.then(|| 1.0 / (-1.0 / size as f64).ln_1p());
        let periods = self.season_along(axis).and_then(|season| Some((season, season.whole_periods(size)?)));
        cuts.clear();
        let mut at = 0;
        while at < side {
            cuts.push(at);
            let len = match (geometric_scale, periods) {
                (Some(scale), _) => 1 + (stream.uniform().ln() * scale) as usize,
                (_, Some((season, count))) => season.step_at((count * cuts.len()) as f64).saturating_sub(at),
                _ => size,
            };
            at += len.clamp(1, side - self.restarts[axis]);
        }
        cuts.push(side);
    }

    /// For the mean of a series, the general loop's nesting would cost more than the sums.
    #[inline(always)]
    fn for_each_run_of_series(&self, stream: &mut Stream, cuts: &[usize], mut visit: impl FnMut(Run)) {
        for columns in cuts.windows(2) {
            let source = self.source(2, columns, stream);
            let target = columns[0];
            let len = (columns[1] - target).min(self.shape.0[2] - source);
            visit(Run { source, target, len, row: [0; 2] });
            if target + len < columns[1] {
                let rest = columns[1] - target - len;
                visit(Run { source: self.restarts[2], target: target + len, len: rest, row: [0; 2] });
            }
        }
    }

    #[inline(always)]
    fn for_each_run(&self, stream: &mut Stream, cuts: &mut [Vec<usize>; 3], mut visit: impl FnMut(Run)) {
        for axis in 0..3 {
            if self.kind == Kind::Stationary || cuts[axis].is_empty() {
                self.cut(axis, stream, &mut cuts[axis]);
            }
        }
        if self.shape.rows() == 1 {
            return self.for_each_run_of_series(stream, &cuts[2], visit);
        }
        let sides = self.shape.0;
        let wrapped =
            |at: usize, axis: usize| if at >= sides[axis] { at - sides[axis] + self.restarts[axis] } else { at };
        for planes in cuts[0].windows(2) {
            for rows in cuts[1].windows(2) {
                for columns in cuts[2].windows(2) {
                    let from =
                        [self.source(0, planes, stream), self.source(1, rows, stream), self.source(2, columns, stream)];
                    let len = columns[1] - columns[0];
                    let before_edge = len.min(sides[2] - from[2]);
                    for i in 0..planes[1] - planes[0] {
                        for j in 0..rows[1] - rows[0] {
                            let line = self.shape.flat([wrapped(from[0] + i, 0), wrapped(from[1] + j, 1), 0]);
                            let target = self.shape.flat([planes[0] + i, rows[0] + j, columns[0]]);
                            visit(Run { source: line + from[2], target, len: before_edge, row: [i, j] });
                            if before_edge < len {
                                visit(Run {
                                    source: line + self.restarts[2],
                                    target: target + before_edge,
                                    len: len - before_edge,
                                    row: [i, j],
                                });
                            }
                        }
                    }
                }
            }
        }
    }
}

impl Resampler for Block {
    fn width(&self) -> usize {
        self.shape.cells()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut cuts = Default::default();
        Box::new(move |stream, out| {
            self.for_each_run(stream, &mut cuts, |run| {
                let target = &mut out[run.target..][..run.len];
                target.copy_from_slice(&self.values[run.source..][..run.len]);
                if self.kind == Kind::Tapered {
                    let weight = self.tapers[0][run.row[0]] * self.tapers[1][run.row[1]];
                    target.iter_mut().zip(&self.tapers[2]).for_each(|(value, taper)| *value *= weight * taper);
                }
            })
        })
    }

    fn carries_gaps(&self) -> bool {
        true
    }

    fn mean_worker(&self) -> Option<Draw<'_>> {
        if self.kind == Kind::Tapered || self.has_gaps {
            return None;
        }
        let sums = self.running_sums.get_or_init(|| {
            let mut total = 0.0;
            let running = self.values.iter().map(|value| {
                total += value;
                total
            });
            std::iter::once(0.0).chain(running).collect()
        });
        let mut cuts = Default::default();
        Some(Box::new(move |stream, out| {
            let mut total = 0.0;
            self.for_each_run(stream, &mut cuts, |run| total += sums[run.source + run.len] - sums[run.source]);
            out[0] = total / self.values.len() as f64;
        }))
    }
}
