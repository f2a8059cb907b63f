"""The test for shifts in the mean over scattered sites."""

from typing import Literal

import numpy as np

from ..._display import reported
from ..._inference.intervals import quantile
from ..._inference.pvalues import romano_wolf
from ..._run import Run
from ..._types import Data, Executor, Metric, Progress, Recipe, Seed
from .dependent_wild import KernelName
from .shifts_result import ShiftTest
from .table import StationTable, draw_mean_errors, read_table


def station_shift_test(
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
) -> ShiftTest:
    """Find where the mean over the sites shifts from one column to the next.

    Parameters
    ----------
    values : array-like
        Of shape (sites, times) or (sites, times, variables). Two columns are compared on the sites that have both.
    {sites}
    bandwidth : "auto" or float, default "auto"
        The distance from which sites count as independent, in the unit of `coords` or in km.
    kernel : {"spherical", "wendland", "bartlett", "parzen"}, optional
        As for `station_means`.
    {metric}
    recipe : {"default", "published"}, default "default"
        "default" corrects for few effective sites. "published" is that of Kurisu, Kato and Shao (2024), and rejects too
        often.
    {run}

    Returns
    -------
    ShiftTest
        With a family-wise p-value for each adjacent pair, by Romano and Wolf's (2005) stepdown.

    Raises
    ------
    ValueError
        If `values` and `coords` do not match, there is one column, or two columns share too few sites.
    {errors}

    Warns
    -----
    ValidityWarning
        If few sites are effectively independent, or longitudes and latitudes are taken for a plane.

    See Also
    --------
    changepoints : Lasting changes in one series.

    Notes
    -----
    The changes must form a stationary field, with dependence well inside the region. Weather that moves much of the
    region together counts as noise. On Colorado's annual precipitation (221 stations, 1950-1994) the default finds one
    shift at 5% and none at 1%, and warns; the published recipe finds 16 at 1%.

    References
    ----------
    {Kurisu 2024}

    {Romano 2005}

    Examples
    --------
    {some sites}
    >>> shifts = fs.station_shift_test(maps + np.array([0, 0, 2, 2]), coords, rng=0)
    >>> print(shifts.changepoints(), shifts.segments())
    [2] [(0, 2), (2, 4)]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    table = read_table(
        values,
        coords,
        distances=distances,
        bandwidth=bandwidth,
        kernel=kernel,
        metric=metric,
        recipe=recipe,
        in_time_order=True,
    )
    _require_varied_columns(table)
    changes = np.diff(table.values, axis=1)
    found = draw_mean_errors(changes, table, lambda flat: f"the change from {table.column_name(flat)} to the next", run)

    statistic = found.correction.normal_score(found.means / found.standard_error)
    null = np.abs(found.standardized_errors)
    largest = null.max(axis=1)
    half_widths = found.standard_error * found.correction.t_quantile(float(quantile(largest, 0.95)))
    shape = changes.shape[1:]
    result = ShiftTest(
        statistic=statistic.reshape(shape),
        pvalue=romano_wolf(np.abs(statistic), null).reshape(shape),
        null_distribution=largest,
        method=found.method,
        seed=run.seed,
        null_hypothesis="adjacent columns have the same mean",
        alternative_hypothesis="the mean shifts between them",
        differences=found.means.reshape(shape),
        means=np.nanmean(table.values, axis=0),
        _title=table.labels.title("Shift test"),
        _half_widths=half_widths.reshape(shape),
        _labels=table.labels,
    )
    return reported(result, found.diagnostics)


def _require_varied_columns(table: StationTable) -> None:
    values = table.values
    if values.ndim < 2 or values.shape[1] < 2:
        raise ValueError(f"values has shape {values.shape}; a shift needs at least 2 columns, one per time")
    spans = np.ravel(np.fmax.reduce(values) - np.fmin.reduce(values))
    is_varied = spans > 0
    if not is_varied.all():
        column = int(is_varied.argmin())
        raise ValueError(f"{table.column_name(column)} is {'constant' if spans[column] == 0 else 'empty'}; drop it")
