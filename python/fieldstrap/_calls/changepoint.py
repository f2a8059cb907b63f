"""The change-point test."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from .. import _checks as checks
from .._data import read_series
from .._data.season import Period, check_period
from .._diagnostics import warn
from .._methods import Fourier
from .._results.maps import mapped
from .._results.series import ChangePointTest
from .._run import Run
from .._sampling import GridMethod
from .._series.plan import Question
from .._series.tested import PUBLISHED, Tested, chosen
from .._types import Data, Executor, Progress, Recipe, Seed


@dataclass(frozen=True)
class ChangePoint(Question):
    statistic: str
    weight: float
    published: bool
    cycles: tuple[float, ...] = ()


def changepoint_test(
    y: Data,
    *,
    statistic: Literal["cusum", "integral"] = "cusum",
    weight: float = 0.0,
    axis: int | str = -1,
    period: Period = "auto",
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ChangePointTest:
    """Tests each series along `axis` for one change in its mean (Kirch and Politis, 2011, §6.2 and Remark 6.1).

    y: a series, or an array of them, with any gaps. A Dask-backed one gives a lazy result, and needs no `executor`.
    statistic: the largest partial sum ("cusum"), or their mean square ("integral").
    weight: raises the power near the ends. It lies in [0, 0.5) for "cusum", and in [0, 2) for "integral".
    period: the season that is removed first: "year", a number of steps, or None. "auto" finds it from dates alone.
    method: resamples what is left when the two means are removed.
    recipe: "default" redoes the split and an autoregressive long-run variance in each replicate. "published" uses
        equations (6.2) and (6.3), and holds its level poorly.

    The other keywords are as for `bootstrap`.
    """
    run, published = Run(n_resamples, rng, workers, progress, executor), checks.is_published(recipe)
    limit = 0.5 if checks.choice("statistic", statistic, "cusum", "integral") == "cusum" else 2
    if not 0 <= checks.real("weight", weight) < limit:
        raise ValueError(f"weight must lie in [0, {limit}) for statistic={statistic!r}, not {weight}")
    period, series = check_period(period), read_series("y", y, axis)
    cycles, period = series.cycles(period)
    question = ChangePoint(statistic, float(weight), published, cycles)
    tested = Tested(
        series, question, chosen(method, PUBLISHED if published else Fourier(marginal="auto"), question, series), run
    )
    location, resumes, slots = tested.records["location"], tested.records["resumes"], series.reading.slots
    if slots is not None:
        entries = partial(np.interp, xp=slots, fp=np.arange(len(slots)))
        location, resumes = (mapped(entries, each, "", np.float64) for each in (location - 1, resumes))
        location = location + 1
    location, resumes = (
        tested.labelled(each.astype(int if series.is_single else float), name)
        for each, name in [(location, "location"), (resumes, "resumes")]
    )
    result = ChangePointTest(
        **tested.shared,
        **tested.findings("long_run_variance", "mean_before", "mean_after"),
        null_hypothesis="the mean is constant",
        alternative_hypothesis="the mean changes once",
        location=location,
        period=period,
        _resumes=resumes,
        _is_trend=tested.records["is_trend"] == 1,
        _name=f"{series.labels.title('Change-point test')} ({statistic})",
        _series=tested.lone_values(),
    )
    warn(result._own_diagnostics() + tested.concerns)
    return result
