"""Dependence along time. Each term is tested under the averaged noise, or by the wild sieve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._data import Reading, Series, read_series
from .._data.time.cycles import Cycle, DatedCycle
from .._diagnostics import Diagnostic, Severity, Subject
from .._display.numbers import ALPHA
from .._inference.intervals import StudentInterval, SymmetricInterval
from .._run import Run
from .._series.driver import TestOutput, run_tests
from .._series.methods import TimeMethod
from .._series.noise import NoiseTable, noise_phrase
from .._series.slope import Linked, SlopeFindings, SlopeSpecification, correlation_of, degrees_of_freedom_of
from .._spatial.working import Working
from .._storable import Storable
from .._types import FloatArray
from .design import INTERCEPT, Contrasts, Design
from .model import Fit, Inference, normal_draws, widening
from .whitening import Weighted, Whitening, step_along_time

#: Along time, effects are fitted as dummies.
_MOST_DUMMIES = 200
#: A coefficient that rests on fewer dates gets a warning. See `validation/errors.py along_time`.
_FEWEST_DATES = 4.0
_MOST_TERMS_NAMED = 5
_FOR_UNDATED = (
    "The order of the rows was taken for time. If they are no series, pass method=Sieve(order=0), or coords for sites. "
    "If they are one, add their number as a regressor."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class AlongTime(Storable):
    """The rows are the dates of one series, or of each of many."""

    #: From the rows to evenly spaced steps.
    reading: Reading
    cycles: tuple[Cycle, ...]
    method: TimeMethod
    diagnostics: Sequence[Diagnostic]
    #: As in `SlopeSpecification`.
    for_intervals: bool = False
    #: The time of each step, if they are not evenly spaced.
    dates: FloatArray | None = None
    #: Whether any labels say when the rows are.
    is_dated: bool = True

    def steps_of_rows(self, n_rows: int) -> FloatArray:
        """Where each row lies in time, in the unit of the season's length."""
        dated = [cycle.dates for cycle in self.cycles if isinstance(cycle, DatedCycle)]
        steps = dated[0] if dated else range(self.reading.n_steps(n_rows))
        return self.reading.as_stored(np.array(steps, np.float64), n_rows)

    @property
    def season_length(self) -> float:
        return max(cycle.length if isinstance(cycle, DatedCycle) else cycle for cycle in self.cycles)

    def season_columns(self, steps: FloatArray, of_used_rows: FloatArray) -> list[FloatArray]:
        """What the core fits for the season in each replicate, at these steps."""
        columns = _core.season_columns(np.ascontiguousarray(steps), of_used_rows, self.cycles)
        return list(columns.reshape(-1, len(steps)))

    def test(
        self,
        series: Series,
        design: Design,
        contrasts: Contrasts,
        run: Run,
        linked: Linked | None = None,
        *,
        is_efficient: bool = False,
    ) -> list[TestOutput[SlopeFindings]]:
        """One test for each contrast of the design's terms. All share their random draws."""
        columns = [self.reading.spaced(design.shown_on_given_rows(column)) for column in _explicit_columns(design)]
        # Beside absorbed effects, the constant is fitted but is no term.
        first_term = 1 if design.effects else 0
        weights = np.zeros((len(contrasts.names), len(columns)))
        weights[:, first_term : first_term + len(design.terms)] = contrasts.weights
        if is_efficient and self.cycles:
            steps = self.steps_of_rows(design.n_given)
            season = self.season_columns(np.nan_to_num(steps), steps[design.rows])
            columns[1:1] = map(self.reading.spaced, season)
            weights = np.insert(weights, [1] * len(season), 0, axis=1)
        if linked is None and design.weights is not None:
            root_weights = self.reading.spaced(design.on_given_rows(np.sqrt(design.weights / design.weights.max())))
            columns = [column * root_weights for column in columns]
            series = series.multiplied_by(root_weights)
        # The core has a faster way with a constant that is not weighted. Without regressors, its gaps would be lost.
        is_plain = linked is None and design.weights is None and not is_efficient
        is_constant_implied = is_plain and design.has_level and len(columns) > 1
        specification = SlopeSpecification(
            contrasts=weights.tolist(),
            shifts=contrasts.shifts.tolist(),
            constant=is_constant_implied,
            cycles=() if is_efficient else self.cycles,
            averaged=self.method._averaged(),
            order=self.method._asserted_order(len(design.rows)),
            for_intervals=self.for_intervals,
            keeps_covariances=series.is_single,
            linked=linked,
            efficient=is_efficient,
        )
        return run_tests(specification, [series], run, columns[1:] if is_constant_implied else columns, self.dates)

    def whitening(self, fit: Fit, run: Run) -> tuple[Whitening, AlongTime]:
        n_steps = self.reading.n_steps(fit.design.n_given)
        steps = self.dates if self.dates is not None and len(self.dates) else np.arange(n_steps, dtype=np.float64)
        dates = self.reading.as_stored(steps, fit.design.n_given)[fit.design.rows]
        step = step_along_time(dates, Weighted.of(fit), float(np.ptp(dates)))
        # Irregular dates are counted in their mean step.
        unit = (n_steps - 1) / float(np.ptp(steps))
        return Whitening(along_time=step, description=Working(*step.model).in_words(unit, "steps")), self

    def _in_context(self, found: list[Diagnostic]) -> list[Diagnostic]:
        """A pattern along the rows breaks no assumption of independent ones, and undated rows may be no series."""
        if self.method.order == 0 and not self.is_dated:
            return [each for each in found if each.code not in ("trend", "cycle", "long-dependence")]
        if self.is_dated:
            return found
        return [replace(each, message=each.message.replace(Subject("").for_trend, _FOR_UNDATED)) for each in found]

    def infer(self, fit: Fit, run: Run) -> Inference:
        """The sieve repeats the fit in each replicate, so the core takes the design and the response."""
        response = read_series("y", self.reading.spaced(fit.design.on_given_rows(fit.response)), 0)
        # The averaged noise takes no replicates from the core.
        in_core = run if self.method._averaged() is None else Run(1, 0, run.workers, progress=False)
        # A whitened design holds its season among its regressors.
        outputs = (self if fit.design.season else replace(self, cycles=())).test(
            response, fit.design, fit.contrasts, in_core
        )
        standard_error = np.array([output.findings.standard_error for output in outputs])
        correlation = correlation_of(outputs)
        freedom = np.array([degrees_of_freedom_of(output) for output in outputs])
        interval: StudentInterval | SymmetricInterval
        if outputs[0].is_student:
            interval = StudentInterval(standard_error, freedom, correlation)
            pivots, draws = None, normal_draws(correlation, run) * widening(freedom)
        else:
            pivots = draws = np.column_stack([np.asarray(output.null_distribution) for output in outputs])
            interval = SymmetricInterval(standard_error, draws, len(fit.residuals), may_have_tail=False)
        with np.errstate(over="ignore"):
            replicate_errors = standard_error * draws
        return Inference(
            standard_error=standard_error,
            correlation=correlation,
            degrees_of_freedom=freedom,
            pvalue=np.array([output.pvalue for output in outputs]),
            pivots=pivots,
            replicate_errors=replicate_errors,
            interval=interval,
            method=self.method,
            description=f"along time, with the rows as a series; the noise is {noise_phrase(outputs[0].tuning)}",
            diagnostics=[*self.diagnostics, *self._in_context(_diagnostics_of_terms(fit.terms, outputs))],
            noise=NoiseTable.of(outputs[0].tuning),
        )


def _walk_could_give(output: TestOutput[SlopeFindings]) -> bool:
    table = NoiseTable.of(output.tuning)
    return table is not None and table.walk_could_give(float(output.findings.slope))


def _diagnostics_of_terms(terms: Sequence[str], outputs: Sequence[TestOutput[SlopeFindings]]) -> list[Diagnostic]:
    """The terms share their residuals, and so what is said of those."""
    found = [diagnostic for diagnostic in outputs[0].diagnostics if diagnostic.severity != Severity.INPUT]
    doubted = [
        repr(term)
        for term, output in zip(terms, outputs, strict=True)
        if term != INTERCEPT and output.pvalue <= ALPHA and _walk_could_give(output)
    ]
    if doubted and (table := NoiseTable.of(outputs[0].tuning)):
        found.append(table.walk_diagnostic(f"the estimate of {', '.join(doubted[:_MOST_TERMS_NAMED])}"))
    return found + few_date_diagnostics(terms, [float(output.findings.effective_dates) for output in outputs])


def few_date_diagnostics(terms: Sequence[str], effective_dates: Sequence[float]) -> list[Diagnostic]:
    rare = [repr(term) for term, count in zip(terms, effective_dates, strict=True) if count < _FEWEST_DATES]
    if not rare:
        return []
    message = (
        f"The estimate of {', '.join(rare[:_MOST_TERMS_NAMED])} rests on only a few dates. If the noise is larger or "
        "more skewed there than elsewhere, the error may be too small."
    )
    return [Diagnostic("weak-regressor", message)]


def dummies_of(design: Design) -> list[FloatArray]:
    """One for each absorbed group."""
    n_dummies = sum(effect.n_groups for effect in design.effects)
    if n_dummies > _MOST_DUMMIES:
        raise ValueError(
            f"absorb has {n_dummies} groups, and a series takes {_MOST_DUMMIES}; for a panel, pass coords. For many "
            "strata of one series, pass its dates as coords"
        )
    return [
        (effect.groups == group).astype(np.float64) for effect in design.effects for group in range(effect.n_groups)
    ]


def _explicit_columns(design: Design) -> list[FloatArray]:
    """The constant if there is one, the regressors, and the dummies."""
    constant = [np.ones(len(design.rows))] if design.has_level else []
    return [*constant, *design.regressors, *dummies_of(design)]
