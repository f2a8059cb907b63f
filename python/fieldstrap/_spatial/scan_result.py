"""The result of the scan test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._bootstrap.methods import GridMethod
from .._data import Labels, label_text
from .._display import Summary, drawing
from .._display.description import Description
from .._display.maps import Colours, draw_map
from .._display.numbers import rounded, with_unit
from .._inference.hypothesis import HypothesisTest
from .._types import Axes, FloatArray, Label, Shape


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScanTest(HypothesisTest[float]):
    """A test for a window whose mean stands out, from `scan_test`.

    Attributes
    ----------
    location, window : tuple of int
        The first index and the shape of the best window.
    means : tuple of float
        Inside it, and over all cells.

    Examples
    --------
    {a series}
    >>> noise[80:90] += 4
    >>> scan = fs.scan_test(noise, [5, 10, 20], rng=0)
    >>> print(scan.location, scan.window)
    (80,) (10,)
    """

    null_distribution: FloatArray
    method: GridMethod
    location: Shape
    window: Shape
    means: tuple[float, float]
    _values: FloatArray
    _labels: Labels

    @property
    def bounds(self) -> dict[str, tuple[Label, Label]]:
        """The coordinates of the best window's first and last cell, by axis name."""
        bounds = {}
        for axis, (first, side) in enumerate(zip(self.location, self.window, strict=True)):
            coords = self._labels.positions(axis, self._values.shape[axis])
            bounds[self._labels.dim(axis)] = (coords[first], coords[first + side - 1])
        return bounds

    def _columns(self) -> Mapping[str, Any]:
        columns = {**super()._columns(), "window_mean": self.means[0], "overall_mean": self.means[1]}
        for dim, (first, last) in self.bounds.items():
            columns |= {f"{dim} first": first, f"{dim} last": last}
        return columns

    def _span(self, dim: str) -> str:
        first, last = self.bounds[dim]
        return f"{dim} from {label_text(first)} to {label_text(last)}"

    def _summary(self) -> Summary:
        where = ", ".join(map(self._span, self.bounds))
        subject = self._labels.name or "the data"
        answer = f"No window of {subject} clearly stands out"
        if self._is_clear():
            answer = f"A window of {subject} stands out at {where}"
        # The means get enough digits to show their difference.
        inside, overall = (rounded(mean, abs(self.means[0] - self.means[1]) / 5) for mean in self.means)
        its_mean = f"{with_unit(inside, self._labels.units)}, against {overall} overall"
        return self._summary_of(answer, {"best window": where, "its mean": its_mean})

    def _draw(self, ax: Axes) -> None:
        title = self._title_with_pvalue()
        name = drawing.named(self._labels.name, self._labels.units)
        values = self._values
        if values.ndim == 1:
            x = drawing.places(ax.xaxis, self._labels.positions(0, len(values)))
            ax.plot(x, values, linewidth=0.8)
            start, stop = drawing.edges(x, self.location[0], self.window[0])
            ax.axvspan(start, stop, color=drawing.ACCENT, alpha=0.25, linewidth=0)
            drawing.annotate(ax, title, self._labels.dim(0, "index"), name)
            return
        labels = self._labels.with_named_axes()
        shown = [0, 1]
        if values.ndim == 3:
            averaged = next((axis for axis in range(3) if values.shape[axis] == 1 or labels.read(axis).is_time), 0)
            layers = np.moveaxis(values, averaged, 0)[self.location[averaged] :][: self.window[averaged]]
            values = np.ma.masked_invalid(layers).mean(axis=0).filled(np.nan)
            title += f"\nmean over {self._span(labels.dim(averaged))}"
            shown = [axis for axis in range(3) if axis != averaged]
        drawn = draw_map(ax, values, labels.select(shown), title=title, legend=name, colours=Colours())
        drawn.outline(tuple(self.location[axis] for axis in shown), tuple(self.window[axis] for axis in shown))

    def _description(self) -> Description:
        tested = (
            f"we scanned {self._labels.name or 'the data'} with a moving window (Ng, Yau and Chen, 2021), for the "
            f"alternative that {self.alternative_hypothesis}"
        )
        statistic = "the statistic is that of the best window, so it allows for the search"
        return Description([tested, statistic, self._null_described("the field"), *self._noted()], "A local signal")
