"""Any kind of dependence, for a model that was fitted elsewhere."""

from dataclasses import dataclass, replace

import numpy as np

from .._run import Run
from .._storable import Storable
from .design import Contrasts
from .model import Dependence, Fit, Inference


@dataclass(frozen=True, eq=False)
class OfGivenModel(Storable):
    """Terms of the model's linear predictor are a regression's. Any other is the mean of its influence values."""

    inner: Dependence

    def infer(self, fit: Fit, run: Run) -> Inference:
        assert fit.given is not None
        linear, places, _ = fit.given
        weights = fit.contrasts.weights
        is_linear = np.count_nonzero(np.delete(weights, places, axis=1), axis=1) == 0
        parts = []
        if linear is not None and is_linear.any():
            names = tuple(name for name, is_own in zip(fit.terms, is_linear, strict=True) if is_own)
            own = Contrasts(names=names, weights=weights[is_linear][:, places], shifts=fit.contrasts.shifts[is_linear])
            parts.append(self.inner.infer(linear.combined(own), run))
        if is_linear.all():
            return parts[0]
        sizes = np.ones(len(fit.residuals))
        for number in np.flatnonzero(~is_linear):
            mean = Fit.of_scores(fit.design, fit.terms[number], fit.coefficients[number], sizes, fit.influence[number])
            parts.append(self.inner.infer(mean, Run(2, 0, run.workers, progress=False)))
        order = np.argsort(np.argsort(~is_linear, kind="stable"))
        joined = Inference.of_student(
            fit.coefficients,
            np.concatenate([part.standard_error for part in parts])[order],
            parts[0].correlation_of(fit.influence / np.abs(fit.influence).max(axis=1, keepdims=True)),
            np.concatenate([part.degrees_of_freedom for part in parts])[order],
            run,
            method=parts[0].method,
            description=parts[0].description,
            diagnostics=[each for part in parts for each in part.diagnostics],
        )
        return replace(joined, facts=parts[0].facts, noise=parts[0].noise)
