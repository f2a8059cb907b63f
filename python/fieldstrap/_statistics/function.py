"""A user's Python function as a statistic."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import CoreJob, Job, batch_size, draw
from .._input import Labels, Sample
from .._methods import Block
from .._sampling import Bound, Can, Method, Samples, Source
from .._types import Array, Report, Shape
from .base import Statistic


def _wants_one_argument(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [each for each in parameters if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
    required = [each for each in positional if each.default is each.empty]
    return len(required) == 1 and required[0].kind != required[0].VAR_POSITIONAL


class _Caller:
    """A Python function, with its value on the data and checks of what it returns."""

    def __init__(self, function: Callable[..., Any], data: Sequence[Array], *, vectorized: bool, joint: bool) -> None:
        self.function, self.vectorized = function, vectorized
        self.takes_tuple = joint and _wants_one_argument(function)
        self.shape: Shape | None = None
        self.estimate: Array = self.of_batch([values[None].copy() for values in data])[0]
        self.shape = self.estimate.shape
        if self.estimate.size == 0:
            raise ValueError(f"statistic returned an empty array, of shape {self.shape}")
        if not np.isfinite(self.estimate).all():
            has_gaps = any(np.isnan(values).any() for values in data)
            hint = "; missing cells reach it as NaN, so use a function such as np.nanmean" if has_gaps else ""
            raise ValueError(f"statistic is NaN or infinite on the data{hint}")

    def _call(self, arrays: Sequence[Array]) -> Array:
        returned = self.function(tuple(arrays)) if self.takes_tuple else self.function(*arrays)
        try:
            value = np.asarray(returned)
        except ValueError as error:
            raise ValueError("statistic returned parts of different shapes; return one array") from error
        if value.dtype.kind not in "biuf":
            raise TypeError(f"statistic must return real numbers, not {type(returned).__name__} of {value.dtype}")
        return value if not np.ma.is_masked(returned) else np.where(returned.mask, np.nan, value)

    def _check_shape(self, shape: Shape) -> None:
        if self.shape is not None and shape != self.shape:
            raise ValueError(f"statistic returned shape {shape} for a replicate, but {self.shape} for the data")

    def of_batch(self, batches: Sequence[Array]) -> Array:
        count = len(batches[0])
        if self.vectorized:
            values = self._call(batches)
            if values.shape[:1] != (count,):
                raise ValueError(
                    f"with vectorized=True, statistic must keep axis 0, which counts replicates; for a batch of shape "
                    f"{batches[0].shape} it returned shape {values.shape}"
                )
            self._check_shape(values.shape[1:])
            return values.astype(np.float64)
        each = [self._call(replicate).astype(np.float64) for replicate in zip(*batches, strict=True)]
        for shape in {value.shape for value in each}:
            self._check_shape(shape)
        return np.array(each)


class _Job:
    def __init__(self, sources: Sequence[CoreJob], shape: Shape, statistic: _Caller, batch: int | None) -> None:
        self.sources, self.shape, self.statistic, self.batch = sources, shape, statistic, batch
        self.width = statistic.estimate.size

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> Array:
        out = np.empty((len(replicates), self.width))
        size = batch_size(self.batch, len(replicates), len(self.sources) * math.prod(self.shape), workers)
        # A slow function must not leave the bar still for a whole batch.
        step = size if self.statistic.vectorized or report is None else 8
        for first in range(0, len(replicates), size):
            batches = draw(self.sources, self.shape, key, replicates[first : first + size], workers)
            for at in range(0, len(batches[0]), step):
                values = self.statistic.of_batch([batch[at : at + step] for batch in batches])
                out[first + at : first + at + len(values)] = values.reshape(len(values), -1)
                if report:
                    report(first + at + len(values))
        return out


@dataclass(frozen=True, kw_only=True)
class _Bound(Bound):
    caller: _Caller
    batch: int | None

    @property
    def shape(self) -> Shape:
        return self.caller.estimate.shape

    def on_data(self, sample: Sample) -> Array:
        return self.caller.estimate.ravel()

    def job(self, sources: Sequence[Source]) -> Job:
        return _Job([source.in_units() for source in sources], sources[0].template.shape, self.caller, self.batch)

    def to_units(self, values: Array) -> Array:
        return values.reshape((*values.shape[:-1], *self.shape))


@dataclass(frozen=True)
class Function(Statistic):
    function: Callable[..., Any]
    vectorized: bool
    batch: int | None
    joint: bool

    _needs = Can.FUNCTIONS

    @property
    def _name(self) -> str:
        return str(getattr(self.function, "__name__", "statistic")).replace("<lambda>", "statistic")

    def _bound(self, samples: Samples) -> tuple[Samples, Bound]:
        caller = _Caller(self.function, [each.values for each in samples], vectorized=self.vectorized, joint=self.joint)
        unnamed = (None,) * caller.estimate.ndim
        return samples, _Bound(
            labels=Labels(samples[0].labels.name, unnamed, unnamed), exact=True, caller=caller, batch=self.batch
        )

    def _default_method(self) -> Method:
        return Block()
