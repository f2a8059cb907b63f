"""The results of `regress`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._diagnostics import warn
from .._extras import is_a, require
from .._types import Array
from .base import Result
from .bootstrap import BootstrapResult
from .intervals import ConfidenceInterval
from .lazily import Lazily
from .maps import is_lazy
from .trend import SlopeTest


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Regression(BootstrapResult):
    """Least squares, with errors that allow for dependence.

    terms: the name of each coefficient.
    covariance: of the coefficients; its diagonal is `standard_error` squared.
    degrees_of_freedom: of the Student's law that each coefficient over its error is read against.
    residuals: in the shape and the order of y, with NaN in the rows that were left out.
    uncorrected_covariance: over space, Conley's estimate at the same bandwidth. It is too small.
    """

    terms: tuple[str, ...]
    pvalue: Array
    covariance: Array
    degrees_of_freedom: Array
    residuals: Array
    n_observations: int
    n_dropped: int
    uncorrected_covariance: Array | None = None
    #: What dependence was allowed for, and which effects were absorbed.
    _dependence: str
    _absorbed: tuple[str, ...]

    def _numbers(self, terms: Any) -> list[int]:
        """A name may also stand for all the levels of a category."""
        numbers: list[int] = []
        for term in checks.listed(terms):
            if isinstance(term, str):
                found = [at for at, name in enumerate(self.terms) if term in (name, name.lower())]
                found = found or [
                    at
                    for at, name in enumerate(self.terms)
                    if name.partition("[")[0] in (term, f"C({term})") and ":" not in name
                ]
            else:
                found = (
                    [int(term) % len(self.terms)]
                    if -len(self.terms) <= checks.signed("terms", term) < len(self.terms)
                    else []
                )
            if not found:
                raise ValueError(f"terms names {term!r}, and the regression has {list(self.terms)}")
            numbers += found
        if not numbers:
            raise ValueError("terms is empty; name at least one")
        return sorted(set(numbers))

    def joint_pvalue(self, terms: str | int | Sequence[str | int]) -> float:
        """For the null that these coefficients, by name or position, are all 0."""
        from scipy import special

        if len(numbers := self._numbers(terms)) == 1:
            return float(self.pvalue[numbers[0]])
        errors = self.standard_error[numbers]
        inverse = np.linalg.pinv(self.covariance[np.ix_(numbers, numbers)] / np.outer(errors, errors), hermitian=True)
        ratios = self.estimate[numbers] / errors
        wald, count = ratios @ inverse @ ratios, len(numbers)
        if self._rule.pivots is not None:
            null = self._rule.pivots[1][: len(self.bootstrap_distribution), numbers]
            return float(
                (1 + np.count_nonzero(np.einsum("ra,ab,rb->r", null, inverse, null) >= wald)) / (1 + len(null))
            )
        # Hotelling's law, since the whole covariance is estimated with these degrees of freedom.
        freedom = max(count / np.sum(1 / self.degrees_of_freedom[numbers]), count)
        return float(special.fdtrc(count, freedom - count + 1, wald * (freedom - count + 1) / (freedom * count)))

    def _figure_size(self) -> tuple[float, float]:
        return 6.4, min(1.2 + 0.35 * len(self.terms), 12)

    def _columns(self) -> Mapping[str, Any]:
        errors = {"standard_error": self.standard_error, "degrees_of_freedom": self.degrees_of_freedom}
        return {"estimate": self.estimate, **errors, **self._shown_interval()[1]._asdict(), "pvalue": self.pvalue}


def _stacked(name: str) -> Any:
    return property(lambda self: self._stack([getattr(each, name) for each in self._tests], name))


def _shared(name: str) -> Any:
    return property(lambda self: getattr(self._tests[0], name))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionMaps(Lazily, Result):
    """A map for each coefficient, on a first axis named "term". `result[name]` is the test of one of them."""

    terms: tuple[str, ...]
    _tests: tuple[SlopeTest, ...]

    standard_error, statistic, pvalue = _stacked("standard_error"), _stacked("statistic"), _stacked("pvalue")
    adjusted_pvalue, familywise_pvalue = _stacked("adjusted_pvalue"), _stacked("familywise_pvalue")
    field_pvalue = _stacked("field_pvalue")
    n_observations, strained = _shared("n_observations"), _shared("strained")
    method, seed = _shared("method"), _shared("seed")

    def __getitem__(self, term: str | int) -> SlopeTest:
        if isinstance(term, str) and term not in self.terms:
            raise KeyError(f"{term!r} is none of the terms {list(self.terms)}")
        return self._tests[self.terms.index(term) if isinstance(term, str) else term]

    def _stack(self, fields: Sequence[Any], name: str) -> Any:
        if not is_a(self._tests[0].pvalue, "xarray", "DataArray"):
            return np.stack(fields)
        xarray = require("xarray", "An xarray result")
        return (
            xarray.concat([xarray.DataArray(each) for each in fields], "term")
            .assign_coords(term=list(self.terms))
            .rename(name)
        )

    @property
    def estimate(self) -> Any:
        return self._stack([each.slope for each in self._tests], "estimate")

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        lows, highs = zip(*(each.confidence_interval(confidence_level) for each in self._tests), strict=True)
        return ConfidenceInterval(self._stack(lows, "low"), self._stack(highs, "high"))

    def compute(self) -> "RegressionMaps":
        """The result with every Dask-backed field loaded, in one pass over the data."""
        if (result := self._loaded()) is not self:
            warn(result._tests[-1]._loaded_diagnostics())
        return result

    def _loaded(self) -> "RegressionMaps":
        return require("dask", "compute()").compute(self)[0] if is_lazy(self._tests[0].pvalue) else self

    def to_xarray(self) -> Any:
        """All fields as a Dataset that NetCDF and Zarr can store."""
        each = [test.to_xarray().rename(slope="estimate") for test in self._tests]
        joined = require("xarray", "to_xarray()").concat(
            each, "term", data_vars="all", coords="minimal", compat="override"
        )
        return joined.assign_coords(term=np.array(self.terms, object)).assign_attrs(title=self._title())

    def _title(self) -> str:
        return self._tests[0]._labels.title("Regression")

    def _index(self) -> Mapping[str, Array]:
        index, size = self._tests[0]._index(), np.size(self._tests[0].pvalue)
        return {
            "term": np.repeat(self.terms, size),
            **{name: np.tile(each, len(self.terms)) for name, each in index.items()},
        }

    def _columns(self) -> Mapping[str, Any]:
        each = [test._columns() for test in self._loaded()._tests]
        return {name.replace("slope", "estimate"): np.stack([columns[name] for columns in each]) for name in each[0]}
