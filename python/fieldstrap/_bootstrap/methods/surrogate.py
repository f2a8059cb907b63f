"""Surrogates."""

from dataclasses import dataclass
from typing import Literal

from ... import _checks as checks
from ..._types import Shape
from .abilities import Abilities, Can
from .base import GridMethod


@dataclass(frozen=True, kw_only=True)
class Surrogate(GridMethod):
    """Surrogate data, for tests of linearity and association.

    Parameters
    ----------
    kind : {"phase", "iaaft"}, default "phase"
        "phase" keeps the mean and every Fourier amplitude; "iaaft" keeps the values, and nearly the amplitudes.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid. Surrogates hold the spectrum fixed, so they give no valid interval.

    References
    ----------
    {Schreiber 1996}

    Examples
    --------
    {a series}
    >>> [surrogate] = fs.resample(noise, fs.Surrogate(kind="iaaft"), n_resamples=1, rng=0)
    >>> np.allclose(np.sort(surrogate), np.sort(noise))
    True
    """

    kind: Literal["phase", "iaaft"] = "phase"

    _is_advised = False
    _authors = "Schreiber and Schmitz, 1996"
    _section = "Surrogates"

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, "phase", "iaaft")

    @property
    def _abilities(self) -> Abilities:
        always = {Can.REPLICATES, Can.GRID, Can.FUNCTIONS}
        return always | {Can.JOINT, Can.QUANTILES} if self.kind == "phase" else always

    @property
    def _moves_values(self) -> bool:
        return self.kind == "iaaft"

    def _settings(self, shape: Shape) -> Surrogate:
        return self

    def _phrase(self) -> str:
        return "phase surrogates" if self.kind == "phase" else "IAAFT surrogates"
