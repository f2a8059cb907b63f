"""Numbers that declare themselves as times since a date, as in an undecoded NetCDF axis."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._extras import require
from ..._types import Array
from .dates import start_of_week

_SINCE = re.compile(
    r"\s*(?P<unit>[a-z_]+?)s?\s+since\s+(?P<origin>(?P<year>-?\d+)(-(?P<month>\d\d?))?.*)", re.IGNORECASE
)
#: The absolute time axis of the Climate Data Operators.
_ABSOLUTE = re.compile(r"(day as %Y%m%d|month as %Y%m|year as %Y)(\.%f)?")
_YEARS = (1600, 2299)
_WEEKS_PER_YEAR = 52
#: The months in each unit that has no fixed number of days.
_MONTHS = {"month": 1, "calendar_month": 1, "year": 12, "yr": 12, "calendar_year": 12, "common_year": 12}
#: Numbers this close to a whole month are that month, in single precision.
_WHOLE_MONTH = 1e-3


def _after_months(months: Array) -> Array:
    """`months` count from January of year 0. A fraction is a share of that month."""
    whole = np.floor(months + _WHOLE_MONTH)
    starts = (whole - 12 * 1970).astype(np.int64).astype("datetime64[M]")
    lengths = (starts + np.timedelta64(1, "M")).astype("datetime64[s]") - starts.astype("datetime64[s]")
    return np.asarray(starts.astype("datetime64[s]") + lengths * (months - whole).clip(0).round(3))


def _from_absolute(values: Array, unit: str) -> Array:
    """From numbers such as 19910715.5, with the fraction as a share of the unit."""
    whole = np.floor(values).astype(np.int64)
    if unit == "year":
        return _after_months(12 * values)
    if unit == "month":
        return _after_months(12 * (whole // 100) + whole % 100 - 1 + values % 1)
    days = whole % 100 - 1 + values % 1
    starts = _after_months(12 * (whole // 10_000) + whole // 100 % 100 - 1)
    return np.asarray(starts + np.rint(days * 1440).astype("timedelta64[m]"))


def dates_of_counts(labels: Array, name: str) -> Array | None:
    """From whole numbers that are a year and then its week or its day, such as 201237 or 2012260."""
    years, weeks = np.divmod(labels, 100)
    is_weekly = weeks.max() >= _WEEKS_PER_YEAR or "week" in name.lower()
    if is_weekly and _are_within(years, *_YEARS) and _are_within(weeks, 1, _WEEKS_PER_YEAR + 1):
        return start_of_week(years.astype(np.int64), weeks.astype(np.int64))
    years, days = np.divmod(labels.astype(np.int64), 1000)
    if _are_within(years, *_YEARS) and _are_within(days, 1, 366) and np.ptp(years) > 0:
        return np.asarray(_after_months(12 * years).astype("datetime64[D]") + (days - 1).astype("timedelta64[D]"))
    return None


def _are_within(numbers: Array, least: int, most: int) -> bool:
    return bool(least <= numbers.min() and numbers.max() <= most)


def decoded_times(values: Array, attrs: Mapping[str, Any]) -> Array:
    """As dates, if the attributes say that they are any; and otherwise as they are."""
    since = _SINCE.fullmatch(str(attrs.get("units", "")))
    absolute = _ABSOLUTE.fullmatch(str(attrs.get("units", "")))
    if not (since or absolute) or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return values
    if since is None:
        return _from_absolute(values.astype(np.float64), str(attrs["units"]).split()[0])
    months_per_unit = _MONTHS.get(since["unit"].lower())
    if months_per_unit:
        # xarray refuses these units, since UDUNITS makes them fixed spans. Those who write them mean the calendar's.
        origin = 12 * int(since["year"]) + int(since["month"] or 1) - 1
        return _after_months(origin + months_per_unit * values.astype(np.float64))
    xarray = require("xarray", "Undecoded times")
    stated = {name: attrs[name] for name in ("units", "calendar") if name in attrs}
    try:
        with warnings.catch_warnings():
            # It says so when it falls back on cftime.
            warnings.simplefilter("ignore", xarray.SerializationWarning)
            return np.asarray(xarray.decode_cf(xarray.Dataset({"time": ("entry", values, stated)}))["time"])
    except ValueError, OverflowError:
        return values
