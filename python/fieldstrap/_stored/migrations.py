"""Turns the stored fields of an older format into today's.

A field that only gained a default needs no step here, since the class supplies it.
"""

from collections.abc import Callable

from .._association.grids import AssociationTest
from .._bootstrap.result import BootstrapResult
from .._data.space.sites import Coordinates
from .._diagnostics import Diagnostic, Severity
from .._display import Result
from .._inference.correction import SmallSampleCorrection
from .._inference.hypothesis import HypothesisTest
from .._inference.intervals import (
    BasicInterval,
    CenteredInterval,
    DebiasedInterval,
    Interval,
    IntervalRule,
    PivotInterval,
    TInterval,
    WidenedInterval,
)
from .._series.changepoint_result import ChangePointTest
from .._series.result import Provenance, SeriesTest
from .._series.slope_result import RankCurve, SlopeTest
from .._series.totals import Totals
from .._series.trend_line import TrendLine
from .._series.trend_result import TrendTest
from .._spatial.stations.dependent_wild import DependentWild
from .._spatial.stations.fit import FactoredCovariance
from .._spatial.stations.means import StationMeans
from .._spatial.stations.shifts_result import ShiftTest
from .._storable import Fields
from .retired import Described


def _interval_rule(fields: Fields) -> None:
    """The rule had an optional field for each kind of interval."""
    pivots, student, widening, truth = (fields.pop(name, None) for name in ("pivots", "student", "widening", "truth"))
    interval: Interval = BasicInterval() if fields["default"] == "basic" else CenteredInterval()
    if pivots is not None:
        interval = PivotInterval(standard_error=pivots[0], pivots=pivots[1])
    elif student is not None:
        # Its standard error was corrected already.
        interval = TInterval(student[0], SmallSampleCorrection(1.0, degrees_of_freedom=student[1]))
    elif widening is not None:
        interval = WidenedInterval(SmallSampleCorrection(widening[0], widening[1]), symmetry=widening[2])
    elif truth is not None:
        interval = DebiasedInterval(truth[0], SmallSampleCorrection(1.0, degrees_of_freedom=truth[1]))
    fields["default"] = interval


def _totals(fields: Fields) -> None:
    fields["of_reading"] = tuple(Diagnostic("stored-warning", str(note)) for note in fields.pop("notes"))


def _dependent_wild(fields: Fields) -> None:
    described = fields.pop("_described", Described(rows=None, is_numbered=False, unit=None, notes=()))
    fields["_read"] = Coordinates(
        values=fields["coords"],
        metric=fields["metric"],
        unit=described.unit,
        row_labels=described.rows,
        is_numbered=described.is_numbered,
        diagnostics=[Diagnostic("stored-warning", str(note)) for note in described.notes],
    )


def _bootstrap_result(fields: Fields) -> None:
    fields["_information"] = fields.pop("_remarks", ())


def _station_means(fields: Fields) -> None:
    fields["_covariance"] = FactoredCovariance(*fields["_covariance"])


def _hypothesis_test(fields: Fields) -> None:
    fields["_title"] = fields.pop("_name")


def _association_test(fields: Fields) -> None:
    fields["_names"] = fields["null_hypothesis"].removesuffix(" are independent")


def _shift_test(fields: Fields) -> None:
    fields["_half_widths"] = fields.pop("_margins")


def _series_test(fields: Fields) -> None:
    fields.setdefault("n_observations", None)
    fields["_provenance"] = Provenance(
        labels=fields.pop("_labels"),
        time=fields.pop("_time"),
        n_resamples=fields.pop("_count", None),
        totals=fields.pop("_totals", None),
        shared_statistic=fields.pop("_evidence", None),
    )


def _change_point_test(fields: Fields) -> None:
    fields.setdefault("period", None)
    fields.setdefault("_is_trend", False)
    resumes = fields.pop("_resumes", None)
    fields["_first_entry_after"] = fields["location"] if resumes is None else resumes
    fields["_values"] = fields.pop("_series")


def _slope_test(fields: Fields) -> None:
    fields["_critical_values"] = fields.pop("_criticals")
    curve = fields.pop("_curve")
    fields["_rank_curve"] = None if curve is None else RankCurve(*curve)


def _trend_test(fields: Fields) -> None:
    values = fields.pop("_series")
    if fields["_line"] is not None:
        times, _ = fields["_line"]
        fields["_line"] = TrendLine(values=values, times=times)


#: Each step applies to its class and to all subclasses.
_STEPS_FROM_FORMAT_2: list[tuple[type, Callable[[Fields], None]]] = [
    (IntervalRule, _interval_rule),
    (Totals, _totals),
    (DependentWild, _dependent_wild),
    (BootstrapResult, _bootstrap_result),
    (StationMeans, _station_means),
    (HypothesisTest, _hypothesis_test),
    (AssociationTest, _association_test),
    (ShiftTest, _shift_test),
    (SeriesTest, _series_test),
    (ChangePointTest, _change_point_test),
    (SlopeTest, _slope_test),
    (TrendTest, _trend_test),
]


def from_format_2(kind: type, fields: Fields) -> Fields:
    """It also takes format 1, which lacks some of the fields."""
    for base, step in _STEPS_FROM_FORMAT_2:
        if issubclass(kind, base):
            step(fields)
    return fields


def from_format_3(kind: type, fields: Fields) -> Fields:
    """Diagnostics had no codes, and a result kept only the messages of its summary."""
    if kind is Diagnostic:
        is_stated = fields.pop("severity", None) == Severity.INFORMATION
        fields["code"] = "stored-note" if is_stated else "stored-warning"
    elif issubclass(kind, Result):
        messages = [*fields.pop("_information", ()), *getattr(fields.get("_provenance"), "information", ())]
        fields["_diagnostics"] = tuple(Diagnostic("stored-note", message) for message in messages)
    return fields
