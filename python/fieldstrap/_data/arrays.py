"""From any array-like to float64 in C order, with NaN in the missing cells."""

import math
from numbers import Complex, Real
from typing import Any, NamedTuple

import numpy as np

from .._checks import shown
from .._diagnostics import Diagnostic
from .._extras import is_a
from .._types import Array, Data, FloatArray
from .checks.fills import Fill, undeclared_fills
from .containers import opened
from .containers.cells import check_dtype, not_real
from .containers.numpy import holds_arrays
from .declared import Declared, declared_in

#: Data no larger than this have squares, and sums of them, that do not overflow.
LARGEST = 1e140
#: Data that span at least this have squared deviations that do not vanish.
LEAST_SPREAD = 1e-140

#: A cube of up to so many values is judged whole. Of a larger one, windows are, at these places along its diagonal.
_JUDGED_WHOLE = 2**20
_WINDOW = 2**17
_WINDOW_PLACES = (0.15, 0.5, 0.85)


class Decoded(NamedTuple):
    """The values of an array-like, and what was noticed in reading them."""

    #: They may be the user's own array, so must never be written to.
    values: FloatArray
    #: About the attributes that were declared.
    diagnostics: list[Diagnostic]
    #: Suspected fill values that nothing declares. They are still among the values.
    fills: list[Fill]


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    """Refuses a single number, and an empty array."""
    if not shape:
        raise ValueError(f"{name} is a single number; pass an array")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")


def _from_object(name: str, value: Any) -> float:
    """Returns one cell of an array of objects as a float, with NaN for None and `pd.NA`."""
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    if isinstance(value, Real | np.bool_) or is_a(value, "decimal", "Decimal"):
        try:
            return float(value)
        except OverflowError:
            return np.inf
    kind = "c" if isinstance(value, Complex) else "O"
    raise not_real(name, kind, shown(value))


def declared_by(data: Data) -> Declared:
    record = opened(data)
    return declared_in(record.attrs, record.encoding, record.dtype)


def _from_nested(name: str, data: Any) -> Any:
    """Decodes each array inside nested lists, since NumPy would drop their masks and fill values."""
    if holds_arrays(data):
        return [_from_nested(name, item) for item in data]
    if not hasattr(data, "__array__") or isinstance(data, str):
        return data
    record = opened(data)
    return declared_by(record).decode(name, _convert(name, record)).values


def _as_floats(name: str, data: Array) -> FloatArray:
    """Returns a plain or masked array as aligned float64 in C order, with NaN in the masked cells."""
    array = np.asarray(data)
    mask = np.ma.getmask(data) if isinstance(data, np.ma.MaskedArray) else None
    if array.dtype.kind == "O":
        if mask is not None:
            array = np.where(mask, np.array(None), array)
        cells = [_from_object(name, value) for value in array.flat]
        return np.array(cells).reshape(array.shape)

    check_dtype(name, array.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        array = array.astype(np.float64, copy=False)
    if mask is not None:
        array = np.where(mask, np.nan, array)
    return np.require(array, requirements=["C", "A"])


def _convert(name: str, data: Data) -> FloatArray:
    """Returns the stored values as float64, before the data's own attributes are applied."""
    record = opened(data)
    if holds_arrays(record.data):
        record = opened(_from_nested(name, record.data))
    return _as_floats(name, record.loaded(name))


def extremes(values: Array) -> tuple[float, float]:
    """Returns the least and the greatest observed value, or NaN for both if there is none."""
    least = float(np.fmin.reduce(values, axis=None))
    greatest = float(np.fmax.reduce(values, axis=None))
    return least, greatest


def _check_magnitude(name: str, values: FloatArray, least: float, greatest: float) -> None:
    """Refuses values that are infinite, or whose squares would overflow or vanish."""
    if np.isinf(least) or np.isinf(greatest):
        n_infinite = np.isinf(values).sum()
        raise ValueError(f"{name} has {n_infinite} infinite values; set them to NaN if they are missing")
    magnitude = max(-least, greatest)
    if magnitude > LARGEST:
        raise ValueError(
            f"{name} reaches {magnitude:.3g}, beyond the limit of {LARGEST:g}; rescale it, or mask its fill value"
        )
    span = greatest - least
    if 0 < span < LEAST_SPREAD:
        raise ValueError(f"{name} spans only {span:.3g}, below the limit of {LEAST_SPREAD:g}; rescale it")


def decoded(name: str, data: Data, declared: Declared) -> Decoded:
    """Converts the data to float64, applies what is declared, checks the values, and looks for undeclared fills."""
    values = _convert(name, data)
    check_shape(name, values.shape)
    values, diagnostics = declared.decode(name, values)
    least, greatest = extremes(values)
    _check_magnitude(name, values, least, greatest)
    fills = undeclared_fills(values, (least, greatest))
    return Decoded(values, diagnostics, fills)


def to_array(name: str, data: Data) -> FloatArray:
    """Returns the checked values of any array-like, without labels or diagnostics."""
    record = opened(data)
    return decoded(name, record, declared_by(record)).values


def unread(name: str, data: Data) -> Any:
    """Returns the NumPy or Dask array of several series, checked but not converted, to be read a piece at a time.

    Returns None for a single series, and for any other container.
    """
    raw = opened(data).stored
    if raw is None or raw.ndim < 2:
        return None
    check_dtype(name, raw.dtype)
    check_shape(name, raw.shape)
    if np.isnan(raw.size):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    return raw


def judged_part(name: str, stored: Any) -> FloatArray:
    """The values of a cube that its attributes are judged by: all of a small one, or a few windows of a large one.

    They depend on its shape alone, and not on its chunks. Few chunks are read for them.
    """
    sides = list(stored.shape)
    if math.prod(sides) <= _JUDGED_WHOLE:
        return _convert(name, stored)
    while math.prod(sides) > _WINDOW:
        sides[int(np.argmax(sides))] = math.ceil(max(sides) / 2)
    windows = []
    for share in _WINDOW_PLACES:
        starts = [int(share * (whole - side)) for whole, side in zip(stored.shape, sides, strict=True)]
        windows.append(stored[tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))])
    return _convert(name, np.stack(windows) if not np.ma.isMaskedArray(stored) else np.ma.stack(windows))
