"""Type aliases that the whole package shares."""

import datetime
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

#: Of any dtype, such as labels. Prefer one of the next three.
type Array = NDArray[Any]
type FloatArray = np.ndarray[tuple[int, ...], np.dtype[np.float64]]
type IntArray = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
type BoolArray = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]
type Shape = tuple[int, ...]
#: A list, a NumPy or masked array, or a pandas, Polars, xarray or Dask object.
Data = Any
#: A value for each series: a NumPy or Dask array, a DataArray of either, or one number.
PerSeries = Any
#: An entry of a user's index: a date, a number or text.
type Label = np.datetime64 | datetime.date | float | str
#: Whatever `numpy.random.default_rng` takes.
Seed = Any
#: A `concurrent.futures.Executor`, or a Dask client.
Executor = Any
type Progress = bool | Literal["auto"]
type Recipe = Literal["default", "published"]
type Alternative = Literal["two-sided", "greater", "less"]
type Metric = Literal["euclidean", "haversine"]
#: Gets the number of replicates that are done.
type Report = Callable[[int], None] | None


class Labelled(Protocol):
    """A DataArray, in a form that type checkers know even where xarray is not installed."""

    @property
    def dims(self) -> object: ...
    @property
    def coords(self) -> object: ...


class Tuning(TypedDict, total=False):
    """What the core chose where a method's field was "auto", under that field's name."""

    bandwidth: float
    marginal: Literal["normal", "empirical"]
    order: int
    estimator: Literal["yule_walker", "least_squares"]
    size: list[int]
    #: No field of the method: those of a `SecondScale`, where the fit found one.
    second_scale: dict[str, Any] | None


if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from pandas import DataFrame as DataFrame
    from xarray import DataArray as DataArray, Dataset as Dataset
else:
    # The extras are optional, and slow to import.
    Axes = DataFrame = DataArray = Dataset = Any

# A statistic is a number or an array.
Numbers = TypeVar("Numbers", bound=Any, covariant=True, default="float | FloatArray")
# The fields of a test are numbers for one series, and arrays of the input's kind for many.
Real = TypeVar("Real", bound=Any, covariant=True, default="float | FloatArray | DataArray")
Count = TypeVar("Count", bound=Any, covariant=True, default="int | IntArray | FloatArray | DataArray")
Flag = TypeVar("Flag", bound=Any, covariant=True, default="bool | BoolArray | DataArray")
