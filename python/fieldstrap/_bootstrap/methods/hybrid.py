"""The hybrid bootstrap of a spectral mean. Equation numbers are those of Bera, Nordman and Bandyopadhyay."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ... import _checks as checks, _core
from ..._data import Sample
from ..._inference.intervals import BasicInterval, CenteredInterval, Interval, PivotInterval
from ..._run import CoreJob, Lazy, Run, memory, side_by_side, threads
from ..._types import FloatArray, Shape
from ..bound import BoundStatistic
from ..forms import SpectralMeanForm
from .abilities import Can
from .base import Draws, Method, Samples
from .hybrid_variance import HybridVariance
from .smoothing import Bandwidth, Kernel, Smoothing, check_smoothing, smoothing_of
from .windows import Size, as_size, check_size, few_blocks_diagnostics, size_text, window_sides

#: Where the fourth-order part adds more than this share to an entry's variance, its interval is studentised. That
#: part is noisy and grows with the estimate; where it is small, the spectrum gives the better distribution.
#: See `validation/hybrid.py automatic`.
_NOTABLE_FOURTH_ORDER = 0.3


@dataclass(frozen=True, kw_only=True)
class HybridDraws(Draws):
    second_order_variance: FloatArray
    fourth_order_variance: FloatArray


def _rescaled_sampler(
    field: Lazy[_core.Field], smoothing: Smoothing, psi: FloatArray, rescaling: FloatArray, workers: int | None
) -> _core.Sampler:
    return _core.Hybrid(field.get(), smoothing, psi, threads(workers)).rescaled(rescaling)


def _block_sampler(field: Lazy[_core.Field], psi: FloatArray, sides: Shape) -> _core.Sampler:
    return _core.Sampler.spectral_block(field.get(), psi, sides, 1)[0]


def _with_pivots(
    errors_job: CoreJob, variance: HybridVariance, window: Shape, run: Run
) -> tuple[FloatArray, PivotInterval]:
    """The errors; and their interval, studentised by blocks for the entries with a notable fourth-order part."""
    grid = variance.grid
    psi = variance.psi(grid.shape)
    sides = checks.on_long_axes(window, grid.shape)
    blocks, observed = _core.Sampler.spectral_block(grid.field, psi, sides, run.threads)
    blocks_job = CoreJob(Lazy(_block_sampler, grid.standardized, psi, sides).known(blocks))
    errors, block_means, block_errors = np.split(run.rows(side_by_side([errors_job, blocks_job])), 3, axis=1)

    observed_mean, observed_error = np.reshape(observed, (2, -1))
    by_blocks = PivotInterval.of(observed_error, block_means - observed_mean, block_errors)
    is_notable = np.diag(variance.fourth_order(window)) > _NOTABLE_FOURTH_ORDER
    return errors, PivotInterval(
        standard_error=np.where(is_notable, by_blocks.standard_error, 1.0),
        pivots=np.where(is_notable, by_blocks.pivots, errors - errors.mean(axis=0)),
    )


@dataclass(frozen=True, kw_only=True)
class Hybrid(Method):
    """The hybrid bootstrap of a spectral mean, which takes its fourth-order variance from windows.

    Parameters
    ----------
    size : "auto", "min_volatility", int, or one int per axis, default "auto"
        The side of the windows. "min_volatility" is Remark 2 of Bera, Nordman and Bandyopadhyay.
    bias_correction : bool, default False
        Whether to apply their Remark 1.
    fourth_order : bool, default True
        False leaves that variance out. This is their FDWB, which suits Gaussian data only.
    {smoother}

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid, and gives no replicates of the data. It covers too little under heavy tails on a small
    grid, where windows miss much of the fourth-order variance.

    References
    ----------
    {Bera}

    Examples
    --------
    {a raster}
    >>> result = fs.bootstrap(np.exp(raster), fs.stats.Covariance((1, 0)), method=fs.Hybrid(), rng=0)
    >>> print(np.round(result.confidence_interval(), 2))
    [0.06 0.1 ]
    """

    size: Size | Literal["min_volatility"] = "auto"
    bias_correction: bool = False
    fourth_order: bool = True
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True

    _abilities = frozenset({Can.GRID, Can.VARIANCES, Can.LAGS, Can.SPECTRAL_MEANS})
    _authors = "Bera, Nordman and Bandyopadhyay, 2025"
    _section = "Hybrid"

    def __post_init__(self) -> None:
        check_size(self, "min_volatility")
        checks.set_fields(
            self,
            bias_correction=checks.flag("bias_correction", self.bias_correction),
            fourth_order=checks.flag("fourth_order", self.fourth_order),
        )
        check_smoothing(self)

    def _phrase(self) -> str:
        if not self.fourth_order:
            return "wild periodogram bootstrap"
        return f"hybrid bootstrap with windows of {size_text(self.size)}"

    def _usual_window(self, grid: Sample, reach: int, n_means: int, run: Run) -> Shape:
        """It refuses a job that cannot be done, before any is."""
        run.require_two_replicates()
        run.reserve(n_means)
        floats = _core.floats_for_hybrid(grid.values.size, n_means)
        memory.reserve(floats, f"The hybrid bootstrap of {n_means} spectral means", "use fewer")
        window = window_sides([grid], self.size, reach, run.workers)
        if math.prod(window) < 2:
            raise ValueError(f"size={self.size} leaves a window no frequency but 0; use a larger size")
        return window

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        assert isinstance(bound.form, SpectralMeanForm)
        [grid] = samples
        estimate = bound.on_data(grid)
        window = self._usual_window(grid, bound.form.reach(), len(estimate), run)
        variance = HybridVariance(grid, bound.form, estimate, smoothing_of(self, grid.shape), run.threads)
        if self.size == "min_volatility":
            window = variance.least_volatile_window(window)
        method = replace(
            self,
            size=as_size(window) if isinstance(self.size, str) else self.size,
            bandwidth=variance.wild.bandwidth[-1] if self.bandwidth == "auto" else self.bandwidth,
        )

        rescaling = variance.rescaling(window) if self.fourth_order else np.eye(len(estimate))
        smoothing = smoothing_of(method, grid.shape)
        sampler = Lazy(
            _rescaled_sampler, grid.standardized, smoothing, variance.psi(grid.shape), rescaling, run.workers
        )
        job = CoreJob(sampler.known(variance.wild.rescaled(rescaling)))
        interval: Interval = BasicInterval() if self.bias_correction else CenteredInterval()
        if self.fourth_order and not self.bias_correction:
            errors, interval = _with_pivots(job, variance, window, run)
        else:
            errors = run.rows(job)

        center = estimate + variance.bias(window) if self.bias_correction else estimate
        second_order = np.diag(variance.second_order)
        added = np.diag(variance.fourth_order(window)) * variance.units**2 if self.fourth_order else 0 * second_order
        return HybridDraws(
            method=method,
            estimate=estimate,
            replicates=center + errors,
            interval=interval,
            diagnostics=few_blocks_diagnostics(grid.shape, window) if self.fourth_order else (),
            second_order_variance=second_order,
            fourth_order_variance=added,
        )
