"""The settings of the spectrum's smoother, which methods and statistics share."""

from dataclasses import dataclass
from typing import Literal, Protocol

from ... import _checks as checks
from ..._types import Shape

type Bandwidth = Literal["auto"] | float | tuple[float, ...]
type Kernel = Literal["gaussian", "epanechnikov", "uniform"]


class Smooths(Protocol):
    @property
    def bandwidth(self) -> Bandwidth: ...
    @property
    def kernel(self) -> Kernel: ...
    @property
    def prewhiten(self) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """As the core takes it."""

    #: For the core's three axes; None asks for cross-validation.
    bandwidth: tuple[float, ...] | None
    kernel: Kernel
    prewhiten: bool


def check_smoothing(settings: Smooths) -> None:
    checks.set_fields(
        settings,
        bandwidth=checks.word_or("bandwidth", settings.bandwidth, checks.one_or_each(checks.positive), "auto"),
        kernel=checks.choice("kernel", settings.kernel, "gaussian", "epanechnikov", "uniform"),
        prewhiten=checks.flag("prewhiten", settings.prewhiten),
    )


def smoothing_of(settings: Smooths, shape: Shape) -> Smoothing:
    bandwidth = None
    if not isinstance(settings.bandwidth, str):
        per_axis = checks.on_long_axes(checks.per_axis("bandwidth", settings.bandwidth, shape, 1.0), shape)
        bandwidth = (1.0, 1.0, *per_axis)[-3:]
    return Smoothing(bandwidth=bandwidth, kernel=settings.kernel, prewhiten=settings.prewhiten)
