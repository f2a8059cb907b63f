"""A table of values at sites, and the errors of its columns' means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ... import _checks as checks, _core
from ..._data import Labels, label_text, read
from ..._data.checks.axes import order_diagnostics
from ..._diagnostics import Diagnostic
from ..._inference.correction import SmallSampleCorrection
from ..._run import CoreJob, Lazy, Run
from ..._types import Data, FloatArray, Metric, Recipe
from .dependent_wild import DependentWild, KernelName
from .fit import FactoredCovariance, StationFit


@dataclass(frozen=True, kw_only=True, eq=False)
class StationTable:
    #: One row per site.
    values: FloatArray
    #: Of the axes after the first.
    labels: Labels
    #: With its coordinates in the order of the rows.
    method: DependentWild
    is_corrected: bool
    diagnostics: Sequence[Diagnostic]

    def column_name(self, flat: int) -> str:
        shape = self.values.shape[1:]
        if not shape:
            return "values"
        place = np.unravel_index(flat, shape)
        names = [label_text(self.labels.positions(axis, shape[axis])[at]) for axis, at in enumerate(place)]
        return f"column {', '.join(names)} of values"


def read_table(
    values: Data,
    coords: Data,
    *,
    distances: Data,
    bandwidth: Literal["auto"] | float,
    kernel: KernelName | None,
    metric: Metric,
    recipe: Recipe,
    in_time_order: bool,
) -> StationTable:
    is_corrected = not checks.is_published(recipe)
    if kernel is None:
        kernel = "spherical" if is_corrected else "bartlett"
    method = DependentWild(coords=coords, distances=distances, bandwidth=bandwidth, kernel=kernel, metric=metric)
    sample = read("values", values)
    diagnostics = list(sample.diagnostics)
    if in_time_order and sample.values.ndim > 1:
        sample = sample.in_order([1])
        if sample.axes[1].is_time:
            sample.axes[1].require_one_series("values")
            diagnostics += order_diagnostics(sample.axes[1], "values")
    if sample.values.ndim > 3:
        raise ValueError(f"values has shape {sample.shape}; it must be (sites,), (sites, p) or (sites, p, variables)")
    method = method._matched_to(sample)
    return StationTable(
        values=sample.values,
        labels=sample.labels.select(list(range(1, sample.values.ndim))),
        method=method,
        is_corrected=is_corrected,
        diagnostics=[*diagnostics, *method._coordinates.diagnostics],
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanErrors:
    """The means of flattened columns. Given the data their errors are exactly Gaussian, and are drawn as such."""

    means: FloatArray
    uncorrected_error: FloatArray
    correction: SmallSampleCorrection
    covariance: FactoredCovariance
    #: One row per replicate. Each column is standard normal.
    standardized_errors: FloatArray
    #: With its bandwidth resolved.
    method: DependentWild
    #: For the summary.
    facts: dict[str, str]
    diagnostics: Sequence[Diagnostic]

    @property
    def standard_error(self) -> FloatArray:
        return self.correction.standard_error(self.uncorrected_error)


def draw_mean_errors(
    values: FloatArray, table: StationTable, column_name: Callable[[int], str], run: Run
) -> MeanErrors:
    """`values` are at the sites of the table."""
    run.reserve(values[0].size)
    columns = values.reshape(len(values), -1)
    fit = table.method._fit_table(columns, column_name, run.workers, is_corrected=table.is_corrected)
    found = errors_of_means(fit, table.method, run)
    return replace(found, diagnostics=[*table.diagnostics, *found.diagnostics])


def errors_of_means(fit: StationFit, method: DependentWild, run: Run) -> MeanErrors:
    factor, covariance = fit.covariance_of_means()
    spread = np.sqrt(np.einsum("rp,rp->p", factor, factor))
    if spread.min() <= 1e-12:
        raise ValueError(f"bandwidth={fit.bandwidth:g} leaves some mean no variance; use a smaller one, or 'auto'")
    return MeanErrors(
        means=fit.means,
        uncorrected_error=spread * fit.standard_deviations,
        correction=fit.correction,
        covariance=covariance,
        standardized_errors=run.rows(CoreJob(Lazy(_core.Sampler.gaussian, factor / spread))),
        method=method._with_bandwidth_of(fit),
        facts=fit.facts(method._coordinates.unit),
        diagnostics=fit.diagnostics(),
    )
