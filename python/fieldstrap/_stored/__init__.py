"""What users' pickles name, apart from the public classes.

Pickles hold the private records and tasks below by this module's name, so their own files are free to move. Pickles of
older formats go through `old_names.py`, and then `migrations.py`.
"""

from .._data import Labels, Reading
from .._data.axis import StepSize
from .._data.declared import Declared
from .._data.lags import NamedLag
from .._data.sites import Coordinates
from .._diagnostics import Diagnostic, Severity
from .._inference.correction import SmallSampleCorrection
from .._inference.intervals import (
    BasicInterval,
    CenteredInterval,
    DebiasedInterval,
    IntervalRule,
    PivotInterval,
    TInterval,
    WidenedInterval,
)
from .._inference.pvalues import benjamini_hochberg, holm, simes
from .._regression.over_grid import GridKernel
from .._series.changepoint_result import labels_at_entries
from .._series.job import SeriesJob
from .._series.lazy import finding_of_chunk, length_in_chunk, run_on_chunk, totals_of_chunks
from .._series.result import Provenance, familywise_from_totals, field_from_totals
from .._series.slope import WildSieve
from .._series.slope_result import RankCurve, interpolated_critical_value, slope_at_statistic
from .._series.totals import Totals
from .._series.trend_result import TrendLine
from .._spatial.stations.fit import FactoredCovariance
from .._storable import MIGRATIONS, publish
from . import migrations, old_names

__all__ = [
    "BasicInterval",
    "CenteredInterval",
    "Coordinates",
    "DebiasedInterval",
    "Declared",
    "Diagnostic",
    "FactoredCovariance",
    "GridKernel",
    "IntervalRule",
    "Labels",
    "NamedLag",
    "PivotInterval",
    "Provenance",
    "RankCurve",
    "Reading",
    "SeriesJob",
    "Severity",
    "SmallSampleCorrection",
    "StepSize",
    "TInterval",
    "Totals",
    "TrendLine",
    "WidenedInterval",
    "WildSieve",
    "benjamini_hochberg",
    "familywise_from_totals",
    "field_from_totals",
    "finding_of_chunk",
    "holm",
    "interpolated_critical_value",
    "labels_at_entries",
    "length_in_chunk",
    "run_on_chunk",
    "simes",
    "slope_at_statistic",
    "totals_of_chunks",
]

publish(__name__, *(globals()[name] for name in __all__))


def open_older_formats() -> None:
    """Call it once the package's public names exist."""
    MIGRATIONS[2] = migrations.from_format_2
    old_names.install()
