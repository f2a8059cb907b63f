"""What is asked of a correlation, whatever it is between."""

from dataclasses import dataclass
from typing import Literal

from .._bootstrap.methods import GridMethod
from .._data import Sample
from .._data.time.season import Period
from .._diagnostics import Diagnostic
from .._inference.pvalues import Tail

_ALTERNATIVES = {"both": "correlated", "upper": "positively correlated", "lower": "negatively correlated"}
#: A smaller growth of the variance would print as none.
_STATED_RATIO = 1.2


@dataclass(frozen=True, kw_only=True)
class Correlation:
    statistic: Literal["pearson", "spearman"]
    tail: Tail
    method: GridMethod
    period: Period

    @property
    def by_rank(self) -> bool:
        return self.statistic == "spearman"

    @property
    def alternative_hypothesis(self) -> str:
        return f"they are {_ALTERNATIVES[self.tail]}"

    def title(self, names: str) -> str:
        return f"Association of {names} ({self.statistic})"


def correlation_described(title: str, alternative_hypothesis: str) -> str:
    """From what a result keeps."""
    names, _, statistic = title.removeprefix("Association of ").rstrip(")").rpartition(" (")
    return f"we tested {statistic.capitalize()}'s correlation of {names}, to see whether {alternative_hypothesis}"


def names_of(first: Sample, second: Sample) -> str:
    return f"{first.labels.name or first.name} and {second.labels.name or second.name}"


def shared_spread_diagnostics(variance_ratio: float) -> list[Diagnostic]:
    if variance_ratio < _STATED_RATIO:
        return []
    stated = f"both vary most in the same places, so chance reaches {variance_ratio**0.5:.2g} times as far"
    return [Diagnostic("shared-spread", stated)]
