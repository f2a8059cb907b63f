"""The correlation of two series at several lags, with a p-value for the search."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.methods import Can, Fourier
from .._bootstrap.methods.advice import require
from .._data import Labels, Reading, Sample, Series
from .._data.containers import opened
from .._data.matching import aligned_axis, on_dates_of
from .._data.time.axis import StepSize
from .._data.time.overlap import Overlap, overlap_of
from .._data.time.season import Period
from .._diagnostics import Diagnostic, Severity
from .._display import Summary, drawing, reported
from .._display.description import Description
from .._display.numbers import ALPHA, p_is
from .._extras import require as require_extra
from .._inference.pvalues import folded
from .._inference.tails import counted_critical_value
from .._run import Run, memory
from .._series.driver import TestOutput, run_on_first_row
from .._series.methods import season_described
from .._types import Array, Axes, Count, Flag, FloatArray, IntArray, PerSeries, Real
from .correlation import Correlation, correlation_described, names_of
from .index import AssociationMap, IndexFindings, IndexSpecification, map_of, on_the_steps_of

_FEWEST_PAIRS = IndexSpecification.fewest_values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LaggedAssociation(AssociationMap[Real, Count, Flag]):
    """A test of the correlation of x at each date with y so many steps later. Arrays run over the lags.

    Attributes
    ----------
    lags : ndarray
        In steps. A positive one means that x leads.
    pvalue : array
        For a lag that was chosen in advance. For one that was picked among these, read `familywise_pvalue`.

    Examples
    --------
    {a series}
    >>> test = fs.association_test(noise[2:], noise[:-2] + rng.standard_normal(198), lags=range(-5, 6), rng=0)
    >>> print(test.best_lag, test.field_pvalue <= 0.05)
    2 True
    """

    lags: IntArray
    #: The correlations that a lag must pass at 5%, in two rows: on its own, and among all.
    _thresholds: FloatArray
    _names: tuple[str, str]
    _step: StepSize

    @property
    def best_lag(self) -> int:
        """The lag with the least family-wise p-value; among equals, that with the strongest correlation."""
        return int(self.lags[self._best()])

    @property
    def field_pvalue(self) -> float:
        """The p-value of the best lag, which allows for having searched them all."""
        return float(np.nanmin(self.familywise_pvalue))

    def _best(self) -> int:
        strengths = folded(np.asarray(self.statistic), self._tail)
        return int(np.lexsort((-strengths, np.asarray(self.familywise_pvalue)))[0])

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {"n_observations": self.n_observations}

    def _summary(self) -> Summary:
        lag, correlation = self.best_lag, float(np.asarray(self.statistic)[self._best()])
        leader, follower = self._names if lag > 0 else self._names[::-1]
        when = f"{leader} leads {follower} by {abs(lag)} step{'s' * (abs(lag) > 1)}" if lag else "they are in step"
        verdict = "more than chance gives" if self.field_pvalue <= ALPHA else "which chance can give"
        is_searched = len(self.lags) > 1
        largest = int(np.argmax(folded(np.asarray(self.statistic), self._tail)))
        where = (
            f"are most {'clearly ' * (largest != self._best())}correlated at lag {lag}"
            if is_searched
            else f"were compared at lag {lag} alone"
        )
        among = f" among {len(self.lags)} lags" if is_searched else ""
        answer = (
            f"{' and '.join(self._names)} {where}, where {when}: {correlation:.2f}, {verdict}{among} "
            f"({p_is(self.field_pvalue, self._replicates_counted())})."
        )
        clear = self.lags[np.asarray(self.familywise_pvalue) <= ALPHA]
        facts = {"clear lags": _as_ranges(np.sort(clear)) or "none"}
        if largest != self._best():
            facts["largest"] = (
                f"{float(np.asarray(self.statistic)[largest]):.2f} at lag {self.lags[largest]}, where chance reaches "
                "further, as when a few large values decide; regress may tell more"
            )
        if self._step.unit != "steps":
            facts["step"] = f"{self._step.size:.3g} {self._step.unit}"
        return self._summary_of(answer, facts)

    def _draw(self, ax: Axes) -> None:
        order = np.argsort(self.lags)
        lags, correlations = self.lags[order], np.asarray(self.statistic)[order]
        own, among_all = self._thresholds[:, order]
        signs = {"both": (-1, 1), "upper": (0, 1), "lower": (-1, 0)}[self._tail]
        for threshold, shade, label in ((among_all, "0.88", "95% for all lags at once"), (own, "0.75", "95% for one")):
            ax.fill_between(lags, signs[0] * threshold, signs[1] * threshold, color=shade, linewidth=0, label=label)
        ax.plot(lags, correlations, "o-", markersize=3, linewidth=1)
        ax.plot(self.best_lag, np.asarray(self.statistic)[self._best()], "o", color=drawing.ACCENT, label="best")
        drawing.zero_line(ax)
        ax.xaxis.set_major_locator(require_extra("matplotlib.ticker", "A plot").MaxNLocator(integer=True))
        title = f"{self._title}, {p_is(self.field_pvalue, self._replicates_counted())}"
        drawing.annotate(ax, title, f"lag in steps; above 0, {self._names[0]} leads", "correlation")
        drawing.legend(ax)

    def _description(self) -> Description:
        sentences = [
            correlation_described(self._title, self.alternative_hypothesis),
            f"the lags were {_as_ranges(np.sort(self.lags))} steps, at which {self._names[0]} leads if they are "
            f"positive",
            season_described(self.period),
            self._null_described("the rougher of the two, with the other held fixed"),
            "the p-value of the best lag is counted among each replicate's best, so it allows for the search",
        ]
        return Description([*sentences, *self._noted()], "Association")


def _as_ranges(rising: IntArray) -> str:
    runs = np.split(rising, np.flatnonzero(np.diff(rising) > 1) + 1) if len(rising) else []
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def checked_lags(lags: object) -> IntArray:
    given = [checks.signed("each lag", lag) for lag in checks.listed(lags)]
    if not given or len(set(given)) < len(given):
        raise ValueError("lags must hold one or more different whole numbers, such as range(-12, 13)")
    return np.array(given)


def _require_even_steps(is_even: bool) -> None:
    if not is_even:
        raise ValueError(
            "lags count steps, and the dates of x and y are irregular. Bring them to one frequency, as by "
            "resample(...).mean(), which leaves gaps as NaN"
        )


def _steps_of(series: Series, places: Array) -> Array:
    return places if series.reading.slots is None else series.reading.slots[places]


def _of_different_dates(x: Series, y: Series, overlap: Overlap, period: Period, reach: int) -> list[Sample]:
    """Both on one row of steps. A date that only one has is kept, since a lag may give it a partner."""
    _require_even_steps(not (x.time.is_irregular or y.time.is_irregular))
    starts_of_y = np.unique(_steps_of(x, overlap.ours) - _steps_of(y, overlap.theirs))
    _require_even_steps(len(starts_of_y) == 1)
    start_of_y = int(starts_of_y[0])
    start = max(min(0, start_of_y), max(0, start_of_y) - reach)
    ends = x.length, start_of_y + y.length
    steps = np.arange(start, min(max(ends), min(ends) + reach))
    spaced = []
    for series, own_steps in ((x, steps), (y, steps - start_of_y)):
        whole = on_the_steps_of(series, series.stored, series.cycles(period))
        is_held = (own_steps >= 0) & (own_steps < series.length)
        spaced.append(whole.holding(np.where(is_held, whole.values[own_steps.clip(0, series.length - 1)], np.nan)))
    return spaced


def _on_steps(x: Series, y: Series, asked: Correlation, reach: int) -> tuple[Series, list[Sample], list[Diagnostic]]:
    """The one with the dates; and both, evenly spaced and without their season."""
    is_dated = x.time.is_time or not y.time.is_time
    series, other = (x, y) if is_dated else (y, x)
    diagnostics = [*x.diagnostics, *y.diagnostics]
    overlap = overlap_of(x.time, y.time, "x", "y")
    if overlap is None:
        _require_even_steps(not series.time.is_irregular)
        spaced = [on_the_steps_of(series, each.stored, series.cycles(asked.period)) for each in (x, y)]
        beside = series.reading.as_stored(series.beside(other.stored), series.n_stored)
        diagnostics += aligned_axis(x.stored, 0, y.stored, 0).diagnostics
    else:
        spaced = _of_different_dates(x, y, overlap, asked.period, reach)
        beside = on_dates_of(x.stored, 0, y.stored, 0).values
        diagnostics += [each for each in overlap.diagnostics if each.severity != Severity.INFORMATION]
    diagnostics += series.shared_week_diagnostics([beside], asked.period)
    if asked.period is None:
        diagnostics += series.shared_season_diagnostics([beside])
    return series, spaced, diagnostics


def _as_cube(values: FloatArray, lags: IntArray, *, in_xarray: bool) -> Series:
    """It labels the result. Its rows are views of the one series, which the core shifts."""
    rows = np.broadcast_to(values, (len(lags), len(values)))
    labels = Labels(name=None, dims=("lag", "step"), coords=(lags, None))
    origin = (
        require_extra("xarray", "An xarray result").DataArray(rows, {"lag": lags}, labels.dims) if in_xarray else None
    )
    cube = Sample("y", rows, labels, opened(origin))
    return Series(stored=cube, axis=1, labels=labels, time=cube.axes[1], reading=Reading(), diagnostics=[])


def _thresholds(output: TestOutput[IndexFindings]) -> FloatArray:
    own = output.findings.critical_values[:, _core.SeriesTest.ALPHAS.index(ALPHA)]
    among_all = np.maximum(counted_critical_value(output.totals.maxima, ALPHA), own)
    return np.asarray(np.tanh(np.array([own, among_all]) / np.sqrt(output.findings.effective_size)))


def at_lags(x: Series, y: Series, lags: IntArray, asked: Correlation, run: Run) -> LaggedAssociation[Any, Any, Any]:
    if not (x.is_single and y.is_single):
        raise ValueError(
            f"lags are for two single series, and their shapes are {x.stored.shape} and {y.stored.shape}. For a map at "
            "one lag, shift the index, as by index.shift(time=3)"
        )
    furthest = int(np.abs(lags).max())
    series, spaced, diagnostics = _on_steps(x, y, asked, furthest)
    [length] = spaced[0].shape
    if length - furthest < _FEWEST_PAIRS:
        raise ValueError(f"lag {furthest} leaves under {_FEWEST_PAIRS} pairs of the {length} dates; use shorter lags")
    run.reserve(run.threads)
    # Each thread holds four transforms of 16 replicates in single precision.
    span = int(np.ptp(lags))
    memory.reserve(32 * min(4 * span, length + span) * run.threads, "So wide a range of lags", "use fewer workers")

    # The rougher one is resampled, so that their order does not matter.
    drawn, fixed = sorted(spaced, key=lambda each: (each.field.correlation_area(), each.values.tobytes()))
    require(asked.method, Fourier(), {Can.REPLICATES, Can.GRID}, [drawn])
    in_xarray = any(each.stored.record.labels_results for each in (x, y))
    cube = _as_cube(fixed.values, lags, in_xarray=in_xarray)
    method = asked.method._without_seasons()
    specification = IndexSpecification(
        by_rank=asked.by_rank,
        cycles=(),
        tail=asked.tail,
        method=method._for_core(drawn.shape),
        lags=(lags if drawn is spaced[0] else -lags).tolist(),
    )
    output = run_on_first_row(specification, cube, run, columns=[drawn.values])
    if np.isnan(output.common.statistic).any():
        lag = lags[np.isnan(output.common.statistic).argmax()]
        raise ValueError(
            f"at lag {lag}, x and y share under {_FEWEST_PAIRS} values, or are constant there; leave it out"
        )
    of_series = [diagnostic for each in spaced for diagnostic in each.stationarity_diagnostics()]
    result = LaggedAssociation(
        **map_of(output, asked, names_of(x.stored, y.stored), run),
        period=series.cycles(asked.period).period,
        method=asked.method,
        lags=lags,
        _thresholds=_thresholds(output),
        _names=("x", "y") if x.labels.name == y.labels.name else (x.labels.name or "x", y.labels.name or "y"),
        _step=series.time.step(),
    )
    return reported(result, [*diagnostics, *of_series, *method._setting_diagnostics(drawn.shape)])
