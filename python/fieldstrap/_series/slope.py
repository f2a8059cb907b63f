"""The tests of coefficients along time, which trends and regressions share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data.time.cycles import Cycle
from .._diagnostics import Subject
from .._inference.prediction import correlation_in
from .._inference.pvalues import Tail
from .._inference.tails import matching_degrees_of_freedom
from .._types import FloatArray, PerSeries
from .driver import TestOutput
from .methods import AveragedSettings
from .specification import Specification


@dataclass(frozen=True)
class SlopeFindings:
    slope: PerSeries
    standard_error: PerSeries
    #: What least squares would report.
    ordinary_error: PerSeries
    #: The number of equally influential dates that would spread the slope's variance as evenly.
    effective_dates: PerSeries
    #: For the sieve, on their last axis: at each of the core's `ALPHAS`.
    critical_values: PerSeries
    #: For ranks: the share of pairs that are tied. On their last axis: rising slopes, and the falling statistic once
    #: each is taken out.
    tied_share: PerSeries
    trial_slopes: PerSeries
    trial_statistics: PerSeries
    #: On their last axis, if they were asked for. With each contrast, and in no unit.
    covariances: PerSeries


@dataclass(frozen=True, kw_only=True)
class Linked:
    """The core is `rust/series/linked.rs`."""

    family: str
    #: For each step.
    weights: list[float]
    offset: list[float]
    fewest_events: int


@dataclass(frozen=True, kw_only=True)
class SlopeSpecification(Specification[SlopeFindings]):
    """The regressors are the driver's `columns`. The core is `rust/series/slope.rs`."""

    #: What is tested. Each has an entry for any constant, and then one for each column.
    contrasts: list[list[float]]
    #: What is added to each.
    shifts: list[float]
    #: Whether a constant is fitted beside the columns. If not, and there are cycles, it is the first of them.
    constant: bool
    cycles: tuple[Cycle, ...]
    #: None asks for the sieve.
    averaged: AveragedSettings | None
    #: That of the sieve's autoregression, if it is asserted.
    order: int | None
    #: Whether the one column is time, and the null a constant mean. A bend is then signal.
    is_trend: bool = False
    #: Sen's slope, tested on ranks.
    by_rank: bool = False
    tail: Tail = "both"
    #: Whether only the sieve's 95% intervals matter. They then do not depend on how far the estimates lie from 0.
    for_intervals: bool = False
    keeps_covariances: bool = False
    #: For a logistic or Poisson regression of each series.
    linked: Linked | None = None
    #: For generalised least squares of each series, which has all that is fitted among its columns.
    efficient: bool = False

    core_name = "Slope"
    findings_type = SlopeFindings
    subject = Subject("the noise of y", is_residual=True)

    @property
    def n_statistics(self) -> int:
        return len(self.contrasts)


def correlation_of(outputs: Sequence[TestOutput[SlopeFindings]]) -> FloatArray:
    """Of the contrasts of a lone series."""
    return correlation_in(np.array([output.findings.covariances for output in outputs]))


def degrees_of_freedom_of(output: TestOutput[SlopeFindings]) -> float:
    """Of a lone series. The sieve's are those that give its replicates' 5% point."""
    if output.is_student:
        return float(output.degrees_of_freedom)
    return float(matching_degrees_of_freedom(np.asarray(output.null_distribution), output.n_observations))
