"""The seasons that are fitted to a series, by its steps or by its dates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._storable import Storable
from ..._types import FloatArray
from ..sample import Sample
from .axis import Axis
from .dates import GREGORIAN_YEAR
from .season import FEWEST_PERIODS, FEWEST_STEPS, Period, season_of

#: Dates at least twice a day also have a daily cycle. The slack is for rounding.
_FEWEST_STEPS_PER_DAY = 1.9
#: A cycle of irregular dates gets a harmonic for every so many values, up to the most.
_VALUES_PER_HARMONIC = 10
_MOST_HARMONICS = 4


@dataclass(frozen=True, kw_only=True)
class DatedCycle(Storable):
    """A cycle whose harmonics go by each step's own date. The core reads its fields."""

    #: In days, as the dates are.
    length: float
    dates: tuple[float, ...]
    harmonics: int


#: A number is the steps in one period of an evenly spaced series.
type Cycle = float | DatedCycle


class Cycles(NamedTuple):
    """The seasons that are fitted to a series."""

    #: The season, and any day within it.
    each: tuple[Cycle, ...]
    #: The period that was given, or found from the dates.
    period: Period


def _dated_cycles(name: str, axis: Axis, period: Period) -> Cycles:
    assert axis.ticks is not None
    year = GREGORIAN_YEAR if axis.dates is None else axis.dates.year_length
    days = (axis.ticks - axis.ticks[0]) * (year if axis.dates is None else 1)
    # The last value stands for one more mean step.
    span = days[-1] * len(days) / (len(days) - 1)
    per_day = len(days) / span
    has_years = span / year > FEWEST_PERIODS and (period == "year" or per_day * year > FEWEST_STEPS)
    if period == "year" and not has_years:
        raise ValueError(f"period='year' needs two whole periods, and {name} has {span / year:.2g}; use period=None")
    # Whole days, however dense, say nothing of the time of day.
    has_days = span > FEWEST_PERIODS and len(np.unique(days.round(2))) / span > _FEWEST_STEPS_PER_DAY

    harmonics = min(max(len(days) // _VALUES_PER_HARMONIC, 1), _MOST_HARMONICS)
    if axis.slots is not None:
        days = np.interp(np.arange(axis.slots[-1] + 1), axis.slots, days)
    lengths = [length for length, is_fitted in ((year, has_years), (1.0, has_days)) if is_fitted]
    cycles = tuple(DatedCycle(length=length, dates=tuple(days.tolist()), harmonics=harmonics) for length in lengths)
    return Cycles(cycles, period="year" if has_years else "auto" if has_days else None)


def cycles_of(sample: Sample, period: Period, number: int) -> Cycles:
    """Those that `period` asks for along an axis, which is in order."""
    axis = sample.axes[number]
    is_dated = axis.dates is not None and axis.strays_from_steps and period in ("auto", "year")
    has_parts_of_years = axis.is_years and axis.is_ordered and axis.ticks is not None and np.ptp(axis.ticks % 1) > 0
    if is_dated or (period == "year" and has_parts_of_years and axis.is_irregular):
        return _dated_cycles(sample.name, axis, period)
    season = season_of(sample, period, number)
    if season is None:
        return Cycles((), period=None)
    if season.period == "year" and axis.dates and axis.steps and 1 / axis.steps.size > _FEWEST_STEPS_PER_DAY:
        return Cycles((season.steps, 1 / axis.steps.size), period=season.period)
    return Cycles((season.steps,), period=season.period)


def without_cycles(sample: Sample, cycles: Cycles, number: int, axis: Axis) -> Sample:
    """Each series along the axis with this `number`, less its own mean cycle."""
    series: FloatArray = np.moveaxis(sample.values, number, -1)
    slots = np.arange(series.shape[-1]) if axis.slots is None else axis.slots
    spaced = np.full((*series.shape[:-1], slots[-1] + 1), np.nan)
    spaced[..., slots] = series
    anomalies = _core.without_cycles(spaced.reshape(-1, spaced.shape[-1]), cycles.each)
    anomalies = anomalies.reshape(spaced.shape)[..., slots]
    return sample.holding(np.ascontiguousarray(np.moveaxis(anomalies, -1, number)))
