"""The result of the test for shifts between adjacent columns of station values."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._data import Labels
from .._types import Array
from .base import index_columns
from .hypothesis import HypothesisTest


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

    def _index(self) -> Mapping[str, Array]:
        later = Labels(
            None, (self._labels.dim(0, "column"), *self._labels.dims[1:]), (self._times()[1:], *self._labels.coords[1:])
        )
        return index_columns(later, self.differences.shape)

    def _columns(self) -> Mapping[str, Any]:
        band = {"low": self.differences - self._margins, "high": self.differences + self._margins}
        return {"difference": self.differences, **band, **super()._columns()}
