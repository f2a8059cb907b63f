"""Joint intervals for the means over scattered sites."""

from dataclasses import dataclass
from typing import Literal

from ..._bootstrap.result import BootstrapResult, Kind
from ..._diagnostics import information_in, warn
from ..._inference.intervals import ConfidenceInterval, Coverage, IntervalRule, TInterval
from ..._run import Run, with_run_keywords
from ..._types import Data, Executor, FloatArray, Metric, Progress, Recipe, Seed
from .dependent_wild import DependentWild, KernelName
from .fit import FactoredCovariance
from .table import draw_mean_errors, read_table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StationMeans(BootstrapResult[float | FloatArray]):
    """The means over the sites. Intervals are simultaneous unless asked otherwise."""

    method: DependentWild
    _covariance: FactoredCovariance

    @property
    def covariance(self) -> FloatArray:
        """Equation (3.1) of Kurisu, Kato and Shao for the flattened means, without correction or clipping."""
        return self._covariance.matrix()

    def confidence_interval(
        self, confidence_level: float = 0.95, *, kind: Kind = "auto", simultaneous: bool = True
    ) -> ConfidenceInterval[float | FloatArray]:
        """As for any `BootstrapResult`. Only "auto" and "studentized" allow for the noise in the standard errors."""
        return super().confidence_interval(confidence_level, kind=kind, simultaneous=simultaneous)

    def _shown_coverage(self) -> Coverage:
        return Coverage(0.95, is_simultaneous=True)


@with_run_keywords
def station_means(
    values: Data,
    coords: Data,
    *,
    bandwidth: Literal["auto"] | float = "auto",
    kernel: KernelName | None = None,
    metric: Metric = "euclidean",
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> StationMeans:
    """Each column's mean over scattered sites, with joint intervals (Kurisu, Kato and Shao, §3 and §6).

    Parameters
    ----------
    values : array-like
        Of shape (sites,), (sites, p) or (sites, p, variables). A column with gaps uses its own sites.
    coords, bandwidth, metric
        As for `DependentWild`.
    kernel : str, optional
        As for `DependentWild`; "spherical" by default, and "bartlett" for the published recipe.
    recipe : {"default", "published"}
        "default" corrects for few effective sites; "published" does not, and covers too little.
    {run}

    Returns
    -------
    StationMeans
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    table = read_table(
        values, coords, bandwidth=bandwidth, kernel=kernel, metric=metric, recipe=recipe, in_time_order=False
    )
    found = draw_mean_errors(table.values, table, table.column_name, run)
    warn(found.diagnostics)

    # The replicates may be large, so they are scaled and moved in place.
    replicates = found.standardized_errors
    replicates *= found.standard_error
    bias = replicates.mean(axis=0)
    replicates += found.means
    shape = table.values.shape[1:]
    return StationMeans(
        estimate=found.means.reshape(shape)[()],
        bootstrap_distribution=replicates.reshape(-1, *shape),
        standard_error=found.standard_error.reshape(shape)[()],
        bias=bias.reshape(shape)[()],
        method=found.method,
        seed=run.seed,
        _statistic="Mean",
        _labels=table.labels,
        _rule=IntervalRule(TInterval(found.uncorrected_error, found.correction)),
        _information=information_in(found.diagnostics),
        _covariance=found.covariance,
    )
