"""One file for each library whose objects can be data. Each gives a `Record`, and a new library goes here."""

from ..._types import Data
from .geopandas import GeoRecord, Points as Points, points_in as points_in
from .numpy import ArrayRecord
from .pandas import PandasRecord
from .polars import PolarsRecord
from .record import Coordinate as Coordinate, Record as Record, Table as Table
from .xarray import XarrayRecord

#: The first that holds the data opens them.
_KINDS: tuple[type[Record], ...] = (XarrayRecord, GeoRecord, PandasRecord, PolarsRecord, ArrayRecord)


def opened(data: Data) -> Record:
    """It reads no values yet. A record is returned as it is."""
    return data if isinstance(data, Record) else next(kind for kind in _KINDS if kind.holds(data))(data)


def table_in(data: Data) -> Table | None:
    """None unless the data are a table of named columns."""
    return opened(data).table
