"""A panel whose rows depend on each other within a date, and whose dates do along time (Driscoll and Kraay, 1998)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core
from .._run import Run
from .._series.slope import SlopeSpecification
from .._storable import Storable
from .._types import FloatArray
from .clusters import correlation_of_sums, errors_of_effects
from .design import Design
from .model import Fit, Inference, ScaledFit
from .time import AlongTime, few_date_diagnostics

#: Scores are of a size near 1, unless the fit leaves them nothing.
_ONLY_ROUNDING = 1e-8
#: What the series of scores may say of itself. A trend or a cycle in it is no fault of the data.
_CODES_KEPT = ("long-dependence", "random-walk")


@dataclass(frozen=True, kw_only=True, eq=False)
class OverDates(Storable):
    """Each term's scores are summed by date, and those sums are one series under the averaged noise."""

    #: The number of the date of each row that was given, in the order of time.
    date_of: FloatArray
    n_dates: int
    along_time: AlongTime

    def infer(self, fit: Fit, run: Run) -> Inference:
        dates, date_of = np.unique(self.date_of[fit.design.rows].astype(np.intp), return_inverse=True)
        scaled = ScaledFit.of(fit)
        sums = _core.date_sums(scaled, date_of.astype(np.uint32), run.threads)
        design = Design.of_columns(dates, self.n_dates, {}, intercept=True)
        parts = []
        for term, estimate, unit, (sizes, scores, share_left, _) in zip(
            fit.terms, fit.coefficients, scaled.units, sums, strict=True
        ):
            if len(dates) < SlopeSpecification.fewest_values or np.abs(scores).max() < _ONLY_ROUNDING:
                raise ValueError(
                    f"the residuals say nothing of the error of {term!r}: it rests on too few dates. Drop it, or pass "
                    "the panel's units as cluster"
                )
            series = Fit.of_scores(design, term, estimate, sizes, scores * unit / np.sqrt(share_left))
            parts.append(self.along_time.infer(series, Run(2, 0, run.workers, progress=False)))
        return Inference.of_student(
            fit.coefficients,
            np.concatenate([part.standard_error for part in parts]),
            correlation_of_sums([date_of], scaled.influences * scaled.residuals),
            np.concatenate([part.degrees_of_freedom for part in parts]),
            run,
            method=self.along_time.method,
            description=f"between all rows of each of {len(dates):,} dates, and between the dates along time",
            diagnostics=[
                *self.along_time.diagnostics,
                *few_date_diagnostics(fit.terms, [effective_dates for *_, effective_dates in sums]),
                *(each for part in parts for each in part.diagnostics if each.code in _CODES_KEPT),
            ],
            noise=parts[0].noise,
            errors_of_effects=partial(errors_of_effects, fit, [date_of]),
            correlation_of=partial(correlation_of_sums, [date_of]),
        )
