"""Checks of plain arguments. Each returns the value in its normal form."""

import math
import reprlib
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from ._types import Shape

T = TypeVar("T")

#: Keeps every count and index inside the core's 64-bit integers.
_LARGEST = 2**62

shown = reprlib.repr


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def listed(value: Any) -> list[Any]:
    return list(value) if is_sequence(value) else [value]


def integer(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {shown(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {shown(value)}")
    if int(value) > _LARGEST:
        raise ValueError(f"{name} must be at most 2**62, not {shown(value)}")
    return int(value)


def signed(name: str, value: Any) -> int:
    return integer(name, value, -_LARGEST)


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {shown(value)}")
    number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {shown(value)}")
    return number


def positive(name: str, value: Any) -> float:
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < real(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}; write 5% as 0.05")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def choice(name: str, value: Any, *options: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {shown(value)}")
    return str(value)


def is_published(recipe: Any) -> bool:
    return choice("recipe", recipe, "default", "published") == "published"


def function(name: str, value: Any) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {shown(value)}")


def word_or(name: str, value: Any, check: Callable[[str, Any], T], *words: str) -> T | str:
    if not isinstance(value, str):
        return check(name, value)
    if value not in words:
        raise ValueError(f"{name} must be {' or '.join(map(repr, words))} or a number, not {shown(value)}")
    return str(value)


def one_or_each(check: Callable[[str, Any], T]) -> Callable[[str, Any], T | tuple[T, ...]]:
    """The check of one value for all axes, or of one value for each."""

    def checked(name: str, value: Any) -> T | tuple[T, ...]:
        if not is_sequence(value):
            return check(name, value)
        if not 1 <= len(value) <= 3:
            raise ValueError(f"{name} must be one value, or one for each of 1 to 3 axes, not {shown(value)}")
        return tuple(check(name, each) for each in value)

    return checked


def per_axis(name: str, value: T | Sequence[T], shape: Shape, unit: T) -> tuple[T, ...]:
    """Axes of length 1 may be left out, and then get `unit`."""
    values = tuple(value) if isinstance(value, Sequence) else (value,) * len(shape)
    if len(values) == len(shape):
        return values
    if len(values) != sum(side > 1 for side in shape):
        raise ValueError(
            f"{name}={value} has {len(values)} entries, but the data have {len(shape)} axes; give one per axis"
        )
    return on_all_axes(values, shape, unit)


def on_long_axes(values: Sequence[T], shape: Shape) -> tuple[T, ...]:
    """As the core takes per-axis values."""
    return tuple(value for value, side in zip(values, shape, strict=True) if side > 1) or (values[0],)


def on_all_axes(values: Sequence[T], shape: Shape, unit: T) -> tuple[T, ...]:
    """From the core's per-axis values, which are aligned right."""
    left = list(values)
    return tuple(left.pop() if side > 1 else unit for side in shape[::-1])[::-1]


def box(name: str, size: int | Sequence[int], shape: Shape, *, whole: bool) -> Shape:
    """The sides of a block or a window inside a grid. `whole` lets it be the grid itself."""
    if isinstance(size, int):
        sides = tuple(size if side > 1 else 1 for side in shape)
    else:
        sides = per_axis(name, size, shape, 1)
    if any(side > limit for side, limit in zip(sides, shape, strict=True)):
        raise ValueError(f"{name}={size} is larger than the data, of shape {shape}; use a smaller {name}")
    if sides == shape and not whole:
        raise ValueError(f"{name}={size} is as large as the data, of shape {shape}; use a smaller {name}")
    return sides


def set_fields(instance: object, **fields: object) -> None:
    """Stores checked values in a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
