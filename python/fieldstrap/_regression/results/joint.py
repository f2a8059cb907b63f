"""The test that several contrasts are all 0."""

import numpy as np

from ..._dependence.design import Contrasts
from ..._diagnostics import Diagnostic, warn
from ..._inference.pvalues import pvalue_of_count
from ..._series.methods import Averaged
from ..._types import FloatArray
from .refit import Refit

#: A joint test that is left with fewer can hardly reject, whatever the effects.
_FEWEST_SPARE_DEGREES_OF_FREEDOM = 3
#: SciPy's quantiles are not to be trusted further out.
_LEAST_PVALUE = 1e-50


def _wald(t_statistics: FloatArray, correlation: FloatArray) -> FloatArray:
    """For each row of t statistics."""
    inverse = np.linalg.pinv(correlation, hermitian=True)
    return np.asarray(np.einsum("...a,ab,...b->...", t_statistics, inverse, t_statistics))


def counted_pvalue(t_statistics: FloatArray, correlation: FloatArray, pivots: FloatArray) -> float:
    null = _wald(pivots, correlation)
    return float(pvalue_of_count(np.count_nonzero(null >= _wald(t_statistics, correlation)), len(null)))


def hotelling_pvalue(t_statistics: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray) -> float:
    """Hotelling's T², since the whole covariance is estimated with about the terms' harmonic mean of these."""
    from scipy import special

    n_tested = len(degrees_of_freedom)
    shared = max(n_tested / np.sum(1 / degrees_of_freedom), n_tested)
    denominator = shared - n_tested + 1
    if denominator < _FEWEST_SPARE_DEGREES_OF_FREEDOM:
        message = (
            f"The dependence leaves too few degrees of freedom to test {n_tested} terms at once, so this is the least "
            f"of "
            "their own p-values times their number. It may miss many small effects."
        )
        warn([Diagnostic("joint-test-by-bound", message)])
        return min(float(2 * n_tested * special.stdtr(degrees_of_freedom, -np.abs(t_statistics)).min()), 1.0)
    wald = _wald(t_statistics, correlation)
    return float(special.fdtrc(n_tested, denominator, wald * denominator / (shared * n_tested)))


def mean_square_pvalue(pvalues: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray) -> float:
    """The F test of nearly uncorrelated estimates, by the mean square of their t statistics.

    Those are first put on the same degrees of freedom. What correlation is left lowers the numerator's (Box, 1954).
    """
    from scipy import special

    denominator = 1 / np.mean(1 / degrees_of_freedom)
    t_statistics = special.stdtrit(denominator, pvalues.clip(_LEAST_PVALUE) / 2)
    numerator = len(pvalues) ** 2 / np.sum(correlation**2)
    return float(special.fdtrc(numerator, denominator, np.mean(t_statistics**2)))


def refitted_pvalue(refit: Refit, contrasts: Contrasts) -> float:
    """It is the same for any contrasts that say the same."""
    fit = refit.fit()
    tested = fit.combined(contrasts.mixed(refit.uncorrelated(fit.combined(contrasts))))
    inference = refit.dependence.infer(tested, refit.replay.run())
    t_statistics = tested.coefficients / inference.standard_error
    if isinstance(inference.method, Averaged):
        return mean_square_pvalue(inference.pvalue, inference.correlation, inference.degrees_of_freedom)
    if inference.pivots is None:
        return hotelling_pvalue(t_statistics, inference.correlation, inference.degrees_of_freedom)
    # The inverse of a robust covariance is very noisy. The replicates allow for what correlation is left.
    return counted_pvalue(t_statistics, np.eye(len(t_statistics)), inference.pivots)
