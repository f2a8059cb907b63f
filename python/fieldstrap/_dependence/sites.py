"""Dependence between scattered sites, and between all the rows of one site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _checks as checks, _core
from .._data.space.sites import Coordinates
from .._inference.prediction import correlation_in
from .._run import Run
from .._spatial.stations.dependent_wild import DependentWild
from .._spatial.working import positive_part
from .._storable import Storable
from .._types import FloatArray
from .model import Fit, Inference, ScaledFit
from .site_periods import SiteRows, periods_of
from .space import Points, Space, fitted_regressors, spatial_errors
from .whitening import AtSites, Whitening, table_of_sites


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
        rows = SiteRows.at(coordinates, fit.residuals)
        scaled = ScaledFit.of(fit)
        bandwidth = None if self.bandwidth is None else rows.sites.in_core_units(self.bandwidth)
        if rows.is_panel:
            periods = periods_of(rows, self._possible_periods(fit))
            # The working correlation is fitted to each period's residuals.
            table = periods.table(scaled.residuals)
            regressors = []
        else:
            periods = None
            regressors = fitted_regressors(scaled)
            table = np.column_stack([*regressors, scaled.residuals])[np.argsort(rows.site_of)]
        space = Space(
            geometry=Points(rows.n_sites, is_exact=bandwidth is not None),
            site_of=rows.site_of,
            panel=None if periods is None else periods.structure(table),
            places=rows.places,
            table=table,
            n_regressors=len(regressors),
            bandwidth=bandwidth,
        )
        errors = spatial_errors(scaled, fit, space, run)

        reach, unit = errors.bandwidth * rows.sites.unit, coordinates.unit or "units"
        description = f"between {rows.n_sites:,} sites up to {float(f'{reach:.3g}'):g} {unit} apart"
        diagnostics = list(coordinates.diagnostics)
        if periods is not None:
            description += ", and between all rows of a site"
            diagnostics += periods.diagnostics(scaled)
        method = DependentWild(coords=coordinates, bandwidth=self.bandwidth or reach, metric=coordinates.metric)
        # To repeat the run, `regress` must choose again, since each term may have a bandwidth of its own.
        checks.set_fields(method, _is_automatic=self.bandwidth is None)
        diagnostics += errors.diagnostics
        inference = errors.inference(
            fit, run, method=method, description=description, diagnostics=diagnostics, unit=(rows.sites.unit, unit)
        )
        return replace(inference, correlation_of=partial(_correlation_of, rows, errors.bandwidth, run.threads))

    def whitening(self, fit: Fit, run: Run) -> tuple[Whitening, OverSites]:
        """With the dependence of the whitened rows, which no longer show their periods."""
        coordinates = self.coordinates.taken(fit.design.rows)
        rows = SiteRows.at(coordinates, fit.residuals)
        unit = rows.sites.unit, coordinates.unit or "units"
        if rows.is_panel:
            periods = periods_of(rows, self._possible_periods(fit))
            whitening = periods.whitening(fit, unit, run.threads)
            return whitening, replace(self, time_columns=[fit.design.on_given_rows(periods.period_of)])
        table = table_of_sites(fit)[rows.sites.order]
        found = AtSites.fit(rows.places, table, table.shape[1] - 1, run.threads)
        step = found.step(rows.sites.order[None], slice(None))
        return Whitening(over_space=[step], description=found.working.in_words(*unit)), self

    def _possible_periods(self, fit: Fit) -> list[FloatArray]:
        """From the likeliest."""
        design = fit.design
        groups = [effect.groups for effect in design.effects]
        return [*(column[design.rows] for column in self.time_columns), *groups, *design.regressors]


def _correlation_of(rows: SiteRows, bandwidth: float, workers: int, scores: FloatArray) -> FloatArray:
    stations = _core.Stations(rows.places, np.column_stack([np.bincount(rows.site_of, row) for row in scores]), workers)
    covariance = stations.covariance(("spherical", bandwidth), True, workers).reshape(len(scores), -1)
    return correlation_in(positive_part(covariance))
