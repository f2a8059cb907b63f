"""What the results of all tests share, and those of the tests of grids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._extras import is_a, require
from .._input import checks
from .._input.labels import Labels, label_text
from .._methods import Method
from .._types import Array, Axes, Shape
from . import drawing
from .summary import Result, method_text


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HypothesisTest(Result):
    """A bootstrap test.

    pvalue: (1 + the replicates at least as extreme as `statistic`) / (1 + the replicates).
    null_distribution: the replicates' statistics, on axis 0.
    method, seed: passing them back as `method` and `rng` repeats the run.
    """

    statistic: Any
    pvalue: Any
    null_distribution: Any
    method: Method
    seed: int
    null_hypothesis: str
    alternative_hypothesis: str
    _name: str
    #: Which values are extreme: "upper", "lower", or "both" for the absolute value.
    _tail: str = "upper"

    def critical_value(self, alpha: float = 0.05) -> Any:
        """The value that the statistic must pass for `pvalue <= alpha`; its absolute value, for a two-sided one."""
        alpha = checks.probability("alpha", alpha)
        if self.null_distribution is None:
            raise ValueError("the null distributions were too large to keep, or lazy; use pvalue, or test fewer series")
        count = len(self.null_distribution)
        beyond = int(alpha * (count + 1) * (1 + 1e-12))
        if beyond == 0:
            raise ValueError(f"alpha={alpha} is below the least p-value of {count} replicates; raise n_resamples")
        null = np.sort(np.abs(self.null_distribution) if self._tail == "both" else self.null_distribution, axis=0)
        value = null[min(beyond, count) - 1] if self._tail == "lower" else null[max(count - beyond, 0)]
        return (
            self.pvalue.copy(data=value).rename("critical_value") if is_a(self.pvalue, "xarray", "DataArray") else value
        )

    def _title(self) -> str:
        return self._name

    def _findings(self) -> Mapping[str, Any]:
        return {}

    def _setup(self) -> dict[str, Any]:
        setup = {
            "null": self.null_hypothesis,
            "alternative": self.alternative_hypothesis,
            "method": method_text(self.method),
        }
        return setup | ({} if self.null_distribution is None else {"replicates": len(self.null_distribution)})

    def _facts(self) -> Mapping[str, Any]:
        return {**self._setup(), "statistic": self.statistic, "p-value": self.pvalue, **self._findings()}

    def _columns(self) -> Mapping[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _shows_table(self) -> bool:
        return False

    def _draw(self, ax: Axes) -> None:
        drawing.histogram(ax, self.null_distribution, "null distribution")
        ax.axvline(self.statistic, color=drawing.ACCENT, label=f"observed, p = {self.pvalue:.3g}")
        drawing.annotate(ax, self._title(), "statistic", "count")
        drawing.legend(ax)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IsotropyTest(HypothesisTest):
    """lags, semivariograms: over all the pairs at each lag. contrasts: one row of weights on the lags each."""

    lags: tuple[Shape, ...]
    contrasts: Array
    semivariograms: Array
    _labels: Labels

    def _index(self) -> Mapping[str, Array]:
        return {"lag": self._labels.positions(0, len(self.lags))}

    def _columns(self) -> Mapping[str, Any]:
        shared = {name: np.full(len(self.lags), value) for name, value in super()._columns().items()}
        return {"semivariogram": self.semivariograms, **shared}

    def _findings(self) -> Mapping[str, Any]:
        return {
            f"semivariogram at {lag}": value
            for lag, value in zip(self._index()["lag"], self.semivariograms, strict=True)
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScanTest(HypothesisTest):
    """location, window: the first index and the shape of the best window. means: inside it, and over all cells."""

    location: Shape
    window: Shape
    means: tuple[float, float]
    _values: Array
    _labels: Labels

    @property
    def bounds(self) -> dict[str, tuple[Any, Any]]:
        """The coordinates of the best window's first and last cell, by axis name."""
        bounds = {}
        for axis, (first, side) in enumerate(zip(self.location, self.window, strict=True)):
            coords = self._labels.positions(axis, self._values.shape[axis])
            bounds[self._labels.dim(axis)] = (coords[first], coords[first + side - 1])
        return bounds

    def _findings(self) -> Mapping[str, Any]:
        where = ", ".join(
            f"{dim} {label_text(first)} to {label_text(last)}" for dim, (first, last) in self.bounds.items()
        )
        return {"best window": where, "mean in it": self.means[0], "overall mean": self.means[1]}

    def _columns(self) -> Mapping[str, Any]:
        ends = {
            f"{dim} {end}": at
            for dim, pair in self.bounds.items()
            for end, at in zip(("first", "last"), pair, strict=True)
        }
        return {**super()._columns(), "window_mean": self.means[0], "overall_mean": self.means[1], **ends}

    def _draw(self, ax: Axes) -> None:
        values, labels, title = self._values, self._labels, f"{self._title()}, p = {self.pvalue:.3g}"
        if values.ndim == 1:
            x = drawing.places(ax.xaxis, labels.positions(0, len(values)))
            ax.plot(x, values, linewidth=0.8)
            ax.axvspan(*drawing.edges(x, self.location[0], self.window[0]), color=drawing.ACCENT, alpha=0.25)
            drawing.annotate(ax, title, labels.dim(0, "index"), labels.name or "value")
            return
        if values.ndim == 3:
            layers = values[self.location[0] : self.location[0] + self.window[0]]
            first, last = map(label_text, self.bounds[labels.dim(0)])
            title += f"\nmean over {labels.dim(0)} from {first} to {last}"
            values, labels = np.ma.masked_invalid(layers).mean(axis=0), labels.select([1, 2])
        rows, columns = drawing.raster(ax, values, labels, title, labels.name or "value")
        bottom, top = drawing.edges(rows, self.location[-2], self.window[-2])
        left, right = drawing.edges(columns, self.location[-1], self.window[-1])
        patches = require("matplotlib.patches", "plot()")
        ax.add_patch(
            patches.Rectangle((left, bottom), right - left, top - bottom, fill=False, color=drawing.ACCENT, lw=2)
        )
