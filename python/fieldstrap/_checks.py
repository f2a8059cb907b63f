"""Checks of plain arguments. Each returns the value in its normal form."""

import math
import reprlib
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._types import Shape

#: Keeps every count and index inside the core's 64-bit integers.
_LARGEST = 2**62
#: An integer of more bits counts as infinite, since `float` overflows a little beyond them.
_MOST_BITS = 1000
#: A grid has 1, 2 or 3 axes.
MOST_AXES = 3

#: Returns a value's `repr`, shortened to fit in a message.
shown = reprlib.repr


def is_sequence(value: object) -> bool:
    """Returns whether the value is a list, a tuple, a range, or an array with at least one axis."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple | range)


def listed(value: Any) -> list[Any]:
    """Returns the items of a sequence, or a list that holds any other value alone."""
    return list(value) if is_sequence(value) else [value]


def integer(name: str, value: Any, least: int = 1) -> int:
    """Checks for an integer of at least `least`. True and False do not count as integers."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {shown(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {shown(value)}")
    if int(value) > _LARGEST:
        raise ValueError(f"{name} must be at most 2**62, not {shown(value)}")
    return int(value)


def signed(name: str, value: Any) -> int:
    """Checks for an integer of either sign."""
    return integer(name, value, -_LARGEST)


def real(name: str, value: Any) -> float:
    """Checks for a finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {shown(value)}")
    is_huge = isinstance(value, int) and value.bit_length() > _MOST_BITS
    number = math.inf if is_huge else float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {shown(value)}")
    return number


def positive(name: str, value: Any) -> float:
    """Checks for a finite number above 0."""
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Checks for a number strictly between 0 and 1."""
    if not 0 < real(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}; write 5% as 0.05")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Checks for True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def choice(name: str, value: Any, *options: str) -> str:
    """Checks for one of the strings in `options`."""
    if not isinstance(value, str) or value not in options:
        allowed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {allowed}, not {shown(value)}")
    return str(value)


def is_published(recipe: Any) -> bool:
    """Checks the argument `recipe`, and returns whether it asks for the published one."""
    return choice("recipe", recipe, "default", "published") == "published"


def function(name: str, value: Any) -> None:
    """Checks that the value can be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {shown(value)}")


def word_or[T](name: str, value: Any, check: Callable[[str, Any], T], *words: str) -> T | str:
    """Checks for one of the strings in `words`, or for a number that passes `check`."""
    if not isinstance(value, str):
        return check(name, value)
    if value not in words:
        allowed = " or ".join(map(repr, words))
        raise ValueError(f"{name} must be {allowed} or a number, not {shown(value)}")
    return str(value)


def one_or_each[T](check: Callable[[str, Any], T]) -> Callable[[str, Any], T | tuple[T, ...]]:
    """Returns a check that applies `check` to one value for all axes, or to one value for each."""

    def checked(name: str, value: Any) -> T | tuple[T, ...]:
        if not is_sequence(value):
            return check(name, value)
        if not 1 <= len(value) <= MOST_AXES:
            raise ValueError(f"{name} must be one value, or one for each of 1 to 3 axes, not {shown(value)}")
        return tuple(check(name, each) for each in value)

    return checked


def per_axis[T](name: str, value: T | Sequence[T], shape: Shape, unit: T) -> tuple[T, ...]:
    """Returns one value for each axis. Axes of length 1 may be left out of a sequence, and then get `unit`."""
    if not isinstance(value, Sequence):
        return (value,) * len(shape)
    values = tuple(value)
    if len(values) == len(shape):
        return values
    n_long_axes = sum(side > 1 for side in shape)
    if len(values) != n_long_axes:
        raise ValueError(
            f"{name}={value} has {len(values)} entries, but the data have {len(shape)} axes; give one per axis"
        )
    return on_all_axes(values, shape, unit)


def on_long_axes[T](values: Sequence[T], shape: Shape) -> tuple[T, ...]:
    """Returns the values of the axes longer than 1, which are all that the core sees. A single cell keeps one."""
    kept = tuple(value for value, side in zip(values, shape, strict=True) if side > 1)
    if not kept:
        return (values[0],)
    return kept


def on_all_axes[T](values: Sequence[T], shape: Shape, unit: T) -> tuple[T, ...]:
    """Spreads the core's values over the axes longer than 1, and gives `unit` to the others.

    The core aligns its values right, so any surplus at the start is dropped.
    """
    remaining = list(values)
    spread = [unit] * len(shape)
    for axis in reversed(range(len(shape))):
        if shape[axis] > 1:
            spread[axis] = remaining.pop()
    return tuple(spread)


def box(name: str, size: int | Sequence[int], shape: Shape, *, whole: bool) -> Shape:
    """Returns the sides of a block or a window inside a grid. `whole` lets it be the grid itself."""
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
