"""Type aliases that the whole package shares."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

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
#: Whatever `numpy.random.default_rng` takes.
Seed: TypeAlias = Any
#: A `concurrent.futures.Executor`, or a Dask client.
Executor: TypeAlias = Any
#: A matplotlib `Axes`.
Axes: TypeAlias = Any
Progress: TypeAlias = bool | Literal["auto"]
# Aliases of literals are spelled as unions, which is what stubtest expects to find at run time.
Recipe: TypeAlias = Literal["default"] | Literal["published"]
Alternative: TypeAlias = Literal["two-sided"] | Literal["greater", "less"]
#: Gets the number of replicates that are done.
Report: TypeAlias = Callable[[int], None] | None
