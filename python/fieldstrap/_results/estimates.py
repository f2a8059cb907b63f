"""The results of `periodogram`, `spectral_density` and `fit_ar`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._data import Labels
from .._types import Array
from .base import Result, index_columns


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spectrum(Result):
    """A spectral density, scaled so that it integrates to the variance over [-π, π)^d.

    frequencies: one array of radians per axis, in the order of `numpy.fft.fftfreq`.
    density: has the data's shape.
    bandwidth: of the smoother, or None for a periodogram.
    """

    frequencies: tuple[Array, ...]
    density: Array
    bandwidth: float | tuple[float, ...] | None
    _labels: Labels

    def _title(self) -> str:
        name = "Periodogram" if self.bandwidth is None else "Spectral density"
        return self._labels.title(name)

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, self.density.shape)

    def _columns(self) -> Mapping[str, Any]:
        return {"density": self.density}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ARFit(Result):
    """The stable autoregression `x[t] - mean = Σ coefficients[k] (x[t - offsets[k]] - mean) + residuals[t]`.

    order, estimator: those used, after any fallback.
    offsets: one row per coefficient, and one column per axis.
    variance: of the innovations.
    residuals: centred, in the data's shape, with NaN where a cell lacks one of its neighbours.
    """

    order: int
    estimator: str
    offsets: Array
    coefficients: Array
    variance: float
    residuals: Array
    _labels: Labels

    def _title(self) -> str:
        return self._labels.title("Autoregression")

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, self.coefficients.shape)

    def _columns(self) -> Mapping[str, Any]:
        return {"coefficient": self.coefficients}
