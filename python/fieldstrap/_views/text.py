"""A summary as plain text and as HTML."""

import html

import numpy as np

from .._input import label_text
from .._results.base import Result, as_html, as_text
from .summaries import Summary, summarize

_MOST_ROWS = 20


def _cells(result: Result, summary: Summary) -> list[list[str]]:
    """The header and the rows of the summary. A long table loses its middle."""
    if not summary.shows_table:
        return []
    named = [*result._index().items(), *result._columns().items()]
    columns = [np.ravel(values) for _, values in named]
    count = len(columns[0])
    shown = range(count) if count <= _MOST_ROWS else [*range(5), None, *range(count - 5, count)]
    rows = [["..." if row is None else label_text(column[row]) for column in columns] for row in shown]
    return [[name for name, _ in named], *rows]


@as_text.register
def _text(result: Result) -> str:
    summary = summarize(result)
    facts, cells = summary.facts, _cells(result, summary)
    indent = max(map(len, facts))
    lines = [result._title(), *(f"  {name:<{indent}}  {label_text(value)}" for name, value in facts.items())]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]
    return "\n".join([*lines, "", *table] if table else lines)


@as_html.register
def _html(result: Result) -> str:
    summary = summarize(result)

    def row(cells: list[str], tags: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell, tag in zip(cells, tags, strict=True))

    facts = [row([name, label_text(value)], ["th", "td"]) for name, value in summary.facts.items()]
    rows = [row(cells, ["td" if number else "th"] * len(cells)) for number, cells in enumerate(_cells(result, summary))]
    tables = "".join(f"<table>{'</tr>'.join(each)}</tr></table>" for each in (facts, rows) if each)
    # The two classes stop a notebook from reading a label's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(result._title())}</b>{tables}</div>'
