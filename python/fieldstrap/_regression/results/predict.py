"""A regression's fitted mean at any rows.

A row's mean is a contrast, but a refit for each would cost too much. So the errors are found for as many uncorrelated
directions as there are coefficients, and each row combines those.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts, Design
from ..._dependence.given import OfGivenModel
from ..._dependence.time import AlongTime, dummies_of
from ..._inference.prediction import Directions, Prediction
from ..._types import Array, Data, FloatArray
from ..estimators.family import LINKS
from .new_rows import NewRows, RowReader
from .refit import Refit, uncorrelated

#: What is left of a column, relative to its length, when the earlier ones give it.
_ONLY_ROUNDING = 1e-8
#: New rows are taken so many at a time, since each step makes a table as wide as the design.
_ROWS_AT_ONCE = 2**13


def predict(refit: Refit, reader: RowReader, table: Data, offset: Data) -> Prediction:
    if isinstance(refit.dependence, OfGivenModel):
        if refit.given is None or not refit.given.places or refit.family.link not in LINKS.values():
            raise ValueError("predict needs one linear predictor with an identity, log or logit link; use contrast")
        refit = replace(refit, dependence=refit.dependence.inner, given=None)
    dependence = refit.dependence
    steps, period = None, 1.0
    if isinstance(dependence, AlongTime) and dependence.cycles:
        steps, period = dependence.steps_of_rows(len(refit.y)), dependence.season_length
    rows = reader.own_rows(refit.design, steps) if table is None else reader.read(table, refit.design, steps, period)

    offsets = reader.offset_of(table, offset, refit.family.offset, rows)
    is_complete = ~np.isnan(offsets)
    for column in [*rows.regressors, *rows.groups, *([] if rows.steps is None else [rows.steps])]:
        is_complete &= ~np.isnan(column)
    found = np.full((3, len(is_complete)), np.nan)
    if is_complete.any():
        complete = replace(
            rows,
            regressors=rows.regressors if is_complete.all() else [column[is_complete] for column in rows.regressors],
            groups=[column[is_complete].astype(np.intp) for column in rows.groups],
            steps=None if rows.steps is None else rows.steps[is_complete],
            shape=(int(np.count_nonzero(is_complete)),),
        )
        if isinstance(dependence, AlongTime):
            dependence = replace(dependence, for_intervals=True)
            refit, complete = _with_explicit_columns(replace(refit, dependence=dependence), dependence, complete)
        found[:, is_complete] = _fitted_means(refit, complete)
    found[0] += offsets
    estimate, standard_error, degrees_of_freedom = found.reshape(3, *rows.shape)
    linear = Prediction(
        estimate=estimate,
        standard_error=standard_error,
        degrees_of_freedom=degrees_of_freedom,
        _labels=rows.labels,
        _varied=rows.varied,
    )
    return linear._through(refit.family.link)


def _fitted_means(refit: Refit, rows: NewRows) -> FloatArray:
    """With their standard errors and degrees of freedom, in three rows."""
    fit = refit.fit()
    plain = fit if refit.whitening is None else replace(refit, whitening=None).fit()
    design = plain.design
    columns = [np.ones(rows.shape)] * design.has_intercept + list(rows.regressors)
    from_effects = np.zeros(rows.shape)
    if design.effects:
        from_effects, *of_regressors = _absorbed_parts(
            [plain.response, *design.regressors], replace(refit, design=design), rows.groups
        )
        columns = [np.subtract(column, part, out=part) for column, part in zip(columns, of_regressors, strict=True)]

    mixtures = uncorrelated(fit, refit.dependence)
    inference = refit.dependence.infer(fit.combined(Contrasts.of_terms(fit.terms).mixed(mixtures)), refit.replay.run())
    directions = Directions(
        standard_error=inference.standard_error,
        correlation=inference.correlation,
        degrees_of_freedom=inference.degrees_of_freedom,
    )
    if plain is not fit and design.effects:
        inference = refit.dependence.infer(plain, refit.replay.run())
    of_groups = [errors[groups] for errors, groups in zip(inference.errors_of_effects(), rows.groups, strict=True)]
    of_effects = np.hypot.reduce([0 * from_effects, *of_groups])
    found = np.empty((3, len(from_effects)))
    for part in _parts(rows):
        block = np.array([column[part] for column in columns])
        loadings = np.asarray(np.linalg.solve(mixtures.T, block).T, np.float64)
        found[0, part] = from_effects[part] + fit.coefficients @ block
        found[1:, part] = directions.errors_of(loadings, of_effects[part])
    return found


def _parts(rows: NewRows) -> list[slice]:
    return [slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows.shape[0], _ROWS_AT_ONCE)]


def _absorbed_parts(columns: Sequence[FloatArray], refit: Refit, groups: Sequence[Array]) -> list[FloatArray]:
    """What the absorbed effects alone predict of each column, at rows in these groups."""
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    design = refit.design
    own_groups = [effect.groups for effect in design.effects]
    left = np.array(columns)
    _core.absorb(left, own_groups, design.weights, refit.replay.run().threads)

    def dummies(of_factors: Sequence[Array]) -> Data:
        places = np.arange(len(of_factors[0]))
        blocks = [
            sparse.csr_array((np.bincount(effect.groups)[each] ** -0.5, (places, each)), (len(places), effect.n_groups))
            for each, effect in zip(of_factors, design.effects, strict=True)
        ]
        return sparse.hstack(blocks, format="csr")

    own, new = dummies(own_groups), dummies(groups)

    def carried(values: FloatArray) -> FloatArray:
        """From the data's rows, where they are a sum of effects, to the new ones."""
        mean, unit = values.mean(), np.ptp(values) or 1.0
        effects = lsqr(own, (values - mean) / unit, atol=1e-14, btol=1e-14, conlim=0, iter_lim=100_000)[0]
        return np.asarray(mean + unit * (new @ effects))

    # Any effects at all come back from the data's rows, unless the data never link a new row's groups.
    trial = np.cos(np.arange(own.shape[1]))
    _require_estimable(np.abs(carried(own @ trial) - new @ trial) > 1e-6)
    return [carried(column - rest) for column, rest in zip(columns, left, strict=True)]


def _require_estimable(is_unknown: Array) -> None:
    if is_unknown.any():
        raise ValueError(
            f"the data do not fix the mean of {np.count_nonzero(is_unknown)} rows of X, since they hold a part of the "
            "season or a combination of groups that the data lack"
        )


def _with_explicit_columns(refit: Refit, along_time: AlongTime, rows: NewRows) -> tuple[Refit, NewRows]:
    """The same model with its season and effects as regressors, so that their errors are found as the others' are."""
    design = refit.design
    own = [*design.season, *dummies_of(design)]
    if not own:
        return refit, rows
    of_used_rows = along_time.steps_of_rows(design.n_given)[design.rows]
    new = [] if rows.steps is None else along_time.season_columns(rows.steps, of_used_rows)
    for groups, effect in zip(rows.groups, design.effects, strict=True):
        new += [(groups == group).astype(np.float64) for group in range(effect.n_groups)]

    kept = _independent(own)
    spanning = np.column_stack([np.ones(len(design.rows)), *(own[number] for number in kept)])
    mixtures = np.linalg.lstsq(spanning, np.column_stack(own), rcond=None)[0]
    is_unknown = np.empty(rows.shape, bool)
    for part in _parts(rows):
        block = np.column_stack([column[part] for column in new])
        is_unknown[part] = np.abs(mixtures[0] + block[:, kept] @ mixtures[1:] - block).max(axis=1) > 1e-6
    _require_estimable(is_unknown)
    explicit: Design = replace(
        design,
        has_intercept=True,
        regressor_names=(*design.regressor_names, *(f"effect {number}" for number in kept)),
        regressors=[*design.regressors, *(own[number] for number in kept)],
        effects=[],
        season=[],
    )
    return (
        replace(refit, design=explicit, dependence=replace(along_time, cycles=())),
        replace(rows, regressors=[*rows.regressors, *(new[number] for number in kept)], groups=[]),
    )


def _independent(columns: Sequence[FloatArray]) -> list[int]:
    """The numbers of the columns that a constant and the earlier ones do not give. Their values are at most 1."""
    n_rows = len(columns[0])
    basis = np.full((1, n_rows), n_rows**-0.5)
    kept = []
    for number, column in enumerate(columns):
        rest = column - (basis @ column) @ basis
        rest -= (basis @ rest) @ basis
        if np.linalg.norm(rest) > _ONLY_ROUNDING * n_rows**0.5:
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            kept.append(number)
    return kept
