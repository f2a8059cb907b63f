"""The line through a lone series. Its band is worked out when it is asked for."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._data import Reading, Series, read_series
from .._data.time.cycles import Cycle
from .._inference.prediction import Directions
from .._run import Run
from .._storable import Storable
from .._types import FloatArray
from .driver import TestOutput, run_tests
from .methods import AveragedSettings
from .slope import SlopeFindings, SlopeSpecification, correlation_of, degrees_of_freedom_of


class Slope(NamedTuple):
    estimate: float
    standard_error: float
    degrees_of_freedom: float


class LineWithErrors(NamedTuple):
    """At each value's time."""

    estimate: FloatArray
    standard_error: FloatArray
    degrees_of_freedom: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class TrendLine(Storable):
    """A lone series, and what its test assumed. The arrays are in the order of time."""

    values: FloatArray
    times: FloatArray
    #: Results that earlier releases stored lack the rest. `Reading` is frozen, so all can share one.
    reading: Reading = Reading()  # noqa: RUF009
    cycles: tuple[Cycle, ...] = ()
    order: int | None = None
    is_averaged: bool = False

    @staticmethod
    def of(series: Series, times: FloatArray, specification: SlopeSpecification) -> TrendLine:
        """`times` are of each step."""
        reading = Reading(order=series.reading.order, slots=series.reading.slots)
        return TrendLine(
            values=np.array(reading.in_time_order(series.stored.values)),
            times=times if reading.slots is None else times[reading.slots],
            reading=reading,
            cycles=specification.cycles,
            order=specification.order,
            is_averaged=specification.averaged is not None,
        )

    def _from_middle(self) -> FloatArray:
        return np.asarray(self.times - self.times[~np.isnan(self.values)].mean())

    def _level_and_slope(self, from_middle: FloatArray, run: Run) -> list[TestOutput[SlopeFindings]]:
        spaced = replace(self.reading, order=None).spaced
        specification = SlopeSpecification(
            contrasts=np.eye(2).tolist(),
            shifts=[0.0, 0.0],
            constant=True,
            cycles=self.cycles,
            averaged=AveragedSettings(learns=False) if self.is_averaged else None,
            order=self.order,
            is_trend=True,
            for_intervals=True,
            keeps_covariances=True,
        )
        times = spaced(from_middle)
        return run_tests(specification, [read_series("y", spaced(self.values), 0)], run, [times], dates=times)

    def with_errors(self, slope: Slope, run: Run, *, through_median: bool) -> LineWithErrors:
        """The line of this slope through the mean or the median, without the season."""
        from_middle = self._from_middle()
        rest = self._without_season(self.values - slope.estimate * from_middle) if through_median else None
        tested = self if rest is None else replace(self, values=np.sign(rest - np.nanmedian(rest)) / 2, cycles=())
        try:
            level, of_least_squares = tested._level_and_slope(from_middle, run)
        except ValueError:
            if rest is None:
                raise
            # So few values differ from the median that they say nothing of its error.
            return self.with_errors(slope, run, through_median=False)
        height, error = float(level.findings.slope), float(level.findings.standard_error)
        freedom = degrees_of_freedom_of(level)
        if rest is not None:
            # Woodruff's (1952) method: the share of the values below the median is a mean, with an error of its own.
            reach = min(2 * error, 0.5)
            height, error = (
                np.nanmedian(rest),
                np.ptp(np.nanquantile(rest, [0.5 - reach, 0.5 + reach])) * error / (2 * reach),
            )
        directions = Directions(
            standard_error=np.array([error, slope.standard_error]),
            correlation=correlation_of([level, of_least_squares]),
            degrees_of_freedom=np.array([freedom, slope.degrees_of_freedom]),
        )
        errors = directions.errors_of(np.column_stack([np.ones(len(from_middle)), from_middle]))
        return LineWithErrors(height + slope.estimate * from_middle, *errors)

    def _without_season(self, values: FloatArray) -> FloatArray:
        """They keep their level. The season is fitted with any outliers held in."""
        if not self.cycles:
            return values
        reading = replace(self.reading, order=None)
        low, high = np.nanquantile(values, [0.05, 0.95])
        held = values.clip(2 * low - high, 2 * high - low)
        anomalies = reading.as_stored(_core.without_cycles(reading.spaced(held)[None], self.cycles), len(values))
        return np.asarray(values - held + anomalies + np.nanmean(held))
