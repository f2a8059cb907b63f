"""The scan test."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample, read_grid
from .._diagnostics import warn
from .._methods import Fourier
from .._results.hypothesis import ScanTest
from .._run import Run, memory
from .._sampling import Can, GridMethod, given_or, require
from .._sampling.null import pvalue
from .._types import Alternative, Data, Executor, Progress, Seed, Shape

Window: TypeAlias = int | Sequence[int] | Mapping[str, int]

_ALTERNATIVES = {"two-sided": "differs from", "greater": "is above", "less": "is below"}


def _windows(given: Any, grid: Sample) -> list[Shape]:
    """On a grid, a flat sequence is the sides of one window. On a series it is several lengths."""
    windows = checks.listed(given)
    if not windows:
        raise ValueError("window is empty; give a shape, or a list of shapes")
    if len(grid.shape) > 1 and not any(checks.is_sequence(each) or isinstance(each, Mapping) for each in windows):
        windows = [given]
    ordered = (grid.labels.in_order("window", each, 1) if isinstance(each, Mapping) else each for each in windows)
    sides = checks.one_or_each(checks.integer)
    checked = [sides("window", each) for each in ordered]
    if any(isinstance(each, tuple) and len(each) != len(grid.shape) for each in checked):
        raise ValueError(f"window={given} needs one side for each of the data's {len(grid.shape)} axes")
    return [checks.box("window", each, grid.shape, whole=False) for each in checked]


def _default(noise: Sample, best_window: tuple[slice, ...]) -> Fourier:
    """Gaussian replicates have no outliers. The best window has no say in whether the data do, as it may be signal."""
    rest = noise.values.copy()
    rest[best_window] = np.nan
    judged = noise.holding(rest) if np.count_nonzero(~np.isnan(rest)) > 0.5 * noise.field.observed else noise
    return Fourier(marginal="normal" if judged.field.looks_normal() else "empirical")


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
    """Tests for a window whose mean stands out (Ng, Yau and Chen, 2021, §6.2).

    The statistic is the largest `√|A| |mean in A - overall mean|` over all the places of each window `A`.

    x: a series, raster or volume. With missing cells, `|A|` counts the observed ones.
    window: a shape, or a list of shapes. A shape has one side per axis, or maps axis names to sides.
    statistic: "rank" scans normal scores, which has more power on skewed data.
    demean: resamples the data less their moving mean of this half-width, as the paper does. That rejects too often.

    The other keywords are as for `bootstrap`.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    checks.choice("alternative", alternative, *_ALTERNATIVES)
    by_rank = checks.choice("statistic", statistic, "mean", "rank") == "rank"
    given_or(method, Fourier())
    data, windows = read_grid("x", x, run.threads).fitting(partial(_windows, window))
    require(method or Fourier(), Fourier(), {Can.REPLICATES, Can.GRID}, [data])
    grid = noise = data.holding(data.field.normal_scores().reshape(data.shape)) if by_rank else data
    in_core = [checks.on_long_axes(each, grid.shape) for each in windows]
    memory.reserve(
        (len(windows) + 27 * bool(demean)) * grid.values.size, f"Scanning {len(windows)} shapes", "use fewer"
    )
    run.reserve(1)
    if demean is not None:
        noise = grid.holding(
            grid.field.locally_demeaned(checks.integer("demean", demean)).reshape(grid.shape), "x less its moving mean"
        )
        noise.require_variation()
    concerns = grid.all_diagnostics()
    best, corner = _core.locate_scan(grid.field, in_core, alternative)
    location = checks.on_all_axes(corner, grid.shape, 0)
    best_window = tuple(slice(first, first + side) for first, side in zip(location, windows[best], strict=True))
    chosen, [source] = (method or _default(noise, best_window))._fit([noise], run.workers)
    make = partial(_core.Statistic.scan, windows=in_core, alternative=alternative)
    observed = grid.field.scale * float(make(grid.field).of(grid.field)[0])
    null = noise.field.scale * run.rows(source.evaluated(make))[:, 0]
    warn([*concerns, *source.concerns])
    return ScanTest(
        statistic=observed,
        pvalue=pvalue(null, observed),
        null_distribution=null,
        method=chosen,
        seed=run.seed,
        null_hypothesis="the mean is the same everywhere",
        alternative_hypothesis=f"the mean in some window {_ALTERNATIVES[alternative]} the rest",
        location=location,
        window=windows[best],
        means=(float(np.nanmean(data.values[best_window])), data.field.offset),
        _name=grid.labels.title("Scan test"),
        _values=data.values.copy(),
        _labels=grid.labels,
    )
