"""What the reading of data knows of any container."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, BoolArray, Data, PerSeries, Shape


def text_or_none(name: object) -> str | None:
    return None if name is None or name == "" else str(name)


@dataclass(frozen=True, kw_only=True, eq=False)
class Coordinate:
    """Labels along any of an array's axes. One without axes is a single label for the whole."""

    name: str
    dims: tuple[str, ...]
    #: Anything that NumPy can convert. It may be lazy.
    stored: Any
    attrs: Mapping[str, Any] = field(default_factory=dict)
    units: str | None = None
    #: For an index of several levels, whose labels are tuples: their names.
    levels: tuple[str | None, ...] = ()

    @property
    def kind(self) -> str:
        """That of its dtype."""
        return str(self.stored.dtype.kind)

    @property
    def values(self) -> Array:
        return np.array(self.stored)


class LabelColumn(NamedTuple):
    """A column that may hold dates."""

    name: Any
    is_known: BoolArray
    #: The labels of the rows that have one.
    known: Array


class Table(ABC):
    """Named columns of one length."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.columns: list[Any] = list(data.columns)

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, name: Any) -> Array:
        """A column's plain values. They have two axes if several columns have that name."""
        return np.asarray(self.data[name])

    def select(self, names: Any) -> Data:
        """One column, or a list of them, as the library's own object."""
        return self.data[names]

    @abstractmethod
    def column(self, position: int) -> Data:
        """As the library's own object."""

    @abstractmethod
    def label_columns(self, of_text: Sequence[Any]) -> list[LabelColumn]:
        """Those of dates or other objects; and of text or whole numbers, those that are named."""

    @abstractmethod
    def in_pandas(self) -> Any:
        """Formulas are evaluated there, and it is where a column can become the index."""

    @abstractmethod
    def without_text(self) -> tuple[Data, bool]:
        """With zeros in place of the columns that are no numbers; and whether it had any."""

    def with_index_levels(self) -> Data:
        """With any named levels of an index as columns too."""
        return self.data

    @property
    def shapes_name(self) -> Any:
        """That of its column of points or polygons, if it has one."""
        return None


class Record(ABC):
    """The values, names, coordinates and attributes of a user's object; and the way back to one like it.

    The defaults are those of a plain array.
    """

    #: Whether rows without labels have numbers, by which their library would pair them.
    has_row_numbers = False
    #: Whether results for each series come back with its labels.
    labels_results = False

    def __init__(self, data: Data) -> None:
        self.data = data

    @staticmethod
    @abstractmethod
    def holds(data: Data) -> bool:
        """Whether the data are of its library."""

    # The way in.

    @abstractmethod
    def loaded(self, argument: str) -> Array:
        """The stored values, as a plain or a masked array. `argument` names them in errors."""

    @property
    def stored(self) -> Any:
        """The NumPy or Dask array of the values, if there is one that can be read a piece at a time."""
        return None

    @property
    def shape(self) -> Shape:
        """It is empty for lists."""
        return tuple(getattr(self.data, "shape", ()))

    @property
    def name(self) -> str | None:
        return None

    @property
    def dims(self) -> tuple[str, ...] | None:
        """The names of the axes, if they have any."""
        return None

    def own_coordinate(self, axis: int) -> Coordinate | None:
        """The labels of an axis."""
        return None

    @property
    def coordinates(self) -> Mapping[str, Coordinate]:
        """All that have a name: those of the axes, the levels of an index, and any others."""
        return {}

    @property
    def attrs(self) -> Mapping[Any, Any]:
        attrs = getattr(self.data, "attrs", None)
        return attrs if isinstance(attrs, Mapping) else {}

    @property
    def encoding(self) -> Mapping[str, Any]:
        """The attributes that its library has applied already."""
        return {}

    @property
    def dtype(self) -> Any:
        return getattr(self.data, "dtype", None)

    @property
    def units(self) -> str | None:
        return text_or_none(self.attrs.get("units"))

    @property
    def table(self) -> Table | None:
        return None

    def as_mapping(self) -> Data:
        """A collection of named arrays as a dictionary, and any other data as they are."""
        return self.data

    def unstacked(self, level: int) -> Data | None:
        """A column for each series of a long table, down this level of its index. None if it is no such table."""
        return None

    # The way back.

    def taken(self, axis: int, places: Array) -> Record:
        """With these entries along an axis."""
        return self

    def squeezed(self, kept: Sequence[str | None]) -> Record:
        """Without its axes of length 1, but for those of these names."""
        return self

    def like(self, values: Array, rows: Array | None) -> Data:
        """A replicate as the user's kind of object. If it only moves `rows`, a table is made of its own."""
        return values

    def labelled(self, values: PerSeries, name: str, without: int, attrs: Mapping[str, Any]) -> PerSeries:
        """A result for each series along the axis `without`."""
        return values

    def layout(self) -> Mapping[str, Any]:
        """What labels an array like it, and can be stored: pandas' `indexes`, or xarray's `dims` and `coords`."""
        return {}
