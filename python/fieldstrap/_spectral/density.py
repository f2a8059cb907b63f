"""The periodogram and the smoothed spectral density."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._bootstrap.methods import Fourier
from .._bootstrap.methods.smoothing import Bandwidth, Kernel, smoothing_of
from .._bootstrap.statistics.spectral import density_unit, frequency_labels
from .._data import Labels, Sample, diagnostics_as_grid, frequencies, read_grid
from .._display import Result, Summary, reported
from .._display.description import Description
from .._display.spectra import draw_spectrum
from .._run import threads
from .._types import Array, Axes, Data, FloatArray
from .peaks import highest_of, peak_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spectrum(Result):
    """A spectral density, scaled so that it integrates to the variance over [-π, π)^d.

    Attributes
    ----------
    frequencies : tuple of ndarray
        One array of radians per axis, in the order of `numpy.fft.fftfreq`.
    density : ndarray
        It has the data's shape.
    bandwidth : float, tuple of float, or None
        That of the smoother; None for a periodogram.

    Examples
    --------
    {a series}
    >>> spectrum = fs.periodogram(noise + 2 * np.sin(2 * np.pi * np.arange(200) / 20))
    >>> [omega] = spectrum.frequencies
    >>> print(f"the strongest period is {2 * np.pi / abs(omega[spectrum.density.argmax()]):.0f}")
    the strongest period is 20
    """

    frequencies: tuple[FloatArray, ...]
    density: FloatArray
    bandwidth: float | tuple[float, ...] | None
    _labels: Labels
    _is_prewhitened: bool = False

    @property
    def _title(self) -> str:
        return self._labels.title("Periodogram" if self.bandwidth is None else "Spectral density")

    def _index(self) -> Mapping[str, Array]:
        return self._labels.index_columns(self.density.shape)

    def _columns(self) -> Mapping[str, Any]:
        return {"density": self.density}

    def _period_at(self, place: int) -> str:
        peak = np.unravel_index(place, self.density.shape)
        steps = self._labels.steps or [(1.0, "steps")] * self.density.ndim
        radians_per_unit = [self.frequencies[axis][at] / steps[axis][0] for axis, at in enumerate(peak)]
        units = {unit for _, unit in steps}
        return f"{math.tau / math.hypot(*radians_per_unit):.3g} {units.pop() if len(units) == 1 else 'mixed units'}"

    def _summary(self) -> Summary:
        method = "not smoothed"
        if self.bandwidth is not None:
            bandwidth = " x ".join(f"{each:.3g}" for each in np.ravel(self.bandwidth))
            method = f"smoothed with a bandwidth of {bandwidth} radians"
            method = f"an autoregression, times its residuals' periodogram {method}" if self._is_prewhitened else method
        peak = peak_of(self.density, self.bandwidth)
        if peak is None:
            highest = self._period_at(highest_of(self.density))
            answer = f"{self._title} has no clear peak, and is highest at a period of {highest}."
        else:
            answer = f"{self._title} has a peak at a period of {self._period_at(peak)}."
        is_series = sum(side > 1 for side in self.density.shape) == 1
        of_test = {"test": "for the p-value of a peak, use peak_test"} if is_series else {}
        return Summary(answer, {"shape": str(self.density.shape), **of_test, "method": method})

    def _draw(self, ax: Axes) -> None:
        draw_spectrum(ax, self.density, self._labels, self._title)

    def _description(self) -> Description:
        name = self._labels.name or "the data"
        if self.bandwidth is None:
            return Description([f"we took the periodogram of {name} less its mean, with no taper"], "Fourier")
        bandwidth = " by ".join(f"{each:.3g}" for each in np.ravel(self.bandwidth))
        sentences = [
            f"we estimated the spectral density of {name} by a kernel average of its periodogram, with a bandwidth of "
            f"{bandwidth} radians (Kirch and Politis, 2011)",
            "the data were first whitened by an autoregression, whose gain was then put back" * self._is_prewhitened,
        ]
        return Description(sentences, "Fourier")


def _spectrum(grid: Sample, standardized: FloatArray, bandwidth: float | tuple[float, ...] | None) -> Spectrum:
    return Spectrum(
        frequencies=frequencies(grid.shape),
        density=standardized.reshape(grid.shape) * density_unit(grid),
        bandwidth=bandwidth,
        _labels=frequency_labels(grid),
    )


def periodogram(data: Data) -> Spectrum:
    """Compute `|DFT(data - mean)|² / (n (2π)^d)` at every Fourier frequency.

    Parameters
    ----------
    data : array-like
        A complete series, raster or volume.

    Returns
    -------
    Spectrum
        In the order of `numpy.fft.fftfreq`.

    Raises
    ------
    ValueError
        If a cell is missing, or the data are constant or too few.
    {errors}

    Warns
    -----
    ValidityWarning
        If the steps are uneven, or a value looks like a code for missing ones.

    See Also
    --------
    spectral_density : Its smoothed form.

    Notes
    -----
    Each ordinate is about as noisy as it is large, however long the data are. There is no taper, so a strong peak
    leaks.

    References
    ----------
    {Ng 2021}

    Examples
    --------
    {a series}
    >>> spectrum = fs.periodogram(noise)
    >>> print(np.isclose(2 * np.pi * spectrum.density.mean(), noise.var()))
    True
    """
    grid = read_grid("data", data)
    grid.require_complete("periodogram", "spectral_density()")
    return reported(_spectrum(grid, grid.field.periodogram(), bandwidth=None), diagnostics_as_grid(grid))


def spectral_density(
    data: Data, *, bandwidth: Bandwidth = "auto", kernel: Kernel = "gaussian", prewhiten: bool = True
) -> Spectrum:
    """Estimate the spectral density by a smoothed periodogram, with no tuning.

    Parameters
    ----------
    data : array-like
        A series, raster or volume. It may have missing cells.
    {smoother}

    Returns
    -------
    Spectrum
        With the bandwidth that was used.

    Raises
    ------
    ValueError
        If the data are constant or too few.
    {errors}

    Warns
    -----
    ValidityWarning
        If the steps are uneven, or a value looks like a code for missing ones.

    See Also
    --------
    fieldstrap.stats.SpectralDensity : The same with a band, through `bootstrap`.

    Notes
    -----
    The data must be stationary. Smoothing flattens a sharp line, which `periodogram` shows. `Fourier` draws from this
    estimate, and adds any second scale.

    References
    ----------
    {Kirch 2011}

    {Ng 2021}

    Examples
    --------
    {a series}
    >>> spectrum = fs.spectral_density(noise)
    >>> print(spectrum.density[[0, 50, 100]].round(2))  # at 0, π/2 and π
    [1.24 0.1  0.05]
    """
    method = Fourier(bandwidth=bandwidth, kernel=kernel, prewhiten=prewhiten)
    grid = read_grid("data", data)
    standardized, chosen = grid.field.spectrum(smoothing_of(method, grid.shape), threads(None))
    spectrum = _spectrum(grid, standardized, chosen[-1] if isinstance(method.bandwidth, str) else method.bandwidth)
    return reported(replace(spectrum, _is_prewhitened=method.prewhiten), diagnostics_as_grid(grid))
