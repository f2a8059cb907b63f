"""The cycle that dates, or a number of steps, give an axis."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _checks as checks, _core
from .._types import Array, Shape
from .axis import Axis
from .sample import Sample

Period: TypeAlias = Literal["auto", "year"] | int | None

#: One period alone cannot tell a season from anything else.
_FEWEST_PERIODS = 1.99


class Season(NamedTuple):
    #: "year", or a number of steps.
    period: Period
    axis: int
    #: The steps from each entry to the next.
    counts: Array
    #: In one period.
    steps: float

    @property
    def periods(self) -> float:
        return float((self.counts.sum() + 1) / self.steps)

    def in_core(self, shape: Shape) -> dict[str, Any]:
        axis, gaps = 2 - sum(side > 1 for side in shape[self.axis + 1 :]), np.flatnonzero(self.counts > 1)
        listed = np.column_stack([gaps + 1, self.counts[gaps] - 1]).tolist()
        return {"axis": axis, "len": len(self.counts) + 1, "steps": self.steps, "gaps": listed}


def check_period(period: Any) -> Any:
    if period is None:
        return None
    return checks.word_or("period", period, lambda name, value: checks.integer(name, value, 2), "auto", "year")


def _yearly(axis: Axis, number: int) -> Season | None:
    if axis.dates is None or axis.steps is None:
        return None
    return Season("year", number, axis.steps.counts, axis.dates.year_length / axis.steps.size)


def by_steps(steps: int, axis: Axis, number: int, length: int) -> Season:
    """Time that the labels leave out still passes."""
    counts = axis.steps.counts if axis.is_time and axis.steps else np.ones(length - 1, np.int64)
    return Season(steps, number, counts, float(steps))


def season_of(sample: Sample, period: Period, number: int | None = None) -> Season | None:
    """Along the given axis; or else the one with dates, or else the first."""
    if period is None:
        return None
    if number is None:
        long = [at for at, side in enumerate(sample.shape) if side > 1]
        number = next((at for at in long if sample.axes[at].is_time), long[0])
    axis, length = sample.axes[number], sample.shape[number]
    season = by_steps(period, axis, number, length) if isinstance(period, int) else _yearly(axis, number)
    if season is not None and season.steps > 1.5 and season.periods > _FEWEST_PERIODS:
        return season
    if period == "auto":
        daily = round(1 / axis.steps.size) if season is not None and axis.steps else 0
        return by_steps(daily, axis, number, length) if 2 <= daily <= length / 2 else None
    if season is None:
        raise ValueError(
            f"period='year' needs dates in order along {axis.name!r}; give the steps in a year, as in period=12"
        )
    raise ValueError(
        f"period={period!r} needs two whole periods of two steps or more, and {sample.name} has "
        f"{season.periods:.2g} of {season.steps:.3g}; use period=None"
    )


def anomalies(sample: Sample, season: Season) -> Sample:
    """On the standard scale."""
    return sample.holding(sample.field.without_season(season.in_core(sample.shape)).reshape(sample.shape))


def is_evident(sample: Sample, season: Season) -> bool:
    """Whether the season holds clearly more of the normal scores' variance than dependence alone would give it."""
    rest = anomalies(sample.holding(sample.field.normal_scores().reshape(sample.shape)), season).field
    if rest.scale < 1e-6:
        return True
    area = rest.correlation_area()
    freedom = min(season.steps - 1, 23, max(2, season.steps / area))
    return bool((1 / rest.scale**2 - 1) * rest.observed / area > freedom + 4 * (2 * freedom) ** 0.5)


def without_season(sample: Sample, season: Season) -> Sample:
    """Each series along the season's axis, less its own mean cycle."""
    slots, moved = np.cumsum([0, *season.counts]), np.moveaxis(sample.values, season.axis, -1)
    spaced = np.full((*moved.shape[:-1], slots[-1] + 1), np.nan)
    spaced[..., slots] = moved
    rest = _core.without_cycles(spaced.reshape(-1, spaced.shape[-1]), [season.steps]).reshape(spaced.shape)[..., slots]
    return sample.holding(np.ascontiguousarray(np.moveaxis(rest, -1, season.axis)))


def shared_season_diagnostics(samples: Sequence[Sample]) -> list[str]:
    """The first has the dates. It warns if that and any other follow the calendar."""
    season = season_of(samples[0], "auto")
    varied = [each for each in samples[1:] if each.field.scale > 0]
    if season is None or not (is_evident(samples[0], season) and any(is_evident(each, season) for each in varied)):
        return []
    return [f"Both sides follow the season, which alone links them. To leave it out, pass period={season.period!r}."]
