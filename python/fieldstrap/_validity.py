"""The warning for data that strain a method, and its wording."""

import math
import os
import sys
import warnings
from collections.abc import Iterable

from ._types import Shape


class ValidityWarning(UserWarning):
    """The call ran, but the data strain the method, so its stated level may not hold."""


def warn(concerns: Iterable[str]) -> None:
    """Gives all of a call's concerns as one warning, at the caller's line."""
    message = "\n".join(dict.fromkeys(concerns))
    if not message:
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ValidityWarning, stacklevel=level)


def strain_concerns(name: str, strains: tuple[float | None, float | None, float | None]) -> list[str]:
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
            f"Dependence in {name} is about as long as the domain, as with a trend or a near unit root: it is worth "
            f"some {effective:.0f} independent values. Detrend or difference it, or use a larger domain."
        )
    return concerns


def block_concerns(shape: Shape, size: Shape) -> list[str]:
    blocks = math.prod(shape) / math.prod(size)
    if blocks >= (5 if max(shape) == math.prod(shape) else 9):
        return []
    return [
        f"The data hold only {blocks:.2g} separate blocks of size {size}, too few for a reliable distribution. Use a "
        "smaller size, or more data."
    ]
