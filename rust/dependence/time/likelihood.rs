//! The restricted likelihood of each member, from the residuals' kept terms. Their scale is unknown.

use super::family::{self, Bend, GROUPS, NOISES};
use super::slow::Covariances;
use super::terms::{TERMS, Terms};
use crate::numeric::elementary::{exp, ln};
use crate::numeric::simd::{LANES, Lanes, Vector};
use std::array::from_fn;

/// One term in each of a group of noises.
type Whitened = [Lanes; TERMS];

/// A group of noises, one in each lane.
struct Group {
    /// The Cholesky factor of the terms' covariance, row after row, with reciprocals on its diagonal.
    factor: Vec<Lanes>,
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

#[inline(always)]
fn row_of(factor: &[Lanes], i: usize) -> &[Lanes] {
    &factor[i * (i + 1) / 2..][..=i]
}

/// In four sums, so that their additions need not wait for each other.
#[inline(always)]
fn lanes_dot<V: Vector>(a: &[Lanes], b: &[Lanes]) -> V {
    let mut totals = [V::zero(); 4];
    let (fours, rest) = a.as_chunks::<4>();
    for (x, y) in fours.iter().zip(b.as_chunks::<4>().0) {
        for i in 0..4 {
            totals[i] = totals[i].add_product(V::new(x[i]), V::new(y[i]));
        }
    }
    for (x, y) in rest.iter().zip(&b[4 * fours.len()..]) {
        totals[0] = totals[0].add_product(V::new(*x), V::new(*y));
    }
    (totals[0] + totals[1]) + (totals[2] + totals[3])
}

/// Solves for as many leading entries of `values` as there are, in place.
#[inline(always)]
fn substitute<V: Vector>(factor: &[Lanes], values: &mut [Lanes]) {
    for i in 0..values.len() {
        let row = row_of(factor, i);
        values[i] = ((V::new(values[i]) - lanes_dot::<V>(&row[..i], &values[..i])) * V::new(row[i])).lanes();
    }
}

#[inline(always)]
fn whitened<V: Vector>(factor: &[Lanes], terms: &[f64]) -> Whitened {
    let mut values = from_fn(|at| [terms.get(at).copied().unwrap_or(0.0); LANES]);
    substitute::<V>(factor, &mut values[..terms.len()]);
    values
}

#[inline(always)]
fn subtract<V: Vector>(values: &mut Whitened, factor: V, direction: &Whitened) {
    for (value, entry) in values.iter_mut().zip(direction) {
        *value = V::new(*value).sub_product(factor, V::new(*entry)).lanes();
    }
}

vectorized! {
    fn factorised<V>(terms: &Terms, slow: &[Covariances], noises: &[family::Noise], bends: &[Vec<f64>]) -> Group {
        let size = terms.kept.len();
        let heights = V::new(from_fn(|lane| noises[lane].height));
        let mut factor = Vec::with_capacity(size * (size + 1) / 2);
        for i in 0..size {
            let of_parts: [&[f64; TERMS]; LANES] = from_fn(|lane| &slow[noises[lane].part].of_terms[i]);
            let mut row = [[0.0; LANES]; TERMS];
            for j in 0..=i {
                let white = V::splat(terms.white[i * size + j]);
                row[j] = white.add_product(heights, V::new(of_parts.map(|part| part[j]))).lanes();
            }
            substitute::<V>(&factor, &mut row[..i]);
            let remainder = V::new(row[i]) - lanes_dot::<V>(&row[..i], &row[..i]);
            row[i] = remainder.lanes().map(|variance| variance.sqrt().recip());
            factor.extend_from_slice(&row[..=i]);
        }
        let mut directions: Vec<Whitened> = Vec::new();
        for bend in bends {
            let mut direction = whitened::<V>(&factor, bend);
            for earlier in &directions {
                let overlap = lanes_dot::<V>(earlier, &direction);
                subtract(&mut direction, overlap, earlier);
            }
            // A power that the fit or the dates leave nothing of stays 0.
            let unit = lanes_dot::<V>(&direction, &direction).lanes().map(|square| (square + 1e-24).sqrt().recip());
            directions.push(direction.map(|entry| (V::new(entry) * V::new(unit)).lanes()));
        }
        Group { factor, bends: directions }
    }
}

impl Likelihoods {
    /// `bends` are the kept terms of each further power of time that may be in the mean.
    pub fn new(terms: &Terms, slow: &[Covariances], bends: &[Vec<f64>]) -> Self {
        let size = terms.kept.len();
        let groups: Vec<_> =
            family::noises().chunks(LANES).map(|noises| factorised(terms, slow, noises, bends)).collect();
        let of_noise = |at: usize| -> f64 {
            -(0..size).map(|i| row_of(&groups[at / LANES].factor, i)[i][at % LANES]).product::<f64>().ln()
        };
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
        let mut values = whitened::<V>(&group.factor, terms);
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
            let values = whitened::<V>(&group.factor, terms);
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
