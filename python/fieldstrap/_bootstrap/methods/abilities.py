"""What a method can do, and what a statistic or a test needs of it."""

from collections.abc import Set
from enum import Enum


class Can(Enum):
    """In a refusal, the words follow "cannot"."""

    REPLICATES = "give replicates"
    GRID = "resample the cells of a series or a grid"
    GAPS = "take missing cells"
    FIXED_GAPS = "leave missing cells in their places, as is needed here"
    JOINT = "resample several arrays or columns jointly"
    WALKS = "draw the steps of a random walk, which must be free to end anywhere"
    FUNCTIONS = "serve a Python function"
    MEANS = "give the error of a mean"
    QUANTILES = "give the error of a quantile"
    VARIANCES = "give the error of a variance"
    LAGS = "give the error of a lag statistic, whose lags count the cells of a grid"
    SPECTRAL_MEANS = "give the error of a spectral mean"
    COEFFICIENTS = "give the error of autoregressive coefficients"
    SPECTRA = "give the error of a spectral density"


type Abilities = Set[Can]
#: What does not depend on where a value stands.
OF_VALUES = {Can.FUNCTIONS, Can.MEANS, Can.QUANTILES, Can.VARIANCES}
#: Any statistic can be taken of a replicate that has the data's mean and dependence.
STATISTICS = OF_VALUES | {Can.LAGS, Can.SPECTRAL_MEANS, Can.COEFFICIENTS, Can.SPECTRA}
ANY_GAPS = {Can.GAPS, Can.FIXED_GAPS}
#: The needs that are met by replicates whose gaps have moved.
SUITED_BY_MOVED_GAPS = {Can.REPLICATES, Can.FUNCTIONS, Can.MEANS, Can.QUANTILES}
