"""Reads one or many series along an axis, at the time that was declared or else at the likeliest one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Array, Data
from .checks.layout import reordering_diagnostics
from .containers import opened, table_in
from .labels import Labels, labels_of
from .matching import matched_rows
from .sample import Sample, read
from .series import Series
from .time.calendar_columns import calendar_columns, with_time_of_day
from .time.date_columns import date_columns, dates_of_rows, has_dated_index, indexed_by, with_dates_as_index
from .time.declared import DeclaredTime, declared_time, names_in
from .time.fiscal_years import is_fiscal

#: No test takes a shorter series.
_FEWEST_IN_ROW = 10


def _unstacked(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A long table as a column for each series, with its axis of time. Other data are left as they are."""
    record = opened(data)
    index = record.own_coordinate(0) if record.has_row_numbers and record.table is None else None
    if index is None or len(index.levels) < 2 or None in index.levels:
        return data, axis
    # To name one level, such as the year beside the month, is to ask for a series at each value of the others.
    if axis not in index.levels and not labels_of(record, 1).read(0).is_stacked:
        return data, axis
    levels = [record.coordinates[str(name)] for name in index.levels]
    named = [number for number, level in enumerate(levels) if level.name == axis]
    distinct = [Labels(None, (level.name,), (np.array(level.stored.unique()),)).read(0) for level in levels]
    times = named or [number for number, level in enumerate(distinct) if level.is_time]
    unstacked = record.unstacked(times[0]) if len(times) == 1 else None
    return (data, axis) if unstacked is None else (unstacked, 0)


def _by_its_calendar(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A table with columns such as year and month, as the series of its others, if its rows are too short to be any."""
    table = table_in(data)
    if table is None or axis != -1 or len(table.columns) >= _FEWEST_IN_ROW or has_dated_index(data):
        return data, axis
    calendar = calendar_columns(table)
    if calendar is None or len(calendar.names) == len(table.columns) or calendar.read().n_repeats:
        return data, axis
    if is_fiscal(str(calendar.names[0])) and len(calendar.names) > 1:
        # An index of several levels says what it leaves in doubt.
        return table.in_pandas().set_index(list(calendar.names)).squeeze("columns"), 0
    return indexed_by(table, calendar, calendar.names), 0


def _by_day_and_clock(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """The same for a table with a column of days that repeat, and columns for the time of day."""
    table, days = table_in(data), dates_of_rows(data)
    times = with_time_of_day(table, days[0]) if table is not None and len(days) == 1 else None
    if table is None or times is None or not 1 < len(times.names) < len(table.columns):
        return data, axis
    return indexed_by(table, times, times.names), (0 if axis in (-1, "index") else axis)


def _with_guessed_time(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A table as the series of its other columns, if some of them are its time."""
    for reshaped in (_by_day_and_clock, with_dates_as_index, _by_its_calendar):
        data, axis = reshaped(data, axis)
    return data, axis


def _read_along(name: str, data: Data, axis: int | str) -> tuple[Sample, int]:
    record = opened(data)
    sample = read(name, record, lazy=True)
    is_last_axis = not isinstance(axis, str) and axis == -1
    while is_last_axis and sample.values.ndim > 1 and sample.shape[-1] == 1:
        sample = sample.squeezed([sample.values.ndim - 1])
    # What turns out to be one series is read at once.
    if sample.values.ndim == 1 and len(record.shape) > 1:
        sample = read(name, record).squeezed()
    return sample, sample.labels.axis("axis", axis)


def _at_likeliest_time(name: str, given: Data, axis: int | str) -> Series:
    data, axis = _with_guessed_time(given, axis)
    is_guessed = data is not given
    data, axis = _unstacked(data, axis)
    series = Series.along(*_read_along(name, data, axis))
    found = []
    own = series.stored.record.own_coordinate(series.axis) if series.stored.record.labels_results else None
    if is_guessed or (series.time.dates and series.stored.record.labels_results and (own is None or own.kind in "iu")):
        found += reordering_diagnostics(series.stored, series.axis, series.reading.order, series.time.name)
    table = table_in(data)
    calendar = calendar_columns(table) if table is not None and series.axis == 0 and not series.time.is_time else None
    if calendar is not None:
        names = list(calendar.names)
        message = (
            f"The rows of {name} were read as even steps in their stored order, and {names} as values. If that is the "
            f"time, pass time={names[0] if len(names) == 1 else names!r}."
        )
        found.append(Diagnostic("years-not-used", message))
    return replace(series, diagnostics=[*series.diagnostics, *found])


def in_stored_order(sample: Sample, axis: int) -> Series:
    """For `time=False`: the entries are even steps, whatever their labels."""
    return Series.along(sample, axis, sample.labels.along(axis, sample.labels.dim(axis), None))


def at_declared_time(sample: Sample, axis: int, time: DeclaredTime) -> Series:
    """`time` has a label for each of the sample's entries along the axis."""
    if len(time.labels) != sample.shape[axis]:
        raise ValueError(
            f"time has {len(time.labels)} values, and {sample.name} has {sample.shape[axis]} along "
            f"{sample.labels.dim(axis)!r}; it needs one for each"
        )
    dated = sample.labels.along(axis, time.name, time.labels, time.unit)
    return Series.along(sample, axis, replace(dated, declared_time=time.name))


def on_rows_of(sample: Sample, axis: int, labels: Array, source: Data) -> tuple[Array, list[Diagnostic]]:
    """Labels of time, which came with the rows of `source`, in the order of the sample's along an axis."""
    record = opened(source)
    own = record.own_coordinate(0) if record.has_row_numbers else None
    rows = replace(sample, labels=sample.labels.select([axis]))
    places, diagnostics = matched_rows(rows, None if own is None else own.values, record.has_row_numbers, "time")
    return labels if places is None else labels[places], diagnostics


def _with_time(name: str, data: Data, axis: int | str, time: Any) -> Series:
    record = opened(data)
    declared, table = declared_time(time, record), record.table
    index = record.own_coordinate(0) if record.has_row_numbers and table is None else None
    if (
        names_in(time)
        and index is not None
        and index.levels
        and len(set(declared.labels.tolist())) < len(declared.labels)
    ):
        # The level repeats, so the others number the series.
        data, axis = _unstacked(data, declared.name)
        record = opened(data)
        declared, table = declared_time(time, record), None
    if table is not None:
        # Other columns of dates are no series either.
        dropped = {*declared.columns, *(each.names[0] for each in date_columns(table))}
        if len(dropped) == len(table.columns):
            raise ValueError(f"{name} has no column of values beside its time")
        data = table.select([each for each in table.columns if each not in dropped]) if dropped else data
        is_down_rows = declared.axis is None and len(declared.labels) == len(table)
        declared = declared._replace(axis=0) if is_down_rows and axis == -1 else declared
    if declared.axis is not None and axis != -1 and labels_of(data, 1).axis("axis", axis) != declared.axis:
        raise ValueError(f"time runs along another axis than axis={axis!r}; leave axis out")
    is_one_column = table is not None and opened(data).shape[1:] == (1,) and declared.axis == 0
    sample, number = _read_along(name, data, -1 if is_one_column else axis if declared.axis is None else declared.axis)
    labels, of_matching = (declared.labels, []) if names_in(time) else on_rows_of(sample, number, declared.labels, time)
    series = at_declared_time(sample, number, declared._replace(labels=labels))
    return replace(series, diagnostics=[*of_matching, *series.diagnostics])


def read_series(name: str, data: Data, axis: int | str, time: Any = None) -> Series:
    """`time` is the keyword of that name."""
    data = opened(data).data
    if time is None:
        return _at_likeliest_time(name, data, axis)
    if time is False:
        return in_stored_order(*_read_along(name, *_with_guessed_time(data, axis)))
    return _with_time(name, data, axis, time)
