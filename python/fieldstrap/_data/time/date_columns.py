"""The columns of a table that hold dates, and the table as series along one of them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._extras import require
from ..._types import Array, Data
from ..containers import Table, opened, table_in
from ..containers.record import LabelColumn
from ..roles import role_of
from .axis import Axis

_PLAIN_NAMES = ("date", "time", "datetime", "timestamp")
_OF_RECORD_KEEPING = re.compile(r"(?i)release|realtime|vintage|publi|updat|modif|upload|enter|analy[sz]")


class TimeColumn(NamedTuple):
    #: Of the columns that it was made from.
    names: tuple[Any, ...]
    labels: Array

    def read(self) -> Axis:
        return Axis(str(self.names[0]), self.labels, "time")


def labels_if_dates(column: LabelColumn) -> Array | None:
    """With NaT where one is missing."""
    first = column.known[0]
    may_be_dates = column.known.dtype.kind in "Miu" or isinstance(first, str | int) or hasattr(first, "year")
    dates = Axis(str(column.name), column.known, "time").dates if may_be_dates else None
    if dates is None:
        return None
    if column.is_known.all():
        return column.known
    if dates.local.dtype.kind != "M":
        return None
    labels = np.full(len(column.is_known), "NaT", dates.local.dtype)
    labels[column.is_known] = dates.local
    return labels


def _rank_as_time(name: str) -> int:
    """A plain name comes first, and the date on which a row was written or published last."""
    return 0 if name.lower() in _PLAIN_NAMES else 2 if _OF_RECORD_KEEPING.search(name) else 1


def date_columns(table: Table | None) -> list[TimeColumn]:
    """The likeliest time of the rows comes first. Text and numbers such as 19910715 need a name that says time."""
    if table is None or not len(table):
        return []
    columns = table.label_columns(of_text=[name for name in table.columns if role_of(str(name)) == "time"])
    found = [(column.name, labels_if_dates(column)) for column in columns]
    found.sort(key=lambda each: _rank_as_time(str(each[0])))
    return [TimeColumn((name,), labels) for name, labels in found if labels is not None]


def has_dated_index(data: Data) -> bool:
    record = opened(data)
    index = record.own_coordinate(0) if record.has_row_numbers and record.shape[0] else None
    if index is None or index.kind in "iuf":
        return False
    return Axis("index", index.values, "", tuple(map(str, index.levels))).is_time


def dates_of_rows(data: Data) -> list[TimeColumn]:
    """The columns of dates of a table whose index has none."""
    table = table_in(data)
    return [] if table is None or has_dated_index(data) else date_columns(table)


def indexed_by(table: Table, time: TimeColumn, dropped: Sequence[Any]) -> Data:
    """In pandas, and as a Series if one column is left."""
    index = require("pandas", "A table").Index(time.labels, name=time.names[0] if len(time.names) == 1 else "date")
    indexed = table.in_pandas().drop(columns=list(dropped)).set_axis(index)
    return indexed.squeeze("columns")


def with_dates_as_index(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A table with its dates in a column, as the series of its other columns. Other data are left as they are."""
    table, found = table_in(data), dates_of_rows(data)
    if table is None or not 0 < len(found) < len(table.columns):
        return data, axis
    # The start and the end of each row's period say the same of its place in time.
    orders = [np.argsort(np.asarray(each.read().ticks), kind="stable") for each in found]
    if not all(np.array_equal(order, orders[0]) for order in orders):
        return data, axis
    return indexed_by(table, found[0], [each.names[0] for each in found]), (0 if axis in (-1, "index") else axis)
