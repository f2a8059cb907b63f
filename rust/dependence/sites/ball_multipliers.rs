//! Multipliers for very many sites, in linear time.
//!
//! The spherical kernel is the overlap of two balls. So each site sums the white noise at the nodes of a
//! fine lattice within its ball. The correlation of two sites is then within a few hundredths of the
//! kernel, and the errors of different pairs cancel.

use super::places::Point;
use crate::numeric::error::Result;
use crate::numeric::stream::fill_normals;
use crate::numeric::team::Team;
use crate::resample::{Draw, Resampler};
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// In steps of the lattice. A ball holds about 113 nodes. No study measures it.
const RADIUS: f64 = 3.0;
/// The nodes of a column that are numbered together.
const RUN: i64 = 8;
/// The steps of a low-discrepancy sequence in two dimensions.
const COLUMN_SHIFTS: [f64; 2] = [0.754_877_666_2, 0.569_840_291];

/// A multiplicative hash of a node's coordinates. The default hash would take much of the time of `new`.
#[derive(Default)]
struct NodeHasher(u64);

impl Hasher for NodeHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_i64(byte.into()));
    }

    fn write_i64(&mut self, coordinate: i64) {
        const GOLDEN_RATIO_BITS: u64 = 0x9e37_79b9_7f4a_7c15;
        self.0 = (self.0 ^ coordinate as u64).wrapping_mul(GOLDEN_RATIO_BITS).rotate_left(32);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub struct BallMultipliers {
    nodes: usize,
    /// The nodes of one site after another, and where each site's end.
    members: Vec<u32>,
    ends: Vec<usize>,
}

impl BallMultipliers {
    pub fn new(points: &[Point], bandwidth: f64, team: Team) -> Result<Self> {
        let mut runs: HashMap<_, _, BuildHasherDefault<NodeHasher>> = HashMap::default();
        let mut members = Vec::new();
        let mut ends = Vec::new();
        let within = |center: f64, reach: f64| (center - reach).ceil() as i64..=(center + reach).floor() as i64;
        for (site, point) in points.iter().enumerate() {
            if site % 1024 == 0 {
                team.check()?;
            }
            let [x, y, z] = point.map(|each| each * 2.0 * RADIUS / bandwidth);
            for (i, j) in within(x, RADIUS).flat_map(|i| within(y, RADIUS).map(move |j| (i, j))) {
                let left = RADIUS * RADIUS - (i as f64 - x).powi(2) - (j as f64 - y).powi(2);
                // Each column has a shift of its own, so that a plane of sites meets every height.
                let shift = RADIUS + (i as f64 * COLUMN_SHIFTS[0] + j as f64 * COLUMN_SHIFTS[1]).rem_euclid(1.0);
                let mut last = None;
                for k in within(z + shift, left.max(0.0).sqrt()).filter(|_| left > 0.0) {
                    let run = k.div_euclid(RUN);
                    let next = runs.len() as u32;
                    let number = last
                        .filter(|&(known, _)| known == run)
                        .map_or_else(|| *runs.entry((i, j, run)).or_insert(next), |(_, number)| number);
                    last = Some((run, number));
                    members.push(number * RUN as u32 + k.rem_euclid(RUN) as u32);
                }
            }
            ends.push(members.len());
        }
        Ok(Self { nodes: runs.len() * RUN as usize, members, ends })
    }
}

impl Resampler for BallMultipliers {
    fn width(&self) -> usize {
        self.ends.len()
    }

    fn cost(&self) -> usize {
        self.nodes + self.members.len() / 4
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut noise = vec![0.0; self.nodes];
        Box::new(move |stream, out| {
            fill_normals(stream, &mut noise);
            for (value, (start, &end)) in out.iter_mut().zip([0].iter().chain(&self.ends).zip(&self.ends)) {
                let (fours, rest) = self.members[*start..end].as_chunks::<4>();
                let sums = fours
                    .iter()
                    .fold([0.0; 4], |sums, nodes| std::array::from_fn(|i| sums[i] + noise[nodes[i] as usize]));
                let total = sums.iter().sum::<f64>() + rest.iter().map(|&node| noise[node as usize]).sum::<f64>();
                *value = total / ((end - start) as f64).sqrt();
            }
        })
    }
}
