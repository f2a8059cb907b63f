"""What a result keeps, so that it can test any contrast of its terms as if that were a coefficient."""

from dataclasses import dataclass, replace

import numpy as np

from ..._dependence.design import Design
from ..._dependence.model import Dependence, Fit
from ..._dependence.time import AlongTime
from ..._dependence.whitening import Whitening
from ..._run import Run
from ..._storable import Storable
from ..._types import FloatArray
from ..estimators.family import Family, estimated
from ..estimators.fitted_models import GivenModel
from ..estimators.gls import generalized_least_squares


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay(Storable):
    """The keywords that repeat a call's random draws."""

    n_resamples: int
    seed: int
    workers: int | None

    @staticmethod
    def of(run: Run) -> Replay:
        return Replay(n_resamples=run.n_resamples, seed=run.seed, workers=run.workers)

    def run(self) -> Run:
        return Run(self.n_resamples, self.seed, self.workers)


def detached(design: Design) -> Design:
    """With its own copy of whatever may still be the user's array."""
    return replace(design, regressors=[np.array(column) for column in design.regressors])


@dataclass(frozen=True, kw_only=True, eq=False)
class Refit(Storable):
    #: With an entry for each row that was given.
    y: FloatArray
    design: Design
    dependence: Dependence
    replay: Replay
    family: Family = Family()  # noqa: RUF009
    #: Of a model that was fitted elsewhere. The other fields are then those of its working regression, if it has one.
    given: GivenModel | None = None
    #: For generalised least squares.
    whitening: Whitening | None = None

    def fit(self) -> Fit:
        if self.whitening is not None:
            y = self.y if self.family.offset is None else self.y - self.family.offset
            return generalized_least_squares(y, self.design, self.whitening, self.replay.run().threads)
        if self.given is not None and not self.given.places:
            return self.given.fit(self.design, None)
        linear = estimated(self.y, self.design, self.family, self.replay.run().threads)
        return linear if self.given is None else self.given.fit(self.design, linear)


def uncorrelated(fit: Fit, dependence: Dependence) -> FloatArray:
    """Mixtures of the fit's coefficients that span them all, and are uncorrelated under independent errors.

    Along time they go from the roughest to the smoothest, which leaves them nearly so under dependence too.
    """
    weights = fit.design.weights
    rows = fit.influence if weights is None else fit.influence / np.sqrt(weights)
    sizes = np.abs(rows).max(axis=1)
    orthonormal, triangle = np.linalg.qr((rows / sizes[:, None]).T)
    mixtures = np.linalg.inv(triangle).T / sizes
    if not isinstance(dependence, AlongTime):
        return np.asarray(mixtures)
    in_time_order = orthonormal[np.argsort(dependence.steps_of_rows(fit.design.n_given)[fit.design.rows])]
    lagged = in_time_order[1:].T @ in_time_order[:-1]
    return np.asarray(np.linalg.eigh(lagged + lagged.T)[1].T @ mixtures)
