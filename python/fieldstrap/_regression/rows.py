"""What the rows of a regression are, where no argument says: sites with a geometry, or dates in a column."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._data import Reading, Sample, Series, labels_of, read
from .._data.checks.layout import reordering_diagnostics
from .._data.containers import opened, points_in, table_in
from .._data.read_series import at_declared_time, in_stored_order
from .._data.roles import role_of
from .._data.space.of_rows import sites_in_shapes
from .._data.space.sites import FEWEST_SITES, Coordinates, read_coords
from .._data.time.axis import MOST_REPEATED, Axis
from .._data.time.row_times import RowTimes, time_of_rows
from .._dependence.dates import OverDates
from .._dependence.time import AlongTime
from .._diagnostics import Diagnostic
from .._series.driver import require_length
from .._series.methods import TimeMethod
from .._series.slope import SlopeSpecification
from .._types import Array, Data, FloatArray
from .arguments import Arguments, GivenTime
from .variables import Rows, Variables, read_codes


def declared_sites(y: Sample, arguments: Arguments) -> Coordinates | None:
    """The points of a GeoDataFrame, or the longitudes and latitudes along the one axis of y."""
    if len(y.shape) != 1:
        return None
    if table_in(arguments.table) is not None and points_in(arguments.table) is not None:
        return sites_in_shapes(arguments.table, complete=False)
    if (on_axis := y.sites_along(0)) is None:
        return None
    found = read_coords(on_axis, "haversine", complete=False)
    stated = Diagnostic("sites-taken", "the sites are the longitudes and latitudes of y")
    return replace(found, diagnostics=[*found.diagnostics, stated])


def _coordinate_diagnostics(arguments: Arguments) -> list[Diagnostic]:
    """For a table whose rows are read as a series, though it has columns that are named like coordinates."""
    names = [str(name) for name in getattr(arguments.table, "columns", ()) if name not in arguments.response_names]
    names = [name for name in names if name != getattr(arguments.y, "name", None)]
    degrees = [next((name for name in names if role_of(name) == role), None) for role in ("lon", "lat")]
    pairs = [[name for name in names if name.lower() in pair] for pair in (("x", "y"), ("easting", "northing"))]
    advice = [f"coords={pair}" for pair in pairs if len(pair) == 2]
    if all(degrees) and not all(len(set(arguments.table[name].to_list())) < FEWEST_SITES for name in degrees):
        advice = [f"coords={degrees}, metric='haversine'"]
    if not advice:
        return []
    return [
        Diagnostic(
            "sites-read-as-series",
            f"The rows were read as a series in time, but the table has coordinates. For sites, pass {advice[0]}.",
        )
    ]


def on_rows_of_y(y: Sample, labels: Array, source: Data) -> Array:
    """Labels that came with the rows of `source`, in the order of those of y."""
    rows = labels_of(source, 1).select([0])
    numbers = Rows(y).match(Sample("time", np.arange(len(labels), dtype=np.float64), rows, opened(source)))[0]
    if np.isnan(numbers).any():
        raise ValueError(f"the time is unknown for {np.count_nonzero(np.isnan(numbers))} rows of y; leave those out")
    return np.asarray(labels[numbers.astype(np.intp)])


def at_given_time(y: Sample, axis: int, time: GivenTime | Literal[False]) -> Series:
    if time is False:
        return in_stored_order(y, axis)
    rows = Sample("y", np.zeros(y.shape[axis]), y.labels.select([axis]), y.record)
    is_its_own = time.source is y.record.data
    labels = time.declared.labels if is_its_own else on_rows_of_y(rows, time.declared.labels, time.source)
    return at_declared_time(y, axis, time.declared._replace(labels=labels))


def dates_of_panel(y: Sample, arguments: Arguments, method: TimeMethod) -> OverDates | None:
    """If the declared time repeats too often for one series."""
    if not arguments.time:
        return None
    declared, source = arguments.time
    labels = declared.labels if source is y.record.data else on_rows_of_y(y, declared.labels, source)
    ticks = np.asarray(Axis(declared.name, labels, "time", is_declared=True).ticks, np.float64)
    known = np.flatnonzero(~np.isnan(ticks))
    _, firsts, date_of = np.unique(ticks[known], return_index=True, return_inverse=True)
    if len(known) - len(firsts) <= MOST_REPEATED * len(known):
        return None
    if method.period is not None or method._averaged() is None:
        raise ValueError("time repeats, as a panel's does, so leave out period and method, and absorb any season")
    if len(firsts) < SlopeSpecification.fewest_values:
        raise ValueError(
            f"the panel has {len(firsts)} dates, and dependence along time needs {SlopeSpecification.fewest_values}. "
            "Pass its units as cluster"
        )
    dates = at_declared_time(read("y", np.zeros(len(firsts))), 0, declared._replace(labels=labels[known[firsts]]))
    along_time = AlongTime(
        reading=Reading(order=dates.reading.order, slots=dates.reading.slots),
        cycles=(),
        method=method,
        diagnostics=dates.diagnostics,
        dates=dates.uneven_dates(),
    )
    numbers = np.full(len(ticks), np.nan)
    numbers[known] = date_of
    return OverDates(date_of=numbers, n_dates=len(firsts), along_time=along_time)


def _undated_diagnostics(arguments: Arguments, is_method_given: bool) -> list[Diagnostic]:
    """For rows of which nothing says when they are."""
    if is_method_given:
        return []
    if arguments.absorb is not None:
        message = (
            "The rows were read as one series in their stored order, though they fall into absorbed groups, so the "
            "errors may be far too small. For a panel, pass its units as cluster, or its sites as coords. For one "
            "series, pass time, which is False for the stored order."
        )
        return [Diagnostic("groups-read-as-series", message)]
    stated = (
        "the order of the rows was taken for time. For independent rows pass method=Sieve(order=0), for groups "
        "cluster, for sites coords, and for another order time"
    )
    return [Diagnostic("rows-as-time", stated)]


def series_of(y: Sample, arguments: Arguments, *, is_method_given: bool) -> Series:
    """y in time: as declared, by its own labels, or else by the table's dates. Rows without a date are left out."""
    if arguments.time is not None:
        return at_given_time(y, 0, arguments.time)
    column, found = RowTimes(None, []) if y.axes[0].is_time else time_of_rows(table_in(arguments.table))
    if column is None:
        series = Series.along(y, 0)
        found = found or ([] if series.time.is_time else _undated_diagnostics(arguments, is_method_given))
    else:
        name = " and ".join(map(str, column.names))
        series = Series.along(y, 0, y.labels.along(0, name, on_rows_of_y(y, column.labels, arguments.table)))
        found = [*found, Diagnostic("time-taken", f"the time of each row is its {name}")]
        found += reordering_diagnostics(y, 0, series.reading.order, name)
    return replace(series, diagnostics=[*found, *_coordinate_diagnostics(arguments), *series.diagnostics])


def time_columns(y: Sample, arguments: Arguments) -> list[FloatArray]:
    """As numbers: the declared time; or else the columns and the index levels that are named for time or hold dates."""
    if arguments.time is not None:
        return (
            [read_codes("time", on_rows_of_y(y, arguments.time.declared.labels, arguments.time.source))[0].values]
            if arguments.time
            else []
        )
    table = table_in(arguments.table)
    columns = [] if table is None else [table.select(name) for name in table.columns if role_of(str(name)) == "time"]
    levels = y.record.coordinates.values() if y.record.has_row_numbers else ()
    columns += [level.values for level in levels if role_of(level.name) == "time" or level.kind == "M"]
    index = y.record.own_coordinate(0) if y.record.has_row_numbers else None
    columns += [index.values] if index is not None and index.kind == "M" and not levels else []
    return [Rows(y).match(read_codes("time", column)[0])[0] for column in columns if np.ndim(column) == 1]


def along_time_of(series: Series, asked: TimeMethod, variables: Variables, intercept: bool) -> AlongTime:
    require_length(series)
    cycles = series.cycles(asked.period)
    if cycles.each and not (intercept or variables.factors):
        raise ValueError("a season has a level of its own; leave out period, or intercept=False")
    regressors = [regressor.values for regressor in variables.regressors]
    # Absorbed effects may be the weekdays.
    diagnostics = [] if variables.factors else series.shared_week_diagnostics(regressors, asked.period)
    if asked.period is None:
        diagnostics += series.shared_season_diagnostics(regressors)
    return AlongTime(
        reading=Reading(order=series.reading.order, slots=series.reading.slots),
        cycles=cycles.each,
        method=asked._with_period(cycles.period),
        diagnostics=[*diagnostics, *series.diagnostics],
        dates=series.uneven_dates(),
        is_dated=series.time.is_time,
    )
