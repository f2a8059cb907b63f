"""The data of a call, with their labels and gaps, from the input to the result."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _core
from .._diagnostics import Diagnostic, Nonstationarity, Subject
from .._run import Lazy, memory
from .._types import Array, Data, FloatArray, PerSeries, Shape
from .arrays import declared_by, decoded, judged_part, unread
from .checks.fills import fill_diagnostics
from .containers import Record, opened
from .declared import Declared
from .labels import Labels, labels_of
from .space.geography import attrs_of_projection
from .time.axis import Axis

#: Fewer distinct places than this are where a series was taken, and no set of sites.
_FEWEST_SITES = 4


@dataclass(eq=False)
class Sample:
    """One array argument of a call."""

    #: The argument's name, for messages.
    name: str
    #: Float64 with NaN in the missing cells, or an array that is not read yet.
    values: Array
    labels: Labels
    #: Of the user's own object.
    record: Record = dataclasses.field(default_factory=lambda: opened(None))
    #: From reading the values.
    diagnostics: Sequence[Diagnostic] = ()
    #: What is yet to be applied to the pieces of an array that is not read yet.
    declared: Declared = dataclasses.field(default_factory=Declared)
    is_unread: bool = False
    #: For each axis that was sorted, where its entries came from.
    orders: tuple[tuple[int, Array], ...] = ()
    #: The same for every reordering, which `record` has not had.
    picks: tuple[tuple[int, Array], ...] = ()

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @cached_property
    def axes(self) -> list[Axis]:
        return [self.labels.read(axis) for axis in range(self.values.ndim)]

    @cached_property
    def standardized(self) -> Lazy[_core.Field]:
        """The values in the core, with mean 0 and variance 1. The core never sees an axis of length 1."""
        return Lazy(_core.Field, np.atleast_1d(self.values.squeeze()))

    @property
    def field(self) -> _core.Field:
        return self.standardized.get()

    def in_core(self, *, in_data_units: bool) -> Lazy[_core.Field]:
        """In the data's units the very same values come back, as order statistics need."""
        if in_data_units:
            return Lazy(_core.Field, np.atleast_1d(self.values.squeeze()), verbatim=True)
        return self.standardized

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

    def require_even_steps(self) -> None:
        """Refuses dates that repeat, for a call that takes it as a grid."""
        for axis in self.axes:
            axis.require_one_series(self.name)
            axis.require_distinct(self.name)

    def reserve_scratch(self, threads: int) -> None:
        floats = _core.floats_for_transforms(self.shape, threads)
        memory.reserve(floats, f"Working on {self.name}", "use a part, or fewer workers")

    def axis_as_stored(self, axis: int) -> Axis:
        """With its dates in the order that they had before it was sorted."""
        order = dict(self.orders).get(axis)
        if order is None or len(order) != self.shape[axis] or self.axes[axis].dates is None:
            return self.axes[axis]
        return self.labels.taken(axis, np.argsort(order)).read(axis)

    def sites_along(self, axis: int) -> FloatArray | None:
        """The longitude and the latitude of each entry, if the axis is a mesh or a set of stations."""
        geography = self.labels.geography
        points = None if geography is None else geography.points_on([self.labels.dims[axis]])
        is_spread = (
            points is not None and len(np.unique(points[~np.isnan(points).any(axis=1)], axis=0)) >= _FEWEST_SITES
        )
        return points if is_spread and not self.axes[axis].is_time else None

    def stationarity_diagnostics(self) -> list[Diagnostic]:
        return Nonstationarity(*self.field.nonstationarity()).diagnostics(Subject(self.name))

    def holding(self, values: Array, name: str | None = None) -> Sample:
        """With other values under the same labels."""
        return replace(self, values=values, name=name or self.name)

    def taken(self, axis: int, places: Array) -> Sample:
        """The entries at `places` along an axis."""
        is_run = len(places) > 0 and np.array_equal(places, np.arange(places[0], places[0] + len(places)))
        # A run of a cube that is not read yet stays a view.
        run = (*[slice(None)] * axis, slice(places[0], places[-1] + 1)) if is_run else None
        is_view = run is not None and (axis == 0 or self.is_unread)
        return replace(
            self,
            values=self.values[run] if is_view else np.take(self.values, places, axis),
            labels=self.labels.taken(axis, places),
            picks=(*self.picks, (axis, places)),
        )

    def in_order(self, axes: Iterable[int], like: Sample | None = None) -> Sample:
        """With time running forwards along these axes, and places in a row; as the labels of `like` have it."""
        sample = self
        for axis in axes:
            order = (like or self).axes[axis].order()
            if order is not None:
                sample = sample.sorted_by(axis, order)
        return sample

    def sorted_by(self, axis: int, order: Array) -> Sample:
        return replace(self.taken(axis, order), orders=(*self.orders, (axis, order)))

    def as_given(self, replicates: Array) -> Array:
        """Undoes `in_order` for replicates on axis 0."""
        for axis, order in self.orders:
            replicates = np.take(replicates, np.argsort(order), axis + 1)
        return replicates

    def squeezed(self, axes: Iterable[int] | None = None) -> Sample:
        """Without its axes of length 1, or those among `axes`."""
        all_axes = range(self.values.ndim)
        dropped = [axis for axis in (all_axes if axes is None else axes) if self.shape[axis] == 1]
        kept = [axis for axis in all_axes if axis not in dropped] or [0]
        labels = self.labels.select(kept)
        return replace(
            self,
            values=self.values.reshape([self.shape[axis] for axis in kept]),
            labels=labels,
            record=self.record.squeezed(labels.dims),
            orders=tuple((kept.index(axis), order) for axis, order in self.orders),
            picks=(),
        )

    def fitting[T](self, check: Callable[[Sample], T]) -> tuple[Sample, T]:
        """Itself or its squeezed self, whichever the arguments behind `check` were written for; and their value."""
        try:
            return self, check(self)
        except ValueError, TypeError:
            if 1 not in self.shape:
                raise
        squeezed = self.squeezed()
        return squeezed, check(squeezed)

    def labelled(self, values: PerSeries, name: str, without: int) -> PerSeries:
        """A result for each series along the axis `without`, in xarray if the input was."""
        return self.record.labelled(values, name, without, attrs_of_projection(self.record))


def read(name: str, data: Data, *, lazy: bool = False) -> Sample:
    """With `lazy`, an array of several series is left to be read a piece at a time."""
    record = opened(data)
    declared = declared_by(record)
    stored = unread(name, record) if lazy else None
    if stored is not None:
        declared, of_attributes = (
            declared.settled(name, judged_part(name, stored)) if declared.needs_values else (declared, [])
        )
        labels = labels_of(record, stored.ndim)
        return Sample(name, stored, labels, record, diagnostics=of_attributes, declared=declared, is_unread=True)
    values, diagnostics, fills = decoded(name, record, declared)
    return Sample(name, values, labels_of(record, values.ndim), record, fill_diagnostics(name, fills) + diagnostics)
