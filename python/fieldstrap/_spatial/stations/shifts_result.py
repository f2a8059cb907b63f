"""The result of the test for shifts between adjacent columns of station values."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks as checks
from ..._data import Labels, label_text
from ..._display import Summary, drawing
from ..._display.description import Description
from ..._display.numbers import ALPHA
from ..._inference.hypothesis import HypothesisTest
from ..._types import Array, Axes, BoolArray, FloatArray, IntArray
from .dependent_wild import DependentWild


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShiftTest(HypothesisTest[FloatArray]):
    """The shifts that `station_shift_test` found. Entry `j` of its arrays compares column `j + 1` with column `j`.

    Attributes
    ----------
    differences : ndarray
        The mean change over the sites that have both columns.
    statistic : ndarray
        That over its standard error, on the normal scale.
    pvalue : ndarray
        Adjusted for the family-wise error by Romano and Wolf's (2005) stepdown.
    null_distribution : ndarray
        The largest absolute statistic of each replicate.
    means : ndarray
        Of each column, over its own sites.

    References
    ----------
    {Romano 2005}

    Examples
    --------
    {some sites}
    >>> shifts = fs.station_shift_test(maps + np.array([0, 3, 3, 0]), coords, rng=0)
    >>> print(shifts.changepoints(), shifts.directions())
    [1 3] [ 1 -1]
    """

    null_distribution: FloatArray
    method: DependentWild
    differences: FloatArray
    means: FloatArray
    #: Of simultaneous 95% intervals for the differences.
    _half_widths: FloatArray
    _labels: Labels

    def _is_rejected(self, alpha: float) -> BoolArray:
        return self.pvalue <= checks.probability("alpha", alpha)

    def changepoints(self, alpha: float = 0.05) -> IntArray:
        """Give the index of the first column after each shift, in any variable.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of any false shift.

        Returns
        -------
        ndarray
            In rising order.
        """
        in_any_variable = self._is_rejected(alpha).reshape(len(self.pvalue), -1).any(axis=1)
        return 1 + np.flatnonzero(in_any_variable)

    def directions(self, alpha: float = 0.05) -> IntArray:
        """Give the direction of each shift.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of any false shift.

        Returns
        -------
        ndarray
            For each change point: 1 for a rise and -1 for a fall; 0 for a variable that does not shift there.
        """
        signs = np.sign(self.differences).astype(np.int64) * self._is_rejected(alpha)
        return np.asarray(signs[self.changepoints(alpha) - 1])

    def segments(self, alpha: float = 0.05) -> list[tuple[int, int]]:
        """Give the runs of columns without a shift.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of any false shift.

        Returns
        -------
        list of tuple
            Each is `(start, stop)`, for a slice.
        """
        return list(itertools.pairwise([0, *self.changepoints(alpha).tolist(), len(self.means)]))

    def _times(self) -> Array:
        return self._labels.positions(0, len(self.means))

    def _band(self) -> drawing.Band:
        return drawing.Band(
            self.differences, self.differences - self._half_widths, self.differences + self._half_widths
        )

    def _index(self) -> Mapping[str, Array]:
        of_later_columns = Labels(
            name=None,
            dims=(self._labels.dim(0, "column"), *self._labels.dims[1:]),
            coords=(self._times()[1:], *self._labels.coords[1:]),
        )
        return of_later_columns.index_columns(self.differences.shape)

    def _columns(self) -> Mapping[str, Any]:
        band = self._band()
        return {"difference": band.estimate, "low": band.low, "high": band.high, **super()._columns()}

    def _summary(self) -> Summary:
        firsts = ", ".join(map(label_text, self._times()[self.changepoints()]))
        finding = f"shifts into {firsts}" if firsts else "shows no clear shift"
        answer = f"The mean of {self._labels.name or 'the stations'} {finding}, at a family-wise 5%."
        return self._summary_of(answer, shows_table=True)

    def _draw(self, ax: Axes) -> None:
        has_variables = self.means.ndim > 1
        names = self._labels.positions(1, self.means.shape[1]) if has_variables else ["95% simultaneous interval"]
        for variable, name in enumerate(names):
            entries = np.s_[:, variable] if has_variables else np.s_[:]
            band = self._band().taken(entries)
            x = drawing.intervals(ax, self._times()[1:], band, drawing.entry_label(name))
            is_rejected = self._is_rejected(ALPHA)[entries]
            for marker, word, has_sign in (("^", "rise", band.estimate > 0), ("v", "fall", band.estimate < 0)):
                marked = is_rejected & has_sign
                label = f" {word}, at a family-wise 5%" if variable == 0 else None
                ax.plot(x[marked], band.estimate[marked], marker, color=drawing.ACCENT, ms=8, label=label)
        drawing.zero_line(ax)
        drawing.annotate(ax, self._title, self._labels.dim(0, "column"), "mean change from the column before")
        drawing.legend(ax)

    def _description(self) -> Description:
        sentences = [
            f"we tested the mean of {self._labels.name or 'the stations'} for a shift between each two adjacent "
            f"columns, over the sites that have both",
            f"the errors are those of the {self.method._cited()}, with {len(self.null_distribution):,} replicates",
            "the p-values control the chance of any false shift, by Romano and Wolf's (2005) stepdown",
        ]
        return Description([*sentences, *self._noted()], self.method._section)
