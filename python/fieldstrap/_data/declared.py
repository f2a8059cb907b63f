"""Fill values, valid ranges and packing, as CF and GDAL attributes declare them."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._storable import Storable
from .._types import BoolArray, FloatArray

#: The attributes that declare fill values, in lower case.
FILL_ATTRIBUTES = (
    "_fillvalue",
    "missing_value",
    "nodata",
    "_nodata",
    "nodatavals",
    "nodata_value",
    "gdal_nodata",
    "fill_value",
)
#: The attributes that declare a valid range.
_RANGES = ("valid_range", "valid_min", "valid_max")
#: Flags take a few values. More than this outside a valid range are measurements.
_MOST_FLAGS = 16
#: So are this many, if they hardly repeat.
_FEWEST_VARIED = 4
#: Unpacked values span less than this share of a range that is still in packed units.
_SHARE_OF_PACKED_RANGE = 0.25
_RANGE_ADVICE = "If they are missing set them to NaN; if the range is out of date, drop it from attrs."
#: Attributes survive arithmetic. A range that this share of measurements leave was meant for other data.
_STALE_SHARE = 0.2
#: A valid range is widened by this share of each limit, about the rounding error of single precision.
_RANGE_TOLERANCE = 1e-7
#: The limits of the integer types of 8, 16 and 32 bits, and their neighbours.
_TYPE_LIMITS = {sign * 2**bits - less for bits in (7, 8, 15, 16, 31, 32) for sign in (1, -1) for less in (-1, 0, 1)}
#: Codes such as -9999, -99.9, 8888 and 99900.
_REPEATED_DIGITS = re.compile(r"-?(99+(\.9+)?|8888+|7777+|99+0+)")
#: From here up, seven significant digits would be written with an exponent.
_NEEDS_EXPONENT = 1e7


def is_code(value: float) -> bool:
    """Returns whether the value is a usual code for missing data: repeated digits, or an integer type's limit."""
    digits = f"{value:.7g}" if abs(value) < _NEEDS_EXPONENT else f"{value:.0f}"
    return _REPEATED_DIGITS.fullmatch(digits) is not None or value in _TYPE_LIMITS


class _Packing(NamedTuple):
    """The value that is meant is `stored * scale + offset`."""

    scale: float
    offset: float


class _Range(NamedTuple):
    low: float
    high: float


_NO_PACKING = _Packing(scale=1.0, offset=0.0)
_NO_RANGE = (-np.inf, np.inf)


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
    #: Whether the range is in a storage type's own integers, with nothing to say how they were packed.
    is_range_orphaned: bool = False
    #: Whether the values were packed, so that flags among them need not be whole numbers.
    was_packed: bool = False
    #: Whether the range and the packing have been judged, for the whole input; and whether that gave a warning.
    is_settled: bool = False
    has_warned: bool = False

    @property
    def needs_values(self) -> bool:
        """Whether part of it may be out of date, which only the values can show."""
        return not self.is_settled and (self.valid != _NO_RANGE or self.packing != _NO_PACKING)

    def _stored(self, values: FloatArray) -> FloatArray:
        """A copy without the fills, and with the signs that were meant."""
        values = np.where(np.isin(values, self.fills), np.nan, values)
        if self.wrap:
            values[values < 0] += self.wrap
        return values

    def _outside(self, values: FloatArray) -> BoolArray:
        low, high = self.valid
        return (values < low) | (values > high)

    def settled(self, name: str, values: FloatArray) -> Settled:
        """Without the range or the packing, if these values show it to be out of date, as after arithmetic."""
        values = self._stored(values)
        values = values[~np.isnan(values)]
        has_fractions = bool(np.any(values != np.rint(values)))
        declared, of_range = self._with_range_judged(name, values, has_fractions=has_fractions)
        declared = replace(declared, is_settled=True, has_warned=bool(of_range))
        if self.packing == _NO_PACKING or not has_fractions:
            return Settled(declared, of_range)
        message = (
            f"{name} declares a scale_factor or add_offset, but holds fractions, so it was taken as unpacked "
            "already. If it is, drop them from attrs; if not, use xarray.decode_cf."
        )
        return Settled(replace(declared, packing=_NO_PACKING), [*of_range, Diagnostic("packing-not-applied", message)])

    def _with_range_judged(self, name: str, values: FloatArray, *, has_fractions: bool) -> Settled:
        low, high = self.valid
        outside = values[self._outside(values)]
        if self.is_range_orphaned and has_fractions and np.ptp(values) < _SHARE_OF_PACKED_RANGE * (high - low):
            message = (
                f"{name} declares a valid range in packed integers, {low:g} to {high:g}, but is unpacked and no longer "
                "says how, so the range was not applied. Mask any flags before arithmetic, or drop it from attrs."
            )
            return Settled(replace(self, valid=_NO_RANGE), [Diagnostic("valid-range", message)])
        distinct = np.unique(outside)
        # Flags repeat, and are whole numbers or codes.
        is_varied = len(distinct) > _MOST_FLAGS or len(distinct) >= max(_FEWEST_VARIED, len(outside) / 2)
        if not (is_varied or self._any_measurement(distinct)):
            return Settled(self, [])
        is_stale = len(outside) > _STALE_SHARE * len(values) and (is_varied or len(distinct) > 1)
        message = (
            f"{name} has varied values outside its declared valid range, {low:g} to {high:g}. They were "
            f"{'kept' if is_stale else 'taken as missing'}. {_RANGE_ADVICE}"
        )
        return Settled(replace(self, valid=_NO_RANGE) if is_stale else self, [Diagnostic("valid-range", message)])

    def _any_measurement(self, outside: FloatArray) -> bool:
        fractions = np.unique(outside[outside != np.rint(outside)])
        return not self.was_packed and not all(map(is_code, fractions))

    def decode(self, name: str, values: FloatArray) -> Interpreted:
        """Returns the values that were meant: unpacked, with NaN in the missing cells. The input is not changed."""
        if self == Declared():
            return Interpreted(values, [])
        declared, diagnostics = self.settled(name, values) if self.needs_values else (self, [])
        values = declared._stored(values)
        is_outside = declared._outside(values)
        if not declared.has_warned and declared._any_measurement(values[is_outside]):
            # The part of a cube that was judged had none.
            message = f"{name} has varied values outside its declared valid range. They were taken as missing."
            diagnostics = [Diagnostic("valid-range", f"{message} {_RANGE_ADVICE}")]
        values[is_outside] = np.nan
        scale, offset = declared.packing
        return Interpreted(values if declared.packing == _NO_PACKING else values * scale + offset, diagnostics)


class Settled(NamedTuple):
    declared: Declared
    diagnostics: list[Diagnostic]


def _numbers(attrs: Mapping[str, Any], *names: str) -> list[float]:
    """Returns all the numbers that the named attributes hold, leaving out NaN and whatever is no number."""
    numbers = []
    for name in names:
        if name not in attrs:
            continue
        for entry in np.ravel(attrs[name]):
            try:
                number = float(entry)
            except TypeError, ValueError:
                continue
            if not np.isnan(number):
                numbers.append(number)
    return numbers


def _parsed(text: str) -> Any:
    """The numbers in an attribute that HDF stored as text, such as "-2000, 10000"."""
    entries = text.strip("[]() ").replace(",", " ").split()
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return np.array([kind(entry) for entry in entries])
    return text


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
    fills = _numbers(attrs, *FILL_ATTRIBUTES)
    # The attribute and the values need not have the same precision.
    with np.errstate(over="ignore"):
        singles = [np.float32(fill) for fill in fills]
    fills += [float(single) for single in singles if np.isfinite(single)]
    if wrap:
        fills += [fill - wrap for fill in fills]
    return tuple(fills)


def _fills_left_by_xarray(encoding: Mapping[str, Any]) -> tuple[float, ...]:
    """Returns a `missing_value` that was stored as a negative number, which xarray misses in unsigned data."""
    wrap = _unsigned_wrap({"_unsigned": encoding.get("_Unsigned")}, np.dtype(encoding.get("dtype", np.float64)))
    scale, offset = _packing(encoding)
    stored = [fill + wrap for fill in _numbers(encoding, "missing_value") if wrap and fill < 0]
    return tuple(float(kind(fill) * kind(scale) + kind(offset)) for fill in stored for kind in (np.float32, np.float64))


def _as_unsigned(limit: float, wrap: float) -> float:
    """Returns a limit of the valid range with what it lost, if anything, by being stored as a signed integer."""
    lost = wrap if -np.inf < limit < 0 else 0.0
    return limit + lost


def _type_of_range(attrs: Mapping[str, Any]) -> Any:
    return np.result_type(*(np.asarray(attrs[key]).dtype for key in _RANGES if key in attrs), np.bool_)


def _wrap_of_range(attrs: Mapping[str, Any], encoding: Mapping[str, Any], dtype: Any) -> float:
    """xarray gives unsigned values their sign back, and leaves the range as it was stored."""
    limits = _numbers(attrs, "valid_range")
    stored = _type_of_range(attrs)
    is_unsigned = str(encoding.get("_Unsigned")).lower() == "true" or getattr(dtype, "kind", None) == "u"
    is_reversed = len(limits) == 2 and limits[0] >= 0 > limits[1]
    if stored.kind != "i" or not (is_unsigned or is_reversed):
        return 0.0
    # Attributes that were typed by hand, or came through JSON, have lost their width.
    widths = [np.dtype(each).itemsize for each in (stored, encoding.get("dtype", stored), dtype or stored)]
    return float(2 ** (8 * min(widths)))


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


def declared_in(given: Mapping[Any, Any], encoding: Mapping[str, Any], dtype: Any) -> Declared:
    """Returns what a record's attributes declare, whatever the case of their names."""
    if not (given or "_Unsigned" in encoding):
        return Declared()
    attrs = {str(key).lower(): value for key, value in given.items()}
    attrs |= {key: _parsed(attrs[key]) for key in (*_RANGES, *FILL_ATTRIBUTES) if isinstance(attrs.get(key), str)}
    wrap = _unsigned_wrap(attrs, dtype)
    fills = _fill_values(attrs, wrap)

    pending = _packing(attrs)
    applied = _packing(encoding)
    stored = _type_of_range(attrs) if _is_range_packed(attrs) else np.dtype(np.float64)
    range_wrap = wrap or (_wrap_of_range(attrs, encoding, dtype) if stored.kind == "i" else 0.0)
    valid = _valid_range(attrs, range_wrap, pending, applied)
    has_storage_type = stored.kind in "iu" and stored.itemsize <= 2 and bool(np.isfinite(valid).all())
    return Declared(
        fills=fills + _fills_left_by_xarray(encoding),
        valid=valid,
        packing=(pending.scale, pending.offset),
        wrap=wrap,
        is_range_orphaned=has_storage_type and pending == applied == _NO_PACKING and "dtype" not in encoding,
        was_packed=applied != _NO_PACKING,
    )
