"""Pairs the cells or rows of two labelled objects."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._extras import is_pandas
from .._types import Array
from .axis import Axis, role_of
from .labels import label_text
from .sample import Sample

#: The share of a cell by which two copies of one grid may differ.
_SAME_PLACE = 0.02


def _places_by_value(ours: Axis, theirs: Axis) -> Array | None:
    if ours.ticks is None or theirs.ticks is None or bool(ours.dates) != bool(theirs.dates):
        return None
    a, b = ours.ticks, theirs.ticks
    if ours.dates and theirs.dates:
        # Monthly means are stamped with the first, the middle or the last day, as their makers please.
        is_monthly = all(len(np.unique(each.dates.months)) == len(a) > 1 for each in (ours, theirs) if each.dates)
        a, b = (
            (ours.dates.months, theirs.dates.months) if is_monthly else (a, b + (theirs.dates.start - ours.dates.start))
        )
    if ours.role == "lon":
        a, b = ((each - a[0] + 1e-3) % 360 for each in (a, b))
    first, second = np.argsort(a, kind="stable"), np.argsort(b, kind="stable")
    a, b = a[first], b[second]
    cell = np.diff(np.unique(a)).min(initial=np.inf) if np.ptp(a) > 0 else 1e-4 * abs(a[0])
    # One file may store in single precision what another stores in double.
    is_rounded = (np.array_equal(a.astype(np.float32), b) or np.array_equal(a, b.astype(np.float32))) and np.all(
        np.diff(a) * np.diff(b) > 0
    )
    return second[np.argsort(first)] if is_rounded or np.all(np.abs(a - b) <= _SAME_PLACE * cell) else None


def places_by_label(ours: Array, theirs: Array) -> Array | None:
    """Where each of our labels stands among theirs; -1 for nowhere. None if theirs repeat."""
    where: dict[Any, int] = {label: place for place, label in enumerate(theirs.tolist())}
    return np.array([where.get(label, -1) for label in ours.tolist()]) if len(where) == len(theirs) else None


def _row_labels(is_numbered: bool, labels: Array | None, other: Array | None) -> Array | None:
    """The row numbers of a pandas object are labels only beside those same numbers in another order."""
    if labels is None and other is not None and is_numbered:
        is_shuffle = other.dtype.kind in "iu" and np.array_equal(np.sort(other), np.arange(len(other)))
        return np.arange(len(other)) if is_shuffle else None
    return labels


def transposed_like(first: Sample, other: Sample) -> Sample:
    def names(sample: Sample) -> list[str | None]:
        return [role if (role := role_of(dim)) in ("lon", "lat") else dim for dim in sample.labels.dims]

    ours, theirs = names(first), names(other)
    if ours == theirs or set(ours) != set(theirs) or len(set(ours)) < len(ours):
        return other
    axes = [theirs.index(name) for name in ours]
    return replace(other, values=np.ascontiguousarray(other.values.transpose(axes)), labels=other.labels.select(axes))


def aligned_axis(first: Sample, axis: int, other: Sample, its_axis: int) -> Sample:
    """`other`, with one axis in the order of one of `first`."""
    ours, theirs = first.labels.coords[axis], other.labels.coords[its_axis]
    ours, theirs = (
        _row_labels(is_pandas(first.origin), ours, theirs),
        _row_labels(is_pandas(other.origin), theirs, ours),
    )
    if ours is None or theirs is None or (ours.dtype == theirs.dtype and np.array_equal(ours, theirs)):
        return other
    places = _places_by_value(first.axes[axis], other.axes[its_axis])
    places = places_by_label(ours, theirs) if places is None else places
    if places is None or places.min() < 0:
        at = next((at for at in range(len(ours)) if label_text(ours[at]) != label_text(theirs[at])), 0)
        raise ValueError(
            f"{first.name} and {other.name} have different labels along {first.labels.dim(axis)!r}, such as "
            f"{ours[at]} and {theirs[at]}; align them, or pass plain arrays to pair them by position"
        )
    return other.taken(its_axis, places)


def aligned(samples: list[Sample]) -> list[Sample]:
    """Over the same cells, and in order."""
    if len(samples) == 1:
        return [samples[0].in_order(at for at, labels in enumerate(samples[0].labels.coords) if labels is not None)]
    if len({tuple(sorted(sample.shape)) for sample in samples}) > 1:
        samples = [sample.squeezed() for sample in samples]
    lead = next((sample for sample in samples if any(sample.labels.dims)), samples[0])
    samples, axes = [transposed_like(lead, sample) for sample in samples], range(len(lead.shape))
    for sample in samples:
        if sample.shape != lead.shape:
            raise ValueError(f"{lead.name} has shape {lead.shape} and {sample.name} {sample.shape}; they must be equal")
    for axis in axes:
        samples = [each if each is lead else aligned_axis(lead, axis, each, axis) for each in samples]
        guide = next((each for each in samples if each.labels.coords[axis] is not None), lead)
        at = samples.index(lead)
        samples = [sample.in_order([axis], guide) for sample in samples]
        lead = samples[at]
    return samples


def matched_rows(sample: Sample, theirs: Array | None, is_numbered: bool, name: str) -> tuple[Array | None, list[str]]:
    """For each row of the sample, its row in the table `name`; None pairs them by position."""
    ours = sample.labels.coords[0]
    ours, theirs = _row_labels(is_pandas(sample.origin), ours, theirs), _row_labels(is_numbered, theirs, ours)
    if ours is None or theirs is None or np.array_equal(ours, theirs):
        return None, []
    places = places_by_label(ours, theirs)
    if places is not None and places.min() >= 0:
        return places, []
    alone = [label_text(label) for label in (ours if places is None else ours[places < 0])[:3]]
    problem = f"{sample.name} and {name} have different row labels: " + (
        f"those of {name} repeat"
        if places is None
        else f"{np.count_nonzero(places < 0)} are not in {name}, such as {', '.join(alone)}"
    )
    if places is not None and np.mean((places >= 0) & (places != np.arange(len(places)))) > 0.5:
        raise ValueError(f"{problem}; select the same rows in both, or pass plain arrays to pair them by position")
    return None, [f"{problem}. They were paired by position. Give them one index, or pass plain arrays."]
