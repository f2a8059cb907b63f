"""What a method can do, and what a statistic or a test needs of it."""

from collections.abc import Set
from enum import Enum
from typing import TypeAlias


class Can(Enum):
    """In a refusal, the words follow "cannot"."""

    REPLICATES = "give replicates"
    GRID = "resample the cells of a series or a grid"
    GAPS = "take missing cells"
    JOINT = "resample a tuple of arrays jointly"
    WALKS = "draw the steps of a random walk, which must be free to end anywhere"
    FUNCTIONS = "serve a Python function"
    MEANS = "give the error of a mean"
    QUANTILES = "give the error of a quantile"
    LAGS = "give the error of a variance or a lag statistic"
    SPECTRAL_MEANS = "give the error of a spectral mean"
    COEFFICIENTS = "give the error of autoregressive coefficients"
    SPECTRA = "give the error of a spectral density"


Abilities: TypeAlias = Set[Can]
#: Any statistic can be taken of a replicate that has the data's mean and dependence.
STATISTICS = {Can.FUNCTIONS, Can.MEANS, Can.QUANTILES, Can.LAGS, Can.SPECTRAL_MEANS, Can.COEFFICIENTS, Can.SPECTRA}
