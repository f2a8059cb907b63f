"""Lags as users write them, and as one integer per axis."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .. import _checks as checks
from .._types import Array, Shape
from .sample import Sample

Lag: TypeAlias = int | Sequence[int] | Mapping[str, int]
Lags: TypeAlias = Lag | Sequence[Lag] | Array


class NamedLag(dict[str, int]):
    """Hashable, so that the frozen statistic that holds it is."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _normal_lag(lag: Any) -> Shape | NamedLag:
    if isinstance(lag, Mapping):
        return NamedLag({name: checks.signed("each lag", step) for name, step in lag.items()})
    return tuple(checks.signed("each lag", step) for step in checks.listed(lag))


def normal_lags(lags: Any) -> Lags:
    """An integer, a mapping and a flat tuple keep their form, since each can stand for a single lag."""
    if not checks.is_sequence(lags):
        return _normal_lag(lags) if isinstance(lags, Mapping) else checks.signed("lags", lags)
    if len(lags) == 0:
        raise ValueError("lags is empty; give at least one, such as [1] or [(1, 0)]")
    is_flat = isinstance(lags, tuple) and not any(checks.is_sequence(lag) or isinstance(lag, Mapping) for lag in lags)
    return _normal_lag(lags) if is_flat else tuple(map(_normal_lag, lags))


def resolve_lags(lags: Any, grid: Sample) -> tuple[list[Shape], bool]:
    """Normal lags as tuples that fit the grid, and whether they were a single lag and not a list."""
    ndim = len(grid.shape)
    is_single = not isinstance(lags, tuple) or (isinstance(lags[0], int) and ndim > 1)
    resolved: list[Shape] = []
    for given in [lags] if is_single else lags:
        lag = grid.labels.in_order("lags", given, 0) if isinstance(given, Mapping) else tuple(checks.listed(given))
        if len(lag) != ndim:
            raise ValueError(
                f"lag {lag} needs one integer for each of the data's {ndim} axes; write lags such as "
                f"{[(1,) + (0,) * (ndim - 1)]}"
            )
        if any(abs(step) >= side for step, side in zip(lag, grid.shape, strict=True)):
            raise ValueError(f"lag {lag} leaves no pairs in shape {grid.shape}; use a shorter lag")
        resolved.append(lag)
    if grid.missing and 0 in (
        counts := grid.field.pair_counts([checks.on_long_axes(lag, grid.shape) for lag in resolved])
    ):
        raise ValueError(f"lag {resolved[counts.index(0)]} has no pair with both cells observed; leave it out")
    return resolved, is_single
