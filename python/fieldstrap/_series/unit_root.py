"""The unit-root test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Unpack, overload

from .. import _checks as checks
from .._bootstrap.methods import Can, Fourier, GridMethod
from .._bootstrap.methods.base import CoreMethod
from .._data import read_series
from .._data.checks.axes import gap_diagnostics
from .._display import Summary, reported
from .._display.description import Description
from .._run import Run, RunKeywords
from .._types import (
    Axes,
    BoolArray,
    Count,
    Data,
    DataArray,
    Executor,
    Flag,
    FloatArray,
    IntArray,
    Labelled,
    PerSeries,
    Progress,
    Real,
    Recipe,
    Seed,
)
from .driver import run_test
from .resampling import PUBLISHED, checked_method, tuned_method
from .result import SeriesTest
from .specification import Specification

_STATIONARY_ROUND = {"n": "zero", "c": "a constant", "ct": "a line"}


@dataclass(frozen=True)
class RootFindings:
    rho: PerSeries
    long_run_variance: PerSeries


@dataclass(frozen=True, kw_only=True)
class RootSpecification(Specification[RootFindings]):
    """The core is `rust/series/unit_root.rs`."""

    statistic: str
    trend: str
    published: bool
    method: CoreMethod

    core_name = "UnitRoot"
    findings_type = RootFindings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UnitRootTest(SeriesTest[Real, Count, Flag]):
    """A test for a unit root, from `unit_root_test`.

    Attributes
    ----------
    rho : float or array
        The first-order autoregressive coefficient of the detrended series.
    long_run_variance : float or array
        That of its steps.

    Examples
    --------
    {a series}
    >>> test = fs.unit_root_test(noise, rng=0)
    >>> print(f"{test.rho:.1f}", test.statistic < test.critical_value(0.05))
    0.7 True
    """

    method: GridMethod
    rho: Real
    long_run_variance: Real

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {"rho": self.rho}

    def _variables(self) -> Mapping[str, PerSeries]:
        return {**super()._variables(), "long_run_variance": self.long_run_variance}

    def _summary(self) -> Summary:
        if not self._is_single:
            return self._summary_of_many("revert, with no unit root", "rho", self.rho)
        verdict = "reverts, with no unit root" if self._is_clear() else "may be a random walk"
        return self._summary_of(f"{self._labels.name or 'The series'} {verdict}", {"rho": f"{self.rho:.3f}"})

    def _draw(self, ax: Axes) -> None:
        if self._is_single:
            super()._draw(ax)
            return
        loaded = self._loaded()
        loaded._draw_many(ax, loaded.rho, "first-order coefficient", is_signed=False)

    def _description(self) -> Description:
        statistic = self._title.rpartition("(")[2].rstrip(")")
        tested = (
            f"we tested {self._subject()} for a unit root by the statistic {statistic} (Kirch and Politis, 2011), "
            f"against the alternative that {self.alternative_hypothesis}"
        )
        sentences = [tested, self._null_described("a random walk with steps like its own")]
        return Description([*sentences, *self._noted(), *self._map_described()], "A unit root")


class _Keywords(RunKeywords, total=False):
    statistic: Literal["mz_alpha", "msb", "mz_t", "rho"]
    trend: Literal["n", "c", "ct"]
    method: GridMethod | None
    recipe: Recipe


@overload
def unit_root_test(y: Data, **keywords: Unpack[_Keywords]) -> UnitRootTest[float, int, bool]: ...
@overload
def unit_root_test(
    y: Labelled, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> UnitRootTest[DataArray, DataArray, DataArray]: ...
@overload
def unit_root_test(
    y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> UnitRootTest[FloatArray, IntArray, BoolArray]: ...
def unit_root_test(
    y: Data,
    *,
    statistic: Literal["mz_alpha", "msb", "mz_t", "rho"] = "mz_alpha",
    trend: Literal["n", "c", "ct"] = "c",
    axis: int | str = -1,
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> UnitRootTest[Any, Any, Any]:
    """Test each series along `axis` for a unit root. A small p-value says that it is not a random walk.

    Parameters
    ----------
    y : array-like
        A series, or an array of them, with any gaps. A Dask-backed one gives a lazy result.
    statistic : {"mz_alpha", "msb", "mz_t", "rho"}, default "mz_alpha"
        "mz_alpha" is the MU of Kirch and Politis (2011), "rho" their U, and "mz_t" the product of "mz_alpha" and "msb".
        Small values reject.
    trend : {"n", "c", "ct"}, default "c"
        What detrending removes: nothing, a constant, or a constant and a line.
    {time axis}
    method : Fourier, Sieve or Block, optional
        Resamples the steps; by default `Fourier()`.
    recipe : {"default", "published"}, default "default"
        "default" resamples the centred differences. "published" resamples AR(1) residuals, and rejects too often.
    {run of maps}

    Returns
    -------
    UnitRootTest
        Its null is the unit root.

    Raises
    ------
    ValueError
        If a lone series is constant or has under 10 values, or if dates repeat.
    {errors}

    Warns
    -----
    ValidityWarning
        If the steps show a cycle, or the dates are uneven.

    Notes
    -----
    It is valid if the steps are stationary. It rejects too often when a moving-average root nearly cancels the unit
    root. A break in the mean looks like a unit root, and so does a trend unless `trend="ct"`.

    References
    ----------
    {Kirch 2011}

    Examples
    --------
    {a series}
    >>> print([fs.unit_root_test(y, rng=0).pvalue < 0.05 for y in (noise, noise.cumsum())])
    [True, False]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    is_published = checks.is_published(recipe)
    checks.choice("statistic", statistic, "mz_alpha", "msb", "mz_t", "rho")
    checks.choice("trend", trend, *_STATIONARY_ROUND)
    series = read_series("y", y, axis)
    series.time.require_distinct("y")
    run.suit(series.map_shape)
    if is_published:
        # This recipe draws the steps' mean itself, so it takes any method that leaves their variance free.
        method = checked_method(method, PUBLISHED, series, Can.LAGS)
    else:
        method = checked_method(method, Fourier(), series, Can.WALKS)

    n_steps = series.length - 1
    core_method = method._for_core((n_steps,))
    specification = RootSpecification(statistic=statistic, trend=trend, published=is_published, method=core_method)
    output = run_test(specification, [series], run)
    method = tuned_method(method, output)
    # A walk's steps grow with the time between them.
    of_spacing = gap_diagnostics(series.time, "y") if series.time.is_irregular else []
    result = UnitRootTest(
        rho=output.labelled(output.findings.rho, "rho"),
        long_run_variance=output.labelled(output.findings.long_run_variance, "long_run_variance"),
        statistic=output.statistic,
        pvalue=output.pvalue,
        null_distribution=output.null_distribution,
        strained=output.is_flagged,
        n_observations=output.n_observations,
        method=method,
        seed=run.seed,
        null_hypothesis="the series has a unit root",
        alternative_hypothesis=f"it is stationary round {_STATIONARY_ROUND[trend]}",
        _title=f"{series.labels.title('Unit-root test')} ({statistic})",
        _tail="lower",
        _provenance=output.provenance(),
    )
    return reported(result, [*of_spacing, *output.diagnostics, *method._setting_diagnostics((series.length,))])
