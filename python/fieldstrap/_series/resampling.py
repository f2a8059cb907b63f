"""The method that resamples the noise in a change-point, unit-root or index test."""

import math
from typing import Any

from .._bootstrap.methods import Can, Fourier, GridMethod
from .._bootstrap.methods.advice import given_or, require
from .._data import Series
from .driver import TestOutput, require_length

#: Kirch and Politis' residual bootstrap, with their Bartlett-Priestley kernel at 0.01 cycles.
#: See `validation/published.py kirch_politis`.
PUBLISHED = Fourier(
    scheme="residual", bandwidth=2 * math.pi * 0.01, kernel="epanechnikov", prewhiten=False, mean="zero"
)


def checked_method(given: GridMethod | None, default: GridMethod, series: Series, *needs: Can) -> GridMethod:
    method = given_or(given, default)
    require(method, default, {Can.REPLICATES, Can.GRID, *needs}, [], (series.length,))
    require_length(series)
    return method


def tuned_method(method: GridMethod, output: TestOutput[Any]) -> GridMethod:
    """Each of many series has its own tuning, so their method keeps its "auto"."""
    return method if output.tuning is None else method._tuned(output.tuning, (output.series.length,))
