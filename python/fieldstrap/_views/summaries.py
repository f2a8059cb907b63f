"""What the summary of each result says."""

import math
import re
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from .._input import label_text
from .._results.bootstrap import BootstrapResult
from .._results.estimates import ARFit, Spectrum
from .._results.hypothesis import HypothesisTest, IsotropyTest, ScanTest
from .._results.series import ChangePointTest, SeriesTest, UnitRootTest, is_lazy
from .._results.shifts import ShiftTest


class Summary(NamedTuple):
    facts: dict[str, Any]
    shows_table: bool = True


def _method(method: object) -> str:
    """The method's repr, with its bandwidth cut to six digits."""
    text = re.sub(r"\d+\.\d{6,}", lambda number: f"{float(number[0]):.6g}", repr(method))
    unit = getattr(getattr(method, "_described", None), "unit", None)
    return f"{text}; the bandwidth is in {unit}" if unit else text


def _setup(test: HypothesisTest) -> dict[str, Any]:
    setup = {"null": test.null_hypothesis, "alternative": test.alternative_hypothesis, "method": _method(test.method)}
    return setup | ({} if test.null_distribution is None else {"replicates": len(test.null_distribution)})


def _single(test: HypothesisTest, findings: dict[str, Any]) -> Summary:
    return Summary({**_setup(test), "statistic": test.statistic, "p-value": test.pvalue, **findings}, False)


def _many(test: SeriesTest) -> Summary:
    shape = np.shape(test.pvalue)
    facts = _setup(test) | {"series": f"{math.prod(shape)}, in shape {shape}"}
    if is_lazy(test.pvalue):
        return Summary(facts | {"state": "lazy; call compute()"}, False)
    counts = {
        "not tested": np.count_nonzero(np.isnan(np.asarray(test.pvalue))),
        "p <= 0.05": np.count_nonzero(np.asarray(test.pvalue) <= 0.05),
        "at a false discovery rate of 5%": np.count_nonzero(np.asarray(test.adjusted_pvalue) <= 0.05),
    }
    return Summary(facts | counts, len(shape) == 1)


@singledispatch
def summarize(result: Any) -> Summary:
    return _single(result, {})


@summarize.register
def _bootstrap(result: BootstrapResult) -> Summary:
    count, interval = len(result.bootstrap_distribution), result._shown_interval()[0]
    return Summary(
        {"method": _method(result.method), "replicates": count, "interval": interval}
        | ({"note": "; ".join(result._remarks)} if result._remarks else {})
    )


@summarize.register
def _spectrum(result: Spectrum) -> Summary:
    return Summary(
        {"shape": result.density.shape} | ({} if result.bandwidth is None else {"bandwidth": result.bandwidth})
    )


@summarize.register
def _autoregression(result: ARFit) -> Summary:
    return Summary({"order": result.order, "estimator": result.estimator, "innovation variance": result.variance})


@summarize.register
def _isotropy(result: IsotropyTest) -> Summary:
    names = (f"semivariogram at {lag}" for lag in result._index()["lag"])
    return _single(result, dict(zip(names, result.semivariograms, strict=True)))


@summarize.register
def _scan(result: ScanTest) -> Summary:
    where = ", ".join(f"{dim} {label_text(a)} to {label_text(b)}" for dim, (a, b) in result.bounds.items())
    return _single(result, {"best window": where, "mean in it": result.means[0], "overall mean": result.means[1]})


@summarize.register
def _unit_root(result: UnitRootTest) -> Summary:
    return _many(result) if np.shape(result.pvalue) else _single(result, {"rho": result.rho})


@summarize.register
def _change(result: ChangePointTest) -> Summary:
    if np.shape(result.pvalue):
        return _many(result)
    where = f"after {result.location} values"
    if result._time.coords[0] is not None:
        where += f", between {label_text(result.last_before)} and {label_text(result.first_after)}"
    return _single(
        result, {"likeliest change": where, "mean before": result.mean_before, "mean after": result.mean_after}
    )


@summarize.register
def _shifts(result: ShiftTest) -> Summary:
    firsts = ", ".join(map(label_text, result._times()[result.changepoints()]))
    return Summary(_setup(result) | {"shifts at 5%, into": firsts or "none"})
