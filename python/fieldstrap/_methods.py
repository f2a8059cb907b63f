"""The resampling methods: settings only, checked when they are made."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from ._input import checks
from ._input.sites import read_coords
from ._types import Data

Bandwidth: TypeAlias = Literal["auto"] | float | tuple[float, ...]
Kernel: TypeAlias = Literal["gaussian"] | Literal["epanechnikov", "uniform"]
Size: TypeAlias = Literal["auto"] | int | tuple[int, ...]
Estimator: TypeAlias = Literal["yule_walker"] | Literal["least_squares"]
SiteKernel: TypeAlias = Literal["spherical"] | Literal["wendland", "bartlett", "parzen"]
Metric: TypeAlias = Literal["euclidean"] | Literal["haversine"]
#: The bandwidth of each axis or None, the kernel, and whether to prewhiten.
Smoothing: TypeAlias = tuple[tuple[float, ...] | None, str, bool]

_sides = checks.one_or_each(checks.integer)


def check_smoothing(settings: Any) -> None:
    checks.set_fields(
        settings,
        bandwidth=checks.word_or("bandwidth", settings.bandwidth, checks.one_or_each(checks.positive), "auto"),
        kernel=checks.choice("kernel", settings.kernel, "gaussian", "epanechnikov", "uniform"),
        prewhiten=checks.flag("prewhiten", settings.prewhiten),
    )


def smoothing_of(settings: Any, ndim: int) -> Smoothing:
    bandwidth = None if settings.bandwidth == "auto" else checks.per_axis("bandwidth", settings.bandwidth, ndim)
    return bandwidth, settings.kernel, settings.prewhiten


@dataclass(frozen=True, kw_only=True)
class Fourier:
    """The Fourier bootstrap (Kirch and Politis, 2011, §2; Ng, Yau and Chen, 2021, §2-3). It takes missing cells.

    scheme: the coefficients are scaled normals ("wild"), draws from all the standardised ones ("residual"), or draws
        from nearby ones ("local").
    bandwidth: of the spectrum's smoother in radians, for all axes or for each; "auto" cross-validates it.
    kernel: the bandwidth is the standard deviation of "gaussian", and the half-width of the others.
    prewhiten: whether to smooth the spectrum of an autoregression's residuals. False is the papers' estimator.
    mean: each replicate's mean is drawn round the data's ("random"), equal to it ("fixed"), or 0 ("zero").
    """

    scheme: Literal["wild", "residual", "local"] = "wild"
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True
    mean: Literal["random", "fixed", "zero"] = "random"

    def __post_init__(self) -> None:
        checks.choice("scheme", self.scheme, "wild", "residual", "local")
        checks.choice("mean", self.mean, "random", "fixed", "zero")
        check_smoothing(self)


@dataclass(frozen=True, kw_only=True)
class Surrogate:
    """Surrogates for tests of linearity and association. They give no valid intervals.

    kind: "phase" keeps the mean and every Fourier amplitude; "iaaft" keeps the values, and nearly the amplitudes.
    """

    kind: Literal["phase", "iaaft"] = "phase"

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, "phase", "iaaft")


@dataclass(frozen=True, kw_only=True)
class Sieve:
    """The autoregressive sieve (Meyer, Jentsch and Kreiss, 2017, §2). It takes missing cells.

    order: how far the filter reaches along each axis; "auto" minimises AIC.
    estimator: an unstable fit falls back on the other estimator and then on lower orders, as the result's method shows.
    """

    order: Literal["auto"] | int = "auto"
    estimator: Estimator = "yule_walker"

    def __post_init__(self) -> None:
        checks.set_fields(self, order=checks.word_or("order", self.order, partial(checks.integer, least=0), "auto"))
        checks.choice("estimator", self.estimator, "yule_walker", "least_squares")


@dataclass(frozen=True, kw_only=True)
class Block:
    """A block bootstrap. It resamples a tuple of arrays jointly.

    size: the block's side (its mean side, if stationary), for all axes or for each; "auto" is the plug-in rule of
        Politis and White (2004).
    """

    size: Size = "auto"
    kind: Literal["circular", "moving", "stationary", "nonoverlapping", "tapered"] = "circular"

    def __post_init__(self) -> None:
        checks.set_fields(self, size=checks.word_or("size", self.size, _sides, "auto"))
        checks.choice("kind", self.kind, "circular", "moving", "stationary", "nonoverlapping", "tapered")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DependentWild:
    """The spatially dependent wild bootstrap (Kurisu, Kato and Shao, §3), for data with one row per site.

    coords: one row per site with 1 to 3 columns, or (longitude, latitude) in degrees for metric="haversine".
        Dates count in days.
    bandwidth: the distance from which multipliers are independent, in the unit of coords or in km.
    kernel: "bartlett" and "parzen" are covariances on a line only. Elsewhere their eigenvalues are clipped.
    """

    coords: Data
    bandwidth: Literal["auto"] | float = "auto"
    kernel: SiteKernel = "spherical"
    metric: Metric = "euclidean"

    def __post_init__(self) -> None:
        checks.choice("kernel", self.kernel, "spherical", "wendland", "bartlett", "parzen")
        checks.set_fields(
            self,
            bandwidth=checks.word_or("bandwidth", self.bandwidth, checks.positive, "auto"),
            coords=read_coords(self.coords, checks.choice("metric", self.metric, "euclidean", "haversine")),
        )

    def _settings(self) -> tuple[str | float, str, str]:
        return self.bandwidth, self.kernel, self.metric

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DependentWild):
            return NotImplemented
        return self._settings() == other._settings() and np.array_equal(self.coords, other.coords)

    def __hash__(self) -> int:
        return hash((self._settings(), self.coords.shape))

    def __repr__(self) -> str:
        settings = f"bandwidth={self.bandwidth!r}, kernel={self.kernel!r}, metric={self.metric!r}"
        return f"DependentWild(coords=<{len(self.coords)} sites>, {settings})"


@dataclass(frozen=True, kw_only=True)
class Subsample:
    """The statistic on every window, rescaled to the whole (Politis and Romano, 1994). Nothing is random.

    size: the window's side, for all axes or for each.
    step: the cells from one window to the next.
    """

    size: Size = "auto"
    step: int | tuple[int, ...] = 1

    def __post_init__(self) -> None:
        checks.set_fields(self, size=checks.word_or("size", self.size, _sides, "auto"), step=_sides("step", self.step))


@dataclass(frozen=True, kw_only=True)
class PairBlock:
    """Studentised circular blocks of the field of products, for the mean and lag statistics. It takes missing cells.

    size: the block's side, for all axes or for each.
    """

    size: Size = "auto"

    def __post_init__(self) -> None:
        checks.set_fields(self, size=checks.word_or("size", self.size, _sides, "auto"))


@dataclass(frozen=True, kw_only=True)
class Hybrid:
    """The hybrid bootstrap of a spectral mean (Bera, Nordman and Bandyopadhyay, equations 7 and 8).

    size: the side of the windows that give the fourth-order variance; "min_volatility" is their Remark 2.
    bias_correction: their Remark 1.
    fourth_order: False leaves that variance out. This is their FDWB, which suits Gaussian data only.
    bandwidth, kernel, prewhiten: as for `Fourier`.
    """

    size: Size | Literal["min_volatility"] = "auto"
    bias_correction: bool = False
    fourth_order: bool = True
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True

    def __post_init__(self) -> None:
        checks.set_fields(
            self,
            size=checks.word_or("size", self.size, _sides, "auto", "min_volatility"),
            bias_correction=checks.flag("bias_correction", self.bias_correction),
            fourth_order=checks.flag("fourth_order", self.fourth_order),
        )
        check_smoothing(self)


GridMethod: TypeAlias = Fourier | Surrogate | Sieve | Block
Method: TypeAlias = GridMethod | DependentWild | Subsample | PairBlock | Hybrid


def check_method(method: object, purpose: str, *sound: type) -> None:
    """Refuses what is no method, and a method outside `sound`."""
    names = ", ".join(f"{kind.__name__}()" for kind in sound)
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method is the class {method.__name__}; call it, as in {method.__name__}()")
    if not isinstance(method, Method):
        raise TypeError(f"method must be one of {names}, not {checks.shown(method)}")
    if not isinstance(method, sound):
        raise ValueError(f"method={type(method).__name__}() cannot serve {purpose}; use one of {names}")
