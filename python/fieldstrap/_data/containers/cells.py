"""Errors for values that are no real numbers, which say where and why."""

import re
from collections.abc import Iterable
from typing import Any

from ..._checks import shown

#: NumPy's kinds of dtype for booleans, signed and unsigned integers, and floats.
REAL_KINDS = "biuf"
#: Those for text, bytes and Python objects.
TEXT_KINDS = "USTO"
_WITH_THOUSANDS = re.compile(r"\s*[-+]?\d{1,3}(,\d{3})+(\.\d*)?\s*")


def not_real(name: str, kind: str, found: object) -> TypeError:
    """Returns the error for values that are no real numbers, with the advice that suits their kind of dtype."""
    if kind == "c":
        return TypeError(f"{name} is complex ({found}); pass its real part, imaginary part or modulus")
    if kind in TEXT_KINDS:
        return TypeError(f"{name} holds text or other objects that are not numbers ({found}); pass real numbers")
    if kind == "m":
        return TypeError(f"{name} must hold real numbers, not {found}; divide spans of time by np.timedelta64(1, 'D')")
    message = f"{name} must hold real numbers, not {found}; leave dates and labels out of the values"
    if kind == "M" and name.startswith("column"):
        message += "; in pandas, set_index makes a column the dates"
    return TypeError(message)


def check_dtype(name: str, dtype: Any) -> None:
    """Refuses a dtype that does not hold real numbers."""
    if dtype.kind not in REAL_KINDS:
        raise not_real(name, dtype.kind, f"dtype {dtype}")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def text_error(name: str, cells: Iterable[tuple[Any, Any]]) -> TypeError | None:
    """For cells of which some are text, each with its label. One stray word makes a file's whole column text."""
    texts = [(label, str(value)) for label, value in cells if isinstance(value, str)]
    odd = [(label, text) for label, text in texts if not _is_number(text)]
    words = [(label, text) for label, text in odd if not _WITH_THOUSANDS.fullmatch(text)]
    if not texts:
        return None
    label, text = (words or odd or texts)[0]
    advice = "pass real numbers, with NaN where one is missing"
    if not words:
        advice = "convert it to numbers"
        advice += ", without the commas of its thousands, as by .str.replace(',', '').astype(float)" if odd else ""
    return TypeError(f"{name} holds text, not numbers, such as {shown(text)} at {label}; {advice}")
