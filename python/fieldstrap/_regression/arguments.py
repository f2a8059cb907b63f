"""The data of `regress`, from a formula or from arguments that name the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _checks as checks
from .._data import declared_by, to_array
from .._data.containers import opened, points_in, table_in
from .._data.declared import Declared
from .._data.space.sites import separate_columns
from .._data.time.declared import DeclaredTime, declared_time, names_in
from .._diagnostics import Diagnostic
from .._extras import require
from .._types import Data
from .formula.evaluate import FittedFormula, Sides, evaluate
from .formula.text import both_stages
from .formula.timeline import RowKeys
from .variables import named_factors

#: A longer list of text is labels, one for each row, and not names of columns.
_MOST_NAMES = 9
#: Without a table, a list of up to so many texts was probably meant as names: it is too short for any regression.
_SURELY_NAMES = 3


class GivenTime(NamedTuple):
    declared: DeclaredTime
    #: What it came with, by whose rows it is matched to those of y.
    source: Data


class Where(NamedTuple):
    """The keywords that say where the dependence lies."""

    time: Data = None
    coords: Data = None
    distances: Data = None
    cluster: Data = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Arguments:
    """The data of `regress`, once any formula and column names are resolved."""

    y: Data
    x: Data
    coords: Data
    distances: Data
    cluster: Data
    weights: Data
    absorb: Data
    offset: Data
    intercept: bool
    #: All that was passed as `X`, whose other columns may say what the rows are.
    table: Data
    #: The columns that were named as `coords`.
    place_names: tuple[str, ...]
    offset_name: str | None
    time: GivenTime | Literal[False] | None
    #: Of a formula.
    formula: FittedFormula | None = None
    #: The columns of any instruments, and the names of the regressors that they stand in for.
    instruments: Data = None
    instrumented: tuple[str, ...] = ()
    response_names: frozenset[str] = frozenset()
    diagnostics: Sequence[Diagnostic] = ()


def _time_of(time: Data, y: Data, table: Data) -> GivenTime | Literal[False] | None:
    """Names are those of the table's columns, or else of the labels of y."""
    if time is None or time is False:
        return False if time is False else None
    names, columns = names_in(time), getattr(table_in(table), "columns", ())
    named = table if isinstance(y, str) or (columns and all(name in columns for name in names)) else y
    return GivenTime(declared_time(time, opened(named)), named if names else time)


def resolve_arguments(
    y: Data,
    x: Data,
    where: Where,
    *,
    weights: Data = None,
    absorb: Data = None,
    offset: Data = None,
    intercept: bool = True,
) -> Arguments:
    time, coords, distances, cluster = where
    table = as_table(x) if isinstance(y, str) else with_index_levels(x)
    arguments = Arguments(
        y=y,
        x=x,
        coords=_columns_named("coords", coords, table),
        distances=distances,
        cluster=_columns_named("cluster", cluster, table),
        weights=_columns_named("weights", weights, table),
        absorb=_columns_named("absorb", absorb, table),
        offset=_columns_named("offset", offset, table),
        offset_name=offset if isinstance(offset, str) else None,
        intercept=intercept,
        table=table,
        time=_time_of(time, y, table),
        place_names=tuple(_names_in(coords)),
    )
    if isinstance(y, str):
        return _with_formula(y, arguments)
    columns = table_in(x)
    if columns is None:
        return arguments
    # A column that is named for another role is no regressor, and nor are the shapes of a GeoDataFrame.
    taken = {name for value in (coords, cluster, weights, absorb, offset, time) for name in _names_in(value)}
    taken |= set() if columns.shapes_name is None else {columns.shapes_name}
    return (
        replace(arguments, x=columns.select([name for name in columns.columns if name not in taken]))
        if taken
        else arguments
    )


def _with_formula(formula: str, arguments: Arguments) -> Arguments:
    table = arguments.table
    places = _in_order_of(table, _columns_of_places(arguments.coords))
    if arguments.coords is None and (points := points_in(table)) is not None:
        places = list(points.values.T)
    factors = _in_order_of(table, [factor for _, factor in named_factors(arguments.absorb)])
    is_usable = np.full(len(table), True)
    for column in [*places, *factors, *_in_order_of(table, [arguments.offset])]:
        is_usable &= require("pandas", "A formula").notna(np.asarray(column))
    for weights in _in_order_of(table, [arguments.weights]):
        is_usable &= np.nan_to_num(to_array("weights", weights)) != 0

    clusters = _in_order_of(table, [factor for _, factor in named_factors(arguments.cluster)])
    rows = RowKeys(places, factors, _time_in_order_of(table, arguments.time), clusters)
    structural, reduced = both_stages(formula if arguments.intercept else f"{formula} - 1")
    first = None if reduced is None else evaluate(reduced, table, is_usable, rows)
    sides = evaluate(structural, table, is_usable if first is None else first.y.notna().to_numpy(), rows)
    if first is not None:
        arguments = _with_instruments(arguments, sides, first)
    return replace(
        arguments,
        y=sides.y,
        x=sides.x,
        intercept=sides.has_intercept,
        formula=sides.formula,
        response_names=frozenset(sides.response_names),
        diagnostics=[*arguments.diagnostics, *sides.diagnostics],
    )


def _with_instruments(arguments: Arguments, structural: Sides, reduced: Sides) -> Arguments:
    """The columns that both stages have are exogenous."""
    instrumented = tuple(name for name in structural.x.columns if name not in reduced.x.columns)
    if not instrumented:
        raise ValueError("in [x ~ z], x must be no instrument itself, and must not stand outside the brackets too")
    instruments = reduced.x.drop(columns=structural.x.columns, errors="ignore")
    return replace(arguments, instruments=instruments, instrumented=instrumented, diagnostics=reduced.diagnostics)


def _time_in_order_of(table: Any, time: GivenTime | Literal[False] | None) -> DeclaredTime | Literal[False] | None:
    if not time:
        return time
    rows = time.source.index if opened(time.source).has_row_numbers else None
    found = _in_order_of(
        table,
        [
            require("pandas", "A formula").Series(time.declared.labels, rows)
            if rows is not None
            else time.declared.labels
        ],
    )
    return time.declared._replace(labels=np.array(found[0])) if found else None


def _columns_of_places(coords: Data) -> list[Data]:
    if (points := points_in(coords)) is not None:
        rows = coords.index if opened(coords).has_row_numbers else None
        return [require("pandas", "A formula").Series(column, rows) for column in points.values.T]
    if (table := table_in(coords)) is not None:
        return [table.column(position) for position in range(len(table.columns))]
    separate = separate_columns(coords)
    if separate is not None:
        return [column for _, column in separate]
    return list(np.asarray(coords).T) if np.ndim(coords) == 2 else [coords]


def _in_order_of(table: Any, columns: Sequence[Data]) -> list[Data]:
    """Those that have a value for each of the table's rows. Whatever else is wrong with them is said later."""
    found = []
    for column in columns:
        if opened(column).has_row_numbers and not column.index.equals(table.index):
            is_labelled = column.index.is_unique and table.index.isin(column.index).all()
            column = column.reindex(table.index) if is_labelled else None
        if np.shape(column) == (len(table),):
            found.append(column)
    return found


def with_index_levels(table: Data) -> Data:
    """The named levels of a pandas index count as columns."""
    columns = table_in(table)
    return table if columns is None else columns.with_index_levels()


def as_table(table: Data) -> Any:
    pandas = require("pandas", "A formula")
    if isinstance(table, dict):
        columns = {
            name: each if declared_by(each) == Declared() else to_array(name, each) for name, each in table.items()
        }
        is_one_row = all(np.ndim(each) == 0 for each in columns.values())
        return with_index_levels(pandas.DataFrame([columns] if is_one_row else columns))
    given = table_in(table)
    if given is None:
        raise TypeError("with a formula as y, X must be the table that it names: a pandas or Polars DataFrame")
    return with_index_levels(given.in_pandas())


def _names_in(value: Any) -> list[str]:
    """The names of columns that an argument is, if it is any."""
    names = [value] if isinstance(value, str) else value
    is_short_list = isinstance(names, list | tuple) and len(names) <= _MOST_NAMES
    return list(names) if is_short_list and all(isinstance(name, str) for name in names) else []


def _columns_named(argument: str, value: Any, table: Data) -> Data:
    """The columns of the table, if the value is their names; else the value."""
    names = _names_in(value)
    if not names:
        is_mixed = isinstance(value, tuple) and any(np.ndim(each) for each in value)
        return (
            tuple(_columns_named(argument, each, table) if isinstance(each, str) else each for each in value)
            if is_mixed
            else value
        )
    columns = table_in(table)
    if columns is None:
        if len(names) <= _SURELY_NAMES:
            raise TypeError(f"{argument}={checks.shown(value)} names columns, but there is no table; pass the values")
        return value
    for name in names:
        if name not in columns.columns:
            raise ValueError(f"{argument} names {name!r}, and the table has {columns.columns}")
    return columns.select(value if isinstance(value, str) else names)
