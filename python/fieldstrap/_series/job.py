"""A test, ready to run in the core on any piece of its cubes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._data import Reading
from .._diagnostics import Diagnostic, Nonstationarity, SecondScale
from .._run import memory, threads
from .._storable import Storable
from .._types import Array, FloatArray, Report, Tuning
from .totals import Totals


class Replicates(NamedTuple):
    """Which replicates the core draws."""

    key: int
    start: int
    count: int  # type: ignore[assignment]


class LoneSeries(NamedTuple):
    """What the core reports in full only when there is one series."""

    tuning: Tuning
    noise: Nonstationarity
    second_scale: SecondScale | None

    @staticmethod
    def of(tuning: Tuning, noise: tuple[Any, ...], second_scale: tuple[Any, ...] | None) -> "LoneSeries":
        """From the core's tuples."""
        return LoneSeries(tuning, Nonstationarity(*noise), None if second_scale is None else SecondScale(*second_scale))

    def diagnostics(self) -> list[Diagnostic]:
        name = "the noise of y"
        return self.noise.diagnostics(name) + (self.second_scale.diagnostics(name) if self.second_scale else [])


@dataclass(frozen=True, kw_only=True, eq=False)
class PieceOutput:
    """What a test gives for some series and some replicates."""

    #: A table with one row per series, and a column for each of the core's findings. A finding that is a list has a
    #: second axis, padded with NaN.
    findings: Mapping[str, FloatArray]
    totals: Totals
    #: One row per series, if they were to be kept.
    null_distributions: FloatArray
    lone: LoneSeries | None


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesJob(Storable):
    """It travels to executors, and inside lazy results."""

    core_name: str
    #: The specification's fields, as plain values for the core.
    settings: Mapping[str, Any]
    #: Further series that the test needs, such as regressors.
    columns: Sequence[FloatArray]
    #: One for each cube.
    readings: Sequence[Reading]
    key: int
    n_resamples: int

    def in_core(self) -> _core.SeriesTest:
        return _core.SeriesTest(self.core_name, self.settings, self.columns)

    def run(
        self,
        pieces: Sequence[Any],
        places: Array | None,
        replicates: range,
        keeps_nulls: bool,
        workers: int | None,
        report: Report = None,
    ) -> PieceOutput:
        """Tests a piece of each cube, with time on its last axis.

        `places` number the series within the whole cube, which picks their random streams. None stands for a lone
        series, which raises an error where one of many would get NaN.
        """
        read = [reading.rows(piece) for reading, piece in zip(self.readings, pieces, strict=True)]
        cubes = [each.values for each in read]
        floats = sum(_core.floats_for_series(cube.shape[1], threads(workers)) for cube in cubes)
        memory.reserve(floats, "Working on y", "use a part, or fewer workers")

        test = self.in_core()
        nulls = np.empty((len(cubes[0]) if keeps_nulls else 0, len(replicates)))
        drawn = Replicates(key=self.key, start=replicates.start, count=len(replicates))
        columns, maxima, counts, details = test.run(cubes, places, drawn, nulls, threads(workers), report)

        findings = {}
        for (name, shape), column in zip(test.findings, columns, strict=True):
            findings[name] = column if shape else column[:, 0]
        fills: Counter[float] = Counter()
        for each in read:
            fills.update(dict(each.fills))
        diagnostics = [diagnostic for each in read for diagnostic in each.diagnostics]
        return PieceOutput(
            findings=findings,
            totals=Totals(maxima=maxima, counts=counts, of_reading=tuple(diagnostics[:1]), fills=fills),
            null_distributions=nulls,
            lone=None if details is None else LoneSeries.of(*details),
        )


def padded(finding: FloatArray, length: int) -> FloatArray:
    """A finding that is a list, with NaN added to its last axis up to `length`."""
    margins = [(0, 0)] * (finding.ndim - 1) + [(0, length - finding.shape[-1])]
    return np.pad(finding, margins, constant_values=np.nan)
