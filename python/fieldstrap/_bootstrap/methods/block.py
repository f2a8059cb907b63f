"""Block bootstraps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np

from ... import _checks as checks, _core
from ..._data import Sample
from ..._data.time.season import CoreSeason, Period, Season, check_period, season_of, without_common_season
from ..._diagnostics import Diagnostic
from ..._inference.correction import SmallSampleCorrection
from ..._inference.intervals import Interval, WidenedInterval
from ..._run import Lazy, Run, threads
from ..._types import Shape, Tuning
from ..bound import BoundStatistic
from ..source import CellSource, Source
from .abilities import STATISTICS, Can
from .base import CoreMethod, Fitted, GridMethod, Samples, fit_sampler
from .windows import Size, as_size, check_size, few_blocks_diagnostics, short_axes_diagnostics, size_text, varying


@dataclass(frozen=True, kw_only=True)
class _Settings:
    kind: str
    size: Shape | None
    season: CoreSeason | None


@dataclass(frozen=True, kw_only=True)
class _Request:
    """What the core plans blocks for."""

    size: Shape | None
    season: CoreSeason | None
    stationary: bool
    #: Blocks for coverage, in place of those that estimate a variance best.
    wide: bool
    #: Whether each sample's correction is wanted.
    widens: bool


class _SampleCorrection(NamedTuple):
    """The default is that of a sample without noise."""

    variance_bias_factor: float = 1.0
    degrees_of_freedom: float = math.inf
    symmetry: float = 0.0


class _Plan(NamedTuple):
    """The blocks that all the samples share."""

    sides: Shape
    season: Season | None
    corrections: Mapping[Sample, _SampleCorrection]


@dataclass(frozen=True, kw_only=True, repr=False)
class Block(GridMethod):
    """A block bootstrap, which joins random stretches or tiles of the data.

    Parameters
    ----------
    size : "auto", int, or one int per axis, default "auto"
        The block's side; its mean side, if stationary. "auto" is the plug-in rule of Politis and White (2004), or whole
        periods where there are eight or more. A side as long as its axis makes the cells move together along it.
    kind : {"circular", "moving", "stationary", "nonoverlapping", "tapered"}, default "circular"
        Blocks wrap round the ends; stay inside them; have random sizes; start on a lattice; or fade at their edges.
    period : "auto", "year", int or None, default "auto"
        A block lands at its own phase of this season, which is a year or a number of steps. "auto" finds it from dates
        alone.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It keeps the marginal distribution, resamples columns jointly, and moves missing cells with their blocks. It is not
    valid for maxima, nor for lag statistics, since seams break pairs: use `PairBlock`. The blocks that `bootstrap`
    picks when it is given no method are wider than "auto", and cover better.

    References
    ----------
    {Künsch 1989}

    {Politis 2004}

    Examples
    --------
    {a series}
    >>> result = fs.bootstrap(noise, np.median, method=fs.Block(size=10, kind="stationary"), n_resamples=999, rng=0)
    >>> print(f"{result.standard_error:.2f}")
    0.18
    """

    size: Size = "auto"
    kind: Literal["circular", "moving", "stationary", "nonoverlapping", "tapered"] = "circular"
    period: Period = "auto"

    _abilities = frozenset({Can.REPLICATES, Can.GRID, Can.GAPS, Can.JOINT, Can.WALKS, *STATISTICS})
    #: Set where `bootstrap` chose blocks itself, and then takes wider ones.
    _is_wide = False
    _authors = "Künsch, 1989; Politis and White, 2004"
    _section = "Blocks and windows"

    def __post_init__(self) -> None:
        check_size(self)
        checks.choice("kind", self.kind, "circular", "moving", "stationary", "nonoverlapping", "tapered")
        checks.set_fields(self, period=check_period(self.period))
        if self.kind == "tapered" and self._has_period:
            raise ValueError("a taper would flatten the season; use another kind, or period=None")

    def __repr__(self) -> str:
        period = "" if self.period == "auto" else f", period={self.period!r}"
        return f"Block(size={self.size!r}, kind={self.kind!r}{period})"

    @property
    def _has_period(self) -> bool:
        return self.period not in ("auto", None)

    @property
    def _moves_values(self) -> bool:
        return self.kind != "tapered"

    def _phrase(self) -> str:
        phrase = f"{self.kind} blocks of {size_text(self.size)}"
        return f"{phrase} that keep their season" if self._has_period else phrase

    def _as_default(self) -> Block:
        wide = replace(self)
        checks.set_fields(wide, _is_wide=self.size == "auto")
        return wide

    def _without_seasons(self) -> Self:
        return replace(self, period=None) if self.period == "auto" else self

    def _sides(self, shape: Shape) -> Shape | None:
        return None if isinstance(self.size, str) else checks.box("size", self.size, shape, whole=True)

    def _season(self, sample: Sample) -> Season | None:
        return None if self.kind == "tapered" else season_of(sample, self.period)

    def _settings(self, shape: Shape, season: Season | None = None) -> _Settings:
        if season is None and self._has_period:
            raise ValueError(f"period={self.period!r} has no place in the method of this test; leave it out")
        sides = self._sides(shape)
        return _Settings(
            kind=self.kind,
            size=None if sides is None else checks.on_long_axes(sides, shape),
            season=None if season is None else season.in_core(shape),
        )

    def _tuned(self, tuning: Tuning, shape: Shape) -> Self:
        return self._with_sides(checks.on_all_axes(tuning["size"], shape, 1))

    def _with_sides(self, sides: Shape) -> Self:
        return replace(self, size=as_size(sides)) if self.size == "auto" else self

    def _setting_diagnostics(self, shape: Shape) -> list[Diagnostic]:
        sides = self._sides(shape)
        if sides is None:
            return []
        # An axis that a block spans whole is no part of the count.
        moving = [axis for axis, side in enumerate(shape) if sides[axis] < side or sides == shape]
        return few_blocks_diagnostics(tuple(shape[axis] for axis in moving), tuple(sides[axis] for axis in moving))

    def _data_diagnostics(self, sample: Sample) -> list[Diagnostic]:
        season = self._season(sample)
        anomalies = sample if season is None else without_common_season(sample, season)
        return super()._data_diagnostics(anomalies if anomalies.field.scale else sample)

    def _plan(self, samples: Samples, workers: int | None, *, with_corrections: bool) -> _Plan:
        shape = samples[0].shape
        season = self._season(samples[0])
        settings = self._settings(shape, season)
        request = _Request(
            size=settings.size,
            season=settings.season,
            stationary=self.kind == "stationary",
            wide=self._is_wide,
            widens=with_corrections,
        )
        planned = varying(samples)
        sides, found = _core.plan_blocks([sample.field for sample in planned], request, threads(workers))
        corrections = {sample: _SampleCorrection(*each) for sample, each in zip(planned, found, strict=False)}
        return _Plan(sides=checks.on_all_axes(sides, shape, 1), season=season, corrections=corrections)

    def _source(self, sample: Sample, blocks: CoreMethod, in_data_units: bool) -> Source:
        field = sample.in_core(in_data_units=in_data_units and self._moves_values)
        sampler = Lazy(fit_sampler, blocks, field, 1)
        has_gaps = sample.missing > 0
        if not self._moves_values:
            return Source(sampler=sampler, field=field, template=sample, carries_gaps=has_gaps)
        moving = partial(self._source, blocks=blocks, in_data_units=in_data_units)
        return CellSource(sampler=sampler, field=field, template=sample, carries_gaps=has_gaps, moving=moving)

    def _follow(self, plan: _Plan, samples: Samples, in_data_units: bool) -> Fitted[Self]:
        shape = samples[0].shape
        method = self._with_sides(plan.sides)
        if plan.season is not None:
            method = replace(method, period=plan.season.period)
        blocks = CoreMethod("Block", method._settings(shape, plan.season))
        diagnostics = [] if self._is_wide else method._setting_diagnostics(shape)
        if plan.sides != shape:
            spanned_axes = [axis for axis, side in enumerate(shape) if 1 < side == plan.sides[axis]]
            diagnostics += short_axes_diagnostics(samples[0], spanned_axes)
        sources = [self._source(sample, blocks, in_data_units) for sample in samples]
        return Fitted(method=method, sources=sources, diagnostics=diagnostics)

    def _fit(self, samples: Samples, workers: int | None, *, in_data_units: bool = False) -> Fitted[Self]:
        return self._follow(self._plan(samples, workers, with_corrections=False), samples, in_data_units)

    def _fit_for(self, samples: Samples, bound: BoundStatistic, run: Run) -> tuple[Fitted[Self], Interval]:
        plan = self._plan(samples, run.workers, with_corrections=True)
        fitted = self._follow(plan, samples, bound.form.in_data_units)

        corrections = [plan.corrections.get(sample, _SampleCorrection()) for sample in samples]
        variance_bias_factor, degrees_of_freedom, symmetry = np.array(corrections).T
        governing = bound.governing_samples(variance_bias_factor)
        correction = SmallSampleCorrection(variance_bias_factor[governing], degrees_of_freedom[governing])
        return fitted, WidenedInterval(correction, symmetry[governing])
