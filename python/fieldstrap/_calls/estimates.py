"""Estimates without a bootstrap."""

from typing import Literal

import numpy as np

from .._checks import on_all_axes
from .._data import Sample, frequencies, read_grid
from .._diagnostics import warn
from .._methods import Fourier
from .._methods.sieve import Estimator, Sieve
from .._results.estimates import ARFit, Spectrum
from .._run import threads
from .._sampling.smoothing import Bandwidth, Kernel, smoothing_of
from .._statistics.base import entries, step_names
from .._statistics.spectral import density_unit, frequency_labels
from .._types import Array, Data


def _read(data: Data) -> Sample:
    grid = read_grid("data", data)
    warn(grid.input_diagnostics())
    return grid


def _spectrum(grid: Sample, standard: Array, bandwidth: float | tuple[float, ...] | None) -> Spectrum:
    density = standard.reshape(grid.shape) * density_unit(grid)
    return Spectrum(
        frequencies=frequencies(grid.shape), density=density, bandwidth=bandwidth, _labels=frequency_labels(grid)
    )


def periodogram(data: Data) -> Spectrum:
    """`|DFT(data - mean)|² / (n (2π)^d)` at every Fourier frequency."""
    grid = _read(data)
    grid.require_complete("periodogram", "spectral_density()")
    return _spectrum(grid, grid.field.periodogram(), None)


def spectral_density(
    data: Data, *, bandwidth: Bandwidth = "auto", kernel: Kernel = "gaussian", prewhiten: bool = True
) -> Spectrum:
    """The smoothed periodogram that `Fourier` draws from; the keywords are as there. It takes missing cells."""
    method = Fourier(bandwidth=bandwidth, kernel=kernel, prewhiten=prewhiten)
    grid = _read(data)
    standard, chosen = grid.field.spectrum(smoothing_of(method, grid.shape), threads(None))
    return _spectrum(grid, standard, chosen[-1] if method.bandwidth == "auto" else method.bandwidth)


def fit_ar(data: Data, *, order: Literal["auto"] | int = "auto", estimator: Estimator = "yule_walker") -> ARFit:
    """The autoregression that `Sieve` draws from; the keywords are as there. It takes missing cells."""
    method = Sieve(order=order, estimator=estimator)
    grid = _read(data)
    settings, scale, ndim = method._settings(grid.shape), grid.field.scale, len(grid.shape)
    tuning, lags, coefficients, variance, residuals = grid.field.autoregression(settings, threads(None))
    offsets = np.array([on_all_axes(lag, grid.shape, 0) for lag in lags], dtype=np.intp).reshape(-1, ndim)
    return ARFit(
        **tuning,
        offsets=offsets,
        coefficients=coefficients,
        variance=variance * scale**2,
        residuals=residuals.reshape(grid.shape) * scale,
        _labels=entries(grid, "offset", step_names(offsets.tolist(), grid)),
    )
