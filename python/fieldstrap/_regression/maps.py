"""A regression along time for each series of a cube, all on the same regressors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from .._data import Sample, Series
from .._data.season import Period
from .._diagnostics import warn
from .._display import Result, Summary
from .._display.summary import information_fact, method_fact
from .._extras import is_a, require
from .._inference.intervals import ConfidenceInterval
from .._inference.procedure import Procedure
from .._run import Run
from .._series.driver import TestOutput
from .._series.lazy_fields import DaskCollection
from .._series.slope import SlopeFindings, WildSieve
from .._series.slope_result import SlopeTest
from .._types import Array, Axes, Count, Dataset, Flag, PerSeries, Real, Self
from .along_time import AlongTime
from .design import INTERCEPT, build_design
from .formula import Arguments
from .least_squares import require_identified
from .variables import read_variables


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionMaps(DaskCollection, Result, Generic[Real, Count, Flag]):
    """A map for each coefficient, on a first axis named "term". `result[name]` is the test of one of them.

    Attributes
    ----------
    terms : tuple of str
        The name of each coefficient, with the intercept first.
    """

    terms: tuple[str, ...]
    _tests: tuple[SlopeTest[Real, Count, Flag], ...]

    def __getitem__(self, term: str | int) -> SlopeTest[Real, Count, Flag]:
        if not isinstance(term, str):
            return self._tests[term]
        if term not in self.terms:
            raise KeyError(f"{term!r} is none of the terms {list(self.terms)}")
        return self._tests[self.terms.index(term)]

    @property
    def estimate(self) -> Real:
        """The coefficients."""
        return self._stacked([test.slope for test in self._tests], "estimate")

    @property
    def standard_error(self) -> Real:
        """What studentised each coefficient."""
        return self._stacked([test.standard_error for test in self._tests], "standard_error")

    @property
    def statistic(self) -> Real:
        """The t statistics."""
        return self._stacked([test.statistic for test in self._tests], "statistic")

    @property
    def pvalue(self) -> Real:
        """Unadjusted p-values."""
        return self._stacked([test.pvalue for test in self._tests], "pvalue")

    @property
    def adjusted_pvalue(self) -> Real:
        """P-values that control the false discovery rate within each term's map."""
        return self._stacked([test.adjusted_pvalue for test in self._tests], "adjusted_pvalue")

    @property
    def familywise_pvalue(self) -> Real:
        """P-values that control the chance of any false finding within each term's map."""
        return self._stacked([test.familywise_pvalue for test in self._tests], "familywise_pvalue")

    @property
    def field_pvalue(self) -> Real:
        """For each term, whether its map holds more than chance gives."""
        return self._stacked([test.field_pvalue for test in self._tests], "field_pvalue")

    @property
    def n_observations(self) -> Count:
        """The values that each series has. All terms share it."""
        return self._tests[0].n_observations

    @property
    def strained(self) -> Flag:
        """Whether each series' residuals show a trend, a cycle or very long dependence. All terms share it."""
        return self._tests[0].strained

    @property
    def method(self) -> Procedure:
        """How the errors were found."""
        return self._tests[0].method

    @property
    def seed(self) -> int:
        """Passing it as `rng` repeats the run."""
        return self._tests[0].seed

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[Real]:
        """The coefficients that each test would not reject, at this level."""
        lows, highs = zip(*(test.confidence_interval(confidence_level) for test in self._tests), strict=True)
        return ConfidenceInterval(self._stacked(lows, "low"), self._stacked(highs, "high"))

    def compute(self) -> Self:
        """The result with every Dask-backed field loaded, in one pass over the data."""
        loaded = self._loaded()
        if loaded is not self:
            warn(loaded._tests[-1]._diagnostics_once_loaded())
        return loaded

    def to_xarray(self) -> Dataset:
        """All fields as a Dataset that NetCDF and Zarr can store."""
        by_term = [test.to_xarray().rename(slope="estimate") for test in self._tests]
        xarray = require("xarray", "to_xarray()")
        joined: Dataset = xarray.concat(by_term, "term", data_vars="all", coords="minimal", compat="override")
        title = self._tests[0]._labels.title("Regression")
        return joined.assign_coords(term=np.array(self.terms, object)).assign_attrs(title=title)

    def _stacked(self, by_term: Sequence[PerSeries], name: str) -> Real:
        stacked: Any
        if is_a(self._tests[0].pvalue, "xarray", "DataArray"):
            xarray = require("xarray", "An xarray result")
            stacked = xarray.concat([xarray.DataArray(each) for each in by_term], "term")
            stacked = stacked.assign_coords(term=list(self.terms)).rename(name)
        else:
            stacked = np.stack(by_term)
        field: Real = stacked
        return field

    def _slopes(self) -> dict[str, SlopeTest[Real, Count, Flag]]:
        """The tests of all terms but the intercept; or that alone, if it is the only one."""
        slopes = {name: test for name, test in zip(self.terms, self._tests, strict=True) if name != INTERCEPT}
        return slopes or {"the constant": self._tests[0]}

    def _index(self) -> Mapping[str, Array]:
        of_series = {name: np.tile(each, len(self.terms)) for name, each in self._tests[0]._index().items()}
        return {"term": np.repeat(self.terms, np.size(self._tests[0].pvalue)), **of_series}

    def _columns(self) -> Mapping[str, Any]:
        by_term = [test._columns() for test in self._loaded()._tests]
        stacked = {name: np.stack([columns[name] for columns in by_term]) for name in by_term[0]}
        return {"estimate" if name == "slope" else name: values for name, values in stacked.items()}

    def _summary(self) -> Summary:
        findings = {name: test._count_of_findings(f"are linked to {name}") for name, test in self._slopes().items()}
        answer = findings.pop(next(iter(findings)))
        method = method_fact(self.method._phrase(), self._tests[0]._replicates_counted())
        stated = information_fact(self._tests[-1]._stated())
        return Summary(answer, findings | {"terms": ", ".join(self.terms)} | stated | method)

    def _draw(self, ax: Axes) -> None:
        next(iter(self._slopes().values()))._draw(ax)


def regress_each_series(
    series: Series, arguments: Arguments, period: Period, run: Run
) -> RegressionMaps[Any, Any, Any]:
    """Each series has its own gaps, so the core fits each. Only the regressors are checked here."""
    dates = Sample("y", np.arange(series.n_stored), series.stored.labels.select([series.axis]))
    variables = read_variables(dates, arguments.x, arguments.weights, arguments.absorb)
    design = build_design(variables, variables.is_complete(), intercept=arguments.intercept)
    require_identified(design, run.threads)

    along_time = AlongTime.of(series, period, variables, arguments.intercept)
    outputs = along_time.test_terms(series, design, run)
    warn([*variables.diagnostics, *along_time.diagnostics, *outputs[-1].diagnostics])
    tests = [_test_of(term, output, along_time.method, run) for term, output in zip(design.terms, outputs, strict=True)]
    return RegressionMaps(terms=design.terms, _tests=tuple(tests))


def _test_of(term: str, output: TestOutput[SlopeFindings], method: WildSieve, run: Run) -> SlopeTest[Any, Any, Any]:
    return SlopeTest(
        slope=output.labelled(output.findings.slope, "slope"),
        standard_error=output.labelled(output.findings.standard_error, "standard_error"),
        statistic=output.statistic,
        pvalue=output.pvalue,
        null_distribution=output.null_distribution,
        strained=output.is_flagged,
        n_observations=output.n_observations,
        method=method,
        seed=run.seed,
        null_hypothesis=f"the coefficient of {term} is 0",
        alternative_hypothesis="it is not",
        _title=f"{output.series.labels.title('Regression')} on {term}",
        _tail="both",
        _provenance=output.provenance(),
        _critical_values=output.findings.critical_values,
    )
