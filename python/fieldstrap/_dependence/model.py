"""Where an estimator and a kind of dependence meet, so that any estimator goes with any kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _core
from .._diagnostics import Diagnostic
from .._inference.intervals import Interval, StudentInterval
from .._inference.prediction import correlation_of_scores
from .._inference.procedure import Procedure
from .._inference.pvalues import student_pvalues
from .._run import CoreJob, Lazy, Run
from .._series.noise import NoiseTable
from .._spatial.stations.fit import cholesky_rows
from .._types import Array, FloatArray
from .design import Contrasts, Design


def root_mean_square(values: FloatArray, weights: FloatArray | None = None) -> float:
    """No square overflows on the way."""
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.average((values / largest) ** 2, weights=weights)))


def normal_draws(correlation: FloatArray, run: Run) -> FloatArray:
    """A row of correlated standard normals for each replicate."""
    return run.rows(CoreJob(Lazy(_core.Sampler.gaussian, cholesky_rows(correlation))))


def widening(degrees_of_freedom: FloatArray) -> FloatArray:
    """What gives normal draws the 95% point of Student's distribution."""
    from scipy import special

    return np.asarray(special.stdtrit(degrees_of_freedom, 0.975) / special.ndtri(0.975))


class Given(NamedTuple):
    """Of a model whose `Fit` has its scores for influence, and residuals of 1."""

    #: The regression that has some of its terms, and their places among all.
    linear: Fit | None
    places: tuple[int, ...]
    #: The model's own, of all its terms.
    covariance: FloatArray | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model, as the linear problem that its errors depend on. Arrays run over the design's rows."""

    #: The regressors, effects and weights of that problem.
    design: Design
    #: Its left side.
    response: FloatArray
    #: What is estimated: at first the design's terms, and after `combined` any contrasts of them.
    contrasts: Contrasts
    #: One for each of `terms`.
    coefficients: FloatArray
    #: One row per term: coefficients - truth ≈ influence @ errors.
    influence: FloatArray
    residuals: FloatArray
    #: Rows that span the fitted columns. They are orthonormal under the weights, and free of the absorbed effects.
    basis: FloatArray
    #: Under a likelihood, the model's own variance of a row's error is one over this times its weight.
    precision: float | None = None
    #: Where the linear problem is a working or a whitened one: y less its fitted mean.
    plain_residuals: FloatArray | None = None
    #: Of a model that was fitted elsewhere.
    given: Given | None = None
    #: It stands in for the influence and the basis, once those are dropped.
    known_ordinary_error: FloatArray | None = None

    @staticmethod
    def of_scores(design: Design, name: str, estimate: float, sizes: FloatArray, scores: FloatArray) -> Fit:
        """The regression on the one column `sizes` that has this estimate, and these scores."""
        influence = sizes / sizes.max()
        length = np.linalg.norm(influence)
        column, residuals = influence / length**2, scores / influence
        is_mean = not np.ptp(influence)
        # The core takes a constant as the intercept, and a mean is its coefficient if the column is all 1.
        if is_mean:
            column, residuals, influence = influence, residuals * len(sizes), influence / len(sizes)
        return Fit(
            design=Design.of_columns(design.rows, design.n_given, {} if is_mean else {name: column}, intercept=is_mean),
            response=estimate * column + residuals,
            contrasts=Contrasts.of_terms((name,)),
            coefficients=np.array([estimate]),
            influence=influence[None],
            residuals=residuals,
            basis=column[None] / np.linalg.norm(column),
        )

    @property
    def terms(self) -> tuple[str, ...]:
        return self.contrasts.names

    def combined(self, contrasts: Contrasts) -> Fit:
        """The same fit, with these contrasts of its coefficients as its coefficients."""
        return replace(
            self,
            contrasts=replace(
                contrasts,
                weights=contrasts.weights @ self.contrasts.weights,
                shifts=contrasts.weights @ self.contrasts.shifts + contrasts.shifts,
            ),
            coefficients=contrasts.weights @ self.coefficients + contrasts.shifts,
            influence=contrasts.weights @ self.influence,
        )

    def without_influence(self) -> Fit:
        """For a dependence that needs only the design. The influence and the basis are each as large as that."""
        nothing = np.empty((0, len(self.residuals)))
        return replace(self, influence=nothing, basis=nothing, known_ordinary_error=self.ordinary_standard_error())

    def ordinary_standard_error(self) -> FloatArray:
        """For independent errors, whose variances are one over the weights; under a likelihood, the model's own."""
        if self.known_ordinary_error is not None:
            return self.known_ordinary_error
        if self.given is not None and self.given.covariance is not None:
            return np.asarray(
                np.sqrt(np.diag(self.contrasts.weights @ self.given.covariance @ self.contrasts.weights.T))
            )
        weights = self.design.weights
        n_rows = len(self.residuals)
        n_spare = max(n_rows - len(self.basis) - self.design.n_effects, 1)
        deviation = root_mean_square(self.residuals, weights) * np.sqrt(n_rows / n_spare)
        if self.precision is not None:
            deviation = self.precision**-0.5
        rows = self.influence if weights is None else self.influence / np.sqrt(weights)
        return np.array([deviation * np.sqrt(n_rows) * root_mean_square(row) for row in rows])


@dataclass(frozen=True, kw_only=True, eq=False)
class ScaledFit:
    """A fit on a scale where no square overflows. The core reads its fields by name."""

    #: With a weighted mean square of 1.
    residuals: FloatArray
    #: Each row has a largest size of 1.
    influences: FloatArray
    basis: FloatArray
    groups: list[Array]
    weights: FloatArray | None
    #: Whether each row was multiplied by the root of its weight, as a likelihood's are, to give the errors one spread.
    #: The weights are then kept only for any effects.
    is_whitened: bool
    #: What turns each term's error back into its own units.
    units: FloatArray

    @staticmethod
    def of(fit: Fit) -> ScaledFit:
        residuals, influence, basis, weights = fit.residuals, fit.influence, fit.basis, fit.design.weights
        scale = root_mean_square(residuals, weights)
        if fit.precision is not None and weights is not None:
            roots = np.sqrt(weights)
            residuals, influence, basis = residuals * roots, influence / roots, basis * roots
            weights = weights if fit.design.effects else None
        sizes = np.maximum(influence.max(axis=1), -influence.min(axis=1))
        return ScaledFit(
            residuals=residuals / scale,
            influences=influence / sizes[:, None],
            basis=basis,
            groups=[effect.groups for effect in fit.design.effects],
            weights=weights,
            is_whitened=fit.precision is not None,
            units=sizes * scale,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Inference:
    """The uncertainty of a fit's coefficients. Arrays run over its terms."""

    standard_error: FloatArray
    correlation: FloatArray
    degrees_of_freedom: FloatArray
    pvalue: FloatArray
    #: Draws of the coefficients less their estimates, one row each.
    replicate_errors: FloatArray
    interval: Interval
    method: Procedure
    #: For the summary: what dependence was allowed for.
    description: str
    diagnostics: Sequence[Diagnostic]
    #: Under the sieve: each replicate's t statistics, from which the p-values are counted.
    pivots: FloatArray | None = None
    #: Under the averaged noise: that of the first term.
    noise: NoiseTable | None = None
    #: Over space: Conley's errors, without the small-sample correction.
    uncorrected_error: FloatArray | None = None
    #: Works out the standard error of each group's mean, for each absorbed factor.
    errors_of_effects: Callable[[], list[FloatArray]] = list
    #: Further lines of the summary.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The correlation of the sums of any rows of scores, under this dependence.
    correlation_of: Callable[[FloatArray], FloatArray] = correlation_of_scores
    #: In clusters: works out the degrees of freedom of the whole covariance.
    joint_degrees_of_freedom: Callable[[], float] | None = None

    @staticmethod
    def of_student(
        estimates: FloatArray,
        standard_error: FloatArray,
        correlation: FloatArray,
        degrees_of_freedom: FloatArray,
        run: Run,
        **others: Any,
    ) -> Inference:
        """For estimates whose errors have Student's distribution."""
        with np.errstate(over="ignore"):
            return Inference(
                standard_error=standard_error,
                correlation=correlation,
                degrees_of_freedom=degrees_of_freedom,
                pvalue=student_pvalues(estimates / standard_error, degrees_of_freedom),
                replicate_errors=normal_draws(correlation, run) * widening(degrees_of_freedom) * standard_error,
                interval=StudentInterval(standard_error, degrees_of_freedom, correlation),
                **others,
            )


class Dependence(Protocol):
    """Where the rows of a regression lie, and so which errors may be correlated."""

    def infer(self, fit: Fit, run: Run) -> Inference: ...
