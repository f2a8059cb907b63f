"""The test that several contrasts are all 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts
from ..._dependence.model import Dependence, Fit, Inference
from ..._diagnostics import Diagnostic
from ..._inference.pvalues import pvalue_of_count, student_pvalues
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


class JointTest(NamedTuple):
    pvalue: float
    diagnostics: Sequence[Diagnostic] = ()


def hotelling_test(
    t_statistics: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray, shared: float | None = None
) -> JointTest:
    """Hotelling's T². Unless those of the whole covariance are known, they are the terms' harmonic mean."""
    n_tested = len(degrees_of_freedom)
    shared = max(shared or n_tested / np.sum(1 / degrees_of_freedom), n_tested)
    denominator = shared - n_tested + 1
    if denominator < _FEWEST_SPARE_DEGREES_OF_FREEDOM:
        message = (
            f"The dependence leaves too few degrees of freedom to test {n_tested} terms at once, so this is the least "
            "of their own p-values times their number. It may miss many small effects."
        )
        bound = min(float(n_tested * student_pvalues(t_statistics, degrees_of_freedom).min()), 1.0)
        return JointTest(bound, [Diagnostic("joint-test-by-bound", message)])
    ratio = float(_wald(t_statistics, correlation)) * denominator / (shared * n_tested)
    return JointTest(_core.fisher_pvalue(ratio, n_tested, denominator))


def mean_square_pvalue(pvalues: FloatArray, correlation: FloatArray, degrees_of_freedom: FloatArray) -> float:
    """The F test of nearly uncorrelated estimates, by the mean square of their t statistics.

    Those are first put on the same degrees of freedom. What correlation is left lowers the numerator's (Box, 1954).
    """
    from scipy import special

    denominator = 1 / np.mean(1 / degrees_of_freedom)
    t_statistics = special.stdtrit(denominator, pvalues.clip(_LEAST_PVALUE) / 2)
    numerator = len(pvalues) ** 2 / np.sum(correlation**2)
    return _core.fisher_pvalue(float(np.mean(t_statistics**2)), numerator, float(denominator))


def joint_test(fit: Fit, inference: Inference) -> JointTest:
    """That all the fit's coefficients are 0. They are uncorrelated under independent errors."""
    t_statistics = fit.coefficients / inference.standard_error
    if len(t_statistics) == 1:
        return JointTest(float(inference.pvalue[0]))
    if isinstance(inference.method, Averaged):
        return JointTest(mean_square_pvalue(inference.pvalue, inference.correlation, inference.degrees_of_freedom))
    if inference.pivots is not None:
        # The inverse of a robust covariance is very noisy. The replicates allow for what correlation is left.
        return JointTest(counted_pvalue(t_statistics, np.eye(len(t_statistics)), inference.pivots))
    shared = inference.joint_degrees_of_freedom and inference.joint_degrees_of_freedom()
    return hotelling_test(t_statistics, inference.correlation, inference.degrees_of_freedom, shared)


def decorrelated(fit: Fit, contrasts: Contrasts, dependence: Dependence) -> Fit:
    """With uncorrelated coefficients that say what the contrasts do, so that any that say the same get one test."""
    if len(contrasts.names) == 1:
        return fit.combined(contrasts)
    return fit.combined(contrasts.mixed(uncorrelated(fit.combined(contrasts), dependence)))
