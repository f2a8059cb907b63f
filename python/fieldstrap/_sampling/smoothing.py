"""The settings of the spectrum's smoother, which methods and statistics share."""

from typing import Any, Literal, TypeAlias

from .._input import checks

Bandwidth: TypeAlias = Literal["auto"] | float | tuple[float, ...]
Kernel: TypeAlias = Literal["gaussian"] | Literal["epanechnikov", "uniform"]


def check_smoothing(settings: Any) -> None:
    checks.set_fields(
        settings,
        bandwidth=checks.word_or("bandwidth", settings.bandwidth, checks.one_or_each(checks.positive), "auto"),
        kernel=checks.choice("kernel", settings.kernel, "gaussian", "epanechnikov", "uniform"),
        prewhiten=checks.flag("prewhiten", settings.prewhiten),
    )


def smoothing_of(settings: Any, ndim: int) -> dict[str, Any]:
    given = settings.bandwidth
    bandwidth = None if given == "auto" else (1.0,) * (3 - ndim) + checks.per_axis("bandwidth", given, ndim)
    return {"bandwidth": bandwidth, "kernel": settings.kernel, "prewhiten": settings.prewhiten}
