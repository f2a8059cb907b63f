"""Formulas and the tables that they name."""

import sys
from typing import Any

import numpy as np

from .._extras import is_a, require
from .._types import Data
from .axis import role_of


def as_table(table: Data) -> Any:
    pandas = require("pandas", "A formula")
    if is_a(table, "polars", "DataFrame"):
        return pandas.DataFrame({column.name: column.to_numpy() for column in table.get_columns()})
    if not (is_a(table, "pandas", "DataFrame") or isinstance(table, dict)):
        raise TypeError("with a formula as y, X must be the table that it names: a pandas or Polars DataFrame")
    return pandas.DataFrame(table) if isinstance(table, dict) else table


def _users_names() -> dict[str, Any]:
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fieldstrap."):
        frame = frame.f_back
    return {"np": np, "sqrt": np.sqrt, **frame.f_globals, **frame.f_locals}


def evaluated(formula: str, table: Any, intercept: bool) -> tuple[Any, Any, bool]:
    """y and X with all of the table's rows, NaN where one is missing; and whether the formula has an intercept."""
    formulaic = require("formulaic", "A formula")
    if formula.count("~") != 1 or "|" in formula:
        raise ValueError(f"the formula {formula!r} must look like 'y ~ a + b'; name fixed effects in absorb")
    try:
        with np.errstate(all="ignore"):
            y, x = formulaic.model_matrix(
                formula if intercept else f"{formula} - 1", table.reset_index(drop=True), context=_users_names()
            )
    except formulaic.errors.FormulaicError as error:
        raise ValueError(
            f"the formula {formula!r} fails: {str(error).splitlines()[0]} The table has {list(table.columns)}"
        ) from error
    if y.shape[1] != 1:
        raise ValueError(f"the left side of {formula!r} must be one column of numbers, and gives {list(y.columns)}")
    y, x = (
        require("pandas", "A formula").DataFrame(each).reindex(range(len(table))).set_axis(table.index)
        for each in (y, x)
    )
    return y.iloc[:, 0], x.drop(columns="Intercept", errors="ignore"), "Intercept" in x.columns


def columns_named(argument: str, value: Any, table: Data) -> Any:
    """The columns of the table, if the value is their names; else the value."""
    names = [value] if isinstance(value, str) else value
    if not (
        isinstance(names, list | tuple) and names and len(names) < 10 and all(isinstance(name, str) for name in names)
    ):
        return value
    if not hasattr(table, "columns"):
        if isinstance(value, str) or len(names) <= 3:
            raise TypeError(f"{argument}={value!r} names columns, but X is no table")
        return value
    if missing := [name for name in names if name not in table.columns]:
        raise ValueError(f"{argument} names {missing[0]!r}, and the table has {list(table.columns)}")
    return table[value] if isinstance(value, str) else table[list(names)]


def table_diagnostics(table: Data) -> list[str]:
    """For a table whose rows are read as a series."""
    names = [str(name) for name in getattr(table, "columns", ())]
    degrees = [next((name for name in names if role_of(name) == role), None) for role in ("lon", "lat")]
    flat = [[name for name in names if name.lower() in pair] for pair in (("x", "y"), ("easting", "northing"))]
    found = (
        f"coords={degrees}, metric='haversine'"
        if all(degrees)
        else next((f"coords={pair}" for pair in flat if len(pair) == 2), None)
    )
    return (
        [f"The rows were read as a series in time, but the table has coordinates. For sites, pass {found}."]
        if found
        else []
    )
