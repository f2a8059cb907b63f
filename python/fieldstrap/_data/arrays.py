"""From any array-like to float64 in C order, with NaN in the missing cells."""

from numbers import Complex, Real
from typing import Any

import numpy as np

from .._checks import shown
from .._extras import is_a
from .._run import memory
from .._types import Array, Data
from .declared import Declared, declared_by
from .fills import undeclared_fills

#: Data within these limits have squares, and sums of them, that neither overflow nor vanish.
LARGEST, LEAST_SPREAD = 1e140, 1e-140


def _not_real(name: str, kind: str, found: object) -> TypeError:
    if kind == "c":
        return TypeError(f"{name} is complex ({found}); pass its real part, imaginary part or modulus")
    if kind in "USTO":
        return TypeError(f"{name} holds text or other objects that are not numbers ({found}); pass real numbers")
    mend = "; in pandas, set_index makes a column the dates" if kind == "M" and name.startswith("column") else ""
    return TypeError(f"{name} must hold real numbers, not {found}; leave dates and labels out of the values{mend}")


def check_dtype(name: str, dtype: Any) -> None:
    if dtype.kind not in "biuf":
        raise _not_real(name, dtype.kind, f"dtype {dtype}")


def _from_object(name: str, value: Any) -> float:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    if isinstance(value, Real | np.bool_) or is_a(value, "decimal", "Decimal"):
        try:
            return float(value)
        except OverflowError:
            return np.inf
    raise _not_real(name, "c" if isinstance(value, Complex) else "O", shown(value))


def _from_pandas(name: str, data: Any) -> Any:
    dtypes = list(data.dtypes) if data.ndim == 2 else [data.dtype]
    for column, dtype in zip(data.columns if data.ndim == 2 else [None], dtypes, strict=True):
        if dtype != np.dtype(object):
            check_dtype(name if column is None else f"column {column!r} of {name}", dtype)
    if all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return data.to_numpy()
    if any(dtype.kind == "O" for dtype in dtypes):
        return data.to_numpy(dtype=object)
    return data.to_numpy(dtype=np.float64, na_value=np.nan)


def _from_polars(name: str, data: Any) -> Any:
    for column in data.get_columns() if is_a(data, "polars", "DataFrame") else [data]:
        if not column.dtype.is_numeric() and str(column.dtype) not in ("Boolean", "Null"):
            raise _not_real(
                f"column {column.name!r} of {name}", "M" if column.dtype.is_temporal() else "O", column.dtype
            )
    return data.cast(float).to_numpy()


def _from_nested(name: str, data: Any) -> Any:
    """NumPy would drop the masks and fill values of arrays inside a list."""
    if not isinstance(data, list | tuple):
        return declared_by(data).decode(name, _convert(name, data))[0] if hasattr(data, "__array__") else data
    if not all(issubclass(kind, Real) for kind in set(map(type, data))):
        return [_from_nested(name, item) for item in data]
    return data


def unwrapped(data: Data) -> Any:
    """The array inside labels and units, with its mask."""
    if is_a(data, "xarray", "DataArray", "Variable"):
        return unwrapped(data.data)
    if is_a(data, "pint", "Quantity"):
        return unwrapped(data.magnitude)
    if is_a(data, "astropy.utils.masked", "Masked"):
        return np.ma.array(np.asarray(data.unmasked), mask=data.mask)
    return data


def _convert(name: str, data: Data) -> Array:
    if is_a(data, "xarray", "Dataset"):
        raise TypeError(f"{name} is an xarray Dataset; pick one of its variables {list(data.data_vars)}")
    if is_a(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame; call collect() first")
    data = unwrapped(data)
    if isinstance(cells := getattr(data, "size", None), int):
        memory.reserve(cells, f"{name} as float64", "work on a part of it")
    if is_a(data, "dask.array", "Array"):
        data = unwrapped(data.compute())
    if is_a(data, "pandas", "Series", "DataFrame", "Index") or is_a(data, "pandas.api.extensions", "ExtensionArray"):
        data = _from_pandas(name, data)
    elif is_a(data, "polars", "Series", "DataFrame"):
        data = _from_polars(name, data)
    elif isinstance(data, list | tuple):
        data = _from_nested(name, data)
    try:
        # A file's variable may itself turn into a masked array.
        data = np.asanyarray(data)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: its rows differ in length; pad them with NaN") from error
    array = np.asarray(data)
    hidden = np.ma.getmask(data) if isinstance(data, np.ma.MaskedArray) else None
    if array.dtype.kind == "O":
        objects = array if hidden is None else np.where(hidden, np.array(None), array)
        return np.array([_from_object(name, value) for value in objects.flat]).reshape(array.shape)
    check_dtype(name, array.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        array = array.astype(np.float64, copy=False)
    return np.require(array if hidden is None else np.where(hidden, np.nan, array), requirements=["C", "A"])


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    if not shape:
        raise ValueError(f"{name} is a single number; pass an array")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")


def extremes(values: Array) -> tuple[float, float]:
    """The least and the greatest observed value; NaN if there is none."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def decoded(name: str, data: Data, declared: Declared) -> tuple[Array, list[str], list[tuple[float, int]]]:
    """The values, what was in doubt, and the undeclared fills. The values may be the caller's own, so are only read."""
    values = _convert(name, data)
    check_shape(name, values.shape)
    values, notes = declared.decode(name, values)
    low, high = extremes(values)
    if np.isinf(low) or np.isinf(high):
        raise ValueError(f"{name} has {np.isinf(values).sum()} infinite values; set them to NaN if they are missing")
    if max(-low, high) > LARGEST:
        raise ValueError(
            f"{name} reaches {max(-low, high):.3g}, beyond the limit of {LARGEST:g}; rescale it, or mask its fill value"
        )
    if 0 < high - low < LEAST_SPREAD:
        raise ValueError(f"{name} spans only {high - low:.3g}, below the limit of {LEAST_SPREAD:g}; rescale it")
    return values, notes, undeclared_fills(values, (low, high))


def to_array(name: str, data: Data) -> Array:
    return decoded(name, data, declared_by(data))[0]


def unread(name: str, data: Data) -> Any:
    """The checked NumPy or Dask array of several series, or None."""
    raw = unwrapped(data)
    is_plain = isinstance(raw, np.ndarray) and raw.dtype.kind in "biuf" and not isinstance(raw, np.matrix)
    if not (is_plain or is_a(raw, "dask.array", "Array")) or raw.ndim < 2:
        return None
    check_dtype(name, raw.dtype)
    check_shape(name, raw.shape)
    if np.isnan(raw.size):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    return raw
