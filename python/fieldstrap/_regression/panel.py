"""The sites and the periods of a regression's rows."""

import math
from collections.abc import Sequence

import numpy as np

from .._data.sites import Sites
from .._types import Array
from .fit import Fit

_MOST_FACTORS = 24


class Panel:
    """Rows with equal coordinates are one site. `times` are columns that may say which period a row is of."""

    def __init__(self, coords: Array, metric: str, fit: Fit, times: Sequence[Array]) -> None:
        self.sites = sites = Sites(coords, metric)
        is_new = np.concatenate([[True], np.any(sites.points[1:] != sites.points[:-1], axis=1)])
        self.points, self.site_of = sites.points[is_new], np.empty(len(coords), np.uint32)
        self.site_of[sites.order] = np.cumsum(is_new) - 1
        if len(self.points) < 4:
            raise ValueError(f"coords has too few sites: {len(self.points)}, and at least 4 are needed")
        self.period_of: Array | None = None
        self.knows_periods = self.is_in_doubt = False
        if not is_new.all():
            self.period_of = self._periods(fit, times).astype(np.uint32)

    def _periods(self, fit: Fit, times: Sequence[Array]) -> Array:
        sites, rows = len(self.points), len(self.site_of)
        for column in times:
            codes = np.unique(column, return_inverse=True)[1]
            if sites * (codes.max() + 1) <= 5 * rows and len(np.unique(codes * sites + self.site_of)) == rows:
                self.knows_periods = True
                return np.asarray(codes)
        # With nothing to go by, each site's rows are taken to be in time order, and to span the same time.
        order = np.argsort(self.site_of, kind="stable")
        counts = np.bincount(self.site_of)
        ranks = np.arange(rows) - np.repeat(np.cumsum(counts) - counts, counts)
        most = min(counts.max(), math.ceil(5 * rows / sites))
        periods = np.empty(rows, np.intp)
        periods[order] = (ranks + 0.5) * most // np.repeat(counts, counts)
        is_stacked = (
            np.array_equal(self.site_of[sites:], self.site_of[:-sites])
            or np.count_nonzero(np.diff(self.site_of)) < sites
        )
        self.is_in_doubt = rows > 1.5 * sites and not (is_stacked and np.ptp(counts) == 0)
        return periods

    def table(self, values: Array) -> Array:
        """One row per site and one column per period, with NaN where there is none."""
        periods = 0 if self.period_of is None else self.period_of
        table = np.full((len(self.points), int(np.max(periods)) + 1), np.nan)
        table[self.site_of, periods] = values
        return table

    def loadings(self, residuals: Array) -> tuple[Array, Array] | None:
        """Each row's period, and rows whose outer products add up to the covariance between periods."""
        if self.period_of is None:
            return None
        table = self.table(residuals)[:: 1 + len(self.points) // 2000]
        shares = np.sqrt(np.mean(~np.isnan(table), axis=0)).clip(1e-3)
        _, sizes, patterns = np.linalg.svd(np.nan_to_num(table) / shares, full_matrices=False)
        return self.period_of, (sizes[:, None] * patterns)[:_MOST_FACTORS] / len(table) ** 0.5

    def concerns(self, fit: Fit) -> list[str]:
        if self.is_in_doubt:
            return [
                "Nothing says which period each row of this panel is of, so their order was used. Absorb the "
                "period, or name a column or the index for it, such as 'year'."
            ]
        if self.period_of is None or not self.knows_periods:
            return []
        # A shock to all sites at once cannot be told from the sites' own noise.
        periods, counts = self.period_of, np.bincount(self.period_of)

        def is_shared(values: Array) -> bool:
            return bool(np.sum(np.bincount(periods, values) ** 2 / counts) > 0.3 * values @ values)

        if is_shared(fit.residuals) and any(is_shared(each) for each in fit.basis if np.ptp(each) > 0):
            return [
                "The errors and a regressor both move with the period at all sites at once, which the error bars leave "
                "out. Absorb the period, or regress the mean over the sites as a series."
            ]
        return []
