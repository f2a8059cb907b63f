"""Spectral means, the spectral distribution and the spectral density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from .. import _checks as checks, _core
from .._data import Labels, Sample, frequencies
from .._methods import Fourier, Hybrid
from .._run import memory
from .._sampling import Can, Method
from .._sampling.smoothing import Bandwidth, Kernel, check_smoothing, smoothing_of
from .._types import Array, Shape
from .base import BuiltIn, CoreBound, entries, step_names

Frequencies: TypeAlias = float | Sequence[float] | Sequence[Sequence[float]] | Array

_LARGEST_WEIGHT = 1e100


def on_frequencies(name: str, function: Callable[..., Any], shape: Shape, *, vector: bool) -> Array:
    """A user's function at every Fourier frequency. With `vector`, several may be stacked on a leading axis."""
    with np.errstate(all="ignore"):
        returned = function(*np.ix_(*frequencies(shape)))

    def spread(part: Any, leading: int) -> Array:
        values = np.asarray(part)
        if values.dtype.kind not in "biuf":
            raise TypeError(f"{name} must return real numbers, not {values.dtype}")
        extra = values.ndim - len(shape)
        fits = all(got in (1, side) for got, side in zip(values.shape[::-1], shape[::-1], strict=False))
        is_stack = 0 < extra <= leading and values.size > len(values)
        if values.ndim and not (fits and (extra == 0 or is_stack)):
            several = ", with several functions stacked on a new first axis" if vector else ""
            raise ValueError(
                f"{name} returned shape {values.shape}; it must broadcast to the frequencies' {shape}{several}"
            )
        return np.array(np.broadcast_to(values, (*values.shape[: max(extra, 0)], *shape)), np.float64, order="C")

    if vector and isinstance(returned, list | tuple) and any(np.ndim(part) for part in returned):
        return np.array([spread(part, 0) for part in returned])
    return spread(returned, int(vector))


def bind_spectral_means(grid: Sample, psi: Callable[[Shape], Array], ratio: bool, **rest: Any) -> CoreBound:
    make = partial(_core.Statistic.spectral_means, psi=psi(grid.shape), ratio=ratio)
    return CoreBound(make=make, psi=psi, ratio=ratio, **rest)


@dataclass(frozen=True)
class SpectralMean(BuiltIn):
    """The sum of `psi * I` over the non-zero Fourier frequencies, over the number of cells; `I = |DFT|² / n`.

    psi: takes one broadcastable array of angular frequencies in [-π, π) per axis. It returns real weights, or several
        sets of them in a list or on a new first axis. It is called once per grid of frequencies.
    ratio: whether to divide by the variance, which is the spectral mean of 1.
    """

    psi: Callable[..., Any]
    ratio: bool = False

    _needs = Can.SPECTRAL_MEANS
    _takes_gaps = False

    def __post_init__(self) -> None:
        checks.function("psi", self.psi)
        checks.set_fields(self, ratio=checks.flag("ratio", self.ratio))

    def _weights(self, shape: Shape) -> Array:
        weights = on_frequencies("psi", self.psi, shape, vector=True)
        weights.reshape(-1, math.prod(shape))[:, 0] = 0
        if bad := np.count_nonzero(~(np.abs(weights) <= _LARGEST_WEIGHT)):
            raise ValueError(f"psi is NaN, infinite or beyond 1e100 at {bad} non-zero frequencies; keep it finite")
        return weights

    def _bind(self, grid: Sample) -> CoreBound:
        weights = cache(self._weights)
        leading = weights(grid.shape).shape[: -len(grid.shape)]

        def psi(shape: Shape) -> Array:
            if weights(shape).shape[: -len(shape)] != leading:
                raise ValueError(f"psi returned another number of functions for the frequencies of shape {shape}")
            return weights(shape).reshape(-1, *shape)

        labels = entries(grid, "psi", range(math.prod(leading)), single=not leading)
        limits = (0 if weights(grid.shape).min() >= 0 else -math.inf, math.inf)
        factor = 1.0 if self.ratio else grid.field.scale**2
        return bind_spectral_means(grid, psi, self.ratio, labels=labels, factor=factor, limits=limits)

    def _default_method(self) -> Method:
        return Fourier() if self.ratio else Hybrid()


def _normal_frequencies(given: Any) -> Frequencies:
    if not checks.is_sequence(given):
        return checks.real("frequencies", given)
    if len(given) == 0:
        raise ValueError("frequencies is empty; give at least one, in radians")
    return tuple(tuple(checks.real("frequencies", part) for part in checks.listed(point)) for point in given)


def _points(normal: Any, grid: Sample) -> tuple[list[tuple[float, ...]], Labels]:
    points = list(normal) if isinstance(normal, tuple) else [(normal,)]
    for point in points:
        if len(point) != len(grid.shape):
            example = [(0.5,) * len(grid.shape)]
            raise ValueError(f"frequencies needs one number per axis in each entry, as in {example}, not {point}")
    return points, entries(grid, "frequency", step_names(points, grid), single=not isinstance(normal, tuple))


def _indicators(points: list[tuple[float, ...]], shape: Shape) -> Array:
    memory.reserve(3 * len(points) * math.prod(shape), f"The weights of {len(points)} frequencies", "use fewer")
    weights = np.ones((len(points), *shape))
    for axis, omega in enumerate(np.ix_(*frequencies(shape))):
        # A limit that is a Fourier frequency counts, however it was rounded.
        weights *= np.array([omega <= point[axis] + 1e-12 for point in points])
    return weights


@dataclass(frozen=True)
class SpectralDistribution(BuiltIn):
    """The variance at the frequencies from -π up to each of `frequencies`, which have one number per axis."""

    frequencies: Frequencies

    _needs = Can.SPECTRAL_MEANS
    _takes_gaps = False

    def __post_init__(self) -> None:
        checks.set_fields(self, frequencies=_normal_frequencies(self.frequencies))

    def _bind(self, grid: Sample) -> CoreBound:
        points, labels = _points(self.frequencies, grid)
        psi = cache(partial(_indicators, points))
        return bind_spectral_means(grid, psi, False, labels=labels, factor=grid.field.scale**2, limits=(0, math.inf))

    def _default_method(self) -> Method:
        return Hybrid()


def frequency_labels(grid: Sample) -> Labels:
    ndim = len(grid.shape)
    dims = ("frequency",) if ndim == 1 else tuple(f"frequency along {grid.labels.dim(axis)}" for axis in range(ndim))
    return Labels(grid.labels.name, dims, frequencies(grid.shape), steps=tuple(axis.step() for axis in grid.axes))


def density_unit(grid: Sample) -> float:
    return float(grid.field.scale**2 / (2 * math.pi) ** len(grid.shape))


@dataclass(frozen=True)
class SpectralDensity(BuiltIn):
    """`spectral_density(data).density`, fitted anew in each replicate. Its intervals are formed on the log scale.

    frequencies: keeps only the Fourier frequencies nearest to these, which saves memory on a large grid.
    """

    bandwidth: Bandwidth = "auto"
    _: KW_ONLY
    kernel: Kernel = "gaussian"
    prewhiten: bool = True
    frequencies: Frequencies | None = None

    _needs = Can.SPECTRA

    def __post_init__(self) -> None:
        check_smoothing(self)
        if self.frequencies is not None:
            checks.set_fields(self, frequencies=_normal_frequencies(self.frequencies))

    def _bind(self, grid: Sample) -> CoreBound:
        grid.require_variation()
        labels, kept = frequency_labels(grid), None
        if self.frequencies is not None:
            points, labels = _points(self.frequencies, grid)
            nearest = np.rint(np.array(points) / (2 * math.pi) % 1 * grid.shape).astype(int)
            kept = [int(flat) for flat in np.ravel_multi_index(tuple(nearest.T), grid.shape, mode="wrap")]
        smoothing = smoothing_of(self, grid.shape)
        make = partial(_core.Statistic.spectral_density, smoothing=smoothing, frequencies=kept)
        return CoreBound(make=make, labels=labels, factor=density_unit(grid), limits=(0, math.inf), on_log_scale=True)

    def _default_method(self) -> Method:
        return Fourier()
