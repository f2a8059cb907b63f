"""Statistics that the core evaluates without calling Python. Each is also a function of plain data."""

from ._bootstrap.statistics.autoregressive import ARCoefficients
from ._bootstrap.statistics.moments import Correlogram, Covariance, Mean, Quantile, Semivariogram, Variance
from ._bootstrap.statistics.spectral import SpectralDensity, SpectralDistribution, SpectralMean
from ._bootstrap.statistics.whittle import Whittle
from ._storable import publish as _publish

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

_publish(__name__, *(globals()[name] for name in __all__))
