"""What the two tests share: the periods that are searched, their words, and their axis in a plot."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from .. import _checks as checks, _core
from .._data import Series
from .._data.time.cycles import Cycle, Cycles
from .._data.time.dates import GREGORIAN_YEAR
from .._data.time.season import Period
from .._diagnostics import Diagnostic
from .._extras import require
from .._inference.procedure import Procedure
from .._run import Run, memory
from .._series.driver import TestOutput, require_length
from .._series.specification import Specification
from .._types import Axes

type Periods = tuple[float, float] | None
type Background = Literal["any", "ar1"]
#: Between these, a period is shown in days.
_FEWEST_DAYS = 2
_MOST_DAYS = 90


def checked_periods(periods: Any) -> Periods:
    if periods is None:
        return None
    if not checks.is_sequence(periods) or len(periods) != 2:
        raise ValueError(f"periods must be (shortest, longest), not {checks.shown(periods)}")
    shortest, longest = (1e300 if each == float("inf") else checks.positive("periods", each) for each in periods)
    if shortest > longest:
        raise ValueError(f"periods must be (shortest, longest), and {shortest:g} is longer than {longest:g}")
    return shortest, longest


@dataclass(frozen=True, kw_only=True)
class SpectralSpecification[F](Specification[F]):
    """The times of the steps are the driver's first column."""

    cycles: tuple[Cycle, ...]
    periods: Periods

    fewest_values: ClassVar[int] = 16
    draws_itself: ClassVar[bool] = True

    def check(self, series: Series, run: Run) -> None:
        """Before any work. A map would only leave each series untested."""
        require_length(series, self.fewest_values)
        times = series.times().values
        is_even = not series.time.is_irregular
        floats = _core.floats_for_spectra(times, is_even, self.periods, run.threads)
        memory.reserve(floats, f"The spectra of {series.length:,} steps", "use a part, or fewer workers")

    @staticmethod
    def fields_of(output: TestOutput[Any], run: Run) -> dict[str, Any]:
        """Those that both results take from the driver."""
        return {
            "statistic": output.statistic,
            "pvalue": output.pvalue,
            "null_distribution": None,
            "strained": output.is_flagged,
            "n_observations": output.n_observations,
            "seed": run.seed,
            "_provenance": output.provenance(),
        }


@dataclass(frozen=True, kw_only=True)
class SpectralSearch(Procedure):
    """The best band of any width, against Gaussian series that have a fitted spectrum."""

    background: Background
    periods: Periods
    #: The season that was taken out.
    period: Period
    is_coherence: bool = False

    def _background_in_words(self) -> str:
        return "an AR(1) background" if self.background == "ar1" else "a fitted background that has no peak"

    def _phrase(self) -> str:
        if self.is_coherence:
            return "the best band of any width, against Gaussian series with one side's fitted spectrum"
        return f"the best band of any width, against Gaussian series with {self._background_in_words()}"


def unit_of(per: str) -> str:
    """The plural of a trend's unit, as a period takes it."""
    if per.startswith("unit of "):
        return f"units{per.removeprefix('unit')}"
    return f"{per}s" if per == "day" or (per.isalpha() and len(per) > 3) else per


class ShownUnit(NamedTuple):
    """For a summary or a plot. Years are no unit for a tide."""

    name: str
    #: Its count in the result's own unit.
    factor: float = 1.0

    @staticmethod
    def for_period(period: float, per: str) -> ShownUnit:
        days = period * {"year": GREGORIAN_YEAR, "day": 1}.get(per, math.nan)
        if days < _FEWEST_DAYS:
            return ShownUnit("hours", 24 * days / period)
        return ShownUnit("days", days / period) if days < _MOST_DAYS else ShownUnit(unit_of(per))

    def of(self, period: float) -> str:
        return f"{period_text(self.factor * period)} {self.name}"

    def span(self, shortest: float, longest: float) -> str:
        return f"{span_text(self.factor * shortest, self.factor * longest)} {self.name}"


def period_text(period: float) -> str:
    return f"{float(f'{period:.3g}'):,g}"


def span_text(shortest: float, longest: float) -> str:
    """With the digits that tell its ends apart."""
    digits = next((each for each in range(3, 12) if f"{shortest:.{each}g}" != f"{longest:.{each}g}"), 3)
    return " to ".join(f"{float(f'{end:.{digits}g}'):,.12g}" for end in (shortest, longest))


def searched_text(periods: Periods, shortest: float, longest: float, per: str) -> str:
    """Those that were asked for, as far as the dates resolve them."""
    low, high = periods or (shortest, longest)
    low, high = max(low, shortest), min(high, longest)
    return f"periods of {ShownUnit.for_period(low, per).of(low)} to {ShownUnit.for_period(high, per).of(high)}"


def season_diagnostics(cycles: Cycles) -> list[Diagnostic]:
    if not cycles.each:
        return []
    season = {"year": "the yearly cycle", "auto": "the daily cycle"}.get(str(cycles.period))
    taken = (season or f"a season of {cycles.period} steps") + " and the daily one" * (len(cycles.each) > 1)
    return [Diagnostic("season-removed", f"{taken} was taken out first; period=None leaves it in")]


def periods_along(ax: Axes) -> None:
    """A logarithmic axis, with plain numbers."""
    ticker = require("matplotlib.ticker", "plot()")
    ax.set_xscale("log")
    shortest, longest = ax.get_xlim()
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if longest < 1000 * shortest else (1,)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
