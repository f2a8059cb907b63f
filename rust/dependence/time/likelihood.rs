//! The restricted likelihood of each member, from the residuals' kept terms. Their scale is unknown.

use super::family::{self, Bend, GROUPS, NOISES};
use super::slow::Covariances;
use super::terms::{TERMS, Terms};
use crate::numeric::elementary::{exp, ln};
use crate::numeric::simd::{LANES, Lanes, Vector};
use std::array::from_fn;

/// One term in each of a group of noises.
type Whitened = [Lanes; TERMS];

/// The rows of a factor that are worked on together, so that their sums need not wait for each other.
const ROWS: usize = 8;

/// It starts on a cache line, so that no load straddles two.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column([Lanes; ROWS]);

/// A group of noises, one in each lane. Where there are fewer terms than `TERMS`, the rest are white, and always 0.
struct Group {
    /// The Cholesky factor of the terms' covariance, in bands of `ROWS` rows. Each has its columns up to the diagonal.
    factor: Vec<Column>,
    /// One over its diagonal.
    units: Whitened,
    /// The whitened terms of each further power of time, made orthonormal.
    bends: Vec<Whitened>,
}

pub struct Likelihoods {
    size: usize,
    groups: Vec<Group>,
    bends: Vec<Bend>,
    /// The logarithm of each member's determinant, halved.
    penalties: Vec<f64>,
}

/// What one series says of each member.
pub struct Evidence {
    /// The variance of its white part.
    pub scales: Vec<f64>,
    /// Over the greatest.
    pub likelihoods: Vec<f64>,
}

/// Where the band that starts at the row `top` starts in a factor.
const fn start_of(top: usize) -> usize {
    top * (top / ROWS + 1) / 2
}

#[inline(always)]
fn lanes_dot<V: Vector>(a: &Whitened, b: &Whitened) -> V {
    let mut totals = [V::zero(); 4];
    for at in 0..TERMS {
        totals[at % 4] = totals[at % 4].add_product(V::new(a[at]), V::new(b[at]));
    }
    (totals[0] + totals[1]) + (totals[2] + totals[3])
}

#[inline(always)]
fn take_off<V: Vector>(left: &mut [V; ROWS], column: &Column, factor: V) {
    for row in 0..ROWS {
        left[row] = left[row].sub_product(V::new(column.0[row]), factor);
    }
}

impl Group {
    /// By forward substitution.
    #[inline(always)]
    fn whitened<V: Vector>(&self, terms: &[f64]) -> Whitened {
        let mut values = [[0.0; LANES]; TERMS];
        for top in (0..TERMS).step_by(ROWS) {
            let (before, diagonal) = self.factor[start_of(top)..][..top + ROWS].split_at(top);
            let mut left = [V::zero(); ROWS];
            for row in 0..ROWS {
                left[row] = V::splat(terms.get(top + row).copied().unwrap_or(0.0));
            }
            for (column, &value) in before.iter().zip(&values) {
                take_off(&mut left, column, V::new(value));
            }
            for row in 0..ROWS {
                let value = left[row] * V::new(self.units[top + row]);
                values[top + row] = value.lanes();
                take_off(&mut left, &diagonal[row], value);
            }
        }
        values
    }
}

#[inline(always)]
fn subtract<V: Vector>(values: &mut Whitened, factor: V, direction: &Whitened) {
    for (value, entry) in values.iter_mut().zip(direction) {
        *value = V::new(*value).sub_product(factor, V::new(*entry)).lanes();
    }
}

vectorized! {
    fn factorised<V>(terms: &Terms, slow: &[Covariances], noises: &[family::Noise], bends: &[Vec<f64>]) -> Group {
        let heights = V::new(from_fn(|lane| noises[lane].height));
        let parts: [_; LANES] = from_fn(|lane| &*slow[noises[lane].part].of_terms);
        let (mut factor, mut units) = (Vec::<Column>::with_capacity(start_of(TERMS)), [[0.0; LANES]; TERMS]);
        for top in (0..TERMS).step_by(ROWS) {
            for j in 0..top + ROWS {
                let mut left = [V::zero(); ROWS];
                for row in 0..ROWS {
                    let i = top + row;
                    let of_slow = V::new([parts[0][i][j], parts[1][i][j], parts[2][i][j], parts[3][i][j]]);
                    left[row] = V::splat(terms.white[i][j]).add_product(heights, of_slow);
                }
                for (column, of_j) in factor[start_of(top)..].iter().zip(&factor[start_of(j - j % ROWS)..]) {
                    take_off(&mut left, column, V::new(of_j.0[j % ROWS]));
                }
                let mut column = [[0.0; LANES]; ROWS];
                for row in 0..ROWS {
                    column[row] = left[row].lanes();
                }
                if j >= top {
                    units[j] = from_fn(|lane| column[j - top][lane].sqrt().recip());
                }
                for entry in &mut column {
                    *entry = (V::new(*entry) * V::new(units[j])).lanes();
                }
                factor.push(Column(column));
            }
        }
        let mut group = Group { factor, units, bends: Vec::with_capacity(bends.len()) };
        for bend in bends {
            let mut direction = group.whitened::<V>(bend);
            for earlier in &group.bends {
                let overlap = lanes_dot::<V>(earlier, &direction);
                subtract(&mut direction, overlap, earlier);
            }
            // A power that the fit or the dates leave nothing of stays 0.
            let squares = lanes_dot::<V>(&direction, &direction).lanes();
            let unit = V::new(from_fn(|lane| (squares[lane] + 1e-24).sqrt().recip()));
            for entry in &mut direction {
                *entry = (V::new(*entry) * unit).lanes();
            }
            group.bends.push(direction);
        }
        group
    }
}

impl Likelihoods {
    /// `bends` are the kept terms of each further power of time that may be in the mean.
    pub fn new(terms: &Terms, slow: &[Covariances], bends: &[Vec<f64>]) -> Self {
        let size = terms.kept.len();
        let groups: Vec<_> =
            family::noises().chunks(LANES).map(|noises| factorised(terms, slow, noises, bends)).collect();
        let of_noise = |at: usize| -groups[at / LANES].units.iter().map(|unit| unit[at % LANES]).product::<f64>().ln();
        let of_noises: Vec<f64> = (0..NOISES).map(of_noise).collect();
        let bends: Vec<Bend> = family::bends(bends.len()).collect();
        let of_bends = bends.iter().map(|bend| bend.powers as f64 * bend.size.ln_1p() / 2.0);
        let penalties = of_bends.flat_map(|of_bend| of_noises.iter().map(move |each| each + of_bend)).collect();
        Self { size, groups, bends, penalties }
    }

    pub fn of(&self, terms: &[f64]) -> Evidence {
        evidence(self, terms)
    }

    /// The terms, made independent and of equal variance as they would be under one member.
    pub fn whitened_by(&self, member: usize, terms: &[f64]) -> Vec<f64> {
        let (bend, noise) = (self.bends[member / NOISES], member % NOISES);
        let values = without_bend(&self.groups[noise / LANES], bend, terms);
        values[..self.size].iter().map(|lanes| lanes[noise % LANES]).collect()
    }
}

vectorized! {
    fn without_bend<V>(group: &Group, bend: Bend, terms: &[f64]) -> Whitened {
        let mut values = group.whitened::<V>(terms);
        let taken = V::splat(1.0 - (1.0 + bend.size).sqrt().recip());
        for direction in &group.bends[..bend.powers] {
            let along = lanes_dot::<V>(direction, &values);
            subtract(&mut values, taken * along, direction);
        }
        values
    }
}

vectorized! {
    fn evidence<V>(family: &Likelihoods, terms: &[f64]) -> Evidence {
        let count = family.size as f64;
        let mut scales = vec![0.0; family.penalties.len()];
        for number in 0..GROUPS {
            let group = &family.groups[number];
            let values = group.whitened::<V>(terms);
            let squares = lanes_dot::<V>(&values, &values);
            let (mut in_bend, mut powers) = (V::zero(), 0);
            for (bend, scales) in family.bends.iter().zip(scales.chunks_mut(NOISES)) {
                if bend.powers > powers {
                    let along = lanes_dot::<V>(&group.bends[powers], &values);
                    (in_bend, powers) = (in_bend.add_product(along, along), bend.powers);
                }
                let left = squares.sub_product(in_bend, V::splat(bend.size / (1.0 + bend.size)));
                // Residuals with no slow power at all must still have a likelihood.
                V::splat(1e-100).add_product(left, V::splat(count.recip())).store(scales, number * LANES);
            }
        }
        let mut likelihoods = scales.clone();
        for (value, penalty) in likelihoods.iter_mut().zip(&family.penalties) {
            *value = -penalty - count / 2.0 * ln::<V>(*value);
        }
        let greatest = likelihoods.iter().fold(f64::MIN, |most, &each| if each > most { each } else { most });
        for value in &mut likelihoods {
            *value = exp::<V>(*value - greatest);
        }
        Evidence { scales, likelihoods }
    }
}
