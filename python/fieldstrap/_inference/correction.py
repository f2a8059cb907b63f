"""The small-sample correction for a variance that rests on few effectively independent values."""

from dataclasses import dataclass

import numpy as np

from .._storable import Storable
from .._types import FloatArray

#: From here on SciPy's t distribution is the normal one, and larger values lose digits.
_AS_GOOD_AS_INFINITE = 1e9


@dataclass(frozen=True, eq=False)
class SmallSampleCorrection(Storable):
    """An estimated variance is about `κ χ²(ν) / ν` times the true one.

    So the estimate over its corrected standard error has a t reference distribution with `ν` degrees of freedom.
    Blocks, stations, regressions over space and Fourier's lag statistics all use it. Each field is one number, or one
    for each entry of a statistic.
    """

    #: κ.
    variance_bias_factor: float | FloatArray
    #: ν.
    degrees_of_freedom: float | FloatArray

    def standard_error(self, uncorrected: FloatArray) -> FloatArray:
        return uncorrected / np.sqrt(self.variance_bias_factor)

    def t_quantile(self, normal_quantile: float) -> FloatArray:
        """The quantile of the t distribution that has the same tail."""
        from scipy import special

        freedom = np.minimum(self.degrees_of_freedom, _AS_GOOD_AS_INFINITE)
        quantile = -special.stdtrit(freedom, special.ndtr(-normal_quantile))
        return np.where(np.isinf(self.degrees_of_freedom), normal_quantile, quantile)

    def normal_score(self, t: FloatArray) -> FloatArray:
        """The normal quantile that has the same tail as `t`."""
        from scipy import special

        freedom = np.minimum(self.degrees_of_freedom, _AS_GOOD_AS_INFINITE)
        tail = special.stdtr(freedom, -np.abs(t)).clip(np.finfo(np.float64).tiny)
        return np.where(np.isinf(self.degrees_of_freedom), t, -np.sign(t) * special.ndtri(tail))

    def stretch(self, normal_quantile: float) -> FloatArray:
        """How much wider the corrected interval is than one of `normal_quantile` uncorrected errors."""
        return self.t_quantile(normal_quantile) / (normal_quantile * np.sqrt(self.variance_bias_factor))
