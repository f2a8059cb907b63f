"""What the results of all tests of series share, for one series or for a map of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, Self, cast

import numpy as np

from .._data import Labels
from .._data.space.areas import cell_areas
from .._diagnostics import NOTABLE_VARIANCE_RATIO, Diagnostic, warn
from .._display import Summary
from .._display.dataset import dataset
from .._display.numbers import ALPHA, p_is, with_unit
from .._inference.hypothesis import HypothesisTest
from .._inference.pvalues import benjamini_hochberg, folded, holm, simes
from .._types import Array, Axes, Count, Dataset, Flag, FloatArray, PerSeries, Real
from .lazy_fields import DaskCollection, MayBeLazy, is_lazy, number_of_whole_field, of_whole_field
from .plots import ManySeries, draw_many
from .totals import Totals, map_diagnostics
from .undrawn import DrawnWhenRead


@dataclass(frozen=True, kw_only=True, eq=False)
class Provenance(MayBeLazy):
    """What was tested, and what the map's own p-values are worked out from."""

    #: Of the axes that count series, and of the tested axis.
    labels: Labels
    time: Labels
    n_resamples: int | None
    #: For many series: their `Totals`; for a lazy cube, as the one entry of an array.
    totals: Any
    #: Where the series share their draws: the statistic that was set against them.
    shared_statistic: PerSeries | None
    #: What a second scale multiplied each variance by.
    variance_ratio: PerSeries = 1.0

    @property
    def has_shared_draws(self) -> bool:
        return self.totals is not None and self.shared_statistic is not None


def _unboxed(totals: Any) -> Totals:
    unboxed: Totals = np.ravel(totals)[0]
    return unboxed


def familywise_from_totals(pvalues: FloatArray, folded_statistics: FloatArray, totals: Any) -> FloatArray:
    """It is never below a series' own p-value."""
    return np.maximum(_unboxed(totals).familywise_pvalues(folded_statistics), pvalues)


def field_from_totals(pvalues: FloatArray, totals: Any) -> FloatArray:
    return _unboxed(totals).field_pvalue(pvalues)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesTest(DaskCollection, HypothesisTest[Real], Generic[Real, Count, Flag]):
    """The base of tests along time, of one series or of many.

    For many, each field has the data's shape less the tested axis, in xarray if the input was. The fields for a
    Dask-backed cube are lazy until `compute`. Each series may have its own gaps. One with no values is NaN, in silence.
    Those that are constant or have under 10 values are NaN too, and one warning counts them.

    Attributes
    ----------
    n_observations : int or array
        The values that each series has beside its gaps.
    strained : bool or array
        Whether the noise shows a trend, a cycle or very long dependence.

    Notes
    -----
    Read `pvalue` for a series that was chosen in advance, `adjusted_pvalue` to stipple a map, `familywise_pvalue` to
    claim each finding, and `field_pvalue` for the map as a whole. A faint slow pattern that all the series share can
    double or treble the field test's rejections.

    Null distributions are kept up to 2²² values in all. In a map of change points or unit roots, a series stops
    drawing once its p-value is plainly large, and the rest are drawn when `null_distribution` is first read or pickled.
    Over 500 such series keep none, unless `n_resamples` is given.

    References
    ----------
    {Benjamini 1995}

    Examples
    --------
    {a cube}
    >>> cube[0] += 0.03 * np.arange(120)  # a trend in the first row
    >>> trends = fs.trend_test(cube, axis=-1, n_resamples=999, rng=0)
    >>> print((trends.adjusted_pvalue <= 0.05).sum(axis=1), trends.field_pvalue <= 0.05)
    [6 0 0 0] True
    """

    strained: Flag
    n_observations: Count
    _provenance: Provenance

    null_distribution = DrawnWhenRead()

    @property
    def adjusted_pvalue(self) -> Real:
        """P-values that control the false discovery rate over the tested series (Benjamini and Hochberg, 1995)."""
        adjusted: Real = of_whole_field(benjamini_hochberg, self.pvalue, name="adjusted_pvalue")
        return adjusted

    @property
    def familywise_pvalue(self) -> Real:
        """P-values that control the chance of any false finding: by the replicates' maxima, or else by Holm's rule."""
        source = self._provenance
        adjusted: Real
        if source.has_shared_draws:
            statistics = folded(source.shared_statistic, self._tail)
            adjusted = of_whole_field(
                familywise_from_totals, self.pvalue, statistics, source.totals, name="familywise_pvalue"
            )
        else:
            adjusted = of_whole_field(holm, self.pvalue, name="familywise_pvalue")
        return adjusted

    @property
    def field_pvalue(self) -> float:
        """Is there more in the map than chance gives? By the replicates' counts of findings, or else by Simes' rule."""
        if self._provenance.has_shared_draws:
            return cast(float, number_of_whole_field(field_from_totals, self.pvalue, self._provenance.totals))
        return cast(float, number_of_whole_field(simes, self.pvalue))

    def compute(self) -> Self:
        """Load every Dask-backed field, all together. `dask.compute` and `dask.persist` take a result too.

        Returns
        -------
        SeriesTest
            Of the same type.

        Warns
        -----
        ValidityWarning
            What the call on a loaded cube would have given.
        """
        loaded = self._loaded()
        if loaded is not self:
            warn(each for each in loaded.diagnostics if each not in self._diagnostics)
        return loaded

    def to_xarray(self) -> Dataset:
        """Give all fields with their units and how they were made, in a form that NetCDF and Zarr can store.

        Returns
        -------
        xarray.Dataset
            Dates that NumPy cannot hold become text. A field that is named like an axis gets a trailing underscore.
        """
        attrs = {
            "title": self._title,
            "method": repr(self.method),
            "seed": str(self.seed),
            "null_hypothesis": self.null_hypothesis,
            "alternative_hypothesis": self.alternative_hypothesis,
        }
        return dataset(self._variables(), self._labels, self._units(), attrs)

    # What a subclass adds.

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {}

    def _facts_of_many(self) -> dict[str, str]:
        """Further lines for the summary of a loaded map."""
        return {}

    def _own_diagnostics(self) -> list[Diagnostic]:
        """Those that follow from its findings, which are loaded."""
        return []

    def _units(self) -> Mapping[str, str | None]:
        """Of the variables that have any."""
        return {}

    # Tables, summaries and plots.

    @property
    def _labels(self) -> Labels:
        return self._provenance.labels

    @property
    def _is_single(self) -> bool:
        return not np.shape(self.pvalue)

    def _diagnostics_of_findings(self) -> list[Diagnostic]:
        if is_lazy(self.pvalue):
            return []
        return self._own_diagnostics() + ([] if self._is_single else self._diagnostics_of_map())

    def _replicates_counted(self) -> int | None:
        return self._provenance.n_resamples or super()._replicates_counted()

    def _diagnostics_of_map(self) -> list[Diagnostic]:
        totals = self._provenance.totals
        found = [] if totals is None else _unboxed(totals).diagnostics()
        pvalues = np.asarray(self.pvalue)
        # The first stored format did not count observations.
        n_observations = np.ones(pvalues.shape) if self.n_observations is None else np.asarray(self.n_observations)
        found += map_diagnostics(pvalues, np.asarray(self.strained), n_observations)
        if count := np.count_nonzero(np.asarray(self._provenance.variance_ratio) >= NOTABLE_VARIANCE_RATIO):
            stated = f"the errors of {count:,} allow for a possible second, longer scale of dependence"
            found.append(Diagnostic("second-scale", stated))
        return found + self._too_few_replicates()

    def _variables(self) -> Mapping[str, PerSeries]:
        variables = {
            **self._own_columns(),
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "adjusted_pvalue": self.adjusted_pvalue,
            "familywise_pvalue": self.familywise_pvalue,
            "field_pvalue": self.field_pvalue,
            "strained": self.strained,
            "n_observations": self.n_observations,
        }
        return {name: values for name, values in variables.items() if values is not None}

    def _index(self) -> Mapping[str, Array]:
        return self._labels.index_columns(np.shape(self.pvalue))

    def _columns(self) -> Mapping[str, Any]:
        loaded = self._loaded()
        columns = {"statistic": loaded.statistic, "pvalue": loaded.pvalue}
        if not self._is_single:
            columns |= {"adjusted_pvalue": loaded.adjusted_pvalue, "familywise_pvalue": loaded.familywise_pvalue}
        return {name: np.asarray(values) for name, values in {**columns, **loaded._own_columns()}.items()}

    def _field_pvalue_text(self) -> str:
        if not np.isfinite(self.pvalue).any():
            return "p unknown"
        return p_is(self.field_pvalue, self._replicates_counted())

    def _count_of_findings(self, finding: str) -> str:
        """The first sentence for many series. `finding` is what the significant ones do, such as "have a trend"."""
        shape = np.shape(self.pvalue)
        if is_lazy(self.pvalue):
            return f"{self._title}: {math.prod(shape):,} series in shape {shape}, lazy until compute()."
        n_tested = int(np.count_nonzero(np.isfinite(self.pvalue)))
        n_found = _n_significant(self.adjusted_pvalue)
        series = f"series of {self._labels.name}" if self._labels.name else "series"
        share = f"{n_found / max(n_tested, 1):.0%}"
        areas = cell_areas(self._labels)
        if areas is not None and n_tested:
            is_found = np.asarray(self.adjusted_pvalue) <= ALPHA
            share += (
                f", and {areas[is_found].sum() / areas[np.isfinite(np.asarray(self.pvalue))].sum():.0%} of their area"
            )
        return (
            f"{n_found:,} of {n_tested:,} {series} ({share}) {finding}, "
            f"at a false discovery rate of 5% (field {self._field_pvalue_text()})."
        )

    def _too_few_replicates(self) -> list[Diagnostic]:
        """Says when the floor of the p-values may be what keeps a map from having findings."""
        n_resamples = self._replicates_in_floor()
        if n_resamples is None or _n_significant(self.adjusted_pvalue):
            return []
        floor = 1 / (n_resamples + 1)
        expected_at_floor = floor * np.count_nonzero(np.isfinite(self.pvalue))
        n_at_floor = np.count_nonzero(np.asarray(self.pvalue) <= floor)
        if expected_at_floor <= ALPHA or n_at_floor <= 3 * expected_at_floor + 2:
            return []
        stated = f"{n_at_floor:,} have the least p-value that {n_resamples:,} replicates allow; more may find them"
        return [Diagnostic("least-pvalue", stated)]

    def _summary_of_many(self, finding: str, name: str, values: PerSeries, unit: str | None = None) -> Summary:
        """`values` are the estimates, which `name` calls by their name."""
        answer = self._count_of_findings(finding)
        if is_lazy(self.pvalue):
            return self._summary_of(answer)
        facts = {}
        if np.isfinite(values).any():
            least, median, greatest = (f"{each:.3g}" for each in np.nanquantile(values, [0, 0.5, 1]))
            facts[name] = f"{with_unit(f'{least} to {greatest}', unit)}, with a median of {median}"
        facts |= self._facts_of_many()
        n_unadjusted = _n_significant(self.pvalue)
        facts["at 5%"] = f"{n_unadjusted:,} unadjusted, and {_n_significant(self.familywise_pvalue):,} family-wise"
        if n_untested := np.count_nonzero(~np.isfinite(self.pvalue)):
            facts["not tested"] = f"{n_untested:,}"
        return self._summary_of(answer, facts, shows_table=np.ndim(self.pvalue) == 1)

    def _draw_many(
        self,
        ax: Axes,
        values: PerSeries,
        name: str,
        *,
        interval: tuple[PerSeries, PerSeries] | None = None,
        is_signed: bool = True,
    ) -> None:
        """Draws estimates, and marks the significant ones. The result must be loaded."""
        shown = ManySeries(
            values=np.asarray(values),
            is_significant=np.asarray(self.adjusted_pvalue) <= ALPHA,
            interval=interval,
            is_signed=is_signed,
            labels=self._labels,
            title=f"{self._title}, field {self._field_pvalue_text()}",
            value_name=name,
        )
        draw_many(ax, shown)

    def _subject(self) -> str:
        """What was tested, for a description."""
        name = self._labels.name
        if self._is_single:
            # The first stored format did not count observations.
            return (name or "the series") + (
                "" if self.n_observations is None else f" ({self.n_observations:,} values)"
            )
        return f"each of {math.prod(np.shape(self.pvalue)):,} series" + (f" of {name}" if name else "")

    def _map_described(self) -> list[str]:
        if self._is_single:
            return []
        joint = (
            "family-wise and field p-values come from replicates that all the series share"
            if self._provenance.has_shared_draws
            else "family-wise p-values are Holm's, and the field's is Simes'"
        )
        return [
            "the smallest p-values come from a tail that was fitted to the replicates" * self._has_fitted_tail,
            f"adjusted p-values control the false discovery rate (Benjamini and Hochberg, 1995); {joint}",
        ]


def _n_significant(pvalues: PerSeries) -> int:
    return int(np.count_nonzero(np.asarray(pvalues) <= ALPHA))
