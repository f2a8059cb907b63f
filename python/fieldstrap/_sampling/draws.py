"""A statistic's bootstrap distribution, before it is put in the data's units."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._methods import Method
from .._types import Array


@dataclass(frozen=True, kw_only=True)
class Draws:
    #: With every "auto" resolved.
    method: Method
    estimate: Array
    #: One row per replicate.
    values: Array
    concerns: Sequence[str] = ()
    #: The standard errors of the estimate and of each replicate.
    errors: tuple[Array, Array] | None = None
    #: For few effective sites: the bias of the variance, and its degrees of freedom.
    correction: tuple[float, float] | None = None
    #: The second-order and the fourth-order part of the variance.
    variance_parts: tuple[Array, Array] | None = None
