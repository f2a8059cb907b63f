"""What every method tells the calls about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._checks import on_all_axes
from .._data import Sample
from .._run import Run, threads
from .._run.lazy import Lazy
from .._types import Array, Shape
from .abilities import Abilities
from .bound import Bound
from .source import Source

Samples: TypeAlias = Sequence[Sample]
#: The method with every "auto" resolved, and one source per sample.
Fitted: TypeAlias = tuple["Method", list[Source]]
Self = TypeVar("Self", bound="GridMethod")


@dataclass(frozen=True, kw_only=True)
class Draws:
    """A statistic's bootstrap distribution, before it is put in the data's units."""

    #: With every "auto" resolved.
    method: "Method"
    estimate: Array
    #: One row per replicate.
    values: Array
    concerns: Sequence[str] = ()
    #: The estimate's standard error, and each replicate's error over its own.
    pivots: tuple[Array, Array] | None = None
    #: For blocks, in rows: the share of the variance that they see, its degrees of freedom, and the data's symmetry.
    widening: Array | None = None
    #: The statistic's true value for the replicates if it is known, and the degrees of freedom of their spread.
    truth: tuple[Array, float] | None = None
    remarks: Sequence[str] = ()
    #: For few effective sites: the bias of the variance, and its degrees of freedom.
    correction: tuple[float, float] | None = None
    #: The second-order and the fourth-order part of the variance.
    variance_parts: tuple[Array, Array] | None = None
    #: The kind of interval, unless it can be studentised.
    interval: str = "centered"


def pivots(observed: Array, errors: Array, own: Array) -> tuple[Array, Array]:
    """From the estimate's standard error, the replicates' errors, and their own standard errors."""
    # A replicate made of copies of one block has no spread of its own.
    own = np.maximum(own, 1e-3 * observed)
    return observed, errors / np.where(own == 0, np.inf, own)


@dataclass(frozen=True, kw_only=True, eq=False)
class Method(ABC):
    """Frozen settings, checked when they are made."""

    #: Every subclass, so that advice and the common checks find a new one.
    _kinds: ClassVar[list[type["Method"]]] = []
    #: Whether a refusal may suggest it, with its default settings.
    _is_advised: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        Method._kinds.append(cls)

    @property
    @abstractmethod
    def _abilities(self) -> Abilities: ...

    @abstractmethod
    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws: ...

    def _misfit(self, shape: Shape) -> str | None:
        """Why it cannot serve data of this shape, whatever its settings."""
        return None

    def _as_default(self) -> "Method":
        """What `bootstrap` uses where it chose this method itself."""
        return self

    def _data_diagnostics(self, samples: Samples) -> list[str]:
        return [concern for sample in samples for concern in sample.all_diagnostics()]

    def _brief(self) -> str:
        """As a user would type it."""
        given = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"

    def _phrase(self) -> str:
        """For a summary."""
        return self._brief()

    def _finite(self, values: Array) -> Array:
        if failed := np.count_nonzero(~np.isfinite(values).all(axis=1)):
            raise ValueError(
                f"statistic is NaN or infinite in {failed} of {len(values)} replicates of {self!r}, as happens when "
                "one is constant; use a larger size or another method"
            )
        return values


def _filled(values: Array) -> Array:
    """Now and then every block lands in a gap. Earlier replicates stand in for those, if they are few."""
    failed = ~np.isfinite(values)
    if not failed.any() or np.any(failed.mean(axis=0) > 0.5):
        return values
    places = np.maximum.accumulate(np.where(failed, failed.argmin(axis=0), np.arange(len(values))[:, None]))
    return np.take_along_axis(values, places, axis=0)


class ArrayMethod(Method):
    """It gives arrays, replicates or windows, and any statistic can be taken of those."""

    @abstractmethod
    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, bound: Bound | None = None) -> Fitted:
        """`exact` is as in `Bound`. `bound` is the statistic, if its distribution is what the draws are for."""

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        run.reserve_spread(math.prod(bound.shape))
        estimate = bound.on_data(samples[0])
        method, sources = self._fit(samples, run.workers, exact=bound.exact, bound=bound)
        values, first = run.rows(bound.job(sources)), sources[0]
        return Draws(
            method=method,
            estimate=estimate,
            values=method._finite(_filled(values) if any(source.carries_gaps for source in sources) else values),
            concerns=first.concerns,
            correction=first.correction,
            widening=bound.per_entry(np.array([source.widening for source in sources])) if first.widening else None,
            truth=self._truth(first, bound),
            remarks=first.remarks,
        )

    def _truth(self, source: Source, bound: Bound) -> tuple[Array, float] | None:
        return None


def as_size(sides: Sequence[int]) -> int | Shape:
    """The way a resolved method shows its size."""
    return sides[0] if len(sides) == 1 else tuple(sides)


class GridMethod(ArrayMethod):
    """The core fits it, under the name of its class, and gives whole replicates of a grid."""

    @property
    def _moves_values(self) -> bool:
        """Whether replicates hold nothing but the data's own values."""
        return False

    def _settings(self, shape: Shape) -> dict[str, Any]:
        """For the core, checked against the shape. None leaves a choice to the data."""
        return {name: None if value == "auto" else value for name, value in asdict(self).items()}

    def _without_seasons(self: Self) -> Self:
        """For a test to which a shared season is evidence."""
        return self

    def _in_core(self, shape: Shape) -> _core.Method:
        return _core.Method({"name": type(self).__name__, "settings": self._settings(shape)})

    def _resolved(self: Self, tuning: dict[str, Any], shape: Shape) -> Self:
        chosen = {
            name: as_size(on_all_axes(value, shape, 1)) if isinstance(value, list) else value
            for name, value in tuning.items()
        }
        return replace(self, **{name: value for name, value in chosen.items() if getattr(self, name) == "auto"})

    def _diagnostics(self, shape: Shape) -> list[str]:
        return []

    def _sampler(self, field: Lazy[_core.Field], shape: Shape, workers: int | None) -> _core.Sampler:
        return self._in_core(shape).fit(field.get(), threads(workers))[0]

    def _source(self, sample: Sample, workers: int | None, exact: bool) -> tuple[Method, Source]:
        field, shape = sample.held(exact and self._moves_values), sample.shape
        sampler, tuning = self._in_core(shape).fit(field.get(), threads(workers))
        chosen = self._resolved(tuning, shape)
        lazy = Lazy(chosen._sampler, field, shape, workers).known(sampler)
        return chosen, Source(sampler=lazy, field=field, template=sample, concerns=chosen._diagnostics(shape))

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, bound: Bound | None = None) -> Fitted:
        methods, sources = zip(*(self._source(sample, workers, exact) for sample in samples), strict=True)
        return methods[0], list(sources)
