"""Generalised least squares beside least squares: what it gains, and whether the two agree."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._dependence.grid import OverGrid
from ..._dependence.model import Fit, Inference
from ..._dependence.sites import OverSites
from ..._dependence.time import AlongTime
from ..._diagnostics import Diagnostic, Severity
from ..._display.numbers import ALPHA
from ..._inference.pvalues import student_pvalues
from ..._run import Run
from ..._types import FloatArray
from .refit import Refit

_MOST_TERMS_NAMED = 5
_OF_ROWS = ("shared-period", "weak-regressor", "trend")
#: A summary of least squares tries the other estimator if that takes under about so many operations, which is a second.
_MOST_WORK_TRIED = 1e8
_COLUMNS_OF_OVERHEAD = 12


def require_whitening(refit: Refit) -> OverSites | OverGrid | AlongTime:
    if not refit.family.is_linear or refit.design.instruments is not None:
        raise ValueError("estimator='gls' is for least squares without instruments; leave it out for this model")
    if not isinstance(refit.dependence, OverSites | OverGrid | AlongTime):
        raise ValueError(
            "estimator='gls' needs a correlation that it can fit, as in a series, a grid or sites. Clusters, and a "
            "panel by its time alone, have none; pass the sites as coords, or leave it out"
        )
    return refit.dependence


def lag_diagnostics(terms: Sequence[str], response_names: Iterable[str]) -> list[Diagnostic]:
    """A lag of y takes up the very correlation that the whitening is fitted to."""
    names = "|".join(map(re.escape, response_names))
    lags = [
        term for term in terms if names and re.search(r"\b(lag|shift)\b", term) and re.search(rf"\b({names})\b", term)
    ]
    message = (
        f"Past errors move {', '.join(lags)}, and that biases generalised least squares. With a lag of y, use "
        "estimator='ols'."
    )
    return [Diagnostic("lagged-outcome", message)] if lags else []


def _half_widths(standard_error: FloatArray, degrees_of_freedom: FloatArray) -> FloatArray:
    from scipy import special

    return np.asarray(special.stdtrit(degrees_of_freedom, 1 - ALPHA / 2) * standard_error)


def _slopes(refit: Refit) -> slice:
    """A lone intercept stands in for them."""
    return slice(int(refit.design.has_intercept and bool(refit.design.regressors)), None)


def _whitened(refit: Refit, plain: Fit, run: Run) -> tuple[Refit, Fit, Inference]:
    whitening, dependence = require_whitening(refit).whitening(plain, run)
    refit = replace(refit, whitening=whitening, dependence=dependence)
    fit = refit.fit()
    return refit, fit, dependence.infer(fit, run)


def efficient(refit: Refit, plain: Fit, of_plain: Inference, run: Run) -> tuple[Refit, Fit, Inference]:
    """From the fit of least squares, and its errors."""
    refit, fit, inference = _whitened(refit, plain, run)
    assert refit.whitening is not None
    slopes = _slopes(refit)
    own, usual = (_half_widths(each.standard_error, each.degrees_of_freedom)[slopes] for each in (inference, of_plain))
    ratios = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (min(own / usual), max(own / usual))))
    facts = {
        "estimator": "generalised least squares",
        "whitened by": refit.whitening.description,
        "gain": f"the intervals are {ratios} times as wide as those of least squares",
        **{name.replace("correlation", "left over"): text for name, text in inference.facts.items()},
    }
    description = inference.description.replace("; the noise is", "; the whitened noise is")
    # Whitening hides what the rows are, and leaves a level resting on the first few of them.
    of_rows = [each for each in of_plain.diagnostics if each.severity == Severity.INPUT or each.code in _OF_ROWS]
    of_noise = [each for each in inference.diagnostics if each.code not in _OF_ROWS]
    diagnostics = [*of_rows, *of_noise, *_disagreements(fit, plain, of_plain, slopes)]
    return refit, fit, replace(inference, facts=facts, diagnostics=diagnostics, description=description)


def _disagreements(fit: Fit, plain: Fit, of_plain: Inference, slopes: slice) -> list[Diagnostic]:
    """The difference from an efficient estimate varies no more than the other estimate does (Hausman, 1978)."""
    distances = ((fit.coefficients - plain.coefficients) / of_plain.standard_error)[slopes]
    pvalues = len(distances) * student_pvalues(distances, of_plain.degrees_of_freedom[slopes])
    named = zip(fit.terms[slopes], plain.coefficients[slopes], pvalues, strict=True)
    apart = [f"{usual:.3g} for {term}" for term, usual, pvalue in named if pvalue <= ALPHA]
    if not apart:
        return []
    stated = (
        f"least squares gives {', '.join(apart[:_MOST_TERMS_NAMED])}, and the two disagree by more than chance. That "
        "points to a broad confounder, which misleads least squares, or to noise in a regressor, which shrinks this fit"
    )
    return [Diagnostic("estimates-disagree", stated)]


def possible_gain(refit: Refit, standard_error: FloatArray, degrees_of_freedom: FloatArray) -> float | None:
    """For a fit of least squares: the median width that the other estimator would give, over its own."""
    design = refit.design
    n_columns = len(design.regressors) + len(design.season) + design.n_effects + _COLUMNS_OF_OVERHEAD
    is_asserted = isinstance(refit.dependence, AlongTime) and refit.dependence.method._averaged() is None
    if refit.whitening is not None or is_asserted or len(design.rows) * n_columns**2 > _MOST_WORK_TRIED:
        return None
    try:
        require_whitening(refit)
        inference = _whitened(refit, refit.fit(), Run(2, 0, refit.replay.workers, progress=False))[2]
    except ValueError, MemoryError:
        return None
    own = _half_widths(inference.standard_error, inference.degrees_of_freedom)
    return float(np.median((own / _half_widths(standard_error, degrees_of_freedom))[_slopes(refit)]))
