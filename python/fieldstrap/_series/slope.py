"""The test of one coefficient along time, which trends and regressions share."""

from dataclasses import dataclass

from .._data.season import Period
from .._inference.procedure import Procedure
from .._inference.pvalues import Tail
from .._types import PerSeries
from .specification import Specification


@dataclass(frozen=True, kw_only=True)
class WildSieve(Procedure):
    """An autoregression of the residuals, run on its own innovations times random signs."""

    #: The season that was fitted.
    period: Period

    def _phrase(self) -> str:
        if self.period is None:
            return "wild autoregressive sieve"
        season = "yearly season" if self.period == "year" else f"season of {self.period} steps"
        return f"wild autoregressive sieve, beside a {season}"


@dataclass(frozen=True)
class SlopeFindings:
    slope: PerSeries
    standard_error: PerSeries
    #: The line's value where the tested column is 0, without the season.
    intercept: PerSeries
    #: On their last axis, at each of the core's `ALPHAS`.
    critical_values: PerSeries
    #: For ranks, on their last axis: rising slopes, and the falling statistic once each is taken out.
    trial_slopes: PerSeries
    trial_statistics: PerSeries


@dataclass(frozen=True, kw_only=True)
class SlopeSpecification(Specification[SlopeFindings]):
    """The regressors are the driver's `columns`. The core is `rust/series/slope.rs`."""

    #: The number of the tested column.
    tested: int
    #: Whether a constant is fitted beside the columns. If not, and there are cycles, it is the first of them.
    constant: bool
    #: The lengths of the seasons, in steps.
    cycles: tuple[float, ...]
    #: Sen's slope, tested on ranks.
    by_rank: bool = False
    tail: Tail = "both"

    core_name = "Slope"
    findings_type = SlopeFindings
