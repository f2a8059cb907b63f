"""The error of any statistic at scattered sites: a jackknife of cells, and then the error of a mean over those cells.

The study is `validation/sites.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.bound import BoundStatistic
from .._bootstrap.forms import MeanForm
from .._bootstrap.result import BootstrapResult
from .._bootstrap.statistics.base import Statistic
from .._data import Columns
from .._data.space.sites import Places, Sites
from .._diagnostics import Diagnostic
from .._display import reported
from .._inference.correction import SmallSampleCorrection
from .._inference.intervals import IntervalRule, TInterval
from .._run import Run, Task, ranges, reporting
from .._spatial.stations.dependent_wild import DependentWild
from .._spatial.stations.fit import fit_stations
from .._spatial.stations.table import MeanErrors, errors_of_means
from .._types import Array, BoolArray, FloatArray, Report

#: The region is halved so many times, and its cells are numbered as the points of a square of this side.
_HALVINGS = 6
_SIDE = 8
#: Without an eighth of fewer sites, a spread or a slope has nothing to rest on.
_FEWEST_SITES = 4
#: The call warns if an error rests on fewer effective cells.
_FEWEST_CELLS = 3.0
#: Cells that are so many extents apart lie in parts of a graph that are not connected.
_UNCONNECTED = 2.0
_OF_MEANS_ONLY = Diagnostic(
    "not-a-mean",
    "The statistic fails without every row, so rows took their columns' means in place of being left out. That error "
    "holds only for a smooth function of those means. Pass any weights or groups with the data, as columns or in a "
    "tuple.",
)


def _times(a: int, b: int) -> int:
    """In the field of eight elements: polynomials over the bits, modulo x³ + x + 1."""
    product = 0
    for bit in range(3):
        if b & (1 << bit):
            product ^= a
        a = (a << 1) ^ (0b1011 if a & 0b100 else 0)
    return product


def groups_of_cells() -> BoolArray:
    """A row for each group of eight cells. They are the lines of a finite plane, so any two cells meet in just one."""
    products = np.array([[_times(slope, row) for row in range(_SIDE)] for slope in range(_SIDE)])
    # Every eight cells lie on a parabola, which no line meets more than twice. So no group holds most of a few cells.
    heights, rows = np.divmod(np.arange(_SIDE**2), _SIDE)
    columns = products[rows, rows] ^ heights
    sloping = products[:, rows] ^ columns
    return np.array([line == offset for line in (rows, *sloping) for offset in range(_SIDE)])


def _flat_value(statistic: Statistic, parts: Sequence[Columns]) -> FloatArray:
    samples, bound = statistic._bound(parts)
    return bound.to_units(bound.on_data(samples[0])).ravel()


def needs_every_row(statistic: Statistic, parts: Sequence[Columns]) -> bool:
    """As a function does that holds weights of its own, one for each site."""
    _flat_value(statistic, parts)
    try:
        _flat_value(statistic, [part.taken(np.arange(part.n_rows - 1)) for part in parts])
    except Exception:
        return True
    return False


def _with_means_in(part: Columns, is_replaced: BoolArray) -> Columns:
    values = np.moveaxis(part.whole.values.copy(), part.axes[0], 0)
    is_known = ~np.isnan(values)
    means = np.nansum(values, axis=0) / is_known.sum(axis=0).clip(1)
    values[is_replaced] = np.where(is_known[is_replaced], means, np.nan)
    return replace(part, whole=part.whole.holding(np.moveaxis(values, 0, part.axes[0])), are_own_rows=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Jackknife:
    """It travels to executors."""

    statistic: Statistic
    parts: Sequence[Columns]
    estimate: FloatArray
    #: For each row; -1 for one that has no value, and so stays.
    cell_of: Array
    #: Whether rows take their columns' means, in place of being left out.
    keeps_rows: bool

    def change_without(self, cells: BoolArray) -> FloatArray:
        """What those cells add to the estimate. For a mean that is exact."""
        is_left_out = np.append(cells, False)[self.cell_of]
        if not is_left_out.any():
            return np.zeros(len(self.estimate))
        if self.keeps_rows:
            return self.estimate - _flat_value(
                self.statistic, [_with_means_in(part, is_left_out) for part in self.parts]
            )
        kept = np.flatnonzero(~is_left_out)
        without = f"once {is_left_out.sum():,} of the {len(is_left_out):,} rows are left out"
        advice = (
            "At sites it must work on about seven eighths of them. So pass all that belongs to a row with the data, "
            "and merge any class or group that is that rare"
        )
        try:
            value = _flat_value(self.statistic, [part.taken(kept) for part in self.parts])
        except Exception as error:
            problem = str(error).removesuffix(".").replace(" on the data", "")
            raise ValueError(f"statistic fails {without} ({type(error).__name__}: {problem}). {advice}") from error
        if value.shape != self.estimate.shape:
            raise ValueError(f"statistic has {value.size} values {without}, and else {self.estimate.size}. {advice}")
        if np.any(np.isnan(value) & ~np.isnan(self.estimate)):
            raise ValueError(f"statistic is NaN {without}. {advice}")
        return np.asarray((self.estimate - value) * (1 - is_left_out.sum() / np.count_nonzero(self.cell_of >= 0)))

    def changes(self, groups: BoolArray, report: Report) -> FloatArray:
        found = []
        for cells in groups:
            found.append(self.change_without(cells))
            if report:
                report(len(found))
        return np.array(found)

    def pseudo_values(self, n_cells: int, run: Run) -> FloatArray:
        """A row for each cell. The estimate errs as their mean does."""
        groups = groups_of_cells()[:, :n_cells]
        if run.executor is None:
            with reporting(run.progress, len(groups)) as report:
                changes = self.changes(groups, report)
        else:
            tasks = [Task(len(part), partial(self.changes, groups[part])) for part in ranges(len(groups), _SIDE)]
            changes = np.concatenate(run.on_executor(tasks))
        # What each row adds alike is bias, and no error.
        sizes = groups @ np.bincount(self.cell_of[self.cell_of >= 0])
        changes -= np.outer(sizes / sizes.sum(), changes.sum(axis=0))
        # A cell's groups hold it nine times and every other cell once, and all the cells now add up to nothing.
        return np.asarray(groups.T @ changes * (n_cells / _SIDE))


class _Influence(NamedTuple):
    """The estimate errs as the means of these columns do."""

    table: FloatArray
    sites: Sites
    #: For the summary.
    facts: dict[str, str]


def _rows_of(parts: Sequence[Columns]) -> FloatArray:
    return np.vstack([np.moveaxis(part.whole.values, part.axes[0], -1).reshape(-1, part.n_rows) for part in parts]).T


def _of_cells(
    statistic: Statistic,
    parts: Sequence[Columns],
    estimate: FloatArray,
    method: DependentWild,
    keeps_rows: bool,
    run: Run,
) -> _Influence:
    rows = _rows_of(parts)
    used = np.flatnonzero(~np.isnan(rows).all(axis=1))
    coordinates = method._coordinates.taken(used)
    coordinates.require_distances()
    sites = Sites.at(coordinates, rows[used])
    numbers, centers = _core.cells_of(sites.places, _HALVINGS)
    n_cells = int(numbers.max()) + 1
    if n_cells < _FEWEST_SITES:
        raise ValueError(f"data has too few sites: {n_cells} distinct ones have values, and {_FEWEST_SITES} are needed")
    cell_of = np.full(len(rows), -1)
    cell_of[used[sites.order]] = numbers

    places = Places(centers.reshape(n_cells, -1))
    if sites.places.distances is not None:
        between = np.where(places.points > _UNCONNECTED * sites.extent / sites.unit, np.inf, places.points)
        places = Places(np.arange(n_cells, dtype=np.float64)[:, None], between)
    jackknife = _Jackknife(statistic=statistic, parts=parts, estimate=estimate, cell_of=cell_of, keeps_rows=keeps_rows)
    facts = {"jackknife": f"{len(used):,} rows in {n_cells} cells, of which about an eighth are left out at a time"}
    return _Influence(
        jackknife.pseudo_values(n_cells, run), replace(sites, places=places, order=np.arange(n_cells)), facts
    )


def _errors_of(influence: _Influence, varies: BoolArray, method: DependentWild, run: Run) -> MeanErrors:
    fit = fit_stations(
        influence.table[:, varies],
        influence.sites,
        kernel_name=method.kernel,
        bandwidth=None if isinstance(method.bandwidth, str) else method.bandwidth,
        is_corrected=True,
        column_name=lambda column: f"column {np.flatnonzero(varies)[column]} of data",
        workers=run.workers,
    )
    return errors_of_means(fit, method, run)


def _roughness_diagnostics(table: FloatArray) -> list[Diagnostic]:
    """`table` has the pseudo-values of the entries that have an estimate."""
    squares = (table / np.abs(table).max(axis=0).clip(np.finfo(np.float64).tiny)) ** 2
    n_rough = np.count_nonzero(squares.sum(axis=0) ** 2 <= _FEWEST_CELLS * np.sum(squares**2, axis=0))
    subject = "the statistic" if table.shape[1] == 1 else f"{n_rough} of the statistic's {table.shape[1]} values"
    message = (
        f"Hardly any cells of sites move {subject}, so that error cannot be trusted. It happens for a maximum, the "
        f"median of tied values, and a group or an event that lies in one corner of the region."
    )
    return [Diagnostic("rough-statistic", message)] if n_rough else []


def _limits(bound: BoundStatistic, width: int) -> tuple[FloatArray, FloatArray]:
    ones = np.ones(width)
    return bound.arranged(bound.scale.low * ones, 0.0), bound.arranged(bound.scale.high * ones, 0.0)


def bootstrap_at_sites(
    statistic: Statistic,
    parts: Sequence[Columns],
    method: DependentWild,
    run: Run,
    *,
    keeps_rows: bool,
    table_columns: tuple[str, ...] | None,
) -> BootstrapResult[float | FloatArray]:
    """The method's sites are in the order of the rows, which run along the first resampled axis.

    If a keyword gave the sites, `table_columns` are those that it named. The result's method then reads data as that
    does.
    """
    run.require_two_replicates()
    samples, bound = statistic._bound(parts)
    on_job_scale = bound.on_data(samples[0])
    estimate = bound.to_units(on_job_scale.copy()).ravel()
    run.reserve(len(estimate))
    if isinstance(bound.form, MeanForm) and len(parts[0].axes) == 1:
        # A mean's influence is known at each site.
        rows = _rows_of(parts)
        influence, diagnostics = _Influence(rows, Sites.at(method._coordinates, rows), {}), []
    else:
        influence = _of_cells(statistic, parts, estimate, method, keeps_rows, run)
        diagnostics = _roughness_diagnostics(influence.table[:, ~np.isnan(estimate)]) + [_OF_MEANS_ONLY] * keeps_rows
    varies = np.fmax.reduce(influence.table) > np.fmin.reduce(influence.table)

    # An entry that no cell moves has no error.
    errors, replicates = 0 * estimate, np.zeros((run.n_resamples, len(estimate)))
    correction = SmallSampleCorrection(np.ones(len(estimate)), np.full(len(estimate), np.inf))
    facts = influence.facts
    if varies.any():
        found = _errors_of(influence, varies, method, run)
        errors[varies], replicates[:, varies] = found.uncorrected_error, found.standardized_errors
        np.asarray(correction.variance_bias_factor)[varies] = found.correction.variance_bias_factor
        np.asarray(correction.degrees_of_freedom)[varies] = found.correction.degrees_of_freedom
        method, facts, diagnostics = found.method, facts | found.facts, [*diagnostics, *found.diagnostics]
    replicates *= correction.standard_error(errors)
    checks.set_fields(method, _table_columns=table_columns)
    result = BootstrapResult(
        estimate=estimate.reshape(bound.shape)[()],
        standard_error=correction.standard_error(errors).reshape(bound.shape)[()],
        bias=(0 * estimate).reshape(bound.shape)[()],
        bootstrap_distribution=(replicates + estimate).reshape(-1, *bound.shape),
        method=method,
        seed=run.seed,
        _statistic=statistic._name,
        _labels=bound.labels,
        _rule=IntervalRule(TInterval(np.nan_to_num(errors), correction), _limits(bound, len(on_job_scale))),
        _facts=tuple(facts.items()),
    )
    of_data = [each for part in parts for each in part.whole.diagnostics]
    return reported(result, [*of_data, *method._coordinates.diagnostics, *diagnostics])
