"""The cycle that dates, or a number of steps, give an axis."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, cast

import numpy as np

from ... import _checks as checks, _core
from ..._types import Array, Shape
from ..sample import Sample
from .axis import Axis

type Period = Literal["auto", "year"] | int | None

#: One period alone cannot tell a season from anything else. The slack is for leap days.
FEWEST_PERIODS = 1.99
#: A period needs two steps, with slack for a calendar's uneven ones.
FEWEST_STEPS = 1.5
#: The core takes a mean for each of up to so many parts of a cycle.
_MOST_PARTS = 24
#: A season is evident when its chi-square passes its mean by so many standard deviations. That picks blocks for a
#: mean, as in `validation/widened.py records`, and raises the warning of a shared season.
_EVIDENT = 4


@dataclass(frozen=True)
class CoreSeason:
    """A season as the core takes it."""

    #: Among the core's three axes.
    axis: int
    len: int
    steps: float
    #: The first entry after each gap, and the steps that the gap leaves out.
    gaps: list[list[int]]


@dataclass(frozen=True)
class Season:
    #: "year", or a number of steps.
    period: Period
    axis: int
    #: The steps from each entry to the next.
    counts: Array
    #: In one period.
    steps: float

    @property
    def periods(self) -> float:
        """How many the data span."""
        return float((self.counts.sum() + 1) / self.steps)

    def in_core(self, shape: Shape) -> CoreSeason:
        later_axes = sum(side > 1 for side in shape[self.axis + 1 :])
        before_gaps = np.flatnonzero(self.counts > 1)
        gaps = np.column_stack([before_gaps + 1, self.counts[before_gaps] - 1])
        return CoreSeason(axis=2 - later_axes, len=len(self.counts) + 1, steps=self.steps, gaps=gaps.tolist())


def check_period(period: object) -> Period:
    if period is None:
        return None
    return cast(Period, checks.word_or("period", period, partial(checks.integer, least=2), "auto", "year"))


def _yearly(axis: Axis, number: int) -> Season | None:
    if axis.steps is None or (axis.dates is None and (axis.is_irregular or not axis.is_years)):
        return None
    year = 1.0 if axis.dates is None else axis.dates.year_length
    return Season(period="year", axis=number, counts=axis.steps.counts, steps=year / axis.steps.size)


def _by_steps(steps: int, axis: Axis, number: int, length: int) -> Season:
    # Time that the labels leave out still passes.
    counts = axis.steps.counts if axis.is_time and axis.steps else np.ones(length - 1, np.int64)
    return Season(period=steps, axis=number, counts=counts, steps=float(steps))


def _daily(axis: Axis, number: int, length: int) -> Season | None:
    if axis.dates is None or axis.steps is None:
        return None
    steps_per_day = round(1 / axis.steps.size)
    return _by_steps(steps_per_day, axis, number, length) if 2 <= steps_per_day <= length / 2 else None


def axis_of_time(sample: Sample) -> int:
    """The axis with dates, or else the first that is longer than one cell."""
    long_axes = [axis for axis, side in enumerate(sample.shape) if side > 1]
    return next((axis for axis in long_axes if sample.axes[axis].is_time), long_axes[0])


def season_of(sample: Sample, period: Period, number: int | None = None) -> Season | None:
    """The season that `period` asks for, along the axis with this `number` or else along time."""
    if period is None:
        return None
    if number is None:
        number = axis_of_time(sample)
    axis = sample.axes[number]
    length = sample.shape[number]
    season = _by_steps(period, axis, number, length) if isinstance(period, int) else _yearly(axis, number)
    if season is not None and season.steps > FEWEST_STEPS and season.periods > FEWEST_PERIODS:
        return season
    if period == "auto":
        return _daily(axis, number, length)
    if season is None:
        raise ValueError(
            f"period='year' needs dates in order along {axis.name!r}; give the steps in a year, as in period=12"
        )
    raise ValueError(
        f"period={period!r} needs two whole periods of two steps or more, and {sample.name} has "
        f"{season.periods:.2g} of {season.steps:.3g}; use period=None"
    )


def without_common_season(sample: Sample, season: Season) -> Sample:
    """The standardised values less the one mean cycle that all their series share, as blocks see them."""
    anomalies = sample.field.without_season(season.in_core(sample.shape))
    return sample.holding(anomalies.reshape(sample.shape))


def is_clear_season(anomalies: _core.Field, degrees_of_freedom: float) -> bool:
    """Whether a season that left these anomalies of standardised values took more than dependence alone would give."""
    if anomalies.scale < 1e-6:
        return True
    effective_size = anomalies.observed / anomalies.correlation_area()
    chi_square = (1 / anomalies.scale**2 - 1) * effective_size
    return bool(chi_square > degrees_of_freedom + _EVIDENT * (2 * degrees_of_freedom) ** 0.5)


def is_evident(sample: Sample, season: Season) -> bool:
    """Whether the season of blocks shows clearly in the normal scores."""
    scores = sample.holding(sample.field.normal_scores().reshape(sample.shape))
    anomalies = without_common_season(scores, season).field
    correlation_area = anomalies.correlation_area() if anomalies.scale >= 1e-6 else 1
    return is_clear_season(anomalies, min(season.steps - 1, _MOST_PARTS - 1, max(2, season.steps / correlation_area)))
