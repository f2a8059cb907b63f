"""The result of the test for one change in the mean."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.methods import GridMethod
from .._data import label_text
from .._data.time.season import Period
from .._diagnostics import Diagnostic
from .._display import Summary, drawing
from .._display.description import Description
from .._display.numbers import ALPHA, rounded, with_unit
from .._inference.map_tails import EXCESS_ALPHA, ParetoTail
from .._types import Array, Axes, Count, Flag, FloatArray, Label, PerSeries, Real
from .lazy_fields import is_lazy, of_whole_field
from .methods import season_described
from .plots import draw_series
from .result import SeriesTest

#: The 97.5% point of the normal distribution.
_NORMAL_CRITICAL_VALUE = 1.96


def with_missing_label(labels: Array) -> Array:
    missing = np.array(["NaT"], labels.dtype) if labels.dtype.kind in "Mm" else np.array([np.nan])
    return np.concatenate([labels if labels.dtype.kind in "iufMm" else labels.astype(object), missing])


def labels_at_entries(entries: FloatArray, labels: Array) -> Array:
    """The last of the labels stands in for the series that were not tested."""
    return np.asarray(labels[np.nan_to_num(entries, nan=-1).astype(int)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChangePointTest(SeriesTest[Real, Count, Flag]):
    """A test for one change in the mean, from `changepoint_test`.

    Attributes
    ----------
    location : int or array
        The count of entries up to the last value before the change. For many series it holds floats, and NaN.
    mean_before, mean_after : float or array
        On either side of it, without the season.
    long_run_variance : float or array
        The estimate that studentised the statistic.
    period : "year", int or None
        The season that was removed.

    Examples
    --------
    {a series}
    >>> import pandas as pd
    >>> y = pd.Series(noise + 2 * (np.arange(200) >= 120), index=pd.RangeIndex(1820, 2020, name="year"))
    >>> change = fs.changepoint_test(y, rng=0)
    >>> print(change.last_before, change.first_after)
    1935 1936
    """

    method: GridMethod
    location: Count
    mean_before: Real
    mean_after: Real
    long_run_variance: Real
    period: Period
    #: A gap may part it from the last entry before the change.
    _first_entry_after: PerSeries
    #: Whether a straight line fits better than the step.
    _is_trend: PerSeries
    #: Of a lone series.
    _values: FloatArray | None
    #: The power of the statistic whose tail is fitted, in a map.
    _tail_power: int = 1

    def critical_value(self, alpha: float = 0.05) -> Real:
        """Give the value that the statistic must pass for `pvalue <= alpha`.

        Parameters
        ----------
        alpha : float, default 0.05
            The test's level.

        Returns
        -------
        float or array
            For a map, those at small levels come from the fitted tail.
        """
        is_in_tail = self._has_fitted_tail and checks.probability("alpha", alpha) < EXCESS_ALPHA
        counted = super().critical_value(EXCESS_ALPHA if is_in_tail else alpha)
        if not is_in_tail:
            return counted
        null = np.asarray(self.null_distribution)
        tails = _core.exponential_tails(null.reshape(len(null), -1).T, self._tail_power)
        start, mean_excess = np.moveaxis(tails.reshape(*null.shape[1:], 2), -1, 0)
        values = ParetoTail(start, mean_excess, np.asarray(self.n_observations)).value_at(alpha)
        fitted: Real = of_whole_field(lambda _: values ** (1 / self._tail_power), counted, name="critical_value")
        return fitted

    @property
    def means(self) -> tuple[Real, Real]:
        """The means before and after the change."""
        return self.mean_before, self.mean_after

    @property
    def last_before(self) -> Label | Real:
        """The date or other label of the last value before the change; its position, if the data have no labels."""
        return self._label_at(self.location - 1, "last_before")

    @property
    def first_after(self) -> Label | Real:
        """The date or other label of the first value after the change; its position, if the data have no labels."""
        return self._label_at(self._first_entry_after, "first_after")

    @property
    def _dates(self) -> Array | None:
        return self._provenance.time.coords[0]

    def _label_at(self, entry: PerSeries, name: str) -> Label | Real:
        dates = self._dates
        if dates is None:
            label = entry
        elif self._is_single:
            label = dates[int(entry)]
        else:
            padded = with_missing_label(dates)
            label = of_whole_field(partial(labels_at_entries, labels=padded), entry, name=name, dtype=padded.dtype)
        return cast("Label | Real", label)

    def _own_diagnostics(self) -> list[Diagnostic]:
        if is_lazy(self.pvalue):
            return []
        has_change = np.asarray(self.pvalue) <= ALPHA
        n_changes = np.count_nonzero(has_change)
        n_trends = np.count_nonzero(has_change & self._is_trend)
        by_chance = ALPHA * np.count_nonzero(np.isfinite(self.pvalue))
        if n_trends <= max(n_changes / 2, by_chance):
            return []
        where = "" if self._is_single else f" in {n_trends} of the {n_changes} series with a change"
        return [
            Diagnostic("trend-not-step", f"A gradual trend explains y better than a step does{where}. Use trend_test.")
        ]

    def _own_columns(self) -> Mapping[str, PerSeries]:
        dated = {} if self._dates is None else {"last_before": self.last_before}
        return {"location": self.location, **dated, "mean_before": self.mean_before, "mean_after": self.mean_after}

    def _variables(self) -> Mapping[str, PerSeries]:
        dates = {"last_before": self.last_before, "first_after": self.first_after}
        return {**super()._variables(), "long_run_variance": self.long_run_variance, **dates}

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("mean_before", "mean_after"), self._labels.units)

    def _error_of_mean(self, n_values: float) -> float:
        return math.sqrt(self.long_run_variance / n_values)

    def _means_with_intervals(self, values: FloatArray) -> drawing.Band:
        """The two means of a lone series, each with a normal 95% interval, as if the split were known."""
        counts = [np.count_nonzero(~np.isnan(part)) for part in np.split(values, [self.location])]
        half_widths = _NORMAL_CRITICAL_VALUE * np.array([self._error_of_mean(float(count)) for count in counts])
        means = np.array(self.means)
        return drawing.Band(means, means - half_widths, means + half_widths)

    def _summary(self) -> Summary:
        unit = self._labels.units
        if self._values is None:
            return self._summary_of_many("change their mean", "change", self.mean_after - self.mean_before, unit)
        where = f"after {self.location} values"
        if self._dates is not None:
            where = f"between {label_text(self.last_before)} and {label_text(self.first_after)}"
        before, after = (rounded(mean, self._error_of_mean(len(self._values) / 2)) for mean in self.means)
        change = f"from {before} to {with_unit(after, unit)} {where}"
        subject = f"The mean of {self._labels.name or 'the series'}"
        facts = {} if self.period is None else {"season": f"removed, with period={self.period!r}"}
        if not self._is_clear():
            return self._summary_of(f"{subject} shows no clear change", {"likeliest change": change} | facts)
        return self._summary_of(
            f"{subject} {'rises' if self.mean_after > self.mean_before else 'falls'} {change}", facts
        )

    def _draw(self, ax: Axes) -> None:
        if self._values is None:
            loaded = self._loaded()
            name = drawing.named("change in the mean", self._labels.units)
            loaded._draw_many(ax, loaded.mean_after - loaded.mean_before, name)
            return
        x = draw_series(ax, self._values, self._provenance.time, self._title_with_pvalue())
        means = self._means_with_intervals(self._values)
        for side, dates in enumerate(np.split(x, [self.location])):
            label = "95% band" if side == 0 else None
            drawing.fitted_band(ax, dates[[0, -1]], means.taken([side, side]), line_label=None, band_label=label)
        split, _ = drawing.edges(x, self.location, 1)
        label = f"change after {label_text(self.last_before)}"
        ax.axvline(split, color=drawing.ACCENT, linestyle="--", linewidth=1, label=label)
        drawing.legend(ax)

    def _description(self) -> Description:
        statistic = "integrated squared" if self._title.endswith("(integral)") else "greatest"
        sentences = [
            f"we tested {self._subject()} for one change in its mean, by the {statistic} cumulative sum over its "
            f"long-run deviation (Kirch and Politis, 2011)",
            season_described(self.period),
            self._null_described("the noise round the fitted step"),
        ]
        return Description([*sentences, *self._noted(), *self._map_described()], "One change")
