"""Evaluates a formula on a table, and again on new rows."""

import copy
import datetime
import math
import pickle
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ... import _checks as checks
from ..._data import label_text
from ..._data.containers import opened
from ..._data.containers.cells import text_error
from ..._data.time.declared import DeclaredTime, declared_time
from ..._diagnostics import Diagnostic
from ..._extras import is_pandas, require
from ..._storable import Fields, Storable
from ..._types import Array, BoolArray, Data, FloatArray
from .table import ACROSS_SITES, FormulaTable, names_of_caller
from .text import mentions, split
from .timeline import RowKeys, Timeline

#: A longer list that a formula names is a column, and no setting such as a spline's knots.
_MOST_STORED = 1000
#: So many of the data's rows are evaluated again after new ones, to see that a term depends on its own row alone.
_ROWS_CHECKED = 50
#: Inside a call, a caret is Python's exclusive or. Outside one, both signs cross a term with itself.
_FALSE_POWER = re.compile(r"([^\W\d]\w*)\s*(?:\^\s*(\d+)|\*\*\s*(\d+))")
_BARE_DATE_PART = re.compile(r"[~+:*]\s*(\w+\.dt\.\w+)\s*($|[-+:*])")


class Sides(NamedTuple):
    """With all of the table's rows, and NaN where a value is missing."""

    y: Data
    x: Data
    has_intercept: bool
    formula: FittedFormula
    #: The columns that y is made of.
    response_names: set[str]
    diagnostics: Sequence[Diagnostic]


@contextmanager
def _explained(formula: str, table: Any) -> Iterator[None]:
    """Turns whatever a formula's own code raises into one kind of error."""
    formulaic = require("formulaic", "A formula")
    try:
        with np.errstate(all="ignore"):
            yield
    except (formulaic.errors.FormulaicError, SyntaxError, TypeError, KeyError, AttributeError) as error:
        reason = (str(error).splitlines() or [type(error).__name__])[0]
        if re.search(r"name '(as\.)?factor' is not defined", reason):
            raise ValueError(f"the formula {formula!r} fails; for factor(x), write C(x)") from error
        if "xor" in reason and "^" in formula:
            raise ValueError(f"the formula {formula!r} fails, since ^ is no power in Python; write **") from error
        if ".dt." in reason and (bare := _BARE_DATE_PART.search(formula)):
            raise ValueError(f"in a formula, an attribute needs a call round it; write I({bare[1]})") from error
        raise ValueError(f"the formula {formula!r} fails: {reason} The table has {list(table.columns)}") from error


def _on_all_rows(matrix: Any, rows: Array, found: FormulaTable) -> Any:
    """`matrix` is numbered within `rows`."""
    pandas = require("pandas", "A formula")
    matrix = pandas.DataFrame(matrix)
    # A column at a time, since the matrix can be large.
    values, places = np.full((matrix.shape[1], found.n_rows), np.nan), rows[matrix.index]
    for number, column in enumerate(values):
        column[places] = matrix.iloc[:, number].to_numpy(np.float64)
    frame = pandas.DataFrame(values.T, columns=matrix.columns, copy=False)
    return frame.rename(columns=found.formula.restored)


def _refuse_numbers_as_text(response: str, table: Any) -> None:
    """For an outcome that is a column of text, most of which starts as a number does."""
    name = response.strip("`")
    cells = [(f"row {label}", cell) for label, cell in table[name].items()] if name in table.columns else []
    n_numbers = sum(re.match(r"\s*[-+.]?\d", str(cell)) is not None for _, cell in cells)
    if 2 * n_numbers > len(cells) and (error := text_error(f"the outcome {name!r}", cells)):
        raise ValueError(str(error))


def evaluate(formula: str, table: Any, is_usable: BoolArray, keys: RowKeys) -> Sides:
    """`is_usable` marks the rows that have their other arguments."""
    require("formulaic", "A formula")
    if len(split(formula, "~")) != 2 or len(split(formula, "|")) > 1:
        raise ValueError(f"the formula {formula!r} must look like 'y ~ a + b'; name fixed effects in absorb")
    if len(split(response := split(formula, "~")[0].strip(), "-")) > 1:
        raise ValueError(f"in a formula, a minus sign drops a term; for the difference, write 'I({response}) ~ ...'")
    if response.startswith("cbind("):
        raise ValueError("for cbind(a, b), write 'I(a / (a + b)) ~ ...' and pass the trials, a + b, as weights")
    if re.search(r"\boffset\(", formula):
        raise ValueError(f"the formula {formula!r} holds an offset; pass it as offset=, as in offset=np.log(exposure)")
    timeline = cache(partial(Timeline.of, table, keys))
    with _explained(formula, table):
        found = FormulaTable.of(formula, table, names_of_caller(), timeline)
        is_complete = found.is_complete() & is_usable
        if not is_complete.any():
            advice = ". A lag steps back by the table's dates, so drop its empty rows" if "lag(" in formula else ""
            raise ValueError(f"the formula {formula!r} leaves no complete rows of the table's {len(table)}{advice}")
        rows = timeline().order() if found.reads_other_rows else np.flatnonzero(is_complete)
        left, right = found.evaluated(rows)
    if left.shape[1] != 1:
        _refuse_numbers_as_text(response, table)
        raise ValueError(
            f"the left side of {formula!r} must be one column of numbers, and gives {list(left.columns)}. Put "
            "arithmetic inside I(), as in I(successes / trials), and pick a category as in I(state == 'present')"
        )
    if found.reads_other_rows and timeline().is_panel and "groupby" not in formula:
        found.diagnostics.append(ACROSS_SITES)

    if power := _FALSE_POWER.search(formula):
        advice = f"For a power, write I({power[1]}**{power[2] or power[3]})."
        is_inside = formula[: power.start()].count("(") > formula[: power.start()].count(")") or "{" in formula
        if power[2] or not is_inside:
            found.diagnostics.append(Diagnostic("no-power", f"In a formula, {power[0]} is no power. {advice}"))

    y, x = (_on_all_rows(side, rows, found).set_axis(table.index) for side in (left, right))
    y.loc[~is_complete] = np.nan
    return Sides(
        y=y.iloc[:, 0],
        x=x.drop(columns="Intercept", errors="ignore"),
        has_intercept="Intercept" in right.columns,
        formula=FittedFormula.of(formula, found, rows, keys, right),
        response_names={each.name for each in mentions(split(formula, "~")[0], set(found.columns))},
        diagnostics=found.diagnostics,
    )


def _is_plain(value: object) -> bool:
    """Whether it is a number, a text, a date, or a short collection of those."""
    if isinstance(value, dict):
        return _is_plain([*value, *value.values()])
    if isinstance(value, list | tuple | np.ndarray):
        return len(np.atleast_1d(value) if isinstance(value, np.ndarray) else value) <= _MOST_STORED and all(
            map(_is_plain, value.flat if isinstance(value, np.ndarray) else value)
        )
    return isinstance(value, str | int | float | np.generic | datetime.date)


def _is_value(value: object) -> bool:
    """Whether it is plain, or a short pandas object such as a table's means."""
    return math.prod(opened(value).shape) <= _MOST_STORED if is_pandas(value) else _is_plain(value)


def _for_pickle(value: object) -> object:
    """pandas' objects are held as bytes, as the data are."""
    return pickle.dumps(value) if is_pandas(value) else value


def _fingerprint(matrix: Any) -> FloatArray:
    return np.array(matrix.iloc[:: 1 + len(matrix) // _ROWS_CHECKED], np.float64)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedFormula(Storable):
    """A formula, with the rows that gave it its categories and the states of its transforms."""

    text: str
    #: The names that a table needs for the right side.
    needed: tuple[str, ...]
    #: The clean columns at those rows, as a pandas table, and the stand-ins that name some of them. A pickle holds the
    #: table as bytes, so that a result opens under any version of pandas.
    data: Any
    rewritten: str
    stand_ins: Mapping[str, str]
    #: The caller's objects that it names, with copies of those that are values. A pickle keeps only those.
    context: Mapping[str, Any]
    #: The distinct times that `lag` went by, as bytes for the same reason.
    times: bytes | None = None
    #: The columns that were declared to be time, or False for the stored order.
    time_names: tuple[str, ...] | Literal[False] = ()
    #: The right side at some of those rows, by which a change in anything that it names is noticed.
    fingerprint: FloatArray | None = None

    @staticmethod
    def of(text: str, found: FormulaTable, rows: Array, keys: RowKeys, right: Any) -> FittedFormula:
        on_right = {each.name for each in mentions(split(text, "~")[1], set(found.needed))}
        takes_all = split(text, "~")[1].strip().startswith(".")
        on_left = {each.name for each in mentions(split(text, "~")[0], set(found.needed))}
        return FittedFormula(
            text=text,
            needed=tuple(name for name in found.needed if name in on_right or (takes_all and name not in on_left)),
            data=None if found.by_row else found.frame(rows),
            rewritten=found.formula.text,
            stand_ins=found.formula.stand_ins,
            context={
                name: copy.deepcopy(value) if _is_value(value) else value
                for name, value in found.context.items()
                if name not in found.by_row
            },
            time_names=False if keys.time is False else keys.time.columns if keys.time else (),
            fingerprint=_fingerprint(right),
            times=None if found.times is None else pickle.dumps(found.times),
        )

    def __getstate__(self) -> tuple[int, Fields]:
        version, fields = super().__getstate__()
        data = self.data if isinstance(self.data, bytes | None) else pickle.dumps(self.data)
        return version, fields | {
            "data": data,
            "context": {
                name: _for_pickle(each)
                for name, each in self.context.items()
                if isinstance(each, bytes) or _is_value(each)
            },
        }

    def columns_of(self, table: Any, names: Sequence[str], places: Sequence[str]) -> list[Data]:
        """The regressors of these names, at the rows of a new table. Its columns `places` say which are one site."""
        if self.data is None:
            raise ValueError("the formula reads a table or an array from outside X, so it cannot be taken to new rows")
        if missing := [name for name in self.needed if name not in table.columns]:
            raise ValueError(f"X lacks the column {missing[0]!r}; it has {list(table.columns)}")
        own = pickle.loads(self.data) if isinstance(self.data, bytes) else self.data
        kept = {name: pickle.loads(each) if isinstance(each, bytes) else each for name, each in self.context.items()}
        # A pickle cannot hold functions and modules, so those are the caller's. The fingerprint shows if they differ.
        context = {**names_of_caller(), **kept}
        with _explained(self.text, table):
            sites = [table[name] for name in places if name in table.columns]
            known = None if self.times is None else pickle.loads(self.times)
            timeline = cache(
                lambda: Timeline.of(table, RowKeys(sites, time=self._time_in(table)), known).with_gaps_of(table.index)
            )
            found = FormulaTable.of("~" + split(self.text, "~")[1], table[[*self.needed]], context, timeline)
            rows = np.flatnonzero(found.is_complete())
            found.formula.stand_ins = dict(self.stand_ins)
            columns = _on_all_rows(self._evaluated(own, found.frame(rows), context), rows, found)
        return [columns[name].set_axis(table.index) for name in names]

    def _time_in(self, table: Any) -> DeclaredTime | Literal[False] | None:
        if self.time_names is False:
            return False
        has_time = self.time_names and all(name in table.columns for name in self.time_names)
        return declared_time(list(self.time_names), opened(table)) if has_time else None

    def _require_unchanged(self, fitted: Any) -> None:
        found, want = _fingerprint(fitted), self.fingerprint
        if want is not None and not (found.shape == want.shape and np.allclose(found, want, rtol=1e-9, atol=0)):
            raise ValueError(
                f"the formula {self.text!r} no longer gives the values that were fitted, since a function or an object "
                "that it names has changed. Restore that, or call regress again"
            )

    def _evaluated(self, own: Any, new: Any, context: Mapping[str, Any]) -> Any:
        """The new rows go between two copies of the data's, whose terms must come out as they did."""
        formulaic, pandas = require("formulaic", "A formula"), require("pandas", "A formula")
        fitted = formulaic.model_matrix(self.rewritten, own, context=context).rhs
        self._require_unchanged(fitted)
        read = [each.name for each in mentions(split(self.rewritten, "~")[1], set(own.columns)) if each.name in own]
        for name in read or new.columns.intersection(own.columns):
            self._require_same_kind(name, own[name], new)
        checked = fitted.index[::-1][:: 1 + len(fitted) // _ROWS_CHECKED]
        parts = [
            own,
            new.reindex(columns=own.columns).astype(own.dtypes[own.dtypes == "category"].to_dict()),
            own.loc[checked],
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            try:
                matrix = fitted.model_spec.get_model_matrix(pandas.concat(parts, ignore_index=True), context=context)
            except formulaic.errors.DataMismatchWarning as error:
                advice = " If a term cuts at quantiles, add it to both tables as a column." * ("cut(" in self.text)
                raise ValueError(f"X has a category that the fit never saw.{advice or f' {error}'}") from None
        matrix, fitted = pandas.DataFrame(matrix), pandas.DataFrame(fitted)
        first, end = len(own), len(own) + len(new)
        repeated, earlier = (
            fitted.index.append(pandas.RangeIndex(end, end + len(checked))),
            fitted.index.append(checked),
        )
        for number, name in enumerate(fitted.columns):
            again = matrix.iloc[:, number].reindex(repeated).to_numpy(np.float64)
            before = fitted.iloc[:, number].loc[earlier].to_numpy(np.float64)
            if not np.allclose(again, before, rtol=0, atol=1e-10 * np.abs(before).max()):
                raise ValueError(
                    f"the term {name!r} depends on other rows than its own, as a mean or a rank does, so new rows "
                    "would change it. Use center(), scale() or lag(), or add it to both tables as a column"
                )
        of_new = matrix.loc[first : end - 1]
        return of_new.set_axis(of_new.index - first)

    def _require_same_kind(self, name: str, own: Any, new: Any) -> None:
        shown = self.stand_ins.get(name, name)
        if name not in new.columns:
            # A stand-in for integers inside `C()`, which the new table holds as floats.
            new[name] = new[shown.strip("`")]
        if own.dtype.kind in "biuf" and new[name].dtype.kind not in "biuf" and len(new):
            raise ValueError(f"the column {shown!r} of X must hold numbers, as it did in the fit")
        if own.dtype.kind == "M" == new[name].dtype.kind:
            dates = new[name].dt
            new[name] = dates.tz_convert(own.dt.tz) if dates.tz and own.dt.tz else dates.tz_localize(own.dt.tz)
        if own.dtype.kind == "b" and new[name].isin([0, 1]).all():
            new[name] = new[name].astype(bool)
        if own.dtype.kind == "i" and (new[name] % 1 == 0).all():
            new[name] = new[name].astype(np.int64)
        if own.dtype.kind == "O" or re.search(rf"C\({re.escape(name)}[,)]", self.rewritten):
            known = own.dropna().unique().tolist()
            unseen = new[name][new[name].notna() & ~new[name].isin(known)].tolist()
            if unseen:
                raise ValueError(
                    f"{shown!r} has the category {label_text(unseen[0])!r}, which the fit never saw; it had "
                    f"{checks.shown(known)}"
                )
