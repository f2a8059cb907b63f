"""Notices a table of different variables that was passed as one grid."""

import math

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import FloatArray, Shape
from ..sample import Sample

#: A grid may be a table if it has at most this many columns, and this many times as many rows.
_MOST_COLUMNS = 64
_ROWS_PER_COLUMN = 3
#: The observed values that a column needs for its quantiles to be compared.
_FEWEST_ROWS = 20
#: Quantiles come from at most this many rows, to keep the check cheap.
_SAMPLED_ROWS = 2000
#: Neighbours differ in spread if the ratio of their interdecile ranges is above this.
_SPREAD_RATIO = 2.5
#: Short columns differ more by chance, so the log of that ratio must also be above this over the root of their length.
_SPREAD_NOISE = 10
#: Neighbours differ in level if their medians are apart by more than this many times the wider interdecile range.
_LEVEL_DISTANCE = 1.5


def _is_narrow_table(shape: Shape) -> bool:
    if len(shape) != 2:
        return False
    n_columns, n_rows = sorted(shape)
    most_columns = min(_MOST_COLUMNS, n_rows / _ROWS_PER_COLUMN)
    return n_rows >= _FEWEST_ROWS and 2 <= n_columns <= most_columns


def _observed_columns(sample: Sample, short_axis: int) -> list[FloatArray]:
    """Returns evenly spaced observed values of each column that has enough of them."""
    stride = 1 + max(sample.shape) // _SAMPLED_ROWS
    table = np.moveaxis(sample.values, short_axis, 0)
    observed = [column[~np.isnan(column)] for column in table[:, ::stride]]
    return [column for column in observed if len(column) >= _FEWEST_ROWS]


def _neighbours_differ(columns: list[FloatArray]) -> bool:
    """Returns whether any two neighbouring columns differ clearly in level or in spread."""
    quantiles = np.array([np.quantile(column, [0.1, 0.5, 0.9]) for column in columns])
    lower_deciles, medians, upper_deciles = quantiles.T
    spreads = upper_deciles - lower_deciles
    wider = np.maximum(spreads[1:], spreads[:-1])
    narrower = np.minimum(spreads[1:], spreads[:-1])

    shortest = min(len(column) for column in columns)
    ratio_by_chance = math.exp(_SPREAD_NOISE / math.sqrt(shortest))
    greatest_ratio = max(_SPREAD_RATIO, ratio_by_chance)
    differ_in_spread = (wider > greatest_ratio * narrower) & (narrower > 0)
    differ_in_level = np.abs(np.diff(medians)) > _LEVEL_DISTANCE * wider
    return bool(np.any(differ_in_spread | differ_in_level))


def variable_diagnostics(sample: Sample) -> list[Diagnostic]:
    """Returns a diagnostic for a narrow table whose neighbouring columns differ, as a raster's would not."""
    if not _is_narrow_table(sample.shape):
        return []
    short_axis = int(np.argmin(sample.shape))
    columns = _observed_columns(sample, short_axis)
    if len(columns) < 2 or not _neighbours_differ(columns):
        return []
    lines = "columns" if short_axis == 1 else "rows"
    long_axis = 1 - short_axis
    message = (
        f"The {lines} of {sample.name} look like different variables, but were mixed as cells of one grid. "
        f"Pass axis={long_axis} to resample them together."
    )
    return [Diagnostic("mixed-columns", message)]
