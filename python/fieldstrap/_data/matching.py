"""Pairs the cells or rows of two labelled objects."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Array, IntArray
from .checks.leads import lead_diagnostics
from .labels import label_text
from .roles import role_of
from .sample import Sample
from .time.axis import Axis
from .time.overlap import common_keys, overlap_of

#: The share of a cell by which two copies of one grid may differ.
_SAME_PLACE = 0.02
#: An axis with a single coordinate has no cell to measure, so this share of the coordinate stands in for one.
_LONE_CELL = 1e-4
#: Degrees that keep a longitude just below the first one from wrapping round to 360.
_LONGITUDE_MARGIN = 1e-3
#: Rows with different labels are not paired by position if more than this share of them have their label elsewhere.
_MOST_DISPLACED = 0.5
#: The number of unmatched labels that a message quotes.
_EXAMPLES = 3


class UnequalShapesError(ValueError):
    """Arrays that are to be paired have different shapes."""


class RowMatch(NamedTuple):
    """How the rows of a sample are paired with those of a table."""

    #: For each row of the sample, its row in the table. None pairs them by position.
    places: IntArray | None
    diagnostics: list[Diagnostic]


class _Ticks(NamedTuple):
    """The coordinates of two axes, on one scale."""

    ours: Array
    theirs: Array


def _degrees_east_of(origin: float, longitudes: Array) -> Array:
    return np.asarray((longitudes - origin + _LONGITUDE_MARGIN) % 360)


def _on_one_scale(ours: Axis, theirs: Axis) -> _Ticks | None:
    """Returns the coordinates of both axes as numbers that can be compared, or None if there are none."""
    if ours.ticks is None or theirs.ticks is None:
        return None
    if ours.dates is not None or theirs.dates is not None:
        keys = common_keys(ours, theirs)
        return None if keys is None else _Ticks(*keys)
    if ours.role == "lon":
        origin = ours.ticks[0]
        return _Ticks(_degrees_east_of(origin, ours.ticks), _degrees_east_of(origin, theirs.ticks))
    return _Ticks(ours.ticks, theirs.ticks)


def _cell_size(ticks: Array) -> float:
    """Returns the least distance between distinct coordinates."""
    if np.ptp(ticks) > 0:
        return float(np.diff(np.unique(ticks)).min())
    return float(_LONE_CELL * abs(ticks[0]))


def _differ_only_in_precision(ours: Array, theirs: Array) -> bool:
    """Returns whether one set of sorted coordinates is the other in single precision, with all of them distinct."""
    is_rounded = np.array_equal(ours.astype(np.float32), theirs) or np.array_equal(ours, theirs.astype(np.float32))
    if not is_rounded:
        return False
    return bool(np.all(np.diff(ours) * np.diff(theirs) > 0))


def _are_same_places(ours: Array, theirs: Array) -> bool:
    """Returns whether two sets of sorted coordinates stand for the same cells."""
    tolerance = _SAME_PLACE * _cell_size(ours)
    # One file may store in single precision what another stores in double.
    if _differ_only_in_precision(ours, theirs):
        return True
    return bool(np.all(np.abs(ours - theirs) <= tolerance))


def _places_by_value(ours: Axis, theirs: Axis) -> IntArray | None:
    """Returns where each of our coordinates stands among theirs, or None unless all agree within a tolerance."""
    ticks = _on_one_scale(ours, theirs)
    if ticks is None:
        return None
    our_order = np.argsort(ticks.ours, kind="stable")
    their_order = np.argsort(ticks.theirs, kind="stable")
    if not _are_same_places(ticks.ours[our_order], ticks.theirs[their_order]):
        return None
    our_ranks = np.argsort(our_order)
    return their_order[our_ranks]


def places_by_label(ours: Array, theirs: Array) -> IntArray | None:
    """Returns where each of our labels stands among theirs, with -1 for nowhere. Returns None if theirs repeat."""
    place_of: dict[Any, int] = {label: place for place, label in enumerate(theirs.tolist())}
    if len(place_of) != len(theirs):
        return None
    return np.array([place_of.get(label, -1) for label in ours.tolist()])


def _row_labels(labels: Array | None, *, is_numbered: bool, beside: Array | None) -> Array | None:
    """Returns the labels by which to match an axis to one that has the labels `beside`.

    The row numbers of a pandas object are labels only beside those same numbers in another order.
    """
    if labels is not None:
        return labels
    if not is_numbered or beside is None or beside.dtype.kind not in "iu":
        return None
    row_numbers = np.arange(len(beside))
    is_shuffle = np.array_equal(np.sort(beside), row_numbers)
    return row_numbers if is_shuffle else None


def _shifted_row_diagnostics(sample: Sample, axis: int, theirs: Array | None, name: str) -> list[Diagnostic]:
    """Row numbers from 0 are no labels, but pandas would pair them with those of a later slice.

    `theirs` label a pandas object. At most one of the two has labels.
    """
    numbers = sample.labels.coords[axis] if theirs is None else theirs
    if numbers is None or not sample.record.has_row_numbers or numbers.dtype.kind != "i":
        return []
    if not 0 < numbers.min() < len(numbers) or np.ptp(numbers) + 1 != len(numbers):
        return []
    return _paired_by_position(f"{sample.name} and {name} have different row numbers").diagnostics


def _comparable_names(sample: Sample) -> list[str | None]:
    """Returns the names of the axes, with one spelling for all longitudes and one for all latitudes."""
    names = []
    for dim in sample.labels.dims:
        role = role_of(dim)
        names.append(role if role in ("lon", "lat") else dim)
    return names


def transposed_like(first: Sample, other: Sample) -> Sample:
    """Returns `other` with its axes in the order of `first`, if both have the same distinct names for them."""
    ours = _comparable_names(first)
    theirs = _comparable_names(other)
    has_repeats = len(set(ours)) < len(ours)
    if ours == theirs or len(ours) != len(theirs) or set(ours) != set(theirs) or has_repeats:
        return other
    axes = [theirs.index(name) for name in ours]
    values = np.ascontiguousarray(other.values.transpose(axes))
    return replace(other, values=values, labels=other.labels.select(axes))


def _first_difference(ours: Array, theirs: Array) -> int:
    """Returns the first position at which the labels are written differently, or 0 if there is none."""
    for position in range(len(ours)):
        if label_text(ours[position]) != label_text(theirs[position]):
            return position
    return 0


def aligned_axis(first: Sample, axis: int, other: Sample, its_axis: int) -> Sample:
    """Returns `other` with `its_axis` in the order of `axis` of `first`. Refuses labels that differ."""
    if of_leads := lead_diagnostics(first, axis, other, its_axis):
        other = replace(other, diagnostics=[*other.diagnostics, *of_leads])
    our_coords = first.labels.coords[axis]
    their_coords = other.labels.coords[its_axis]
    ours = _row_labels(our_coords, is_numbered=first.record.has_row_numbers, beside=their_coords)
    theirs = _row_labels(their_coords, is_numbered=other.record.has_row_numbers, beside=our_coords)
    if ours is None or theirs is None:
        shifted = (
            _shifted_row_diagnostics(first, axis, their_coords, other.name) if other.record.has_row_numbers else []
        )
        return replace(other, diagnostics=[*other.diagnostics, *shifted]) if shifted else other
    if ours.dtype == theirs.dtype and np.array_equal(ours, theirs):
        return other

    places = _places_by_value(first.axes[axis], other.axes[its_axis])
    if places is None:
        places = places_by_label(ours, theirs)
    if places is None or places.min() < 0:
        example = _first_difference(ours, theirs)
        raise ValueError(
            f"{first.name} and {other.name} have different labels along {first.labels.dim(axis)!r}, such as "
            f"{ours[example]} and {theirs[example]}; align them, or pass plain arrays to pair them by position"
        )
    return other.taken(its_axis, places)


def on_dates_of(first: Sample, axis: int, other: Sample, its_axis: int) -> Sample:
    """Returns `other` at the dates of `first` and under its labels, with NaN at those that it lacks.

    It is left as it is unless both have dates, and not just the same ones.
    """
    overlap = overlap_of(first.axes[axis], other.axes[its_axis], first.name, other.name)
    if overlap is None:
        return other
    places = np.zeros(first.shape[axis], np.intp)
    places[overlap.ours] = overlap.theirs
    taken = other.taken(its_axis, places)
    values = np.array(taken.values)
    np.moveaxis(values, its_axis, 0)[np.setdiff1d(np.arange(len(places)), overlap.ours)] = np.nan
    labels = taken.labels.with_coords_of(its_axis, first.labels, axis)
    return replace(taken, values=values, labels=labels, diagnostics=[*other.diagnostics, *overlap.diagnostics])


def on_common_dates(first: Sample, axis: int, other: Sample, its_axis: int) -> tuple[Sample, Sample]:
    """Returns both at the dates that they share, under the labels of `first`. Without dates they stay as they are."""
    overlap = overlap_of(first.axes[axis], other.axes[its_axis], first.name, other.name)
    if overlap is None:
        return first, other
    first, other = first.taken(axis, overlap.ours), other.taken(its_axis, overlap.theirs)
    labels = other.labels.with_coords_of(its_axis, first.labels, axis)
    return first, replace(other, labels=labels, diagnostics=[*other.diagnostics, *overlap.diagnostics])


def _time_axis(sample: Sample) -> int | None:
    return next((number for number, axis in enumerate(sample.axes) if axis.is_time), None)


def with_common_dates(samples: list[Sample], axes: list[int | None]) -> list[Sample]:
    """Returns the samples at the dates that all share along their axis, of those that have one."""
    samples = list(samples)
    dated = [(position, axis) for position, axis in enumerate(axes) if axis is not None]
    # The second round cuts the earlier ones to what the later ones left.
    for position, axis in dated[1:] + dated[1:-1]:
        lead, lead_axis = dated[0]
        samples[lead], samples[position] = on_common_dates(samples[lead], lead_axis, samples[position], axis)
    return samples


def _first_with_names(samples: list[Sample]) -> int:
    """Returns the position of the first sample that names an axis, or 0 if none does."""
    for position, sample in enumerate(samples):
        if any(sample.labels.dims):
            return position
    return 0


def _first_with_labels(samples: list[Sample], axis: int) -> Sample | None:
    for sample in samples:
        if sample.labels.coords[axis] is not None:
            return sample
    return None


def _aligned_along(samples: list[Sample], lead: Sample, axis: int) -> list[Sample]:
    """Matches one axis of every sample to that of `lead`, which is one of them, and then sorts all alike."""
    matched = [sample if sample is lead else aligned_axis(lead, axis, sample, axis) for sample in samples]
    guide = _first_with_labels(matched, axis)
    if guide is None:
        return matched
    return [sample.in_order([axis], guide) for sample in matched]


def aligned(samples: list[Sample]) -> list[Sample]:
    """Returns the samples over the same cells, with time running forwards and places in a row."""
    if len(samples) == 1:
        sample = samples[0]
        labelled_axes = [axis for axis, labels in enumerate(sample.labels.coords) if labels is not None]
        return [sample.in_order(labelled_axes)]

    samples = with_common_dates(samples, [_time_axis(sample) for sample in samples])
    sorted_shapes = {tuple(sorted(sample.shape)) for sample in samples}
    # The names of two lone columns need not agree.
    are_lone_columns = all(sample.record.has_row_numbers and sample.shape[1:] == (1,) for sample in samples)
    if len(sorted_shapes) > 1 or are_lone_columns:
        samples = [sample.squeezed() for sample in samples]
    lead_position = _first_with_names(samples)
    lead = samples[lead_position]
    samples = [transposed_like(lead, sample) for sample in samples]
    for sample in samples:
        if sample.shape != lead.shape:
            raise UnequalShapesError(
                f"{lead.name} has shape {lead.shape} and {sample.name} {sample.shape}; they must be equal"
            )
    for axis in range(len(lead.shape)):
        samples = _aligned_along(samples, samples[lead_position], axis)
    return samples


def _paired_by_position(problem: str) -> RowMatch:
    message = f"{problem}. They were paired by position. Give them one index, or pass plain arrays."
    return RowMatch(places=None, diagnostics=[Diagnostic("rows-paired-by-position", message)])


def matched_rows(sample: Sample, theirs: Array | None, is_numbered: bool, name: str) -> RowMatch:
    """Pairs the rows of the sample with those of the table `name`, whose row labels are `theirs`.

    `is_numbered` says that the table is a pandas object, whose rows have numbers if they have no labels. If the labels
    differ, the rows are paired by position with a diagnostic, or refused if the shared labels are out of line.
    """
    our_coords = sample.labels.coords[0]
    ours = _row_labels(our_coords, is_numbered=sample.record.has_row_numbers, beside=theirs)
    theirs = _row_labels(theirs, is_numbered=is_numbered, beside=our_coords)
    if ours is None or theirs is None:
        return RowMatch(None, _shifted_row_diagnostics(sample, 0, theirs, name) if is_numbered else [])
    if np.array_equal(ours, theirs):
        return RowMatch(places=None, diagnostics=[])

    places = places_by_label(ours, theirs)
    mismatch = f"{sample.name} and {name} have different row labels"
    if places is None:
        return _paired_by_position(f"{mismatch}: those of {name} repeat")
    if places.min() >= 0:
        return RowMatch(places=places, diagnostics=[])

    unmatched = ours[places < 0]
    examples = ", ".join(label_text(label) for label in unmatched[:_EXAMPLES])
    problem = f"{mismatch}: {len(unmatched)} are not in {name}, such as {examples}"
    is_displaced = (places >= 0) & (places != np.arange(len(places)))
    if np.mean(is_displaced) > _MOST_DISPLACED:
        raise ValueError(f"{problem}; select the same rows in both, or pass plain arrays to pair them by position")
    return _paired_by_position(problem)
