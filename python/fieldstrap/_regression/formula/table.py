"""The columns that a formula reads, in one clean form, whatever they were stored as."""

import ast
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from ... import _checks as checks
from ..._data import declared_by, to_array
from ..._data.declared import Declared
from ..._data.time.dates import as_years
from ..._diagnostics import Diagnostic
from ..._extras import is_a, is_pandas, require
from ..._types import BoolArray, Data
from .text import Mention, Rewritten, calls, mentions, split
from .timeline import Timeline

#: A term with such a word says itself what a missing value means, or reads other rows than its own.
_OF_MISSING = re.compile(r"\b(fillna|isna|notna|isnull|notnull|isnan|isfinite|nan_to_num)\b")
_OF_OTHER_ROWS = re.compile(
    r"\b(shift|diff|pct_change|rolling|expanding|ewm|cumsum|interpolate|ffill|bfill|roll|len)\("
)
ACROSS_SITES = Diagnostic(
    "rows-across-sites",
    "The formula reads neighbouring rows, which at the start of a site are another site's. Use lag().",
)
#: A column of dates stays one before these, and after a comparison. Elsewhere it is in years.
_NEEDS_DATES = re.compile(r"\.(dt|isin|between)\b|\s*([<>]|[=!]=)")
_AFTER_COMPARISON = re.compile(r"([<>]=?|[=!]=)\s*$")
#: Text with fewer distinct numbers may well be classes, such as "1", "2" and "3+".
_FEWEST_NUMBERS = 8


def names_of_caller() -> dict[str, Any]:
    """What a formula may use beside the table's columns."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fieldstrap."):
        frame = frame.f_back
    return {"np": np, "sqrt": np.sqrt, **frame.f_globals, **frame.f_locals}


def _on_rows_of(table: Any, name: str, value: Data, diagnostics: list[Diagnostic]) -> Any:
    """A pandas object from outside the table, matched by label."""
    if value.index.equals(table.index):
        return value
    is_shared = table.index.isin(value.index)
    if value.index.is_unique and is_shared.any():
        if not is_shared.all():
            message = (
                f"{name} lacks {np.count_nonzero(~is_shared)} of the table's row labels, so those rows were left out."
            )
            diagnostics.append(Diagnostic("rows-unmatched", message))
        return value.reindex(table.index)
    if len(value) != len(table):
        raise ValueError(f"{name} has other row labels than the table, and {len(value)} rows for its {len(table)}")
    diagnostics.append(
        Diagnostic(
            "rows-paired-by-position", f"{name} and the table have different row labels. They were paired by position."
        )
    )
    return value


def _cleaned(name: str, column: Any) -> Any:
    """Numbers as float64, and text as objects. Integers and flags without gaps stay what they are, for now."""
    pandas = require("pandas", "A formula")
    if declared_by(column) != Declared() and column.dtype.kind in "iuf":
        return pandas.Series(to_array(name, column))
    column = column.reset_index(drop=True)
    if is_a(column.dtype, "pandas", "CategoricalDtype") or column.dtype.kind in "Mm":
        return column
    if column.dtype.kind not in "biuf":
        known = column.dropna()
        if not len(known) or not all(isinstance(each, Number | np.bool_) for each in known):
            return (
                column if str(column.dtype).startswith("period") else column.astype(object).where(column.notna(), None)
            )
        kind = pandas.api.types.infer_dtype(known)
        column = column.where(column.notna(), None).astype(
            {"boolean": "boolean", "integer": "Int64"}.get(kind, "float64")
        )
    if column.dtype.kind == "f":
        return pandas.Series(column.to_numpy(np.float64, na_value=np.nan))
    return column.astype(
        "boolean"
        if column.dtype.kind == "b"
        else "UInt64"
        if column.dtype.itemsize == 8 and column.dtype.kind == "u"
        else "Int64"
    )


def _plain(column: Any, *, keeps_integers: bool) -> Any:
    """In NumPy's types, which all transforms take."""
    if is_a(column.dtype, "pandas", "CategoricalDtype"):
        return column.cat.remove_unused_categories()
    if column.dtype.kind == "b" and not column.hasnans:
        return column.astype(bool)
    if column.dtype.kind in "iu" and keeps_integers and not column.hasnans:
        return column.astype(np.int64)
    if column.dtype.kind in "biu":
        return type(column)(column.to_numpy(np.float64, na_value=np.nan), column.index)
    return column


def _text_diagnostics(name: str, column: Any) -> list[Diagnostic]:
    """For measurements that were read from a file as text, as one marker such as "n.d." makes them."""
    if column.dtype != object:
        return []
    texts = column.dropna()
    if not len(texts) or not isinstance(texts.iloc[0], str):
        return []
    labels = type(column)(texts.unique())
    numbers = require("pandas", "A formula").to_numeric(labels.astype(str).str.replace(",", "."), errors="coerce")
    markers = labels[numbers.isna()]
    are_codes = not len(markers) and not (numbers % 1).any()
    if are_codes or numbers.count() < _FEWEST_NUMBERS or texts.isin(markers).mean() > 0.5:
        return []
    example = f", such as {markers.iloc[0]!r}" if len(markers) else ""
    message = (
        f"{name!r} holds text{example}, so each of its values is a category, though most are numbers. Convert it, as "
        f"by pandas.to_numeric with errors='coerce', or write C({name})."
    )
    return [Diagnostic("numbers-as-text", message)]


@dataclass(kw_only=True, eq=False)
class FormulaTable:
    """A formula, and all that it reads of the rows, which are numbered from 0."""

    formula: Rewritten
    columns: dict[str, Any]
    #: The caller's other objects that it names. Those in `by_row` have a row for each of the table's.
    context: dict[str, Any]
    by_row: set[str]
    #: The columns that stay whole numbers.
    integers: set[str]
    #: The names that a table must have for it.
    needed: list[str]
    n_rows: int
    diagnostics: list[Diagnostic]
    #: The distinct times that `lag` went by.
    times: Any = None

    @staticmethod
    def of(text: str, table: Any, caller: Mapping[str, Any], timeline: Callable[[], Timeline]) -> FormulaTable:
        words = set(re.findall(r"[^\W\d]\w*", text))
        own = {name for name in table.columns if isinstance(name, str)}
        context = {name: caller[name] for name in words - own if name in caller}
        found = FormulaTable(
            formula=Rewritten(text),
            columns={},
            context=context,
            by_row=set(),
            integers=set(),
            needed=[],
            n_rows=len(table),
            diagnostics=[],
        )
        takes_all = re.search(r"[~+(]\s*\.\s*($|[-+:*)])", text)
        for name in dict.fromkeys(table.columns if takes_all else (each.name for each in mentions(text, own))):
            found._read(name, table)
        if "lag" not in context or getattr(context["lag"], "__module__", "").startswith("formulaic"):
            while spans := calls(found.formula.text, "lag"):
                found._lag(spans[-1], timeline())
                found.times = timeline().times
                found.diagnostics += [each for each in timeline().diagnostics if each not in found.diagnostics]
        found._mark_uses()
        return found

    def _read(self, name: str, table: Any) -> None:
        pandas = require("pandas", "A formula")
        if name in table.columns:
            if np.ndim(table[name]) > 1:
                raise ValueError(f"the table has several columns named {name!r}; rename them")
            self.columns[name] = _cleaned(name, table[name])
            self.needed.append(name)
            return
        value: Any = self.context.get(name)
        if is_pandas(value) and (len(value) == len(table) or table.index.isin(value.index).mean() > 0.5):
            value = _on_rows_of(table, name, value, self.diagnostics)
        shape = getattr(value, "shape", ())
        if not isinstance(shape, tuple) or shape[:1] != (len(table),):
            return
        if len(shape) > 1:
            self.context[name] = value
            self.by_row.add(name)
            return
        if not is_pandas(value):
            is_number = (
                getattr(value.dtype, "kind", None) == "f"
                or np.ma.isMaskedArray(value)
                or declared_by(value) != Declared()
            )
            value = pandas.Series(to_array(name, value) if is_number else np.asarray(value))
        self.columns[name] = _cleaned(name, value)
        self.needed.append(name)
        del self.context[name]

    def _mentions(self, text: str | None = None) -> list[Mention]:
        found = mentions(self.formula.text if text is None else text, set(self.columns))
        return [each for each in found if each.name in self.columns]

    def _lag(self, span: range, timeline: Timeline) -> None:
        """Works out the last call of `lag`, which holds no other."""
        call = self.formula.text[span.start : span.stop]
        argument, *more = (each.strip() for each in split(call[len("lag(") : -1], ","))
        steps = more[0].rpartition("=")[2].strip() if more else "1"
        back = (
            self.context[steps]
            if steps in self.context
            else ast.literal_eval(steps)
            if re.fullmatch(r"[-+]?\d+", steps)
            else steps
        )
        back = checks.signed("the steps of lag()", back)
        named = self._mentions(argument)
        if len(named) == 1 and (named[0].start, named[0].end) == (0, len(argument)):
            values = self.columns[named[0].name]
        else:
            # The argument may read other rows itself, as x.diff() does.
            order = timeline.order()
            matrix = self._matrix(f"0 + I({argument})", order, na_action="ignore")
            values = matrix.iloc[:, 0].astype(np.float64).set_axis(order).sort_index()
            values = values.where(self._has_all([each.name for each in named]))
            if timeline.is_panel and _OF_OTHER_ROWS.search(argument) and "groupby" not in argument:
                self.diagnostics.append(ACROSS_SITES)
        shown = f"lag({', '.join([argument, *more])})"
        name = self.formula.replace(span.start, span.stop, shown)
        self.columns[name] = values.reindex(timeline.earlier(back)).reset_index(drop=True)

    def _mark_uses(self) -> None:
        """Integers stay so inside `C()`, where they name levels. Dates become years, unless they are used as dates."""
        text = self.formula.text
        categories = calls(text, "C")
        years = {
            name: as_years(np.asarray(column)) for name, column in self.columns.items() if column.dtype.kind in "MmO"
        }
        for mention in reversed(self._mentions()):
            column = self.columns[mention.name]
            is_level = any(mention.start in span for span in categories)
            is_date = years.get(mention.name) is not None and (
                is_level
                or _NEEDS_DATES.match(text, mention.end)
                or _AFTER_COMPARISON.search(text[: mention.start])
                or re.search(r"\)\.dt\b|Timestamp|datetime|Timedelta|timedelta", _term_at(text, mention.start))
            )
            if not is_level and _term_at(text, mention.start).count("(") == 0:
                self.diagnostics += _text_diagnostics(mention.name, column)
            if is_date or (is_level and column.dtype.kind in "iu"):
                name = self.formula.replace(mention.start, mention.end, text[mention.start : mention.end])
                self.columns[name] = column
                self.integers.add(name)
        for name, values in years.items():
            if values is not None:
                self.columns[name] = type(self.columns[name])(values)

    def _has_all(self, names: list[str]) -> BoolArray:
        is_complete = np.full(self.n_rows, True)
        for name in names:
            is_complete &= self.columns[name].notna().to_numpy()
        return is_complete

    @property
    def reads_other_rows(self) -> bool:
        return _OF_OTHER_ROWS.search(self.formula.text) is not None

    def is_complete(self) -> BoolArray:
        """A row that lacks a value is incomplete, whatever a comparison or a transform would make of that."""
        terms = [term for side in split(self.formula.text, "~") for term in split(side, "+")]
        plain = [term for term in terms if not (_OF_MISSING.search(term) or _OF_OTHER_ROWS.search(term))]
        names = [each.name for term in plain for each in self._mentions(term)]
        return self._has_all(list(self.columns) if any(term.strip() == "." for term in terms) else names)

    def frame(self, rows: Data, *, keeps_integers: bool = False) -> Any:
        columns = {
            name: _plain(
                column.iloc[rows].reset_index(drop=True), keeps_integers=keeps_integers or name in self.integers
            )
            for name, column in self.columns.items()
        }
        return require("pandas", "A formula").DataFrame(columns, index=range(len(rows)))

    def _matrix(self, text: str, rows: Data, **options: Any) -> Any:
        context = dict(self.context)
        for name in self.by_row:
            value = context[name]
            context[name] = value.iloc[rows].reset_index(drop=True) if is_pandas(value) else np.asarray(value)[rows]
        formulaic = require("formulaic", "A formula")
        with np.errstate(all="ignore"):
            try:
                return formulaic.model_matrix(text, self.frame(rows), context=context, **options)
            except formulaic.errors.FactorEvaluationError:
                # Bitwise operations and subscripts need integers.
                return formulaic.model_matrix(text, self.frame(rows, keeps_integers=True), context=context, **options)

    def evaluated(self, rows: Data) -> Any:
        """Formulaic's matrices at these rows. They leave out those at which a term is NaN."""
        return self._matrix(self.formula.text, rows)


def _term_at(text: str, place: int) -> str:
    start = 0
    for term in (term for side in split(text, "~") for term in split(side, "+")):
        start += len(term) + 1
        if place < start:
            return term
    return text
