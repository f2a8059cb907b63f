"""A user's Python function as a statistic."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data import Columns, Labels, Sample, labels_of
from .._extras import is_a, is_pandas
from .._methods import Block
from .._run import Job, batch_size
from .._sampling import Bound, Can, Method, Replicates, Samples, Source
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

    def __init__(self, statistic: "Function", parts: Sequence[Columns]) -> None:
        self.function, self.vectorized, self.parts = statistic.function, statistic.vectorized, parts
        self.takes_tuple = statistic.joint and _wants_one_argument(self.function)
        self.is_labelled = statistic.has_axis and not self.vectorized
        self.shape: Shape | None = None
        self.labels: Labels | None = None
        data, rows = [part.whole.values for part in parts], np.arange(parts[0].samples[0].values.size)
        self.estimate: Array = self.of_batch([values[None].copy() for values in data], rows[None])[0]
        self.shape = self.estimate.shape
        if self.estimate.size == 0:
            raise ValueError(f"statistic returned an empty array, of shape {self.shape}")
        #: The entries that are numbers. Along an axis, those of an empty column are not.
        self.kept = np.isfinite(self.estimate).ravel()
        has_empty = any(sample.field.observed == 0 for part in parts for sample in part.samples)
        if not (self.kept.any() if has_empty else self.kept.all()):
            has_gaps = any(np.isnan(values).any() for values in data)
            hint = "; missing cells reach it as NaN, so use a function such as np.nanmean" if has_gaps else ""
            raise ValueError(f"statistic is NaN or infinite on the data{hint}")

    def _call(self, arrays: Sequence[Array], rows: Array | None = None) -> Array:
        if self.is_labelled:
            arrays = [part.as_passed(values, rows) for part, values in zip(self.parts, arrays, strict=True)]
        returned = self.function(tuple(arrays)) if self.takes_tuple else self.function(*arrays)
        if is_a(returned, "polars", "DataFrame") and len(returned) == 1:
            self.labels = self.labels or labels_of(returned, 2).select([1])
            returned = returned.to_numpy()[0]
        try:
            value = np.asarray(returned)
            value = (
                returned.to_numpy(np.float64, na_value=np.nan)
                if is_pandas(returned) and value.dtype == object
                else value
            )
        except ValueError as error:
            raise ValueError("statistic returned parts of different shapes; return one array") from error
        if value.dtype.kind not in "biuf":
            raise TypeError(f"statistic must return real numbers, not {type(returned).__name__} of {value.dtype}")
        if self.labels is None:
            self.labels = labels_of(returned, value.ndim).select(list(range(self.vectorized, value.ndim)))
        return value if not np.ma.is_masked(returned) else np.where(returned.mask, np.nan, value)

    def _check_shape(self, shape: Shape) -> None:
        if self.shape is not None and shape != self.shape:
            raise ValueError(f"statistic returned shape {shape} for a replicate, but {self.shape} for the data")

    def of_batch(self, batches: Sequence[Array], cells: Array | None = None) -> Array:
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
        each = [
            self._call([batch[at] for batch in batches], None if cells is None else cells[at]).astype(np.float64)
            for at in range(count)
        ]
        for shape in {value.shape for value in each}:
            self._check_shape(shape)
        return np.array(each)


class _Job:
    def __init__(self, replicates: Replicates, caller: _Caller, batch: int | None) -> None:
        self.replicates, self.caller, self.batch, self.width = replicates, caller, batch, int(caller.kept.sum())

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> Array:
        out = np.empty((len(replicates), self.width))
        size = batch_size(self.batch, len(replicates), self.replicates.cells, workers)
        # A slow function must not leave the bar still for a whole batch.
        step = size if self.caller.vectorized or report is None else 8
        for first in range(0, len(replicates), size):
            batches, cells = self.replicates.draw(key, replicates[first : first + size], workers)
            for at in range(0, len(batches[0]), step):
                some = slice(at, at + step)
                values = self.caller.of_batch(
                    [batch[some] for batch in batches], None if cells is None else cells[some]
                )
                out[first + at : first + at + len(values)] = values.reshape(len(values), -1)[:, self.caller.kept]
                if report:
                    report(first + at + len(values))
        return out


@dataclass(frozen=True, kw_only=True)
class _Bound(Bound):
    caller: _Caller
    statistic: "Function"

    @property
    def shape(self) -> Shape:
        return self.caller.estimate.shape

    def on_data(self, sample: Sample) -> Array:
        return np.asarray(self.caller.estimate.ravel()[self.caller.kept])

    def job(self, sources: Sequence[Source]) -> Job:
        return _Job(Replicates(self.caller.parts, sources, self.statistic.has_axis), self.caller, self.statistic.batch)

    def arranged(self, values: Array, fill: float = np.nan) -> Array:
        if self.caller.kept.all():
            return values
        arranged = np.full((*values.shape[:-1], len(self.caller.kept)), fill)
        arranged[..., self.caller.kept] = values
        return arranged


@dataclass(frozen=True)
class Function(Statistic):
    function: Callable[..., Any]
    vectorized: bool
    batch: int | None
    joint: bool
    has_axis: bool

    _needs = Can.FUNCTIONS
    _takes_text = True

    @property
    def _name(self) -> str:
        return str(getattr(self.function, "__name__", "statistic")).replace("<lambda>", "statistic")

    def _samples(self, parts: Sequence[Columns]) -> Samples:
        return [sample for part in parts for sample in part.samples]

    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, Bound]:
        caller, samples = _Caller(self, parts), self._samples(parts)

        def probe(columns: Sequence[Array]) -> Array:
            remaining = iter(columns)
            stacks = [np.array([next(remaining) for _ in part.samples]) for part in parts]
            batches = [part.unstacked(each, samples[0].shape) for part, each in zip(parts, stacks, strict=True)]
            return np.asarray(caller.of_batch(batches).ravel()[caller.kept])

        labels = replace(caller.labels or labels_of(None, 0), name=parts[0].whole.labels.name, units=None)
        return samples, _Bound(labels=labels, exact=True, probe=probe, caller=caller, statistic=self)

    def _default_method(self) -> Method:
        return Block()
