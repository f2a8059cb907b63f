"""A method fitted to a grid, as a source of replicates or windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .. import _core
from .._engine.jobs import CoreJob
from .._engine.run import threads
from .._input import checks
from .._input.grid import Grid
from .._lazy import Lazy
from .._methods import Block, Fourier, GridMethod, Method, Sieve, Subsample, Surrogate, smoothing_of
from .._statistics.autoregressive import check_sieve
from .._statistics.base import Maker
from .._types import Shape
from .._validity import block_concerns

TAKE_MISSING = "Fourier() or Sieve(), or PairBlock() for a mean or a lag statistic"


@dataclass(frozen=True, kw_only=True)
class Source:
    #: With every "auto" resolved.
    method: Method
    sampler: Lazy[_core.Sampler]
    #: What was resampled. It sets the scale of the draws.
    field: Lazy[_core.Field]
    #: A grid with the shape and the missing cells of one draw.
    template: Grid
    concerns: Sequence[str] = ()
    keeps_mean: bool = True
    #: The number of draws, if there are only so many.
    windows: int | None = None
    #: For few effective sites: the bias of the variance, and its degrees of freedom.
    correction: tuple[float, float] | None = None

    def in_units(self) -> CoreJob:
        return CoreJob(Lazy(_in_units, self.sampler, self.field, self.keeps_mean))

    def evaluated(self, make: Maker, *, in_units: bool = False) -> CoreJob:
        sampler = self.in_units().sampler if in_units else self.sampler
        return CoreJob(Lazy(_evaluated, sampler, self.template.standardized, make))


def _in_units(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], keeps_mean: bool) -> _core.Sampler:
    return sampler.get().in_units(field.get(), field.get().offset if keeps_mean else 0.0)


def _evaluated(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], make: Maker) -> _core.Sampler:
    return sampler.get().evaluated(make(field.get()))


def core_method(method: GridMethod, shape: Shape) -> _core.Method:
    """Checks the method against the shape."""
    match method:
        case Fourier():
            return _core.Method.fourier(method.scheme, smoothing_of(method, len(shape)), method.mean == "random")
        case Surrogate():
            return _core.Method.surrogate(method.kind)
        case Sieve():
            check_sieve(method.order, shape)
            return _core.Method.sieve(None if method.order == "auto" else method.order, method.estimator)
        case Block():
            size = None if method.size == "auto" else checks.box("size", method.size, shape, whole=True)
            return _core.Method.block(method.kind, size)


def as_size(sides: Sequence[int], ndim: int) -> int | Shape:
    """The way a resolved method shows its size."""
    return sides[-1] if ndim == 1 else tuple(sides[-ndim:])


def resolved(method: GridMethod, tuning: dict[str, Any], ndim: int) -> GridMethod:
    if isinstance(method, Fourier) and method.bandwidth == "auto":
        return replace(method, bandwidth=tuning["bandwidth"][-1])
    if isinstance(method, Block) and method.size == "auto":
        return replace(method, size=as_size(tuning["size"], ndim))
    return replace(method, **tuning) if isinstance(method, Sieve) else method


def method_concerns(method: Method, shape: Shape) -> list[str]:
    if isinstance(method, Block) and method.size != "auto":
        return block_concerns(shape, checks.box("size", method.size, shape, whole=True))
    return []


def _fitted(method: GridMethod, field: Lazy[_core.Field], shape: Shape, workers: int | None) -> _core.Sampler:
    return core_method(method, shape).fit(field.get(), threads(workers))[0]


def _largest(sizes: Sequence[Sequence[int]]) -> list[int]:
    return [max(sides) for sides in zip(*sizes, strict=True)]


def _field(grid: Grid, verbatim: bool) -> Lazy[_core.Field]:
    return Lazy(_core.Field, grid.values, verbatim=True) if verbatim else grid.standardized


def replicate_sources(grids: Sequence[Grid], method: GridMethod, workers: int | None, *, exact: bool) -> list[Source]:
    """One source per grid. With `exact`, a method that moves values about gives back those very values."""
    shape = grids[0].shape
    if isinstance(method, Block | Surrogate):
        for grid in grids:
            grid.require_complete(type(method).__name__, TAKE_MISSING)
    if isinstance(method, Block) and method.size == "auto":
        sizes = [grid.field.block_size(method.kind == "stationary", threads(workers)) for grid in grids]
        method = replace(method, size=as_size(_largest(sizes), len(shape)))
    moves_values = isinstance(method, Block | Surrogate) and method.kind not in ("tapered", "phase")

    def source(grid: Grid) -> Source:
        field = _field(grid, exact and moves_values)
        sampler, tuning = core_method(method, shape).fit(field.get(), threads(workers))
        chosen = resolved(method, tuning, len(shape))
        return Source(
            method=chosen,
            sampler=Lazy(_fitted, chosen, field, shape, workers).known(sampler),
            field=field,
            template=grid,
            concerns=method_concerns(chosen, shape),
            keeps_mean=not (isinstance(method, Fourier) and method.mean == "zero"),
        )

    return [source(grid) for grid in grids]


def window_sides(grids: Sequence[Grid], size: int | Shape | str, reach: int, workers: int | None) -> Shape:
    """The window that was asked for, or an automatic one that holds twice the statistic's `reach` if it can."""
    shape = grids[0].shape
    if not isinstance(size, str):
        return checks.box("size", size, shape, whole=False)
    sides = _largest([grid.field.window_size(threads(workers)) for grid in grids])[-len(shape) :]
    roomy = [min(2 * reach + 1, max(limit // 2, reach + 1), limit - 1) for limit in shape]
    return tuple(map(max, sides, roomy))


def _windows(field: Lazy[_core.Field], sides: Shape, steps: Shape) -> _core.Sampler:
    return _core.Sampler.subsample(field.get(), sides, steps)


def window_sources(
    grids: Sequence[Grid], method: Subsample, reach: int, workers: int | None, *, exact: bool
) -> list[Source]:
    for grid in grids:
        grid.require_complete("Subsample", TAKE_MISSING)
    shape, sides = grids[0].shape, window_sides(grids, method.size, reach, workers)
    steps = checks.per_axis("step", method.step, len(shape))
    count = math.prod((limit - side) // step + 1 for limit, side, step in zip(shape, sides, steps, strict=True))
    if count < 2:
        raise ValueError(f"step={method.step} leaves one window of size {sides} in shape {shape}; use a smaller step")
    chosen = replace(method, size=as_size(sides, len(shape))) if method.size == "auto" else method

    def source(grid: Grid) -> Source:
        field = _field(grid, exact)
        return Source(
            method=chosen,
            sampler=Lazy(_windows, field, sides, steps),
            field=field,
            template=Grid("a window", grid.values[tuple(map(slice, sides))].copy(), grid.labels),
            concerns=block_concerns(shape, sides),
            windows=count,
        )

    return [source(grid) for grid in grids]
