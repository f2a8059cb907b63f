"""pandas' Series and DataFrame, and Dask's, which are computed."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._extras import is_a, is_pandas
from ..._types import Array, Data
from .cells import REAL_KINDS, check_dtype, text_error
from .numpy import reserve_floats
from .record import Coordinate, LabelColumn, Record, Table, text_or_none


def levels_of(index: Any) -> tuple[str | None, ...]:
    return tuple(map(text_or_none, index.names)) if is_a(index, "pandas", "MultiIndex") else ()


def _require_numbers(subject: str, column: Any) -> None:
    """Objects other than text are left to be checked cell by cell."""
    if column.dtype.kind == "O":
        labels = column.index if is_pandas(column) else range(len(column))
        if error := text_error(subject, ((f"row {label}", cell) for label, cell in zip(labels, column, strict=True))):
            raise error
    if column.dtype != np.dtype(object):
        check_dtype(subject, column.dtype)


class PandasTable(Table):
    def column(self, position: int) -> Data:
        return self.data.iloc[:, position]

    def label_columns(self, of_text: Sequence[Any]) -> list[LabelColumn]:
        found = []
        for position, (name, dtype) in enumerate(self.data.dtypes.items()):
            if dtype.kind in "MO" or (dtype.kind in "iu" and name in of_text):
                column = self.column(position)
                known = column.dropna()
                if len(known) and (name in of_text or not isinstance(known.iloc[0], str)):
                    found.append(LabelColumn(name, column.notna().to_numpy(), np.array(known)))
        return found

    def in_pandas(self) -> Any:
        return self.data

    def without_text(self) -> tuple[Data, bool]:
        dtypes = self.data.infer_objects().dtypes
        of_text = [position for position, dtype in enumerate(dtypes) if dtype.kind not in REAL_KINDS]
        numbers = self.data.copy(deep=False)
        for position in of_text:
            numbers.isetitem(position, np.zeros(len(self)))
        return numbers, bool(of_text)

    def with_index_levels(self) -> Data:
        index = self.data.index
        names = [name for name in index.names if isinstance(name, str) and name not in self.columns]
        return self.data.assign(**{name: index.get_level_values(name) for name in names}) if names else self.data


class PandasRecord(Record):
    """An index or an extension array has values alone."""

    def __init__(self, data: Data) -> None:
        super().__init__(data.compute() if is_a(data, "dask.dataframe", "Series", "DataFrame") else data)
        self.has_row_numbers = is_pandas(self.data)

    @staticmethod
    def holds(data: Data) -> bool:
        return (
            is_a(data, "pandas", "Series", "DataFrame", "Index")
            or is_a(data, "pandas.api.extensions", "ExtensionArray")
            or is_a(data, "dask.dataframe", "Series", "DataFrame")
        )

    def loaded(self, argument: str) -> Array:
        data = self.data
        reserve_floats(argument, data)
        dtypes = list(data.dtypes) if data.ndim == 2 else [data.dtype]
        for position, dtype in enumerate(dtypes):
            if dtype.kind not in REAL_KINDS and data.ndim == 2:
                _require_numbers(f"column {data.columns[position]!r} of {argument}", data.iloc[:, position])
            elif dtype.kind not in REAL_KINDS:
                _require_numbers(argument, data)
        if all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return np.asarray(data.to_numpy())
        if any(dtype.kind == "O" for dtype in dtypes):
            return np.asarray(data.to_numpy(dtype=object))
        return np.asarray(data.to_numpy(dtype=np.float64, na_value=np.nan))

    @property
    def _indexes(self) -> list[Any]:
        return list(self.data.axes) if self.has_row_numbers else []

    @property
    def name(self) -> str | None:
        return text_or_none(self.data.name) if len(self._indexes) == 1 else None

    @property
    def dims(self) -> tuple[str, ...] | None:
        usual = ("index", "columns")
        return tuple(text_or_none(index.name) or usual[axis] for axis, index in enumerate(self._indexes)) or None

    def own_coordinate(self, axis: int) -> Coordinate | None:
        if self.dims is None:
            return None
        index, name = self._indexes[axis], self.dims[axis]
        # The default row numbers say nothing.
        if is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1):
            return None
        return Coordinate(name=name, dims=(name,), stored=index, levels=levels_of(index))

    @cached_property
    def coordinates(self) -> Mapping[str, Coordinate]:
        return {
            str(name): Coordinate(name=str(name), dims=(dim,), stored=index.get_level_values(level))
            for dim, index in zip(self.dims or (), self._indexes, strict=True)
            for level, name in enumerate(index.names)
            if name is not None
        }

    @property
    def table(self) -> Table | None:
        return PandasTable(self.data) if len(self._indexes) == 2 else None

    def unstacked(self, level: int) -> Data | None:
        if len(self._indexes) != 1 or not self.data.index.is_unique:
            return None
        return self.data.unstack([other for other in range(self.data.index.nlevels) if other != level])

    def taken(self, axis: int, places: Array) -> Record:
        return PandasRecord(self.data.take(places, axis)) if self.has_row_numbers else self

    def like(self, values: Array, rows: Array | None) -> Data:
        if not self.has_row_numbers:
            return values
        index = self.data.index[: len(values)]
        if rows is not None:
            replicate = self.data.take(rows)
            replicate.index = index
            return replicate
        if values.ndim == 2:
            return type(self.data)(values, index, columns=self.data.columns[: values.shape[1]])
        return type(self.data)(values, index, name=self.data.name)

    def layout(self) -> Mapping[str, Any]:
        return {"indexes": tuple(self._indexes)}
