"""What every method tells the calls about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._engine import Run, threads
from .._input import Sample
from .._input.checks import on_all_axes
from .._lazy import Lazy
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
    #: The standard errors of the estimate and of each replicate.
    errors: tuple[Array, Array] | None = None
    #: For few effective sites: the bias of the variance, and its degrees of freedom.
    correction: tuple[float, float] | None = None
    #: The second-order and the fourth-order part of the variance.
    variance_parts: tuple[Array, Array] | None = None
    #: The kind of interval, unless it can be studentised.
    interval: str = "centered"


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

    def _data_concerns(self, samples: Samples) -> list[str]:
        return [concern for sample in samples for concern in sample.concerns()]

    def _brief(self) -> str:
        """As a user would type it."""
        given = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"

    def _finite(self, values: Array) -> Array:
        if failed := np.count_nonzero(~np.isfinite(values).all(axis=1)):
            raise ValueError(
                f"statistic is NaN or infinite in {failed} of {len(values)} replicates of {self!r}, as happens when "
                "one is constant; use a larger size or another method"
            )
        return values


class ArrayMethod(Method):
    """It gives arrays, replicates or windows, and any statistic can be taken of those."""

    @abstractmethod
    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, reach: int = 0) -> Fitted:
        """`exact` and `reach` are as in `Bound`."""

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        run.reserve_spread(math.prod(bound.shape))
        estimate = bound.on_data(samples[0])
        method, sources = self._fit(samples, run.workers, exact=bound.exact, reach=bound.reach)
        values, first = method._finite(run.rows(bound.job(sources))), sources[0]
        return Draws(
            method=method, estimate=estimate, values=values, concerns=first.concerns, correction=first.correction
        )


def as_size(
    sides: Sequence[int],
) -> int | Shape:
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

    def _in_core(self, shape: Shape) -> _core.Method:
        return _core.Method(type(self).__name__, self._settings(shape))

    def _resolved(self: Self, tuning: dict[str, Any], shape: Shape) -> Self:
        chosen = {
            name: as_size(on_all_axes(value, shape, 1)) if isinstance(value, list) else value
            for name, value in tuning.items()
        }
        return replace(self, **{name: value for name, value in chosen.items() if getattr(self, name) == "auto"})

    def _concerns(self, shape: Shape) -> list[str]:
        return []

    def _sampler(self, field: Lazy[_core.Field], shape: Shape, workers: int | None) -> _core.Sampler:
        return self._in_core(shape).fit(field.get(), threads(workers))[0]

    def _source(self, sample: Sample, workers: int | None, exact: bool) -> tuple[Method, Source]:
        field, shape = sample.held(exact and self._moves_values), sample.shape
        sampler, tuning = self._in_core(shape).fit(field.get(), threads(workers))
        chosen = self._resolved(tuning, shape)
        lazy = Lazy(chosen._sampler, field, shape, workers).known(sampler)
        return chosen, Source(sampler=lazy, field=field, template=sample, concerns=chosen._concerns(shape))

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, reach: int = 0) -> Fitted:
        methods, sources = zip(*(self._source(sample, workers, exact) for sample in samples), strict=True)
        return methods[0], list(sources)


class ModelMethod(GridMethod):
    """It draws from a fitted model, so a standard error can be fitted anew to each replicate."""

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        if bound.studentized is None:
            return super()._draws(samples, bound, run)
        run.reserve_spread(1)
        (method, [source]), make, field = (
            self._fit(samples, run.workers),
            bound.studentized(run.threads),
            samples[0].field,
        )
        statistic, job = make(field), source.evaluated(make)
        job.sampler.known(source.sampler.get().evaluated(statistic))
        observed, rows = statistic.of(field), method._finite(run.rows(job))
        # The core leaves the standard error out where it is so precise as to be constant.
        errors = (observed[1:], rows[:, 1:]) if len(observed) > 1 else (np.ones(1), np.ones_like(rows))
        return Draws(method=method, estimate=observed[:1], values=rows[:, :1].copy(), errors=errors)
