"""The data of a call, with their labels and gaps, from the input to the result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field as default, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._diagnostics import strain_diagnostics
from .._extras import is_a, require
from .._run import memory
from .._run.lazy import Lazy
from .._types import Array, Data, Shape
from .arrays import decoded, unread
from .axis import Axis
from .declared import Declared, declared_by
from .fills import fill_diagnostics
from .labels import Labels, labels_of

T = TypeVar("T")


@dataclass(eq=False)
class Sample:
    name: str
    #: Float64 with NaN in the missing cells, or an array that is not read yet.
    values: Array
    labels: Labels
    #: The user's own object.
    origin: Data = None
    #: What was in doubt when it was read.
    notes: Sequence[str] = ()
    #: What is yet to be applied to the pieces of an array that is not read yet.
    declared: Declared = default(default_factory=Declared)
    #: For each axis that was sorted, where its entries came from.
    orders: tuple[tuple[int, Array], ...] = ()
    #: The same for every reordering, which `origin` has not had.
    picks: tuple[tuple[int, Array], ...] = ()

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @cached_property
    def axes(self) -> list[Axis]:
        return [self.labels.read(axis) for axis in range(self.values.ndim)]

    @cached_property
    def standardized(self) -> Lazy[_core.Field]:
        """The core never sees an axis of length 1."""
        return Lazy(_core.Field, np.atleast_1d(self.values.squeeze()))

    @property
    def field(self) -> _core.Field:
        return self.standardized.get()

    def held(self, exact: bool) -> Lazy[_core.Field]:
        """With `exact`, in the data's own units, so that the very same values come back."""
        return Lazy(_core.Field, np.atleast_1d(self.values.squeeze()), verbatim=True) if exact else self.standardized

    @property
    def missing(self) -> int:
        return self.values.size - self.field.observed

    def require_complete(self, who: str, others: str) -> None:
        if self.missing:
            raise ValueError(f"{self.name} has {self.missing} missing cells, which {who} cannot take; use {others}")

    def require_variation(self, fewest: int = 4) -> None:
        if self.field.observed < fewest or max(self.shape) < 3:
            raise ValueError(
                f"{self.name} is too short: it has {self.field.observed} values in shape {self.shape}, and needs at "
                f"least {fewest}, with 3 along one axis"
            )
        if self.field.scale == 0:
            raise ValueError(f"{self.name} is constant at {self.field.offset:g}, so it has no variation to resample")

    def reserve_scratch(self, threads: int) -> None:
        memory.reserve(
            _core.floats_for_transforms(self.shape, threads), f"Working on {self.name}", "use a part, or fewer workers"
        )

    def input_diagnostics(self) -> list[str]:
        of_axes = [(axis.order_diagnostics(self.name), axis.gap_diagnostics(self.name)) for axis in self.axes]
        return [*self.notes, *(text for pair in of_axes for texts in pair for text in texts)]

    def all_diagnostics(self) -> list[str]:
        return self.input_diagnostics() + strain_diagnostics(self.name, self.field.strains())

    def holding(self, values: Array, name: str | None = None) -> "Sample":
        return replace(self, values=values, name=name or self.name)

    def taken(self, axis: int, places: Array) -> "Sample":
        values, labels = np.take(self.values, places, axis), self.labels.taken(axis, places)
        return replace(self, values=values, labels=labels, picks=(*self.picks, (axis, places)))

    def in_order(self, axes: Iterable[int], like: "Sample | None" = None) -> "Sample":
        """With time running forwards along these axes, and places in a row; as the labels of `like` have it."""
        sample = self
        for axis in axes:
            if (order := (like or self).axes[axis].order()) is not None:
                sample = sample.sorted_by(axis, order)
        return sample

    def sorted_by(self, axis: int, order: Array) -> "Sample":
        return replace(self.taken(axis, order), orders=(*self.orders, (axis, order)))

    def as_given(self, replicates: Array) -> Array:
        """Undoes `in_order` for replicates on axis 0."""
        for axis, order in self.orders:
            replicates = np.take(replicates, np.argsort(order), axis + 1)
        return replicates

    def squeezed(self, axes: Iterable[int] | None = None) -> "Sample":
        """Without its axes of length 1, or those among `axes`."""
        gone = [axis for axis in (range(self.values.ndim) if axes is None else axes) if self.shape[axis] == 1]
        kept = [axis for axis in range(self.values.ndim) if axis not in gone] or [0]
        origin = self.origin
        if is_a(origin, "xarray", "DataArray"):
            origin = origin.squeeze([dim for dim in origin.dims if str(dim) not in self.labels.select(kept).dims])
        values = self.values.reshape([self.shape[axis] for axis in kept])
        orders = tuple((kept.index(axis), order) for axis, order in self.orders)
        return replace(self, values=values, labels=self.labels.select(kept), origin=origin, orders=orders, picks=())

    def fitting(self, check: Callable[["Sample"], T]) -> tuple["Sample", T]:
        """Itself or its squeezed self, whichever the arguments behind `check` were written for; and their value."""
        try:
            return self, check(self)
        except (ValueError, TypeError):
            if 1 not in self.shape:
                raise
        return (squeezed := self.squeezed()), check(squeezed)

    def labelled(self, values: Any, name: str, without: int) -> Any:
        """A result for each series along the axis `without`, in xarray if the input was."""
        if not is_a(self.origin, "xarray", "DataArray"):
            return values
        gone = self.origin.dims[without]
        coords = {key: coord for key, coord in self.origin.coords.items() if gone not in coord.dims}
        dims = [dim for dim in self.origin.dims if dim != gone]
        return require("xarray", "An xarray result").DataArray(values, dims=dims, coords=coords, name=name)


def read(name: str, data: Data, *, lazy: bool = False) -> Sample:
    """With `lazy`, an array of several series is left to be read a piece at a time."""
    data = data.compute() if is_a(data, "dask.dataframe", "Series", "DataFrame") else data
    if lazy and (chunks := unread(name, data)) is not None:
        return Sample(name, chunks, labels_of(data, chunks.ndim), data, declared=declared_by(data))
    values, notes, fills = decoded(name, data, declared_by(data))
    return Sample(name, values, labels_of(data, values.ndim), data, fill_diagnostics(name, fills) + notes)
