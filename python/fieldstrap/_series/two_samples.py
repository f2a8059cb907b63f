"""Reads two samples along an axis, and matches their other axes, and for pairs their dates."""

import re
from dataclasses import replace

import numpy as np

from .._data import Sample, Series, read_series
from .._data.checks.layout import other_axis_diagnostics
from .._data.matching import aligned_axis, on_common_dates
from .._data.roles import role_of
from .._data.time.overlap import common_keys
from .._diagnostics import Diagnostic
from .._types import Data

#: The names of an axis whose entries are independent runs of a model.
_OF_MEMBERS = re.compile(r"(?i)(ens(emble)?_?)?(member|realization|realisation)s?(_id)?|ens|ensemble|number|runs?")
#: Spellings of one unit, once signs and spaces are gone.
_SAME_UNITS = {
    **dict.fromkeys(("degc", "c", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"), "degc"),
    **dict.fromkeys(("k", "kelvin", "degk", "degreesk"), "k"),
}


def is_ensemble(series: Series) -> bool:
    return _OF_MEMBERS.fullmatch(series.time.name) is not None


def read_sample(name: str, data: Data, axis: int | str) -> Series:
    """Members have no order, and any dates are along the map."""
    series = read_series(name, data, axis)
    if not is_ensemble(series):
        return series
    return replace(series, diagnostics=series.stored.diagnostics)


def _with_axes_in_order(x: Series, y: Series) -> Series:
    """y with its other axes in the order of those of x, if both name them alike."""

    def names(series: Series) -> list[str | None]:
        return [role_of(dim) if role_of(dim) in ("lon", "lat") else dim for dim in series.map_labels.dims]

    ours, theirs = names(x), names(y)
    if ours == theirs or None in ours + theirs or set(ours) != set(theirs) or len(set(ours)) < len(ours):
        return y
    others = [axis for axis in range(len(y.stored.shape)) if axis != y.axis]
    axes = [*(others[theirs.index(name)] for name in ours), y.axis]
    stored = replace(y.stored, values=y.stored.values.transpose(axes), labels=y.stored.labels.select(axes))
    return replace(y, stored=stored, labels=y.labels.select(axes), axis=len(axes) - 1)


def on_map_of(x: Series, y: Series) -> Series:
    """y with its series at the places of those of x."""
    try:
        return _on_map_of(x, _with_axes_in_order(x, y))
    except ValueError as error:
        if likely_cause := other_axis_diagnostics(x.stored, x.axis):
            raise ValueError(likely_cause[0].message) from error
        raise


def _on_map_of(x: Series, y: Series) -> Series:
    if x.map_shape != y.map_shape:
        raise ValueError(
            f"x has series in shape {x.map_shape} and y in {y.map_shape}; they must be on one grid. Select the same "
            "cells in both, or regrid one, as by y.interp_like(x)"
        )
    stored = y.stored
    others = [[axis for axis in range(len(each.stored.shape)) if axis != each.axis] for each in (x, y)]
    for ours, theirs in zip(*others, strict=True):
        stored = aligned_axis(x.stored, ours, stored, theirs)
    return replace(y, stored=stored)


def in_pairs(x: Series, y: Series) -> tuple[Series, Series]:
    """Both at their common dates, in one order."""
    first, second = on_common_dates(x.stored, x.axis, y.stored, y.axis)
    if first.shape[x.axis] != second.shape[y.axis]:
        raise ValueError(
            f"x has {x.n_stored} values along {x.time.name!r} and y {y.n_stored}, and they have no dates to be paired "
            "by. Select the same entries in both, or pass paired=False"
        )
    second = aligned_axis(first, x.axis, second, y.axis)
    if first.labels.coords[x.axis] is None:
        first = replace(first, labels=first.labels.with_coords_of(x.axis, second.labels, y.axis))
    lead = x if first is x.stored else Series.along(first, x.axis)
    reading = replace(lead.reading, declared=second.declared)
    return lead, replace(lead, stored=second, axis=y.axis, reading=reading, diagnostics=second.diagnostics)


def shared_steps(x: Series, y: Series) -> list[list[int]] | None:
    """The pairs of steps that have one date. None unless both have labels of time."""
    if not (x.time.is_time and y.time.is_time):
        return None
    keys = common_keys(x.time, y.time) or (np.asarray(x.time.ticks), np.asarray(y.time.ticks))
    _, *entries = np.intersect1d(*keys, return_indices=True)
    slots = x.reading.slots, y.reading.slots
    steps = [some if each is None else each[some] for some, each in zip(entries, slots, strict=True)]
    pairs: list[list[int]] = np.column_stack(steps).tolist()
    return pairs


def _plain_unit(sample: Sample) -> str:
    text = re.sub(
        r"[\s_.*^°]",
        "",
        re.sub(r"/\s*([a-z]+)(\d?)", lambda found: f"{found[1]}-{found[2] or 1}", str(sample.labels.units).lower()),
    )
    return _SAME_UNITS.get(text, text)


def unit_diagnostics(x: Sample, y: Sample) -> list[Diagnostic]:
    if None in (x.labels.units, y.labels.units) or _plain_unit(x) == _plain_unit(y):
        return []
    message = (
        f"x has the units {x.labels.units!r} and y {y.labels.units!r}, and their numbers were compared as they are. "
        "Convert one, and set its units."
    )
    return [Diagnostic("units-differ", message)]
