"""Statistics that the core evaluates without calling Python. Each is also a function of plain data."""

from ._statistics.autoregressive import ARCoefficients
from ._statistics.moments import Correlogram, Covariance, Mean, Quantile, Semivariogram, Variance
from ._statistics.spectral import SpectralDensity, SpectralDistribution, SpectralMean
from ._statistics.whittle import Whittle

__all__ = [
    "ARCoefficients",
    "Correlogram",
    "Covariance",
    "Mean",
    "Quantile",
    "Semivariogram",
    "SpectralDensity",
    "SpectralDistribution",
    "SpectralMean",
    "Variance",
    "Whittle",
]
