"""The change-point test."""

from dataclasses import dataclass
from typing import Literal

from .._engine import Run
from .._input import checks
from .._methods import Fourier
from .._results.series import ChangePointTest
from .._sampling import GridMethod
from .._series.plan import Question
from .._series.tested import PUBLISHED, Tested
from .._types import Data, Executor, Progress, Recipe, Seed


@dataclass(frozen=True)
class ChangePoint(Question):
    statistic: str
    weight: float
    published: bool


def changepoint_test(
    y: Data,
    *,
    statistic: Literal["cusum", "integral"] = "cusum",
    weight: float = 0.0,
    axis: int | str = -1,
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ChangePointTest:
    """Tests each series along `axis` for one change in its mean (Kirch and Politis, 2011, §6.2 and Remark 6.1).

    y: a series, or an array of them. A Dask-backed one gives a lazy result, and needs no `executor`.
    statistic: the largest partial sum ("cusum"), or their mean square ("integral").
    weight: raises the power near the ends. It lies in [0, 0.5) for "cusum", and in [0, 2) for "integral".
    method: resamples what is left when the two means are removed.
    recipe: "default" redoes the split and an autoregressive long-run variance in each replicate. "published" uses
        equations (6.2) and (6.3), and holds its level poorly.

    The other keywords are as for `bootstrap`.
    """
    run, published = Run(n_resamples, rng, workers, progress, executor), checks.is_published(recipe)
    limit = 0.5 if checks.choice("statistic", statistic, "cusum", "integral") == "cusum" else 2
    if not 0 <= checks.real("weight", weight) < limit:
        raise ValueError(f"weight must lie in [0, {limit}) for statistic={statistic!r}, not {weight}")
    question = ChangePoint(statistic, float(weight), published)
    tested = Tested(y, axis, question, method, PUBLISHED if published else Fourier(marginal="auto"), run)
    location, values = tested.findings("location")["location"], tested.sample.values
    return ChangePointTest(
        **tested.shared,
        **tested.findings("mean_before", "mean_after"),
        null_hypothesis="the mean is constant",
        alternative_hypothesis="the mean changes once",
        location=int(location) if values.ndim == 1 else location,
        _name=f"{tested.sample.labels.title('Change-point test')} ({statistic})",
        _series=values.copy() if values.ndim == 1 else None,
    )
