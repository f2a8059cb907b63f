"""The forms other than plain numbers and dates in which labels arrive."""

import re

import numpy as np

from ..._extras import is_a
from ..._types import Array, FloatArray

#: A spreadsheet's years arrive as text, and R writes an X before them.
_YEAR_AS_TEXT = re.compile(r"(?:X|YR?|FY ?)?(\d{4}(?:\.\d+)?)(?: ?\*+| \[YR\d{4}\])?")
_YEAR_AND_DAY = re.compile(r"(?:A|doy)(?:19|20)\d\d[0-3]\d\d")
_SPLIT_YEAR = re.compile(r"(?:FY ?)?(\d{4})[-/\u2013](?:\d\d)?(\d\d)")
#: Integers above this may be dates such as 199107, from the year 1600 on.
_COMPACT_DATES_ABOVE = 160_000
_FEWEST_MONTHS_AS_DECIMALS = 4


def as_numbers(labels: Array) -> FloatArray | None:
    """Returns labels that are numbers, or years written as text, as floats. Returns None for any others."""
    if labels.dtype.kind in "iuf":
        return labels.astype(np.float64)
    if labels.dtype.kind not in "OUT":
        return None
    years = []
    for label in labels:
        year = _YEAR_AS_TEXT.fullmatch(str(label))
        if year is None:
            return None
        years.append(float(year[1]))
    return np.array(years)


def without_bytes(labels: Array) -> Array:
    """NetCDF's characters arrive as bytes."""
    if not isinstance(labels[0], bytes):
        return labels
    return np.array([label.decode("latin-1") if isinstance(label, bytes) else label for label in labels.tolist()])


def without_intervals(labels: Array) -> Array:
    """An interval of dates stands at its start, and one of numbers at its middle."""
    if labels.dtype.kind != "O" or not all(is_a(label, "pandas", "Interval") for label in labels):
        return labels
    return np.array([label.mid if np.isscalar(label.left) else label.left for label in labels])


def without_prefix(labels: Array) -> Array:
    """Satellite products write a year and its day as "A2001017" or "doy2001017"."""
    if not isinstance(labels[0], str) or not all(_YEAR_AND_DAY.fullmatch(str(label)) for label in labels):
        return labels
    return np.array([int(label[-7:]) for label in labels])


def compact_dates(labels: Array) -> Array | None:
    """Returns as integers the numbers that may be dates such as 19910715, or years and months such as 1991.07."""
    if labels.dtype.kind not in "iuf" or not np.isfinite(labels).all():
        return None
    if labels.min() > _COMPACT_DATES_ABOVE:
        return labels.astype(np.int64) if labels.max() < 2.0**53 and not np.any(labels % 1) else None
    hundredths = 100 * labels.astype(np.float64)
    months = np.rint(hundredths) % 100
    # Fractions of a year would not all fall in its first eighth, on whole hundredths.
    are_months = np.all((months >= 1) & (months <= 12) & (np.abs(hundredths - np.rint(hundredths)) < 0.02))
    if are_months and len(np.unique(months)) >= _FEWEST_MONTHS_AS_DECIMALS and np.ptp(labels) > 1:
        return np.asarray(np.rint(hundredths).astype(np.int64))
    return None


def split_years(labels: Array) -> FloatArray | None:
    """Returns the first year of labels such as "2000-01" and "2001/02", which are winters or fiscal years."""
    if len(labels) < 2 or not isinstance(labels[0], str):
        return None
    years = []
    for label in labels:
        found = _SPLIT_YEAR.fullmatch(str(label))
        if found is None or (int(found[1]) + 1) % 100 != int(found[2]):
            return None
        years.append(float(found[1]))
    return np.array(years)
