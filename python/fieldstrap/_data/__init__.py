"""Reads users' data: arrays of any kind into float64, with their labels, time, seasons and sites."""

from .arrays import to_array
from .columns import Columns, read_resampled
from .grids import frequencies, is_joint, read_any_grid, read_grid, read_matching
from .labels import Labels, label_text, labels_of
from .sample import Sample, read
from .series import Reading, Series, read_series
