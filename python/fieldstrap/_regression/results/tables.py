"""A regression's share of explained variance, and what maketables asks of a model."""

import numpy as np

from ..._dependence.clusters import InClusters
from ..._dependence.dates import OverDates
from ..._dependence.given import OfGivenModel
from ..._dependence.time import AlongTime
from ..._types import FloatArray
from .refit import Refit


def explained_share(refit: Refit, residuals: FloatArray) -> float:
    """`residuals` are on the scale of y, with one for each row that was given."""
    if refit.given is not None:
        return np.nan
    design = refit.design
    y, left = refit.y[design.rows], residuals.ravel()[design.rows]
    spread = y - np.average(y, weights=design.weights) * (design.has_level or not refit.family.is_linear)
    unit = np.abs(spread).max()
    return float(
        1 - np.average((left / unit) ** 2, 0, design.weights) / np.average((spread / unit) ** 2, 0, design.weights)
    )


def kind_of_errors(refit: Refit | None) -> str:
    """For the foot of a table."""
    where = refit and refit.dependence
    where = where.inner if isinstance(where, OfGivenModel) else where
    if isinstance(where, InClusters):
        return f"CR2 by: {'+'.join(where.names)}"
    if isinstance(where, AlongTime | OverDates):
        return "by date" if isinstance(where, OverDates) else "serial"
    return "spatial" if where else "robust"
