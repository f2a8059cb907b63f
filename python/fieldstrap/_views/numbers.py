"""Numbers with the digits that their errors warrant."""

import math
from typing import Any


def rounded(value: Any, error: Any = None) -> str:
    """To the second digit of the error; to four digits without one."""
    if error is None or not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.4g}"
    place = math.floor(math.log10(error)) - 1
    if -7 <= place <= 5 and abs(value) < 1e15:
        return f"{round(float(value), -place) + 0.0:.{max(-place, 0)}f}"
    if not value:
        return "0"
    digits = math.floor(math.log10(abs(value))) - place
    return f"{value:.{min(max(digits, 0), 15)}e}"


def pvalue(value: float, count: int | None = None) -> str:
    """The least that `count` replicates can give is a bound. Without replicates, that is 0.0001."""
    least = 1e-4 if count is None else 1 / (count + 1)
    if value <= least * (1 + 1e-9):
        step = 10.0 ** (math.floor(math.log10(least) + 1e-9) - 1)
        return f"{'<' if count is None else '≤'} {math.ceil(least / step - 1e-9) * step:.2g}"
    return f"{value:.2g}"


def p_is(value: float, count: int | None = None) -> str:
    text = pvalue(value, count)
    return f"p {text}" if text[0] in "<≤" else f"p = {text}"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text
