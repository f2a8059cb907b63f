"""The result of a test of one coefficient along time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._diagnostics import Diagnostic
from .._display import Summary
from .._display.description import Description
from .._display.numbers import count_text
from .._extras import is_a
from .._inference.intervals import ConfidenceInterval
from .._inference.pvalues import folded, sides_of
from .._inference.stored_tail import anchor_in, critical_value_with_tail, is_in_tail
from .._inference.tails import matching_degrees_of_freedom
from .._types import Axes, Count, DataFrame, Flag, FloatArray, PerSeries, Real
from .driver import TestOutput
from .lazy_fields import MayBeLazy, of_whole_field
from .methods import Averaged, WildSieve
from .noise import NoiseTable
from .result import SeriesTest


@dataclass(frozen=True, eq=False)
class RankCurve(MayBeLazy):
    """On their last axis: rising slopes, and the statistic of the ranks once each is taken out."""

    slopes: PerSeries
    statistics: PerSeries


def interpolated_critical_value(_: FloatArray, table: FloatArray, alpha: float) -> FloatArray:
    """From the critical values at the core's levels, linearly on the normal scale."""
    from scipy import special

    scores = -special.ndtri(np.array(_core.SeriesTest.ALPHAS) / 2)
    position = round(float(np.interp(-special.ndtri(alpha / 2), scores, np.arange(len(scores)))), 9)
    below = int(position)
    share = position - below
    if share == 0:
        return table[..., below]
    return (1 - share) * table[..., below] + share * table[..., below + 1]


def critical_value_of_student(_: FloatArray, degrees_of_freedom: FloatArray, alpha: float, sides: int) -> FloatArray:
    from scipy import special

    return np.asarray(-special.stdtrit(degrees_of_freedom, alpha / sides))


def slope_at_statistic(target: FloatArray, slopes: FloatArray, statistics: FloatArray) -> FloatArray:
    """The slope at which the falling statistics reach the target; infinite if they never do."""
    n_tried = slopes.shape[-1]
    n_above = np.count_nonzero(statistics > target[..., None], axis=-1)
    bracket = n_above.clip(1, n_tried - 1)[..., None] + [-1, 0]
    left, right = np.moveaxis(np.take_along_axis(slopes, bracket, -1), -1, 0)
    high, low = np.moveaxis(np.take_along_axis(statistics, bracket, -1), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = left + (right - left) * (high - target) / (high - low)
    return np.select([np.isnan(left), n_above == 0, n_above == n_tried], [np.nan, -np.inf, np.inf], crossing)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SlopeTest(SeriesTest[Real, Count, Flag]):
    """A test of one coefficient of a regression along time, such as one term of a `RegressionMaps`.

    Attributes
    ----------
    slope : float or array
        The coefficient.
    standard_error : float or array
        It allows for dependence and for an unequal spread. Its own noise is allowed for in the p-value and the
        interval, which is therefore wider than 1.96 of it.
    ordinary_standard_error : float or array
        What least squares would report, which assumes independent values of one spread.

    Examples
    --------
    {a cube}
    >>> index = rng.standard_normal(120)
    >>> test = fs.regress(cube + 2 * index, {"index": index}, axis=-1, n_resamples=999, rng=0)["index"]
    >>> print(test.slope[0].round(1))
    [2.1 2.  1.9 1.9 2.  2. ]
    """

    slope: Real
    standard_error: Real
    #: None only in results that earlier releases stored.
    ordinary_standard_error: Real = None  # type: ignore[assignment]
    #: For the sieve, on their last axis: at each of the core's levels.
    _critical_values: PerSeries
    #: For the averaged noise: the degrees of freedom, and for a lone series its table.
    _freedom: PerSeries = None
    _noise_table: NoiseTable | None = None
    #: For a test on ranks.
    _rank_curve: RankCurve | None = None
    #: What is tested, if it is no single coefficient.
    _contrast: str | None = None

    @property
    def estimate(self) -> Real:
        """The slope, by the name that it has in a regression."""
        return self.slope

    @property
    def effective_sample_size(self) -> Real:
        """The number of independent values that would give the slope this standard error."""
        size: Any = None
        if self.ordinary_standard_error is not None:
            size = self.n_observations * (self.ordinary_standard_error / self.standard_error) ** 2
            size = size.rename("effective_sample_size") if is_a(size, "xarray", "DataArray") else size
        field: Real = size
        return field

    @property
    def noise(self) -> DataFrame | None:
        """A pandas table of how one series' interval depends on the kind of noise. It is None for maps and for a sieve.

        Each kind has its `weight` in the average, and the `half_width` of the 95% interval that it alone would give.
        The last row is the usual AR(1), which is no part of the average.
        """
        return None if self._noise_table is None else self._noise_table.to_frame()

    def critical_value(self, alpha: float = 0.05) -> Real:
        """Give the value that the statistic must pass for `pvalue <= alpha`.

        Parameters
        ----------
        alpha : float, default 0.05
            The test's level.

        Returns
        -------
        float or array
            For many series under a `Sieve` it is exact at the usual levels, and interpolated between them up to 0.5.
        """
        alpha = checks.probability("alpha", alpha)
        size: PerSeries = None
        if self._freedom is not None:
            of_student = partial(critical_value_of_student, alpha=alpha, sides=sides_of(self._tail))
            size = of_whole_field(of_student, self.pvalue, self._freedom, name="critical_value")
        elif not (self._has_fitted_tail and is_in_tail(alpha, sides_of(self._tail))):
            size = self._counted_critical_value(alpha)
        # Only stored results have one.
        if self._has_fitted_tail:
            with_tail = partial(critical_value_with_tail, alpha=alpha, sides=sides_of(self._tail))
            anchor = anchor_in(self._critical_values, self._tail)
            size = of_whole_field(with_tail, self.pvalue, size, anchor, self._n_in_tail(), name="critical_value")
        value: Real = -size if self._tail == "lower" else size
        return value

    def _n_in_tail(self) -> PerSeries:
        """The length of a series whose line has as many degrees of freedom."""
        return self.n_observations

    def _degrees_of_freedom(self) -> float:
        """Of a lone series."""
        if self._freedom is not None:
            return float(self._freedom)
        return float(matching_degrees_of_freedom(np.asarray(self.null_distribution), self._n_in_tail()))

    def _replicates_counted(self) -> int | None:
        return None if self._freedom is not None and self._is_single else super()._replicates_counted()

    def _replicates_in_floor(self) -> int | None:
        return None if self._freedom is not None else super()._replicates_in_floor()

    def _own_diagnostics(self) -> list[Diagnostic]:
        table = self._noise_table
        is_in_doubt = table is not None and self._is_clear() and table.walk_could_give(float(self.slope))
        return [table.walk_diagnostic("this result")] if table and is_in_doubt else []

    def _counted_critical_value(self, alpha: float) -> PerSeries:
        """Of the folded statistic."""
        if self._is_single:
            return folded(super().critical_value(alpha), self._tail)
        levels = _core.SeriesTest.ALPHAS
        if not min(levels) - 1e-12 <= alpha <= max(levels):
            kept = f"from {min(levels)} to {max(levels)}"
            raise ValueError(f"for many series, critical values are kept for levels {kept}, not {alpha:g}")
        interpolate = partial(interpolated_critical_value, alpha=alpha)
        return of_whole_field(interpolate, self.pvalue, self._critical_values, name="critical_value")

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[Real]:
        """Give the values that the test would not reject, so that 0 is left out just when the p-value is small enough.

        Parameters
        ----------
        {level}

        Returns
        -------
        ConfidenceInterval
            A one-sided test gives one infinite end. It always holds the estimate, so for a Sen's slope that ties make 0
            it holds 0 whatever the p-value.
        """
        alpha = round(1 - checks.probability("confidence_level", confidence_level), 12)
        is_reached = alpha * ((self._replicates_counted() or 0) + 1) >= 1 - 1e-9
        can_reject = is_reached or self._replicates_in_floor() is None or not self._is_single
        critical_value = folded(self.critical_value(alpha), self._tail) if can_reject else np.inf
        low = self.slope - np.inf if self._tail == "lower" else self._slope_at(critical_value)
        high = self.slope + np.inf if self._tail == "upper" else self._slope_at(-critical_value)
        # Where ties make the rank statistic jump at the estimate, the test rejects even that.
        return ConfidenceInterval(
            of_whole_field(np.minimum, low, self.slope, name="low"),
            of_whole_field(np.maximum, high, self.slope, name="high"),
        )

    def _slope_at(self, statistic: PerSeries) -> PerSeries:
        """The null slope against which the test's statistic would have this value."""
        curve = self._rank_curve
        if curve is None:
            return self.slope - statistic * self.standard_error
        return of_whole_field(slope_at_statistic, statistic, curve.slopes, curve.statistics, name="slope")

    def _variables(self) -> Mapping[str, PerSeries]:
        if self.ordinary_standard_error is None:
            return super()._variables()
        ordinary = {
            "ordinary_standard_error": self.ordinary_standard_error,
            "effective_sample_size": self.effective_sample_size,
        }
        return {**super()._variables(), **ordinary}

    def _facts_of_many(self) -> dict[str, str]:
        sizes = np.asarray(np.nan if self.ordinary_standard_error is None else self.effective_sample_size)
        # Against least squares, Sen's slope gains from its robustness, which says nothing of dependence.
        if self._rank_curve is not None or not np.isfinite(sizes).any():
            return {}
        n_values = np.median(np.asarray(self.n_observations)[np.isfinite(sizes)])
        return {
            "values": f"{n_values:,.0f} are worth {count_text(np.nanmedian(sizes))} independent ones, in the median"
        }

    def _own_columns(self) -> Mapping[str, PerSeries]:
        low, high = self.confidence_interval()
        return {"slope": self.slope, "standard_error": self.standard_error, "low": low, "high": high}

    def _summary(self) -> Summary:
        return self._summary_of_many(
            f"have {self._contrast or 'a coefficient'} other than 0", self._slope_name(), self.slope
        )

    def _slope_name(self) -> str:
        """For an axis of a plot."""
        return self._contrast or "coefficient"

    def _draw(self, ax: Axes) -> None:
        loaded = self._loaded()
        loaded._draw_many(ax, loaded.slope, self._slope_name(), interval=loaded.confidence_interval())

    def _estimate_described(self) -> list[str]:
        return [f"we regressed {self._subject()} along time, and tested {self._contrast or 'one coefficient'}"]

    def _description(self) -> Description:
        method = self.method
        assert isinstance(method, Averaged | WildSieve)
        one_sided = f"the test is one-sided: its alternative is that {self.alternative_hypothesis}" * (
            self._tail != "both"
        )
        of_noise = method._described(is_map=not self._is_single)
        result = []
        if self._is_single and self._freedom is not None:
            result = [f"here it has {count_text(float(self._freedom))} degrees of freedom"]
        sentences = [
            *self._estimate_described(),
            *of_noise,
            *result,
            one_sided,
            *self._noted(),
            *self._map_described(),
        ]
        return Description(sentences, method._section)


def fields_of_test(output: TestOutput[Any]) -> dict[str, Any]:
    """Those of a `SlopeTest` that are read alike from a slope and from a difference."""
    findings = output.findings
    return {
        "standard_error": output.labelled(findings.standard_error, "standard_error"),
        "ordinary_standard_error": output.labelled(findings.ordinary_error, "ordinary_standard_error"),
        "statistic": output.statistic,
        "pvalue": output.pvalue,
        "null_distribution": output.null_distribution,
        "strained": output.is_flagged,
        "_provenance": output.provenance(),
        "_critical_values": None if output.is_student else findings.critical_values,
        "_freedom": output.degrees_of_freedom,
        "_noise_table": NoiseTable.of(output.tuning),
    }
