"""A statistic with its bootstrap distribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple

import numpy as np

from .. import _checks as checks
from .._data import Labels
from .._diagnostics import Diagnostic, warn
from .._display import Result, Summary
from .._display.description import Description
from .._display.drawing import Band, named
from .._display.numbers import rounded, with_unit
from .._display.spectra import draw_spectrum
from .._display.summary import information_fact, method_fact
from .._inference.intervals import KINDS, ConfidenceInterval, Coverage, IntervalRule, NoInterval, TInterval
from .._types import Array, Axes, FloatArray, Numbers
from .methods import Method
from .plots import Estimates, draw_distribution, draw_estimates

type Kind = Literal["auto", "centered", "percentile", "basic", "normal", "studentized"]

_INTERVALS = {
    "centered": "intervals reflect the replicates' quantiles about the estimate, once their bias is taken out",
    "studentized": "intervals are studentised: each replicate's error is divided by its own standard error",
    "debiased": "intervals are moved by the replicates' known bias, and widened to Student's distribution",
    "widened": "intervals follow the replicates' quantiles, widened for the dependence that blocks cut off",
    "withheld": "no interval was given",
}


class VarianceParts(NamedTuple):
    """The two parts of a spectral mean's variance under `Hybrid`, as a named tuple.

    Attributes
    ----------
    second_order : float or ndarray
        What Gaussian data would give.
    fourth_order : float or ndarray
        What fourth cumulants add. It is clipped at 0.

    Examples
    --------
    {a raster}
    >>> parts = fs.bootstrap(raster**2, fs.stats.Variance(), method=fs.Hybrid(), rng=0).variance_parts
    >>> print(parts.fourth_order > parts.second_order)
    True
    """

    second_order: float | FloatArray
    fourth_order: float | FloatArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BootstrapResult(Result, Generic[Numbers]):
    """A statistic with its bootstrap distribution, from `bootstrap`.

    Attributes
    ----------
    estimate : float or ndarray
        The statistic of the data.
    standard_error : float or ndarray
        The spread of the replicates. It has the statistic's shape.
    bias : float or ndarray
        The mean of the replicates, less the estimate.
    bootstrap_distribution : ndarray
        The replicates, on axis 0.
    method : object
        How they were drawn, with every "auto" resolved but for unpaired samples. Passing it back with `seed` repeats
        the run.
    seed : int
        What to pass as `rng` for the same replicates.

    Examples
    --------
    {a series}
    >>> first = fs.bootstrap(noise, fs.stats.Mean())
    >>> again = fs.bootstrap(noise, fs.stats.Mean(), method=first.method, rng=first.seed)
    >>> first.confidence_interval() == again.confidence_interval()
    True
    """

    estimate: Numbers
    bootstrap_distribution: FloatArray
    standard_error: Numbers
    bias: Numbers
    method: Method
    seed: int
    #: The statistic's name.
    _statistic: str
    _labels: Labels
    _rule: IntervalRule
    #: The roots of the variance parts, whose squares may not fit a float.
    _error_parts: tuple[FloatArray, FloatArray] | None = None
    #: Further lines of the summary, on what set the error.
    _facts: tuple[tuple[str, str], ...] = ()

    @property
    def variance_parts(self) -> VarianceParts | None:
        """Under `Hybrid`, the two parts of the estimate's variance."""
        if self._error_parts is None:
            return None
        second_order, fourth_order = self._error_parts
        with np.errstate(over="ignore"):
            return VarianceParts(np.square(second_order)[()], np.square(fourth_order)[()])

    def confidence_interval(
        self, confidence_level: float = 0.95, *, kind: Kind = "auto", simultaneous: bool = False
    ) -> ConfidenceInterval[Numbers]:
        """Give the confidence interval, clipped to the statistic's range.

        Parameters
        ----------
        {level}
        kind : {"auto", "centered", "percentile", "basic", "normal", "studentized"}, default "auto"
            "auto" is the best that the method gives, and the summary says which. With `t*` the replicates, the others
            are:

            - "centered": `estimate - quantiles(t* - mean t*)`
            - "percentile": `quantiles(t*)`
            - "basic": `2 estimate - quantiles(t*)`
            - "normal": `estimate ± z standard_error`
            - "studentized": `estimate - se quantiles((t* - estimate) / se*)`; over sites, the t interval.
        simultaneous : bool, default False
            Whether the level holds for all entries of the statistic at once.

        Returns
        -------
        ConfidenceInterval
            Each end has the statistic's shape.

        Raises
        ------
        ValueError
            If the method gives no interval of that kind.

        Notes
        -----
        "auto" is studentized where the method gives that; widened under `Block`; corrected for bias for covariances and
        correlograms under `Fourier`; basic under `Hybrid(bias_correction=True)`; and else centered.
        """
        level = checks.probability("confidence_level", confidence_level)
        checks.choice("kind", kind, "auto", *KINDS)
        interval = self._interval(Coverage(level, checks.flag("simultaneous", simultaneous)), kind)
        if isinstance(self._rule.default, NoInterval) and kind == "auto":
            warn([Diagnostic("no-interval", f"The interval is NaN: {self._rule.default.reason}.")])
        n_resamples = len(self.bootstrap_distribution)
        in_each_tail = (n_resamples + 1) * (1 - level) / 2
        needs_count = self._rule.default.needs_replicates if kind == "auto" else kind != "normal"
        if in_each_tail < 1 - 5e-10 and needs_count:
            message = f"{n_resamples} replicates cannot reach the tails of a {100 * level:g}% interval."
            warn([Diagnostic("few-replicates", f"{message} Raise n_resamples.")])
        return interval

    def _interval(self, coverage: Coverage, kind: str = "auto") -> ConfidenceInterval[Numbers]:
        replicates = self.bootstrap_distribution.reshape(len(self.bootstrap_distribution), -1)
        bounds = self._rule.bounds(np.ravel(self.estimate), replicates, coverage, kind)
        return ConfidenceInterval(*bounds.reshape(2, *np.shape(self.estimate)))

    def _shown_coverage(self) -> Coverage:
        """That of the summary, the table and the plot."""
        return Coverage(0.95)

    def _shown_interval_name(self) -> str:
        return "95% simultaneous" if self._shown_coverage().is_simultaneous else f"95% {self._rule.default.name}"

    def _band(self) -> Band:
        low, high = self._interval(self._shown_coverage())
        return Band(np.asarray(self.estimate), np.asarray(low), np.asarray(high))

    @property
    def _title(self) -> str:
        return self._labels.title(self._statistic)

    def _index(self) -> Mapping[str, Array]:
        return self._labels.index_columns(np.shape(self.estimate))

    def _columns(self) -> Mapping[str, Any]:
        band = self._band()
        columns = {"estimate": self.estimate, "standard_error": self.standard_error, "bias": self.bias}
        ends = {"low": band.low, "high": band.high}
        parts = self.variance_parts._asdict() if self.variance_parts else {}
        return {**columns, **ends, **{f"{name}_variance": part for name, part in parts.items()}}

    def _summary(self) -> Summary:
        facts = dict(self._facts) | information_fact(self._stated())
        facts["interval"] = self._shown_interval_name()
        facts |= method_fact(self.method._phrase(), len(self.bootstrap_distribution))
        unit = self._labels.units
        if isinstance(self._rule.default, NoInterval):
            values = np.array2string(np.asarray(self.estimate), precision=4, threshold=10)
            facts["interval"] = f"none: {self._rule.default.reason}"
            return Summary(f"{self._title[:1].upper()}{self._title[1:]} is {with_unit(values, unit)}.", facts)
        if np.ndim(self.estimate):
            subject = f"{self._title}, in {unit}" if unit else self._title
            return Summary(f"{subject}, with 95% intervals:", facts, shows_table=True)

        error = self.standard_error
        low, high = (rounded(end, error) for end in self._interval(self._shown_coverage()))
        subject = self._title[:1].upper() + self._title[1:]
        answer = f"{subject} is {with_unit(rounded(self.estimate, error), unit)} (95% interval {low} to {high})."
        return Summary(answer, {"standard error": rounded(error, error), "bias": rounded(self.bias, error)} | facts)

    def _draw(self, ax: Axes) -> None:
        shown = Estimates(
            band=self._band(),
            labels=self._labels,
            title=self._title,
            value_name=named(self._statistic, self._labels.units),
            interval_name=self._shown_interval_name(),
        )
        if np.ndim(self.estimate) == 0:
            draw_distribution(ax, shown, self.bootstrap_distribution)
        elif self._rule.on_log_scale and self._labels.positions(0, 0).dtype.kind == "f":
            draw_spectrum(ax, shown.band.estimate, self._labels, self._title, shown.band)
        else:
            draw_estimates(ax, shown)

    def _description(self) -> Description:
        facts, count = dict(self._facts), f"{len(self.bootstrap_distribution):,}"
        subject = f"{self._statistic} of {self._labels.name or 'the data'}"
        subject = f"we took the {subject[:1].lower()}{subject[1:]}"
        if not isinstance(self._rule.default, TInterval):
            return Description(
                [
                    f"{subject}, and drew {count} replicates of it by {self.method._cited()}",
                    *self._noted(),
                    _INTERVALS.get(self._rule.default.name, f"intervals are {self._rule.default.name} ones"),
                ],
                "Widened blocks" if self._rule.default.name == "widened" else self.method._section,
            )
        jackknife, correlation = facts.get("jackknife"), facts.get("correlation")
        return Description(
            [
                f"{subject}, at scattered sites",
                f"each cell's influence on it came from a jackknife, with {jackknife}" * bool(jackknife),
                f"the error of {'their' if jackknife else 'the'} mean is that of the {self.method._cited()}",
                f"its bias and its degrees of freedom were worked out under a fitted correlation ({correlation}), and "
                f"intervals come from {facts.get('reference')}" * bool(correlation),
            ],
            "Any statistic at sites" if jackknife else self.method._section,
        )
