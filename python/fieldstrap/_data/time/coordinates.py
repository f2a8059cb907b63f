"""Which of a record's coordinates labels an axis, where its own says nothing of time."""

import re

import numpy as np

from ..containers import Coordinate, Record
from ..roles import role_of
from .axis import Axis
from .time_units import decoded_times

#: Axes that count the records of a series, though their names say nothing of time.
_OF_RECORDS = re.compile(r"(?i)(obs|observation|record|rec|sample|scene|frame|step|band|nt|ntime|time.*)s?")


def _holds_dates(coordinate: Coordinate) -> bool:
    values = decoded_times(coordinate.values, coordinate.attrs)
    if len(values) < 2 or values[0] == values[-1]:
        return False
    if role_of(coordinate.name) == "time" and Axis("", values, "").dates is not None:
        return True
    return values.dtype.kind in "MO" and Axis("", values, "").is_typed


def coordinate_along(record: Record, axis: int, *, has_places: bool) -> Coordinate | None:
    """The axis' own. Where it lacks one or only numbers its entries, any one coordinate of dates."""
    assert record.dims is not None
    own, dim = record.own_coordinate(axis), record.dims[axis]
    may_be_time = role_of(dim) in ("", "time")
    if own is not None and (own.kind not in "iu" or "units" in own.attrs or not may_be_time):
        return own
    # Stations and scenes may each carry a date too, and are then no series.
    if not may_be_time and (len(record.dims) > 1 or has_places) and not _OF_RECORDS.fullmatch(dim):
        return own
    along = [each for each in record.coordinates.values() if each.dims == (dim,) and each.name != dim]
    others = [each for each in along if _holds_dates(each)]
    # The start and the end of each record say the same of its place in time.
    orders = [np.argsort(each.values, kind="stable") for each in others]
    are_alike = all(np.array_equal(order, orders[0]) for order in orders[1:])
    return others[0] if others and are_alike else own
