"""The result of the test for shifts between adjacent columns of station values."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input import checks
from .._input.labels import Labels, label_text
from .._types import Array, Axes
from . import drawing
from .hypothesis import HypothesisTest
from .summary import index_columns

_SHOWN_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShiftTest(HypothesisTest):
    """Entry `j` of `differences`, `statistic` and `pvalue` compares column `j + 1` with column `j`, per variable.

    differences: the mean change over the sites that have both columns.
    statistic: that over its standard error, on the normal scale.
    pvalue: adjusted for the family-wise error by Romano and Wolf's (2005) stepdown.
    null_distribution: the largest absolute statistic of each replicate.
    means: of each column over its own sites.
    """

    differences: Array
    means: Array
    #: Half the width of simultaneous 95% intervals for the differences.
    _margins: Array
    _labels: Labels

    def _rejected(self, alpha: float) -> Array:
        return np.asarray(self.pvalue <= checks.probability("alpha", alpha))

    def changepoints(self, alpha: float = 0.05) -> Array:
        """The index of the first column after each shift, in any variable."""
        return 1 + np.flatnonzero(self._rejected(alpha).reshape(len(self.pvalue), -1).any(axis=1))

    def directions(self, alpha: float = 0.05) -> Array:
        """For each change point: 1 for a rise and -1 for a fall; 0 for a variable that does not shift there."""
        signs = np.sign(self.differences).astype(int) * self._rejected(alpha)
        return np.asarray(signs[self.changepoints(alpha) - 1])

    def segments(self, alpha: float = 0.05) -> list[tuple[int, int]]:
        """The runs of columns without a shift, each as `(start, stop)` for a slice."""
        return list(itertools.pairwise([0, *self.changepoints(alpha).tolist(), len(self.means)]))

    def _times(self) -> Array:
        return self._labels.positions(0, len(self.means))

    def _facts(self) -> Mapping[str, Any]:
        firsts = ", ".join(map(label_text, self._times()[self.changepoints(_SHOWN_LEVEL)]))
        return self._setup() | {"shifts at 5%, into": firsts or "none"}

    def _shows_table(self) -> bool:
        return True

    def _index(self) -> Mapping[str, Array]:
        later = Labels(
            None, (self._labels.dim(0, "column"), *self._labels.dims[1:]), (self._times()[1:], *self._labels.coords[1:])
        )
        return index_columns(later, self.differences.shape)

    def _columns(self) -> Mapping[str, Any]:
        band = {"low": self.differences - self._margins, "high": self.differences + self._margins}
        return {"difference": self.differences, **band, **super()._columns()}

    def _draw(self, ax: Axes) -> None:
        by_variable = [
            each.reshape(len(each), -1).T for each in (self.differences, self._margins, self._rejected(_SHOWN_LEVEL))
        ]
        names = self._labels.positions(1, self.means.shape[1]) if self.means.ndim > 1 else ["95% simultaneous interval"]
        for number, (name, differences, margins, rejected) in enumerate(zip(names, *by_variable, strict=True)):
            low, high = differences - margins, differences + margins
            x = drawing.intervals(ax, self._times()[1:], differences, low, high, f" {label_text(name)}")
            for marker, word, marked in (("^", "rise", differences > 0), ("v", "fall", differences < 0)):
                label = f" {word}, at a family-wise 5%" if number == 0 else None
                ax.plot(
                    x[rejected & marked],
                    differences[rejected & marked],
                    marker,
                    color=drawing.ACCENT,
                    ms=8,
                    label=label,
                )
        ax.axhline(0, color="0.4", linewidth=0.8)
        drawing.annotate(ax, self._title(), self._labels.dim(0, "column"), "mean change from the column before")
        drawing.legend(ax)
