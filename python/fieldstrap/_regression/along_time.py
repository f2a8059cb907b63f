"""Dependence along time. Each term is tested by the studentised wild sieve, under its own null."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._data import Series
from .._data.axis import role_of
from .._data.season import Period
from .._data.series import Cycles
from .._diagnostics import Diagnostic
from .._inference.intervals import PivotInterval
from .._run import Run
from .._series.driver import TestOutput, run_test
from .._series.slope import SlopeFindings, SlopeSpecification, WildSieve
from .._types import Data, FloatArray
from .design import Design
from .model import Fit, Inference
from .variables import Variables

#: Along time, effects are fitted as dummies in every replicate.
_MOST_DUMMIES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class AlongTime:
    """The rows are the dates of one series, or of each of many."""

    series: Series
    cycles: Cycles
    diagnostics: Sequence[Diagnostic]

    @staticmethod
    def of(
        series: Series, period: Period, variables: Variables, intercept: bool, diagnostics: Sequence[Diagnostic] = ()
    ) -> "AlongTime":
        cycles = series.cycles(period)
        if cycles.lengths and not (intercept or variables.factors):
            raise ValueError("a season has a level of its own; leave out period, or intercept=False")
        if period is None:
            regressors = [regressor.values for regressor in variables.regressors]
            diagnostics = [*diagnostics, *series.shared_season_diagnostics(regressors)]
        return AlongTime(series=series, cycles=cycles, diagnostics=diagnostics)

    @property
    def method(self) -> WildSieve:
        return WildSieve(period=self.cycles.period)

    def season_columns(self) -> list[FloatArray]:
        """What the core fits for the season in each replicate, in the order of the rows."""
        length = self.series.length
        on_steps = _core.season_columns(length, self.cycles.lengths).reshape(-1, length)
        return list(self.series.reading.as_stored(on_steps))

    def test_terms(self, series: Series, design: Design, run: Run) -> list[TestOutput[SlopeFindings]]:
        """One test for each of the design's terms. All share their random signs."""
        columns = _explicit_columns(design)
        columns = [series.reading.spaced(design.on_given_rows(column)) for column in columns]
        if design.weights is not None:
            root_weights = series.reading.spaced(design.on_given_rows(np.sqrt(design.weights / design.weights.max())))
            columns = [column * root_weights for column in columns]
            series = series.multiplied_by(root_weights)

        def test(column: int) -> TestOutput[SlopeFindings]:
            # The core has a faster way with a constant that is neither weighted nor tested, and then adds it itself.
            if design.has_level and design.weights is None and column > 0:
                specification = SlopeSpecification(tested=column - 1, constant=True, cycles=self.cycles.lengths)
                return run_test(specification, [series], run, columns[1:])
            specification = SlopeSpecification(tested=column, constant=False, cycles=self.cycles.lengths)
            return run_test(specification, [series], run, columns)

        # Beside absorbed effects, the constant is fitted but is no term.
        first_term = 1 if design.effects else 0
        return [test(column) for column in range(first_term, first_term + len(design.terms))]

    def infer(self, fit: Fit, run: Run) -> Inference:
        """Each replicate repeats the fit, so the core takes its design and response, and gives back only errors."""
        response = self.series.holding(fit.design.on_given_rows(fit.response))
        outputs = self.test_terms(response, fit.design, run)
        standard_error = np.array([output.findings.standard_error for output in outputs])
        pivots = np.column_stack([np.asarray(output.null_distribution) for output in outputs])
        # The replicates share their signs, so the terms' pivots are correlated as their estimates are.
        scales = standard_error / np.linalg.norm(pivots, axis=0)
        return Inference(
            standard_error=standard_error,
            covariance=pivots.T @ pivots * np.outer(scales, scales),
            degrees_of_freedom=_matching_degrees_of_freedom(pivots),
            pvalue=np.array([output.pvalue for output in outputs]),
            replicate_errors=standard_error * pivots,
            # The test is of the absolute value, so the interval is symmetric.
            interval=PivotInterval(standard_error, np.vstack([pivots, -pivots])),
            method=self.method,
            description="along time, with the rows as a series",
            diagnostics=[*self.diagnostics, *outputs[-1].diagnostics],
        )


def _explicit_columns(design: Design) -> list[FloatArray]:
    """The constant if there is one, the regressors, and a dummy for each absorbed group."""
    n_dummies = sum(effect.n_groups for effect in design.effects)
    if n_dummies > _MOST_DUMMIES:
        raise ValueError(f"absorb has {n_dummies} groups, and a series takes {_MOST_DUMMIES}; for a panel, pass coords")
    constant = [np.ones(len(design.rows))] if design.has_level else []
    dummies = [
        (effect.groups == group).astype(np.float64) for effect in design.effects for group in range(effect.n_groups)
    ]
    return [*constant, *design.regressors, *dummies]


def _matching_degrees_of_freedom(pivots: FloatArray) -> FloatArray:
    """Those of the t distribution with the pivots' two-sided 5% point, from 1 to 1,000."""
    from scipy import special

    candidates = np.geomspace(1000, 1, 200)
    critical_values = np.quantile(np.abs(pivots), 0.95, axis=0)
    return np.asarray(np.interp(critical_values, special.stdtrit(candidates, 0.975), candidates))


def coordinate_diagnostics(table: Data) -> list[Diagnostic]:
    """For a table whose rows are read as a series, though it has columns that are named like coordinates."""
    names = [str(name) for name in getattr(table, "columns", ())]
    degrees = [next((name for name in names if role_of(name) == role), None) for role in ("lon", "lat")]
    pairs = [[name for name in names if name.lower() in pair] for pair in (("x", "y"), ("easting", "northing"))]
    advice = [f"coords={pair}" for pair in pairs if len(pair) == 2]
    if all(degrees):
        advice = [f"coords={degrees}, metric='haversine'"]
    if not advice:
        return []
    return [
        Diagnostic(
            f"The rows were read as a series in time, but the table has coordinates. For sites, pass {advice[0]}."
        )
    ]
