"""Spectral means, the spectral distribution and the spectral density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ... import _checks as checks, _core
from ..._data import Labels, Sample, frequencies
from ..._run import memory
from ..._types import Array, FloatArray, Shape
from ..bound import Scale
from ..forms import Form, SpectralMeanForm
from ..methods import Can, Fourier, Hybrid, Method
from ..methods.smoothing import Bandwidth, Kernel, check_smoothing, smoothing_of
from .base import BoundInCore, BuiltIn, entry_labels, step_names

type Frequencies = float | Sequence[float] | Sequence[Sequence[float]] | Array
#: One frequency along each axis.
type _Point = tuple[float, ...]

#: Keeps the squares of weighted sums finite.
_LARGEST_WEIGHT = 1e100


def on_frequencies(name: str, function: Callable[..., Any], shape: Shape, *, vector: bool) -> FloatArray:
    """A user's function at every Fourier frequency. With `vector`, several may be stacked on a leading axis."""
    with np.errstate(all="ignore"):
        returned = function(*np.ix_(*frequencies(shape)))

    def broadcast(part: Any, *, may_be_stack: bool) -> FloatArray:
        values = np.asarray(part)
        if values.dtype.kind not in "biuf":
            raise TypeError(f"{name} must return real numbers, not {values.dtype}")
        extra_axes = values.ndim - len(shape)
        fits = all(got in (1, side) for got, side in zip(values.shape[::-1], shape[::-1], strict=False))
        is_stack = may_be_stack and extra_axes == 1 and values.size > len(values)
        if values.ndim and not (fits and (extra_axes == 0 or is_stack)):
            several = ", with several functions stacked on a new first axis" if vector else ""
            raise ValueError(
                f"{name} returned shape {values.shape}; it must broadcast to the frequencies' {shape}{several}"
            )
        full_shape = (len(values), *shape) if is_stack else shape
        return np.array(np.broadcast_to(values, full_shape), np.float64, order="C")

    if vector and isinstance(returned, list | tuple) and any(np.ndim(part) for part in returned):
        return np.array([broadcast(part, may_be_stack=False) for part in returned])
    return broadcast(returned, may_be_stack=vector)


def bind_spectral_means(
    statistic: BuiltIn, grid: Sample, form: SpectralMeanForm, labels: Labels, scale: Scale
) -> BoundInCore:
    prepare = partial(_core.Statistic.spectral_means, psi=form.weights(grid.shape), ratio=form.is_ratio)
    return BoundInCore(statistic=statistic, prepare=prepare, labels=labels, form=form, scale=scale)


@dataclass(frozen=True)
class SpectralMean(BuiltIn):
    """The sum of `psi * I` over the non-zero Fourier frequencies, over the number of cells; `I = |DFT|² / n`.

    Parameters
    ----------
    psi : callable
        Takes one broadcastable array of angular frequencies in [-π, π) per axis. It returns real weights, or several
        sets of them in a list or on a new first axis. It is called once per grid of frequencies.
    ratio : bool, default False
        Whether to divide by the variance, which is the spectral mean of 1.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid. By default `bootstrap` uses `Hybrid`, or for a ratio `Fourier`, which is valid if the
    field is linear.

    References
    ----------
    {Bera}

    Examples
    --------
    The share of the variance at periods over 12 steps:

    {a series}
    >>> slow = fs.stats.SpectralMean(lambda omega: np.abs(omega) < 2 * np.pi / 12, ratio=True)
    >>> print(np.round(fs.bootstrap(noise, slow, rng=0).confidence_interval(), 2))
    [0.48 0.77]
    """

    psi: Callable[..., Any]
    ratio: bool = False

    _needs = Can.SPECTRAL_MEANS
    _takes_gaps = False

    def __post_init__(self) -> None:
        checks.function("psi", self.psi)
        checks.set_fields(self, ratio=checks.flag("ratio", self.ratio))

    def _weights(self, shape: Shape) -> FloatArray:
        weights = on_frequencies("psi", self.psi, shape, vector=True)
        weights.reshape(-1, math.prod(shape))[:, 0] = 0
        n_bad = np.count_nonzero(~(np.abs(weights) <= _LARGEST_WEIGHT))
        if n_bad:
            raise ValueError(f"psi is NaN, infinite or beyond 1e100 at {n_bad} non-zero frequencies; keep it finite")
        return weights

    def _bind(self, grid: Sample) -> BoundInCore:
        weights = cache(self._weights)
        stack_shape = weights(grid.shape).shape[: -len(grid.shape)]

        def stacked_weights(shape: Shape) -> FloatArray:
            if weights(shape).shape[: -len(shape)] != stack_shape:
                raise ValueError(f"psi returned another number of functions for the frequencies of shape {shape}")
            return weights(shape).reshape(-1, *shape)

        labels = entry_labels(grid, "psi", range(math.prod(stack_shape)), is_single=not stack_shape)
        scale = Scale(
            factor=1.0 if self.ratio else grid.field.scale**2, low=0 if weights(grid.shape).min() >= 0 else -math.inf
        )
        return bind_spectral_means(self, grid, SpectralMeanForm(stacked_weights, is_ratio=self.ratio), labels, scale)

    def _default_method(self) -> Method:
        return Fourier() if self.ratio else Hybrid()


def _checked_frequencies(given: Any) -> Frequencies:
    """One number, or a tuple of points."""
    if not checks.is_sequence(given):
        return checks.real("frequencies", given)
    if len(given) == 0:
        raise ValueError("frequencies is empty; give at least one, in radians")
    return tuple(tuple(checks.real("frequencies", part) for part in checks.listed(point)) for point in given)


def _points(checked: Any, grid: Sample) -> tuple[list[_Point], Labels]:
    is_single = not isinstance(checked, tuple)
    points = [(checked,)] if is_single else list(checked)
    for point in points:
        if len(point) != len(grid.shape):
            example = [(0.5,) * len(grid.shape)]
            raise ValueError(f"frequencies needs one number per axis in each entry, as in {example}, not {point}")
    return points, entry_labels(grid, "frequency", step_names(points, grid), is_single=is_single)


def _indicators(points: list[_Point], shape: Shape) -> FloatArray:
    """For each point, 1 at the frequencies up to it along every axis."""
    memory.reserve(3 * len(points) * math.prod(shape), f"The weights of {len(points)} frequencies", "use fewer")
    weights = np.ones((len(points), *shape))
    for axis, omega in enumerate(np.ix_(*frequencies(shape))):
        # A limit that is a Fourier frequency counts, however it was rounded.
        weights *= np.array([omega <= point[axis] + 1e-12 for point in points])
    return weights


@dataclass(frozen=True)
class SpectralDistribution(BuiltIn):
    """The variance at the frequencies from -π up to a limit.

    Parameters
    ----------
    frequencies : float, or a list of points
        The limits, in radians. Each has one number per axis.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid. Fourth moments matter to its error, so by default `bootstrap` uses `Hybrid`.

    References
    ----------
    {Bera}

    Examples
    --------
    {a series}
    >>> print(fs.stats.SpectralDistribution([-1, 0, 1])(noise).round(2))
    [0.19 0.81 1.42]
    """

    frequencies: Frequencies

    _needs = Can.SPECTRAL_MEANS
    _takes_gaps = False

    def __post_init__(self) -> None:
        checks.set_fields(self, frequencies=_checked_frequencies(self.frequencies))

    def _bind(self, grid: Sample) -> BoundInCore:
        points, labels = _points(self.frequencies, grid)
        form = SpectralMeanForm(weights=cache(partial(_indicators, points)), is_ratio=False)
        return bind_spectral_means(self, grid, form, labels, Scale(factor=grid.field.scale**2, low=0))

    def _default_method(self) -> Method:
        return Hybrid()


def frequency_labels(grid: Sample) -> Labels:
    ndim = len(grid.shape)
    dims = ("frequency",) if ndim == 1 else tuple(f"frequency along {grid.labels.dim(axis)}" for axis in range(ndim))
    steps = tuple(axis.step() for axis in grid.axes)
    return Labels(name=grid.labels.name, dims=dims, coords=frequencies(grid.shape), steps=steps)


def density_unit(grid: Sample) -> float:
    """What turns the core's spectrum into a density that integrates to the data's variance."""
    return float(grid.field.scale**2 / (2 * math.pi) ** len(grid.shape))


def _nearest_fourier_frequencies(points: list[_Point], shape: Shape) -> list[int]:
    """Their flat positions in the spectrum."""
    cycles = np.array(points) / (2 * math.pi) % 1
    nearest = np.rint(cycles * shape).astype(int)
    return [int(flat) for flat in np.ravel_multi_index(tuple(nearest.T), shape, mode="wrap")]


@dataclass(frozen=True)
class SpectralDensity(BuiltIn):
    """The estimate of `spectral_density`, fitted anew in each replicate.

    Parameters
    ----------
    {smoother}
    frequencies : float, or a list of points, optional
        Keeps only the Fourier frequencies nearest to these, which saves memory on a large grid.

    Raises
    ------
    {bad settings}

    Notes
    -----
    By default `bootstrap` uses `Fourier`, and forms the intervals on the log scale. They cover too little at a sharp
    peak, which smoothing flattens.

    References
    ----------
    {Kirch 2011}

    Examples
    --------
    {a series}
    >>> result = fs.bootstrap(noise, fs.stats.SpectralDensity(frequencies=0.5), n_resamples=999, rng=0)
    >>> print(np.round(result.confidence_interval(), 1))
    [0.3 0.8]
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
            checks.set_fields(self, frequencies=_checked_frequencies(self.frequencies))

    def _bind(self, grid: Sample) -> BoundInCore:
        grid.require_variation()
        labels = frequency_labels(grid)
        kept = None
        if self.frequencies is not None:
            points, labels = _points(self.frequencies, grid)
            kept = _nearest_fourier_frequencies(points, grid.shape)
        return BoundInCore(
            statistic=self,
            prepare=partial(
                _core.Statistic.spectral_density, smoothing=smoothing_of(self, grid.shape), frequencies=kept
            ),
            labels=labels,
            form=Form(),
            scale=Scale(factor=density_unit(grid), low=0, is_logarithmic=True),
        )

    def _default_method(self) -> Method:
        return Fourier()
