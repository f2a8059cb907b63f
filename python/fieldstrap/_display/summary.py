"""A result's summary, as plain text and as HTML: the answer first, and the method last."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import label_text
from .._types import Array
from .numbers import count_text, pvalue, ratio_text, rounded

_MOST_ROWS = 20
#: A longer table shows so many rows at each end.
_END_ROWS = 5
#: These columns get the digits that the row's standard error warrants.
_ROUNDED_BY_ERROR = ("estimate", "slope", "difference", "standard_error", "bias", "low", "high")
_HEADINGS = {
    "standard_error": "std. error",
    "degrees_of_freedom": "df",
    "low": "95% low",
    "high": "95% high",
    "ordinary_standard_error": "ordinary error",
    "effective_size": "effective n",
}


@dataclass(frozen=True)
class Summary:
    #: One sentence.
    answer: str
    #: Each line's heading and text.
    facts: Mapping[str, str]
    shows_table: bool = False


def information_fact(messages: Sequence[str]) -> dict[str, str]:
    return {"diagnostic": "; ".join(messages)} if messages else {}


def method_fact(phrase: str, n_resamples: int | None) -> dict[str, str]:
    """The last line of a summary."""
    return {"method": f"{phrase}; {n_resamples:,} replicates" if n_resamples else phrase}


def _cell(name: str, row: Mapping[str, Any], n_resamples: int | None) -> str:
    value = row[name]
    if not isinstance(value, float | np.floating):
        return label_text(value)
    if name.endswith("pvalue"):
        return pvalue(float(value), n_resamples)
    if name in _ROUNDED_BY_ERROR:
        # A 95% interval is about four standard errors wide.
        error = row["standard_error"] if "standard_error" in row else (row["high"] - row["low"]) / 4
        return rounded(value, error)
    if "ratio" in name and "ratio_low" in row:
        return ratio_text(float(value), row["ratio_low"], row["ratio_high"])
    if name == "ordinary_standard_error":
        return rounded(value, value)
    if name == "effective_size":
        return count_text(float(value))
    is_whole = name == "location" or (name == "degrees_of_freedom" and value > 10)
    return f"{value:.0f}" if is_whole else f"{value:.3g}"


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name.replace("pvalue", "p").replace("_", " "))


def table_cells(index: Mapping[str, Array], columns: Mapping[str, Any], n_resamples: int | None) -> list[list[str]]:
    """The header and the rows. A long table loses its middle."""
    labels = [np.ravel(values) for values in index.values()]
    shown = {name: np.ravel(values) for name, values in columns.items() if not name.endswith("_variance")}
    n_rows = len(next(iter(shown.values())))

    def cells(number: int) -> list[str]:
        row = {name: values[number] for name, values in shown.items()}
        return [label_text(values[number]) for values in labels] + [_cell(name, row, n_resamples) for name in row]

    header = [*index, *map(_heading, shown)]
    if n_rows <= _MOST_ROWS:
        return [header, *map(cells, range(n_rows))]
    first_rows = map(cells, range(_END_ROWS))
    last_rows = map(cells, range(n_rows - _END_ROWS, n_rows))
    return [header, *first_rows, ["..."] * len(header), *last_rows]


def as_text(summary: Summary, cells: list[list[str]]) -> str:
    lines = [summary.answer]
    if cells:
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]
        lines += ["", *(f"  {row}" for row in rows), ""]
    indent = max(map(len, summary.facts))
    lines += [f"  {heading:<{indent}}  {text}" for heading, text in summary.facts.items()]
    return "\n".join(lines)


def _tagged(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _html_table(rows: list[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def as_html(summary: Summary, cells: list[list[str]]) -> str:
    body = _tagged("b", summary.answer)
    if cells:
        header, *rows = cells
        body += _html_table([_tagged("th", *header), *(_tagged("td", *row) for row in rows)])
    body += _html_table([_tagged("th", heading) + _tagged("td", text) for heading, text in summary.facts.items()])
    # The two classes stop a notebook from reading a label's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
