"""Subsampling."""

import math
from dataclasses import dataclass, replace

from .. import _checks as checks, _core
from .._data import Sample
from .._diagnostics import block_diagnostics
from .._run import Run
from .._run.lazy import Lazy
from .._sampling import STATISTICS, ArrayMethod, Bound, Can, Draws, Fitted, Samples, Source, as_size
from .._sampling.windows import Size, check_size, sides, size_text, window_sides
from .._types import Shape


def _windows(field: Lazy[_core.Field], size: Shape, steps: Shape) -> _core.Sampler:
    return _core.Sampler.subsample(field.get(), size, steps)


@dataclass(frozen=True, kw_only=True)
class Subsample(ArrayMethod):
    """The statistic on every window, rescaled to the whole (Politis and Romano, 1994). Nothing is random.

    size: the window's side, for all axes or for each.
    step: the cells from one window to the next.
    """

    size: Size = "auto"
    step: int | tuple[int, ...] = 1

    def __post_init__(self) -> None:
        check_size(self)
        checks.set_fields(self, step=sides("step", self.step))

    # Windows have other frequencies, and a spectral density has another rate.
    _abilities = frozenset({Can.GRID, Can.JOINT, *STATISTICS} - {Can.SPECTRA})

    def _phrase(self) -> str:
        return f"subsampling with windows of {size_text(self.size)}"

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, bound: Bound | None = None) -> Fitted:
        shape, size = samples[0].shape, window_sides(samples, self.size, bound.reach if bound else 0, workers)
        steps = checks.per_axis("step", self.step, shape, 1)
        count = math.prod((limit - side) // step + 1 for limit, side, step in zip(shape, size, steps, strict=True))
        if count < 2:
            raise ValueError(f"step={self.step} leaves one window of size {size} in shape {shape}; use a smaller step")
        in_core = checks.on_long_axes(size, shape), checks.on_long_axes(steps, shape)

        def source(sample: Sample) -> Source:
            field, window = (
                sample.held(exact),
                Sample("a window", sample.values[tuple(map(slice, size))].copy(), sample.labels),
            )
            sampler, concerns = Lazy(_windows, field, in_core[0], in_core[1]), block_diagnostics(shape, size)
            return Source(
                sampler=sampler, field=field, template=window, concerns=concerns, windows=count, likewise=source
            )

        return replace(self, size=as_size(size)) if self.size == "auto" else self, list(map(source, samples))

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        estimate = bound.on_data(samples[0])
        method, sources = self._fit(samples, run.workers, exact=bound.exact, bound=bound)
        values = method._finite(run.rows(bound.job(sources), sources[0].windows))
        share = sources[0].template.values.size / samples[0].values.size
        values = estimate + math.sqrt(share / (1 - share)) * (values - values.mean(axis=0))
        return Draws(method=method, estimate=estimate, values=values, concerns=sources[0].concerns)
