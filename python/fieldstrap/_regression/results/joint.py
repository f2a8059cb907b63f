"""The test that several contrasts are all 0."""

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts
from ..._dependence.model import Dependence, Fit, Inference
from ..._inference.pvalues import pvalue_of_count
from ..._series.methods import Averaged
from ..._types import FloatArray
from .refit import uncorrelated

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


def _harmonic_mean(degrees_of_freedom: FloatArray) -> float:
    return float(1 / np.mean(1 / degrees_of_freedom))


def suits_hotelling(degrees_of_freedom: FloatArray, shared: float | None = None) -> bool:
    """The inverse of a covariance is too noisy once the terms have used up half of its degrees of freedom."""
    n_tested = len(degrees_of_freedom)
    return (shared or _harmonic_mean(degrees_of_freedom)) - n_tested + 1 >= max(
        n_tested, _FEWEST_SPARE_DEGREES_OF_FREEDOM
    )


def hotelling_pvalue(
    t_statistics: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray, shared: float | None = None
) -> float:
    """Unless the degrees of freedom of the whole covariance are known, they are the terms' harmonic mean."""
    n_tested = len(degrees_of_freedom)
    shared = max(shared or _harmonic_mean(degrees_of_freedom), n_tested)
    denominator = shared - n_tested + 1
    ratio = float(_wald(t_statistics, correlation)) * denominator / (shared * n_tested)
    return _core.fisher_pvalue(ratio, n_tested, denominator)


def trace_pvalue(fit: Fit, inference: Inference) -> float:
    """The sum of the squared estimates over that of their variances, which inverts nothing.

    Unequal or correlated errors lower the numerator's degrees of freedom (Box, 1954; Brunner, Dette and Munk, 1997).
    """
    unit = inference.standard_error.max()
    errors = inference.standard_error / unit
    ratio = float(np.sum((fit.coefficients / unit) ** 2) / np.sum(errors**2))
    numerator = float(np.sum(errors**2) ** 2 / np.sum((inference.correlation * np.outer(errors, errors)) ** 2))

    # Variances that rest on different rows err apart, so their sum has more degrees of freedom than each.
    shares = (fit.influence / np.abs(fit.influence).max()) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    n_apart = float(np.mean(np.sum(shares**2, axis=1)) / np.sum(shares.mean(axis=0) ** 2))
    denominator = min(n_apart * _harmonic_mean(inference.degrees_of_freedom), len(fit.residuals) - len(fit.basis))
    return _core.fisher_pvalue(ratio, _huynh_feldt(numerator, denominator, len(errors)), denominator)


def _huynh_feldt(box: float, of_covariance: float, n_tested: int) -> float:
    """Noise in a covariance makes it look less round, and so lowers Box's degrees of freedom."""
    if box >= of_covariance:
        return n_tested
    return min(((of_covariance + 1) * box - 2) / (of_covariance - box), n_tested)


def mean_square_pvalue(pvalues: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray) -> float:
    """The F test of nearly uncorrelated estimates, by the mean square of their t statistics.

    Those are first put on the same degrees of freedom. What correlation is left lowers the numerator's (Box, 1954).
    """
    from scipy import special

    denominator = _harmonic_mean(degrees_of_freedom)
    t_statistics = special.stdtrit(denominator, pvalues.clip(_LEAST_PVALUE) / 2)
    numerator = len(pvalues) ** 2 / np.sum(correlation**2)
    return _core.fisher_pvalue(float(np.mean(t_statistics**2)), numerator, denominator)


def joint_pvalue(fit: Fit, inference: Inference) -> float:
    """That all the fit's coefficients are 0. Under independent errors they are uncorrelated, and of one variance."""
    t_statistics, freedom = fit.coefficients / inference.standard_error, inference.degrees_of_freedom
    if len(t_statistics) == 1:
        return float(inference.pvalue[0])
    if isinstance(inference.method, Averaged):
        return mean_square_pvalue(inference.pvalue, inference.correlation, freedom)
    if inference.pivots is not None:
        # The inverse of a robust covariance is very noisy. The replicates allow for what correlation is left.
        return counted_pvalue(t_statistics, np.eye(len(t_statistics)), inference.pivots)
    shared = None if inference.joint_degrees_of_freedom is None else inference.joint_degrees_of_freedom()
    if suits_hotelling(freedom, shared):
        return hotelling_pvalue(t_statistics, inference.correlation, freedom, shared)
    return trace_pvalue(fit, inference)


def decorrelated(fit: Fit, contrasts: Contrasts, dependence: Dependence) -> Fit:
    """With uncorrelated coefficients that say what the contrasts do, so that any that say the same get one test."""
    if len(contrasts.names) == 1:
        return fit.combined(contrasts)
    return fit.combined(contrasts.mixed(uncorrelated(fit.combined(contrasts), dependence)))
