"""Refuses a method that cannot do a job, and names those that can."""

import inspect
from collections.abc import Sequence

from ..._checks import shown
from ..._data.columns import Columns, variable_diagnostics
from ..._diagnostics import Diagnostic
from ..._types import Shape
from .abilities import ANY_GAPS, SUITED_BY_MOVED_GAPS, Abilities, Can
from .base import Method, Samples
from .windows import varying

#: Of many columns, about so many are checked for all.
_COLUMNS_CHECKED = 4


def given_or[M: Method](method: M | None, default: M) -> M:
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method is the class {method.__name__}; call it, as in {method.__name__}()")
    if not isinstance(method, Method | None):
        raise TypeError(f"method must be one of fieldstrap's, such as {default._brief()}, not {shown(method)}")
    return default if method is None else method


def _problem(method: Method, needs: Abilities, shape: Shape) -> str | None:
    """What the method cannot do, in words that follow "cannot"."""
    lacking = [ability for ability in Can if ability in needs - method._abilities]
    return lacking[0].value if lacking else method._misfit(shape)


def _with_needs_of(samples: Samples, needs: Abilities) -> Abilities:
    all_needs = set(needs)
    if any(sample.missing for sample in samples):
        all_needs |= {Can.GAPS} if needs <= SUITED_BY_MOVED_GAPS else ANY_GAPS
    if len(samples) > 1:
        all_needs.add(Can.JOINT)
    return all_needs


def first_able[M: Method](methods: Sequence[M], needs: Abilities, samples: Samples) -> M:
    """The first that can serve the samples; or the first of all, if none can."""
    needs = _with_needs_of(samples, needs)
    return next((method for method in methods if not _problem(method, needs, samples[0].shape)), methods[0])


def _advice(method: Method, default: Method, needs: Abilities, shape: Shape) -> str:
    if Can.GRID not in needs and Can.GRID not in method._abilities:
        return "every method that can would take the rows for cells of a grid, and not for sites"
    if not _problem(default, needs, shape):
        return f"use {default._brief()}"
    others = [kind() for kind in Method._kinds if kind._is_advised and not inspect.isabstract(kind)]
    able = [other._brief() for other in others if not _problem(other, needs, shape)]
    if able:
        return f"use {' or '.join(able)}"
    return f"no method can {' and '.join(ability.value for ability in Can if ability in needs)}"


def require(method: Method, default: Method, needs: Abilities, samples: Samples, shape: Shape = ()) -> None:
    """`samples` add their own needs. `shape` is that of a replicate, if they do not give it."""
    needs = _with_needs_of(samples, needs)
    shape = shape or samples[0].shape
    problem = _problem(method, needs, shape)
    if problem is None:
        return
    message = f"{method._brief()} cannot {problem}; {_advice(method, default, needs, shape)}"
    if problem in (ability.value for ability in ANY_GAPS):
        gappy = next(sample for sample in samples if sample.missing)
        message = f"{gappy.name} has {gappy.missing} missing cells, and {message}"
    raise ValueError(message)


def _diagnostics_of_part(method: Method, part: Columns) -> list[Diagnostic]:
    """Those of its worst column, among a few."""
    checked = part.samples
    if part.carried:
        columns = varying(part.samples)
        checked = [
            each.holding(each.values, part.whole.name) for each in columns[:: 1 + len(columns) // _COLUMNS_CHECKED]
        ]
    found = [list(part.whole.diagnostics), *(method._data_diagnostics(sample) for sample in checked)]
    return max(reversed(found), key=len)


def data_diagnostics(method: Method, parts: Sequence[Columns], *, may_be_table: bool) -> list[Diagnostic]:
    """With `may_be_table`, it also checks that the columns of a grid are not different variables."""
    diagnostics: list[Diagnostic] = []
    if may_be_table:
        for part in parts:
            diagnostics += variable_diagnostics(part.whole)
    for part in parts:
        diagnostics += _diagnostics_of_part(method, part)
    return diagnostics
