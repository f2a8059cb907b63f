"""A user's Python function as a statistic."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._data import Columns, Labels, Sample, labels_of
from ..._extras import is_a, is_pandas
from ..._run import Job, batch_size
from ..._types import Array, BoolArray, FloatArray, Report, Shape
from ..bound import BoundStatistic
from ..forms import FunctionForm
from ..methods import Block, Can, Method
from ..methods.base import Samples
from ..replicates import Batch, Drawable, Replicates
from ..source import Source
from .base import Statistic

#: A slow function must not leave the progress bar still for a whole batch.
_CALLS_PER_REPORT = 8


def _wants_one_argument(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except TypeError, ValueError:
        return False
    positional = [each for each in parameters if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
    required = [each for each in positional if each.default is each.empty]
    return len(required) == 1 and required[0].kind != required[0].VAR_POSITIONAL


def _as_numbers(returned: Any) -> Array:
    try:
        value = np.asarray(returned)
        if is_pandas(returned) and value.dtype == object:
            value = returned.to_numpy(np.float64, na_value=np.nan)
    except ValueError as error:
        raise ValueError("statistic returned parts of different shapes; return one array") from error
    if value.dtype.kind not in "biuf":
        raise TypeError(f"statistic must return real numbers, not {type(returned).__name__} of {value.dtype}")
    return np.where(returned.mask, np.nan, value) if np.ma.is_masked(returned) else value


class _Caller:
    """A Python function, with its value on the data and checks of what it returns."""

    def __init__(self, statistic: Function, parts: Sequence[Columns]) -> None:
        self.function = statistic.function
        self.vectorized = statistic.vectorized
        self.parts = parts
        self.takes_tuple = statistic.is_joint and _wants_one_argument(self.function)
        self.takes_labels = statistic.has_axis and not self.vectorized
        # The first call sets these two.
        self.shape: Shape | None = None
        self.labels: Labels | None = None
        self.estimate: FloatArray = self.of_batch(Batch.of_data(parts, 1))[0]
        self.shape = self.estimate.shape
        #: The entries that are numbers. Along an axis, those of an empty column are not.
        self.is_kept: BoolArray = np.isfinite(self.estimate).ravel()
        self._check_estimate()

    def _check_estimate(self) -> None:
        if self.estimate.size == 0:
            raise ValueError(f"statistic returned an empty array, of shape {self.shape}")
        has_empty_column = any(sample.field.observed == 0 for part in self.parts for sample in part.samples)
        if self.is_kept.all() or (has_empty_column and self.is_kept.any()):
            return
        has_gaps = any(np.isnan(part.whole.values).any() for part in self.parts)
        advice = "; missing cells reach it as NaN, so use a function such as np.nanmean" if has_gaps else ""
        raise ValueError(f"statistic is NaN or infinite on the data{advice}")

    def _call(self, arrays: Sequence[FloatArray], cells: Sequence[Array | None] = ()) -> FloatArray:
        if self.takes_labels:
            arrays = [part.as_passed(values, own) for part, values, own in zip(self.parts, arrays, cells, strict=True)]
        returned = self.function(tuple(arrays)) if self.takes_tuple else self.function(*arrays)
        if is_a(returned, "polars", "DataFrame") and len(returned) == 1:
            self.labels = self.labels or labels_of(returned, 2).select([1])
            returned = returned.to_numpy()[0]
        value = _as_numbers(returned)
        if self.labels is None:
            first_own_axis = 1 if self.vectorized else 0
            self.labels = labels_of(returned, value.ndim).select(list(range(first_own_axis, value.ndim)))
        return value.astype(np.float64)

    def _check_shape(self, shape: Shape) -> None:
        if self.shape is not None and shape != self.shape:
            raise ValueError(f"statistic returned shape {shape} for a replicate, but {self.shape} for the data")

    def of_batch(self, batch: Batch) -> FloatArray:
        """The function of each replicate, on axis 0."""
        arrays, cells = batch
        count = len(arrays[0])
        if self.vectorized:
            values = self._call(arrays)
            if values.shape[:1] != (count,):
                raise ValueError(
                    f"with vectorized=True, statistic must keep axis 0, which counts replicates; for a batch of shape "
                    f"{arrays[0].shape} it returned shape {values.shape}"
                )
            self._check_shape(values.shape[1:])
            return values
        each = [
            self._call([array[at] for array in arrays], [None if each is None else each[at] for each in cells])
            for at in range(count)
        ]
        for shape in {value.shape for value in each}:
            self._check_shape(shape)
        return np.array(each)


@dataclass(frozen=True)
class _FunctionJob:
    replicates: Drawable
    caller: _Caller
    batch: int | None

    @property
    def width(self) -> int:
        return int(self.caller.is_kept.sum())

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> FloatArray:
        out = np.empty((len(replicates), self.width))
        size = batch_size(self.batch, len(replicates), self.replicates.n_cells, workers)
        step = size if self.caller.vectorized or report is None else _CALLS_PER_REPORT
        done = 0
        while done < len(replicates):
            batch = self.replicates.draw(key, replicates[done : done + size], workers)
            for first in range(0, len(batch.arrays[0]), step):
                values = self.caller.of_batch(batch.taken(slice(first, first + step)))
                out[done : done + len(values)] = values.reshape(len(values), -1)[:, self.caller.is_kept]
                done += len(values)
                if report:
                    report(done)
        return out


@dataclass(frozen=True, kw_only=True)
class BoundFunction(BoundStatistic):
    caller: _Caller
    statistic: Function

    @property
    def shape(self) -> Shape:
        return self.caller.estimate.shape

    def on_data(self, sample: Sample) -> FloatArray:
        return np.asarray(self.caller.estimate.ravel()[self.caller.is_kept])

    def job(self, sources: Sequence[Source]) -> Job:
        return self.job_of(Replicates(self.caller.parts, sources, has_axis=self.statistic.has_axis))

    def job_of(self, replicates: Drawable) -> Job:
        return _FunctionJob(replicates, self.caller, self.statistic.batch)

    def arranged(self, values: FloatArray, fill: float) -> FloatArray:
        is_kept = self.caller.is_kept
        if is_kept.all():
            return values
        arranged = np.full((*values.shape[:-1], len(is_kept)), fill)
        arranged[..., is_kept] = values
        return arranged


@dataclass(frozen=True, kw_only=True)
class Function(Statistic):
    function: Callable[..., Any]
    vectorized: bool
    batch: int | None
    #: Whether the data are a tuple of arrays, and whether `axis` was given.
    is_joint: bool
    has_axis: bool

    _needs = Can.FUNCTIONS

    @property
    def _takes_text(self) -> bool:
        return not self.vectorized

    @property
    def _name(self) -> str:
        return str(getattr(self.function, "__name__", "statistic")).replace("<lambda>", "statistic")

    def _samples(self, parts: Sequence[Columns]) -> Samples:
        return [sample for part in parts for sample in part.samples]

    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, BoundFunction]:
        caller = _Caller(self, parts)
        samples = self._samples(parts)

        labels = replace(caller.labels or labels_of(None, 0), name=parts[0].whole.labels.name, units=None)
        return samples, BoundFunction(labels=labels, form=FunctionForm(), caller=caller, statistic=self)

    def _default_method(self) -> Method:
        return Block()
