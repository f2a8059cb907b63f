"""Forecasts that are labelled by their start, and matched with a record of the days that they are valid for."""

import numpy as np

from ..._diagnostics import Diagnostic
from ..sample import Sample


def _lead_in_days(sample: Sample, axis: int) -> float:
    """Returns how long after its date a forecast is valid, as GRIB files declare it; and 0 for any other record."""
    coords = sample.record.coordinates
    start, valid = coords.get(sample.labels.dim(axis)), coords.get("valid_time")
    if start is None or valid is None or valid.dims != start.dims or not valid.kind == start.kind == "M":
        return 0.0
    return float(np.median((valid.values - start.values) / np.timedelta64(1, "D")))


def lead_diagnostics(first: Sample, axis: int, other: Sample, its_axis: int) -> list[Diagnostic]:
    """For two records that are matched by their dates, of which one is valid later."""
    leads = _lead_in_days(first, axis), _lead_in_days(other, its_axis)
    if not abs(leads[0] - leads[1]) > 0:
        return []
    forecast, dim = (first, first.labels.dim(axis)) if leads[0] > leads[1] else (other, other.labels.dim(its_axis))
    message = (
        f"{first.name} and {other.name} were matched by {dim!r}, but the valid_time of {forecast.name} is "
        f"{abs(leads[0] - leads[1]):.3g} days later. To match by that, use "
        f"{forecast.name}.assign_coords({dim}={forecast.name}.valid_time.values); otherwise drop it."
    )
    return [Diagnostic("forecast-lead", message)]
