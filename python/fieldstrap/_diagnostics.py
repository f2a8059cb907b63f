"""What a call has to say about its data, and the warning that carries it."""

import os
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ._codes import SEVERITIES, Severity as Severity
from ._storable import Storable

#: A second scale is spoken of once it makes a standard error a tenth larger.
NOTABLE_VARIANCE_RATIO = 1.21


class ValidityWarning(UserWarning):
    """The call ran, but the data may break an assumption of the method, so its stated level may not hold.

    Notes
    -----
    A call gives at most one. Doubts about what the data are come first, and then broken assumptions. Each says what to
    do, and is in the result's `diagnostics` with its code.

    Examples
    --------
    {a series}
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     result = fs.bootstrap(noise + 0.05 * np.arange(200), fs.stats.Mean(), rng=0)
    >>> caught[0].category is fs.ValidityWarning
    True
    """

    #: The records that its message is made of.
    _diagnostics: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True)
class Diagnostic(Storable):
    """Something that the user should know about a result, with what to do about it."""

    #: It is the same in every release, as the message is not.
    code: str
    message: str

    def __post_init__(self) -> None:
        assert self.code in SEVERITIES, self.code

    @property
    def severity(self) -> Severity:
        return SEVERITIES[self.code]


def information_in(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """The messages that belong in a summary."""
    return tuple(dict.fromkeys(each.message for each in diagnostics if each.severity == Severity.INFORMATION))


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Gives a call's diagnostics as one warning at the caller's line, the gravest first."""
    ranked = sorted(diagnostics, key=lambda each: each.severity)
    grave = tuple(dict.fromkeys(each for each in ranked if each.severity != Severity.INFORMATION))
    if grave:
        warning = ValidityWarning("\n".join(each.message for each in grave))
        warning._diagnostics = grave
        warnings.warn(warning, stacklevel=_level_of_caller())


def _level_of_caller() -> int:
    """The stack level, counted from `warn`, of the first frame outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe(1)
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    return level


class Subject(NamedTuple):
    """What is checked for stationarity."""

    name: str
    #: Whether it is what a fitted line or regression leaves, so that detrending it would do nothing.
    is_residual: bool = False
    #: For a residual: how the call would take in a trend, and a cycle.
    for_trend: str = "Add time as a regressor."
    for_cycle: str = (
        "Regress on its sine and cosine too, or pass a whole number of steps as period, if the call takes one."
    )


class Nonstationarity(NamedTuple):
    """The core's checks of stationary, short-range dependence. Each is None where the data pass it."""

    #: The share of the variance in a linear trend.
    trend_share: float | None
    #: The period of a sharp spectral peak, in cells.
    cycle_length: float | None
    #: The number of independent values that the data are worth.
    effective_size: float | None

    def diagnostics(self, subject: Subject) -> list[Diagnostic]:
        name = subject.name
        if subject.is_residual:
            for_trend = subject.for_trend
            for_cycle = subject.for_cycle
            for_long_range = "The fit may lack a curve or a shift in level, so look at the residuals."
        else:
            for_trend = "Remove the trend first."
            for_cycle = (
                "Subtract it first. A season of a whole number of steps can be passed as period, if the call takes one."
            )
            for_long_range = "Detrend or difference it, or use a larger domain."
        found = []
        if self.trend_share is not None:
            found.append(
                Diagnostic(
                    "trend",
                    f"A linear trend holds {self.trend_share:.0%} of the variance of {name}, but the method assumes a "
                    f"constant mean. {for_trend}",
                )
            )
        if self.cycle_length is not None:
            found.append(
                Diagnostic(
                    "cycle",
                    f"There is a cycle of about {self.cycle_length:.3g} cells in {name}, such as a season. {for_cycle}",
                )
            )
        if self.effective_size is not None:
            size = f"some {self.effective_size:.2g}" if self.effective_size >= 2 else "under 2"
            found.append(
                Diagnostic(
                    "long-dependence",
                    f"Dependence in {name} is about as long as the domain: it is worth {size} "
                    f"independent values. {for_long_range}",
                )
            )
        return found


class SecondScale(NamedTuple):
    """A faint, long pattern under the short-range dependence, which an error allows for."""

    #: The variance of the estimate, over what the short-range dependence alone gives.
    variance_ratio: float
    #: Its range, over the length of the domain.
    share_of_domain: float
    #: Whether the data leave little doubt of it.
    is_clear: bool
    is_too_long: bool

    def diagnostics(self, name: str) -> list[Diagnostic]:
        if self.variance_ratio < NOTABLE_VARIANCE_RATIO:
            return []
        if not self.is_clear:
            stated = (
                "the error allows for a possible second, longer scale of dependence, which the data cannot rule out"
            )
            return [Diagnostic("second-scale", stated)]
        if not self.is_too_long:
            reach = f"{float(f'{100 * self.share_of_domain:.1g}'):g}%"
            stated = (
                f"the error allows for a second, longer scale of dependence, whose range is about {reach} of the domain"
            )
            return [Diagnostic("second-scale", stated)]
        warning = (
            f"The longest pattern in {name} spans much of the domain, so its size is hard to judge, and the error may "
            "be too small. Model the pattern, or use a larger domain."
        )
        stated = "the error allows for a second scale of dependence, which is about as long as the domain"
        return [Diagnostic("second-scale", stated), Diagnostic("long-dependence", warning)]
