"""The mean, quantiles, and the statistics of pairs of cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample, frequencies
from .._data.arrays import extremes
from .._data.lags import Lags, normal_lags, resolve_lags
from .._data.season import is_evident, season_of
from .._methods import Block, Fourier, PairBlock
from .._run import memory
from .._sampling import Can, Method, Samples
from .._types import Array, Shape
from .base import BuiltIn, CoreBound, entries, step_names


@dataclass(frozen=True)
class Mean(BuiltIn):
    """The mean of the observed cells."""

    _needs = Can.MEANS

    def _bind(self, grid: Sample) -> CoreBound:
        return CoreBound(
            make=_core.Statistic.mean,
            labels=grid.labels.select([]),
            offset=grid.field.offset,
            factor=grid.field.scale,
            moments=("value", [(0,)], False),
            of_moved_gaps=_core.Statistic.observed_mean,
            studentized=lambda workers: partial(_core.Statistic.studentized_mean, workers=workers),
            follows_mean=True,
        )

    def _default_method(self) -> Method:
        return Fourier()

    def _default_methods(self, samples: Samples) -> list[Method]:
        season = season_of(samples[0], "auto")
        # An autoregression of days cannot see how one year differs from the next.
        is_seasonal = season and ((season.steps > 50 and season.periods > 7.9) or is_evident(samples[0], season))
        return [Block()] if is_seasonal else super()._default_methods(samples)


@dataclass(frozen=True)
class Quantile(BuiltIn):
    """The quantile at `q`, or at each of several, interpolated as by `numpy.quantile`."""

    q: float | Sequence[float]

    _needs = Can.QUANTILES

    @property
    def _name(self) -> str:
        return "Median" if self.q == 0.5 else f"{self.q:g} quantile" if isinstance(self.q, float) else "Quantiles"

    def __post_init__(self) -> None:
        levels = tuple(checks.real("q", level) for level in checks.listed(self.q))
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise ValueError(f"q must be one or more numbers from 0 to 1, not {checks.shown(self.q)}")
        checks.set_fields(self, q=levels if checks.is_sequence(self.q) else levels[0])

    def _bind(self, grid: Sample) -> CoreBound:
        levels, (low, high) = checks.listed(self.q), extremes(grid.values)
        return CoreBound(
            make=partial(_core.Statistic.quantiles, levels=levels),
            labels=replace(entries(grid, "q", levels, single=isinstance(self.q, float)), units=grid.labels.units),
            exact=True,
            limits=(0 if low >= 0 else -math.inf, 0 if high <= 0 else math.inf),
            follows_mean=True,
        )

    def _default_method(self) -> Method:
        return Block()


def _lag_psi(term: str, lags: list[Shape], shape: Shape) -> Array:
    memory.reserve(3 * len(lags) * math.prod(shape), f"The weights of {len(lags)} lags", "use fewer, or PairBlock()")
    omega = np.ix_(*frequencies(shape))
    cosines = np.array([np.cos(sum(step * axis for step, axis in zip(lag, omega, strict=True))) for lag in lags])
    return cosines if term == "product" else 1 - cosines


def _bind_lags(grid: Sample, given: Lags, term: str, ratio: bool, limits: tuple[float, float]) -> CoreBound:
    lags, single = resolve_lags(given, grid)
    units = None if ratio or not grid.labels.units else f"({grid.labels.units})²"
    moments = term, [checks.on_long_axes(lag, grid.shape) for lag in lags], ratio
    return CoreBound(
        make=partial(_core.Statistic.moments, moments=moments),
        labels=replace(entries(grid, "lag", step_names(lags, grid), single=single), lags=np.array(lags), units=units),
        factor=1.0 if ratio else grid.field.scale**2,
        limits=limits,
        moments=moments,
        psi=partial(_lag_psi, term, lags),
        ratio=ratio,
        reach=max(abs(step) for lag in lags for step in lag),
    )


@dataclass(frozen=True)
class Variance(BuiltIn):
    """The mean squared deviation of the observed cells, dividing by their count."""

    _needs = Can.VARIANCES

    def _bind(self, grid: Sample) -> CoreBound:
        return _bind_lags(grid, 0 if len(grid.shape) == 1 else (0,) * len(grid.shape), "product", False, (0, math.inf))

    def _default_method(self) -> Method:
        return PairBlock()


@dataclass(frozen=True)
class _OfLags(BuiltIn):
    lags: Lags

    _needs = Can.LAGS

    def __post_init__(self) -> None:
        checks.set_fields(self, lags=normal_lags(self.lags))

    def _default_methods(self, samples: Samples) -> list[Method]:
        return [self._default_method(), PairBlock()]

    def _default_method(self) -> Method:
        return PairBlock()


@dataclass(frozen=True)
class Covariance(_OfLags):
    """The mean centred product over the complete pairs at each lag.

    lags: a list. Each has one integer per axis, or maps axis names to integers; a series takes plain integers.
    """

    def _bind(self, grid: Sample) -> CoreBound:
        return _bind_lags(grid, self.lags, "product", False, (-math.inf, math.inf))


@dataclass(frozen=True)
class Correlogram(_OfLags):
    """`Covariance(lags)` over the variance."""

    def _bind(self, grid: Sample) -> CoreBound:
        return _bind_lags(grid, self.lags, "product", True, (-1, 1))

    def _default_method(self) -> Method:
        return Fourier()


@dataclass(frozen=True)
class Semivariogram(_OfLags):
    """Half the mean squared difference over the complete pairs at each lag, over the variance if `standardized`."""

    standardized: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(self, standardized=checks.flag("standardized", self.standardized))

    def _bind(self, grid: Sample) -> CoreBound:
        return _bind_lags(grid, self.lags, "difference", self.standardized, (0, math.inf))
