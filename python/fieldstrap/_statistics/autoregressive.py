"""Autoregressive coefficients."""

import itertools
from dataclasses import dataclass
from functools import partial

from .. import _checks as checks, _core
from .._data import Sample
from .._methods import Fourier
from .._methods.sieve import Sieve, reaches_of
from .._sampling import Can, Method
from .base import BuiltIn, CoreBound, entries, step_names


@dataclass(frozen=True)
class ARCoefficients(BuiltIn):
    """The Yule-Walker coefficients of an autoregression, in the order of `fit_ar(data, order=order).offsets`."""

    order: int

    _needs = Can.COEFFICIENTS

    def __post_init__(self) -> None:
        checks.set_fields(self, order=checks.integer("order", self.order))

    def _bind(self, grid: Sample) -> CoreBound:
        Sieve(order=self.order)._settings(grid.shape)
        box = itertools.product(*(range(-reach, reach + 1) for reach in reaches_of(grid.shape, self.order)))
        offsets = sorted((lag for lag in box if lag > (0,) * len(lag)), key=lambda lag: max(map(abs, lag)))
        return CoreBound(
            make=partial(_core.Statistic.ar_coefficients, order=self.order),
            labels=entries(grid, "offset", step_names(offsets, grid)),
            reach=2 * self.order,
        )

    def _default_method(self) -> Method:
        return Fourier()
