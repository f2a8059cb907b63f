"""From the user's series to the fields that the results of all their tests share."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Series
from .._diagnostics import strain_diagnostics
from .._methods import Fourier
from .._results.maps import batch_diagnostics
from .._run import Run
from .._sampling import GridMethod, given_or, require
from .._types import Array
from .plan import Plan, Question, run_lazily, run_many, run_one

_SHORTEST = 10
#: Kirch and Politis' residual bootstrap, with their Bartlett-Priestley kernel at 0.01 cycles.
PUBLISHED = Fourier(
    scheme="residual", bandwidth=2 * math.pi * 0.01, kernel="epanechnikov", prewhiten=False, mean="zero"
)


class Tested:
    def __init__(
        self, series: Series, question: Question, method: GridMethod, run: Run, others: Array | None = None
    ) -> None:
        self.series, self.concerns, sample = series, list(series.notes), series.stored
        if series.length < _SHORTEST:
            raise ValueError(
                f"y is too short: it has {series.length} values along {series.time.name!r}, "
                f"and the test needs {_SHORTEST}"
            )
        plan = Plan(question, method, run.key, run.count, series.reading, np.empty(0) if others is None else others)
        values, null, totals = np.moveaxis(sample.values, series.axis, -1), None, None
        if series.is_single:
            sample.require_variation()
            self.records, null, (tuning, strains) = run_one(plan, values, run)
            method = method._resolved(tuning, (series.length,))
            self.concerns += strain_diagnostics("the noise of y", strains)
        elif isinstance(values, np.ndarray):
            self.records, totals, null = run_many(plan, values, run)
            self.concerns += totals.concerns() + batch_diagnostics(
                *(self.records[name] for name in ("extreme", "strained", "observed"))
            )
        else:
            self.records, totals = run_lazily(plan, values, series.length, run)
        self.concerns += method._diagnostics((series.length,))
        self.shared = {
            **self.findings("statistic"),
            "pvalue": self.labelled((1 + self.records["extreme"]) / (1 + run.count), "pvalue"),
            "strained": self.labelled(self.records["strained"] == 1, "strained"),
            "n_observations": self.labelled(self.records["observed"].astype(np.int64), "n_observations"),
            "null_distribution": null,
            "method": method,
            "seed": run.seed,
            "_count": run.count,
            "_labels": series.labels.select([other for other in range(values.ndim) if other != series.axis]),
            "_time": series.labels.select([series.axis]),
            "_totals": totals,
        }

    def findings(self, *names: str) -> dict[str, Any]:
        return {name: self.labelled(self.records[name].copy(), name) for name in names}

    def labelled(self, values: Any, name: str) -> Any:
        return self.series.stored.labelled(values, name, self.series.axis) if values.ndim else values.item()

    def lone_values(self) -> Array | None:
        """In the order of time, for a plot."""
        return (
            np.array(replace(self.series.reading, slots=None).spaced(self.series.stored.values))
            if self.series.is_single
            else None
        )


def chosen(given: GridMethod | None, default: GridMethod, question: Question, series: Series) -> GridMethod:
    method = given_or(given, default)
    require(method, default, question.needs, [], (series.length,))
    return method
