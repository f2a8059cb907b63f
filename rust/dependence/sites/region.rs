//! Chooses the cheapest way to the errors of a regression over a region.

use super::Space;
use super::cell_traces::CellTraces;
use super::effective_sites::SITES_DONE_EXACTLY;
use super::places::Point;
use super::regression::Regression;
use super::scattered::Scattered;
use super::stations::SiteKernel;
use super::working_correlation::Correlation;
use crate::dependence::grid::Lattice;
use crate::inference::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;

#[derive(Clone, Copy)]
pub enum Region<'a> {
    /// `spacing` is the distance between neighbours along each axis.
    Grid { shape: Shape, spacing: [f64; 3] },
    /// With `is_exact`, no sites are merged for the covariance itself.
    Points { points: &'a [Point], is_exact: bool },
}

impl Regression<'_> {
    fn suits(&self, cells: &CellTraces) -> bool {
        let rows = self.residuals.len();
        let is_plain = self.effects.is_empty() && self.period_of.is_none();
        let is_broad = || !self.influences.chunks(rows).any(|influence| cells.is_local(influence));
        is_plain && rows > SITES_DONE_EXACTLY && cells.resolves_kernel() && is_broad()
    }

    /// Conley's covariance, and the correction of each coefficient.
    pub fn errors(
        &self,
        region: Region,
        kernel: SiteKernel,
        model: Correlation,
        cells: &CellTraces,
        team: Team,
    ) -> Result<(Vec<f64>, Vec<SmallSampleCorrection>)> {
        let on_cells = self.suits(cells).then(|| cells.corrections(self, model, team)).transpose()?;
        let is_drawn = on_cells.is_none();
        let (space, exact): (Box<dyn Space>, _) = match region {
            Region::Grid { shape, spacing } => {
                (Box::new(Lattice::new(shape, spacing, kernel, is_drawn.then_some(model))), None)
            }
            Region::Points { points, is_exact } => {
                let sites = Scattered::new(points, kernel, true);
                let exact = (is_exact && sites.is_merged()).then(|| Scattered::new(points, kernel, false));
                (if is_drawn { sites.with_correlation(model, team)? } else { Box::new(sites) }, exact)
            }
        };
        let covariance = self.covariance(exact.as_ref().map_or(&*space, |exact| exact), team)?;
        Ok((covariance, on_cells.map_or_else(|| self.corrections(&*space, team), Ok)?))
    }
}
