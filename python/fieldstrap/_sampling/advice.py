"""Refuses a method that cannot do a job, and names those that can."""

import inspect
from typing import TypeVar

from .._input import shown
from .._types import Shape
from .abilities import Abilities, Can
from .method import Method, Samples

M = TypeVar("M", bound=Method)


def given_or(method: M | None, default: M) -> M:
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method is the class {method.__name__}; call it, as in {method.__name__}()")
    if not isinstance(method, Method | None):
        raise TypeError(f"method must be one of fieldstrap's, such as {default._brief()}, not {shown(method)}")
    return default if method is None else method


def _problem(method: Method, needs: Abilities, shape: Shape) -> str | None:
    return next((ability.value for ability in Can if ability in needs - method._abilities), method._misfit(shape))


def require(method: Method, default: Method, needs: Abilities, samples: Samples, shape: Shape = ()) -> None:
    """`samples` add their own needs. `shape` is that of a replicate, if they do not give it."""
    gappy, shape = [sample for sample in samples if sample.missing], shape or samples[0].shape
    needs = {*needs, *[Can.GAPS] * bool(gappy), *[Can.JOINT] * (len(samples) > 1)}
    if not (problem := _problem(method, needs, shape)):
        return
    others = [kind() for kind in Method._kinds if kind._is_advised and not inspect.isabstract(kind)]
    able = [
        each._brief()
        for each in (others if _problem(default, needs, shape) else [default])
        if not _problem(each, needs, shape)
    ]
    advice = (
        f"use {' or '.join(able)}"
        if able
        else f"no method can {' and '.join(each.value for each in Can if each in needs)}"
    )
    gaps = f"{gappy[0].name} has {gappy[0].missing} missing cells, and " if problem == Can.GAPS.value else ""
    raise ValueError(f"{gaps}{method._brief()} cannot {problem}; {advice}")
