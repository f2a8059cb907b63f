"""What dependence over sites and over a grid share: Conley's covariance, with its small-sample correction.

A working correlation is fitted to the residuals. It says how biased and how noisy Conley's variance is.
Each coefficient over its corrected error is then read against a t distribution.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _core
from .._data.space.sites import Places
from .._diagnostics import Diagnostic, SecondScale
from .._inference.correction import SmallSampleCorrection
from .._inference.intervals import TInterval
from .._inference.procedure import Procedure
from .._inference.pvalues import student_pvalues
from .._run import Run, memory
from .._spatial.working import Working, kernel_diagnostics, positive_part
from .._types import Array, FloatArray, Shape
from .model import Fit, Inference, ScaledFit, normal_draws, root_mean_square

#: The working correlation is fitted on subsets of 80 sites, which can spare no more degrees of freedom than this for
#: the regressors. See `validation/regression.py sites`.
_MOST_REGRESSORS_FITTED = 10
#: With fewer degrees of freedom, or a regressor that varies in fewer effective places, the call warns.
_FEWEST_DEGREES_OF_FREEDOM = 4.0
_FEWEST_PLACES = 6.0
_MOST_TERMS_NAMED = 5
#: The correlation between a site's errors in successive periods is held to this.
_MOST_PERSISTENCE = 0.95
#: Absorbed effects are taken to leave at least this share of the errors' variance in the residuals.
_LEAST_RESIDUAL_SHARE = 0.1


class Points(NamedTuple):
    count: int  # type: ignore[assignment]
    #: Whether close sites must not be merged for the covariance itself.
    is_exact: bool


class Lattice(NamedTuple):
    shape: Shape
    #: The distance between neighbours along each axis.
    spacing: Sequence[float]


class PanelStructure(NamedTuple):
    period_of: Array
    #: Rows whose outer products add up to the covariance between periods.
    loadings: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Space:
    """Where a fit's rows lie, for the core. Distances are in the core's unit."""

    geometry: Points | Lattice
    #: The site or cell of each row.
    site_of: Array
    panel: PanelStructure | None
    #: What the working correlation is fitted to: one row per point, with the regressors to partial out, and
    #: then the residuals.
    places: Places
    table: FloatArray
    n_regressors: int
    #: None is automatic.
    bandwidth: float | None

    def persistence(self) -> float:
        """In a panel, the correlation between a site's errors in successive periods."""
        products = self.table[:, 1:] * self.table[:, :-1]
        if np.isnan(products).all():
            return 0.0
        correlation = float(np.nanmean(products) / np.nanmean(self.table**2))
        # Taking out each site's mean lowers it (Nickell, 1981).
        counts = np.count_nonzero(~np.isnan(self.table), axis=1)
        if np.mean((np.nansum(self.table, axis=1) / counts) ** 2) < 0.1 / counts.mean():
            correlation += (1 + correlation) / max(counts.mean() - 2, 1)
        return min(max(correlation, 0.0), _MOST_PERSISTENCE)

    def errors_of_effects(self, fit: Fit, model: _core.Correlation) -> list[FloatArray]:
        """For each absorbed factor, the standard error of each group's mean."""
        sites = self.site_of if isinstance(self.geometry, Points) else np.arange(len(self.site_of), dtype=np.uint32)
        periods = None if self.panel is None else (self.panel.period_of, self.persistence())
        effects = fit.design.effects
        variances = [
            _core.variances_of_means(sites, periods, fit.design.weights, effect.groups, model) for effect in effects
        ]
        absorbed_share = sum(each[effect.groups].mean() for each, effect in zip(variances, effects, strict=True))
        deviation = root_mean_square(fit.residuals) / np.sqrt(max(1 - absorbed_share, _LEAST_RESIDUAL_SHARE))
        return [
            deviation * np.sqrt(each * _relative_variances(fit, effect.groups))
            for each, effect in zip(variances, effects, strict=True)
        ]


def _relative_variances(fit: Fit, groups: Array) -> FloatArray | float:
    """Of each group's errors. Weights may be precisions or only importances, so the residuals say how far."""
    from scipy import optimize

    weights = fit.design.weights
    if weights is None:
        return 1.0
    parts = np.column_stack([np.ones(len(weights)), 1 / weights / np.mean(1 / weights)])
    squares = (fit.residuals / root_mean_square(fit.residuals)) ** 2
    variances = np.ones(len(weights))
    # A square varies as its mean does, so each round weights by the last one's fit.
    for _ in range(3):
        variances = (parts @ optimize.nnls(parts / variances[:, None], squares / variances)[0]).clip(1e-12)
    return np.asarray(np.bincount(groups, weights**2 * variances) / np.bincount(groups, weights**2))


def fitted_regressors(scaled: ScaledFit) -> list[FloatArray]:
    """The columns that the restricted likelihood of the working correlation partials out, beside a constant."""
    varying = [column for column in scaled.basis if np.ptp(column) > 0]
    last_first = varying[::-1]
    return last_first[:_MOST_REGRESSORS_FITTED]


@dataclass(frozen=True, kw_only=True, eq=False)
class SpatialErrors:
    #: Conley's standard errors, and the correlation of the coefficients.
    uncorrected_error: FloatArray
    correlation: FloatArray
    correction: SmallSampleCorrection
    #: In the core's unit.
    bandwidth: float
    working: Working
    diagnostics: Sequence[Diagnostic]
    errors_of_effects: Callable[[], list[FloatArray]]

    def inference(
        self,
        fit: Fit,
        run: Run,
        *,
        method: Procedure,
        description: str,
        diagnostics: Sequence[Diagnostic],
        unit: tuple[float, str],
    ) -> Inference:
        """`unit` is the length and the name of the core's, for the user."""
        standard_error = self.correction.standard_error(self.uncorrected_error)
        degrees_of_freedom = np.asarray(self.correction.degrees_of_freedom)
        with np.errstate(over="ignore"):
            replicate_errors = normal_draws(self.correlation, run) * standard_error
        return Inference(
            standard_error=standard_error,
            correlation=self.correlation,
            uncorrected_error=self.uncorrected_error,
            degrees_of_freedom=degrees_of_freedom,
            pvalue=student_pvalues(fit.coefficients / standard_error, degrees_of_freedom),
            replicate_errors=replicate_errors,
            interval=TInterval(self.uncorrected_error, self.correction),
            method=method,
            description=description,
            diagnostics=diagnostics,
            errors_of_effects=self.errors_of_effects,
            facts=self.working.facts(*unit, self.correction),
        )


class _Conley(NamedTuple):
    """At one bandwidth, on the scale of a `ScaledFit`."""

    covariance: FloatArray
    #: One row per term: its variance's bias factor, and its degrees of freedom.
    corrections: FloatArray
    #: That of the working correlation, which is raised where it would be no covariance.
    nugget: float


def _conley(scaled: ScaledFit, space: Space, bandwidth: float, model: _core.Correlation, run: Run) -> _Conley:
    floats = _core.floats_for_spatial_errors(space.geometry, len(space.site_of), bandwidth, model, run.threads)
    memory.reserve(floats, "The errors", "use fewer rows")
    covariance, corrections, nugget = _core.spatial_errors(
        scaled, space.site_of, space.panel, space.geometry, bandwidth, model, run.threads
    )
    covariance = covariance.reshape(len(corrections), -1)
    covariance = covariance if space.places.distances is None else positive_part(covariance)
    return _Conley(covariance, np.array(corrections), nugget)


def _joined(narrow: _Conley, broad: _Conley, is_broad: Array) -> _Conley:
    """One covariance from two: `narrow` is of all the terms, and `broad` of those that `is_broad` marks.

    Pasting the one into the other need not give a covariance. So each other term's error is split into its regression
    on the marked terms' errors and a rest, both under `narrow`. The marked ones then get the correlation of `broad`.
    """
    some = np.ix_(is_broad, is_broad)
    # The pseudo-inverse is of a correlation, so that it drops no term for its scale.
    errors = np.sqrt(np.diag(narrow.covariance).clip(1e-300))
    correlation = narrow.covariance / np.outer(errors, errors)
    slopes = correlation[:, is_broad] @ np.linalg.pinv(correlation[some], hermitian=True)
    broad_errors = np.sqrt(np.diag(broad.covariance).clip(1e-300))
    change = broad.covariance / np.outer(broad_errors, broad_errors) - correlation[some]
    joined = correlation + slopes @ change @ slopes.T
    joined[some] = correlation[some] + change

    errors[is_broad] = broad_errors
    errors /= np.sqrt(np.diag(joined).clip(1e-12))
    corrections = narrow.corrections.copy()
    corrections[is_broad] = broad.corrections
    return _Conley(joined * np.outer(errors, errors), corrections, narrow.nugget)


def _automatic(
    scaled: ScaledFit, space: Space, by_range: float, broad: float, model: _core.Correlation, run: Run
) -> tuple[_Conley, FloatArray]:
    """With each term's bandwidth.

    The broad one takes in patterns that no fit can find. A term that rests on a small part of the region would be left
    with no degrees of freedom by it, so it gets the bandwidth of the fitted range.
    """
    is_broad = np.zeros(len(scaled.influences), bool)
    if broad > by_range:
        is_broad = ~np.array(_core.local_terms(scaled.influences, space.site_of, space.geometry, broad, model))
    bandwidths = np.where(is_broad, broad, by_range)
    if is_broad.all() or not is_broad.any():
        return _conley(scaled, space, bandwidths[0], model, run), bandwidths
    at_range = _conley(scaled, space, by_range, model, run)
    at_broad = _conley(replace(scaled, influences=scaled.influences[is_broad]), space, broad, model, run)
    return _joined(at_range, at_broad, is_broad), bandwidths


def spatial_errors(scaled: ScaledFit, fit: Fit, space: Space, run: Run) -> SpatialErrors:
    terms, n_fitted = fit.terms, len(fit.design.terms)
    memory.reserve(_core.floats_for_stations(*space.table.shape), "Working on the residuals", "use fewer rows")
    stations = _core.Stations(space.places, space.table, run.threads)
    model = stations.working_correlation(space.n_regressors, isinstance(space.geometry, Points), run.threads)
    by_range, broad = stations.bandwidth_by_range(model), stations.broad_bandwidth(n_fitted)
    del stations

    if space.bandwidth is None:
        (covariance, corrections, nugget), bandwidths = _automatic(scaled, space, by_range, broad, model, run)
    else:
        bandwidths = np.full(len(terms), space.bandwidth)
        covariance, corrections, nugget = _conley(scaled, space, space.bandwidth, model, run)
    variance_bias_factor, degrees_of_freedom = corrections.T
    degrees_of_freedom = degrees_of_freedom.clip(1, len(space.site_of) - n_fitted)

    errors = np.sqrt(np.diag(covariance).clip(0))
    is_unknown = (errors < 1e-7) | (variance_bias_factor <= 1e-12)
    if is_unknown.any():
        term = terms[int(is_unknown.argmax())]
        raise ValueError(
            f"the residuals say nothing of the error of {term!r}: it rests on too few places, or "
            "the bandwidth spans them all. Drop it, or use a smaller bandwidth"
        )
    diagnostics = _weak_term_diagnostics(scaled, terms, space.site_of, degrees_of_freedom)
    diagnostics += kernel_diagnostics(space.places, ("spherical", bandwidths.max()))
    if model.second_scale is not None:
        diagnostics += SecondScale(*model.second_scale).diagnostics("the residuals")
    return SpatialErrors(
        uncorrected_error=errors * scaled.units,
        correlation=(covariance + covariance.T) / 2 / np.outer(errors, errors),
        correction=SmallSampleCorrection(variance_bias_factor, degrees_of_freedom),
        bandwidth=float(bandwidths.max()),
        working=Working(*model.parameters)._replace(nugget=nugget),
        diagnostics=diagnostics + _narrower_term_diagnostics(terms, bandwidths),
        errors_of_effects=partial(space.errors_of_effects, fit, model),
    )


def _narrower_term_diagnostics(terms: Sequence[str], bandwidths: FloatArray) -> list[Diagnostic]:
    narrower = [term for term, bandwidth in zip(terms, bandwidths, strict=True) if bandwidth < bandwidths.max()]
    if not narrower:
        return []
    names = ", ".join(narrower) if len(narrower) <= _MOST_TERMS_NAMED else f"{len(narrower)} terms"
    share = bandwidths.min() / bandwidths.max()
    stated = f"what varies in one part of the region ({names}) has {share:.2g} times the kernel's reach"
    return [Diagnostic("local-bandwidth", stated)]


def _effective_places(influence: FloatArray, site_of: Array) -> float:
    """The number of equally influential sites that would spread a coefficient's variance as evenly."""
    by_site = np.bincount(site_of, influence**2)
    return float(by_site.sum() ** 2 / (by_site @ by_site))


def _weak_term_diagnostics(
    scaled: ScaledFit, terms: Sequence[str], site_of: Array, degrees_of_freedom: FloatArray
) -> list[Diagnostic]:
    places = [_effective_places(influence, site_of) for influence in scaled.influences]
    local_terms = [repr(term) for term, count in zip(terms, places, strict=True) if count < _FEWEST_PLACES]
    found = []
    if local_terms:
        names = ", ".join(local_terms[:_MOST_TERMS_NAMED])
        verb, whose = ("is", "its error rests") if len(local_terms) == 1 else ("are", "their errors rest")
        found.append(
            Diagnostic(
                "weak-regressor", f"{names} {verb} estimated from only a few places, so {whose} on those few residuals."
            )
        )
    elif degrees_of_freedom.min() < _FEWEST_DEGREES_OF_FREEDOM:
        message = (
            f"Dependence is about as long as the region: it leaves {terms[int(degrees_of_freedom.argmin())]!r} only "
            f"{degrees_of_freedom.min():.1f} degrees of freedom. Add terms for the large-scale pattern, or use a "
            "larger region."
        )
        found.append(Diagnostic("long-dependence", message))
    return found
