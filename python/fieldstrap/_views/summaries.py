"""What the summary of each result says: the answer first, and the method last."""

import math
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from .._data import label_text
from .._results.bootstrap import BootstrapResult
from .._results.estimates import ARFit, Spectrum
from .._results.hypothesis import HypothesisTest, IsotropyTest, ScanTest
from .._results.maps import is_lazy
from .._results.regression import Regression, RegressionMaps
from .._results.series import AssociationMap, ChangePointTest, SeriesTest, UnitRootTest
from .._results.shifts import ShiftTest
from .._results.trend import SlopeTest, TrendTest
from .numbers import p_is, rounded, with_unit


class Summary(NamedTuple):
    answer: str
    facts: dict[str, str]
    shows_table: bool = False


def count_of(result: Any) -> int | None:
    """The replicates behind a p-value."""
    null = getattr(result, "null_distribution", None)
    return getattr(result, "_count", None) if null is None else len(null)


def _method(result: Any, count: int | None) -> dict[str, str]:
    return {"method": result.method._phrase() + (f"; {count:,} replicates" if count else "")}


def _test(test: HypothesisTest, answer: str, facts: dict[str, str] | None = None, shows_table: bool = False) -> Summary:
    hypotheses = {"null": test.null_hypothesis, "alternative": test.alternative_hypothesis}
    if not np.shape(test.pvalue):
        answer = f"{answer} ({p_is(test.pvalue, count_of(test))})."
        hypotheses["statistic"] = rounded(test.statistic)
    return Summary(answer, (facts or {}) | hypotheses | _method(test, count_of(test)), shows_table)


def _subject(labels: Any, otherwise: str = "The series") -> str:
    return str(labels.name or otherwise)


def _share(test: SeriesTest, finding: str) -> tuple[str, dict[str, str]]:
    shape = np.shape(test.pvalue)
    if is_lazy(test.pvalue):
        return f"{test._name}: {math.prod(shape):,} series in shape {shape}, lazy until compute().", {}
    tested = int(np.count_nonzero(np.isfinite(test.pvalue)))
    alone, found, sure = (
        np.count_nonzero(np.asarray(each) <= 0.05)
        for each in (test.pvalue, test.adjusted_pvalue, test.familywise_pvalue)
    )
    field = p_is(test.field_pvalue, count_of(test)) if tested else "p unknown"
    of = f" of {test._labels.name}" if test._labels.name else ""
    answer = f"{found:,} of {tested:,} series{of} ({found / max(tested, 1):.0%}) {finding}"
    answer += f", at a false discovery rate of 5% (field {field})."
    facts = {"at 5%": f"{alone:,} each alone, and {sure:,} family-wise"}
    if not found and (count := count_of(test)) and tested > (count + 1) / 20:
        least = np.count_nonzero(np.asarray(test.pvalue) <= 1 / (count + 1))
        if least > 3 * tested / (count + 1) + 2:
            facts["note"] = f"{least:,} have the least p-value that {count:,} replicates allow; more may find them"
    return answer, facts | ({"not tested": f"{math.prod(shape) - tested:,}"} if tested < math.prod(shape) else {})


def _many(test: SeriesTest, finding: str, name: str = "", values: Any = None, unit: str | None = None) -> Summary:
    answer, facts = _share(test, finding)
    if facts and name and np.isfinite(values).any():
        low, middle, high = (f"{each:.3g}" for each in np.nanquantile(values, [0, 0.5, 1]))
        facts = {name: with_unit(f"{low} to {high}", unit) + f", with a median of {middle}"} | facts
    return _test(test, answer, facts, bool(facts) and np.ndim(test.pvalue) == 1)


@singledispatch
def summarize(result: Any) -> Summary:
    """A plain test is one of association."""
    names = result.null_hypothesis.removesuffix(" are independent")
    verdict = "more than chance gives" if result.pvalue <= 0.05 else "which chance can give"
    return _test(result, f"{names} have a correlation of {result.statistic:.2f}, {verdict}")


@summarize.register
def _bootstrap(result: BootstrapResult) -> Summary:
    (kind, (low, high)), error, unit = result._shown_interval(), result.standard_error, result._labels.units
    facts = {"note": "; ".join(result._remarks)} if result._remarks else {}
    method = {"interval": kind} | _method(result, len(result.bootstrap_distribution))
    if np.ndim(result.estimate):
        return Summary(f"{result._title()}{f', in {unit}' if unit else ''}, with 95% intervals:", facts | method, True)
    value, ends = with_unit(rounded(result.estimate, error), unit), f"{rounded(low, error)} to {rounded(high, error)}"
    errors = {"standard error": rounded(error, error), "bias": rounded(result.bias, error)}
    title = result._title()
    return Summary(f"{title[:1].upper()}{title[1:]} is {value} (95% interval {ends}).", errors | facts | method)


@summarize.register
def _regression(result: Regression) -> Summary:
    terms = [at for at, name in enumerate(result.terms) if name != "Intercept"]
    clear, y = [result.terms[at] for at in terms if result.pvalue[at] <= 0.05], _subject(result._labels, "y")
    if len(terms) < 2:
        [at] = terms or [0]
        low, high = (rounded(end[at], result.standard_error[at]) for end in result._shown_interval()[1])
        value = with_unit(rounded(result.estimate[at], result.standard_error[at]), result._labels.units)
        finding = f"changes by {value} per unit of {result.terms[at]}" if terms else f"has a mean of {value}"
        answer = f"{y} {finding} (95% interval {low} to {high})."
    else:
        listed = ", ".join(clear) if 0 < len(clear) <= 5 else f"{len(clear) or 'none'} of the {len(terms)} terms"
        answer = f"{y} is linked to {listed}, at 5%."
    facts = {"rows": f"{result.n_observations:,} used, {result.n_dropped:,} dropped"}
    facts |= {"absorbed": ", ".join(result._absorbed)} if result._absorbed else {}
    return Summary(
        answer, facts | {"dependence": result._dependence} | _method(result, len(result.bootstrap_distribution)), True
    )


@summarize.register
def _regression_maps(result: RegressionMaps) -> Summary:
    named = [(name, result[at]) for at, name in enumerate(result.terms) if name != "Intercept"] or [
        ("the constant", result[0])
    ]
    answers = [(name, _share(test, f"are linked to {name}")[0]) for name, test in named]
    return Summary(
        answers[0][1], dict(answers[1:]) | {"terms": ", ".join(result.terms)} | _method(result, count_of(result[0]))
    )


@summarize.register
def _slope(result: SlopeTest) -> Summary:
    return _many(result, "have a coefficient other than 0", "coefficient", result.slope)


@summarize.register
def _trend(result: TrendTest) -> Summary:
    unit = result._units()["slope"]
    if np.shape(result.pvalue):
        return _many(result, "have a trend", "slope", result.slope, unit)
    error, subject = result.standard_error, _subject(result._labels)
    ends = " to ".join(rounded(end, error) for end in result.confidence_interval())
    if result.pvalue <= 0.05:
        answer = (
            f"{subject} {'rises' if result.statistic > 0 else 'falls'} by {rounded(abs(result.slope), error)} {unit}"
        )
    else:
        answer = f"{subject} shows no clear trend: the slope is {rounded(result.slope, error)} {unit}"
    return _test(result, f"{answer}, with a 95% interval of {ends}", {"values": f"{result.n_observations:,}"})


@summarize.register
def _association_map(result: AssociationMap) -> Summary:
    return _many(result, "are correlated with the index", "correlation", result.statistic)


@summarize.register
def _spectrum(result: Spectrum) -> Summary:
    density, steps = np.array(result.density), result._labels.steps
    density.flat[0] = -np.inf
    peak = np.unravel_index(density.argmax(), density.shape)
    sizes = steps or [(1.0, "steps")] * density.ndim
    cycles = (
        math.hypot(*(each[at] / size for each, at, (size, _) in zip(result.frequencies, peak, sizes, strict=True)))
        / math.tau
    )
    unit = sizes[0][1] if len({unit for _, unit in sizes}) == 1 else "mixed units"
    bandwidth = "" if result.bandwidth is None else " x ".join(f"{each:.3g}" for each in np.ravel(result.bandwidth))
    method = f"smoothed with a bandwidth of {bandwidth} radians" if bandwidth else "not smoothed"
    return Summary(
        f"{result._title()} is highest at a period of {1 / cycles:.3g} {unit}.",
        {"shape": str(density.shape), "method": method},
    )


@summarize.register
def _autoregression(result: ARFit) -> Summary:
    answer = f"{result._title()} has order {result.order}, and innovations of variance {result.variance:.3g}."
    return Summary(
        answer,
        {"method": {"yule_walker": "Yule-Walker equations"}.get(result.estimator, "least squares")},
        result.order > 0,
    )


@summarize.register
def _isotropy(result: IsotropyTest) -> Summary:
    names = (f"semivariogram at {lag}" for lag in result._index()["lag"])
    verdict = "differs with" if result.pvalue <= 0.05 else "shows no clear difference with"
    facts = dict(zip(names, map(rounded, result.semivariograms), strict=True))
    return _test(result, f"Dependence in {_subject(result._labels, 'the field')} {verdict} direction", facts)


@summarize.register
def _scan(result: ScanTest) -> Summary:
    where = ", ".join(f"{dim} from {label_text(a)} to {label_text(b)}" for dim, (a, b) in result.bounds.items())
    inside, overall = (rounded(mean, abs(result.means[0] - result.means[1]) / 5) for mean in result.means)
    subject = _subject(result._labels, "the data")
    answer = (
        f"A window of {subject} stands out at {where}"
        if result.pvalue <= 0.05
        else f"No window of {subject} clearly stands out"
    )
    return _test(
        result,
        answer,
        {"best window": where, "its mean": f"{with_unit(inside, result._labels.units)}, against {overall} overall"},
    )


@summarize.register
def _unit_root(result: UnitRootTest) -> Summary:
    if np.shape(result.pvalue):
        return _many(result, "revert, with no unit root", "rho", result.rho)
    verdict = "reverts, with no unit root" if result.pvalue <= 0.05 else "may be a random walk"
    return _test(result, f"{_subject(result._labels)} {verdict}", {"rho": f"{result.rho:.3f}"})


@summarize.register
def _change(result: ChangePointTest) -> Summary:
    unit = result._labels.units
    if np.shape(result.pvalue):
        return _many(result, "change their mean", "change", result.mean_after - result.mean_before, unit)
    where = f"after {result.location} values"
    if result._time.coords[0] is not None:
        where = f"between {label_text(result.last_before)} and {label_text(result.first_after)}"
    before, after = (
        rounded(mean, math.sqrt(2 * result.long_run_variance / len(np.asarray(result._series))))
        for mean in result.means
    )
    change, subject = f"from {before} to {with_unit(after, unit)} {where}", _subject(result._labels, "the series")
    facts = {} if result.period is None else {"season": f"removed, with period={result.period!r}"}
    if result.pvalue <= 0.05:
        return _test(
            result, f"The mean of {subject} {'rises' if result.means[1] > result.means[0] else 'falls'} {change}", facts
        )
    return _test(result, f"The mean of {subject} shows no clear change", {"likeliest change": change} | facts)


@summarize.register
def _shifts(result: ShiftTest) -> Summary:
    firsts = ", ".join(map(label_text, result._times()[result.changepoints()]))
    finding = f"shifts into {firsts}" if firsts else "shows no clear shift"
    return _test(
        result, f"The mean of {_subject(result._labels, 'the stations')} {finding}, at a family-wise 5%.", None, True
    )
