"""The result of the test for a difference of two means."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._data import Labels
from .._diagnostics import Diagnostic
from .._display import Summary, drawing
from .._display.numbers import count_text, rounded, with_unit
from .._storable import Storable
from .._types import Array, Axes, Count, Flag, FloatArray, PerSeries, Real
from .lazy_fields import MayBeLazy
from .slope_result import SlopeTest

#: A difference this skewed gets a warning. See `validation/differences.py cases`.
_NOTABLE_SKEWNESS = 0.5
#: One sample is raw and the other anomalies if the season holds over the first share of one's variance, and under the
#: second of the other's.
_CLEAR_SEASON = 0.6
_NO_SEASON = 0.15
#: A few dates at the edge of a season may be left out without a word.
_NEARLY_ALL = 0.97
#: A map is warned of what holds in over this share of its series.
_MOST_OF_MAP = 0.5


@dataclass(frozen=True, eq=False)
class Doubts(MayBeLazy):
    """What the core finds in each series that may call for a warning."""

    #: Of the difference.
    skewness: PerSeries
    #: The least share of a sample's values that lie in parts of the season that both have.
    compared_share: PerSeries
    #: 1 if the samples hold some of the same values.
    overlaps: PerSeries
    #: On their last axis: the share of each sample's variance that its season holds.
    seasonal_shares: PerSeries

    def diagnostics(self, *, has_season: bool) -> list[Diagnostic]:
        n_tested = np.count_nonzero(np.isfinite(self.skewness))

        def holds(where: Array) -> bool:
            return bool(np.count_nonzero(where) > _MOST_OF_MAP * n_tested)

        found = []
        if holds(self.overlaps == 1):
            message = (
                "x and y hold some of the same values, as overlapping parts of one record do, but were taken to be "
                "independent. Leave the shared dates out of one."
            )
            found.append(Diagnostic("samples-overlap", message))
        if holds(self.compared_share < _NEARLY_ALL):
            message = (
                "Part of the season is in only one of x and y, and was left out of the comparison. Select the same "
                "months in both, or pass period=None to compare all the values."
            )
            found.append(Diagnostic("season-left-out", message))
        shares = np.sort(self.seasonal_shares, axis=-1)
        if has_season and holds((shares[..., 0] < _NO_SEASON) & (shares[..., 1] > _CLEAR_SEASON)):
            message = (
                "Only one of x and y follows the season, and its mean is over all of that. It suits annual means. If "
                "the other holds anomalies, or one month of each year, treat both alike."
            )
            found.append(Diagnostic("season-in-one", message))
        if holds(np.abs(self.skewness) > _NOTABLE_SKEWNESS):
            message = (
                "A sample is short and skewed, so its mean rests on a few large values, and the p-value may be too "
                "small. Compare logarithms or roots, or use a longer record."
            )
            found.append(Diagnostic("skewed-sample", message))
        return found


@dataclass(frozen=True, kw_only=True, eq=False)
class ShownSample(Storable):
    """One of two lone series, for the summary and the plot."""

    #: In the order of time.
    values: FloatArray
    labels: Labels
    mean: float
    #: None for pairs, of which only the differences are fitted.
    standard_error: float | None
    noise: str
    #: Whether a drift within it was taken for signal.
    drifts: bool = False


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DifferenceTest(SlopeTest[Real, Count, Flag]):
    """A test of the difference of two means, from `difference_test`.

    Attributes
    ----------
    paired : bool
        Whether the samples were taken in pairs.
    slope : float or array
        Another name for `difference`, as `estimate` is.
    statistic : float or array
        The difference over its standard error.
    n_observations : int or array
        The values of both samples, or the pairs.

    See Also
    --------
    SeriesTest : How to read a map of many series.

    Examples
    --------
    {a cube}
    >>> test = fs.difference_test(cube[:2] + 1, cube[2:], axis=-1, n_resamples=999, rng=0)
    >>> print(test.difference.shape, test.field_pvalue <= 0.05)
    (2, 6) True
    """

    paired: bool
    #: The means that were fitted, and the number that a lone one was compared with.
    _n_fitted: int
    _number: float | None
    _doubts: Doubts
    #: Of lone series.
    _samples: tuple[ShownSample, ...]

    @property
    def difference(self) -> Real:
        """The mean of x less that of y, over like parts of any season."""
        return self.slope

    def _n_in_tail(self) -> PerSeries:
        return self.n_observations + 2 - self._n_fitted

    def _own_diagnostics(self) -> list[Diagnostic]:
        found = self._doubts.diagnostics(has_season=getattr(self.method, "period", None) is not None)
        names = ["x - y"] if self.paired else ["x", "y"]
        if drifting := [name for name, sample in zip(names, self._samples, strict=False) if sample.drifts]:
            stated = "is taken for signal and not for noise, so the means are of these very dates"
            found.append(Diagnostic("bend", f"a drift within {' and '.join(drifting)} {stated}"))
        return found + super()._own_diagnostics()

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {("difference" if name == "slope" else name): each for name, each in super()._own_columns().items()}

    def _units(self) -> Mapping[str, str | None]:
        names = ("difference", "standard_error", "ordinary_standard_error", "low", "high")
        return dict.fromkeys(names, self._labels.units)

    def _slope_name(self) -> str:
        return drawing.named("difference", self._labels.units)

    def _summary(self) -> Summary:
        unit = self._labels.units
        if not self._is_single:
            finding = {"both": "differ", "upper": "are higher in x", "lower": "are lower in x"}[self._tail]
            return self._summary_of_many(finding, "difference", self.slope, unit)
        other = "that of y" if self._number is None else f"{self._number:g}"
        finding = "does not differ clearly from" if self._tail == "both" else f"is not clearly {self._side()}"
        finding = f"is {self._side()}" if self._is_clear() else finding
        difference, low, high = (
            rounded(each, self.standard_error) for each in (self.slope, *self.confidence_interval())
        )
        answer = (
            f"The mean of x {finding} {other}: the difference is {with_unit(difference, unit)}, with a 95% interval of "
            f"{low} to {high}"
        )
        return self._summary_of(answer, self._facts_of_one())

    def _side(self) -> str:
        is_above = self.slope > 0 if self._tail == "both" else self._tail == "upper"
        return "above" if is_above else "below"

    def _facts_of_one(self) -> dict[str, str]:
        error, ordinary = self.standard_error, self.ordinary_standard_error
        facts = {}
        for name, sample in zip("xy", self._samples, strict=False):
            count = np.count_nonzero(~np.isnan(sample.values))
            facts[name] = f"a mean of {rounded(sample.mean, error)} from {count:,} values"
            facts[name] += "" if self.paired else f"; the noise is {sample.noise}"
        if self.paired:
            facts["x - y"] = f"the noise is {self._samples[0].noise}"
        facts["standard error"] = (
            f"{rounded(error, error)}, on {count_text(self._degrees_of_freedom())} degrees of freedom; ordinary least "
            f"squares gives {rounded(ordinary, ordinary)}"
        )
        size = count_text(float(self.effective_sample_size))
        facts["pairs" if self.paired else "values"] = (
            f"{self.n_observations:,}, with an effective sample size of {size}"
        )
        return facts

    def _places(self, ax: Axes) -> tuple[list[Array], str]:
        """At their times if both have them, and otherwise one after the other; with the name of that axis."""
        axes = [sample.labels.read(0) for sample in self._samples]
        lengths = [len(sample.values) for sample in self._samples]
        if all(axis.is_time for axis in axes):
            labels = [sample.labels.positions(0, 0) for sample in self._samples]
            places = [drawing.places(ax.xaxis, each) for each in labels]
            if len({each.dtype.kind == "M" for each in places}) == 1:
                return places, axes[0].name
        starts = [0, 0 if self.paired else lengths[0]]
        return [start + np.arange(length) for start, length in zip(starts, lengths, strict=False)], "entry"

    def _draw(self, ax: Axes) -> None:
        if not self._is_single:
            super()._draw(ax)
            return
        from scipy import special

        critical_value = special.stdtrit(self._degrees_of_freedom(), 0.975)
        places, axis_name = self._places(ax)
        for name, colour, sample, x in zip("xy", ("C1", "C0"), self._samples, places, strict=False):
            is_line = not np.isnan(sample.values).any() and getattr(self.method, "order", None) != 0
            ax.plot(x, sample.values, "-" if is_line else ".", color=colour, linewidth=0.7, markersize=4, alpha=0.6)
            label = f"{name}: mean {rounded(sample.mean, self.standard_error)}"
            ax.plot(x[[0, -1]], [sample.mean] * 2, color=colour, linewidth=2, label=label)
            if sample.standard_error is not None:
                half_width = critical_value * sample.standard_error
                ends = sample.mean - half_width, sample.mean + half_width
                ax.fill_between(x[[0, -1]], *ends, color=colour, alpha=0.25, linewidth=0)
        if self._number is not None:
            ax.axhline(self._number, color="C0", linestyle="--", label=f"y: {self._number:g}")
        title = self._title_with_pvalue() + ("" if self.paired else "\nbands: 95% intervals of the means")
        drawing.annotate(ax, title, axis_name, drawing.named(self._labels.name, self._labels.units))
        drawing.legend(ax)

    def _estimate_described(self) -> list[str]:
        if self._number is not None:
            return [f"we compared the mean of {self._subject()} with {self._number:g}"]
        how = "by the differences of their pairs" if self.paired else "which were taken as independent of each other"
        return [f"for {self._subject()}, we compared the means of two samples, {how}"]
