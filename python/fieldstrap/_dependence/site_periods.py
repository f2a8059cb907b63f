"""The sites and the periods of a regression's rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data.space.sites import FEWEST_SITES, Coordinates, Places, Sites
from .._diagnostics import Diagnostic
from .._spatial.working import Working
from .._types import Array, FloatArray
from .model import Fit, ScaledFit
from .space import PanelStructure
from .whitening import AtSites, Weighted, Whitening, step_along_time

# `validation/regression.py panels` measures the level that these constants give.

#: The table of sites by periods may have so many cells for each row. A sparser one is no panel of those periods.
_MOST_CELLS_PER_ROW = 5
#: The covariance between periods is taken from about so many sites, and kept as so many principal components. Each
#: costs a draw of a whole field.
_SITES_FOR_COVARIANCE = 2000
_MOST_COMPONENTS = 24
#: A period that those sites all lack is all 0, and this only keeps it from being 0 / 0.
_LEAST_ROOT_SHARE = 1e-3
#: With fewer rows than this for each site, their periods hardly matter.
_FEWEST_ROWS_PER_SITE = 1.5
#: A column with several rows for a site still gives the periods if most sites have most of its values.
_FILLED_SHARE = 0.8
#: A variable moves with the period if the periods' means hold this share of its sum of squares.
_SHARED_BY_PERIOD = 0.3
_NEARLY_OF_PERIOD = 0.6
#: Errors share shocks if those means hold more than independent ones would, by so many standard errors.
_ERRORS_BY_CHANCE = 4.0
#: In lengths of the whole table, of which a fitted range is at most a half.
_RECORDS_APART = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteRows:
    """Rows with equal coordinates are one site."""

    sites: Sites
    #: One for each distinct site.
    places: Places
    site_of: Array

    @staticmethod
    def at(coordinates: Coordinates, values: FloatArray) -> SiteRows:
        sites = Sites.at(coordinates, values)
        points = sites.places.points
        is_new = np.concatenate([[True], np.any(points[1:] != points[:-1], axis=1)])
        if (n_sites := np.count_nonzero(is_new)) < FEWEST_SITES:
            raise ValueError(
                f"{coordinates.argument} has too few sites: {n_sites}, and at least {FEWEST_SITES} are needed"
            )
        site_of = np.empty(len(is_new), np.uint32)
        site_of[sites.order] = np.cumsum(is_new) - 1
        return SiteRows(sites=sites, places=sites.places.taken(is_new), site_of=site_of)

    @property
    def n_sites(self) -> int:
        return len(self.places.points)

    @property
    def is_panel(self) -> bool:
        return self.n_sites < len(self.site_of)


@dataclass(frozen=True, kw_only=True, eq=False)
class Periods:
    """Which period each row of a panel is of."""

    rows: SiteRows
    period_of: Array
    #: Whether a column said so. Otherwise they come from the order of each site's rows.
    are_declared: bool

    def table(self, values: FloatArray) -> FloatArray:
        """One row per site and one column per period, with NaN where there is none."""
        table = np.full((self.rows.n_sites, int(self.period_of.max()) + 1), np.nan)
        table[self.rows.site_of, self.period_of] = values
        return table

    def structure(self, residual_table: FloatArray) -> PanelStructure:
        table = residual_table[:: 1 + len(residual_table) // _SITES_FOR_COVARIANCE]
        # Gaps count as 0, which this makes up for.
        root_shares = np.sqrt(np.mean(~np.isnan(table), axis=0)).clip(_LEAST_ROOT_SHARE)
        _, sizes, patterns = np.linalg.svd(np.nan_to_num(table) / root_shares, full_matrices=False)
        loadings = (sizes[:, None] * patterns)[:_MOST_COMPONENTS] / len(table) ** 0.5
        return PanelStructure(period_of=self.period_of, loadings=loadings)

    def whitening(self, fit: Fit, unit: tuple[float, str], workers: int) -> Whitening:
        """`unit` is the length and the name of the core's, for the user."""
        site_of, n_rows = self.rows.site_of, len(self.period_of)
        order = np.lexsort((self.period_of, site_of))
        # The sites' records are laid end to end, too far apart to be correlated. Rows of one period are a step apart.
        gaps = np.diff(self.period_of[order].astype(np.float64), prepend=0).clip(1)
        dates = np.empty(n_rows)
        dates[order] = np.where(np.diff(site_of[order], prepend=0), _RECORDS_APART * n_rows, gaps).cumsum()
        weighted = Weighted.of(fit)
        serial = step_along_time(dates, weighted, n_rows)
        innovations = weighted.residuals[None].copy()
        serial.apply(innovations, workers)
        found = AtSites.fit(self.rows.places, self.table(innovations[0]), 0, workers)

        # Periods that have the same sites share their work.
        by_sites: dict[bytes, list[Array]] = {}
        for rows in np.split(np.lexsort((site_of, self.period_of)), np.cumsum(np.bincount(self.period_of))[:-1]):
            by_sites.setdefault(site_of[rows].tobytes(), []).append(rows)
        own = (
            number
            for number, effect in enumerate(fit.design.effects)
            if effect.n_groups == self.rows.n_sites == np.count_nonzero(np.diff(effect.groups[order])) + 1
            and not np.diff(effect.groups[order])[np.diff(site_of[order]) == 0].any()
        )
        in_time = Working(*serial.model).in_words(1, "periods")
        return Whitening(
            along_time=serial,
            over_space=[found.step(np.array(sets), site_of[sets[0]]) for sets in by_sites.values() if len(sets[0])],
            site_effect=next(own, None),
            description=f"along time, {in_time}; over space, {found.working.in_words(*unit)}",
        )

    def diagnostics(self, fit: ScaledFit) -> list[Diagnostic]:
        if not self.are_declared:
            message = (
                "Nothing says which period each row of this panel is of, so their order was used. Absorb the "
                "period, or name a column or the index for it, such as 'year'."
            )
            return [Diagnostic("unknown-periods", message)] if self._is_order_in_doubt() else []
        # A shock to all sites at once cannot be told from the sites' own noise.
        regressors = (column for column in fit.basis if np.ptp(column) > 0)
        of_errors = self._share_of_periods(fit.residuals)
        of_regressors = max(map(self._share_of_periods, regressors), default=0.0)
        degrees_of_freedom = int(self.period_of.max())
        by_chance = (degrees_of_freedom + _ERRORS_BY_CHANCE * math.sqrt(2 * degrees_of_freedom)) / len(self.period_of)
        # For a regressor that is nearly the period's alone, such as a trend, even faint shocks matter.
        are_faint_shocks = of_regressors > _NEARLY_OF_PERIOD and of_errors > by_chance
        if min(of_errors, of_regressors) > _SHARED_BY_PERIOD or are_faint_shocks:
            message = (
                "The errors and a regressor both move with the period at all sites at once, which the error bars leave "
                "out. Absorb the period, or regress the mean over the sites as a series."
            )
            return [Diagnostic("shared-period", message)]
        return []

    def _share_of_periods(self, values: FloatArray) -> float:
        """That of their sum of squares which the periods' means hold."""
        between_periods = np.sum(np.bincount(self.period_of, values) ** 2 / np.bincount(self.period_of))
        total = float(values @ values)
        return float(between_periods) / total if total else 0.0

    def _is_order_in_doubt(self) -> bool:
        """A balanced panel that is stacked by period or by site speaks for itself."""
        site_of = self.rows.site_of
        n_sites = self.rows.n_sites
        is_stacked_by_period = np.array_equal(site_of[n_sites:], site_of[:-n_sites])
        is_stacked_by_site = np.count_nonzero(np.diff(site_of)) < n_sites
        is_balanced = np.ptp(np.bincount(site_of)) == 0
        is_plain = is_balanced and (is_stacked_by_period or is_stacked_by_site)
        return len(site_of) > _FEWEST_ROWS_PER_SITE * n_sites and not is_plain


def periods_of(rows: SiteRows, candidates: Sequence[Array]) -> Periods:
    """From the first candidate column that takes a different value in each row of a site, or else from their order."""
    n_sites = rows.n_sites
    n_rows = len(rows.site_of)
    crossing = None
    for column in candidates:
        labels, codes = np.unique(column, return_inverse=True)
        is_dense = n_sites * len(labels) <= _MOST_CELLS_PER_ROW * n_rows
        n_cells = len(np.unique(codes * n_sites + rows.site_of)) if is_dense else 0
        if n_cells == n_rows:
            return Periods(rows=rows, period_of=codes.astype(np.uint32), are_declared=True)
        # Units that share their group's coordinates give a site several rows in each period.
        if crossing is None and len(labels) > 1 and n_cells >= _FILLED_SHARE * n_sites * len(labels):
            crossing = codes

    # Each site's rows are taken to be in that order, or else in their own, and to span the same time.
    order = np.argsort(rows.site_of, kind="stable") if crossing is None else np.lexsort((crossing, rows.site_of))
    counts = np.bincount(rows.site_of)
    n_periods = min(counts.max(), math.ceil(_MOST_CELLS_PER_ROW * n_rows / n_sites))
    rank_within_site = np.arange(n_rows) - np.repeat(np.cumsum(counts) - counts, counts)
    period_of = np.empty(n_rows, np.uint32)
    period_of[order] = (rank_within_site + 0.5) * n_periods // np.repeat(counts, counts)
    return Periods(rows=rows, period_of=period_of, are_declared=crossing is not None)
