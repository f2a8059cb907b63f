"""What the labels of an axis leave in doubt about the order and the spacing of its values."""

import re

import numpy as np

from ..._diagnostics import Diagnostic
from ..time.axis import Axis
from ..time.dates import LATEST_YEAR

_OF_DATES = re.compile(r"(?i)(^|[^a-z])date(time)?s?($|[^a-z])")
#: The unit or the name of an axis of ages, which count backwards in time.
_OF_AGES = re.compile(r"(?i)(^|[^a-z])(k?(yrs?|a)?bp|b2k|before|ago)($|[^a-z])|^[km]a$")


def _may_be_serial_dates(axis: Axis) -> bool:
    """Whether it is named for dates, but holds large numbers without a unit."""
    if axis.ticks is None or axis.dates or axis.is_spans or axis.unit is not None or axis.levels:
        return False
    return _OF_DATES.search(axis.name) is not None and bool(axis.ticks.min() > LATEST_YEAR)


def order_diagnostics(axis: Axis, argument: str) -> list[Diagnostic]:
    index = f"the index {axis.name!r} of {argument}"
    messages = {}
    if axis.is_stacked:
        messages["long-table"] = (
            f"Values were read as one series, but {index} has the levels {list(axis.levels)}, as a long table has. "
            f"Use {argument}.unstack() to give each level an axis."
        )
    if axis.ticks is not None and (_OF_AGES.search(axis.unit or "") or _OF_AGES.search(axis.name)):
        messages["ages"] = (
            f"{index[0].upper()}{index[1:]} holds ages, which count backwards in time, so a rise, 'before' and "
            "'after' are with age. To go forwards, negate it and drop its unit and name."
        )
    if axis.unreadable is not None:
        messages["unread-label"] = (
            f"Values were read as evenly spaced, in their stored order, since {index} has the label "
            f"{axis.unreadable!r}, which was not understood as a time. Drop it, or convert the labels to dates."
        )
    if _may_be_serial_dates(axis):
        messages["serial-dates"] = (
            f"The numbers in {index} were not read as dates, so no season or unit of time is known. If they are a "
            "spreadsheet's, convert them by pandas.to_datetime with unit='D' and origin='1899-12-30'."
        )
    if axis.is_ambiguous:
        messages["ambiguous-dates"] = (
            f"The dates in {index} are text that could be day-first or month-first. The more regular reading was "
            "taken. Convert them, as by pandas.to_datetime with dayfirst set to True or False."
        )
    if axis.is_disordered:
        messages["unsorted"] = (
            f"Values were read in their stored order, but {index} is unsorted or repeats. Sort it first. If it is a "
            "long table, pivot or unstack it so that each series has a column."
        )
    return [*axis.of_levels, *(Diagnostic(code, message) for code, message in messages.items())]


def gap_diagnostics(axis: Axis, argument: str) -> list[Diagnostic]:
    """For a call that takes the entries as evenly spaced."""
    steps, start = axis.steps, f"Values were read as evenly spaced, but the index {axis.name!r} of {argument} has"
    if steps is None and axis.is_ordered:
        return [Diagnostic("uneven-steps", f"{start} {axis.n_repeats} repeated times. Average or drop them.")]
    if steps is None or not steps.faults:
        return []
    problem = f"{steps.faults} gaps or uneven steps"
    advice = "Reindex it so that gaps are NaN"
    if steps.uneven.any():
        advice += ", or pass it as coords to regress or station_means"
    else:
        problem += f" ({np.sum(steps.counts - 1)} missing values)"
    return [Diagnostic("uneven-steps", f"{start} {problem}. {advice}.")]


def spacing_diagnostics(time: Axis) -> list[Diagnostic]:
    """For a call that goes by each label of time."""
    found = []
    if time.is_coded and time.dates is not None:
        first, last = np.sort(time.dates.local)[[0, -1]].astype("datetime64[D]")
        stated = f"the numbers in {time.name!r} were read as the dates {first} to {last}"
        found.append(Diagnostic("labels-as-dates", stated + "; time=False, or numbers as time, overrules that"))
    if time.is_irregular:
        subject = "the times" if time.is_time else f"the labels in {time.name!r}"
        repeats = f", and {time.n_repeats:,} repeat" if time.n_repeats else ""
        found.append(Diagnostic("irregular-dates", f"{subject} are irregular{repeats}: the fit goes by each one"))
    return found


def falling_diagnostics(time: Axis, argument: str) -> list[Diagnostic]:
    """For the row numbers of a table that was reversed."""
    if time.role != "" or time.ticks is None or len(time.ticks) < 2 or not np.all(np.diff(time.ticks) == -1):
        return []
    message = (
        f"The row numbers of {argument} fall, and any trend is along those numbers, against the stored order. If the "
        "stored order is that of time, reset the index."
    )
    return [Diagnostic("falling-labels", message)]
