"""The kinds of outcome, and the estimator of each: least squares, or logistic or Poisson regression."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ... import _core
from ..._dependence.design import Design
from ..._dependence.model import Fit
from ..._diagnostics import Diagnostic
from ..._storable import Storable
from ..._types import Array, BoolArray, FloatArray
from ..variables import Variables
from .instruments import instrumented_terms, two_stage
from .least_squares import basis_of, least_squares, solved

type FamilyName = Literal["gaussian", "binomial", "poisson"]
LINKS = {"gaussian": "identity", "binomial": "logit", "poisson": "log"}
#: What the exponential of a coefficient is.
RATIOS = {"binomial": "odds_ratio", "poisson": "rate_ratio", "negative binomial": "rate_ratio"}

#: With fewer rows that have an event, one regression warns and a series of a cube is left out.
#: See `validation/families.py events`.
FEWEST_EVENTS = 8
#: A term takes part in a separation if it moves the predictor by this share of the most that any does.
_PART_OF_SEPARATION = 0.05
#: It moves the separated rows by about 1, so less than this is rounding.
_ONLY_ROUNDING = 1e-3
_MOST_TERMS_NAMED = 5
#: An offset is in doubt if its deviance is so many times that of its logarithm. No study shows this figure.
_FAR_WORSE = 2.0
#: That logarithm must then leave under this share of the deviance without any offset.
_HARDLY_BETTER = 0.9
#: The logarithm of a real exposure stays below the first, and its deviation below the second.
_LARGEST_LOGARITHM = 30.0
_WIDEST_OF_LOGARITHM = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Family(Storable):
    """The mean of y is the inverse link of the terms plus the offset."""

    name: str = "gaussian"
    #: With an entry for each row that was given.
    offset: FloatArray | None = None
    #: What the design's weights were divided by.
    mean_weight: float = 1.0
    #: That of a model that was fitted elsewhere. y is then its working response, and the weights may be precisions.
    given_link: str | None = None
    has_precisions: bool = False

    @staticmethod
    def of(name: FamilyName, variables: Variables, design: Design) -> Family:
        offset = None if variables.offset is None else np.array(variables.offset)
        mean_weight = 1.0 if variables.weights is None else float(variables.weights[design.rows].mean())
        return Family(name=name, offset=offset, mean_weight=mean_weight)

    @property
    def is_linear(self) -> bool:
        return self.name == "gaussian"

    @property
    def link(self) -> str:
        return self.given_link or LINKS[self.name]


class EmptyRowsError(ValueError):
    """Some rows have a level of their own and no events, so they say nothing of any term."""

    def __init__(self, rows: Array, reason: str) -> None:
        super().__init__(f"y cannot be fitted: {reason}")
        #: Among those that were given.
        self.rows = rows
        self.diagnostic = Diagnostic("rows-without-events", f"{len(rows):,} rows were left out, since {reason}")


class _Rows(NamedTuple):
    """The core reads its fields by name."""

    family: str
    y: FloatArray
    weights: FloatArray
    offset: FloatArray
    basis: FloatArray
    groups: list[Array]


def require_range(y: FloatArray, family: Family) -> None:
    low, high = float(y.min()), float(y.max())
    if family.name == "poisson" and low < 0:
        raise ValueError(f"family='poisson' needs values from 0 up, and y goes down to {low:g}")
    if family.name == "binomial" and (low < 0 or high > 1):
        raise ValueError(
            f"family='binomial' needs values from 0 to 1, and y runs from {low:g} to {high:g}. Code presence as 0 and "
            "1; or divide successes by their trials, as in 'I(successes / trials) ~ x', and pass the trials as weights"
        )
    if low == high and (low == 0 or (low == 1 and family.name == "binomial")):
        raise ValueError(f"y is constant at {low:g}; there is nothing to explain")


def event_diagnostics(y: FloatArray, family: Family) -> list[Diagnostic]:
    """`y` is of the rows that are used."""
    counts = {"above 0": np.count_nonzero(y > 0)}
    if family.name == "binomial":
        counts["below 1"] = np.count_nonzero(y < 1)
    side = min(counts, key=counts.__getitem__)
    if family.is_linear or counts[side] >= FEWEST_EVENTS:
        return []
    message = (
        f"y is {side} in only {counts[side]} rows. The fit rests on those few events, so its estimates are biased and "
        "its errors are rough."
    )
    return [Diagnostic("few-events", message)]


def offset_diagnostics(y: FloatArray, rows: Array, family: Family) -> list[Diagnostic]:
    """For an exposure that was passed in place of its logarithm. `y` is of these rows."""
    if family.name != "poisson" or family.offset is None or not family.offset[rows].min() > 0:
        return []

    def deviance(offset: FloatArray) -> float:
        """Half of that of the offset and a constant."""
        shifted = offset - offset.max()
        log_means = shifted + np.log(y.sum() / np.exp(shifted).sum())
        return float(y[y > 0] @ (np.log(y[y > 0]) - log_means[y > 0]))

    # The logarithm of a logarithm is nearly constant, and so wins wherever y has a trend of its own.
    offset = family.offset[rows]
    is_like_logarithm = offset.max() < _LARGEST_LOGARITHM and offset.std() < _WIDEST_OF_LOGARITHM
    of_logarithm = deviance(np.log(offset))
    explains_little = of_logarithm > _HARDLY_BETTER * deviance(np.zeros_like(offset))
    if deviance(offset) <= _FAR_WORSE * of_logarithm or (is_like_logarithm and explains_little):
        return []
    return [
        Diagnostic(
            "offset-not-logarithm",
            "The logarithm of offset fits y far better than offset does. For an exposure, pass its logarithm.",
        )
    ]


def estimated(y: FloatArray, design: Design, family: Family, workers: int) -> Fit:
    """`y` has an entry for each row that was given."""
    if family.is_linear or family.given_link is not None:
        estimator = two_stage if instrumented_terms(design) else least_squares
        fit = estimator(y if family.offset is None else y - family.offset, design, workers)
        return replace(fit, precision=family.mean_weight) if family.has_precisions else fit
    outcomes = y[design.rows]
    require_range(outcomes, family)
    _require_events_in_groups(outcomes, design)
    rows = _Rows(
        family=family.name,
        y=outcomes,
        weights=np.ones(len(outcomes)) if design.weights is None else design.weights,
        offset=np.zeros(len(outcomes)) if family.offset is None else family.offset[design.rows],
        basis=basis_of(design, workers),
        groups=[effect.groups for effect in design.effects],
    )
    found = _core.fit_linked(rows, workers)
    if len(found) == 2:
        raise _separation(found[0], found[1] == 1, design, workers)
    response, weights, residuals = found
    fit = least_squares(design.on_given_rows(response), replace(design, weights=weights / weights.mean()), workers)
    return replace(fit, precision=family.mean_weight * weights.mean(), plain_residuals=residuals)


def _require_events_in_groups(y: FloatArray, design: Design) -> None:
    is_empty = np.full(len(y), False)
    counts = []
    for effect in design.effects:
        has_none = np.bincount(effect.groups, y) == 0
        is_empty |= has_none[effect.groups]
        counts += [f"{np.count_nonzero(has_none):,} of {effect.name!r}"] if has_none.any() else []
    if counts:
        raise EmptyRowsError(design.rows[is_empty], f"the counts of some groups are all 0 ({', '.join(counts)})")


def _separation(step: FloatArray, is_separated: BoolArray, design: Design, workers: int) -> ValueError:
    """`step` is the change of the predictor along which the likelihood rises for ever."""
    slopes = solved(step, design, workers).fit.coefficients[int(design.has_intercept) :]
    reaches = np.abs(slopes) * [np.ptp(column) for column in design.regressors]
    least = max(_PART_OF_SEPARATION * reaches.max(initial=0), _ONLY_ROUNDING)
    names = [repr(design.regressor_names[at]) for at in np.argsort(-reaches) if reaches[at] > least]
    if not names and not is_separated.all():
        return EmptyRowsError(design.rows[is_separated], "their season or effects alone give y exactly")
    terms = ", ".join(names[:_MOST_TERMS_NAMED]) or "the season"
    subject = f"{terms} separates" if len(names) <= 1 else f"{terms} together separate"
    return ValueError(
        f"{subject} the outcomes: y is predicted perfectly in {np.count_nonzero(is_separated):,} rows, so the "
        "coefficient has no finite estimate. Drop that term, merge its rare levels, or leave those rows out"
    )
