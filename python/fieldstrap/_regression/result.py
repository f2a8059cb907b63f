"""The result of one regression."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._bootstrap.result import BootstrapResult
from .._diagnostics import Diagnostic, Severity, warn
from .._display import Summary, drawing
from .._display.numbers import ALPHA, rounded, with_unit
from .._display.summary import information_fact, method_fact
from .._inference.intervals import PivotInterval
from .._inference.procedure import Procedure
from .._inference.pvalues import pvalue_of_count
from .._types import Axes, FloatArray
from .design import INTERCEPT

#: A summary names up to so many significant terms, and counts more.
_MOST_TERMS_NAMED = 5
#: A joint test that is left with fewer can hardly reject, whatever the effects.
_FEWEST_SPARE_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Regression(BootstrapResult[FloatArray]):
    """Least squares, with errors that allow for dependence.

    Attributes
    ----------
    terms : tuple of str
        The name of each coefficient, with the intercept first.
    estimate, standard_error, pvalue : ndarray
        One entry per term.
    covariance : ndarray
        Of the coefficients. Its diagonal is `standard_error` squared.
    degrees_of_freedom : ndarray
        Of the t reference distribution of each coefficient over its standard error.
    residuals : ndarray
        In the shape and the order of y, with NaN in the rows that were left out.
    n_observations, n_dropped : int
        The rows that were used, and those that were left out.
    uncorrected_covariance : ndarray or None
        Over space, Conley's estimate at the same bandwidth. It is too small.
    """

    #: `regress` takes no method, so this only says what was done.
    method: Procedure  # type: ignore[assignment]
    terms: tuple[str, ...]
    pvalue: FloatArray
    covariance: FloatArray
    degrees_of_freedom: FloatArray
    residuals: FloatArray
    n_observations: int
    n_dropped: int
    uncorrected_covariance: FloatArray | None
    #: What dependence was allowed for, and which effects were absorbed.
    _dependence: str
    _absorbed: tuple[str, ...]

    def joint_pvalue(self, terms: str | int | Sequence[str | int]) -> float:
        """The p-value for the null that some coefficients are all 0.

        Parameters
        ----------
        terms : str, int, or a sequence of them
            Names or positions. A name may also stand for all the levels of a category.

        Returns
        -------
        float
        """
        numbers = sorted({number for term in checks.listed(terms) for number in self._numbers_of(term)})
        if not numbers:
            raise ValueError("terms is empty; name at least one")
        if len(numbers) == 1:
            return float(self.pvalue[numbers[0]])
        errors = self.standard_error[numbers]
        correlation = self.covariance[np.ix_(numbers, numbers)] / np.outer(errors, errors)
        inverse = np.linalg.pinv(correlation, hermitian=True)
        t_statistics = self.estimate[numbers] / errors
        wald = float(t_statistics @ inverse @ t_statistics)
        pivots = self._pivots()
        if pivots is None:
            return _hotelling_pvalue(wald, self.degrees_of_freedom[numbers])
        null = np.einsum("ra,ab,rb->r", pivots[:, numbers], inverse, pivots[:, numbers])
        return float(pvalue_of_count(np.count_nonzero(null >= wald), len(null)))

    def _numbers_of(self, term: str | int) -> list[int]:
        n_terms = len(self.terms)
        if isinstance(term, str):
            exact = [number for number, name in enumerate(self.terms) if term == name]
            named = exact or [number for number, name in enumerate(self.terms) if term == name.lower()]
            numbers = named or [number for number, name in enumerate(self.terms) if _is_level_of(term, name)]
        else:
            numbers = [int(term) % n_terms] if -n_terms <= checks.signed("terms", term) < n_terms else []
        if not numbers:
            raise ValueError(f"terms names {term!r}, and the regression has {list(self.terms)}")
        return numbers

    def _pivots(self) -> FloatArray | None:
        """Each replicate's t statistics, where p-values are counted from those."""
        interval = self._rule.default
        return interval.pivots[: len(self.bootstrap_distribution)] if isinstance(interval, PivotInterval) else None

    def _replicates_counted(self) -> int | None:
        return None if self._pivots() is None else len(self.bootstrap_distribution)

    def _slopes(self) -> list[int]:
        """The numbers of all terms but the intercept."""
        return [number for number, name in enumerate(self.terms) if name != INTERCEPT]

    def _columns(self) -> Mapping[str, Any]:
        band = self._band()
        return {
            "estimate": self.estimate,
            "standard_error": self.standard_error,
            "degrees_of_freedom": self.degrees_of_freedom,
            "low": band.low,
            "high": band.high,
            "pvalue": self.pvalue,
        }

    def _answer(self) -> str:
        outcome = self._labels.name or "y"
        slopes = self._slopes()
        if len(slopes) > 1:
            clear = [self.terms[number] for number in slopes if self.pvalue[number] <= ALPHA]
            if 0 < len(clear) <= _MOST_TERMS_NAMED:
                return f"{outcome} is linked to {', '.join(clear)}, at 5%."
            return f"{outcome} is linked to {len(clear) or 'none'} of the {len(slopes)} terms, at 5%."
        number = slopes[0] if slopes else 0
        value, low, high = (rounded(each, self.standard_error[number]) for each in self._band().taken(number))
        value = with_unit(value, self._labels.units)
        finding = f"changes by {value} per unit of {self.terms[number]}" if slopes else f"has a mean of {value}"
        return f"{outcome} {finding} (95% interval {low} to {high})."

    def _summary(self) -> Summary:
        facts = {"rows": f"{self.n_observations:,} used, {self.n_dropped:,} dropped"}
        if self._absorbed:
            facts["absorbed"] = ", ".join(self._absorbed)
        facts["dependence"] = self._dependence
        facts |= information_fact(self._information)
        facts |= method_fact(self.method._phrase(), len(self.bootstrap_distribution))
        return Summary(self._answer(), facts, shows_table=True)

    def _figure_size(self) -> tuple[float, float]:
        return 6.4, min(1.2 + 0.35 * len(self.terms), 12)

    def _draw(self, ax: Axes) -> None:
        # The intercept's scale would hide the slopes.
        shown = self._slopes() or [0]
        band = self._band().taken(shown)
        rows = -np.arange(len(shown))
        ax.hlines(rows, band.low, band.high)
        ax.plot(band.estimate, rows, "o")
        if ax.get_xscale() == "linear":
            ax.axvline(0, color="0.5", linewidth=0.8, zorder=0)
        ax.set_yticks(rows, [self.terms[number] for number in shown], **drawing.LITERAL)
        ax.margins(y=0.5 / len(shown))
        drawing.annotate(ax, f"{self._title}, with 95% intervals", "coefficient", "")


def _is_level_of(category: str, term: str) -> bool:
    """Whether the term is a dummy of the category, as in "C(soil)[T.2]", and no interaction."""
    return term.partition("[")[0] in (category, f"C({category})") and ":" not in term


def _hotelling_pvalue(wald: float, degrees_of_freedom: FloatArray) -> float:
    """Hotelling's T², since the whole covariance is estimated with about the terms' harmonic mean of these."""
    from scipy import special

    n_tested = len(degrees_of_freedom)
    shared = max(n_tested / np.sum(1 / degrees_of_freedom), n_tested)
    denominator = shared - n_tested + 1
    if denominator < _FEWEST_SPARE_DEGREES_OF_FREEDOM:
        message = f"The dependence leaves too few degrees of freedom to test {n_tested} terms at once. Test fewer."
        warn([Diagnostic(message, Severity.ASSUMPTION)])
    return float(special.fdtrc(n_tested, denominator, wald * denominator / (shared * n_tested)))
