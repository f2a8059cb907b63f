"""Subsampling."""

import math
from dataclasses import dataclass, replace
from functools import partial

from ... import _checks as checks, _core
from ..._data import Sample
from ..._run import Lazy, Run
from ..._types import Shape
from ..bound import BoundStatistic
from ..source import WindowSource
from .abilities import STATISTICS, Can
from .base import Draws, Method, Samples
from .windows import Size, as_size, check_sides, check_size, few_blocks_diagnostics, size_text, window_sides


def _windows(field: Lazy[_core.Field], sides: Shape, steps: Shape) -> _core.Sampler:
    return _core.Sampler.subsample(field.get(), sides, steps)


def _source(sample: Sample, sides: Shape, steps: Shape, in_data_units: bool) -> WindowSource:
    field = sample.in_core(in_data_units=in_data_units)
    first_window = sample.values[tuple(map(slice, sides))].copy()
    return WindowSource(
        sampler=Lazy(
            _windows, field, checks.on_long_axes(sides, sample.shape), checks.on_long_axes(steps, sample.shape)
        ),
        field=field,
        template=Sample("a window", first_window, sample.labels),
        moving=partial(_source, sides=sides, steps=steps, in_data_units=in_data_units),
    )


@dataclass(frozen=True, kw_only=True)
class Subsample(Method):
    """The statistic on every window, rescaled to the whole. Nothing is random.

    Parameters
    ----------
    size : "auto", int, or one int per axis, default "auto"
        The window's side.
    step : int, or one int per axis, default 1
        The cells from one window to the next.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid, and uses all its windows in place of `n_resamples`. It is not valid for statistics that do
    not converge at the rate √n, such as maxima and spectral densities.

    References
    ----------
    {Politis 1994}

    Examples
    --------
    {a series}
    >>> fs.bootstrap(noise, np.mean, method=fs.Subsample(size=20)).bootstrap_distribution.shape
    (181,)
    """

    size: Size = "auto"
    step: int | tuple[int, ...] = 1

    # Windows have other frequencies, and a spectral density has another rate.
    _abilities = frozenset({Can.GRID, Can.JOINT, *STATISTICS} - {Can.SPECTRA})
    _authors = "Politis and Romano, 1994"
    _section = "Blocks and windows"

    def __post_init__(self) -> None:
        check_size(self)
        checks.set_fields(self, step=check_sides("step", self.step))

    def _phrase(self) -> str:
        return f"subsampling with windows of {size_text(self.size)}"

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        estimate = bound.on_data(samples[0])
        shape = samples[0].shape
        sides = window_sides(samples, self.size, bound.form.reach(), run.workers)
        steps = checks.per_axis("step", self.step, shape, 1)
        n_windows = math.prod((limit - side) // step + 1 for limit, side, step in zip(shape, sides, steps, strict=True))
        if n_windows < 2:
            raise ValueError(f"step={self.step} leaves one window of size {sides} in shape {shape}; use a smaller step")
        method = replace(self, size=as_size(sides)) if self.size == "auto" else self

        sources = [_source(sample, sides, steps, bound.form.in_data_units) for sample in samples]
        on_windows = run.rows(bound.job(sources), n_windows)
        method._require_finite(on_windows)
        share = math.prod(sides) / math.prod(shape)
        errors = math.sqrt(share / (1 - share)) * (on_windows - on_windows.mean(axis=0))
        diagnostics = few_blocks_diagnostics(shape, sides)
        return Draws(method=method, estimate=estimate, replicates=estimate + errors, diagnostics=diagnostics)
