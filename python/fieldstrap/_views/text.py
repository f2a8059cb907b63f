"""A summary as plain text and as HTML."""

import html
from typing import Any

import numpy as np

from .._data import label_text
from .._results.base import Result, as_html, as_text
from .numbers import pvalue, rounded
from .summaries import count_of, summarize

_MOST_ROWS = 20
_BY_ERROR = ("estimate", "slope", "difference", "standard_error", "bias", "low", "high")
_HEADINGS = {"standard_error": "std. error", "degrees_of_freedom": "df", "low": "95% low", "high": "95% high"}


def _cell(name: str, row: dict[str, Any], count: int | None) -> str:
    value = row[name]
    if not isinstance(value, float | np.floating):
        return label_text(value)
    if name.endswith("pvalue"):
        return pvalue(float(value), count)
    if name in _BY_ERROR:
        return rounded(value, row["standard_error"] if "standard_error" in row else (row["high"] - row["low"]) / 4)
    return f"{value:.0f}" if name == "location" or (name == "degrees_of_freedom" and value > 10) else f"{value:.3g}"


def _cells(result: Result) -> list[list[str]]:
    """The header and the rows. A long table loses its middle."""
    index = {name: np.ravel(values) for name, values in result._index().items()}
    columns = {name: np.ravel(values) for name, values in result._columns().items() if not name.endswith("_variance")}
    total, count = len(next(iter(columns.values()))), count_of(result)
    if getattr(getattr(result, "_rule", None), "pivots", None):
        count = len(getattr(result, "bootstrap_distribution", ()))

    def cells(at: int) -> list[str]:
        row = {name: values[at] for name, values in columns.items()}
        return [*(label_text(values[at]) for values in index.values()), *(_cell(name, row, count) for name in row)]

    header = [*index, *(_HEADINGS.get(name, name.replace("pvalue", "p").replace("_", " ")) for name in columns)]
    if total <= _MOST_ROWS:
        return [header, *map(cells, range(total))]
    return [header, *map(cells, range(5)), ["..."] * len(header), *map(cells, range(total - 5, total))]


@as_text.register
def _text(result: Result) -> str:
    answer, facts, shows_table = summarize(result)
    cells, indent = _cells(result) if shows_table else [], max(map(len, facts))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]
    return "\n".join(
        [answer, *(["", *table, ""] if table else []), *(f"  {name:<{indent}}  {text}" for name, text in facts.items())]
    )


@as_html.register
def _html(result: Result) -> str:
    answer, facts, shows_table = summarize(result)

    def row(cells: list[str], tags: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell, tag in zip(cells, tags, strict=True))

    rows = [
        row(cells, ["td" if at else "th"] * len(cells))
        for at, cells in enumerate(_cells(result) if shows_table else [])
    ]
    listed = [row([name, text], ["th", "td"]) for name, text in facts.items()]
    tables = "".join(f"<table>{'</tr>'.join(each)}</tr></table>" for each in (rows, listed) if each)
    # The two classes stop a notebook from reading a label's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(answer)}</b>{tables}</div>'
