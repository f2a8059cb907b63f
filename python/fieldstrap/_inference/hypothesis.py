"""What the results of all tests share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from .. import _checks as checks
from .._display import Result, Summary, drawing
from .._display.description import Description
from .._display.numbers import ALPHA, p_is, rounded
from .._display.summary import information_fact, method_fact
from .._extras import is_a
from .._types import Axes, FloatArray, Real
from .procedure import Procedure
from .pvalues import Tail


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HypothesisTest(Result, Generic[Real]):
    """The base of all tests. Each call returns a subclass with its own findings.

    Attributes
    ----------
    statistic : float or array
        The test statistic of the data.
    pvalue : float or array
        (1 + the replicates at least as extreme as `statistic`) / (1 + the replicates). Under `Averaged` it comes from
        Student's distribution. The small p-values of maps of correlations and change points come from a tail that is
        fitted to the replicates. A map's are unadjusted.
    null_distribution : ndarray or None
        The replicates' statistics, on axis 0. A large map keeps none.
    method : object
        How the null was drawn. Where the call takes a `method`, passing this back with `seed` repeats the run.
    seed : int
        What to pass as `rng` for the same replicates.
    null_hypothesis, alternative_hypothesis : str
        What was tested, in words.

    Examples
    --------
    {a series}
    >>> fs.unit_root_test(noise, rng=0).null_hypothesis
    'the series has a unit root'
    """

    statistic: Real
    pvalue: Real
    null_distribution: FloatArray | None
    method: Procedure
    seed: int
    null_hypothesis: str
    alternative_hypothesis: str
    _title: str
    _tail: Tail = "upper"
    #: Whether small p-values come from a fitted tail, and not from a count.
    _has_fitted_tail: bool = False

    def critical_value(self, alpha: float = 0.05) -> Real:
        """Give the value that the statistic must pass for `pvalue <= alpha`.

        Parameters
        ----------
        alpha : float, default 0.05
            The test's level.

        Returns
        -------
        float or array
            For a two-sided test, a bound on the statistic's absolute value.
        """
        alpha = checks.probability("alpha", alpha)
        null = self.null_distribution
        if null is None:
            raise ValueError(self._why_no_null())
        n_resamples = len(null)
        n_beyond = min(int(alpha * (n_resamples + 1) * (1 + 1e-12)), n_resamples)
        if n_beyond == 0:
            raise ValueError(f"alpha={alpha} is below the least p-value of {n_resamples} replicates; raise n_resamples")
        rising = np.sort(np.abs(null) if self._tail == "both" else null, axis=0)
        value: Real = rising[n_beyond - 1] if self._tail == "lower" else rising[n_resamples - n_beyond]
        if is_a(self.pvalue, "xarray", "DataArray"):
            value = self.pvalue.copy(data=value).rename("critical_value")
        return value

    def _why_no_null(self) -> str:
        return "the null distributions were too large to keep, or lazy; use pvalue, or test fewer series"

    def _replicates_counted(self) -> int | None:
        return None if self.null_distribution is None else len(self.null_distribution)

    def _replicates_in_floor(self) -> int | None:
        return None if self._has_fitted_tail else self._replicates_counted()

    def _is_clear(self) -> bool:
        """Whether a single test rejects at the level of summaries."""
        return bool(self.pvalue <= ALPHA)

    def _columns(self) -> Mapping[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _summary(self) -> Summary:
        return self._summary_of(f"{self._title} {'rejects' if self._is_clear() else 'does not reject'} its null")

    def _summary_of(self, answer: str, facts: Mapping[str, str] | None = None, *, shows_table: bool = False) -> Summary:
        """Adds the hypotheses and the method; and for a single test, its p-value and statistic."""
        n_resamples = self._replicates_counted()
        facts = {
            **(facts or {}),
            **information_fact(self._stated()),
            "null": self.null_hypothesis,
            "alternative": self.alternative_hypothesis,
        }
        if not np.shape(self.pvalue):
            answer = f"{answer} ({p_is(self.pvalue, self._replicates_in_floor())})."
            facts["statistic"] = rounded(self.statistic)
        return Summary(answer, facts | method_fact(self.method._phrase(), n_resamples), shows_table)

    def _title_with_pvalue(self) -> str:
        return f"{self._title}, {p_is(self.pvalue, self._replicates_in_floor())}"

    def _draw(self, ax: Axes) -> None:
        drawing.histogram(ax, np.asarray(self.null_distribution), "under the null")
        ax.axvline(self.statistic, color=drawing.ACCENT, label="observed")
        drawing.annotate(ax, self._title_with_pvalue(), "statistic", "count")
        drawing.legend(ax)

    def _null_described(self, drawn: str) -> str:
        """`drawn` completes "replicates of"."""
        count = self._replicates_counted()
        replicates = f"{count:,} replicates" if count else "replicates"
        return f"the p-value is the statistic's rank among {replicates} of {drawn}, drawn by {self.method._cited()}"

    def _description(self) -> Description:
        tested = f"we tested the null that {self.null_hypothesis}, to see whether {self.alternative_hypothesis}"
        return Description([tested, self._null_described("the noise"), *self._noted()], "Notation, and p-values")
