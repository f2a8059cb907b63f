"""How strong a regression's instruments are, and the interval that holds where they are weak."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._dependence.design import Contrasts, Design
from ..._dependence.model import Fit, Inference
from ..._diagnostics import Diagnostic
from ..._run import Run
from ..._storable import Storable
from ..._types import FloatArray
from ..estimators.instruments import first_stage_design, instrumented_terms, regressors_of, two_stage, with_regressors
from ..estimators.least_squares import solved
from .joint import decorrelated, joint_pvalue
from .refit import Refit

#: Montiel Olea and Pflueger's (2013) critical value for one instrument. See `validation/instruments.py`.
_LEAST_STRONG_F = 23.1
#: On each side of the estimate, so many trial slopes bracket the interval's end. The last is infinite.
_TRIALS = 8
#: In radians; so about this share of a standard error.
_TOLERANCE = 1e-5


@dataclass(frozen=True, kw_only=True)
class FirstStage(Storable):
    term: str
    f_statistic: float
    pvalue: float
    partial_r_squared: float
    n_instruments: int

    @property
    def is_weak(self) -> bool:
        return self.f_statistic < _LEAST_STRONG_F


def _of_instruments(fit: Fit, refit: Refit, n_instruments: int) -> tuple[Fit, Inference]:
    """`fit` is on the first stage's design, whose last terms are the instruments."""
    n_terms = len(fit.terms)
    own = Contrasts(
        names=fit.terms[-n_instruments:], weights=np.eye(n_terms)[-n_instruments:], shifts=np.zeros(n_instruments)
    )
    tested = decorrelated(fit, own, refit.dependence)
    run = refit.replay.run()
    # Only a sieve's p-values are counts of replicates.
    is_counted = getattr(getattr(refit.dependence, "method", None), "_averaged", lambda: True)() is None
    return tested, refit.dependence.infer(tested, run if is_counted else Run(2, 0, run.workers, progress=False))


def _n_instruments(design: Design, first: Design) -> int:
    return len(first.regressors) - len(design.regressors) + len(instrumented_terms(design))


def first_stages(refit: Refit) -> tuple[FirstStage, ...]:
    """Each is of what the other instrumented terms leave of its own (Sanderson and Windmeijer, 2016)."""
    design, workers = refit.design, refit.replay.run().threads
    first, names = first_stage_design(design, workers), instrumented_terms(design)
    n_instruments = _n_instruments(design, first)
    exogenous = with_regressors(first, dict(list(regressors_of(first).items())[:-n_instruments]))
    found = []
    for name in names:
        others = regressors_of(design)
        own = others.pop(name)
        if len(names) > 1:
            own = two_stage(design.on_given_rows(own), with_regressors(design, others), workers).residuals
        fit, _, is_exact = solved(own, first, workers)
        f_statistic, pvalue = math.inf, 0.0
        if is_exact is None:
            tested, inference = _of_instruments(fit, refit, n_instruments)
            # The effective F of Montiel Olea and Pflueger (2013), which inverts no noisy covariance.
            unit = inference.standard_error.max()
            f_statistic = np.sum((tested.coefficients / unit) ** 2) / np.sum((inference.standard_error / unit) ** 2)
            f_statistic *= n_instruments / (n_instruments - len(names) + 1)
            pvalue = joint_pvalue(tested, inference)
        before = solved(own, exogenous, workers).fit.residuals
        left = np.average((np.array([fit.residuals, before]) / np.abs(before).max()) ** 2, 1, design.weights)
        found.append(
            FirstStage(
                term=name,
                f_statistic=float(f_statistic),
                pvalue=pvalue,
                partial_r_squared=float(1 - left[0] / left[1]),
                n_instruments=n_instruments,
            )
        )
    return tuple(found)


def weak_diagnostics(stages: tuple[FirstStage, ...]) -> list[Diagnostic]:
    weak = ", ".join(f"{each.term!r} (F = {each.f_statistic:.3g})" for each in stages if each.is_weak)
    if not weak:
        return []
    outcome = "It gets Anderson and Rubin's test, which holds all the same. Other terms, sums with it and predictions"
    outcome = outcome if len(stages) == 1 else "With several instrumented terms, all estimates"
    message = f"The instruments are weak for {weak}. {outcome} keep errors that may be too small."
    return [Diagnostic("weak-instruments", message)]


@dataclass(frozen=True, kw_only=True, eq=False)
class AndersonRubin(Storable):
    """A slope is tested by taking it out of y, and testing that the instruments explain nothing of what is left."""

    refit: Refit
    term: str
    estimate: float
    standard_error: float
    #: The intervals that were worked out, by their level.
    _known: dict[float, tuple[float, float] | None] = field(default_factory=dict)

    def pvalue(self, slope: float) -> float:
        return self._pvalue_at(math.atan((slope - self.estimate) / self.standard_error))

    def _pvalue_at(self, angle: float) -> float:
        """The slope lies `tan(angle)` errors from the estimate, so that an infinite one can be tested too."""
        design, offset, workers = self.refit.design, self.refit.family.offset, self.refit.replay.run().threads
        y, x = (self.refit.y - (0 if offset is None else offset))[design.rows], regressors_of(design)[self.term]
        rest = math.cos(angle) * (y - self.estimate * x) - math.sin(angle) * self.standard_error * x
        first = first_stage_design(design, workers)
        fit = solved(rest, first, workers).fit
        return joint_pvalue(*_of_instruments(fit, self.refit, _n_instruments(design, first)))

    def bounds(self, level: float) -> tuple[float, float] | None:
        """The least and the greatest slope that is not rejected; None if the estimate itself is."""
        if level not in self._known:
            is_kept = self._pvalue_at(0.0) > 1 - level
            self._known[level] = (self._end(-1, 1 - level), self._end(1, 1 - level)) if is_kept else None
        return self._known[level]

    def _end(self, side: int, alpha: float) -> float:
        from scipy import optimize

        angles = side * np.linspace(math.pi / 2, 0, _TRIALS + 1)
        kept = next(at for at, angle in enumerate(angles) if not angle or self._pvalue_at(angle) > alpha)
        if kept == 0:
            return side * math.inf
        angle = optimize.brentq(lambda at: self._pvalue_at(at) - alpha, *angles[kept - 1 : kept + 1], xtol=_TOLERANCE)
        return self.estimate + self.standard_error * math.tan(angle)


class WeakRow(NamedTuple):
    """A row of a table of estimates that is `weight` times the weak term, plus `shift`."""

    number: int
    weight: float
    shift: float


def weak_rows(test: AndersonRubin | None, contrasts: Contrasts) -> list[WeakRow]:
    if test is None:
        return []
    weights = contrasts.weights[:, test.refit.design.terms.index(test.term)]
    rows = np.flatnonzero((weights != 0) & (np.count_nonzero(contrasts.weights, axis=1) == 1))
    return [WeakRow(int(row), float(weights[row]), float(contrasts.shifts[row])) for row in rows]


def weak_term(refit: Refit, fit: Fit, inference: Inference, stages: tuple[FirstStage, ...]) -> AndersonRubin | None:
    if len(stages) != 1 or not stages[0].is_weak:
        return None
    number = fit.terms.index(stages[0].term)
    estimate, error = float(fit.coefficients[number]), float(inference.standard_error[number])
    return AndersonRubin(refit=refit, term=stages[0].term, estimate=estimate, standard_error=error)


def with_weak_pvalues(test: AndersonRubin | None, fit: Fit, inference: Inference) -> Inference:
    pvalue: FloatArray = inference.pvalue.copy()
    for number, weight, shift in weak_rows(test, fit.contrasts):
        assert test is not None
        pvalue[number] = test.pvalue(-shift / weight)
    return replace(inference, pvalue=pvalue)
