"""Joint intervals for the means over scattered sites."""

from dataclasses import dataclass
from typing import Literal

from ..._bootstrap.result import BootstrapResult, Kind
from ..._display import reported
from ..._inference.intervals import ConfidenceInterval, Coverage, IntervalRule, TInterval
from ..._run import Run
from ..._types import Data, Executor, FloatArray, Metric, Progress, Recipe, Seed
from .dependent_wild import DependentWild, KernelName
from .fit import FactoredCovariance
from .table import draw_mean_errors, read_table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StationMeans(BootstrapResult[float | FloatArray]):
    """The means over the sites, from `station_means`. Intervals are simultaneous unless asked otherwise.

    Attributes
    ----------
    estimate : float or ndarray
        Each column's mean over its own sites.

    Examples
    --------
    {some sites}
    >>> means = fs.station_means(maps, coords, rng=0)
    >>> for simultaneous in (True, False):
    ...     print(np.ptp(means.confidence_interval(simultaneous=simultaneous), axis=0).round(1))
    [0.8 0.9 0.9 1. ]
    [0.6 0.7 0.7 0.8]
    """

    method: DependentWild
    _covariance: FactoredCovariance

    @property
    def covariance(self) -> FloatArray:
        """Equation (3.1) of Kurisu, Kato and Shao for the flattened means, without correction or clipping."""
        return self._covariance.matrix()

    def confidence_interval(
        self, confidence_level: float = 0.95, *, kind: Kind = "auto", simultaneous: bool = True
    ) -> ConfidenceInterval[float | FloatArray]:
        """Give intervals for the means, by default for all at once.

        Parameters
        ----------
        {level}
        kind : {"auto", "centered", "percentile", "basic", "normal", "studentized"}, default "auto"
            As for any `BootstrapResult`. Only "auto" and "studentized" allow for the noise in the standard errors.
        simultaneous : bool, default True
            Whether the level holds for all columns at once.

        Returns
        -------
        ConfidenceInterval
            Each end has the shape of `estimate`.
        """
        return super().confidence_interval(confidence_level, kind=kind, simultaneous=simultaneous)

    def _shown_coverage(self) -> Coverage:
        return Coverage(0.95, is_simultaneous=True)


def station_means(
    values: Data,
    coords: Data = None,
    *,
    distances: Data = None,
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
    """Estimate each column's mean over scattered sites, with joint intervals.

    Parameters
    ----------
    values : array-like
        Of shape (sites,), (sites, p) or (sites, p, variables). A column with gaps uses its own sites.
    {sites}
    bandwidth : "auto" or float, default "auto"
        The distance from which sites count as independent, in the unit of `coords` or in km.
    kernel : {"spherical", "wendland", "bartlett", "parzen"}, optional
        As for `DependentWild`; "spherical" by default, and "bartlett" for the published recipe.
    {metric}
    recipe : {"default", "published"}, default "default"
        "default" corrects for few effective sites. "published" is that of Kurisu, Kato and Shao (2024), and covers too
        little.
    {run}

    Returns
    -------
    StationMeans
        Its intervals hold for all columns at once.

    Raises
    ------
    ValueError
        If `values` and `coords` do not match, or a column has too few sites.
    {errors}

    Warns
    -----
    ValidityWarning
        If few sites are effectively independent, or longitudes and latitudes are taken for a plane.

    See Also
    --------
    station_shift_test : Between which columns the mean shifts.

    Notes
    -----
    Every site counts alike, so the mean is that of the places where sites tend to lie. The field must be stationary,
    with dependence well inside the region. For the mean of an unevenly sampled series, pass its times for `coords`.

    The error is that of sampling the sites, given the years that they all share. So do not pass each station's trend: a
    run of warm years tilts them all alike, and looks like a finding. Test the trend of the regional mean instead.

    References
    ----------
    {Kurisu 2024}

    Examples
    --------
    {some sites}
    >>> means = fs.station_means(maps + np.array([0, 0, 2, 2]), coords, rng=0)
    >>> print(np.round(means.confidence_interval(), 1))
    [[-0.4 -0.4  1.5  1.4]
     [ 0.4  0.5  2.4  2.5]]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    table = read_table(
        values,
        coords,
        distances=distances,
        bandwidth=bandwidth,
        kernel=kernel,
        metric=metric,
        recipe=recipe,
        in_time_order=False,
    )
    found = draw_mean_errors(table.values, table, table.column_name, run)

    # The replicates may be large, so they are scaled and moved in place.
    replicates = found.standardized_errors
    replicates *= found.standard_error
    bias = replicates.mean(axis=0)
    replicates += found.means
    shape = table.values.shape[1:]
    result = StationMeans(
        estimate=found.means.reshape(shape)[()],
        bootstrap_distribution=replicates.reshape(-1, *shape),
        standard_error=found.standard_error.reshape(shape)[()],
        bias=bias.reshape(shape)[()],
        method=found.method,
        seed=run.seed,
        _statistic="Mean",
        _labels=table.labels,
        _rule=IntervalRule(TInterval(found.uncorrected_error, found.correction)),
        _covariance=found.covariance,
        _facts=tuple(found.facts.items()),
    )
    return reported(result, found.diagnostics)
