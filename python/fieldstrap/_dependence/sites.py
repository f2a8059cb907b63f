"""Dependence between scattered sites, and between all the rows of one site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _checks as checks
from .._data.space.sites import Coordinates
from .._run import Run
from .._spatial.stations.dependent_wild import DependentWild
from .._storable import Storable
from .._types import FloatArray
from .model import Fit, Inference
from .site_periods import SiteRows, periods_of
from .space import Points, ScaledFit, Space, spatial_errors


@dataclass(frozen=True, eq=False)
class OverSites(Storable):
    """The rows are sites. Rows with equal coordinates are one site, and make a panel."""

    #: Of each row that was given.
    coordinates: Coordinates
    #: In the unit of the coordinates; None is automatic.
    bandwidth: float | None
    #: Columns that are named for time, and so may say which period each row is of.
    time_columns: Sequence[FloatArray]

    def infer(self, fit: Fit, run: Run) -> Inference:
        coordinates = self.coordinates.taken(fit.design.rows)
        rows = SiteRows.at(coordinates)
        scaled = ScaledFit.of(fit)
        bandwidth = None if self.bandwidth is None else rows.sites.in_core_units(self.bandwidth)
        if rows.is_panel:
            periods = periods_of(rows, self._possible_periods(fit))
            # The working correlation is fitted to each period's residuals.
            table = periods.table(scaled.residuals)
            regressors = []
        else:
            periods = None
            regressors = scaled.fitted_regressors()
            table = np.column_stack([*regressors, scaled.residuals])[np.argsort(rows.site_of)]
        space = Space(
            geometry=Points(rows.points, is_exact=bandwidth is not None),
            site_of=rows.site_of,
            panel=None if periods is None else periods.structure(table),
            points=rows.points,
            table=table,
            n_regressors=len(regressors),
            bandwidth=bandwidth,
        )
        errors = spatial_errors(scaled, fit, space, run)

        reach = errors.bandwidth * rows.sites.unit
        description = (
            f"between {len(rows.points):,} sites up to {float(f'{reach:.3g}'):g} {coordinates.unit or 'units'} apart"
        )
        diagnostics = list(coordinates.diagnostics)
        if periods is not None:
            description += ", and between all rows of a site"
            diagnostics += periods.diagnostics(scaled)
        method = DependentWild(coords=coordinates, bandwidth=self.bandwidth or reach, metric=coordinates.metric)
        # To repeat the run, `regress` must choose again, since each term may have a bandwidth of its own.
        checks.set_fields(method, _is_automatic=self.bandwidth is None)
        diagnostics += errors.diagnostics
        return errors.inference(fit, run, method=method, description=description, diagnostics=diagnostics)

    def _possible_periods(self, fit: Fit) -> list[FloatArray]:
        """From the likeliest."""
        design = fit.design
        groups = [effect.groups for effect in design.effects]
        return [*groups, *(column[design.rows] for column in self.time_columns), *design.regressors]
