"""The variables of a regression, each matched to the rows or cells of y."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._data import Sample, declared_by, label_text, labels_of, read
from .._data.containers import opened, table_in
from .._data.matching import aligned_axis, matched_rows, on_dates_of, transposed_like
from .._data.time.date_columns import dates_of_rows
from .._data.time.dates import as_years
from .._dependence.design import Design, Effect, Instruments
from .._diagnostics import Diagnostic
from .._types import Array, BoolArray, Data, FloatArray, Shape

if TYPE_CHECKING:
    from .arguments import Arguments

#: A negative weight of up to this share of the largest is 0.
_ROUNDING_OF_WEIGHTS = 1e-6


class Variable(NamedTuple):
    name: str
    #: Flat and in the order of y, with NaN where a value is missing.
    values: FloatArray


class Factor(NamedTuple):
    """The labels of an absorbed effect."""

    name: str
    #: As for a `Variable`: the place of each row's label among the `labels`.
    values: FloatArray
    labels: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Variables:
    regressors: Sequence[Variable]
    factors: Sequence[Factor]
    weights: FloatArray | None
    offset: FloatArray | None
    diagnostics: Sequence[Diagnostic]
    n_rows: int
    instruments: Sequence[Variable] = ()
    instrumented: tuple[str, ...] = ()
    clusters: Sequence[Factor] = ()

    def is_complete(self) -> BoolArray:
        """Which rows have every value, and a weight."""
        is_complete = np.full(self.n_rows, True) if self.weights is None else self.weights > 0
        for values in [each.values for each in (*self.regressors, *self.instruments)] + [
            each.values for each in self.factors
        ]:
            is_complete &= ~np.isnan(values)
        return is_complete if self.offset is None else is_complete & ~np.isnan(self.offset)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows or cells of y, which other variables are matched to."""

    y: Sample

    def match(self, other: Sample) -> tuple[FloatArray, list[Diagnostic]]:
        """The other's values, flat and in the order of y."""
        return self._on_rows(other) if len(self.y.shape) == 1 else self._on_cells(other)

    def _on_rows(self, other: Sample) -> tuple[FloatArray, list[Diagnostic]]:
        y = self.y
        other = other.squeezed()
        if len(other.shape) == 1 and y.axes[0].is_time and other.axes[0].is_time:
            dated = on_dates_of(y, 0, other, 0)
            if dated is not other or (other.shape == y.shape and y.axes[0].dates and other.axes[0].dates):
                matched = aligned_axis(y, 0, dated, 0)
                return matched.values, [each for each in matched.diagnostics if each not in other.diagnostics]
        places, diagnostics = matched_rows(y, other.labels.coords[0], other.record.has_row_numbers, other.name)
        values = other.values if places is None else other.values[places]
        if values.shape != y.shape:
            raise ValueError(
                f"y has {y.shape[0]} rows and {other.name} has shape {other.shape}; it needs one value for each"
            )
        return values, diagnostics

    def _on_cells(self, other: Sample) -> tuple[FloatArray, list[Diagnostic]]:
        """A labelled grid may lack some of y's axes, as the area of a cell may lack the longitude."""
        y = self.y
        has_named_axes_of_y = all(dim and dim in y.labels.dims for dim in other.labels.dims)
        if len(other.shape) < len(y.shape) and has_named_axes_of_y:
            axes = [y.labels.dims.index(dim) for dim in other.labels.dims]
        else:
            other = transposed_like(y, other.squeezed() if len(other.shape) > len(y.shape) else other)
            axes = list(range(len(y.shape)))
        for own_axis, axis in enumerate(axes[: len(other.shape)]):
            other = on_dates_of(y, axis, other, own_axis)
        if not _broadcasts(other.shape, tuple(y.shape[axis] for axis in axes)):
            raise ValueError(f"y has shape {y.shape} and {other.name} {other.shape}; they must be equal")
        for own_axis, axis in enumerate(axes):
            if other.shape[own_axis] > 1:
                other = aligned_axis(y, axis, other, own_axis)
        lacking = [axis for axis in range(len(y.shape)) if axis not in axes]
        values = np.expand_dims(other.values.transpose(np.argsort(axes).tolist()), lacking)
        return np.broadcast_to(values, y.shape).ravel(), list(other.diagnostics)


def _broadcasts(shape: Shape, onto: Shape) -> bool:
    return len(shape) == len(onto) and all(side in (1, full) for side, full in zip(shape, onto, strict=True))


def read_variables(y: Sample, arguments: Arguments) -> Variables:
    """Only the shape and the labels of `y` count."""
    x, weights, offset = arguments.x, arguments.weights, arguments.offset
    diagnostics = list(y.diagnostics)

    def column(sample: Sample) -> FloatArray:
        values, of_matching = Rows(y).match(sample)
        diagnostics.extend([*sample.diagnostics, *of_matching])
        return values

    x = _at_its_dates(x) if len(y.shape) == 1 and y.axes[0].dates else x
    regressors = [
        Variable(name, column(read_regressor(name, data))) for name, data in named_regressors(x, len(y.shape))
    ]
    instruments = [
        Variable(name, column(read(name, data))) for name, data in named_regressors(arguments.instruments, 1)
    ]

    def factor(name: str, data: Data) -> Factor:
        codes, labels = read_codes(name, data)
        return Factor(name, column(codes), labels)

    factors = [factor(*named) for named in named_factors(arguments.absorb)]
    clusters = [factor(*named) for named in named_factors(arguments.cluster, "cluster")]
    weighting = None if weights is None else column(read("weights", weights))
    if weighting is not None and not np.isnan(weighting).all():
        # In single precision the cosine of 90 degrees is a little below 0.
        weighting = np.where(weighting >= -_ROUNDING_OF_WEIGHTS * np.nanmax(weighting), weighting.clip(0), weighting)
    if weighting is not None and (n_negative := np.count_nonzero(weighting < 0)):
        raise ValueError(
            f"weights has {n_negative} negative values, down to {np.nanmin(weighting):g}; they must be 0 or more"
        )
    if offset is not None:
        offset = column(read_offset(np.full(y.shape, offset) if np.ndim(offset) == 0 else offset))
    return Variables(
        regressors=regressors,
        factors=factors,
        weights=weighting,
        offset=offset,
        diagnostics=diagnostics,
        n_rows=y.values.size,
        instruments=instruments,
        instrumented=arguments.instrumented,
        clusters=clusters,
    )


def read_offset(offset: Data) -> Sample:
    values = np.asarray(offset)
    if values.dtype.kind == "f" and (n_empty := np.count_nonzero(np.isneginf(values))):
        raise ValueError(f"offset is -inf in {n_empty} rows, as the logarithm of no exposure is; leave those rows out")
    return read("offset", offset)


def _at_its_dates(x: Data) -> Data:
    """A table with one column of dates is matched by those. They stay a regressor."""
    table, found = table_in(x), dates_of_rows(x)
    if (
        table is None
        or len(found) != 1
        or np.isnan(np.asarray(found[0].read().ticks)).any()
        or found[0].read().n_repeats
    ):
        return x
    return table.in_pandas().set_axis(found[0].labels)


def read_regressor(name: str, data: Data) -> Sample:
    """Dates count in years, and spans of time in days."""
    is_column = len(getattr(data, "shape", ())) == 1
    may_be_dates = is_column and getattr(data.dtype, "kind", "O") in "MmO"
    years = as_years(np.asarray(data)) if may_be_dates else None
    return read(name, data) if years is None else Sample(name, years, labels_of(data, 1), opened(data))


def _name_of(data: Data, otherwise: str) -> str:
    name = getattr(data, "name", None)
    return otherwise if name in (None, "") else str(name)


def _is_list_of_columns(x: Data) -> bool:
    """A list of more arrays than each has entries is a list of rows instead."""
    if not (isinstance(x, list | tuple) and x):
        return False
    return all(len(getattr(each, "shape", ())) >= 1 for each in x) and len(x) < max(len(x[0]), 2)


def named_regressors(x: Data, ndim: int) -> list[tuple[str, Data]]:
    """`ndim` is that of one regressor."""
    if x is None:
        return []
    if isinstance(x, Mapping):
        return [(str(name), x[name]) for name in x]
    if ndim == 1 and (columns := table_in(x)) is not None:
        return [(str(name), columns.column(at)) for at, name in enumerate(columns.columns)]
    if _is_list_of_columns(x):
        return [(_name_of(each, f"x{at + 1}"), each) for at, each in enumerate(x)]
    # Beside a y with an axis of length 1, one row is one regressor.
    if ndim == 1 and np.ndim(x) == 2 and np.shape(x)[0] > 1:
        table = x if hasattr(x, "shape") else np.array(x, dtype=object)
        labels = labels_of(x, 2).coords[1]
        names = [f"x{at + 1}" for at in range(table.shape[1])] if labels is None else map(label_text, labels)
        return [(name, table[:, at]) for at, name in enumerate(names)]
    return [(_name_of(x, "x1"), x)]


def named_factors(absorb: Data, unnamed: str = "factor") -> list[tuple[str, Data]]:
    if absorb is None:
        return []
    if table_in(absorb) is not None:
        factors = [column for _, column in named_regressors(absorb, 1)]
    elif isinstance(absorb, tuple | list) and all(np.ndim(each) >= 1 for each in absorb):
        factors = list(absorb)
    else:
        factors = [absorb]
    return [(_name_of(factor, f"{unnamed} {at + 1}"), factor) for at, factor in enumerate(factors)]


def _is_missing_label(label: Any) -> bool:
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def read_codes(name: str, data: Data) -> tuple[Sample, Array]:
    """Labels of any kind as their places among the distinct ones, with NaN where one is missing; and those."""
    labels = np.asarray(data)
    if labels.dtype.kind in "biuf":
        is_missing = (labels != labels) | np.isin(labels, declared_by(data).fills)
        if np.ma.isMaskedArray(data):
            is_missing |= np.ma.getmaskarray(data)
        distinct, codes = np.unique(labels, return_inverse=True)
    else:
        # Each distinct label is looked at once, since text is slow to sort.
        numbers: dict[Any, int] = {}
        places = np.array([numbers.setdefault(label, len(numbers)) for label in labels.ravel().tolist()], np.intp)
        firsts = labels.ravel()[np.unique(places, return_index=True)[1]]
        is_missing = np.array([_is_missing_label(label) for label in firsts], bool)[places].reshape(labels.shape)
        distinct, codes = np.unique(firsts if labels.dtype.kind in "MmU" else firsts.astype(str), return_inverse=True)
        codes = codes[places]
    values = np.where(is_missing, np.nan, codes.reshape(labels.shape))
    return Sample(name, values, labels_of(data, labels.ndim), opened(data)), distinct


def build_design(
    variables: Variables, is_used: BoolArray, *, intercept: bool, season: Sequence[FloatArray] = ()
) -> Design:
    """`is_used` and `season` have an entry for each row of y."""
    rows = np.flatnonzero(is_used)

    def used(column: FloatArray) -> FloatArray:
        return column if len(rows) == len(column) else column[rows]

    effects = []
    for factor in variables.factors:
        codes, groups = np.unique(used(factor.values), return_inverse=True)
        effects.append(Effect(factor.name, groups.astype(np.uint32), factor.labels[codes.astype(np.intp)]))
    weights = None if variables.weights is None or not len(rows) else used(variables.weights)
    instruments = Instruments(
        instrumented=variables.instrumented,
        names=tuple(each.name for each in variables.instruments),
        columns=[used(each.values) for each in variables.instruments],
    )
    design = Design(
        rows=rows,
        n_given=len(is_used),
        has_intercept=intercept and not effects,
        regressor_names=tuple(regressor.name for regressor in variables.regressors),
        regressors=[used(regressor.values) for regressor in variables.regressors],
        effects=effects,
        season=[used(column) for column in season],
        weights=None if weights is None else weights / weights.mean(),
        instruments=instruments if instruments.instrumented else None,
    )
    _require_enough_rows(design)
    return design


def _require_enough_rows(design: Design) -> None:
    n_terms = len(design.terms)
    if n_terms == 0:
        raise ValueError("the regression has no term to report; pass X")
    n_effects = design.n_effects
    if len(design.rows) <= n_terms + n_effects:
        fitted = f"{n_terms} terms and {n_effects} effects" if n_effects else f"{n_terms} terms"
        raise ValueError(
            f"the regression has {fitted}, but only {len(design.rows)} complete rows of {design.n_given}; it needs "
            "more rows than that"
        )
