"""What every result offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import __version__
from .._diagnostics import Diagnostic, information_in, warn
from .._extras import require
from .._storable import Fields, Storable
from .._types import Array, Axes, DataFrame
from .description import Description, as_paragraph
from .summary import Summary, as_html, as_text, table_cells


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Storable, ABC):
    """The base of all results. They are frozen, print as a summary, and show as HTML in a notebook.

    Notes
    -----
    Their pickles open in later releases.

    Examples
    --------
    {a series}
    >>> isinstance(fs.trend_test(noise, rng=0), fs.results.Result)
    True
    """

    #: Those that the call found as it ran.
    _diagnostics: tuple[Diagnostic, ...] = ()
    #: Of the release that made it.
    _version: str | None = field(default_factory=lambda: __version__)

    def __setstate__(self, state: tuple[int, Fields] | Fields) -> None:
        super().__setstate__(state)
        vars(self).setdefault("_version", None)

    def describe(self) -> str:
        """Say what was done to these data, for the methods of a paper.

        Returns
        -------
        str
            One paragraph, with the choices that were made, citations, any warnings' codes, and the version. The
            manual's bibliography has the works in full.
        """
        return as_paragraph(self._description(), self.diagnostics, self._version)

    @abstractmethod
    def _description(self) -> Description: ...

    def _noted(self) -> tuple[str, ...]:
        """The summary's notes that a referee needs, without their advice to the user."""
        return tuple(each.split(". ")[0] for each in self._stated())

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """All that the call had to say, in its warning or in the summary, the gravest first.

        Each record has a `message`, and a `code` that stays the same from release to release. The manual lists the
        codes. A lazy result has those of its values once it is computed.
        """
        distinct = dict.fromkeys([*self._diagnostics, *self._diagnostics_of_findings()])
        return tuple(sorted(distinct, key=lambda each: each.severity))

    def _diagnostics_of_findings(self) -> list[Diagnostic]:
        """Those that follow from the result's own fields."""
        return []

    def _stated(self) -> tuple[str, ...]:
        """The messages that belong in a summary."""
        return information_in(self.diagnostics)

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    @abstractmethod
    def _columns(self) -> Mapping[str, Any]:
        """The table's values. Each is flattened."""

    def _shown_columns(self) -> Mapping[str, Any]:
        """Those of the summary's table."""
        return self._columns()

    def _index(self) -> Mapping[str, Array]:
        """The table's columns that say what each row is about."""
        return {}

    def _replicates_counted(self) -> int | None:
        """The number of replicates behind its p-values, if they are counts."""
        return None

    def _replicates_in_floor(self) -> int | None:
        """The same, unless a fitted tail lets p-values go below the least count."""
        return self._replicates_counted()

    def _figure_size(self) -> tuple[float, float] | None:
        """In inches, where the usual one does not suit."""
        return None

    def _cells(self, summary: Summary) -> list[list[str]]:
        if not summary.shows_table:
            return []
        return table_cells(self._index(), self._shown_columns(), self._replicates_in_floor())

    def __repr__(self) -> str:
        summary = self._summary()
        return as_text(summary, self._cells(summary))

    def _repr_html_(self) -> str:
        summary = self._summary()
        return as_html(summary, self._cells(summary))

    def to_frame(self) -> DataFrame:
        """Give the result as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by the input's labels.
        """
        pandas = require("pandas", "to_frame()")
        frame: DataFrame = pandas.DataFrame({name: np.ravel(values) for name, values in self._columns().items()})
        levels = [pandas.Index(values, name=name) for name, values in self._index().items()]
        return frame.set_index(levels) if levels else frame

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result. It needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. A map also takes a cartopy axis.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = self._axes(ax)
        self._draw(ax)
        return ax

    def _axes(self, given: Axes | None) -> Axes:
        if given is not None:
            return given
        new: Axes = require("matplotlib.pyplot", "plot()").subplots(layout="compressed", figsize=self._figure_size())[1]
        return new


def reported[R: Result](result: R, diagnostics: Iterable[Diagnostic]) -> R:
    """The last step of every call: the result takes its diagnostics, and the grave ones are given as one warning."""
    # `replace` would read every field, and so draw a map's null distributions.
    result = copy.copy(result)
    vars(result)["_diagnostics"] = tuple(diagnostics)
    warn(result.diagnostics)
    return result
