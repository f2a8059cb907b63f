"""A regression along time for each series of a cube, all on the same regressors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self

import numpy as np

from ..._data import Sample, Series
from ..._dependence.design import INTERCEPT, Contrasts, Design
from ..._dependence.time import AlongTime
from ..._diagnostics import Diagnostic, warn
from ..._display import Result, Summary, reported
from ..._display.description import Description
from ..._display.summary import information_fact, method_fact
from ..._extras import is_a, require
from ..._inference.intervals import ConfidenceInterval
from ..._inference.procedure import Procedure
from ..._run import Run
from ..._series.driver import TestOutput
from ..._series.lazy_fields import DaskCollection, is_lazy
from ..._series.methods import Averaged, TimeMethod, WildSieve
from ..._series.slope import Linked, SlopeFindings
from ..._series.slope_result import SlopeTest, fields_of_test
from ..._storable import Fields, Storable
from ..._types import Array, Axes, Count, Dataset, Flag, PerSeries, Real
from ..arguments import Arguments
from ..estimators.family import FEWEST_EVENTS, RATIOS, Family, FamilyName
from ..estimators.least_squares import basis_of
from ..rows import along_time_of
from ..variables import build_design, read_variables
from .by_term import with_terms
from .contrasts import ContrastLike, read_contrasts
from .described import estimator_in_words, terms_in_words
from .refit import Replay, detached


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionMaps(DaskCollection, Result, Generic[Real, Count, Flag]):
    """A map for each coefficient, from `regress` with `axis`.

    Fields have a first axis named "term"; in xarray, use `.sel(term=...)`. `result[name]` is the `SlopeTest` of one
    term.

    Attributes
    ----------
    terms : tuple of str
        The name of each coefficient, with the intercept first.

    See Also
    --------
    SeriesTest : How to read a map of many series.

    Examples
    --------
    {a cube}
    >>> index = rng.standard_normal(120)
    >>> maps = fs.regress(cube + 2 * index, {"index": index}, axis=-1, n_resamples=999, rng=0)
    >>> print(maps.terms, maps.estimate.shape, maps["index"].field_pvalue <= 0.05)
    ('Intercept', 'index') (2, 4, 6) True
    """

    terms: tuple[str, ...]
    _tests: tuple[SlopeTest[Real, Count, Flag], ...]
    _refit: CubeRefit | None = None
    _are_contrasts: bool = False

    def __getitem__(self, term: str | int) -> SlopeTest[Real, Count, Flag]:
        if not isinstance(term, str):
            return self._tests[term]
        if term not in self.terms:
            raise KeyError(f"{term!r} is none of the terms {list(self.terms)}")
        return self._tests[self.terms.index(term)]

    @property
    def estimate(self) -> Real:
        """The coefficients."""
        return self._stacked([test.slope for test in self._tests], "estimate")

    @property
    def standard_error(self) -> Real:
        """They allow for dependence, and for an unequal spread."""
        return self._stacked([test.standard_error for test in self._tests], "standard_error")

    @property
    def ordinary_standard_error(self) -> Real:
        """What least squares would report."""
        return self._stacked([test.ordinary_standard_error for test in self._tests], "ordinary_standard_error")

    @property
    def effective_sample_size(self) -> Real:
        """The number of independent values that would give each coefficient its standard error."""
        return self._stacked([test.effective_sample_size for test in self._tests], "effective_sample_size")

    @property
    def statistic(self) -> Real:
        """The t statistics."""
        return self._stacked([test.statistic for test in self._tests], "statistic")

    @property
    def pvalue(self) -> Real:
        """Unadjusted p-values."""
        return self._stacked([test.pvalue for test in self._tests], "pvalue")

    @property
    def adjusted_pvalue(self) -> Real:
        """P-values that control the false discovery rate within each term's map."""
        return self._stacked([test.adjusted_pvalue for test in self._tests], "adjusted_pvalue")

    @property
    def familywise_pvalue(self) -> Real:
        """P-values that control the chance of any false finding within each term's map."""
        return self._stacked([test.familywise_pvalue for test in self._tests], "familywise_pvalue")

    @property
    def field_pvalue(self) -> Real:
        """For each term, whether its map holds more than chance gives."""
        return self._stacked([test.field_pvalue for test in self._tests], "field_pvalue")

    @property
    def n_observations(self) -> Count:
        """The values that each series has. All terms share it."""
        return self._tests[0].n_observations

    @property
    def strained(self) -> Flag:
        """Whether each series' residuals show a trend, a cycle or very long dependence. All terms share it."""
        return self._tests[0].strained

    @property
    def method(self) -> Procedure:
        """How the errors were found."""
        return self._tests[0].method

    @property
    def seed(self) -> int:
        """Passing it as `rng` repeats the run."""
        return self._tests[0].seed

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[Real]:
        """Give the coefficients that each test would not reject.

        Parameters
        ----------
        {level}

        Returns
        -------
        ConfidenceInterval
            Each end has the shape of `estimate`.
        """
        lows, highs = zip(*(test.confidence_interval(confidence_level) for test in self._tests), strict=True)
        return ConfidenceInterval(self._stacked(lows, "low"), self._stacked(highs, "high"))

    def contrast(self, c: ContrastLike) -> Any:
        """Map a linear combination of the coefficients, tested as if it were a coefficient itself.

        It reads the cube again, so that must be unchanged. A pickle does not hold the cube.

        Parameters
        ----------
        c : str, mapping, array-like, or a sequence of them
            As for `Regression.contrast`.

        Returns
        -------
        SlopeTest or RegressionMaps
            The second for several combinations. It is lazy if this result is.
        """
        refit = self._refit
        if refit is None or refit.series is None:
            raise ValueError(
                "a contrast needs the cube, which a pickle or a contrast does not hold; call regress again"
            )
        contrasts = read_contrasts(c, self.terms)
        subject = refit.series.labels.title("Regression")
        tests = [
            replace(test, null_hypothesis=f"{name} is 0", _title=f"{subject}: {name}", _contrast=name)
            for name, test in zip(contrasts.names, refit.tests(contrasts, refit.replay.run())[0], strict=True)
        ]
        found = RegressionMaps[Real, Count, Flag](terms=contrasts.names, _tests=tuple(tests), _are_contrasts=True)
        if not is_lazy(self._tests[0].pvalue):
            found = found._loaded()
            self._require_same_cube(contrasts, found)
        return found[0] if contrasts.is_single else found

    def _require_same_cube(self, contrasts: Contrasts, found: RegressionMaps[Any, Any, Any]) -> None:
        estimates = np.array([test.slope for test in self._tests])
        for weights, shift, test in zip(contrasts.weights, contrasts.shifts, found._tests, strict=True):
            parts = np.einsum("t,t...->t...", weights[weights != 0], estimates[weights != 0])
            tolerance = 1e-6 * (np.abs(parts).sum(axis=0) + np.asarray(test.standard_error))
            if (np.abs(parts.sum(axis=0) + shift - np.asarray(test.slope)) > tolerance).any():
                raise ValueError("the values of y have changed since the regression; call regress again")

    def compute(self) -> Self:
        """Load every Dask-backed field, in one pass over the data.

        Returns
        -------
        RegressionMaps
            With nothing lazy.
        """
        loaded = self._loaded()
        if loaded is not self:
            warn(each for each in loaded.diagnostics if each not in self._diagnostics)
            # A cluster sends the result back as a pickle.
            loaded = replace(loaded, _refit=self._refit)
        return loaded

    def to_xarray(self) -> Dataset:
        """Give all fields, in a form that NetCDF and Zarr can store.

        Returns
        -------
        xarray.Dataset
            With a dimension named "term".
        """
        by_term = [test.to_xarray().rename(slope="estimate") for test in self._tests]
        xarray = require("xarray", "to_xarray()")
        joined: Dataset = xarray.concat(by_term, "term", data_vars="all", coords="minimal", compat="override")
        title = self._tests[0]._labels.title("Regression")
        return joined.assign_coords(term=np.array(self.terms, object)).assign_attrs(title=title)

    def _diagnostics_of_findings(self) -> list[Diagnostic]:
        # The terms share their series, and so what is said of those.
        return list(self._tests[-1].diagnostics)

    def _stacked(self, by_term: Sequence[PerSeries], name: str) -> Real:
        stacked: Any
        if by_term[0] is None:
            stacked = None
        elif is_a(self._tests[0].pvalue, "xarray", "DataArray"):
            xarray = require("xarray", "An xarray result")
            stacked = xarray.concat([xarray.DataArray(each) for each in by_term], "term")
            stacked = stacked.assign_coords(term=list(self.terms)).rename(name)
        else:
            stacked = with_terms(np.stack(by_term), self.terms)
        field: Real = stacked
        return field

    def _slopes(self) -> dict[str, SlopeTest[Real, Count, Flag]]:
        """The tests of all terms but the intercept; or that alone, if it is the only one."""
        slopes = {name: test for name, test in zip(self.terms, self._tests, strict=True) if name != INTERCEPT}
        return slopes or {"the constant": self._tests[0]}

    def _index(self) -> Mapping[str, Array]:
        of_series = {name: np.tile(each, len(self.terms)) for name, each in self._tests[0]._index().items()}
        return {"term": np.repeat(self.terms, np.size(self._tests[0].pvalue)), **of_series}

    def _columns(self) -> Mapping[str, Any]:
        by_term = [test._columns() for test in self._loaded()._tests]
        stacked = {name: np.stack([columns[name] for columns in by_term]) for name in by_term[0]}
        return {"estimate" if name == "slope" else name: values for name, values in stacked.items()}

    def _summary(self) -> Summary:
        finding = "have {} other than 0" if self._are_contrasts else "are associated with {}"
        findings = {name: test._count_of_findings(finding.format(name)) for name, test in self._slopes().items()}
        answer = findings.pop(next(iter(findings)))
        method = method_fact(self.method._phrase(), self._tests[0]._replicates_counted())
        stated = information_fact(self._stated())
        if self._refit is not None and self._refit.is_efficient:
            findings["estimator"] = "generalised least squares, with each series whitened by its own fitted correlation"
        return Summary(answer, findings | {"terms": ", ".join(self.terms)} | stated | method)

    def _draw(self, ax: Axes) -> None:
        next(iter(self._slopes().values()))._draw(ax)

    def _description(self) -> Description:
        first, refit, method = self._tests[0], self._refit, self.method
        assert isinstance(method, Averaged | WildSieve)
        terms = list(refit.design.regressor_names if refit else self.terms)
        fitted = f"we regressed {first._subject()} on {terms_in_words(terms or ['a constant'])}"
        if refit is not None:
            is_weighted = refit.design.weights is not None
            fitted += (
                f", by {estimator_in_words(refit.family, is_weighted=is_weighted, is_efficient=refit.is_efficient)}"
            )
        tested = f"we tested {terms_in_words(self.terms)}" * self._are_contrasts
        return Description([fitted, tested, *method._described(is_map=True), *first._map_described()], method._section)


@dataclass(frozen=True, kw_only=True, eq=False)
class CubeRefit(Storable):
    """What the maps of a regression keep, so that they can test any contrast."""

    #: Its values are not copied. A pickle leaves it out, since it may be huge, or lie in files.
    series: Series | None
    design: Design
    along_time: AlongTime
    replay: Replay
    family: Family = Family()  # noqa: RUF009
    #: Whether each series is whitened by its own fitted correlation.
    is_efficient: bool = False

    def __getstate__(self) -> tuple[int, Fields]:
        version, fields = super().__getstate__()
        return version, fields | {"series": None}

    def _linked(self) -> Linked:
        design, family, spaced = self.design, self.family, self.along_time.reading.spaced
        weights = np.ones(len(design.rows)) if design.weights is None else design.weights
        offset = np.zeros(design.n_given) if family.offset is None else family.offset
        return Linked(
            family=family.name,
            weights=np.nan_to_num(spaced(design.on_given_rows(family.mean_weight * weights))).tolist(),
            offset=np.nan_to_num(spaced(offset)).tolist(),
            fewest_events=FEWEST_EVENTS,
        )

    def tests(self, contrasts: Contrasts, run: Run) -> tuple[tuple[SlopeTest[Any, Any, Any], ...], list[Diagnostic]]:
        assert self.series is not None
        series, reading, linked = self.series, self.along_time.reading, None
        if not self.family.is_linear:
            linked = self._linked()
        elif self.family.offset is not None:
            series = replace(series, reading=replace(series.reading, offsets=reading.spaced(self.family.offset)))
        outputs = self.along_time.test(series, self.design, contrasts, run, linked, is_efficient=self.is_efficient)
        named = zip(contrasts.names, outputs, strict=True)
        tests = tuple(_test_of(name, output, self.along_time.method, run) for name, output in named)
        return tests, list(outputs[-1].diagnostics)


def regress_each_series(
    series: Series, arguments: Arguments, asked: TimeMethod, family: FamilyName, estimator: str, run: Run
) -> RegressionMaps[Any, Any, Any]:
    """Each series has its own gaps, so the core fits each. Only the regressors are checked here."""
    dates = Sample("y", np.arange(series.n_stored), series.stored.labels.select([series.axis]))
    variables = read_variables(dates, arguments)
    design = build_design(variables, variables.is_complete(), intercept=arguments.intercept)
    # It refuses regressors that no series could be fitted to.
    basis_of(design, run.threads)

    along_time = along_time_of(series, asked, variables, arguments.intercept)
    refit = CubeRefit(
        series=series,
        design=detached(design),
        along_time=along_time,
        replay=Replay.of(run),
        family=Family.of(family, variables, design),
        is_efficient=estimator == "gls",
    )
    tests, diagnostics = refit.tests(Contrasts.of_terms(design.terms), run)
    found = [*variables.diagnostics, *along_time.diagnostics, *diagnostics]
    if family in RATIOS:
        stated = (
            f"the family is {family}, so each coefficient is the logarithm of its {RATIOS[family].replace('_', ' ')}"
        )
        found.append(Diagnostic("link-scale", stated))
    tests = tuple(replace(test, _diagnostics=tuple(found)) for test in tests)
    return reported(RegressionMaps(terms=design.terms, _tests=tests, _refit=refit), found)


def _test_of(term: str, output: TestOutput[SlopeFindings], method: TimeMethod, run: Run) -> SlopeTest[Any, Any, Any]:
    return SlopeTest(
        slope=output.labelled(output.findings.slope, "slope"),
        n_observations=output.n_observations,
        method=method,
        seed=run.seed,
        null_hypothesis=f"the coefficient of {term} is 0",
        alternative_hypothesis="it is not",
        _title=f"{output.series.labels.title('Regression')} on {term}",
        _tail="both",
        **fields_of_test(output),
    )
