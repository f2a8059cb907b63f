"""Type aliases that the whole package shares."""

import datetime
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

#: Of any dtype, such as labels. Prefer one of the next three.
Array: TypeAlias = NDArray[Any]
FloatArray: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.float64]]
IntArray: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
BoolArray: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]
Shape: TypeAlias = tuple[int, ...]
#: A list, a NumPy or masked array, or a pandas, Polars, xarray or Dask object.
Data: TypeAlias = Any
#: A value for each series: a NumPy or Dask array, a DataArray of either, or one number.
PerSeries: TypeAlias = Any
#: An entry of a user's index: a date, a number or text.
Label: TypeAlias = np.datetime64 | datetime.date | float | str
#: Whatever `numpy.random.default_rng` takes.
Seed: TypeAlias = Any
#: A `concurrent.futures.Executor`, or a Dask client.
Executor: TypeAlias = Any
Progress: TypeAlias = bool | Literal["auto"]
# Aliases of literals are spelled as unions, which is what stubtest expects to find at run time.
Recipe: TypeAlias = Literal["default"] | Literal["published"]
Alternative: TypeAlias = Literal["two-sided"] | Literal["greater", "less"]
Metric: TypeAlias = Literal["euclidean"] | Literal["haversine"]
#: Gets the number of replicates that are done.
Report: TypeAlias = Callable[[int], None] | None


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
    from typing_extensions import Self as Self, TypeVar, Unpack as Unpack
    from xarray import DataArray as DataArray, Dataset as Dataset

    # A statistic is a number or an array.
    Numbers = TypeVar("Numbers", bound=Any, covariant=True, default=float | FloatArray)
    # The fields of a test are numbers for one series, and arrays of the input's kind for many.
    Real = TypeVar("Real", bound=Any, covariant=True, default=float | FloatArray | DataArray)
    Count = TypeVar("Count", bound=Any, covariant=True, default=int | IntArray | FloatArray | DataArray)
    Flag = TypeVar("Flag", bound=Any, covariant=True, default=bool | BoolArray | DataArray)
else:
    from typing import TypeVar

    # The extras are optional, and slow to import.
    Axes = DataFrame = DataArray = Dataset = Self = Any
    Unpack = list
    Numbers, Real, Count, Flag = (TypeVar(name, covariant=True) for name in ("Numbers", "Real", "Count", "Flag"))
