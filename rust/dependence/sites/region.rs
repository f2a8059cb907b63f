//! Chooses the cheapest way to the errors of a regression over a region.

use super::Space;
use super::cell_traces::CellTraces;
use super::effective_sites::SITES_DONE_EXACTLY;
use super::places::Sites;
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
    Sites { sites: &'a Sites, is_exact: bool },
}

impl Regression<'_> {
    fn suits(&self, region: Region, cells: &CellTraces) -> bool {
        // The cells of a graph need not be compact.
        let has_points = !matches!(region, Region::Sites { sites: Sites::Matrix { .. }, .. });
        let rows = self.fit.rows();
        let is_plain = self.fit.effects.is_empty() && self.period_of.is_none();
        let is_broad = || !self.fit.influences.chunks(rows).any(|influence| cells.is_local(influence));
        has_points && is_plain && rows > SITES_DONE_EXACTLY && cells.resolves_kernel() && is_broad()
    }

    /// Conley's covariance, the correction of each coefficient, and the nugget that the correction assumed.
    pub fn errors(
        &self,
        region: Region,
        kernel: SiteKernel,
        model: Correlation,
        cells: &CellTraces,
        team: Team,
    ) -> Result<(Vec<f64>, Vec<SmallSampleCorrection>, f64)> {
        let on_cells = self.suits(region, cells).then(|| cells.corrections(&self.fit, model, team)).transpose()?;
        let is_drawn = on_cells.is_none();
        let (space, exact): (Box<dyn Space>, _) = match region {
            Region::Grid { shape, spacing } => {
                (Box::new(Lattice::new(shape, spacing, kernel, is_drawn.then_some(model))), None)
            }
            Region::Sites { sites: given, is_exact } => {
                let sites = Scattered::new(given, kernel, true);
                let exact = (is_exact && sites.is_merged()).then(|| Scattered::new(given, kernel, false));
                (if is_drawn { sites.with_correlation(model, team)? } else { Box::new(sites) }, exact)
            }
        };
        let covariance = self.covariance(exact.as_ref().map_or(&*space, |exact| exact), team)?;
        Ok((
            covariance,
            on_cells.map_or_else(|| self.corrections(&*space, team), Ok)?,
            space.nugget().unwrap_or(model.nugget),
        ))
    }
}
