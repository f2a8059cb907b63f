"""Reads users' data. They go through it once, in this order.

| step | gives |
| --- | --- |
| `containers` | a `Record`: what any library's object holds, in plain terms. Nothing else here asks what kind it is |
| `declared`, `arrays` | its values, as float64 with NaN where one is missing |
| `time`, `space` | what its coordinates mean, as `Labels` whose axes know their dates, steps and places |
| `sample` | a `Sample`: those values under those labels. `matching` pairs two |
| `series`, `grids`, `columns` | the form that a call works on. A `Series` has the `Reading` for the core |
| `checks` | diagnostics of that finished reading, which they cannot change |

`read_series` takes a series through all of them. A cube's values are left unread, and decoded a piece at a time.
"""

from .arrays import declared_by, to_array
from .columns import Columns, read_resampled
from .grids import (
    diagnostics_as_grid,
    diagnostics_as_stationary,
    frequencies,
    is_joint,
    read_any_grid,
    read_grid,
    read_matching,
)
from .labels import Labels, label_text, labels_of
from .read_series import read_series
from .sample import Sample, read
from .series import Reading, Series
