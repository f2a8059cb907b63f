"""The scan test."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.methods import Can, Fourier, GridMethod
from .._bootstrap.methods.advice import given_or, require
from .._data import Sample, diagnostics_as_stationary, read_grid
from .._display import reported
from .._inference.pvalues import monte_carlo_pvalue
from .._run import Run, memory
from .._types import Alternative, Data, Executor, Progress, Seed, Shape
from .scan_background import background_of, best_window
from .scan_result import ScanTest

type Window = int | Sequence[int] | Mapping[str, int]

_ALTERNATIVES = {"two-sided": "differs from", "greater": "is above", "less": "is below"}


def scan_test(
    x: Data,
    window: Window | Sequence[Window],
    *,
    statistic: Literal["mean", "rank"] = "mean",
    alternative: Alternative = "two-sided",
    demean: int | None = None,
    method: GridMethod | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ScanTest:
    """Test for a window whose mean stands out, wherever it lies.

    The statistic is the largest `√|A| |mean in A - overall mean|` over all the places of each window `A`.

    Parameters
    ----------
    x : array-like
        A series, raster or volume. With missing cells, `|A|` counts the observed ones.
    window : int, tuple, mapping, or a list of them
        One shape or several. A shape has one side per axis, or maps axis names to sides.
    statistic : {"mean", "rank"}, default "mean"
        "rank" scans normal scores, which has more power on skewed data.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Whether to look for either, for a raised window, or for a lowered one.
    demean : int, optional
        Resamples the data less their moving mean of this half-width, as Ng, Yau and Chen (2021) do. That rejects too
        often.
    method : Fourier, Sieve, Block or Surrogate, optional
        By default `Fourier`, with the empirical marginal distribution unless the data look normal.
    {run}

    Returns
    -------
    ScanTest
        With the best window, and a p-value that allows for the search.

    Raises
    ------
    ValueError
        If a window does not fit, or the data are constant.
    {errors}

    Warns
    -----
    ValidityWarning
        If the data show a trend, a cycle or dependence as long as the domain.

    Notes
    -----
    The null is a stationary field, and is fitted to the data with their signal. So a signal that fills much of the grid
    hides itself, and so may many weak ones. On skewed, dependent data the test is conservative.

    References
    ----------
    {Ng 2021}

    Examples
    --------
    {a raster}
    >>> raster[10:16, 30:36] += 1.2
    >>> scan = fs.scan_test(raster, (6, 6), n_resamples=999, rng=0)
    >>> print(scan.location, scan.pvalue < 0.05)
    (10, 30) True
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    checks.choice("alternative", alternative, *_ALTERNATIVES)
    checks.choice("statistic", statistic, "mean", "rank")
    asked = given_or(method, Fourier())
    data, windows = read_grid("x", x, run.threads).fitting(partial(_checked_windows, window))
    require(asked, Fourier(), {Can.REPLICATES, Can.GRID}, [data])
    floats = _core.floats_for_scan(data.values.size, len(windows), demean is not None)
    memory.reserve(floats, f"Scanning {len(windows)} shapes", "use fewer")
    run.reserve(1)

    scanned = data.holding(data.field.normal_scores().reshape(data.shape)) if statistic == "rank" else data
    noise = scanned if demean is None else _less_moving_mean(scanned, checks.integer("demean", demean))
    of_data = diagnostics_as_stationary(scanned)
    core_windows = [checks.on_long_axes(sides, data.shape) for sides in windows]
    best_cells = best_window(scanned.field, data.shape, windows, alternative)

    # Ranks are bounded, so signals are plainer in the values themselves.
    is_signal = np.isnan(background_of(data, best_cells, windows, alternative).values)
    background = noise.holding(np.where(is_signal, np.nan, noise.values))
    # Gaussian replicates have no outliers.
    method = method or Fourier(marginal="normal" if background.field.looks_normal() else "empirical")
    tail = noise.field.clustered_tail(background.field, upper=alternative != "less", lower=alternative != "greater")
    fitted = method._fit_for_extremes(noise, background, tail, run.workers)
    prepare = partial(_core.Statistic.scan, windows=core_windows, alternative=alternative)
    observed = scanned.field.scale * float(prepare(scanned.field).of(scanned.field)[0])
    null = noise.field.scale * run.rows(fitted.sources[0].evaluated(prepare))[:, 0]
    result = ScanTest(
        statistic=observed,
        pvalue=monte_carlo_pvalue(null, observed),
        null_distribution=null,
        method=fitted.method,
        seed=run.seed,
        null_hypothesis="the mean is the same everywhere",
        alternative_hypothesis=f"the mean in some window {_ALTERNATIVES[alternative]} the rest",
        location=tuple(cells.start for cells in best_cells),
        window=tuple(cells.stop - cells.start for cells in best_cells),
        means=(float(np.nanmean(data.values[best_cells])), data.field.offset),
        _title=data.labels.title("Scan test"),
        _values=data.values.copy(),
        _labels=data.labels,
    )
    return reported(result, [*of_data, *fitted.diagnostics])


def _checked_windows(given: Any, grid: Sample) -> list[Shape]:
    """On a grid, a flat sequence is the sides of one window. On a series it is several lengths."""
    windows = checks.listed(given)
    if not windows:
        raise ValueError("window is empty; give a shape, or a list of shapes")
    is_flat = not any(checks.is_sequence(each) or isinstance(each, Mapping) for each in windows)
    if is_flat and len(grid.shape) > 1:
        windows = [given]
    by_position = [grid.labels.in_order("window", each, 1) if isinstance(each, Mapping) else each for each in windows]
    checked = [checks.one_or_each(checks.integer)("window", each) for each in by_position]
    if any(isinstance(each, tuple) and len(each) != len(grid.shape) for each in checked):
        raise ValueError(f"window={given} needs one side for each of the data's {len(grid.shape)} axes")
    return [checks.box("window", each, grid.shape, whole=False) for each in checked]


def _less_moving_mean(grid: Sample, half_width: int) -> Sample:
    noise = grid.holding(grid.field.locally_demeaned(half_width).reshape(grid.shape), "x less its moving mean")
    noise.require_variation()
    return noise
