"""The test of one coefficient along time, which trends and regressions share."""

from dataclasses import dataclass
from typing import Any

from .._data import Series
from .._data.season import Period
from .._methods import Sieve
from .._results.procedures import WildSieve
from .._run import Run
from .._types import Array
from .plan import Question
from .tested import Tested


@dataclass(frozen=True)
class Slope(Question):
    tested: int
    constant: bool
    cycles: tuple[float, ...]
    by_rank: bool = False
    tail: str = "both"


def test_slope(
    series: Series, question: Slope, columns: Array, period: Period, run: Run
) -> tuple[Tested, dict[str, Any]]:
    """With the fields of a `SlopeTest`. The core's test brings its own sieve."""
    tested = Tested(series, question, Sieve(), run, columns)
    return tested, {
        **tested.shared,
        **tested.findings("slope", "standard_error"),
        "method": WildSieve(period=period),
        "_tail": question.tail,
        "_evidence": tested.records["statistic"].copy(),
        "_criticals": tested.records["criticals"].copy(),
        "_curve": (tested.records["tried"].copy(), tested.records["statistics"].copy()) if question.by_rank else None,
    }
