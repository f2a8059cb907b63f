"""Whether a sample's axes are what a call takes them for."""

from collections.abc import Iterable

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array, FloatArray
from ..sample import Sample
from .axes import gap_diagnostics, order_diagnostics
from .misread_dates import misread_diagnostics

#: Values plainly follow their neighbours if their lag-one autocorrelation is so many of its standard errors.
_PLAIN_DEPENDENCE = 3.5
#: Of a cube, so many series are judged.
_MOST_JUDGED = 200


def site_diagnostics(sample: Sample, axes: Iterable[int]) -> list[Diagnostic]:
    """For a call that takes the entries along these axes as neighbours."""
    return [
        Diagnostic(
            "sites-read-as-series",
            f"The entries of {sample.name} along {sample.labels.dim(axis)!r} were read as a row of neighbours, but "
            "they are sites with longitudes and latitudes. Pass those as coords to a call that takes them, such as "
            "regress, bootstrap or station_means.",
        )
        for axis in axes
        if sample.sites_along(axis) is not None
    ]


def grid_diagnostics(grid: Sample) -> list[Diagnostic]:
    """For labels that are out of order, or unevenly spaced."""
    found: list[Diagnostic] = []
    for number, axis in enumerate(grid.axes):
        found += misread_diagnostics(grid.axis_as_stored(number), grid.name)
        found += order_diagnostics(axis, grid.name) + gap_diagnostics(axis, grid.name)
    return found + site_diagnostics(grid, range(len(grid.shape)))


def other_axis_diagnostics(sample: Sample, axis: int) -> list[Diagnostic]:
    dated = [other for other in sample.axes if other.is_time and other.is_ordered]
    if not dated or sample.axes[axis].is_time:
        return []
    tested, time = sample.labels.dim(axis), dated[0].name
    message = f"{sample.name} was tested along {tested!r}, but its dates run along {time!r}. Pass axis={time!r}."
    return [Diagnostic("dates-on-other-axis", message)]


def _judged_rows(sample: Sample, axis: int) -> FloatArray | None:
    """Some of its series, if they are in memory."""
    if not isinstance(sample.values, np.ndarray):
        return None
    series = np.moveaxis(sample.values, axis, -1)[None]
    count = series[..., 0].size
    return np.ma.filled(
        series[np.unravel_index(np.arange(0, count, 1 + count // _MOST_JUDGED), series.shape[:-1])].astype(np.float64),
        np.nan,
    )


def _dependence(rows: FloatArray) -> float:
    """The median row's lag-one autocorrelation, in standard errors."""
    found = []
    for row in rows:
        known = row[np.isfinite(row)]
        if len(known) > 2 and np.ptp(known) > 0:
            centered = (known - known.mean()) / np.ptp(known)
            found.append(centered[1:] @ centered[:-1] / (centered @ centered) * np.sqrt(len(known)))
    return float(np.median(found)) if found else 0.0


def reordering_diagnostics(sample: Sample, axis: int, order: Array | None, time: str) -> list[Diagnostic]:
    """For a guess at the time, whose `order` parts values that followed their neighbours as they were stored."""
    rows = None if order is None else _judged_rows(sample, axis)
    if rows is None:
        return []
    stored, rises = _dependence(rows), np.diff(rows[0][np.isfinite(rows[0])])
    # Rows that were sorted by their values say nothing of time.
    if (
        stored < _PLAIN_DEPENDENCE
        or _dependence(rows[:, order]) > stored / 2
        or np.all(rises >= 0)
        or np.all(rises <= 0)
    ):
        return []
    message = (
        f"The rows were sorted by {time!r}, but {sample.name} follows its neighbours far more in their stored order, "
        "so the errors may be too small. Pass time=False to keep that order, or name the time, as by time="
    )
    return [Diagnostic("reordered", f"{message}{time.split(' and ') if ' and ' in time else time!r}.")]


def member_diagnostics(sample: Sample, axis: int) -> list[Diagnostic]:
    """For an axis whose name says that its entries are independent."""
    rows = _judged_rows(sample, axis)
    if rows is None or _dependence(rows) < _PLAIN_DEPENDENCE:
        return []
    message = (
        f"The entries along {sample.labels.dim(axis)!r} were taken as independent, as the members of an ensemble are, "
        f"but those of {sample.name} follow their neighbours. If they are a series, pass method=Averaged()."
    )
    return [Diagnostic("members-in-order", message)]
