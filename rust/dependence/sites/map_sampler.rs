//! Draws of a map at sites, from its fitted correlation.

use super::nearby::NearbyField;
use crate::numeric::panel::{PANEL, Row, moments, narrowed, products, rescale};
use crate::numeric::simd::{Arithmetic, SINGLES};
use crate::numeric::stream::{Stream, fill_normal_rows, fill_normals};
use crate::numeric::sums::add_scaled;
use crate::numeric::team::Team;
use crate::resample::marginal::Marginal;
use crate::resample::{Draw, DrawPanel, Resampler};
use std::sync::OnceLock;

/// A field that holds the `shared` part of the variance. The rest is each site's own.
pub struct ByNeighbours {
    pub field: NearbyField,
    pub shared: f64,
}

vectorized! {
    fn add_own_noise<V>(shared: f64, stream: &mut Stream, panel: &mut [Row]) {
        let (near, own) = (V::Singles::splat(shared.sqrt() as f32), [(1.0 - shared).sqrt() as f32; SINGLES]);
        let mut normals = [Row::default(); 64];
        for rows in panel.chunks_mut(normals.len()) {
            stream.fill_rows::<V>(&mut normals[..rows.len()], |_| own);
            for (row, own) in rows.iter_mut().zip(&normals) {
                for half in 0..2 {
                    row.set_half(half, own.half::<V::Singles>(half).add_product(near, row.half(half)));
                }
            }
        }
    }
}

impl ByNeighbours {
    /// The correlation times a vector.
    pub fn times(&self, vector: Vec<f64>) -> Vec<f64> {
        let correlated = self.field.draw(&self.field.loadings(vector.clone()));
        correlated.iter().zip(vector).map(|(near, own)| self.shared * near + (1.0 - self.shared) * own).collect()
    }

    /// Among so many sites, a standardised value stands in for its rank, which would cost a sort.
    fn panel_worker(&self, sorted: Option<&[f64]>) -> DrawPanel<'_> {
        let marginal = sorted.map(Marginal::new);
        Box::new(move |stream, panel| {
            self.field.draw_panel(stream, panel);
            add_own_noise(self.shared, stream, panel);
            let Some(marginal) = &marginal else { return };
            let [means, squares] = moments(panel).map(|sums| sums.map(|sum| sum / panel.len() as f64));
            let factor = |lane: usize| (squares[lane] - means[lane].powi(2)).max(1e-12).sqrt().recip();
            rescale(panel, means, std::array::from_fn(factor));
            marginal.apply_to_panel(panel);
        })
    }
}

pub enum Source {
    /// The upper one; and the lower in single precision, once panels need it.
    Factor(Vec<f64>, OnceLock<Vec<f32>>),
    Neighbours(ByNeighbours),
}

/// Single draws are of normal scores. Only panels take the `sorted` values.
pub struct MapSampler {
    pub source: Source,
    pub sites: usize,
    /// The values that the ranks of a panel's draws are given.
    pub sorted: Option<Vec<f64>>,
}

impl MapSampler {
    fn panels_by_factor<'a>(&'a self, upper: &[f64], lower: &'a OnceLock<Vec<f32>>) -> DrawPanel<'a> {
        let sites = self.sites;
        let entry = |row: usize, column: usize| if column <= row { narrowed(upper[column * sites + row]) } else { 0.0 };
        let lower = lower.get_or_init(|| (0..sites * sites).map(|at| entry(at / sites, at % sites)).collect());
        let (mut sums, mut ranked) = (vec![[0.0; PANEL]; sites], vec![0; sites]);
        Box::new(move |stream, panel| {
            fill_normal_rows(stream, panel);
            products(lower, panel, &mut sums);
            panel.iter_mut().zip(&sums).for_each(|(row, &sums)| *row = Row::rounded(sums));
            let Some(sorted) = &self.sorted else { return };
            for lane in 0..PANEL {
                // Integers sort faster: a value's bits in their order, and then its site.
                let in_order = |bits: i32| i64::from(bits ^ ((bits >> 31) as u32 >> 1) as i32) << 32;
                for (site, (key, row)) in ranked.iter_mut().zip(&*panel).enumerate() {
                    *key = in_order(row.0[lane].to_bits() as i32) | site as i64;
                }
                ranked.sort_unstable();
                ranked.iter().zip(sorted).for_each(|(&key, &value)| panel[key as u32 as usize].0[lane] = value as f32);
            }
        })
    }
}

impl Resampler for MapSampler {
    fn width(&self) -> usize {
        self.sites
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut normals = vec![0.0; self.sites];
        Box::new(move |stream, out| {
            fill_normals(stream, &mut normals);
            match &self.source {
                Source::Factor(factor, _) => {
                    out.fill(0.0);
                    for (site, (&normal, row)) in normals.iter().zip(factor.chunks(normals.len())).enumerate() {
                        add_scaled(&mut out[site..], normal, &row[site..]);
                    }
                }
                Source::Neighbours(ByNeighbours { field, shared }) => {
                    fill_normals(stream, out);
                    for (value, near) in out.iter_mut().zip(field.draw(&normals)) {
                        *value = (1.0 - shared).sqrt() * *value + shared.sqrt() * near;
                    }
                }
            }
        })
    }

    fn panel_worker(&self) -> Option<DrawPanel<'_>> {
        Some(match &self.source {
            Source::Factor(upper, lower) => self.panels_by_factor(upper, lower),
            Source::Neighbours(neighbours) => neighbours.panel_worker(self.sorted.as_deref()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, on_each_instruction_set};

    #[test]
    fn a_panel_gives_the_maps_values_to_the_ranks_of_correlated_normals() {
        on_each_instruction_set(|| {
            let (mut normals, mut panel) = ([Row::default(); 2], [Row::default(); 2]);
            fill_normal_rows(&mut Stream::new(0, 0, 0), &mut normals);
            let mut draw = |sorted| {
                let sampler =
                    MapSampler { source: Source::Factor(vec![1.0, 0.6, 0.0, 0.8], OnceLock::new()), sites: 2, sorted };
                sampler.panel_worker().unwrap()(&mut Stream::new(0, 0, 0), &mut panel);
                panel.map(|row| row.0.map(f64::from))
            };
            let ([first, second], [_, ranked]) = (draw(None), draw(Some(vec![-5.0, 9.0])));
            for lane in 0..PANEL {
                let [a, b] = normals.map(|row| f64::from(row.0[lane]));
                assert_close(&[first[lane], second[lane]], &[a, 0.6 * a + 0.8 * b], 1e-6);
                assert_eq!(ranked[lane], if second[lane] > first[lane] { 9.0 } else { -5.0 });
            }
        });
    }
}
