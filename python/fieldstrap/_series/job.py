"""A test, ready to run in the core on any piece of its cubes."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._data import Reading
from .._diagnostics import Diagnostic, Nonstationarity, SecondScale, Subject
from .._run import memory, threads
from .._storable import Storable
from .._types import Array, FloatArray, Report, Tuning
from .totals import Totals

#: The copies of a series that the core holds for each statistic, and for each column.
_COPIES_PER_STATISTIC = 4
_COPIES_PER_COLUMN = 3
#: A thread that resamples holds a panel of 16 replicates in single precision, and what fills it.
_COPIES_IN_PANELS = 24
#: A cube is converted to float64 in pieces of about so many values.
_VALUES_PER_PIECE = 2**18
#: An index is resampled anew for each piece, so those are larger: of so many values and correlations together.
_VALUES_PER_PIECE_WITH_INDEX = 2**22
#: A series that stops at so many replicates has a p-value whose standard error is under a fifth of it.
_FEWEST_TO_STOP = 25
#: No series stops whose p-value is below one in so many, which leaves the fitted tails all their replicates.
#: Any such rule gives valid p-values (Besag and Clifford, 1991), so neither number needs a study.
_ONE_IN_TO_STOP = 40


class Replicates(NamedTuple):
    """Which replicates the core draws."""

    key: int
    start: int
    count: int  # type: ignore[assignment]
    extreme_to_stop: int | None


class LoneSeries(NamedTuple):
    """What the core reports in full only when there is one series."""

    tuning: Tuning
    noise: Nonstationarity
    second_scale: SecondScale | None

    @staticmethod
    def of(tuning: Tuning, noise: tuple[Any, ...], second_scale: tuple[Any, ...] | None) -> LoneSeries:
        """From the core's tuples."""
        return LoneSeries(tuning, Nonstationarity(*noise), None if second_scale is None else SecondScale(*second_scale))

    def diagnostics(self, subject: Subject) -> list[Diagnostic]:
        of_second_scale = self.second_scale.diagnostics(subject.name) if self.second_scale else []
        return self.noise.diagnostics(subject) + of_second_scale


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
    n_statistics: int = 1
    #: Whether a series stops drawing once so many replicates are as extreme as its statistic.
    may_stop_early: bool = False
    extreme_to_stop: int = _FEWEST_TO_STOP
    draws_itself: bool = False
    #: For each cube, the date of each step; none if they are evenly spaced.
    dates: Sequence[FloatArray] = ()
    resamples_a_column: bool = False

    def in_core(self) -> _core.SeriesTest:
        return _core.SeriesTest(self.core_name, self.settings, self.columns, self.dates)

    @property
    def learns(self) -> bool:
        """Whether a map's series must first give it a prior."""
        return bool((self.settings.get("averaged") or {}).get("learns"))

    def with_prior(self, prior: list[float] | None) -> SeriesJob:
        return replace(self, settings={**self.settings, "averaged": {"learns": False, "prior": prior}})

    @property
    def shares_draws(self) -> bool:
        """Whether all series get the same random draws. The core keeps critical values for just those tests."""
        return self.resamples_a_column or "critical_values" in dict(self.in_core().findings)

    @property
    def has_nulls(self) -> bool:
        """An index's replicates are of a studentised correlation, so they do not go with its `statistic`."""
        return not self.draws_itself and not self.resamples_a_column

    def stopping_early(self, n_series: int) -> SeriesJob:
        """A series stops once its p-value is plainly above 1 / min(n_series, 40), so a few keep their digits."""
        enough = max((self.n_resamples + 1) // min(n_series, _ONE_IN_TO_STOP), _FEWEST_TO_STOP)
        return replace(self, may_stop_early=True, extreme_to_stop=enough)

    def series_per_piece(self, cubes: Sequence[Array]) -> int:
        if self.resamples_a_column:
            return _VALUES_PER_PIECE_WITH_INDEX // (int(cubes[0].shape[-1]) + self.n_resamples)
        return usual_piece(cubes)

    def run(
        self,
        pieces: Sequence[Any],
        is_lone: bool,
        replicates: range,
        keeps_nulls: bool,
        workers: int | None,
        report: Report = None,
    ) -> list[PieceOutput]:
        """Tests a piece of each cube, with time on its last axis. Each statistic gets an output.

        A lone series raises an error where one of many would get NaN.
        """
        read = [reading.rows(piece) for reading, piece in zip(self.readings, pieces, strict=True)]
        cubes = [each.values for each in read]
        self.reserve(cubes, threads(workers))

        test = self.in_core()
        nulls = np.empty((len(cubes[0]) if keeps_nulls else 0, self.n_statistics, len(replicates)))
        drawn = Replicates(
            self.key, replicates.start, len(replicates), self.extreme_to_stop if self.may_stop_early else None
        )
        reports = test.run(cubes, is_lone, drawn, nulls, threads(workers), report)

        fills: Counter[float] = Counter()
        for each in read:
            fills.update(dict(each.fills))
        diagnostics = [diagnostic for each in read for diagnostic in each.diagnostics]
        return [
            PieceOutput(
                findings={
                    name: column if shape else column[:, 0]
                    for (name, shape), column in zip(test.findings, columns, strict=True)
                },
                totals=Totals(maxima=maxima, counts=counts, of_reading=tuple(diagnostics[:1]), fills=fills),
                null_distributions=nulls[:, number],
                lone=None if details is None else LoneSeries.of(*details),
            )
            for number, (columns, maxima, counts, details) in enumerate(reports)
        ]

    def reserve(self, cubes: Sequence[FloatArray], n_threads: int) -> None:
        floats = sum(_core.floats_for_series(cube.shape[1], n_threads) for cube in cubes)
        copies = _COPIES_PER_STATISTIC * self.n_statistics + _COPIES_PER_COLUMN * len(self.columns)
        floats += copies * cubes[0].shape[1] * min(n_threads, len(cubes[0]))
        if "method" in self.settings:
            floats += _COPIES_IN_PANELS * cubes[0].shape[1] * n_threads
        if self.resamples_a_column:
            n_series = len(self.settings.get("lags") or cubes[0])
            floats += 2 * cubes[0].size + n_series * self.n_resamples // 2
        memory.reserve(floats, "Working on y", "use a part, or fewer workers")


def series_in(cubes: Sequence[Array], numbers: Array) -> list[Array]:
    """A row for each of these series, counted in C order. Each cube has time on its last axis."""
    key = np.unravel_index(numbers, cubes[0].shape[:-1])
    return [cube[key] for cube in cubes]


def usual_piece(cubes: Sequence[Array]) -> int:
    """A number of series."""
    return max(_VALUES_PER_PIECE // sum(cube.shape[-1] for cube in cubes), 1)


def pieces_of(cubes: Sequence[Array], size: int, numbers: Array | None = None) -> Iterator[tuple[slice, list[Array]]]:
    """The series with these numbers, or all, so many at a time. Each piece comes with its place among them."""
    numbers = np.arange(math.prod(cubes[0].shape[:-1])) if numbers is None else numbers
    for first in range(0, len(numbers), size):
        part = slice(first, first + size)
        yield part, series_in(cubes, numbers[part])


def padded(finding: FloatArray, length: int) -> FloatArray:
    """A finding that is a list, with NaN added to its last axis up to `length`."""
    margins = [(0, 0)] * (finding.ndim - 1) + [(0, length - finding.shape[-1])]
    return np.pad(finding, margins, constant_values=np.nan)
