"""Where an estimator and a kind of dependence meet, so that any estimator goes with any kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from .._diagnostics import Diagnostic
from .._inference.intervals import Interval
from .._inference.procedure import Procedure
from .._run import Run
from .._types import FloatArray
from .design import Design


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model, as the linear problem that its errors depend on. Arrays run over the design's rows."""

    #: The regressors, effects and weights of that problem.
    design: Design
    #: Its left side.
    response: FloatArray
    #: One for each of `terms`.
    coefficients: FloatArray
    #: One row per term: coefficients - truth ≈ influence @ errors.
    influence: FloatArray
    residuals: FloatArray
    #: Rows that span the fitted columns. They are orthonormal under the weights, and free of the absorbed effects.
    basis: FloatArray

    @property
    def terms(self) -> tuple[str, ...]:
        return self.design.terms


@dataclass(frozen=True, kw_only=True, eq=False)
class Inference:
    """The uncertainty of a fit's coefficients. Arrays run over its terms."""

    standard_error: FloatArray
    covariance: FloatArray
    degrees_of_freedom: FloatArray
    pvalue: FloatArray
    #: Draws of the coefficients less their estimates, one row each.
    replicate_errors: FloatArray
    interval: Interval
    method: Procedure
    #: For the summary: what dependence was allowed for.
    description: str
    diagnostics: Sequence[Diagnostic]
    #: Over space: Conley's estimate, without the small-sample correction.
    uncorrected_covariance: FloatArray | None = None


class Dependence(Protocol):
    """Where the rows of a regression lie, and so which errors may be correlated."""

    def infer(self, fit: Fit, run: Run) -> Inference: ...
