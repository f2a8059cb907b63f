"""The keyword `time`: the dates or numbers along which the rows run, as values or by name."""

from typing import Any, NamedTuple

import numpy as np

from ... import _checks as checks
from ..._types import Array, Data
from ..containers import Record, Table, opened
from .axis import Axis
from .calendar_columns import calendar_columns, with_time_of_day
from .date_columns import TimeColumn, date_columns, labels_if_dates
from .time_units import decoded_times

#: A longer list of text is dates, one for each row, and not the names of columns.
_MOST_NAMES = 6
#: The name of values that have none. It must not say time, or numbers such as 200001 would be read as dates.
UNNAMED = "the labels"


class DeclaredTime(NamedTuple):
    name: str
    labels: Array
    unit: str | None = None
    #: The axis that it runs along, if it was named.
    axis: int | None = None
    #: The table's columns that it was made from.
    columns: tuple[Any, ...] = ()


def names_in(time: Any) -> list[str]:
    """Those that the keyword gives, if it gives any."""
    names = [time] if isinstance(time, str) else time
    are_names = isinstance(names, list | tuple) and len(names) <= _MOST_NAMES
    return list(names) if are_names and all(isinstance(name, str) for name in names) else []


def _of_column(table: Table, name: Any) -> Array:
    dated = next((each for each in table.label_columns(of_text=[name]) if each.name == name), None)
    labels = None if dated is None or dated.known.dtype.kind in "iu" else labels_if_dates(dated)
    return _plain(table.select(name)) if labels is None else labels


def _plain(values: Data) -> Array:
    """Numbers that may be missing, as floats."""
    labels = np.array(values)
    if labels.dtype.kind == "O" and getattr(getattr(values, "dtype", None), "kind", "O") in "iuf":
        return np.asarray(opened(values).loaded("time"), np.float64)
    return labels


def _of_columns(table: Table, names: list[str]) -> DeclaredTime:
    if len(names) == 1:
        return DeclaredTime(names[0], _of_column(table, names[0]), axis=0, columns=(names[0],))
    named = opened(table.select(names)).table
    assert named is not None
    days = date_columns(named)
    joined: TimeColumn | None = with_time_of_day(named, days[0]) if days else calendar_columns(named)
    if joined is None or set(joined.names) != set(names):
        raise ValueError(
            f"time={names} must be the parts of one date, such as a year and a month, or a day and its hour; "
            "otherwise make one column of dates from them"
        )
    return DeclaredTime(" and ".join(names), joined.labels, axis=0, columns=tuple(names))


def _named(record: Record, names: list[str]) -> DeclaredTime:
    table = opened(record.table.with_index_levels()).table if record.table is not None else None
    if table is not None and all(name in table.columns for name in names):
        found = _of_columns(table, names)
        assert record.table is not None
        return found._replace(columns=tuple(name for name in found.columns if name in record.table.columns))
    coordinate = record.coordinates.get(names[0]) if len(names) == 1 else None
    if coordinate is None or len(coordinate.dims) != 1 or record.dims is None:
        known = [
            *(table.columns if table is not None else ()),
            *(name for name, each in record.coordinates.items() if len(each.dims) == 1),
        ]
        advice = f"they have {list(dict.fromkeys(known))}" if known else "they have no names, so pass its values"
        raise ValueError(
            f"time names {checks.shown(names[0] if len(names) == 1 else names)}, which the data lack: {advice}"
        )
    labels = decoded_times(coordinate.values, coordinate.attrs)
    return DeclaredTime(coordinate.name, labels, coordinate.units, record.dims.index(coordinate.dims[0]))


def _of_values(time: Data) -> DeclaredTime:
    if np.ndim(time) != 1 or not len(time):
        raise TypeError(
            f"time must be False, the name of a column, an index or a coordinate, or one date or number for each row; "
            f"not {checks.shown(time)}"
        )
    record = opened(time)
    name = record.name or getattr(time, "name", None)
    return DeclaredTime(str(name or UNNAMED), decoded_times(_plain(time), record.attrs), record.units)


def declared_time(time: Any, record: Record) -> DeclaredTime:
    """`time` is neither None nor False. Any names are looked up in the `record`."""
    names = names_in(time)
    found = _named(record, names) if names else _of_values(time)
    read = Axis(found.name, found.labels, "time", is_declared=True) if found.labels.ndim == 1 else None
    if read is None or read.ticks is None or np.isinf(read.ticks).any() or np.isnan(read.ticks).all():
        example = checks.shown(read.unreadable if read and read.unreadable else np.ravel(found.labels)[:1].tolist()[0])
        raise ValueError(
            f"time must hold dates or finite numbers, and has {example}; convert it, as by pandas.to_datetime"
        )
    return found
