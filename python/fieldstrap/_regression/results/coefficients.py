"""What a regression and a contrast of it share: a table of estimates, each with its error and p-value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._bootstrap.result import BootstrapResult
from ..._data import Labels
from ..._dependence.grid import GridKernel
from ..._dependence.model import Fit, Inference
from ..._display import Summary, drawing
from ..._display.description import Description, listed
from ..._display.numbers import p_is, ratio_text, rounded
from ..._display.summary import information_fact, method_fact
from ..._inference.intervals import ConfidenceInterval, Coverage, IntervalRule, PivotInterval
from ..._inference.procedure import Procedure
from ..._series.noise import NoiseTable
from ..._spatial.stations.dependent_wild import DependentWild
from ..._storable import Fields
from ..._types import Axes, DataFrame, FloatArray, Numbers
from ..estimators.family import RATIOS
from .by_term import with_terms
from .first_stage import AndersonRubin, weak_rows, with_weak_pvalues

#: The fields whose axes run over the terms.
_BY_TERM = (
    "estimate",
    "standard_error",
    "bias",
    "pvalue",
    "degrees_of_freedom",
    "ordinary_standard_error",
    "covariance",
    "uncorrected_covariance",
)
#: Intervals share one axis unless one reaches this many times as far from 0 as another.
_MOST_SIZE_RATIO = 12
_UNBOUNDED_ERRORS = 4
_OVER_SPACE = "Conley's covariance with a spherical kernel, corrected for its bias; p-values from Student's t"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Coefficients(BootstrapResult[Numbers]):
    """`Regression` and `Contrast` describe the fields."""

    method: Procedure  # type: ignore[assignment]
    terms: tuple[str, ...]
    pvalue: Numbers
    covariance: FloatArray
    degrees_of_freedom: Numbers
    #: None only in results that earlier releases stored.
    ordinary_standard_error: Numbers = None  # type: ignore[assignment]
    n_observations: int
    family: str = "gaussian"
    #: The test of a term whose instruments are weak; and the number, weight and shift of each estimate of it alone.
    _weak: AndersonRubin | None = None
    _weak_rows: tuple[tuple[int, float, float], ...] = ()

    def __post_init__(self) -> None:
        fields = vars(self)
        fields.update({name: with_terms(fields[name], self.terms) for name in _BY_TERM if name in fields})

    def __setstate__(self, state: tuple[int, Fields] | Fields) -> None:
        super().__setstate__(state)
        self.__post_init__()

    @property
    def effective_sample_size(self) -> Numbers:
        """For each estimate, the number of independent rows that would give it this standard error."""
        size: Any = None
        if self.ordinary_standard_error is not None:
            size = with_terms(
                self.n_observations * (self.ordinary_standard_error / self.standard_error) ** 2, self.terms
            )
        field: Numbers = size
        return field

    def _interval(self, coverage: Coverage, kind: str = "auto") -> ConfidenceInterval[Numbers]:
        ends = np.array(super()._interval(coverage, kind))
        alpha = (1 - coverage.level) / (len(self.terms) if coverage.is_simultaneous else 1)
        for number, weight, shift in self._weak_rows if kind == "auto" else ():
            if self._weak is not None and (bounds := self._weak.bounds(round(1 - alpha, 12))):
                ends.reshape(2, -1)[:, number] = np.sort(weight * np.array(bounds) + shift)
        named: list[Any] = [with_terms(end, self.terms) for end in ends]
        return ConfidenceInterval(*named)

    def _pivots(self) -> FloatArray | None:
        """Each replicate's t statistics, where p-values are counted from those."""
        interval = self._rule.default
        return interval.pivots[: len(self.bootstrap_distribution)] if isinstance(interval, PivotInterval) else None

    def _is_over_space(self) -> bool:
        return isinstance(self.method, DependentWild | GridKernel)

    def _replicates_counted(self) -> int | None:
        return None if self._pivots() is None else len(self.bootstrap_distribution)

    def _replicates_in_floor(self) -> int | None:
        return self._replicates_counted() if self._rule.default.needs_replicates else None

    def _columns(self) -> Mapping[str, Any]:
        band = self._band()
        return {
            "estimate": np.asarray(self.estimate),
            "standard_error": np.asarray(self.standard_error),
            "degrees_of_freedom": np.asarray(self.degrees_of_freedom),
            "low": band.low,
            "high": band.high,
            "pvalue": np.asarray(self.pvalue),
            **self._ratios(),
        }

    def _ratios(self) -> Mapping[str, Any]:
        if self.family not in RATIOS:
            return {}
        with np.errstate(over="ignore"):
            return dict(zip((RATIOS[self.family], "ratio_low", "ratio_high"), np.exp(self._band()), strict=True))

    def _ratio_in_words(self, number: int) -> str:
        """A further sentence on one estimate, if it has a ratio."""
        if self.family not in RATIOS:
            return ""
        ratios = [float(np.ravel(each)[number]) for each in self._ratios().values()]
        ratio, low, high = (ratio_text(each, *ratios[1:]) for each in ratios)
        return f" Its {RATIOS[self.family].replace('_', ' ')} is {ratio} ({low} to {high})."

    def _index(self) -> Mapping[str, Any]:
        return {"term": np.array(self.terms)}

    def _shown_columns(self) -> Mapping[str, Any]:
        if self.ordinary_standard_error is None:
            return self._columns()
        ordinary = {
            "ordinary_standard_error": self.ordinary_standard_error,
            "effective_size": self.effective_sample_size,
        }
        # Ratios take the room of the effective size.
        shown = list(ordinary)[: 1 if self._ratios() else 2]
        return {**self._columns(), **{name: ordinary[name] for name in shown}}

    def _in_words(self, number: int) -> tuple[str, str]:
        """One estimate; and its interval and p-value."""
        error = np.ravel(self.standard_error)[number]
        value, low, high = (rounded(np.ravel(each)[number], error) for each in self._band())
        return (
            value,
            f"95% interval {low} to {high}, {p_is(np.ravel(self.pvalue)[number], self._replicates_in_floor())}",
        )

    def _closing_facts(self) -> dict[str, str]:
        phrase = _OVER_SPACE if self._is_over_space() else self.method._phrase()
        return information_fact(self._stated()) | method_fact(phrase, self._replicates_counted())

    def _drawn(self) -> list[int]:
        """The numbers of the terms that the plot shows."""
        return list(range(len(self.terms)))

    def _figure_size(self) -> tuple[float, float]:
        return 6.4, min(1.2 + 0.35 * len(self.terms), 12)

    def _draw(self, ax: Axes) -> None:
        shown = self._drawn()
        band = drawing.Band(*map(np.ravel, self._band())).taken(shown)
        rows = -np.arange(len(shown))
        # An unbounded interval is drawn to beyond its usual end, and beyond 0.
        beyond = np.abs(band.estimate) + _UNBOUNDED_ERRORS * np.ravel(self.standard_error)[shown]
        low = np.where(np.isinf(band.low), band.estimate - beyond, band.low)
        high = np.where(np.isinf(band.high), band.estimate + beyond, band.high)
        reaches = np.maximum(np.abs(low), np.abs(high))
        has_own_scales = reaches.max() > _MOST_SIZE_RATIO * reaches.min()
        units = reaches if has_own_scales else 1.0
        ax.hlines(rows, low / units, high / units)
        for ends, drawn, marker in ((band.low, low, "C0<"), (band.high, high, "C0>")):
            if np.isinf(ends).any():
                ax.plot((drawn / units)[np.isinf(ends)], rows[np.isinf(ends)], marker)
        ax.plot(band.estimate / units, rows, "o")
        if ax.get_xscale() == "linear":
            ax.axvline(0, color="0.5", linewidth=0.8, zorder=0)
        ax.set_yticks(rows, [self.terms[number] for number in shown], **drawing.LITERAL)
        ax.margins(y=0.5 / len(shown))
        name = "coefficient, each on its own scale" if has_own_scales else "coefficient"
        drawing.annotate(ax, f"{self._title}, with 95% intervals", name, "")
        if has_own_scales:
            ax.set_xticks([0])
            for row, error, *values in zip(rows, np.ravel(self.standard_error)[shown], *band, strict=True):
                text = "{}  ({} to {})".format(*(rounded(value, error) for value in values))
                ax.text(1.02, float(row), text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")


def fields_of(fit: Fit, inference: Inference, outcome: Labels, seed: int, weak: AndersonRubin | None) -> dict[str, Any]:
    """Those of `Coefficients`. A contrast that was given alone has numbers in place of arrays."""
    inference = with_weak_pvalues(weak, fit, inference)
    each = 0 if fit.contrasts.is_single else slice(None)
    return {
        "terms": fit.terms,
        "estimate": fit.coefficients[each],
        "n_observations": len(fit.residuals),
        "standard_error": inference.standard_error[each],
        "ordinary_standard_error": fit.ordinary_standard_error()[each],
        "covariance": covariance_of(inference.standard_error, inference.correlation),
        "degrees_of_freedom": inference.degrees_of_freedom[each],
        "pvalue": inference.pvalue[each],
        "bootstrap_distribution": (fit.coefficients + inference.replicate_errors)[:, each],
        "bias": inference.replicate_errors.mean(axis=0)[each],
        "method": inference.method,
        "seed": seed,
        "_labels": Labels(name=outcome.name, dims=("term",), coords=(np.array(fit.terms),), units=outcome.units),
        "_rule": IntervalRule(inference.interval),
        "_weak": weak,
        "_weak_rows": tuple(map(tuple, weak_rows(weak, fit.contrasts))),
        "_facts": tuple(inference.facts.items()),
    }


def covariance_of(errors: FloatArray, correlation: FloatArray) -> FloatArray:
    with np.errstate(over="ignore", invalid="ignore"):
        return correlation * np.outer(errors, errors)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Contrast(Coefficients[Numbers]):
    """Linear combinations of a regression's coefficients, each tested as if it were a coefficient itself.

    Attributes
    ----------
    terms : tuple of str
        Each combination, written out.
    estimate : float or ndarray
        A number for one combination, and an array for several.
    standard_error : float or ndarray
        It allows for dependence and for an unequal spread.
    pvalue : float or ndarray
        For the null that it is 0.
    degrees_of_freedom : float or ndarray
        Those of the t reference distribution of each estimate over its standard error.
    ordinary_standard_error : float or ndarray
        What least squares would report.
    covariance : ndarray
        That of the combinations.
    n_observations : int
        The rows that were used.
    family : str
        That of the regression. Estimates are on the scale of its link.

    Examples
    --------
    {some sites}
    >>> fit = fs.regress(maps[:, 0] + maps[:, 2], {"rain": maps[:, 0], "warmth": maps[:, 1]}, coords=coords, rng=0)
    >>> print(np.round(fit.contrast("rain - warmth").confidence_interval(), 1))
    [0.7 1.4]
    """

    _noise_table: NoiseTable | None = None
    #: Stored results may lack it.
    _of_fit: Description | None = None

    @property
    def noise(self) -> DataFrame | None:
        """A pandas table of how the interval depends on the kind of noise, for one contrast under `Averaged`.

        Each kind has its `weight` in the average, and the `half_width` of the 95% interval that it alone would give.
        The last row is the usual AR(1), which is no part of the average.
        """
        return None if self._noise_table is None else self._noise_table.to_frame()

    def _summary(self) -> Summary:
        answer = f"{self._title}, with 95% intervals:"
        if len(self.terms) == 1:
            value, precision = self._in_words(0)
            answer = f"The contrast {self.terms[0]} is {value} ({precision}).{self._ratio_in_words(0)}"
        of_weak = (
            {"instruments": "they are weak, so the term alone has Anderson and Rubin's test"} if self._weak_rows else {}
        )
        return Summary(answer, of_weak | self._closing_facts(), shows_table=True)

    def _description(self) -> Description:
        fitted = self._of_fit or Description(["a regression was fitted"], "Contrasts and predictions")
        return Description(
            [*fitted.sentences, f"we tested {listed(self.terms)} as a coefficient is tested"], fitted.section
        )
