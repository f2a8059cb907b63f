"""Where the rows of a regression lie, and so which kind of dependence they have."""

from typing import NamedTuple

import numpy as np

from .. import _checks as checks
from .._bootstrap.methods import Sieve
from .._data import Labels, Sample, diagnostics_as_grid
from .._data.space.distances import at_units, read_sites
from .._data.space.sites import Coordinates
from .._data.time.season import Period, check_period
from .._dependence.clusters import ClusteredErrors, InClusters
from .._dependence.grid import GridKernel, OverGrid
from .._dependence.model import Dependence
from .._dependence.sites import OverSites
from .._diagnostics import Diagnostic
from .._series.methods import Averaged, TimeMethod, WildSieve, method_along_time
from .._spatial.stations.dependent_wild import DependentWild
from .._types import BoolArray, FloatArray, Metric
from .arguments import Arguments, Where
from .rows import along_time_of, dates_of_panel, declared_sites, series_of, time_columns
from .variables import Variables


class Settings(NamedTuple):
    period: Period
    #: None is automatic.
    bandwidth: float | None
    metric: Metric
    method: object

    def along_time(self) -> TimeMethod:
        self.require_no_distances()
        return method_along_time(self.method, self.period, usual_period=None)

    def over_space(self, kind: type) -> float | None:
        """The bandwidth. `kind` is that of the methods that suit the rows."""
        method = self.method
        if self.period is not None:
            raise ValueError("period is for a series; over space, absorb the season")
        if method is None:
            return self.bandwidth
        if not (isinstance(method, DependentWild | GridKernel) and isinstance(method, kind)):
            raise TypeError(
                f"over space, method must be None or that of a result on the same rows, not {checks.shown(method)}. "
                "A Sieve is for series; here, set bandwidth"
            )
        if getattr(method, "kernel", "spherical") != "spherical":
            raise ValueError("a regression over sites has the spherical kernel; leave out DependentWild's kernel")
        is_automatic = getattr(method, "_is_automatic", False) or isinstance(method.bandwidth, str)
        return self.bandwidth or (None if is_automatic else float(method.bandwidth))

    def require_no_metric(self) -> None:
        if self.metric != "euclidean":
            raise ValueError(f"metric={self.metric!r} measures distances between sites, so it needs coords")

    def require_no_distances(self) -> None:
        self.require_no_metric()
        if self.bandwidth is not None:
            raise ValueError("bandwidth is for sites and grids; pass coords, or leave it out")


def checked_settings(
    where: Where, *, metric: Metric, period: Period = None, bandwidth: object = "auto", method: object = None
) -> Settings:
    distance = checks.word_or("bandwidth", bandwidth, checks.positive, "auto")
    checks.choice("metric", metric, "euclidean", "haversine")
    if where.coords is not None and (where.distances is not None or where.cluster is not None):
        other = "cluster" if where.distances is None else "distances"
        raise ValueError(f"coords and {other} each say where the dependence lies; pass one of them")
    return Settings(check_period(period), None if isinstance(distance, str) else distance, metric, method)


class Placed(NamedTuple):
    dependence: Dependence
    #: Without the rows that have no site or date.
    is_used: BoolArray
    #: Of the rows, with the dates that they were given.
    labels: Labels
    season: list[FloatArray]
    diagnostics: list[Diagnostic]


def _sites_of(y: Sample, arguments: Arguments, settings: Settings) -> Coordinates | None:
    if arguments.coords is not None or arguments.distances is not None:
        return read_sites(arguments.coords, arguments.distances, settings.metric, complete=False)
    # A season or a sieve says that the rows are dates.
    is_along_time = settings.period is not None or isinstance(settings.method, Averaged | Sieve | WildSieve)
    return None if is_along_time or arguments.cluster is not None else declared_sites(y, arguments)


def _require_labels(variables: Variables, is_used: BoolArray, most: int) -> None:
    if not 0 < len(variables.clusters) <= most:
        allowed = "one or two columns of labels" if most == 2 else "one column beside distances, with each row's unit"
        raise ValueError(f"cluster must be {allowed}, and has {len(variables.clusters)}")
    for name, codes, _ in variables.clusters:
        if n_missing := np.count_nonzero(np.isnan(codes[is_used])):
            raise ValueError(f"cluster has missing labels: {name!r} lacks {n_missing:,}. Fill them, or drop those rows")


def _at_units(units: Coordinates, variables: Variables, is_used: BoolArray) -> Coordinates:
    _require_labels(variables, is_used, 1)
    [(_, codes, labels)] = variables.clusters
    # Rows without a label are not used, so any unit will do for them.
    known, code_of = np.unique(np.where(np.isnan(codes), np.nanmin(codes), codes), return_inverse=True)
    return at_units(units, labels[known.astype(np.intp)], code_of)


def _in_clusters(settings: Settings, variables: Variables, is_used: BoolArray) -> InClusters:
    settings.require_no_distances()
    if settings.period is not None or not isinstance(settings.method, ClusteredErrors | None):
        raise ValueError("period and method are for a series; with cluster, leave them out, and absorb any season")
    _require_labels(variables, is_used, 2)
    return InClusters(tuple(each.name for each in variables.clusters), [each.values for each in variables.clusters])


def placed(y: Sample, arguments: Arguments, settings: Settings, variables: Variables, is_used: BoolArray) -> Placed:
    """The rows are sites or clusters if a keyword says so, dates if y has one axis, and otherwise cells."""
    sites = _sites_of(y, arguments, settings)
    if len(y.shape) > (3 if sites is None else 1):
        raise ValueError(
            f"y has shape {y.shape}; it needs one value for each row of coords, or else 1 to 3 axes. "
            "Stack a panel into a long table"
        )

    def as_(dependence: Dependence, is_used: BoolArray = is_used) -> Placed:
        return Placed(dependence, is_used, y.labels, [], [*arguments.diagnostics, *variables.diagnostics])

    if sites is not None:
        sites = sites.matched_to(y) if arguments.cluster is None else _at_units(sites, variables, is_used)
        return as_(
            OverSites(sites, settings.over_space(DependentWild), time_columns(y, arguments)), is_used & sites.is_known
        )
    if arguments.cluster is not None:
        return as_(_in_clusters(settings, variables, is_used))
    if len(y.shape) > 1:
        settings.require_no_metric()
        if arguments.time is not None:
            raise ValueError(f"y has shape {y.shape}, so time needs axis, which says where each series runs")
        return as_(OverGrid(y.shape, settings.over_space(GridKernel), diagnostics_as_grid(y)))
    if (panel := dates_of_panel(y, arguments, settings.along_time())) is not None:
        return as_(panel, is_used & ~np.isnan(panel.date_of))
    series = series_of(y, arguments, is_method_given=(settings.method, settings.period) != (None, None))
    along_time = along_time_of(series, settings.along_time(), variables, arguments.intercept)
    steps = along_time.steps_of_rows(y.values.size)
    is_used = is_used & ~np.isnan(steps)
    season = along_time.season_columns(np.nan_to_num(steps), steps[is_used])
    return as_(along_time, is_used)._replace(labels=series.dated or y.labels, season=season)
