"""The right side of a regression on the rows that it uses, and linear combinations of its terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._storable import Storable
from .._types import Array, FloatArray

INTERCEPT = "Intercept"


@dataclass(frozen=True, eq=False)
class Effect(Storable):
    """A factor whose groups each get a level of their own, which is removed and not reported."""

    name: str
    #: The number of each row's group, from 0.
    groups: Array
    #: Of each group, in rising order.
    labels: Array

    @property
    def n_groups(self) -> int:
        return int(self.groups.max(initial=0)) + 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Instruments(Storable):
    #: The regressors that they stand in for. All others are their own instruments.
    instrumented: tuple[str, ...]
    names: tuple[str, ...]
    columns: Sequence[FloatArray]


@dataclass(frozen=True, kw_only=True, eq=False)
class Design(Storable):
    #: The numbers of the rows that are used, among the `n_given` of y.
    rows: Array
    n_given: int
    #: Absorbed effects take the intercept's place.
    has_intercept: bool
    regressor_names: tuple[str, ...]
    regressors: Sequence[FloatArray]
    effects: Sequence[Effect]
    #: Columns that are fitted too, and not reported. They may be collinear.
    season: Sequence[FloatArray]
    #: With a mean of 1.
    weights: FloatArray | None
    #: Those of a formula that the others determine.
    dropped_terms: tuple[str, ...] = ()
    instruments: Instruments | None = None

    @staticmethod
    def of_columns(rows: Array, n_given: int, columns: Mapping[str, FloatArray], *, intercept: bool) -> Design:
        """Without weights, effects or a season."""
        return Design(
            rows=rows,
            n_given=n_given,
            has_intercept=intercept,
            regressor_names=tuple(columns),
            regressors=list(columns.values()),
            effects=[],
            season=[],
            weights=None,
        )

    @property
    def terms(self) -> tuple[str, ...]:
        return (INTERCEPT, *self.regressor_names) if self.has_intercept else self.regressor_names

    @property
    def has_level(self) -> bool:
        """Whether a constant is fitted, as the intercept or within the effects."""
        return self.has_intercept or bool(self.effects)

    @property
    def n_effects(self) -> int:
        """All the factors share one level."""
        return 1 + sum(effect.n_groups - 1 for effect in self.effects) if self.effects else 0

    def on_given_rows(self, values: Array) -> FloatArray:
        """With NaN in the rows that are left out."""
        spread = np.full(self.n_given, np.nan)
        spread[self.rows] = values
        return spread

    def shown_on_given_rows(self, values: FloatArray) -> FloatArray:
        """The same, but not copied if no row is left out. It must only be read."""
        is_whole = len(self.rows) == self.n_given and (np.diff(self.rows) > 0).all()
        return values if is_whole else self.on_given_rows(values)


@dataclass(frozen=True, kw_only=True, eq=False)
class Contrasts:
    """Each is its row of `weights` times the coefficients, plus its shift."""

    names: tuple[str, ...]
    weights: FloatArray
    shifts: FloatArray
    #: Whether one was given alone, so that its result holds numbers and not arrays.
    is_single: bool = False

    @staticmethod
    def of_terms(terms: tuple[str, ...]) -> Contrasts:
        return Contrasts(names=terms, weights=np.eye(len(terms)), shifts=np.zeros(len(terms)))

    def mixed(self, mixtures: FloatArray) -> Contrasts:
        """Each row of `mixtures` combines these into a new one."""
        names = tuple(f"combination {number + 1}" for number in range(len(mixtures)))
        return Contrasts(names=names, weights=mixtures @ self.weights, shifts=mixtures @ self.shifts)

    def term_numbers(self) -> list[int] | None:
        """The term that each is, if none is more than that."""
        numbers = self.weights.argmax(axis=1)
        are_terms = np.array_equal(self.weights, np.eye(self.weights.shape[1])[numbers]) and not self.shifts.any()
        return numbers.tolist() if are_terms else None
