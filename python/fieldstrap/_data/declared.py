"""Fill values, valid ranges and packing, as CF and GDAL attributes declare them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._storable import Storable
from .._types import Data, FloatArray

#: The attributes that declare fill values, in lower case.
_FILLS = ("_fillvalue", "missing_value", "nodata", "_nodata", "nodatavals", "nodata_value", "gdal_nodata", "fill_value")
#: The attributes that declare a valid range.
_RANGES = ("valid_range", "valid_min", "valid_max")
#: Flags take a few values. More than this outside a valid range are measurements.
_MOST_FLAGS = 16
#: Attributes survive arithmetic. A range that this share of measurements leave was meant for other data.
_STALE_SHARE = 0.2
#: A valid range is widened by this share of each limit, about the rounding error of single precision.
_RANGE_TOLERANCE = 1e-7


class _Packing(NamedTuple):
    """The value that is meant is `stored * scale + offset`."""

    scale: float
    offset: float


class _Range(NamedTuple):
    low: float
    high: float


_NO_PACKING = _Packing(scale=1.0, offset=0.0)


class Interpreted(NamedTuple):
    """Values after their attributes were applied, with the diagnostics that this raised."""

    values: FloatArray
    diagnostics: list[Diagnostic]


@dataclass(frozen=True)
class Declared(Storable):
    """What an array's attributes say about its stored values. The defaults change nothing.

    Users' pickles hold the names of these fields.
    """

    #: The stored values that stand for missing data.
    fills: tuple[float, ...] = ()
    #: The least and the greatest valid value, in the units of the values as they are held.
    valid: tuple[float, float] = (-np.inf, np.inf)
    #: The scale and the offset that unpack a stored value.
    packing: tuple[float, float] = (1.0, 0.0)
    #: What a negative value has lost, where unsigned integers were stored as signed ones.
    wrap: float = 0.0

    def decode(self, name: str, values: FloatArray) -> Interpreted:
        """Returns the values that were meant: unpacked, with NaN in the missing cells. The input is not changed."""
        if self == Declared():
            return Interpreted(values, [])
        is_fill = np.isin(values, self.fills)
        values = np.where(is_fill, np.nan, values)
        if self.wrap:
            values[values < 0] += self.wrap
        range_diagnostics = self._mask_invalid(name, values)
        unpacked = self._unpack(name, values)
        return Interpreted(unpacked.values, range_diagnostics + unpacked.diagnostics)

    def _mask_invalid(self, name: str, values: FloatArray) -> list[Diagnostic]:
        """Sets values outside the valid range to NaN in place, unless the range seems out of date.

        Returns a diagnostic if those values look like measurements, and not like flags.
        """
        low, high = self.valid
        is_outside = (values < low) | (values > high)
        n_distinct = len(np.unique(values[is_outside]))
        if n_distinct <= _MOST_FLAGS:
            values[is_outside] = np.nan
            return []

        n_outside = np.count_nonzero(is_outside)
        n_observed = np.count_nonzero(~np.isnan(values))
        if n_outside > _STALE_SHARE * n_observed:
            outcome = "kept"
        else:
            outcome = "taken as missing"
            values[is_outside] = np.nan
        message = (
            f"{name} has {n_outside} varied values outside its declared valid range, {low:g} to {high:g}. "
            f"They were {outcome}. If they are missing set them to NaN; if the range is out of date, drop it from "
            "attrs."
        )
        return [Diagnostic(message)]

    def _unpack(self, name: str, values: FloatArray) -> Interpreted:
        """Applies the scale and the offset, unless fractions show that the values are unpacked already."""
        if self.packing == _NO_PACKING:
            return Interpreted(values, [])
        has_fractions = np.any(np.abs(values - np.rint(values)) > 0)
        if has_fractions:
            message = (
                f"{name} declares a scale_factor or add_offset, but holds fractions, so it was taken as unpacked "
                "already. If it is, drop them from attrs; if not, use xarray.decode_cf."
            )
            return Interpreted(values, [Diagnostic(message)])
        scale, offset = self.packing
        return Interpreted(values * scale + offset, [])


def _numbers(attrs: Mapping[str, Any], *names: str) -> list[float]:
    """Returns all the numbers that the named attributes hold, leaving out NaN and whatever is no number."""
    numbers = []
    for name in names:
        if name not in attrs:
            continue
        for entry in np.ravel(attrs[name]):
            try:
                number = float(entry)
            except (TypeError, ValueError):
                continue
            if not np.isnan(number):
                numbers.append(number)
    return numbers


def _first_number(attrs: Mapping[str, Any], *names: str, default: float) -> float:
    numbers = _numbers(attrs, *names)
    return numbers[0] if numbers else default


def _packing(attrs: Mapping[str, Any]) -> _Packing:
    scale = _first_number(attrs, "scale_factor", "scales", default=1.0)
    offset = _first_number(attrs, "add_offset", "offsets", default=0.0)
    return _Packing(scale, offset)


def _unsigned_wrap(attrs: Mapping[str, Any], dtype: Any) -> float:
    """Returns 2 to the number of bits if signed integers are declared to be unsigned, and otherwise 0."""
    is_declared_unsigned = str(attrs.get("_unsigned")).lower() == "true"
    is_stored_signed = getattr(dtype, "kind", None) == "i"
    if is_declared_unsigned and is_stored_signed:
        n_bits = 8 * np.dtype(dtype).itemsize
        return float(2**n_bits)
    return 0.0


def _fill_values(attrs: Mapping[str, Any], wrap: float) -> tuple[float, ...]:
    """Returns the declared fill values, in each form in which the data may hold them."""
    fills = _numbers(attrs, *_FILLS)
    # The attribute and the values need not have the same precision.
    with np.errstate(over="ignore"):
        singles = [np.float32(fill) for fill in fills]
    fills += [float(single) for single in singles if np.isfinite(single)]
    if wrap:
        fills += [fill - wrap for fill in fills]
    return tuple(fills)


def _as_unsigned(limit: float, wrap: float) -> float:
    """Returns a limit of the valid range with what it lost, if anything, by being stored as a signed integer."""
    lost = wrap if -np.inf < limit < 0 else 0.0
    return limit + lost


def _stated_range(attrs: Mapping[str, Any], wrap: float) -> _Range:
    """Returns the valid range in the attributes' own units. A limit that is not given is infinite."""
    limits = _numbers(attrs, "valid_range")
    if len(limits) == 2:
        low, high = limits
    else:
        low = _first_number(attrs, "valid_min", default=-np.inf)
        high = _first_number(attrs, "valid_max", default=np.inf)
    return _Range(_as_unsigned(low, wrap), _as_unsigned(high, wrap))


def _is_range_packed(attrs: Mapping[str, Any]) -> bool:
    """Returns whether the valid range is in packed units, as it is if it is held in integers."""
    kinds = {np.asarray(attrs[key]).dtype.kind for key in _RANGES if key in attrs}
    return kinds <= {"i", "u"}


def _valid_range(attrs: Mapping[str, Any], wrap: float, pending: _Packing, applied: _Packing) -> tuple[float, float]:
    """Returns the valid range in the units of the values as they are held.

    `pending` is the packing that the values still have, and `applied` is the one that xarray has undone already.
    """
    low, high = _stated_range(attrs, wrap)
    if _is_range_packed(attrs):
        # xarray leaves the range packed when it unpacks the values. Half a packed step allows for their rounding.
        margin = 0.0 if applied == _NO_PACKING else 0.5
        low = (low - margin) * applied.scale + applied.offset
        high = (high + margin) * applied.scale + applied.offset
    elif pending.scale != 0:
        low = (low - pending.offset) / pending.scale
        high = (high - pending.offset) / pending.scale
    # A negative scale swaps the limits.
    low, high = sorted([low, high])
    return low - _RANGE_TOLERANCE * abs(low), high + _RANGE_TOLERANCE * abs(high)


def declared_by(data: Data) -> Declared:
    """Returns what the data's `attrs` declare, whatever the case of their names."""
    given = getattr(data, "attrs", None)
    if not isinstance(given, Mapping) or not given:
        return Declared()
    attrs = {str(key).lower(): value for key, value in given.items()}
    dtype = getattr(data, "dtype", None)
    wrap = _unsigned_wrap(attrs, dtype)
    fills = _fill_values(attrs, wrap)

    pending = _packing(attrs)
    encoding = getattr(data, "encoding", None)
    applied = _packing(encoding) if encoding else _NO_PACKING
    valid = _valid_range(attrs, wrap, pending, applied)
    return Declared(fills=fills, valid=valid, packing=(pending.scale, pending.offset), wrap=wrap)
