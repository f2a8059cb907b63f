"""The autoregression of a series, raster or volume."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import _checks as checks
from .._bootstrap.methods.sieve import Estimator, Sieve
from .._bootstrap.statistics.base import entry_labels, step_names
from .._data import Labels, diagnostics_as_grid, read_grid
from .._display import Result, Summary, drawing, reported
from .._display.description import Description
from .._display.maps import Colours, draw_map
from .._run import threads
from .._types import Array, Axes, Data, FloatArray, IntArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ARFit(Result):
    """A stable autoregression, from `fit_ar`.

    It is `x[t] - mean = Σ coefficients[k] (x[t - offsets[k]] - mean) + residuals[t]`.

    Attributes
    ----------
    order : int
        As it was used, after any fallback.
    estimator : str
        The same.
    offsets : ndarray
        One row per coefficient, and one column per axis.
    coefficients : ndarray
        One for each offset.
    variance : float
        That of the innovations.
    residuals : ndarray
        Centred, in the data's shape, with NaN where a cell lacks one of its neighbours.

    Examples
    --------
    {a raster}
    >>> fit = fs.fit_ar(raster, order=1)
    >>> print(fit.offsets.tolist(), fit.coefficients.round(1))
    [[0, 1], [1, -1], [1, 0], [1, 1]] [ 0.7 -0.   0.6 -0.4]
    """

    order: int
    estimator: Estimator
    offsets: IntArray
    coefficients: FloatArray
    variance: float
    residuals: FloatArray
    _labels: Labels

    @property
    def _title(self) -> str:
        return self._labels.title("Autoregression")

    def _index(self) -> Mapping[str, Array]:
        return self._labels.index_columns(self.coefficients.shape)

    def _columns(self) -> Mapping[str, Any]:
        return {"coefficient": self.coefficients}

    def _summary(self) -> Summary:
        answer = f"{self._title} has order {self.order}, and innovations of variance {self.variance:.3g}."
        method = "Yule-Walker equations" if self.estimator == "yule_walker" else "least squares"
        return Summary(answer, {"method": method}, shows_table=self.order > 0)

    def _draw(self, ax: Axes) -> None:
        title = f"{self._title}, order {self.order}"
        offsets = self.offsets[:, self.offsets.any(axis=0)]
        if offsets.shape[1] == 2:
            _draw_stencil(ax, offsets, self.coefficients, title)
            return
        drawing.zero_line(ax)
        if len(self.coefficients):
            stems = drawing.Band(self.coefficients, np.zeros_like(self.coefficients), self.coefficients)
            drawing.intervals(ax, self._labels.positions(0, 0), stems, None)
        drawing.annotate(ax, title, "offset", "coefficient")

    def _description(self) -> Description:
        how = "Yule and Walker's equations" if self.estimator == "yule_walker" else "least squares"
        fitted = f"we fitted an autoregression of order {self.order} to {self._labels.name or 'the data'}, by {how}"
        return Description([f"{fitted} (Meyer, Jentsch and Kreiss, 2017)"], "Sieve")


def _draw_stencil(ax: Axes, offsets: IntArray, coefficients: FloatArray, title: str) -> None:
    """Each coefficient stands where its cell lies from the one that is predicted."""
    rows, columns = np.abs(offsets).max(axis=0)
    stencil = np.full((rows + 1, 2 * columns + 1), np.nan)
    stencil[rows - offsets[:, 0], columns - offsets[:, 1]] = coefficients
    labels = Labels(
        name=None,
        dims=("rows from the cell", "columns from the cell"),
        coords=(np.arange(-rows, 1), np.arange(-columns, columns + 1)),
    )
    draw_map(ax, stencil, labels, title=title, legend="coefficient", colours=Colours.diverging(stencil))
    ax.plot(0, 0, "x", color="black")
    ax.invert_yaxis()


def fit_ar(data: Data, *, order: Literal["auto"] | int = "auto", estimator: Estimator = "yule_walker") -> ARFit:
    """Fit the autoregression that `Sieve` draws from.

    Parameters
    ----------
    data : array-like
        A series, raster or volume. It may have missing cells.
    {autoregression}

    Returns
    -------
    ARFit
        A stable filter, with its residuals.

    Raises
    ------
    ValueError
        If the data are constant or too few for the order, or no stable filter describes them.
    {errors}

    Warns
    -----
    ValidityWarning
        If the steps are uneven, or a value looks like a code for missing ones.

    Notes
    -----
    The data must be stationary. On a raster the filter of order `p` has the `2p(p + 1)` offsets of a half-plane, so its
    coefficients depend on which way the axes run.

    References
    ----------
    {Meyer 2017}

    Examples
    --------
    {a series}
    >>> print(fs.fit_ar(noise, order=1).coefficients.round(2))
    [0.66]
    """
    method = Sieve(order=order, estimator=estimator)
    grid = read_grid("data", data)
    settings = method._settings(grid.shape)
    tuning, lags, coefficients, variance, residuals = grid.field.autoregression(settings, threads(None))
    offsets = np.array([checks.on_all_axes(lag, grid.shape, 0) for lag in lags], dtype=np.int64)
    offsets = offsets.reshape(-1, len(grid.shape))
    result = ARFit(
        order=tuning["order"],
        estimator=tuning["estimator"],
        offsets=offsets,
        coefficients=coefficients,
        variance=variance * grid.field.scale**2,
        residuals=residuals.reshape(grid.shape) * grid.field.scale,
        _labels=entry_labels(grid, "offset", step_names(offsets.tolist(), grid)),
    )
    return reported(result, diagnostics_as_grid(grid))
