"""Reads a model that statsmodels fitted, or any estimates with their influence values."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as checks
from ..._data import label_text, labels_of, read
from ..._dependence.design import Contrasts, Design
from ..._dependence.model import Fit, Given
from ..._storable import Storable
from ..._types import Data, FloatArray

_ADVICE = (
    "Pass a pair in its place: the estimates, and an array with a row for each observation whose mean is their error. "
    "For maximum likelihood, that is n times the scores times the estimates' covariance"
)
#: A fit is at no maximum if its mean score moves an estimate by more than so many of its errors.
_MOST_STEP = 0.1
_LINKS = {"Logit": "logit", "Probit": "probit", "Poisson": "log", "NegativeBinomial": "log"}


class Working(NamedTuple):
    """A model with one linear predictor, as the weighted regression that has its errors."""

    family: str
    link: str
    residuals: FloatArray
    weights: FloatArray | None
    #: Whether the weights are a likelihood's, which give the errors one spread.
    is_likelihood: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class GivenModel(Storable):
    """The estimates of a model that was fitted elsewhere."""

    terms: tuple[str, ...]
    estimates: FloatArray
    #: The places of the terms of its linear predictor, in the order of the design's.
    places: tuple[int, ...] = ()
    #: For each of the other terms, what each row adds to its error.
    scores: FloatArray
    covariance: FloatArray | None = None

    def fit(self, design: Design, linear: Fit | None) -> Fit:
        scores = np.empty((len(self.terms), len(design.rows)))
        scores[np.delete(np.arange(len(self.terms)), self.places)] = self.scores
        if linear is not None:
            scores[list(self.places)] = linear.influence * linear.residuals
        ones = np.ones(len(design.rows))
        return Fit(
            design=replace(design, weights=None),
            response=ones,
            contrasts=Contrasts.of_terms(self.terms),
            coefficients=self.estimates,
            influence=scores,
            residuals=ones,
            basis=np.empty((0, len(ones))),
            given=Given(linear, self.places, self.covariance),
        )


def _kind(model: Any) -> str | None:
    """Its class among statsmodels', or None. A subclass of a user's may have changed the estimator."""
    return type(model).__name__ if type(model).__module__.startswith("statsmodels.") else None


def _of_glm(result: Any) -> Working:
    model, mean = result.model, np.asarray(result.mu)
    family, link = type(model.family).__name__.lower(), type(model.family.link).__name__.lower()
    weights = model.family.weights(mean) * model.iweights * model.n_trials
    residuals = (model.endog - mean) * model.family.link.deriv(mean)
    family = family.replace("negativeb", "negative b").replace("inverseg", "inverse g")
    if link == "identity":
        # Its weights are then as a user's, and need be no precisions.
        return Working(family, link, residuals, weights, is_likelihood=family != "gaussian")
    is_ratio = link == ("logit" if family == "binomial" else "log") and family != "gaussian"
    return Working(family if is_ratio else f"{family} ({link})", link, residuals, weights, is_likelihood=True)


def _of_discrete(result: Any, kind: str) -> Working:
    model, mean = result.model, np.asarray(result.predict())
    if kind in ("Logit", "Probit"):
        family, variance = "binomial" if kind == "Logit" else "probit", mean * (1 - mean)
        slope = variance if kind == "Logit" else model.pdf(model.predict(result.params, which="linear"))
    else:
        dispersion = 0.0 if kind == "Poisson" else np.asarray(result.params)[-1]
        family, variance, slope = (
            "poisson" if kind == "Poisson" else "negative binomial",
            mean + dispersion * mean**2,
            mean,
        )
    slope, variance = slope.clip(1e-150), variance.clip(1e-150)
    return Working(family, _LINKS[kind], (model.endog - mean) / slope, slope**2 / variance, is_likelihood=True)


def working_regression(result: Any) -> Working | None:
    """None for a discrete model that is no such regression."""
    model, kind = result.model, _kind(result.model)
    if kind in ("OLS", "WLS") or (kind == "GLS" and model.sigma is None):
        weights = np.broadcast_to(getattr(model, "weights", 1.0), len(model.endog)).astype(np.float64)
        return Working("gaussian", "identity", np.asarray(result.resid), weights if np.ptp(weights) else None)
    if kind == "GLM":
        return _of_glm(result)
    if kind == "RLM":
        scaled = np.asarray(result.resid) / result.scale
        return Working(
            "robust", "identity", result.scale * model.M.psi(scaled) / model.M.psi_deriv(scaled).mean(), None
        )
    if kind == "QuantReg":
        signs = result.q - (np.asarray(result.resid) < 0)
        return Working(f"quantile {result.q:g}", "identity", signs * result.sparsity, None)
    is_quadratic = getattr(model, "loglike_method", "nb2") == "nb2"
    if kind == "NegativeBinomialP" and model.parameterization == 1:
        return _of_discrete(result, "NegativeBinomial")
    return _of_discrete(result, kind) if kind in _LINKS and is_quadratic else None


def require_readable(result: Any) -> None:
    model = getattr(result, "model", None)
    is_discrete = type(model).__module__ in ("statsmodels.discrete.discrete_model", "statsmodels.discrete.count_model")
    is_linear = _kind(model) in ("OLS", "WLS", "GLM", "RLM", "QuantReg") or (
        _kind(model) == "GLS" and getattr(model, "sigma", 0) is None
    )
    if hasattr(result, "fit") and _kind(result):
        raise TypeError("model is not fitted yet; pass what its fit() returns")
    if not (_kind(model) and (is_linear or is_discrete) and hasattr(result, "bse")):
        name = type(result if model is None else model).__name__
        raise TypeError(
            f"robust_errors reads statsmodels' least squares, GLM, discrete models, RLM and QuantReg, and not {name}. "
            f"{_ADVICE}: the influence values"
        )
    if getattr(model, "exog", None) is None:
        raise ValueError("the model no longer has its data; fit it again, and do not call remove_data")
    if not np.isfinite(np.asarray(result.params)).all():
        raise ValueError("the model has estimates that are not finite; mend its fit first")


def require_maximum(steps: FloatArray, errors: FloatArray) -> None:
    """`steps` are how far the scores would still move each estimate."""
    if not np.all(np.abs(steps) <= _MOST_STEP * errors):
        raise ValueError(
            "the model's scores do not add up to 0, so it has not converged, or has a penalty or a constraint. Fit it "
            f"again, with a larger maxiter. Or: {_ADVICE[0].lower()}{_ADVICE[1:]}"
        )


def scores_of_likelihood(result: Any) -> FloatArray:
    """What each row adds to each estimate's error."""
    params = np.asarray(result.params).ravel("F")
    model = result.model
    return np.asarray(np.linalg.solve(-model.hessian(params), model.score_obs(params).T))


def terms_of(result: Any) -> tuple[str, ...]:
    """A multinomial model has each term once for each outcome but the first."""
    names, shape = [str(name) for name in result.model.exog_names], np.shape(result.params)
    if len(shape) == 1:
        return tuple(names)
    return tuple(f"{outcome + 1}:{name}" for outcome in range(shape[1]) for name in names)


def read_pair(estimates: Data, influence: Data) -> GivenModel:
    is_mapping = isinstance(estimates, dict)
    values = read("the estimates", np.atleast_1d(list(estimates.values()) if is_mapping else estimates)).values
    table = read("the influence values", influence)
    rows = table.values[:, None] if table.values.ndim == 1 else table.values
    if values.ndim != 1 or rows.shape[1:] != values.shape:
        raise ValueError(
            f"there are {values.size} estimates, and the influence values have shape {table.shape}; they need a row "
            "for each observation and a column for each estimate"
        )
    columns = table.labels.coords[1] if table.values.ndim == 2 else None
    own = list(estimates) if is_mapping else labels_of(estimates, 1).coords[0] if np.ndim(estimates) else None
    names = next((each for each in (own, columns) if each is not None), [f"x{at + 1}" for at in range(len(values))])
    if own is not None and columns is not None and sorted(map(str, own)) == sorted(map(str, columns)):
        rows = rows[:, [list(map(str, columns)).index(str(name)) for name in own]]
    if np.isnan(values).any() or np.isnan(rows).any():
        raise ValueError("the estimates and their influence values must have no missing ones; drop those rows")
    if len(rows) < 2 or not np.ptp(rows, axis=0).all():
        raise ValueError(f"the influence values must vary between the rows, and are {checks.shown(rows[:2].tolist())}")
    scores = (rows - rows.mean(axis=0)).T / len(rows)
    return GivenModel(terms=tuple(map(label_text, names)), estimates=np.array(values), scores=scores)
