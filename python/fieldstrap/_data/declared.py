"""Fill values, valid ranges and packing, as CF and GDAL attributes declare them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array, Data

_FILLS = ("_fillvalue", "missing_value", "nodata", "_nodata", "nodatavals", "nodata_value", "gdal_nodata", "fill_value")
#: Flags take a few values. More than this outside a valid range are measurements.
_MOST_FLAGS = 16
#: Attributes survive arithmetic. A range that this share of measurements leave was meant for other data.
_STALE_SHARE = 0.2


def _numbers(attrs: Mapping[str, Any], *names: str) -> list[float]:
    found = []
    for value in (each for name in names for each in np.ravel(attrs.get(name, ()))):
        try:
            found.append(float(value))
        except (TypeError, ValueError):
            continue
    return [value for value in found if not np.isnan(value)]


def _packing(attrs: Mapping[str, Any]) -> tuple[float, float]:
    scales, offsets = _numbers(attrs, "scale_factor", "scales"), _numbers(attrs, "add_offset", "offsets")
    return [*scales, 1.0][0], [*offsets, 0.0][0]


@dataclass(frozen=True)
class Declared:
    fills: tuple[float, ...] = ()
    #: In the units of the values as they are held.
    valid: tuple[float, float] = (-np.inf, np.inf)
    packing: tuple[float, float] = (1.0, 0.0)
    #: What a negative value has lost, where unsigned integers were stored as signed ones.
    wrap: float = 0.0

    def decode(self, name: str, values: Array) -> tuple[Array, list[str]]:
        """The values that were meant, and what was in doubt."""
        if self == Declared():
            return values, []
        values, notes = np.where(np.isin(values, self.fills), np.nan, values), []
        if self.wrap:
            values[values < 0] += self.wrap
        outside = (values < self.valid[0]) | (values > self.valid[1])
        if len(np.unique(values[outside])) > _MOST_FLAGS:
            count = np.count_nonzero(outside)
            is_stale = count > _STALE_SHARE * np.count_nonzero(~np.isnan(values))
            outside &= not is_stale
            notes.append(
                f"{name} has {count} varied values outside its declared valid range, {self.valid[0]:g} to "
                f"{self.valid[1]:g}. They were {'kept' if is_stale else 'taken as missing'}. If they are missing set "
                "them to NaN; if the range is out of date, drop it from attrs."
            )
        values[outside] = np.nan
        if self.packing == (1, 0):
            return values, notes
        if np.any(np.abs(values - np.rint(values)) > 0):
            return values, [
                *notes,
                f"{name} declares a scale_factor or add_offset, but holds fractions, so it was taken as unpacked "
                "already. If it is, drop them from attrs; if not, use xarray.decode_cf.",
            ]
        return values * self.packing[0] + self.packing[1], notes


def declared_by(data: Data) -> Declared:
    given = getattr(data, "attrs", None)
    if not isinstance(given, Mapping) or not given:
        return Declared()
    attrs, dtype = {str(key).lower(): value for key, value in given.items()}, getattr(data, "dtype", None)
    is_unsigned = str(attrs.get("_unsigned")).lower() == "true" and getattr(dtype, "kind", None) == "i"
    wrap = 256.0 ** np.dtype(dtype).itemsize if is_unsigned else 0.0
    fills = _numbers(attrs, *_FILLS)
    with np.errstate(over="ignore"):
        # The attribute and the values need not have the same precision.
        fills += [float(np.float32(fill)) for fill in fills if np.isfinite(np.float32(fill))]
    fills += [fill - wrap for fill in fills if wrap]
    limits = _numbers(attrs, "valid_range")
    if len(limits) != 2:
        limits = [[*_numbers(attrs, "valid_min"), -np.inf][0], [*_numbers(attrs, "valid_max"), np.inf][0]]
    limits = [limit + wrap * (-np.inf < limit < 0) for limit in limits]
    # A range is in packed units if it is held in integers. xarray leaves it so when it unpacks the values.
    kinds = {np.asarray(attrs[key]).dtype.kind for key in ("valid_range", "valid_min", "valid_max") if key in attrs}
    (scale, offset), (was_scale, was_offset) = _packing(attrs), _packing(getattr(data, "encoding", None) or {})
    if kinds <= set("iu"):
        limits = [
            (limit + side) * was_scale + was_offset
            for limit, side in zip(limits, (0, 0) if (was_scale, was_offset) == (1, 0) else (-0.5, 0.5), strict=True)
        ]
    elif scale:
        limits = [(limit - offset) / scale for limit in limits]
    low, high = sorted(limits)
    return Declared(tuple(fills), (low - 1e-7 * abs(low), high + 1e-7 * abs(high)), (scale, offset), wrap)
