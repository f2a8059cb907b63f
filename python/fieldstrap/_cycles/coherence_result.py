"""The results of the test for coherence: of two series, and of a map against an index."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._display import Summary, drawing
from .._display.description import Description
from .._display.numbers import ALPHA, rounded
from .._inference.hypothesis import HypothesisTest
from .._inference.intervals import ConfidenceInterval
from .._series.lazy_fields import of_whole_field
from .._series.methods import season_described
from .._series.result import SeriesTest
from .._types import Array, Axes, Count, Flag, FloatArray, PerSeries, Real
from .periods import ShownUnit, SpectralSearch, periods_along, searched_text, span_text, unit_of


def end_of_lead(lead: FloatArray, error: FloatArray, freedom: FloatArray, period: FloatArray, chance: float) -> Any:
    """Hannan's (1970) interval for a phase. Where its sine would pass 1, the phase may be any."""
    from scipy import special

    sine = special.stdtrit(freedom, chance) * error * math.tau / period
    return lead + np.where(np.abs(sine) < 1, np.arcsin(sine.clip(-1, 1)), np.sign(sine) * math.pi) * period / math.tau


def _described(test: CoherenceTest | CoherenceMap[Any, Any, Any], drawn: str) -> list[str]:
    periods = test.method.periods
    searched = f"periods of {span_text(*periods)} {unit_of(test.per)}" if periods else "all periods"
    return [
        f"we tested the null that {test.null_hypothesis} by their squared coherence, at {searched}",
        season_described(test.method.period),
        f"both lost a line and the sharp cycles of {drawn}, and were whitened by their own fitted spectra",
        "bands of 3, 9 or more frequencies were searched, up to an octave",
        f"the p-value is the rank of the best band among the best of up to {test._replicates_counted():,} Gaussian "
        f"series with the spectrum of {drawn}, so it allows for the search",
        "a band's lead is the delay that aligns its phases, with Hannan's (1970) interval",
    ]


def _interval_of_lead(fields: Sequence[PerSeries], confidence_level: float) -> ConfidenceInterval[Any]:
    tail = (1 - checks.probability("confidence_level", confidence_level)) / 2
    lead, *others = fields
    low, high = (
        of_whole_field(end_of_lead, lead, *others, chance, name=name)
        for name, chance in (("low", tail), ("high", 1 - tail))
    )
    return ConfidenceInterval(low, high)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoherenceTest(HypothesisTest[float]):
    """A test for the coherence of two series, from `coherence_test`.

    Its arrays have an entry for each of some overlapping bands. Those are as wide as the clearest one, or narrower
    where that would pass an octave. A significant band of another width is added where none of them is.

    Attributes
    ----------
    pvalue : float
        For any band at all.
    statistic : float
        How far the best band stands above the replicates' best, in their standard deviations.
    period : ndarray
        That of the middle of each band, from the shortest.
    band : tuple of two floats
        The shortest and the longest period of the clearest band.
    coherence : ndarray
        The squared coherence, from 0 to 1. Where a delay clearly raises it, it is taken after that delay.
    lead : ndarray
        The time by which x comes before y.
    familywise_pvalue : ndarray
        For each band, allowing for the search.
    per : str
        The unit of the periods and the leads.
    n_observations : int
        The dates that both series have.

    Examples
    --------
    {a series}
    >>> test = fs.coherence_test(noise, np.roll(noise, 1) + rng.standard_normal(200), periods=(6, 30), rng=0)
    >>> low, high = test.confidence_interval()
    >>> print(np.mean((low < 1) & (1 < high)) > 0.8)
    True
    """

    method: SpectralSearch
    period: FloatArray
    band: tuple[float, float]
    coherence: FloatArray
    lead: FloatArray
    familywise_pvalue: FloatArray
    per: str
    n_observations: int
    #: For each band: its ends, and the standard error and the degrees of freedom of its lead.
    _ends: tuple[FloatArray, FloatArray]
    _errors: tuple[FloatArray, FloatArray]
    #: The entry of the clearest.
    _clearest: int
    _names: tuple[str, str]
    _n_resamples: int

    @staticmethod
    def _of(rows: FloatArray, clearest: FloatArray, names: tuple[str, str], fields: dict[str, Any]) -> CoherenceTest:
        period, shortest, longest, coherence, lead, error, freedom, pvalues = np.array(rows.T)
        shared = {name: value for name, value in fields.items() if name not in ("strained", "_provenance")}
        return CoherenceTest(
            period=period,
            band=(float(clearest[1]), float(clearest[2])),
            coherence=coherence,
            lead=lead,
            familywise_pvalue=pvalues,
            **shared,
            _ends=(shortest, longest),
            _errors=(error, freedom),
            _clearest=int(np.abs(period - clearest[0]).argmin()),
            _names=names,
            _n_resamples=fields["_provenance"].n_resamples,
        )

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[FloatArray]:
        """Give the interval of the lead in each band.

        Parameters
        ----------
        {level}

        Returns
        -------
        ConfidenceInterval
            Where the coherence is too low to tell the lead, it spans a whole period.
        """
        return _interval_of_lead([self.lead, *self._errors, self.period], confidence_level)

    def _replicates_counted(self) -> int | None:
        return self._n_resamples

    def _index(self) -> Mapping[str, Array]:
        return {"period": self.period}

    def _columns(self) -> Mapping[str, Any]:
        low, high = self.confidence_interval()
        ends = {"shortest": self._ends[0], "longest": self._ends[1]}
        lead = {"lead": self.lead, "low": low, "high": high}
        return {**ends, "coherence": self.coherence, **lead, "familywise_pvalue": self.familywise_pvalue}

    def _significant_spans(self) -> list[tuple[float, float]]:
        """The periods that significant bands cover."""
        spans: list[tuple[float, float]] = []
        is_significant = self.familywise_pvalue <= ALPHA
        for shortest, longest in sorted(zip(*(end[is_significant] for end in self._ends), strict=True)):
            if spans and shortest <= spans[-1][1]:
                spans[-1] = spans[-1][0], max(longest, spans[-1][1])
            else:
                spans.append((shortest, longest))
        return spans

    def _lead_in_words(self, unit: ShownUnit) -> str:
        low, high = (unit.factor * end[self._clearest] for end in self.confidence_interval())
        lead, period = (unit.factor * each[self._clearest] for each in (self.lead, self.period))

        def words(shift: float) -> str:
            sign = math.copysign(1, lead - shift)
            first, second = self._names if sign > 0 else self._names[::-1]
            sizes = [abs(lead - shift), *sorted([sign * (low - shift), sign * (high - shift)])]
            size, least, most = (rounded(each, (high - low) / 4) for each in sizes)
            return f"{first} leads {second} by {size} {unit.name} (95% interval {least} to {most})"

        half_period = math.copysign(period / 2, lead)
        if abs(lead - half_period) >= period / 4:
            return f"{words(0)}, up to whole periods"
        return f"either they move in opposite ways, and {words(half_period)}; or {words(0)}"

    def _summary(self) -> Summary:
        period, both = self.period[self._clearest], " and ".join(self._names)
        unit = ShownUnit.for_period(period, self.per)
        best = f"{unit.span(*self.band)}, with a squared coherence of {self.coherence[self._clearest]:.2f}"
        searched = {"searched": searched_text(None, self._ends[0].min(), self._ends[1].max(), self.per)}
        if not self._is_clear():
            return self._summary_of(f"{both} are not clearly coherent at any period", {"best band": best} | searched)
        spans = ", ".join(unit.span(*span) for span in self._significant_spans())
        facts = {"clearest band": best, "lead there": self._lead_in_words(unit), "significant": f"within {spans}"}
        return self._summary_of(
            f"{both} are coherent, most clearly at periods near {unit.of(period)}", facts | searched
        )

    def _draw(self, ax: Axes) -> None:
        is_significant = self.familywise_pvalue <= ALPHA
        unit, factor = ShownUnit.for_period(float(np.sqrt(self.period[0] * self.period[-1])), self.per)
        ax.plot(factor * self.period, self.coherence, color="0.45", linewidth=1, label="squared coherence")
        ax.set_ylim(0, 1.02)
        periods_along(ax)
        drawing.annotate(ax, self._title_with_pvalue(), f"period ({unit})", "squared coherence")
        if is_significant.any():
            periods = factor * self.period[is_significant]
            ax.plot(periods, self.coherence[is_significant], "o", markersize=4, label="at 5%, allowing for the search")
            of_lead = ax.twinx()
            low, high = (factor * end[is_significant] for end in self.confidence_interval())
            of_lead.vlines(periods, low, high, color=drawing.ACCENT, linewidth=1, alpha=0.4)
            of_lead.plot(periods, factor * self.lead[is_significant], "s", color=drawing.ACCENT, markersize=3)
            of_lead.axhline(0, color=drawing.ACCENT, linewidth=0.5, linestyle=":")
            label = f"lead of {self._names[0]} ({unit}), with its 95% interval"
            of_lead.set_ylabel(label, color=drawing.ACCENT, **drawing.LITERAL)
        drawing.legend(ax)

    def _description(self) -> Description:
        return Description(_described(self, self._names[1]), "Coherence")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoherenceMap(SeriesTest[Real, Count, Flag]):
    """A test of each series' coherence with an index, from `coherence_test`. Its fields are of the clearest band.

    Attributes
    ----------
    pvalue : array
        For any band at all. A large one is coarse, since the test stops drawing early.
    statistic : array
        How far the best band stands above the replicates' best, in their standard deviations.
    period : array
        That of the middle of the band.
    band : tuple of two arrays
        Its shortest and its longest period.
    coherence : array
        The squared coherence, from 0 to 1.
    lead : array
        The time by which x comes before y.
    per : str
        The unit of the periods and the leads.

    Examples
    --------
    {a cube}
    >>> index = cube[0, 0] + 0.3 * rng.standard_normal(120)
    >>> print(np.argwhere(fs.coherence_test(cube, index, axis=-1, rng=0).familywise_pvalue <= 0.05))
    [[0 0]]
    """

    method: SpectralSearch
    period: Real
    band: tuple[Real, Real]
    coherence: Real
    lead: Real
    per: str
    #: The standard error of the lead, and its degrees of freedom.
    _errors: tuple[Real, Real]

    @staticmethod
    def _of(columns: Sequence[PerSeries], fields: dict[str, Any]) -> CoherenceMap[Any, Any, Any]:
        period, shortest, longest, coherence, lead, error, freedom = columns
        return CoherenceMap(
            period=period, band=(shortest, longest), coherence=coherence, lead=lead, _errors=(error, freedom), **fields
        )

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[Real]:
        """Give the interval of each series' lead.

        Parameters
        ----------
        {level}

        Returns
        -------
        ConfidenceInterval
            It does not allow for the choice of the band, so read it only where the coherence is significant.
        """
        return _interval_of_lead([self.lead, *self._errors, self.period], confidence_level)

    def _own_columns(self) -> Mapping[str, PerSeries]:
        ends = {"shortest": self.band[0], "longest": self.band[1]}
        return {"period": self.period, **ends, "coherence": self.coherence, "lead": self.lead}

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("period", "shortest", "longest", "lead"), self.per)

    def _summary(self) -> Summary:
        return self._summary_of_many("are coherent with the index", "clearest period", self.period, unit_of(self.per))

    def _draw(self, ax: Axes) -> None:
        loaded = self._loaded()
        loaded._draw_many(ax, loaded.period, f"most coherent period ({unit_of(self.per)})", is_signed=False)

    def _description(self) -> Description:
        each = f"that was done for {self._subject()}"
        return Description([*_described(self, "the index"), each, *self._map_described()], "Coherence")
