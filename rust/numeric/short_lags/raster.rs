//! A raster's lags up to two cells away.
//!
//! The lines at -2, -1, 0 and 1 lie on either side of an edge, and each of their frequencies is one sum over the other
//! axis. Their products with each other then follow from Parseval's identity. A strip of the half-spectrum has four
//! columns, and a `Row` holds two of its rows.

use super::{Coefficients, Complex, ShortLags, Worker};
use crate::numeric::lane_fft::root;
use crate::numeric::panel::Row;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::{Lag, Shape};
use crate::numeric::simd::{Arithmetic, LANES, Lanes, SINGLES, SingleLanes, Singles, Vector};

/// Strips that are summed along their rows together, which saves most of the stores.
const TOGETHER: usize = 8;

/// A weight; and times that, the cosine and the sine of an angle and of twice that angle.
type Turns<T> = [T; 5];

/// Eight values that no vector load straddles a cache line for.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
struct Eight(SingleLanes);

pub struct Raster {
    rows: usize,
    columns: usize,
    lags: Vec<(usize, isize)>,
    /// For each two rows, unweighted.
    down: Vec<Turns<Eight>>,
    /// For each strip, weighted by how many frequencies each stands for; and the same for two rows.
    across: Vec<(Turns<Lanes>, Turns<Eight>)>,
    /// For each eight rows of the upper half, weighted likewise.
    of_upper_half: Vec<Turns<Eight>>,
}

struct Scratch {
    strips: Vec<Row>,
    /// The turned sums along each two rows: of the real parts, and of the imaginary ones.
    by_row: Vec<[Turns<Eight>; 2]>,
    /// The real parts of the four edge columns, then the imaginary ones. Each starts with eight spare values.
    edges: [Vec<f32>; 8],
}

/// `Σ z exp(i angle t)` for `t` from -2 to 2, of which only the real part is wanted.
#[derive(Clone, Copy, Default)]
struct RealSums<T>(Turns<T>);

impl<A: Arithmetic> RealSums<A> {
    #[inline(always)]
    fn add(&mut self, z: Complex<A>, turns: &Turns<A>) {
        for (i, part) in [z.re, z.re, z.im, z.re, z.im].into_iter().enumerate() {
            self.0[i] = self.0[i].add_product(part, turns[i]);
        }
    }
}

/// Each is read at a step down, or at a row near the top or the bottom.
struct EdgeSums {
    /// For steps of one and two to the right: the products over the edge, all the way round it.
    over_edge: [RealSums<f64>; 2],
    /// The values of the columns at -2, -1, 0 and 1.
    columns: [RealSums<f64>; 4],
}

impl RealSums<f64> {
    fn at(&self, t: isize) -> f64 {
        match t.unsigned_abs() {
            0 => self.0[0],
            far => self.0[2 * far - 1] - t.signum() as f64 * self.0[2 * far],
        }
    }
}

#[inline(always)]
fn loaded<S: Singles>([a, b, c, d, e]: &Turns<Eight>) -> Turns<S> {
    [S::new(a.0), S::new(b.0), S::new(c.0), S::new(d.0), S::new(e.0)]
}

#[inline(always)]
fn add_turned<S: Singles>(sums: &mut Turns<S>, part: S, turns: &Turns<S>) {
    for i in 0..5 {
        sums[i] = sums[i].add_product(part, turns[i]);
    }
}

/// `Σ X exp(i angle t)` for `t` from -2 to 1, from the turned sums of the two parts of `X`.
#[inline(always)]
fn lines<A: Arithmetic>(re: &Turns<A>, im: &Turns<A>) -> [Complex<A>; 4] {
    [
        Complex { re: re[3] + im[4], im: im[3] - re[4] },
        Complex { re: re[1] + im[2], im: im[1] - re[2] },
        Complex { re: re[0], im: im[0] },
        Complex { re: re[1] - im[2], im: im[1] + re[2] },
    ]
}

/// The cross-spectra of the lines that a step of one, and of two, joins across the edge.
#[inline(always)]
fn over_edge<A: Arithmetic>([a, b, c, d]: [Complex<A>; 4]) -> [Complex<A>; 2] {
    let (a, b) = (a.conjugate(), b.conjugate());
    [Complex::zero().add_product(b, c), Complex::zero().add_product(a, c).add_product(b, d)]
}

/// Adds the turned sums of `part` of each coefficient.
#[inline(always)]
fn add_down<V: Vector>(totals: &mut Turns<V>, rows: &[Row], turns: &[Turns<Eight>], part: impl Fn(&Row) -> V::Singles) {
    let mut sums = [V::Singles::zero(); 5];
    for (row, turns) in rows.iter().zip(turns) {
        let part = part(row);
        sums[0] = sums[0] + part;
        for i in 1..5 {
            sums[i] = sums[i].add_product(part, V::Singles::new(turns[i].0));
        }
    }
    for i in 0..5 {
        totals[i] = totals[i] + V::of_halves(sums[i]);
    }
}

vectorized! {
    /// Adds a strip's share of the products that wrap only sideways, for each step down from 0 to 2.
    fn add_to_cylinder<V>(plan: &Raster, number: usize, strip: &[Row], totals: &mut [RealSums<Lanes>; 3]) {
        const IN_CACHE: usize = 64;
        let [mut re, mut im, mut power] = [[V::zero(); 5]; 3];
        for (rows, turns) in strip.chunks(IN_CACHE).zip(plan.down.chunks(IN_CACHE)) {
            add_down(&mut re, rows, turns, #[inline(always)] |row| row.half(0));
            add_down(&mut im, rows, turns, #[inline(always)] |row| row.half(1));
            add_down(&mut power, rows, turns, #[inline(always)] |row| Complex::of_row(row).power());
        }
        let ([one, two], rows) = (over_edge(lines(&re, &im)), V::splat(plan.rows as f64));
        let inside = [
            Complex { re: rows * power[0], im: V::zero() },
            Complex { re: rows * power[1] - one.re, im: rows * power[2] - one.im },
            Complex { re: rows * power[3] - two.re, im: rows * power[4] - two.im },
        ];
        let turns = &plan.across[number].0;
        for (RealSums(totals), z) in totals.iter_mut().zip(inside) {
            for (i, part) in [z.re, z.re, z.im, z.re, z.im].into_iter().enumerate() {
                totals[i] = V::new(totals[i]).add_product(part, V::new(turns[i])).lanes();
            }
        }
    }
}

vectorized! {
    /// Adds some strips to the sums along each row.
    fn sum_across<V>(plan: &Raster, first: usize, strips: &[Row], by_row: &mut [[Turns<Eight>; 2]]) {
        let across = &plan.across[first..plan.across.len().min(first + TOGETHER)];
        let pairs = plan.down.len();
        for (pair, held) in by_row[..pairs].iter_mut().enumerate() {
            let [mut re, mut im] =
                if first > 0 { [loaded(&held[0]), loaded(&held[1])] } else { [[V::Singles::zero(); 5]; 2] };
            for (at, (_, turns)) in across.iter().enumerate() {
                let (row, turns) = (&strips[at * pairs + pair], loaded(turns));
                add_turned(&mut re, row.half(0), &turns);
                add_turned(&mut im, row.half(1), &turns);
            }
            for i in 0..5 {
                (held[0][i], held[1][i]) = (Eight(re[i].lanes()), Eight(im[i].lanes()));
            }
        }
    }
}

/// The real parts of the transforms of the edge columns are those columns.
#[inline(always)]
fn write_edges<S: Singles>(by_row: &[[Turns<Eight>; 2]], edges: &mut [Vec<f32>; 8]) {
    for (group, pairs) in by_row.as_chunks::<LANES>().0.iter().enumerate() {
        let mut sums = [[S::zero(); 5]; 2];
        for half in 0..2 {
            for i in 0..5 {
                let of = |pair: usize| S::new(pairs[pair][half][i].0);
                sums[half][i] = S::totals_of_halves([of(0), of(1), of(2), of(3)]);
            }
        }
        for (t, line) in lines(&sums[0], &sums[1]).into_iter().enumerate() {
            edges[t][SINGLES * (group + 1)..][..SINGLES].copy_from_slice(&line.re.lanes());
            edges[4 + t][SINGLES * (group + 1)..][..SINGLES].copy_from_slice(&line.im.lanes());
        }
    }
}

vectorized! {
    fn sum_edges<V>(plan: &Raster, scratch: &mut Scratch) -> EdgeSums {
        let edges = &mut scratch.edges;
        write_edges::<V::Singles>(&scratch.by_row, edges);
        edges.iter_mut().for_each(|edge| edge[SINGLES + plan.rows] = edge[SINGLES]);
        let (mut sums, half) = ([RealSums([V::Singles::zero(); 5]); 6], V::Singles::splat(0.5));
        for (group, turns) in plan.of_upper_half.iter().enumerate() {
            let here = |edge: &[f32]| V::Singles::load(edge, SINGLES * (group + 1));
            let mirror = |edge: &[f32]| V::Singles::load(edge, plan.rows + 1 - SINGLES * group).reversed();
            let mut spectra = [Complex::zero(); 4];
            for t in 0..4 {
                let (re, im) = (&edges[t], &edges[4 + t]);
                spectra[t] = Complex { re: half * (here(re) + mirror(re)), im: half * (here(im) - mirror(im)) };
            }
            let ([one, two], [a, b, c, d], turns) = (over_edge(spectra), spectra, loaded(turns));
            for (sums, z) in sums.iter_mut().zip([one, two, a, b, c, d]) {
                sums.add(z, &turns);
            }
        }
        let mut totals = [RealSums::default(); 6];
        for (totals, sums) in totals.iter_mut().zip(&sums) {
            for i in 0..5 {
                totals.0[i] = V::of_halves(sums.0[i]).total();
            }
        }
        let [one, two, columns @ ..] = totals;
        EdgeSums { over_edge: [one, two], columns }
    }
}

/// Of frequency `k` among `len`.
fn turns(k: usize, len: usize, weight: f64) -> Turns<f64> {
    let (once, twice) = (root(k, len), root(2 * k, len));
    [1.0, once.re, once.im, twice.re, twice.im].map(|part| weight * part)
}

/// Weighted by the frequencies that `k` stands for in a half-spectrum.
fn turns_of_half(k: usize, len: usize) -> Turns<f64> {
    turns(k, len, f64::from(2 * k <= len) + f64::from(k > 0 && 2 * k < len))
}

fn in_eights(lanes: [Turns<f64>; SINGLES]) -> Turns<Eight> {
    std::array::from_fn(|i| Eight(lanes.map(|turns| turns[i] as f32)))
}

impl Raster {
    /// `None` unless the grid is a raster that is large enough, and every lag is short.
    pub fn new(shape: Shape, lags: &[Lag]) -> Option<Self> {
        let [planes, rows, columns] = shape.0;
        if planes > 1 || rows.min(columns) < 8 || lags.iter().flatten().any(|step| step.abs() > 2) {
            return None;
        }
        let of_pair = |pair: usize| {
            let [a, b] = [0, 1].map(|row| turns(2 * pair + row, rows, 1.0));
            in_eights([a, a, a, a, b, b, b, b])
        };
        let of_strip = |number: usize| {
            let [a, b, c, d] = super::frequencies_of(number).map(|k| turns_of_half(k, columns));
            (std::array::from_fn(|i| [a[i], b[i], c[i], d[i]]), in_eights([a, b, c, d, a, b, c, d]))
        };
        let of_group = |first: usize| in_eights(std::array::from_fn(|lane| turns_of_half(first + lane, rows)));
        let downwards = |&[_, down, across]: &Lag| (down.unsigned_abs(), if down < 0 { -across } else { across });
        Some(Self {
            rows,
            columns,
            lags: lags.iter().map(downwards).collect(),
            down: (0..rows.div_ceil(2)).map(of_pair).collect(),
            across: (0..(columns / 2 + 1).div_ceil(LANES)).map(of_strip).collect(),
            of_upper_half: (0..=rows / 2).step_by(SINGLES).map(of_group).collect(),
        })
    }

    fn scratch(&self) -> Scratch {
        let groups = self.rows.div_ceil(SINGLES);
        Scratch {
            strips: vec![Row::default(); TOGETHER.min(self.across.len()) * self.down.len()],
            by_row: vec![Default::default(); LANES * groups],
            edges: std::array::from_fn(|_| vec![0.0; SINGLES * (groups + 2)]),
        }
    }

    /// Makes the columns that hold their own mirrors agree with them, as `RealFft::inverse` does, and drops the mean.
    fn mirror(&self, number: usize, strip: &mut [Row]) {
        let parts: &mut [f32] = bytemuck::cast_slice_mut(strip);
        let holds_mirrors = |&k: &usize| k / LANES == number && (2 * k).is_multiple_of(self.columns);
        for k in [0, self.columns / 2].into_iter().filter(holds_mirrors) {
            let real = |row: usize| row / 2 * 2 * SINGLES + row % 2 * LANES + k % LANES;
            for row in 1..self.rows.div_ceil(2) {
                let (here, there) = (real(row), real(self.rows - row));
                (parts[there], parts[there + SINGLES]) = (parts[here], -parts[here + SINGLES]);
            }
            parts[real(0) + SINGLES] = 0.0;
            if self.rows.is_multiple_of(2) {
                parts[real(self.rows / 2) + SINGLES] = 0.0;
            }
        }
        if number == 0 {
            parts[0] = 0.0;
        }
    }

    /// The products that wrap sideways, and not downwards.
    fn sideways(&self, sums: &EdgeSums, (down, across): (usize, isize)) -> f64 {
        if across == 0 {
            return 0.0;
        }
        let down = down as isize;
        let all_round = self.rows as f64 * sums.over_edge[across.unsigned_abs() - 1].at(down * across.signum());
        let cell = |row: isize, column: isize| sums.columns[(2 + column) as usize].at(row);
        let mut at_corner = 0.0;
        for column in if across > 0 { -across..0 } else { 0..-across } {
            at_corner += (-down..0).map(|row| cell(row, column) * cell(row + down, column + across)).sum::<f64>();
        }
        all_round - at_corner
    }

    fn sums(&self, stride: usize, coefficients: &mut dyn Coefficients, scratch: &mut Scratch, out: &mut [f64]) {
        let mut cylinder = [RealSums::default(); 3];
        for first in (0..self.across.len()).step_by(TOGETHER) {
            for (number, strip) in (first..self.across.len()).zip(scratch.strips.chunks_exact_mut(self.down.len())) {
                coefficients.fill_rows(number * stride, self.rows, strip);
                self.mirror(number, strip);
                add_to_cylinder(self, number, strip, &mut cylinder);
            }
            sum_across(self, first, &scratch.strips, &mut scratch.by_row);
        }
        let cylinder = cylinder.map(|sums| RealSums(sums.0.map(|[a, b, c, d]| (a + c) + (b + d))));
        let of_edges = sum_edges(self, scratch);
        for (total, &(down, across)) in out.iter_mut().zip(&self.lags) {
            *total = self.columns as f64 * cylinder[down].at(across) - self.sideways(&of_edges, (down, across));
        }
    }
}

impl ShortLags for Raster {
    fn worker<'a>(&'a self, fft: &'a RealFft) -> Worker<'a> {
        let mut scratch = self.scratch();
        Box::new(move |coefficients, out| self.sums(fft.stride(), coefficients, &mut scratch, out))
    }
}
