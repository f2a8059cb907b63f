"""Polars' Series and DataFrame. Neither needs pyarrow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._extras import is_a, require
from ..._types import Array, Data
from .cells import not_real, text_error
from .pandas import PandasTable
from .record import Coordinate, LabelColumn, Record, Table, text_or_none


def _holds_numbers(dtype: Any) -> bool:
    return bool(dtype.is_numeric()) or str(dtype) == "Boolean"


def _column_in_pandas(column: Any) -> Any:
    """An Enum keeps the order that it declares, and a struct or a list is one object for each row."""
    pandas = require("pandas", "A Polars table")
    kind = str(column.dtype.base_type())
    if kind == "Enum":
        return pandas.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    if kind == "Datetime" and column.dtype.time_zone is not None:
        return pandas.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(column.dtype.time_zone)
    return pandas.Series(column.to_list(), dtype=object) if column.dtype.is_nested() else column.to_numpy()


class PolarsTable(Table):
    def column(self, position: int) -> Data:
        return self.data.to_series(position)

    def label_columns(self, of_text: Sequence[Any]) -> list[LabelColumn]:
        names = [
            name
            for name, dtype in self.data.schema.items()
            if dtype.is_temporal() or (name in of_text and (str(dtype) == "String" or dtype.is_integer()))
        ]
        return PandasTable(PolarsTable(self.data.select(names)).in_pandas()).label_columns(of_text) if names else []

    def in_pandas(self) -> Any:
        columns = {column.name: _column_in_pandas(column) for column in self.data.get_columns()}
        return require("pandas", "A Polars table").DataFrame(columns)

    def without_text(self) -> tuple[Data, bool]:
        zeros = {name: 0.0 for name, dtype in self.data.schema.items() if not _holds_numbers(dtype)}
        return self.data.with_columns(**zeros), bool(zeros)


class PolarsRecord(Record):
    @staticmethod
    def holds(data: Data) -> bool:
        return is_a(data, "polars", "Series", "DataFrame", "LazyFrame")

    @property
    def _is_table(self) -> bool:
        return len(self.shape) == 2

    def loaded(self, argument: str) -> Array:
        if not self.shape:
            raise TypeError(f"{argument} is a LazyFrame; call collect() first")
        for column in self.data.get_columns() if self._is_table else [self.data]:
            if not _holds_numbers(column.dtype) and str(column.dtype) != "Null":
                subject = f"column {column.name!r} of {argument}"
                of_text = text_error(subject, ((f"row {row}", cell) for row, cell in enumerate(column)))
                raise of_text or not_real(subject, "M" if column.dtype.is_temporal() else "O", column.dtype)
        return np.asarray(self.data.cast(float).to_numpy())

    @property
    def name(self) -> str | None:
        return text_or_none(self.data.name) if len(self.shape) == 1 else None

    @property
    def dims(self) -> tuple[str, ...] | None:
        return ("index", "columns") if self._is_table else None

    def own_coordinate(self, axis: int) -> Coordinate | None:
        return Coordinate(name="columns", dims=("columns",), stored=np.array(self.data.columns)) if axis else None

    @property
    def table(self) -> Table | None:
        return PolarsTable(self.data) if self._is_table else None

    def taken(self, axis: int, places: Array) -> Record:
        return PolarsRecord(self.data[:, places] if axis else self.data[places])

    def like(self, values: Array, rows: Array | None) -> Data:
        if rows is not None:
            return self.data[rows]
        polars = require("polars", "A Polars replicate")
        if values.ndim == 1:
            return polars.Series(self.data.name, values)
        return polars.DataFrame(values, self.data.columns[: values.shape[1]], orient="row")
