"""The settings of the spectrum's smoother, which methods and statistics share."""

from typing import Any, Literal, TypeAlias

from .. import _checks as checks
from .._types import Shape

Bandwidth: TypeAlias = Literal["auto"] | float | tuple[float, ...]
Kernel: TypeAlias = Literal["gaussian"] | Literal["epanechnikov", "uniform"]


def check_smoothing(settings: Any) -> None:
    checks.set_fields(
        settings,
        bandwidth=checks.word_or("bandwidth", settings.bandwidth, checks.one_or_each(checks.positive), "auto"),
        kernel=checks.choice("kernel", settings.kernel, "gaussian", "epanechnikov", "uniform"),
        prewhiten=checks.flag("prewhiten", settings.prewhiten),
    )


def smoothing_of(settings: Any, shape: Shape) -> dict[str, Any]:
    bandwidth = None
    if settings.bandwidth != "auto":
        bandwidth = (
            1.0,
            1.0,
            *checks.on_long_axes(checks.per_axis("bandwidth", settings.bandwidth, shape, 1.0), shape),
        )[-3:]
    return {"bandwidth": bandwidth, "kernel": settings.kernel, "prewhiten": settings.prewhiten}
