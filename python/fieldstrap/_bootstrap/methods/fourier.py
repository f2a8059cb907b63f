"""The Fourier bootstrap."""

from dataclasses import dataclass, replace
from typing import Literal, Self, cast

from ... import _checks as checks, _core
from ..._data import Sample
from ..._diagnostics import Diagnostic, SecondScale
from ..._run import Lazy, Run
from ..._types import Shape, Tuning
from ..bound import BoundStatistic
from ..forms import QuantileForm
from .abilities import ANY_GAPS, STATISTICS, Abilities, Can
from .base import CoreMethod, Draws, Fitted, Samples
from .model import ModelMethod
from .smoothing import Bandwidth, Kernel, Smoothing, check_smoothing, smoothing_of

#: See `validation/scales.py rasters`, and the power in `validation/levels.py scan`.
_LEAST_SHARE_IN_BACKGROUND = 0.3


def _is_signal(found: SecondScale, in_background: SecondScale | None) -> bool:
    """A signal looks like a long pattern, but goes with the windows that hold it."""
    if in_background is None:
        return True
    return (
        not in_background.is_clear and in_background.variance_ratio < _LEAST_SHARE_IN_BACKGROUND * found.variance_ratio
    )


@dataclass(frozen=True, kw_only=True)
class _Settings:
    scheme: str
    smoothing: Smoothing
    mean: str
    marginal: str | None
    #: The tail that the dependence is fitted to, if not to all the values.
    tail: str | None = None
    #: Whether a second scale is ruled out.
    one_scale: bool = False


@dataclass(frozen=True, kw_only=True)
class Fourier(ModelMethod):
    """The Fourier bootstrap, which draws new Fourier coefficients from a fitted spectrum.

    Parameters
    ----------
    scheme : {"wild", "residual", "local"}, default "wild"
        The coefficients are scaled normals, draws from all the standardised ones, or draws from nearby ones.
    {smoother}
    mean : {"random", "fixed", "zero"}, default "random"
        Each replicate's mean is drawn round the data's, equal to it, or 0.
    marginal : {"normal", "empirical", "auto"}, default "normal"
        "empirical" gives replicates the data's empirical marginal distribution. "auto" does unless it looks normal.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It takes missing cells, and is valid for statistics whose distribution depends on second moments only, such as means
    and the correlograms of linear fields. It is not valid for the variance of non-Gaussian data, nor for their
    quantiles unless `marginal="empirical"`. Under clustered volatility, use `Block`.

    References
    ----------
    {Kirch 2011}

    {Ng 2021}

    Examples
    --------
    {a raster}
    >>> fields = fs.resample(np.exp(raster), fs.Fourier(marginal="empirical"), n_resamples=10, rng=0)
    >>> print(fields.min() > 0)
    True
    """

    scheme: Literal["wild", "residual", "local"] = "wild"
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True
    mean: Literal["random", "fixed", "zero"] = "random"
    marginal: Literal["normal", "empirical", "auto"] = "normal"
    _authors = "Kirch and Politis, 2011; Ng, Yau and Chen, 2021"
    _section = "Fourier"

    def __post_init__(self) -> None:
        checks.choice("scheme", self.scheme, "wild", "residual", "local")
        checks.choice("mean", self.mean, "random", "fixed", "zero")
        checks.choice("marginal", self.marginal, "normal", "empirical", "auto")
        if self.marginal != "normal" and self.mean != "random":
            raise ValueError(f"marginal={self.marginal!r} sets the values and so the mean; use mean='random'")
        check_smoothing(self)

    @property
    def _abilities(self) -> Abilities:
        always = {Can.REPLICATES, Can.GRID, *ANY_GAPS, *STATISTICS}
        return always | {Can.WALKS} if self.mean == "random" else always - {Can.MEANS}

    @property
    def _moves_values(self) -> bool:
        return self.marginal == "empirical"

    @property
    def _may_shorten(self) -> bool:
        return self.prewhiten

    @property
    def _debiases(self) -> bool:
        # The papers' procedure keeps its own interval.
        return self.prewhiten and self.mean == "random"

    def _phrase(self) -> str:
        phrase = f"{self.scheme} Fourier bootstrap"
        return f"{phrase} with the empirical marginal distribution" if self.marginal == "empirical" else phrase

    def _settings(self, shape: Shape) -> _Settings:
        marginal = None if self.marginal == "auto" else self.marginal
        return _Settings(scheme=self.scheme, smoothing=smoothing_of(self, shape), mean=self.mean, marginal=marginal)

    def _tuned(self, tuning: Tuning, shape: Shape) -> Self:
        bandwidth = tuning["bandwidth"] if self.bandwidth == "auto" else self.bandwidth
        return replace(self, bandwidth=bandwidth, marginal=tuning["marginal"])

    def _for_extremes(self, shape: Shape, tail: str | None, one_scale: bool) -> CoreMethod:
        return replace(self._for_core(shape), settings=replace(self._settings(shape), tail=tail, one_scale=one_scale))

    def _again(self, first: CoreMethod, tuned: Self, shape: Shape) -> CoreMethod:
        settings = cast(_Settings, first.settings)
        return tuned._for_extremes(shape, settings.tail, settings.one_scale)

    def _fit_for_extremes(
        self, sample: Sample, background: Sample, tail: str | None, workers: int | None
    ) -> Fitted[Self]:
        # The papers' procedure keeps its own fit.
        if not self.prewhiten:
            return self._fit([sample], workers)

        def fit(data: Sample, one_scale: bool = False) -> Fitted[Self]:
            return self._fit_as(self._for_extremes(data.shape, tail, one_scale), data, data.standardized, workers)

        fitted: Fitted[Self] = fit(sample)
        if fitted.second_scale is not None and _is_signal(fitted.second_scale, fit(background).second_scale):
            fitted = fit(sample, one_scale=True)
        if tail is None:
            return fitted
        values = "highest" if tail == "upper" else "lowest"
        stated = Diagnostic("clustered-values", f"the {values} values cluster, so the dependence was fitted to them")
        return replace(fitted, diagnostics=[stated, *fitted.diagnostics])

    def _fit_as(
        self, method: CoreMethod, sample: Sample, field: Lazy[_core.Field], workers: int | None
    ) -> Fitted[Self]:
        fitted = super()._fit_as(method, sample, field, workers)
        return replace(fitted, sources=[replace(fitted.sources[0], keeps_mean=self.mean != "zero")])

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        draws = super()._draws(samples, bound, run)
        if self.mean == "random" or not isinstance(bound.form, QuantileForm):
            return draws
        message = f"mean={self.mean!r} leaves the mean's variance out of a quantile's. Use mean='random', or Block()."
        return replace(draws, diagnostics=[Diagnostic("mean-left-out", message), *draws.diagnostics])
