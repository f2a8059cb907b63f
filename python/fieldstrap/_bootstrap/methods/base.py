"""What every method tells the calls about itself."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Self

import numpy as np

from ... import _core
from ..._data import Sample, diagnostics_as_stationary
from ..._diagnostics import Diagnostic, SecondScale
from ..._inference.intervals import CenteredInterval, Interval
from ..._inference.procedure import Procedure
from ..._run import Job, Lazy, Run, threads
from ..._types import FloatArray, Shape, Tuning
from ..bound import BoundStatistic
from ..source import Source
from .abilities import Abilities

type Samples = Sequence[Sample]


@dataclass(frozen=True, kw_only=True)
class Fitted[M: "Method"]:
    """A method, fitted to each sample of a call."""

    #: With every "auto" resolved.
    method: M
    sources: Sequence[Source]
    diagnostics: Sequence[Diagnostic] = ()
    #: In the first sample's model.
    second_scale: SecondScale | None = None


@dataclass(frozen=True, kw_only=True)
class Draws:
    """A statistic's bootstrap distribution, on the scale of its job."""

    #: With every "auto" resolved.
    method: Method
    estimate: FloatArray
    #: One row each.
    replicates: FloatArray
    #: The best kind of interval that the method can give.
    interval: Interval = field(default_factory=CenteredInterval)
    diagnostics: Sequence[Diagnostic] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Method(Procedure):
    """The base of the resampling methods: frozen settings, checked when they are made."""

    #: Every subclass, so that advice and the common checks find a new one.
    _kinds: ClassVar[list[type[Method]]] = []
    #: Whether a refusal may suggest it, with its default settings.
    _is_advised: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        Method._kinds.append(cls)

    @property
    @abstractmethod
    def _abilities(self) -> Abilities: ...

    @abstractmethod
    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws: ...

    def _misfit(self, shape: Shape) -> str | None:
        """Why it cannot serve data of this shape, whatever its settings."""
        return None

    def _as_default(self) -> Method:
        """What `bootstrap` uses where it chose this method itself."""
        return self

    def _data_diagnostics(self, sample: Sample) -> list[Diagnostic]:
        return diagnostics_as_stationary(sample)

    def _brief(self) -> str:
        """As a user would type it."""
        given = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"

    def _phrase(self) -> str:
        return self._brief()

    def _require_finite(self, replicates: FloatArray) -> None:
        if not np.isfinite(replicates).all():
            n_failed = np.count_nonzero(~np.isfinite(replicates).all(axis=1))
            raise ValueError(
                f"statistic is NaN or infinite in {n_failed} of {len(replicates)} replicates of {self!r}, as happens "
                "when one is constant; use a larger size or another method"
            )


class ReplicateMethod(Method):
    """It gives whole replicates, and any statistic can be taken of those."""

    @abstractmethod
    def _fit(self, samples: Samples, workers: int | None, *, in_data_units: bool = False) -> Fitted[Self]:
        """With `in_data_units`, a method that only moves values gives the very same ones back."""

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        estimate = checked_estimate(samples, bound, run)
        fitted, interval = self._fit_for(samples, bound, run)
        return replace(draw(fitted, estimate, bound, run), interval=interval)

    def _fit_for(self, samples: Samples, bound: BoundStatistic, run: Run) -> tuple[Fitted[Self], Interval]:
        """With the best interval that needs nothing but the replicates of this statistic."""
        return self._fit(samples, run.workers, in_data_units=bound.form.in_data_units), CenteredInterval()


def checked_estimate(samples: Samples, bound: BoundStatistic, run: Run) -> FloatArray:
    """The statistic on the data, once it is known that its distribution can be drawn and held."""
    run.require_two_replicates()
    run.reserve(math.prod(bound.shape))
    return bound.on_data(samples[0])


def draw(fitted: Fitted[Method], estimate: FloatArray, bound: BoundStatistic, run: Run) -> Draws:
    """The statistic on each replicate, with the centered interval."""
    return draw_job(fitted, estimate, bound.job(fitted.sources), run)


def draw_job(fitted: Fitted[Method], estimate: FloatArray, job: Job, run: Run) -> Draws:
    replicates = run.rows(job)
    if any(source.carries_gaps for source in fitted.sources):
        replicates = _with_empty_ones_replaced(replicates)
    fitted.method._require_finite(replicates)
    return Draws(method=fitted.method, estimate=estimate, replicates=replicates, diagnostics=fitted.diagnostics)


def _with_empty_ones_replaced(replicates: FloatArray) -> FloatArray:
    """Now and then every block lands in a gap. Earlier replicates stand in for those, unless they are the most."""
    has_failed = ~np.isfinite(replicates)
    if not has_failed.any() or np.any(has_failed.mean(axis=0) > 0.5):
        return replicates
    first_sound = has_failed.argmin(axis=0)
    own_rows = np.arange(len(replicates))[:, None]
    latest_sound = np.maximum.accumulate(np.where(has_failed, first_sound, own_rows))
    return np.take_along_axis(replicates, latest_sound, axis=0)


@dataclass(frozen=True)
class CoreMethod:
    """A method as the core takes it."""

    #: That of its class.
    name: str
    #: A dataclass with the fields of the core's `Settings`. None leaves a choice to the data.
    settings: object


class GridMethod(ReplicateMethod):
    """The core fits it, and gives whole replicates of a grid."""

    @property
    def _moves_values(self) -> bool:
        """Whether replicates hold nothing but values of the data."""
        return False

    @abstractmethod
    def _settings(self, shape: Shape) -> object:
        """For `CoreMethod`, checked against the shape."""

    def _for_core(self, shape: Shape) -> CoreMethod:
        return CoreMethod(type(self).__name__, self._settings(shape))

    def _tuned(self, tuning: Tuning, shape: Shape) -> Self:
        """With what the core chose in place of each "auto"."""
        return self

    def _again(self, first: CoreMethod, tuned: Self, shape: Shape) -> CoreMethod:
        """What repeats the fit of `first` elsewhere, without its search."""
        return tuned._for_core(shape)

    def _without_seasons(self) -> Self:
        """For a test to which a shared season is evidence."""
        return self

    def _setting_diagnostics(self, shape: Shape) -> list[Diagnostic]:
        return []

    def _fit(self, samples: Samples, workers: int | None, *, in_data_units: bool = False) -> Fitted[Self]:
        each = [self._fit_one(sample, workers, in_data_units) for sample in samples]
        return replace(each[0], sources=[one.sources[0] for one in each])

    def _fit_one(self, sample: Sample, workers: int | None, in_data_units: bool) -> Fitted[Self]:
        field = sample.in_core(in_data_units=in_data_units and self._moves_values)
        return self._fit_as(self._for_core(sample.shape), sample, field, workers)

    def _fit_for_extremes(
        self, sample: Sample, background: Sample, tail: str | None, workers: int | None
    ) -> Fitted[Self]:
        """For a statistic of extremes. `background` is the sample without what may be signal, and `tail` is the one
        whose values cluster there beyond the others, if any does."""
        return self._fit([sample], workers)

    def _fit_as(
        self, method: CoreMethod, sample: Sample, field: Lazy[_core.Field], workers: int | None
    ) -> Fitted[Self]:
        sampler, tuning = _core.Method(method).fit(field.get(), threads(workers))
        tuned = self._tuned(tuning, sample.shape)
        refitted = Lazy(fit_sampler, self._again(method, tuned, sample.shape), field, workers)
        source = Source(sampler=refitted.known(sampler), field=field, template=sample)
        diagnostics = tuned._setting_diagnostics(sample.shape)
        found = tuning.get("second_scale")
        second_scale = SecondScale(**found) if found else None
        diagnostics += second_scale.diagnostics(sample.name) if second_scale else []
        return Fitted(method=tuned, sources=[source], diagnostics=diagnostics, second_scale=second_scale)


def fit_sampler(method: CoreMethod, field: Lazy[_core.Field], workers: int | None) -> _core.Sampler:
    return _core.Method(method).fit(field.get(), threads(workers))[0]
