"""Numbers with the digits that their errors warrant."""

import math
from typing import Any

#: The level at which summaries and plots call a finding clear.
ALPHA = 0.05
#: A p-value that is not a count of replicates is shown down to this.
_LEAST_SHOWN = 1e-4
#: Outside these decimal places of the last digit, or from this size on, a number gets an exponent.
_FIXED_PLACES = range(-7, 6)
_LARGEST_FIXED = 1e15
#: An interval that is narrower than this share of its ratio needs more than three digits.
_NARROW_RATIO = 0.1


def rounded(value: Any, error: Any = None) -> str:
    """To the second digit of the error; to four digits without one."""
    if error is None or not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.4g}"
    place = math.floor(math.log10(error)) - 1
    if place in _FIXED_PLACES and abs(value) < _LARGEST_FIXED:
        # Adding 0 turns -0 into 0.
        return f"{round(float(value), -place) + 0.0:.{max(-place, 0)}f}"
    if not value:
        return "0"
    digits = math.floor(math.log10(abs(value))) - place
    return f"{value:.{min(max(digits, 0), 15)}e}"


def ratio_text(value: float, low: float, high: float) -> str:
    """Of a ratio with this interval. One for a small unit is so near 1 that three digits show nothing."""
    width = float(high) - float(low)
    return rounded(value, width / 2) if width < _NARROW_RATIO * low else f"{value:.3g}"


def pvalue(value: float, n_resamples: int | None = None) -> str:
    """The least that the replicates can give is shown as a bound, rounded up."""
    least = _LEAST_SHOWN if n_resamples is None else 1 / (n_resamples + 1)
    if not value <= least * (1 + 1e-9):
        return f"{value:.2g}"
    second_digit = 10.0 ** (math.floor(math.log10(least) + 1e-9) - 1)
    bound = math.ceil(least / second_digit - 1e-9) * second_digit
    return f"{'<' if n_resamples is None else '<='} {bound:.2g}"


def p_is(value: float, n_resamples: int | None = None) -> str:
    """As in "p = 0.03"."""
    text = pvalue(value, n_resamples)
    return f"p {text}" if text[0] == "<" else f"p = {text}"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def count_text(count: float) -> str:
    """A count that need not be whole, such as an effective sample size."""
    return f"{count:.2g}" if count < 10 else f"{count:,.0f}"
