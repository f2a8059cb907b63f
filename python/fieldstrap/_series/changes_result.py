"""The result of the search for several changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, cast

import numpy as np

from .. import _checks as checks, _core
from .._data import label_text
from .._data.time.season import Period
from .._diagnostics import Diagnostic
from .._display import Summary, drawing
from .._display.description import Description
from .._display.numbers import p_is, rounded, with_unit
from .._extras import is_a, require
from .._inference.intervals import ConfidenceInterval
from .._inference.procedure import Procedure
from .._types import Array, Axes, Count, Data, DataFrame, Flag, FloatArray, Label, PerSeries, Real
from .changepoint_result import labels_at_entries, with_missing_label
from .changes_plots import draw_counts, draw_dates, draw_segments
from .lazy_fields import of_whole_field
from .methods import season_described
from .result import SeriesTest
from .segments import ChangesFindings, Container, Timeline

#: A map is warned of what holds in over this share of its series.
_MOST_OF_MAP = 0.25
#: An error below this share of its estimate is that of the arithmetic.
_ROUNDING = 1e-13


@dataclass(frozen=True, kw_only=True)
class SequentialSieve(Procedure):
    """Each count of changes is tested against more, under a wild sieve."""

    def _phrase(self) -> str:
        return "sequential likelihood-ratio tests under a wild autoregressive sieve"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChangePoints(SeriesTest[Real, Count, Flag]):
    """The changes that `changepoints` found in a series, or in each of many.

    For many series, changes lie on a last axis named "change", padded with missing values. The fields that have that
    axis, and `fitted` and `segments`, load a lazy result, so call `compute` first.

    Attributes
    ----------
    n_changes : int or array
        For many series it holds floats, with NaN for those that were not tested.
    pvalue : float or array
        For the null of no change at all. A large one is coarse, since the test stops drawing early.
    statistic : float or array
        The greatest fall in deviance for each change that is added.
    model : {"level", "trend"}
        What is constant between two changes.
    alpha : float
        The level of the test for any change.
    period : "year", int or None
        The season that was fitted too.
    null_distribution : None
        The search keeps no replicates.

    Examples
    --------
    {a series}
    >>> found = fs.changepoints(noise + np.repeat([0, 8, 2, 9], 50), rng=0)
    >>> print(found.segments[["start", "end", "level"]].round(1))
             start  end  level
    segment
    0            0   49    0.2
    1           50   99    8.3
    2          100  149    2.0
    3          150  199    8.7
    """

    n_changes: Count
    model: Literal["level", "trend"]
    alpha: float
    period: Period
    _findings: ChangesFindings
    _timeline: Timeline
    _container: Container
    #: Of a lone series: in the order of time, and without the season.
    _values: FloatArray | None

    @property
    def locations(self) -> Array:
        """The count of entries up to the last value before each change, in the order of time."""
        return self._over_changes(self._entries_before() + 1, "locations")

    @property
    def last_before(self) -> Array:
        """The date or other label of the last value before each change; its position, if the data have no labels."""
        return self._over_changes(self._labels_at(self._entries_before()), "last_before")

    @property
    def first_after(self) -> Array:
        """The date or other label of the first value after each change."""
        starts = self._loaded()._findings.starts[..., 1:]
        return self._over_changes(self._labels_at(self._timeline.entries(starts)), "first_after")

    @property
    def largest_change(self) -> Label | Real:
        """The `first_after` of each series' largest change, or a missing value if it has none."""
        steps = self._findings.largest
        if self._is_single:
            return cast("Label", np.ravel(self._labels_at(self._timeline.entries(steps)))[0])
        field = self.pvalue.copy(data=steps) if is_a(self.pvalue, "xarray", "DataArray") else steps
        entries = of_whole_field(self._timeline.entries, field, name="largest_change")
        if self._dates is None:
            return cast("Real", entries)
        padded = with_missing_label(self._dates)
        at_entries = partial(labels_at_entries, labels=padded)
        return cast("Real", of_whole_field(at_entries, entries, name="largest_change", dtype=padded.dtype))

    @property
    def fitted(self) -> Data:
        """The segments' levels or lines at each date, labelled like `y`. They hold no season."""
        timeline = self._timeline
        fitted = timeline.reading.as_stored(timeline.fitted(self._loaded()._findings), timeline.n_stored)
        return self._container.holding(fitted, "fitted")

    @property
    def segments(self) -> DataFrame:
        """A pandas table of the segments, with standard errors that take the dates as known.

        `start` and `end` label a segment's first and last value, and `level` is its mean. A line also has a `slope`,
        in the unit that `per` names. For many series, the index says whose segment each row is.
        """
        pandas = require("pandas", "segments")
        loaded = self._loaded()
        columns = loaded._segment_columns()
        *_, segment = places = np.nonzero(~np.isnan(loaded._findings.levels))
        series = np.ravel_multi_index(places[:-1], np.shape(loaded.pvalue)) if len(places) > 1 else segment
        index = {name: np.ravel(labels)[series] for name, labels in super()._index().items()} | {"segment": segment}
        table: DataFrame = pandas.DataFrame({name: values[places] for name, values in columns.items()})
        whole = ["n_observations", *(("start", "end") if self._dates is None else ())]
        table = table.astype(dict.fromkeys(whole, int))
        return table.set_index([pandas.Index(values, name=name) for name, values in index.items()])

    @property
    def per(self) -> str:
        """The unit of time in the slopes: a year for dates, a unit of a numeric index, or a step."""
        return self._timeline.unit

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[Array]:
        """Give the earliest and the latest location of each change, if their number is right.

        Parameters
        ----------
        confidence_level : float, default 0.95
            Up to 0.999. One that lies between two usual levels gets the interval of the higher.

        Returns
        -------
        ConfidenceInterval
            Its ends are like `locations`, and both belong to it. The summary and `to_frame` give them as dates of
            `first_after`. A change within a run of dropped dates may lie anywhere after `last_before`.
        """
        low, high = self._interval(confidence_level)
        return ConfidenceInterval(self._over_changes(low + 1, "low"), self._over_changes(high + 1, "high"))

    def critical_value(self, alpha: float = 0.05) -> Real:
        """Refuse, since the search keeps no replicates.

        Parameters
        ----------
        alpha : float, default 0.05
            The test's level.

        Returns
        -------
        float
            Never.

        Raises
        ------
        ValueError
            Always.
        """
        raise ValueError("changepoints keeps no null distribution; use pvalue, or call it again with another alpha")

    def plot(self, ax: Axes | None = None, *, show: Literal["count", "date"] = "count") -> Axes:
        """Draw a series with its segments and their dates' intervals, or a map of many.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.
        show : {"count", "date"}, default "count"
            For many series: the number of changes, or the date of the largest.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if checks.choice("show", show, "count", "date") == "count" or self._is_single:
            return super().plot(ax)
        loaded, ax = self._loaded(), self._axes(ax)
        entries = self._timeline.entries(loaded._findings.largest)
        draw_dates(ax, entries, self._provenance.time, self._labels, self._title)
        return ax

    @property
    def _dates(self) -> Array | None:
        return self._provenance.time.coords[0]

    def _entries_before(self) -> FloatArray:
        found = self._loaded()._findings
        return self._timeline.entries(np.where(np.isnan(found.starts[..., 1:]), np.nan, found.ends[..., :-1]))

    def _interval(self, confidence_level: float) -> tuple[FloatArray, FloatArray]:
        """Of the last entries before the changes."""
        alphas = np.array(_core.SeriesTest.ALPHAS)
        is_enough = alphas <= 1 - checks.probability("confidence_level", confidence_level) + 1e-9
        if not is_enough.any():
            raise ValueError(f"confidence_level can be at most {1 - alphas.min():g}, not {confidence_level}")
        found, level = self._loaded()._findings, is_enough.argmax()
        low, high = (self._timeline.entries(ends[..., level :: len(alphas)]) for ends in (found.earliest, found.latest))
        return low, np.floor(high)

    def _interval_of_starts(self) -> tuple[Array, Array]:
        """The 95% interval of each `first_after`, as labels."""
        low, high = self._interval(0.95)
        return self._labels_at(low + 1), self._labels_at(high + 1)

    def _labels_at(self, entries: FloatArray) -> Array:
        if self._dates is None:
            return entries
        is_complete = self._is_single and not np.isnan(entries).any()
        return labels_at_entries(entries, self._dates if is_complete else with_missing_label(self._dates))

    def _over_changes(self, values: Array, name: str) -> Array:
        if self._is_single:
            are_counts = self._dates is None or name in ("locations", "low", "high")
            return values.astype(int) if are_counts else values
        if not is_a(self.pvalue, "xarray", "DataArray"):
            return values
        like: Any = self.pvalue
        labelled: Array = type(like)(values, like.coords, (*like.dims, "change"), name=name, attrs=like.attrs)
        return labelled

    def _segment_columns(self) -> dict[str, Array]:
        found, timeline = self._findings, self._timeline
        columns = {
            "start": self._labels_at(timeline.entries(found.starts)),
            "end": self._labels_at(timeline.entries(found.ends)),
            "n_observations": found.counts,
            "level": found.levels,
            "standard_error": found.level_errors,
        }
        if self.model == "trend":
            columns |= {"slope": found.slopes / timeline.span, "slope_error": found.slope_errors / timeline.span}
        return columns

    def _own_diagnostics(self) -> list[Diagnostic]:
        found, diagnostics = self._findings, []
        for code, is_in_doubt, message in (
            (
                "lines-not-levels",
                found.prefers_lines,
                "Straight lines describe {} far better than levels do. Pass model='trend'.",
            ),
            (
                "late-jump",
                found.late_jump,
                "The last values of {} have jumped, but are too few for a segment. Pass min_size=2.",
            ),
            (
                "segment-of-ties",
                found.rests_on_ties,
                "A segment of {} is mostly runs of equal values or a straight one, which coarse rounding, a filled gap "
                "or a stuck sensor make without any change. Set such values to NaN, or take means of several steps.",
            ),
            (
                "running-means",
                found.running_mean,
                "The values of {} seem to be running means, which smear each change and so hide it. Pass the values "
                "before smoothing, or one from each window.",
            ),
            (
                "segment-on-peak",
                found.lies_on_peak,
                "A short segment of {} lies on a peak or dip of the season, such as a holiday, and may only be its "
                "varying size. Take logarithms, or set those dates to NaN.",
            ),
        ):
            count = np.count_nonzero(is_in_doubt > 0)
            if count > _MOST_OF_MAP * np.count_nonzero(np.isfinite(self.pvalue)):
                diagnostics.append(
                    Diagnostic(code, message.format("y" if self._is_single else f"{count:,} of the series"))
                )
        return diagnostics

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {"n_changes": self.n_changes, "largest_change": self.largest_change}

    def _variables(self) -> Mapping[str, PerSeries]:
        loaded = self._loaded()
        low, high = loaded.confidence_interval()
        of_changes = {"locations": loaded.locations, "last_before": loaded.last_before}
        of_changes |= {"first_after": loaded.first_after, "low": low, "high": high}
        xarray = require("xarray", "to_xarray()")
        dims = [*(dim or f"dim_{axis}" for axis, dim in enumerate(self._labels.dims)), "change"]
        labelled = {
            name: values if is_a(values, "xarray", "DataArray") else xarray.DataArray(values, dims=dims)
            for name, values in of_changes.items()
        }
        return {**SeriesTest._variables(loaded), **labelled}

    def _index(self) -> Mapping[str, Array]:
        return {"change": np.arange(int(self.n_changes))} if self._is_single else super()._index()

    def _columns(self) -> Mapping[str, Any]:
        if not self._is_single:
            return super()._columns()
        low, high = self.confidence_interval()
        dates = {"last_before": self.last_before, "first_after": self.first_after}
        if self._dates is not None:
            dates["earliest"], dates["latest"] = self._interval_of_starts()
        return {"location": self.locations, "low": low, "high": high, **dates}

    def _cells(self, summary: Summary) -> list[list[str]]:
        """A lone series lists all its segments, each with the interval of its start."""
        if not self._is_single:
            return super()._cells(summary)
        columns = self._segment_columns()

        def texts(labels: Array) -> list[str]:
            return list(map(label_text, labels.astype(int) if self._dates is None else labels))

        low, high = (["", *texts(each)] for each in self._interval_of_starts())
        table = {"from": texts(columns["start"]), "95% earliest": low, "95% latest": high, "to": texts(columns["end"])}
        for name, errors in (("level", "standard_error"), ("slope", "slope_error")):
            if name in columns:
                # Without noise an error is rounding, and says nothing of the digits.
                columns[errors] = columns[errors] * (columns[errors] > _ROUNDING * np.abs(columns[name]).max())
                table[name] = list(map(rounded, columns[name], columns[errors], strict=False))
                table[f"{name}'s error"] = list(map(rounded, columns[errors], columns[errors], strict=False))
        return [list(table), *map(list, zip(*table.values(), strict=True))]

    def _facts_of_many(self) -> dict[str, str]:
        counts = np.asarray(self.n_changes)
        by_chance = self.alpha * np.count_nonzero(np.isfinite(counts))
        shown = f"{np.count_nonzero(counts > 0):,} at alpha={self.alpha:g}, where chance alone gives {by_chance:,.0f}"
        return {"with any": shown}

    def _summary(self) -> Summary:
        if not self._is_single:
            return self._summary_of_many("have a change", "changes", self.n_changes)
        count = int(self.n_changes)
        subject = f"The {'level' if self.model == 'level' else 'line'} of {self._labels.name or 'the series'}"
        times = {1: "once", 2: "twice"}.get(count, f"{count:,} times")
        facts = {} if self.period is None else {"season": f"fitted, with period={self.period!r}"}
        if self._findings.has_sharp_season:
            facts["season"] += "; it is sharp, so each step of it has a mean"
        if self._findings.has_week:
            facts["week"] = "a weekly pattern showed, and was fitted"
        if self.model == "trend":
            facts["slopes"] = (
                f"{with_unit('in', self._labels.units or 'units')} per {self.per}; a level is a segment's mean"
            )
        if self._findings.is_skewed:
            facts["noise"] = "skewed, so the search gave large values less weight"
        if self._findings.prefers_lines:
            facts["fit"] = "straight lines describe it far better; pass model='trend'"
        if self.alpha != 0.05:
            facts["alpha"] = f"{self.alpha:g}"
        return self._summary_of(f"{subject} changes {times}" if count else f"{subject} shows no clear change", facts)

    def _draw(self, ax: Axes) -> None:
        if self._values is None:
            draw_counts(ax, np.asarray(self._loaded().n_changes), self._labels, f"{self._title}, alpha={self.alpha:g}")
            return
        timeline, found = self._timeline, self._findings
        count = f"{self.n_changes or 'none'} ({p_is(self.pvalue, self._replicates_in_floor())})"
        draw_segments(
            ax,
            self._values,
            timeline.at_entries(timeline.fitted(found)),
            self._provenance.time,
            f"{self._title}: {count}" + "\nwithout the season" * bool(self.period is not None or found.has_week),
            segments=np.column_stack([timeline.entries(found.starts), timeline.entries(found.ends)]).astype(int),
            intervals=np.column_stack(self._interval(0.95)).astype(int),
        )
        drawing.legend(ax)

    def _description(self) -> Description:
        sentences = [
            f"we searched {self._subject()} for changes in its {self.model}, by seeded binary segmentation (Kovács, "
            "Bühlmann, Li and Munk, 2023)",
            season_described(self.period),
            f"each count of changes was tested against more, at first at the level {self.alpha:g}, by the likelihood "
            f"ratio under autoregressive noise. Its null came from replicates of that noise with random signs",
            "each date's interval comes from finding that change again in replicates of the final fit",
        ]
        return Description([*sentences, *self._noted(), *self._map_described()], "Several changes")
