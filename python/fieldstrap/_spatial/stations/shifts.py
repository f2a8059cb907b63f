"""The test for shifts in the mean over scattered sites."""

from typing import Literal

import numpy as np

from ..._diagnostics import information_in, warn
from ..._inference.intervals import quantile
from ..._inference.pvalues import romano_wolf
from ..._run import Run, with_run_keywords
from ..._types import Data, Executor, Metric, Progress, Recipe, Seed
from .dependent_wild import KernelName
from .shifts_result import ShiftTest
from .table import StationTable, draw_mean_errors, read_table


@with_run_keywords
def station_shift_test(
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
) -> ShiftTest:
    """Finds where the mean over the sites shifts from one column to the next (Kurisu, Kato and Shao, Appendix F).

    Parameters
    ----------
    values : array-like
        Of shape (sites, times) or (sites, times, variables). Two columns are compared on the sites that have both.
    coords, bandwidth, kernel, metric, recipe
        As for `station_means`.
    {run}

    Returns
    -------
    ShiftTest
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    table = read_table(
        values, coords, bandwidth=bandwidth, kernel=kernel, metric=metric, recipe=recipe, in_time_order=True
    )
    _require_varied_columns(table)
    changes = np.diff(table.values, axis=1)
    found = draw_mean_errors(changes, table, lambda flat: f"the change from {table.column_name(flat)} to the next", run)
    warn(found.diagnostics)

    statistic = found.correction.normal_score(found.means / found.standard_error)
    null = np.abs(found.standardized_errors)
    largest = null.max(axis=1)
    half_widths = found.standard_error * found.correction.t_quantile(float(quantile(largest, 0.95)))
    shape = changes.shape[1:]
    return ShiftTest(
        statistic=statistic.reshape(shape),
        pvalue=romano_wolf(np.abs(statistic), null).reshape(shape),
        null_distribution=largest,
        method=found.method,
        seed=run.seed,
        null_hypothesis="adjacent columns have the same mean",
        alternative_hypothesis="the mean shifts between them",
        differences=found.means.reshape(shape),
        means=np.nanmean(table.values, axis=0),
        _information=information_in(found.diagnostics),
        _title=table.labels.title("Shift test"),
        _half_widths=half_widths.reshape(shape),
        _labels=table.labels,
    )


def _require_varied_columns(table: StationTable) -> None:
    values = table.values
    if values.ndim < 2 or values.shape[1] < 2:
        raise ValueError(f"values has shape {values.shape}; a shift needs at least 2 columns, one per time")
    spans = np.ravel(np.fmax.reduce(values) - np.fmin.reduce(values))
    is_varied = spans > 0
    if not is_varied.all():
        column = int(is_varied.argmin())
        raise ValueError(f"{table.column_name(column)} is {'constant' if spans[column] == 0 else 'empty'}; drop it")
