"""Block bootstraps."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from .. import _checks as checks, _core
from .._data import Sample
from .._data.season import Period, Season, anomalies, check_period, season_of
from .._diagnostics import block_diagnostics
from .._run import threads
from .._run.lazy import Lazy
from .._sampling import STATISTICS, Bound, Can, Fitted, GridMethod, Samples, Source, as_size
from .._sampling.windows import Size, check_size, size_text, together, varying
from .._types import Shape


def _sampler(method: Lazy[_core.Method], field: Lazy[_core.Field]) -> _core.Sampler:
    return method.get().fit(field.get(), 1)[0]


@dataclass(frozen=True, kw_only=True, repr=False)
class Block(GridMethod):
    """A block bootstrap. It resamples columns jointly, and moves missing cells with their blocks.

    size: the block's side (its mean side, if stationary), for all axes or for each; "auto" is the plug-in rule of
        Politis and White (2004), or whole periods where there are eight or more. A side as long as its axis makes the
        cells move together along it.
    period: a block lands at its own phase of this season: "year", a number of steps, or None. "auto" finds it from
        dates alone.
    """

    size: Size = "auto"
    kind: Literal["circular", "moving", "stationary", "nonoverlapping", "tapered"] = "circular"
    period: Period = "auto"

    _abilities = frozenset({Can.REPLICATES, Can.GRID, Can.GAPS, Can.JOINT, Can.WALKS, *STATISTICS})
    _is_wide = False

    def __post_init__(self) -> None:
        check_size(self)
        checks.choice("kind", self.kind, "circular", "moving", "stationary", "nonoverlapping", "tapered")
        checks.set_fields(self, period=check_period(self.period))
        if self.kind == "tapered" and self.period not in ("auto", None):
            raise ValueError("a taper would flatten the season; use another kind, or period=None")

    def __repr__(self) -> str:
        period = "" if self.period == "auto" else f", period={self.period!r}"
        return f"Block(size={self.size!r}, kind={self.kind!r}{period})"

    def _phrase(self) -> str:
        season = "" if self.period in ("auto", None) else " that keep their season"
        return f"{self.kind} blocks of {size_text(self.size)}{season}"

    def _as_default(self) -> "Block":
        checks.set_fields(wide := replace(self), _is_wide=True)
        return wide

    def _without_seasons(self) -> "Block":
        return replace(self, period=None) if self.period == "auto" else self

    @property
    def _moves_values(self) -> bool:
        return self.kind != "tapered"

    def _sides(self, shape: Shape) -> Shape | None:
        return None if self.size == "auto" else checks.box("size", self.size, shape, whole=True)

    def _season(self, sample: Sample) -> Season | None:
        return None if self.kind == "tapered" else season_of(sample, self.period)

    def _settings(self, shape: Shape, season: Season | None = None) -> dict[str, Any]:
        if season is None and self.period not in ("auto", None):
            raise ValueError(f"period={self.period!r} has no place in the method of this test; leave it out")
        size = (sides := self._sides(shape)) and checks.on_long_axes(sides, shape)
        return {"kind": self.kind, "size": size, "season": season and season.in_core(shape)}

    def _diagnostics(self, shape: Shape) -> list[str]:
        if not (size := self._sides(shape)):
            return []
        moving = [(side, each) for side, each in zip(shape, size, strict=True) if each < side or size == shape]
        return block_diagnostics(*zip(*moving, strict=True))

    def _data_diagnostics(self, samples: Samples) -> list[str]:
        season = self._season(samples[0])
        rests = [anomalies(sample, season) if season else sample for sample in samples]
        return super()._data_diagnostics(
            [rest if rest.field.scale else sample for rest, sample in zip(rests, samples, strict=True)]
        )

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, bound: Bound | None = None) -> Fitted:
        shape, season, planned = samples[0].shape, self._season(samples[0]), varying(samples)
        request = self._settings(shape, season) | {"stationary": self.kind == "stationary", "widens": bound is not None}
        request["wide"] = self._is_wide and self.size == "auto"
        in_core, triples = _core.plan_blocks([sample.field for sample in planned], request, threads(workers))
        size = checks.on_all_axes(in_core, shape, 1)
        method = replace(
            self,
            size=as_size(size) if self.size == "auto" else self.size,
            period=season.period if season else self.period,
        )
        settings = Lazy(_core.Method, {"name": "Block", "settings": method._settings(shape, season)})
        widenings = dict(zip(planned, triples, strict=False))
        whole = [axis for axis, side in enumerate(shape) if 1 < side == size[axis] and size != shape]
        concerns, remarks = [] if request["wide"] else method._diagnostics(shape), together(samples[0], whole)

        def source(sample: Sample) -> Source:
            field = sample.held(exact and self._moves_values)
            return Source(
                sampler=Lazy(_sampler, settings, field),
                field=field,
                template=sample,
                concerns=concerns,
                widening=widenings.get(sample, [1.0, math.inf, 0.0]) if bound else None,
                carries_gaps=sample.missing > 0,
                likewise=source if self._moves_values else None,
                remarks=remarks,
            )

        return method, list(map(source, samples))
