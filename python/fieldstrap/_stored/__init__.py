"""What users' pickles name, apart from the public classes.

Pickles hold the private records and tasks below by this module's name, so their own files are free to move. Pickles of
older formats go through `old_names.py`, and then `migrations.py`.
"""

from .._association.sites import WorkingCorrelation
from .._cycles.coherence_result import end_of_lead
from .._cycles.periods import SpectralSearch
from .._data import Labels, Reading
from .._data.declared import Declared
from .._data.lags import NamedLag
from .._data.space.geography import Geography
from .._data.space.sites import Coordinates
from .._data.time.axis import StepSize
from .._data.time.cycles import DatedCycle
from .._dependence.clusters import ClusteredErrors, InClusters
from .._dependence.dates import OverDates
from .._dependence.design import Design, Effect, Instruments
from .._dependence.given import OfGivenModel
from .._dependence.grid import GridKernel, OverGrid
from .._dependence.sites import OverSites
from .._dependence.time import AlongTime
from .._dependence.whitening import Step, Whitening
from .._diagnostics import Diagnostic, Severity
from .._display.description import Description
from .._inference.correction import SmallSampleCorrection
from .._inference.intervals import (
    BasicInterval,
    CenteredInterval,
    DebiasedInterval,
    IntervalRule,
    NoInterval,
    PivotInterval,
    StudentInterval,
    SymmetricInterval,
    TInterval,
    WidenedInterval,
)
from .._inference.map_tails import pvalues_of_correlations, pvalues_with_pareto_tail
from .._inference.pvalues import benjamini_hochberg, holm, simes
from .._inference.stored_tail import critical_value_with_tail, pvalues_with_tail
from .._regression.estimators.family import Family
from .._regression.estimators.fitted_models import GivenModel
from .._regression.formula.evaluate import FittedFormula
from .._regression.results.first_stage import AndersonRubin, FirstStage
from .._regression.results.maps import CubeRefit
from .._regression.results.new_rows import RowReader
from .._regression.results.refit import Refit, Replay
from .._series.changepoint_result import labels_at_entries
from .._series.changes_result import SequentialSieve
from .._series.difference_result import Doubts, ShownSample
from .._series.job import SeriesJob
from .._series.lazy import (
    finding_of_chunk,
    job_with_prior,
    length_in_chunk,
    merged_witnesses,
    output_of_statistic,
    outputs_of_chunk,
    outputs_under_prior,
    totals_of_chunks,
    witnesses_of_chunk,
)
from .._series.methods import WildSieve
from .._series.noise import NoiseTable
from .._series.reread import Repeated
from .._series.result import Provenance, familywise_from_totals, field_from_totals
from .._series.segments import ChangesFindings, Container, Timeline
from .._series.slope_result import RankCurve, critical_value_of_student, interpolated_critical_value, slope_at_statistic
from .._series.totals import Totals
from .._series.trend_line import TrendLine
from .._spatial.stations.fit import FactoredCovariance
from .._storable import MIGRATIONS, publish
from . import migrations, old_names
from .retired import run_on_chunk

__all__ = [
    "AlongTime",
    "AndersonRubin",
    "BasicInterval",
    "CenteredInterval",
    "ChangesFindings",
    "ClusteredErrors",
    "Container",
    "Coordinates",
    "CubeRefit",
    "DatedCycle",
    "DebiasedInterval",
    "Declared",
    "Description",
    "Design",
    "Diagnostic",
    "Doubts",
    "Effect",
    "FactoredCovariance",
    "Family",
    "FirstStage",
    "FittedFormula",
    "Geography",
    "GivenModel",
    "GridKernel",
    "InClusters",
    "Instruments",
    "IntervalRule",
    "Labels",
    "NamedLag",
    "NoInterval",
    "NoiseTable",
    "OfGivenModel",
    "OverDates",
    "OverGrid",
    "OverSites",
    "PivotInterval",
    "Provenance",
    "RankCurve",
    "Reading",
    "Refit",
    "Repeated",
    "Replay",
    "RowReader",
    "SequentialSieve",
    "SeriesJob",
    "Severity",
    "ShownSample",
    "SmallSampleCorrection",
    "SpectralSearch",
    "Step",
    "StepSize",
    "StudentInterval",
    "SymmetricInterval",
    "TInterval",
    "Timeline",
    "Totals",
    "TrendLine",
    "Whitening",
    "WidenedInterval",
    "WildSieve",
    "WorkingCorrelation",
    "benjamini_hochberg",
    "critical_value_of_student",
    "critical_value_with_tail",
    "end_of_lead",
    "familywise_from_totals",
    "field_from_totals",
    "finding_of_chunk",
    "holm",
    "interpolated_critical_value",
    "job_with_prior",
    "labels_at_entries",
    "length_in_chunk",
    "merged_witnesses",
    "output_of_statistic",
    "outputs_of_chunk",
    "outputs_under_prior",
    "pvalues_of_correlations",
    "pvalues_with_pareto_tail",
    "pvalues_with_tail",
    "run_on_chunk",
    "simes",
    "slope_at_statistic",
    "totals_of_chunks",
    "witnesses_of_chunk",
]

publish(__name__, *(globals()[name] for name in __all__))


def open_older_formats() -> None:
    """Call it once the package's public names exist."""
    MIGRATIONS[2] = migrations.from_format_2
    MIGRATIONS[3] = migrations.from_format_3
    old_names.install()
