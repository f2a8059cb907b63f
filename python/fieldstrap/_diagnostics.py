"""The warning for data that strain a method, and its wording."""

import math
import os
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from ._types import Shape


class ValidityWarning(UserWarning):
    """The call ran, but the data strain the method, so its stated level may not hold."""


class Severity(IntEnum):
    """From the gravest."""

    #: The data, or the question, may not be what the call took them for.
    INPUT = 0
    #: The data break an assumption of the method.
    ASSUMPTION = 1


@dataclass(frozen=True)
class Diagnostic:
    """Something that the user should know about a result, with what to do about it."""

    message: str
    severity: Severity = Severity.INPUT


class Strain(str):
    severity = 1


class Caveat(Strain):
    severity = 2


#: Diagnostics are shown while they fit in so many characters, and the first two always.
_ROOM = 420


def warn(diagnostics: Iterable[Diagnostic | str]) -> None:
    """Gives a call's diagnostics as one warning at the caller's line, the gravest first."""
    by_severity = sorted(diagnostics, key=lambda each: getattr(each, "severity", 0))
    ranked = list(dict.fromkeys(getattr(each, "message", each) for each in by_severity))
    if not ranked:
        return
    shown = [each for at, each in enumerate(ranked) if at < 2 or sum(map(len, ranked[: at + 1])) <= _ROOM]
    message = "\n".join(shown) + (f" (And {len(ranked) - len(shown)} more.)" if len(shown) < len(ranked) else "")
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ValidityWarning, stacklevel=level)


def strain_diagnostics(name: str, strains: tuple[float | None, float | None, float | None]) -> list[str]:
    trend, cycle, effective = strains
    concerns = []
    if trend is not None:
        concerns.append(
            f"A linear trend holds {trend:.0%} of the variance of {name}, but the method assumes a constant mean. "
            "Remove the trend first."
        )
    if cycle is not None:
        concerns.append(
            f"There is a cycle of about {cycle:.3g} cells in {name}, such as a season. Subtract the mean cycle first."
        )
    if effective is not None:
        concerns.append(
            f"Dependence in {name} is about as long as the domain: it is worth some {effective:.0f} independent "
            "values. Detrend or difference it, or use a larger domain."
        )
    return list(map(Strain, concerns))


def block_diagnostics(shape: Shape, size: Shape) -> list[str]:
    blocks = math.prod(shape) / math.prod(size)
    if blocks >= (5 if max(shape) == math.prod(shape) else 9):
        return []
    return [
        Caveat(f"The data hold only {blocks:.2g} separate blocks of size {size}. Use a smaller size, or more data.")
    ]
