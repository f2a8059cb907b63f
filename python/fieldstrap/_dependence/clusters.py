"""Clusters, whose rows may depend on each other in any way: one way, or two."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .. import _core
from .._diagnostics import Diagnostic
from .._inference.prediction import correlation_in, correlation_of_scores
from .._inference.procedure import Procedure
from .._run import Run, memory
from .._storable import Storable
from .._types import Array, FloatArray
from .model import Fit, Inference, ScaledFit, root_mean_square

#: A term that rests on two clusters has under this many effective ones.
_FEWEST_CLUSTERS = 2.9
_MOST_TERMS_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class ClusteredErrors(Procedure):
    n_ways: int

    def _phrase(self) -> str:
        if self.n_ways == 1:
            return "Bell and McCaffrey's CR2 covariance; Student's t with Satterthwaite's degrees of freedom"
        return "the largest of each way's CR2 variance and their two-way sum; the lesser degrees of freedom"


class _OneWay(NamedTuple):
    """On the scale of a `ScaledFit`."""

    covariance: FloatArray
    degrees_of_freedom: FloatArray
    effective_clusters: FloatArray


def numbered(codes: Array) -> Array:
    """From 0, in their order and without gaps."""
    return np.unique(codes, return_inverse=True)[1].astype(np.uint32)


def _one_way(
    fit: Fit, scaled: ScaledFit, cluster_of: Array, freedom: Literal["none", "each", "joint"], run: Run
) -> _OneWay:
    n_rows, n_terms, n_fitted = len(cluster_of), len(fit.terms), len(fit.basis)
    n_parts = 0 if freedom == "none" else (int(cluster_of.max()) + 1) * n_terms
    floats = n_parts * (4 * n_fitted + n_terms) + 4 * (n_fitted + n_terms) * n_rows
    memory.reserve(floats, "The clustered errors", "absorb categories, or use fewer rows")
    variance = float(scaled.residuals @ scaled.residuals) / max(n_rows - n_fitted - fit.design.n_effects, 1)
    return _OneWay(*_core.clustered_errors(scaled, cluster_of, variance, freedom, run.threads))


@dataclass(frozen=True, eq=False)
class InClusters(Storable):
    names: tuple[str, ...]
    #: For each way, the number of the cluster of each row that was given.
    codes: Sequence[FloatArray]

    def infer(self, fit: Fit, run: Run) -> Inference:
        ways = [numbered(codes[fit.design.rows]) for codes in self.codes]
        for name, cluster_of in zip(self.names, ways, strict=True):
            if not cluster_of.any():
                raise ValueError(f"cluster needs at least two groups, and {name!r} has one in the rows that are used")
        scaled = ScaledFit.of(fit)
        found = [_one_way(fit, scaled, cluster_of, "each", run) for cluster_of in ways]
        variances = [np.diag(each.covariance) for each in found]
        if len(ways) == 2:
            cell_of = numbered(ways[0].astype(np.int64) * (int(ways[1].max()) + 1) + ways[1])
            variances.append(sum(variances) - np.diag(_one_way(fit, scaled, cell_of, "none", run).covariance))
        errors = np.sqrt(np.max(variances, axis=0))
        if errors.min() < 1e-9:
            raise ValueError(
                f"the residuals say nothing of the error of {fit.terms[int(errors.argmin())]!r}: they cancel in every "
                "cluster that it rests on. Drop it, or use smaller clusters"
            )

        def joint_degrees_of_freedom() -> float:
            return min(float(_one_way(fit, scaled, each, "joint", run).degrees_of_freedom[0]) for each in ways)

        counts = (
            f"the {int(each.max()) + 1:,} clusters of {name}" for name, each in zip(self.names, ways, strict=True)
        )
        return Inference.of_student(
            fit.coefficients,
            errors * scaled.units,
            # Unlike the two-way sum, this is always a covariance.
            correlation_in(np.sum([each.covariance for each in found], axis=0)),
            np.min([each.degrees_of_freedom for each in found], axis=0),
            run,
            method=ClusteredErrors(n_ways=len(ways)),
            description=f"within {', and within '.join(counts)}",
            diagnostics=_few_cluster_diagnostics(
                fit.terms, np.min([each.effective_clusters for each in found], axis=0)
            ),
            errors_of_effects=partial(errors_of_effects, fit, ways),
            correlation_of=partial(correlation_of_sums, ways),
            joint_degrees_of_freedom=joint_degrees_of_freedom,
        )


def correlation_of_sums(ways: Sequence[Array], scores: FloatArray) -> FloatArray:
    return correlation_of_scores(
        np.array([np.concatenate([np.bincount(each, row) for each in ways]) for row in scores])
    )


def errors_of_effects(fit: Fit, ways: Sequence[Array]) -> list[FloatArray]:
    """Of each absorbed group's mean: its clustered error, and at least that of independent rows.

    A group that lies within one cluster has only the second, since its effect takes in that cluster's own shock.
    """
    weights = np.ones(len(fit.residuals)) if fit.design.weights is None else fit.design.weights
    deviation = root_mean_square(fit.residuals)
    scores = weights * fit.residuals / deviation
    found: list[FloatArray] = []
    for effect in fit.design.effects:
        variances = np.bincount(effect.groups, weights**2) / (1 - fit.design.n_effects / len(weights))
        for cluster_of in ways:
            cells, cell_of = np.unique(
                cluster_of.astype(np.int64) * effect.n_groups + effect.groups, return_inverse=True
            )
            variances = np.maximum(variances, np.bincount(cells % effect.n_groups, np.bincount(cell_of, scores) ** 2))
        found.append(deviation * np.sqrt(variances) / np.bincount(effect.groups, weights))
    return found


def _few_cluster_diagnostics(terms: Sequence[str], effective_clusters: FloatArray) -> list[Diagnostic]:
    few = [repr(term) for term, count in zip(terms, effective_clusters, strict=True) if count < _FEWEST_CLUSTERS]
    if not few:
        return []
    names = ", ".join(few[:_MOST_TERMS_NAMED]) + f" and {len(few) - _MOST_TERMS_NAMED} more" * (
        len(few) > _MOST_TERMS_NAMED
    )
    message = (
        f"The estimate of {names} rests on only one or two clusters, whose own shocks the residuals cannot show, so "
        "the error may be far too small. If these are the clusters' own effects, absorb them."
    )
    return [Diagnostic("few-clusters", message)]
