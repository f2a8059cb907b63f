"""Formulas, and arguments that name the columns of a table."""

import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .._extras import is_a, require
from .._types import Data

#: A longer list of text is labels, one for each row, and not names of columns.
_MOST_NAMES = 9
#: Without a table, a list of up to so many texts was probably meant as names: it is too short for any regression.
_SURELY_NAMES = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Arguments:
    """The data of `regress`, once any formula and column names are resolved."""

    y: Data
    x: Data
    coords: Data
    weights: Data
    absorb: Data
    intercept: bool
    #: All that was passed as `X`, whose other columns may say what the rows are.
    table: Data


def resolve_arguments(y: Data, x: Data, *, coords: Data, weights: Data, absorb: Data, intercept: bool) -> Arguments:
    table = x
    if isinstance(y, str):
        table = _as_table(x)
        y, x, intercept = _evaluated(y, table, intercept)
    elif hasattr(x, "columns"):
        # A column that is named for another role is no regressor.
        named = [each for value in (coords, weights, absorb) for each in checks.listed(value)[:_MOST_NAMES]]
        taken = {name for name in named if isinstance(name, str)}
        if taken:
            x = x[[name for name in x.columns if name not in taken]]
    return Arguments(
        y=y,
        x=x,
        coords=_columns_named("coords", coords, table),
        weights=_columns_named("weights", weights, table),
        absorb=_columns_named("absorb", absorb, table),
        intercept=intercept,
        table=table,
    )


def _as_table(table: Data) -> Any:
    pandas = require("pandas", "A formula")
    if is_a(table, "polars", "DataFrame"):
        return pandas.DataFrame({column.name: column.to_numpy() for column in table.get_columns()})
    if isinstance(table, dict):
        return pandas.DataFrame(table)
    if not is_a(table, "pandas", "DataFrame"):
        raise TypeError("with a formula as y, X must be the table that it names: a pandas or Polars DataFrame")
    return table


def _names_of_caller() -> dict[str, Any]:
    """What a formula may use beside the table's columns."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fieldstrap."):
        frame = frame.f_back
    return {"np": np, "sqrt": np.sqrt, **frame.f_globals, **frame.f_locals}


class _Sides(NamedTuple):
    """With all of the table's rows, and NaN where a value is missing."""

    y: Data
    x: Data
    has_intercept: bool


def _evaluated(formula: str, table: Any, intercept: bool) -> _Sides:
    formulaic = require("formulaic", "A formula")
    if formula.count("~") != 1 or "|" in formula:
        raise ValueError(f"the formula {formula!r} must look like 'y ~ a + b'; name fixed effects in absorb")
    try:
        with np.errstate(all="ignore"):
            left, right = formulaic.model_matrix(
                formula if intercept else f"{formula} - 1", table.reset_index(drop=True), context=_names_of_caller()
            )
    except formulaic.errors.FormulaicError as error:
        raise ValueError(
            f"the formula {formula!r} fails: {str(error).splitlines()[0]} The table has {list(table.columns)}"
        ) from error
    if left.shape[1] != 1:
        raise ValueError(f"the left side of {formula!r} must be one column of numbers, and gives {list(left.columns)}")

    def on_all_rows(matrix: Any) -> Any:
        return require("pandas", "A formula").DataFrame(matrix).reindex(range(len(table))).set_axis(table.index)

    x = on_all_rows(right).drop(columns="Intercept", errors="ignore")
    return _Sides(y=on_all_rows(left).iloc[:, 0], x=x, has_intercept="Intercept" in right.columns)


def _columns_named(argument: str, value: Any, table: Data) -> Data:
    """The columns of the table, if the value is their names; else the value."""
    names = [value] if isinstance(value, str) else value
    is_short_list = isinstance(names, list | tuple) and 0 < len(names) <= _MOST_NAMES
    if not (is_short_list and all(isinstance(name, str) for name in names)):
        return value
    if not hasattr(table, "columns"):
        if len(names) <= _SURELY_NAMES:
            raise TypeError(f"{argument}={value!r} names columns, but X is no table")
        return value
    for name in names:
        if name not in table.columns:
            raise ValueError(f"{argument} names {name!r}, and the table has {list(table.columns)}")
    return table[value] if isinstance(value, str) else table[list(names)]
