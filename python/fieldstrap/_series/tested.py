"""From the user's series to the fields that the results of all their tests share."""

import math
from typing import Any

import numpy as np

from .._engine import Run
from .._input import read_series
from .._methods import Fourier
from .._results.series import batch_concerns
from .._sampling import GridMethod, given_or, require
from .._types import Data
from .._validity import warn
from .plan import Plan, Question, run_lazily, run_many, run_one

_SHORTEST = 10
#: Kirch and Politis' residual bootstrap, with their Bartlett-Priestley kernel at 0.01 cycles.
PUBLISHED = Fourier(
    scheme="residual", bandwidth=2 * math.pi * 0.01, kernel="epanechnikov", prewhiten=False, mean="zero"
)


class Tested:
    def __init__(
        self, y: Data, axis: int | str, question: Question, given: GridMethod | None, default: GridMethod, run: Run
    ) -> None:
        method, null = given_or(given, default), None
        self.sample, self.axis = sample, _ = read_series("y", y, axis)
        labels, values, length = sample.labels, sample.values, sample.shape[self.axis]
        concerns = [*sample.notes, *sample.axes[self.axis].gap_concerns("y")]
        fills = None
        if length < _SHORTEST:
            raise ValueError(
                f"y is too short: it has {length} values along axis={axis!r}, and the test needs {_SHORTEST}"
            )
        require(method, default, question.needs, [], (length,))
        plan = Plan(question, method, run.key, run.count)
        if values.ndim == 1:
            sample.require_complete("this test", "a stretch without gaps, or fill them")
            sample.require_variation()
            sample.reserve_scratch(run.threads)
            self.records, null, method, strains = run_one(plan, values, run)
            concerns += strains
        elif isinstance(values, np.ndarray):
            self.records, null = run_many(plan, np.moveaxis(values, self.axis, -1), run)
            concerns += batch_concerns(self.records["extreme"], self.records["strained"] == 1)
        else:
            self.records = run_lazily(plan, np.moveaxis(values, self.axis, -1), sample.declared, run)
            fills = self.records[["fill", "filled"]]
        warn(concerns + method._concerns((length,)))
        self.shared = {
            **self.findings("statistic", "long_run_variance"),
            "pvalue": self._labelled((1 + self.records["extreme"]) / (1 + run.count), "pvalue"),
            "strained": self._labelled(self.records["strained"] == 1, "strained"),
            "null_distribution": null,
            "method": method,
            "seed": run.seed,
            "_labels": labels.select([other for other in range(values.ndim) if other != self.axis]),
            "_time": labels.select([self.axis]),
            "_fills": fills,
        }

    def findings(self, *names: str) -> dict[str, Any]:
        return {name: self._labelled(self.records[name].copy(), name) for name in names}

    def _labelled(self, values: Any, name: str) -> Any:
        return self.sample.labelled(values, name, self.axis) if values.ndim else values.item()
