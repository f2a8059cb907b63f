"""What the core says of a lone series' noise, as a table and in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._diagnostics import Diagnostic
from .._extras import require
from .._storable import Storable
from .._types import DataFrame

#: What the core says of a lone series, from JSON. A map has None.
type Described = Mapping[str, Any] | None

_USUAL = "usual AR(1)"
_WALK = "random walk"
_IN_WORDS = {
    "independent": "independent values",
    "short range": "short-range dependence",
    "smooth": "smooth, short-range dependence",
    "medium range": "dependence over a fair part of the record",
    "long range": "dependence about as long as the record",
    _WALK: "a random walk",
}
#: A summary speaks of a random walk from this weight on. Long ranges count too, since a record cannot tell them apart.
_LIKELY_WALK = 0.1
#: It speaks of a bend from this weight on. Its prior weight is up to 0.43.
_CLEAR_BEND = 0.75


@dataclass(frozen=True, kw_only=True, eq=False)
class NoiseTable(Storable):
    """How one estimate's interval depends on the kind of noise. The core is `rust/dependence/time/report.rs`."""

    kinds: list[str]
    weights: list[float]
    half_widths: list[float]
    half_width_of_ar1: float

    @staticmethod
    def of(described: Described) -> NoiseTable | None:
        """None unless the noise of a lone series was averaged."""
        report = (described or {}).get("report")
        if report is None:
            return None
        # JSON has no infinity.
        numbers = {name: np.array(values, np.float64).tolist() for name, values in report.items() if name != "kinds"}
        return NoiseTable(kinds=report["kinds"], **numbers)

    def to_frame(self) -> DataFrame:
        pandas = require("pandas", "noise")
        columns = {"weight": [*self.weights, 0.0], "half_width": [*self.half_widths, self.half_width_of_ar1]}
        table: DataFrame = pandas.DataFrame(columns, pandas.Index([*self.kinds, _USUAL], name="noise"))
        return table

    def walk_could_give(self, estimate: float) -> bool:
        """Whether a random walk is likely, and the interval under it holds 0."""
        return self._weight_of_walk() >= _LIKELY_WALK and abs(estimate) <= self.half_widths[self.kinds.index(_WALK)]

    def walk_diagnostic(self, finding: str) -> Diagnostic:
        weight = self._weight_of_walk()
        stated = f"the noise may wander as a random walk does (weight {weight:.0%}), which alone could give {finding}"
        return Diagnostic("random-walk", stated)

    def _weight_of_walk(self) -> float:
        return self.weights[self.kinds.index(_WALK)] + self.weights[self.kinds.index("long range")]


def _favoured(described: Described, sample: int) -> Mapping[str, Any] | None:
    each: Mapping[str, Any] | None = (described or {}).get("favoured", [None, None])[sample]
    return each


def noise_phrase(described: Described, sample: int = 0) -> str:
    """It completes "the noise is"."""
    favoured = _favoured(described, sample)
    if favoured is None or favoured.get("order") == 0:
        return "taken as independent"
    autocorrelation = f"an autocorrelation of {round(favoured['autocorrelation'], 2) + 0.0:.2f} at lag one"
    if "order" in favoured:
        return f"AR({favoured['order']}), with {autocorrelation}"
    kind = f"{_IN_WORDS[favoured['kind']]} (weight {favoured['weight']:.0%})"
    return f"at slow time scales most like {kind}, with {autocorrelation}"


def bend_in(described: Described, sample: int = 0) -> tuple[float, float] | None:
    """If the mean clearly bends: its weight, and the residuals' correlation with its first power."""
    favoured = _favoured(described, sample) or {}
    weight = favoured.get("weight_of_bends", 0.0)
    return (weight, favoured["correlation_with_bend"]) if weight > _CLEAR_BEND else None
