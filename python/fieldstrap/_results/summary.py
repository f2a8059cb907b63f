"""The text, HTML, table and plot that every result offers."""

import html
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._extras import require
from .._input.labels import Labels, label_text
from .._types import Array, Axes, Shape

_MOST_ROWS = 20


def index_columns(labels: Labels, shape: Shape) -> dict[str, Array]:
    """One column per axis, with the coordinates of every entry in C order."""
    places = np.unravel_index(np.arange(math.prod(shape)), shape) if shape else ()
    return {labels.dim(axis): labels.positions(axis, shape[axis])[place] for axis, place in enumerate(places)}


def method_text(method: object) -> str:
    """The method's repr, with its bandwidth cut to six digits."""
    return re.sub(r"\d+\.\d{6,}", lambda number: f"{float(number[0]):.6g}", repr(method))


class Result(ABC):
    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _facts(self) -> Mapping[str, Any]: ...

    def _index(self) -> Mapping[str, Array]:
        """The columns that say what each row is about."""
        return {}

    @abstractmethod
    def _columns(self) -> Mapping[str, Any]:
        """The table's values. Each is flattened."""

    def _shows_table(self) -> bool:
        return True

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def _cells(self) -> list[list[str]]:
        """The header and the rows of the summary. A long table loses its middle."""
        if not self._shows_table():
            return []
        named = [*self._index().items(), *self._columns().items()]
        columns = [np.ravel(values) for _, values in named]
        count = len(columns[0])
        shown = range(count) if count <= _MOST_ROWS else [*range(5), None, *range(count - 5, count)]
        rows = [["..." if row is None else label_text(column[row]) for column in columns] for row in shown]
        return [[name for name, _ in named], *rows]

    def __repr__(self) -> str:
        facts, cells = self._facts(), self._cells()
        indent = max(map(len, facts))
        lines = [self._title(), *(f"  {name:<{indent}}  {label_text(value)}" for name, value in facts.items())]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        table = ["  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]
        return "\n".join([*lines, "", *table] if table else lines)

    def _repr_html_(self) -> str:
        def row(cells: list[str], tags: list[str]) -> str:
            return "<tr>" + "".join(
                f"<{tag}>{html.escape(cell)}</{tag}>" for cell, tag in zip(cells, tags, strict=True)
            )

        facts = [row([name, label_text(value)], ["th", "td"]) for name, value in self._facts().items()]
        rows = [row(cells, ["td" if number else "th"] * len(cells)) for number, cells in enumerate(self._cells())]
        tables = "".join(f"<table>{'</tr>'.join(each)}</tr></table>" for each in (facts, rows) if each)
        # The two classes stop a notebook from reading a label's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self._title())}</b>{tables}</div>'

    def to_frame(self) -> Any:
        """The result as a pandas DataFrame, indexed by the input's labels."""
        pandas = require("pandas", "to_frame()")
        frame = pandas.DataFrame({name: np.ravel(values) for name, values in self._columns().items()})
        levels = [pandas.Index(values, name=name) for name, values in self._index().items()]
        return frame.set_index(levels) if levels else frame

    def plot(self, ax: Axes = None) -> Axes:
        """Draws the result on `ax`, or on a new figure, and returns the axes."""
        if ax is None:
            _, ax = require("matplotlib.pyplot", "plot()").subplots(layout="constrained")
        self._draw(ax)
        return ax
