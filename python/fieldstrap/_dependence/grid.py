"""Dependence between the cells of a raster or a volume."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.forms import Moments
from .._data.space.sites import Places
from .._diagnostics import Diagnostic
from .._inference.procedure import Procedure
from .._run import Run
from .._spatial.working import significant
from .._storable import Storable
from .._types import Array, FloatArray, Shape
from .model import Fit, Inference, ScaledFit
from .space import Lattice, Space, fitted_regressors, spatial_errors
from .whitening import AtSites, Weighted, Whitening, table_of_sites

#: Cells count as closer along an axis where the residuals' correlation decays over so many times more slowly. A lesser
#: difference may be chance. Correlations are held to a range in which their logarithm is a usable rate.
#: See `validation/regression.py rasters`.
_PLAINLY_SLOWER = 2
_CORRELATION_RANGE = (0.05, 0.999)


@dataclass(frozen=True, kw_only=True)
class GridKernel(Procedure):
    """The kernel of a regression over the cells of a grid."""

    #: In cells.
    bandwidth: float
    #: Whether `regress` chose it, as it must do again to repeat the run.
    _is_automatic: bool = field(default=False, repr=False)

    def _phrase(self) -> str:
        return "spherical kernel"


@dataclass(frozen=True, eq=False)
class OverGrid(Storable):
    """The rows are the cells of y, in C order."""

    shape: Shape
    #: In cells; None is automatic.
    bandwidth: float | None
    #: Of the grid's labels.
    diagnostics: Sequence[Diagnostic]

    def infer(self, fit: Fit, run: Run) -> Inference:
        shape = checks.on_long_axes(self.shape, self.shape)
        cells = fit.design.rows
        scaled = ScaledFit.of(fit)
        if self.bandwidth is None:
            spacing = _spacing(fit.design.on_given_rows(scaled.residuals).reshape(shape))
        else:
            spacing = np.ones(len(shape))
        regressors = fitted_regressors(scaled)
        space = Space(
            geometry=Lattice(shape, spacing.tolist()),
            site_of=cells.astype(np.uint32),
            panel=None,
            places=_places(cells, shape, spacing),
            table=np.column_stack([*regressors, scaled.residuals]),
            n_regressors=len(regressors),
            # The core lays the grid on a torus with margins of a bandwidth.
            bandwidth=None if self.bandwidth is None else min(self.bandwidth, 2.0 * max(shape)),
        )
        errors = spatial_errors(scaled, fit, space, run)
        return errors.inference(
            fit,
            run,
            method=GridKernel(bandwidth=errors.bandwidth, _is_automatic=self.bandwidth is None),
            description=_description(shape, errors.bandwidth / spacing),
            diagnostics=[*errors.diagnostics, *self.diagnostics],
            unit=(1.0, "cells"),
        )

    def whitening(self, fit: Fit, run: Run) -> tuple[Whitening, OverGrid]:
        shape = checks.on_long_axes(self.shape, self.shape)
        spacing = _spacing(fit.design.on_given_rows(Weighted.of(fit).residuals).reshape(shape))
        table = table_of_sites(fit)
        found = AtSites.fit(_places(fit.design.rows, shape, spacing), table, table.shape[1] - 1, run.threads)
        steps = spacing * np.linalg.norm(found.images, axis=1)[: len(shape)]
        reaches = " by ".join(dict.fromkeys(significant(found.model[1] / step, 2) for step in steps))
        description = f"{found.working.shape_in_words()} and a practical range of {reaches} cells"
        return Whitening(
            over_space=[found.step(np.arange(len(table))[None], slice(None))], description=description
        ), self


def _places(cells: Array, shape: Shape, spacing: FloatArray) -> Places:
    points = np.zeros((len(cells), 3))
    for axis, places in enumerate(np.unravel_index(cells, shape)):
        points[:, axis] = places * spacing[axis]
    return Places(points)


def _spacing(residuals: FloatArray) -> FloatArray:
    """The distance between neighbours along each axis, with a geometric mean of 1."""
    grid = _core.Field(residuals)
    unit_lags = [tuple(step) for step in np.eye(residuals.ndim, dtype=int).tolist()]
    neighbours = Moments(term="product", lags=unit_lags, is_ratio=True)
    correlations = _core.Statistic.moments(grid, neighbours).of(grid)
    decay_rates = -np.log(correlations.clip(*_CORRELATION_RANGE))
    if decay_rates.max() <= _PLAINLY_SLOWER * decay_rates.min():
        return np.ones(residuals.ndim)
    return np.asarray(decay_rates / np.exp(np.log(decay_rates).mean()))


def _description(shape: Shape, reaches: FloatArray) -> str:
    reach = " by ".join(dict.fromkeys(f"{cells:.3g}" for cells in reaches))
    return f"between the cells of a {' x '.join(map(str, shape))} grid, up to {reach} apart"
