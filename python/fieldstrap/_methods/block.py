"""Block bootstraps."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from .._engine import threads
from .._input import checks
from .._sampling import STATISTICS, Can, Fitted, GridMethod, Samples, as_size
from .._sampling.windows import Size, check_size, largest
from .._types import Shape
from .._validity import block_concerns


@dataclass(frozen=True, kw_only=True)
class Block(GridMethod):
    """A block bootstrap. It resamples a tuple of arrays jointly.

    size: the block's side (its mean side, if stationary), for all axes or for each; "auto" is the plug-in rule of
        Politis and White (2004).
    """

    size: Size = "auto"
    kind: Literal["circular", "moving", "stationary", "nonoverlapping", "tapered"] = "circular"

    def __post_init__(self) -> None:
        check_size(self)
        checks.choice("kind", self.kind, "circular", "moving", "stationary", "nonoverlapping", "tapered")

    _abilities = frozenset({Can.REPLICATES, Can.GRID, Can.JOINT, Can.WALKS, *STATISTICS})

    @property
    def _moves_values(self) -> bool:
        return self.kind != "tapered"

    def _sides(self, shape: Shape) -> Shape | None:
        return None if self.size == "auto" else checks.box("size", self.size, shape, whole=True)

    def _settings(self, shape: Shape) -> dict[str, Any]:
        return {"kind": self.kind, "size": (size := self._sides(shape)) and checks.on_long_axes(size, shape)}

    def _concerns(self, shape: Shape) -> list[str]:
        return block_concerns(shape, size) if (size := self._sides(shape)) else []

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, reach: int = 0) -> Fitted:
        if self.size != "auto":
            return super()._fit(samples, workers, exact=exact)
        sizes = [sample.field.block_size(self.kind == "stationary", threads(workers)) for sample in samples]
        return replace(self, size=as_size(largest(sizes, samples[0].shape)))._fit(samples, workers, exact=exact)
