"""Checks arguments, and turns any array-like into float64."""

from .arrays import to_array
from .columns import Columns, read_resampled
from .grids import frequencies, is_joint, read_any_grid, read_grid, read_matching
from .labels import Labels, label_text, labels_of
from .sample import Sample, read
from .series import Reading, Series, read_series
