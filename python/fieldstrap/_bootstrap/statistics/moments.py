"""The mean, quantiles, and the statistics of pairs of cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ... import _checks as checks, _core
from ..._data import Sample, frequencies
from ..._data.arrays import extremes
from ..._data.lags import Lags, normal_lags, resolve_lags
from ..._data.time.season import is_evident, season_of
from ..._run import memory
from ..._types import FloatArray, Shape
from ..bound import Scale
from ..forms import LagForm, MeanForm, Moments, QuantileForm
from ..methods import Block, Can, Fourier, Method, PairBlock
from ..methods.base import Samples
from .base import BoundInCore, BuiltIn, entry_labels, step_names

#: An autoregression cannot see how one year differs from the next when a year has more steps than this. Whole years
#: are resampled instead, if there are eight (less leap days). See `validation/widened.py records`.
_MOST_STEPS_FOR_A_MODEL = 50
_FEWEST_WHOLE_PERIODS = 7.9


@dataclass(frozen=True)
class Mean(BuiltIn):
    """The mean of the observed cells.

    Notes
    -----
    By default `bootstrap` uses `Fourier`, or blocks for dated seasonal data. Long memory, or a faint pattern whose
    range is a tenth of a series, can treble the interval's misses.

    Examples
    --------
    {a series}
    >>> print(np.round(fs.bootstrap(noise, fs.stats.Mean(), rng=0).confidence_interval(), 2))
    [-0.39  0.47]
    """

    _needs = Can.MEANS

    def _bind(self, grid: Sample) -> BoundInCore:
        return BoundInCore(
            statistic=self,
            prepare=_core.Statistic.mean,
            labels=grid.labels.select([]),
            form=MeanForm(),
            scale=Scale(offset=grid.field.offset, factor=grid.field.scale),
        )

    def _default_method(self) -> Method:
        return Fourier()

    def _default_methods(self, samples: Samples) -> list[Method]:
        season = season_of(samples[0], "auto")
        if season is not None:
            has_long_years = season.steps > _MOST_STEPS_FOR_A_MODEL and season.periods > _FEWEST_WHOLE_PERIODS
            if has_long_years or is_evident(samples[0], season):
                return [Block()]
        return super()._default_methods(samples)


@dataclass(frozen=True)
class Quantile(BuiltIn):
    """A quantile of the observed cells, interpolated as by `numpy.quantile`.

    Parameters
    ----------
    q : float, or a sequence of them
        The level, from 0 to 1.

    Raises
    ------
    {bad settings}

    Notes
    -----
    By default `bootstrap` uses wide blocks. No replicate passes the data's extremes, so a level with only a few values
    beyond it gets a warning.

    Examples
    --------
    {a series}
    >>> print(np.round(fs.bootstrap(noise, fs.stats.Quantile(0.9), rng=0).confidence_interval(), 1))
    [1.2 2.4]
    """

    q: float | Sequence[float]

    _needs = Can.QUANTILES

    def __post_init__(self) -> None:
        levels = tuple(checks.real("q", level) for level in checks.listed(self.q))
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise ValueError(f"q must be one or more numbers from 0 to 1, not {checks.shown(self.q)}")
        checks.set_fields(self, q=levels if checks.is_sequence(self.q) else levels[0])

    @property
    def _name(self) -> str:
        if not isinstance(self.q, float):
            return "Quantiles"
        return "Median" if self.q == 0.5 else f"{self.q:g} quantile"

    def _bind(self, grid: Sample) -> BoundInCore:
        levels = checks.listed(self.q)
        labels = entry_labels(grid, "q", levels, is_single=isinstance(self.q, float))
        least, greatest = extremes(grid.values)
        return BoundInCore(
            statistic=self,
            prepare=partial(_core.Statistic.quantiles, levels=levels),
            labels=replace(labels, units=grid.labels.units),
            form=QuantileForm(),
            scale=Scale(low=0 if least >= 0 else -math.inf, high=0 if greatest <= 0 else math.inf),
        )

    def _default_method(self) -> Method:
        return Block()


def _lag_weights(term: str, lags: list[Shape], shape: Shape) -> FloatArray:
    """The functions ψ whose spectral means are these lag statistics, on a torus."""
    memory.reserve(3 * len(lags) * math.prod(shape), f"The weights of {len(lags)} lags", "use fewer, or PairBlock()")
    omega = np.ix_(*frequencies(shape))
    phases = (sum(step * axis for step, axis in zip(lag, omega, strict=True)) for lag in lags)
    cosines = np.array([np.cos(phase) for phase in phases])
    return cosines if term == "product" else 1 - cosines


def _bind_lags(
    statistic: BuiltIn,
    grid: Sample,
    given: Lags,
    term: Literal["product", "difference"],
    *,
    is_ratio: bool,
    scale: Scale,
) -> BoundInCore:
    """`scale` gives the statistic's range."""
    lags, is_single = resolve_lags(given, grid)
    moments = Moments(term=term, lags=[checks.on_long_axes(lag, grid.shape) for lag in lags], is_ratio=is_ratio)
    labels = entry_labels(grid, "lag", step_names(lags, grid), is_single=is_single)
    units = None if is_ratio or not grid.labels.units else f"({grid.labels.units})²"
    return BoundInCore(
        statistic=statistic,
        prepare=partial(_core.Statistic.moments, moments=moments),
        labels=replace(labels, lags=np.array(lags), units=units),
        form=LagForm(weights=partial(_lag_weights, term, lags), is_ratio=is_ratio, moments=moments),
        scale=replace(scale, factor=1.0 if is_ratio else grid.field.scale**2),
    )


@dataclass(frozen=True)
class Variance(BuiltIn):
    """The mean squared deviation of the observed cells, dividing by their count.

    Notes
    -----
    Fourth moments decide its error, so by default `bootstrap` uses `PairBlock`. Under heavy tails the interval covers
    too little, since a sample that lacks the rare large values shows no sign of them.

    Examples
    --------
    {a series}
    >>> print(np.round(fs.bootstrap(noise, fs.stats.Variance(), rng=0).confidence_interval(), 1))
    [1.3 2.2]
    """

    _needs = Can.VARIANCES

    def _bind(self, grid: Sample) -> BoundInCore:
        zero_lag = 0 if len(grid.shape) == 1 else (0,) * len(grid.shape)
        return _bind_lags(self, grid, zero_lag, "product", is_ratio=False, scale=Scale(low=0))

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

    Parameters
    ----------
    {lags}

    Raises
    ------
    {bad settings}

    Notes
    -----
    Fourth moments decide its error, so by default `bootstrap` uses `PairBlock`. Lags must be short beside the domain.

    Examples
    --------
    {a series}
    >>> print(fs.stats.Covariance([0, 1, 2])(noise).round(2))
    [1.61 1.06 0.73]
    """

    def _bind(self, grid: Sample) -> BoundInCore:
        return _bind_lags(self, grid, self.lags, "product", is_ratio=False, scale=Scale())


@dataclass(frozen=True)
class Correlogram(_OfLags):
    """The covariance at each lag, over the variance.

    Parameters
    ----------
    {lags}

    Raises
    ------
    {bad settings}

    Notes
    -----
    By default `bootstrap` uses `Fourier`, which is valid if the field is linear. Under clustered volatility, use
    `PairBlock`.

    References
    ----------
    {Ng 2021}

    Examples
    --------
    {a raster}
    >>> result = fs.bootstrap(raster, fs.stats.Correlogram([(1, 0), (0, 2)]), rng=0)
    >>> print(result.estimate.round(2), result.standard_error.round(2))
    [0.64 0.36] [0.02 0.04]
    """

    def _bind(self, grid: Sample) -> BoundInCore:
        return _bind_lags(self, grid, self.lags, "product", is_ratio=True, scale=Scale(low=-1, high=1))

    def _default_method(self) -> Method:
        return Fourier()


@dataclass(frozen=True)
class Semivariogram(_OfLags):
    """Half the mean squared difference over the complete pairs at each lag.

    Parameters
    ----------
    {lags}
    standardized : bool, default False
        Whether to divide by the variance.

    Raises
    ------
    {bad settings}

    Notes
    -----
    Fourth moments decide its error, so by default `bootstrap` uses `PairBlock`. A trend inflates it at long lags.

    Examples
    --------
    {a raster}
    >>> print(fs.stats.Semivariogram([(1, 0), (2, 0), (3, 0)], standardized=True)(raster).round(2))
    [0.34 0.71 1.04]
    """

    standardized: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(self, standardized=checks.flag("standardized", self.standardized))

    def _bind(self, grid: Sample) -> BoundInCore:
        return _bind_lags(self, grid, self.lags, "difference", is_ratio=self.standardized, scale=Scale(low=0))
