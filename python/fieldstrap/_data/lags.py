"""Lags as users write them, and as one integer per axis."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .. import _checks as checks
from .._types import Array, Shape
from .sample import Sample

type Lag = int | Sequence[int] | Mapping[str, int]
type Lags = Lag | Sequence[Lag] | Array


class NamedLag(dict[str, int]):
    """A lag as steps along named axes. It is hashable, so that the frozen statistic that holds it is."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class ResolvedLags(NamedTuple):
    """The lags of a call, fitted to the axes of one grid."""

    #: Each has one integer for each axis.
    lags: list[Shape]
    #: Whether the user gave one lag, and not a list of them.
    is_single: bool


def _normal_lag(lag: Any) -> Shape | NamedLag:
    """Checks one lag, and returns it in a hashable form."""
    if isinstance(lag, Mapping):
        return NamedLag({name: checks.signed("each lag", step) for name, step in lag.items()})
    return tuple(checks.signed("each lag", step) for step in checks.listed(lag))


def normal_lags(lags: Any) -> Lags:
    """Checks the argument `lags` before the data are known, and returns it in a hashable form.

    An integer, a mapping and a flat tuple keep their form, since each can stand for a single lag.
    """
    if isinstance(lags, Mapping):
        return _normal_lag(lags)
    if not checks.is_sequence(lags):
        return checks.signed("lags", lags)
    if len(lags) == 0:
        raise ValueError("lags is empty; give at least one, such as [1] or [(1, 0)]")
    if _is_flat_tuple(lags):
        return _normal_lag(lags)
    return tuple(_normal_lag(lag) for lag in lags)


def _is_flat_tuple(lags: Any) -> bool:
    if not isinstance(lags, tuple):
        return False
    return not any(checks.is_sequence(lag) or isinstance(lag, Mapping) for lag in lags)


def _is_single_lag(lags: Any, ndim: int) -> bool:
    """Returns whether the output of `normal_lags` stands for one lag on data with `ndim` axes."""
    if not isinstance(lags, tuple):
        return True
    # A flat tuple is one lag of a raster or a volume, but several lags of a series.
    return isinstance(lags[0], int) and ndim > 1


def _steps_by_axis(lag: Any, grid: Sample) -> Shape:
    """Returns one lag as a tuple. A mapping has a step of 0 along each axis that it does not name."""
    if isinstance(lag, Mapping):
        return grid.labels.in_order("lags", lag, 0)
    return tuple(checks.listed(lag))


def _resolve_lag(given: Any, grid: Sample) -> Shape:
    """Returns one lag as an integer for each axis, and refuses it if it does not fit the grid."""
    lag = _steps_by_axis(given, grid)
    ndim = len(grid.shape)
    if len(lag) != ndim:
        example = (1,) + (0,) * (ndim - 1)
        raise ValueError(
            f"lag {lag} needs one integer for each of the data's {ndim} axes; write lags such as {[example]}"
        )
    if any(abs(step) >= side for step, side in zip(lag, grid.shape, strict=True)):
        raise ValueError(f"lag {lag} leaves no pairs in shape {grid.shape}; use a shorter lag")
    return lag


def _require_observed_pairs(lags: list[Shape], grid: Sample) -> None:
    """Refuses a lag at which every pair of cells has a missing one."""
    core_lags = [checks.on_long_axes(lag, grid.shape) for lag in lags]
    counts = grid.field.pair_counts(core_lags)
    for lag, count in zip(lags, counts, strict=True):
        if count == 0:
            raise ValueError(f"lag {lag} has no pair with both cells observed; leave it out")


def resolve_lags(lags: Any, grid: Sample) -> ResolvedLags:
    """Turns the output of `normal_lags` into tuples that fit the grid."""
    is_single = _is_single_lag(lags, len(grid.shape))
    given = [lags] if is_single else lags
    resolved = [_resolve_lag(lag, grid) for lag in given]
    if grid.missing:
        _require_observed_pairs(resolved, grid)
    return ResolvedLags(resolved, is_single)
