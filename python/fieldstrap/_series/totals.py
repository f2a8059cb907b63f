"""What is summed over the series of a map: the replicates' maxima and counts, and diagnostics."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._data.checks.fills import Fill, fill_diagnostics
from .._diagnostics import Diagnostic
from .._inference.pvalues import pvalue_of_count
from .._storable import Storable
from .._types import Array, FloatArray

#: The level at which the field test counts a series as a finding, as the core does for each replicate. Any level is
#: valid; `validation/trends.py maps` measures this one.
_FIELD_ALPHA = 0.05
#: A few series among thousands are flagged by chance, so only more than this share is reported.
_FLAGGED_BY_CHANCE = 0.1
_FILLS_REPORTED = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Totals(Storable):
    """Over some series. They add up in any order, so a cube is read once."""

    #: Where series share their draws, for each replicate: the most extreme statistic, and the count of findings.
    maxima: FloatArray
    counts: FloatArray
    of_reading: tuple[Diagnostic, ...]
    #: How often each undeclared fill value occurs.
    fills: Counter[float]

    def __add__(self, other: Totals) -> Totals:
        return Totals(
            maxima=np.maximum(self.maxima, other.maxima),
            counts=self.counts + other.counts,
            of_reading=self.of_reading or other.of_reading,
            fills=self.fills + other.fills,
        )

    def diagnostics(self) -> list[Diagnostic]:
        fills = [Fill(value, count) for value, count in self.fills.most_common(_FILLS_REPORTED)]
        return [*fill_diagnostics("y", fills), *self.of_reading]

    def familywise_pvalues(self, folded_statistics: FloatArray) -> FloatArray:
        """Each statistic against the replicates' maxima. Values within a few ulps are ties."""
        thresholds = folded_statistics - 1e-13 * np.abs(folded_statistics)
        n_extreme = len(self.maxima) - np.searchsorted(np.sort(self.maxima, axis=None), thresholds)
        return np.where(np.isnan(folded_statistics), np.nan, pvalue_of_count(n_extreme, len(self.maxima)))

    def field_pvalue(self, pvalues: FloatArray) -> FloatArray:
        """The map's count of findings against the replicates'."""
        if np.isnan(pvalues).all():
            return np.asarray(np.nan)
        n_extreme = np.count_nonzero(self.counts >= np.count_nonzero(pvalues <= _FIELD_ALPHA))
        return np.asarray(pvalue_of_count(n_extreme, len(self.counts)))


def map_diagnostics(pvalues: FloatArray, is_flagged: Array, n_observations: Array) -> list[Diagnostic]:
    """Counts the series that could not be tested, and those with nonstationary noise. One with no values is land."""
    n_series = np.count_nonzero(n_observations)
    if not n_series:
        return [Diagnostic("no-values", "No series has any value, so all results are NaN.")]
    found = []
    n_untested = np.count_nonzero(np.isnan(pvalues) & (n_observations > 0))
    if n_untested:
        found.append(
            Diagnostic(
                "untested-series",
                f"{n_untested} of {n_series} series are constant, have too few values or events, or fit no model, so "
                "their results are NaN.",
            )
        )
    n_flagged = np.count_nonzero(is_flagged)
    if n_flagged > _FLAGGED_BY_CHANCE * (n_series - n_untested):
        found.append(
            Diagnostic(
                "strained-series",
                f"The noise of {n_flagged} of {n_series} series shows a trend, a cycle or very long dependence, and "
                "`strained` marks them. Their p-values may be too small.",
            )
        )
    return found
