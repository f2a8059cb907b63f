"""What is said of the working correlation, and of a kernel on distances that fit no points."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._data.space.sites import Places
from .._diagnostics import Diagnostic
from .._inference.correction import SmallSampleCorrection
from .._types import FloatArray

#: A kernel is checked on so many sites that lie together.
_SITES_CHECKED = 400


def significant(value: float, digits: int) -> str:
    """Without an exponent, where the size allows that."""
    return f"{float(f'{value:.{digits}g}'):,g}"


class Working(NamedTuple):
    """The fitted correlation, in the core's unit."""

    is_smooth: bool
    #: Where it falls to 0.05.
    practical_range: float
    nugget: float
    #: Its longest reach over its shortest.
    elongation: float = 1.0

    def shape_in_words(self) -> str:
        shape = "Matérn 3/2" if self.is_smooth else "exponential"
        return f"{shape}, with a share of {1 - self.nugget:.0%} of the variance"

    def in_words(self, unit: float, unit_name: str) -> str:
        reach = significant(self.practical_range * unit, 2)
        fitted = f"{self.shape_in_words()} and a practical range of {reach} {unit_name}"
        if self.elongation > 1:
            fitted += f", {self.elongation:.2g} times as far one way as the other"
        return fitted

    def facts(self, unit: float, unit_name: str, correction: SmallSampleCorrection) -> dict[str, str]:
        """The summary's lines on what set the error."""
        fitted = self.in_words(unit, unit_name)
        factors = np.atleast_1d(correction.variance_bias_factor) ** -0.5
        sizes = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (factors.min(), factors.max())))
        return {"correlation": fitted, "correction": f"for that, the kernel's errors were multiplied by {sizes}"}


def kernel_diagnostics(places: Places, kernel: tuple[str, float]) -> list[Diagnostic]:
    """A kernel of distances that fit no points need not be a covariance."""
    if places.distances is None:
        return []
    some = places.taken(slice(_SITES_CHECKED))
    n_sites = len(some.points)
    matrix = _core.Stations(some, np.zeros(n_sites), 1).kernel_matrix(kernel).reshape(n_sites, n_sites)
    if np.linalg.eigvalsh(matrix)[0] > -1e-9:
        return []
    stated = "the kernel is no covariance on these distances, so any negative eigenvalue that it gave was set to 0"
    return [Diagnostic("kernel-clipped", stated)]


def positive_part(covariance: FloatArray) -> FloatArray:
    """That of its correlation, so that the variables' units do not matter."""
    sizes = np.sqrt(np.abs(np.diag(covariance)).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return np.asarray(vectors * values.clip(0) @ vectors.T * np.outer(sizes, sizes))
