"""The Fourier bootstrap."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from .. import _checks as checks
from .._data import Sample
from .._run import Run
from .._sampling import ANY_GAPS, STATISTICS, Abilities, Bound, Can, Draws, Method, ModelMethod, Samples, Source
from .._sampling.smoothing import Bandwidth, Kernel, check_smoothing, smoothing_of
from .._types import Array, Shape


@dataclass(frozen=True, kw_only=True)
class Fourier(ModelMethod):
    """The Fourier bootstrap (Kirch and Politis, 2011, §2; Ng, Yau and Chen, 2021, §2-3). It takes missing cells.

    scheme: the coefficients are scaled normals ("wild"), draws from all the standardised ones ("residual"), or draws
        from nearby ones ("local").
    bandwidth: of the spectrum's smoother in radians, for all axes or for each; "auto" cross-validates it.
    kernel: the bandwidth is the standard deviation of "gaussian", and the half-width of the others.
    prewhiten: whether to smooth the spectrum of an autoregression's residuals. False is the papers' estimator.
    mean: each replicate's mean is drawn round the data's ("random"), equal to it ("fixed"), or 0 ("zero").
    marginal: "empirical" gives replicates the data's own distribution of values. "auto" does unless it looks normal.
    """

    scheme: Literal["wild", "residual", "local"] = "wild"
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True
    mean: Literal["random", "fixed", "zero"] = "random"
    marginal: Literal["normal", "empirical", "auto"] = "normal"

    def __post_init__(self) -> None:
        checks.choice("scheme", self.scheme, "wild", "residual", "local")
        checks.choice("mean", self.mean, "random", "fixed", "zero")
        checks.choice("marginal", self.marginal, "normal", "empirical", "auto")
        if self.marginal != "normal" and self.mean != "random":
            raise ValueError(f"marginal={self.marginal!r} sets the values and so the mean; use mean='random'")
        check_smoothing(self)

    @property
    def _moves_values(self) -> bool:
        return self.marginal == "empirical"

    @property
    def _abilities(self) -> Abilities:
        always = {Can.REPLICATES, Can.GRID, *ANY_GAPS, *STATISTICS}
        return always | {Can.WALKS} if self.mean == "random" else always - {Can.MEANS}

    @property
    def _may_shorten(self) -> bool:
        return self.prewhiten

    def _phrase(self) -> str:
        return f"{self.scheme} Fourier bootstrap" + " with the data's own values" * (self.marginal == "empirical")

    def _settings(self, shape: Shape) -> dict[str, Any]:
        return {
            "scheme": self.scheme,
            "smoothing": smoothing_of(self, shape),
            "mean": self.mean,
            "marginal": None if self.marginal == "auto" else self.marginal,
        }

    def _source(self, sample: Sample, workers: int | None, exact: bool) -> tuple[Method, Source]:
        method, source = super()._source(sample, workers, exact)
        return method, replace(source, keeps_mean=self.mean != "zero")

    def _truth(self, source: Source, bound: Bound) -> tuple[Array, float] | None:
        # The papers' procedure keeps its own interval.
        return super()._truth(source, bound) if self.prewhiten and self.mean == "random" else None

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        draws = super()._draws(samples, bound, run)
        concern = f"mean={self.mean!r} leaves the mean's variance out of a quantile's. Use mean='random', or Block()."
        return replace(draws, concerns=[concern]) if bound.follows_mean and self.mean != "random" else draws
