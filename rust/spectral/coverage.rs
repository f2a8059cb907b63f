//! What gaps do to the lowest frequencies.

use crate::numeric::shape::Shape;

/// How the observed cells lie, as a pattern of long range sees them.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// The share of the domain that is observed at all. Low ordinates have that share of a degree of freedom each.
    pub area: f64,
    /// The share of the cells that is observed there. Holes weaken a pattern by it.
    pub density: f64,
}

impl Coverage {
    pub const COMPLETE: Self = Self { area: 1.0, density: 1.0 };

    /// From the mean of the mask over up to 16 boxes along a series, or 8 along each side of a grid.
    pub fn of(shape: Shape, mask: &[f64]) -> Self {
        if mask.iter().all(|&seen| seen > 0.0) {
            return Self::COMPLETE;
        }
        let parts = if shape.dimensions() == 1 { 16 } else { 8 };
        let boxes = Shape(shape.0.map(|side| (side / 4).clamp(1, parts)));
        let mut totals = vec![(0.0, 0.0); boxes.cells()];
        for (index, seen) in shape.indices().zip(mask) {
            let (observed, cells) =
                &mut totals[boxes.flat(std::array::from_fn(|a| index[a] * boxes.0[a] / shape.0[a]))];
            *observed += seen;
            *cells += 1.0;
        }
        let observed: f64 = totals.iter().map(|total| total.0).sum();
        let density = totals.iter().map(|(observed, cells)| observed * observed / cells).sum::<f64>() / observed;
        Self { area: observed / shape.cells() as f64 / density, density }
    }
}
