"""The sentences that say how a regression was fitted, and how its errors came about."""

from collections.abc import Mapping, Sequence

from ..._dependence.clusters import ClusteredErrors
from ..._dependence.dates import OverDates
from ..._dependence.given import OfGivenModel
from ..._dependence.grid import GridKernel
from ..._display.description import Description, listed
from ..._inference.procedure import Procedure
from ..._series.methods import Averaged, WildSieve
from ..._spatial.stations.dependent_wild import DependentWild
from ..estimators.family import Family
from .refit import Refit

_MOST_TERMS_NAMED = 8
_ESTIMATORS = {"gaussian": "least squares", "binomial": "logistic regression", "poisson": "Poisson regression"}


def terms_in_words(terms: Sequence[str]) -> str:
    return listed(terms) if len(terms) <= _MOST_TERMS_NAMED else f"{len(terms)} terms"


def estimator_in_words(family: Family, *, is_weighted: bool, is_efficient: bool, has_instruments: bool = False) -> str:
    name = _ESTIMATORS[family.name]
    if is_efficient or has_instruments:
        name = f"{'generalised' if is_efficient else 'two-stage'} {name}"
    return "weighted " * is_weighted + name + " with an offset" * (family.offset is not None)


def fit_in_words(
    refit: Refit | None, outcome: str, terms: Sequence[str], n_rows: int, absorbed: Sequence[str]
) -> list[str]:
    subject = f"we regressed {outcome} on {terms_in_words(terms)}, over {n_rows:,} rows"
    effects = f"fixed effects of {listed(absorbed)} were absorbed" if absorbed else ""
    if refit is None:
        return [subject, effects]
    if refit.given is not None:
        rests_on = "its working residuals" if refit.given.places else "each row's influence on its estimates"
        model = f"a {refit.family.name} model of {outcome}" if refit.given.covariance is not None else "a model"
        return [f"{model} was fitted elsewhere to {n_rows:,} rows, and its errors were worked out anew from {rests_on}"]
    estimator = estimator_in_words(
        refit.family,
        is_weighted=refit.design.weights is not None,
        is_efficient=refit.whitening is not None,
        has_instruments=refit.design.instruments is not None,
    )
    whitened = refit.whitening and (
        f"both sides were whitened by a correlation that was fitted by restricted likelihood "
        f"({refit.whitening.description}), and the errors are those of the whitened regression, which do not assume "
        f"that correlation"
    )
    return [f"{subject}, by {estimator}", effects, whitened or ""]


def errors_in_words(method: Procedure, dependence: str, facts: Mapping[str, str], refit: Refit | None) -> Description:
    """`dependence` completes "the errors allow for dependence", as in the summary. A contrast has none."""
    allowed = f"the errors allow for dependence {dependence}" if dependence else ""
    if isinstance(method, DependentWild | GridKernel):
        correlation = facts.get("correlation", facts.get("left over"))
        sentences = [
            "they are" * bool(allowed) + "the errors are" * (not allowed) + " Conley's (1999), with a spherical kernel",
            "that estimate is too small and noisy where few places are independent, so its bias and its degrees of "
            "freedom were worked out under a correlation that was fitted to the residuals"
            + (f" ({correlation})" if correlation else ""),
            "each estimate over its corrected error was read against Student's distribution",
        ]
        return Description([allowed, *sentences], "Regression over space")
    if isinstance(method, ClusteredErrors):
        sentences = [
            "the covariance is the CR2 of Bell and McCaffrey (2002), and p-values come from Student's distribution "
            "with Satterthwaite's degrees of freedom (Pustejovsky and Tipton, 2018)",
            "each term has the largest of the two one-way variances and their two-way combination, with the lesser "
            "degrees of freedom" * (method.n_ways > 1),
        ]
        return Description([allowed, *sentences], "Clusters")
    assert isinstance(method, Averaged | WildSieve)
    where = refit and refit.dependence
    is_panel = isinstance(where.inner if isinstance(where, OfGivenModel) else where, OverDates)
    by_date = "each coefficient's scores were summed by date (Driscoll and Kraay, 1998), to give one series" * is_panel
    return Description([allowed, by_date, *method._described(is_map=False)], method._section)
