"""The unit-root test."""

from dataclasses import dataclass
from typing import Literal

from .. import _checks as checks
from .._data import read_series
from .._diagnostics import warn
from .._methods import Fourier
from .._results.series import UnitRootTest
from .._run import Run
from .._sampling import Abilities, Can, GridMethod
from .._series.plan import Question
from .._series.tested import PUBLISHED, Tested, chosen
from .._types import Data, Executor, Progress, Recipe, Seed


@dataclass(frozen=True)
class UnitRoot(Question):
    statistic: str
    trend: str
    published: bool

    shortening = 1

    @property
    def needs(self) -> Abilities:
        # The published recipe draws the steps' mean itself, so it takes any method that leaves their variance free.
        return super().needs | {Can.LAGS if self.published else Can.WALKS}


def unit_root_test(
    y: Data,
    *,
    statistic: Literal["mz_alpha", "msb", "mz_t", "rho"] = "mz_alpha",
    trend: Literal["n", "c", "ct"] = "c",
    axis: int | str = -1,
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> UnitRootTest:
    """Tests each series along `axis` for a unit root (Kirch and Politis, 2011, §6.3). Small statistics reject it.

    statistic: "mz_alpha" is their MU, "rho" their U, and "mz_t" the product of "mz_alpha" and "msb".
    trend: what detrending removes: nothing, a constant, or a constant and a line.
    recipe: "default" resamples the centred differences. "published" resamples AR(1) residuals, and rejects too often.

    The other arguments are as for `changepoint_test`.
    """
    run, published = Run(n_resamples, rng, workers, progress, executor), checks.is_published(recipe)
    checks.choice("statistic", statistic, "mz_alpha", "msb", "mz_t", "rho")
    checks.choice("trend", trend, "n", "c", "ct")
    series, question = read_series("y", y, axis), UnitRoot(statistic, trend, published)
    tested = Tested(series, question, chosen(method, PUBLISHED if published else Fourier(), question, series), run)
    warn(tested.concerns)
    return UnitRootTest(
        **tested.shared,
        **tested.findings("rho", "long_run_variance"),
        null_hypothesis="the series has a unit root",
        alternative_hypothesis="it is stationary round " + {"n": "zero", "c": "a constant", "ct": "a line"}[trend],
        _name=f"{series.labels.title('Unit-root test')} ({statistic})",
        _tail="lower",
    )
