"""Refuses a method that cannot do a job, and names those that can."""

import inspect
from collections.abc import Sequence
from typing import TypeVar

from .._checks import shown
from .._data.columns import Columns, variable_diagnostics
from .._types import Shape
from .abilities import ANY_GAPS, SUITED_BY_MOVED_GAPS, Abilities, Can
from .method import Method, Samples
from .windows import varying

M = TypeVar("M", bound=Method)


def given_or(method: M | None, default: M) -> M:
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method is the class {method.__name__}; call it, as in {method.__name__}()")
    if not isinstance(method, Method | None):
        raise TypeError(f"method must be one of fieldstrap's, such as {default._brief()}, not {shown(method)}")
    return default if method is None else method


def _problem(method: Method, needs: Abilities, shape: Shape) -> str | None:
    return next((ability.value for ability in Can if ability in needs - method._abilities), method._misfit(shape))


def _with_data(needs: Abilities, samples: Samples) -> Abilities:
    gaps = {Can.GAPS} if needs <= SUITED_BY_MOVED_GAPS else ANY_GAPS
    return {*needs, *(gaps if any(sample.missing for sample in samples) else ()), *[Can.JOINT] * (len(samples) > 1)}


def first_able(methods: Sequence[M], needs: Abilities, samples: Samples) -> M:
    """Or the first of all, if none is."""
    return next(
        (each for each in methods if not _problem(each, _with_data(needs, samples), samples[0].shape)), methods[0]
    )


def require(method: Method, default: Method, needs: Abilities, samples: Samples, shape: Shape = ()) -> None:
    """`samples` add their own needs. `shape` is that of a replicate, if they do not give it."""
    needs, shape = _with_data(needs, samples), shape or samples[0].shape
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
    if Can.GRID not in {*needs, *method._abilities}:
        advice = "every method that can would take the rows for cells of a grid, and not for sites"
    gappy = [f"{sample.name} has {sample.missing} missing cells, and " for sample in samples if sample.missing]
    gaps = gappy[0] if problem in (each.value for each in ANY_GAPS) else ""
    raise ValueError(f"{gaps}{method._brief()} cannot {problem}; {advice}")


def data_diagnostics(method: Method, parts: Sequence[Columns], may_be_table: bool) -> list[str]:
    """Of many columns, a few speak for all."""
    concerns = [text for part in parts for text in variable_diagnostics(part.whole)] if may_be_table else []
    for part in parts:
        some = varying(part.samples) if part.carried else part.samples
        some = [
            each.holding(each.values, part.whole.name) if part.carried else each for each in some[:: 1 + len(some) // 4]
        ]
        found = [list(part.whole.notes), *(method._data_diagnostics([each]) for each in some)]
        concerns += sorted(found, key=len)[-1]
    return concerns
