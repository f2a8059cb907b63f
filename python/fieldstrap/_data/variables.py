"""The variables of a regression, each matched to the rows or cells of y."""

from collections.abc import Mapping

import numpy as np

from .._extras import is_a, is_pandas
from .._types import Array, Data
from .grids import is_frame
from .labels import label_text, labels_of
from .matching import aligned_axis, matched_rows, transposed_like
from .sample import Sample, read


def _name_of(data: Data, otherwise: str) -> str:
    return str(name) if (name := getattr(data, "name", None)) not in (None, "") else otherwise


def named_regressors(x: Data, ndim: int) -> list[tuple[str, Data]]:
    """`ndim` is that of one regressor."""
    if x is None:
        return []
    if isinstance(x, Mapping):
        return [(str(name), x[name]) for name in x]
    if is_frame(x) and ndim == 1:
        return [(str(name), x.iloc[:, at] if is_pandas(x) else x[name]) for at, name in enumerate(x.columns)]
    if (
        isinstance(x, list | tuple)
        and x
        and all(len(getattr(each, "shape", ())) >= 1 for each in x)
        and len(x) < max(len(x[0]), 2)
    ):
        return [(_name_of(each, f"x{at + 1}"), each) for at, each in enumerate(x)]
    if ndim == 1 and np.ndim(x) == 2:
        names, table = labels_of(x, 2).coords[1], x if hasattr(x, "shape") else np.array(x, dtype=object)
        return [
            (f"x{at + 1}" if names is None else label_text(names[at]), table[:, at]) for at in range(table.shape[1])
        ]
    return [(_name_of(x, "x1"), x)]


def named_factors(absorb: Data) -> list[tuple[str, Data]]:
    if absorb is None:
        return []
    is_several = isinstance(absorb, tuple | list) and all(np.ndim(each) >= 1 for each in absorb)
    each = [data for _, data in named_regressors(absorb, 1)] if is_frame(absorb) else absorb if is_several else [absorb]
    return [(_name_of(data, f"factor {at + 1}"), data) for at, data in enumerate(each)]


def read_codes(name: str, data: Data) -> Sample:
    """Labels of any kind as numbers that rise with them, and NaN where one is missing."""
    labels = np.asarray(data.to_numpy() if is_a(data, "polars", "Series") else data)
    if labels.dtype.kind in "biuf":
        is_missing = np.ma.getmaskarray(data) | (labels != labels) if np.ma.isMaskedArray(data) else labels != labels
    else:
        is_missing = np.array(
            [each is None or type(each).__name__ == "NAType" or each != each for each in labels.flat]
        ).reshape(labels.shape)
        labels = labels if labels.dtype.kind in "MmU" else labels.astype(str)
    codes = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    return Sample(name, np.where(is_missing, np.nan, codes), labels_of(data, labels.ndim), data)


def on_cells(y: Sample, other: Sample) -> Array:
    """A labelled grid may lack some of y's axes, as the area of a cell may lack the longitude."""
    if (
        len(other.shape) < len(y.shape)
        and all(dim in y.labels.dims for dim in other.labels.dims)
        and all(other.labels.dims)
    ):
        axes = [y.labels.dims.index(dim) for dim in other.labels.dims]
    else:
        other = transposed_like(y, other.squeezed() if len(other.shape) > len(y.shape) else other)
        axes = list(range(len(y.shape)))
    if len(axes) != len(other.shape) or any(
        side not in (1, y.shape[axis]) for axis, side in zip(axes, other.shape, strict=True)
    ):
        raise ValueError(f"y has shape {y.shape} and {other.name} {other.shape}; they must be equal")
    for own, axis in enumerate(axes):
        other = aligned_axis(y, axis, other, own) if other.shape[own] > 1 else other
    values = other.values.transpose(np.argsort(axes))
    return np.broadcast_to(
        np.expand_dims(values, [axis for axis in range(len(y.shape)) if axis not in axes]), y.shape
    ).ravel()


def on_rows(y: Sample, other: Sample, notes: list[str]) -> Array:
    other = other.squeezed()
    if other.shape == y.shape and y.axes[0].dates and other.axes[0].dates:
        return aligned_axis(y, 0, other, 0).values
    places, found = matched_rows(y, other.labels.coords[0], is_pandas(other.origin), other.name)
    values = other.values if places is None else other.values[places]
    if values.shape != y.shape:
        raise ValueError(
            f"y has {y.shape[0]} rows and {other.name} has shape {other.shape}; it needs one value for each"
        )
    notes += found
    return values


class Variables:
    """Flat columns in the order of y, with NaN where a value is missing."""

    def __init__(self, y: Sample, x: Data, weights: Data, absorb: Data) -> None:
        self.notes = list(y.notes)

        def column(sample: Sample) -> Array:
            self.notes += sample.notes
            return on_rows(y, sample, self.notes) if len(y.shape) == 1 else on_cells(y, sample)

        regressors, factors = named_regressors(x, len(y.shape)), named_factors(absorb)
        self.terms, self.absorbed = tuple(name for name, _ in regressors), tuple(name for name, _ in factors)
        self.columns = [column(read(name, data)) for name, data in regressors]
        self.factors = [column(read_codes(name, data)) for name, data in factors]
        self.weights = None if weights is None else column(read("weights", weights))
        if self.weights is not None and (negative := np.count_nonzero(self.weights < 0)):
            raise ValueError(
                f"weights has {negative} negative values, down to {np.nanmin(self.weights):g}; they must be 0 or more"
            )

    def complete(self, y: Array) -> Array:
        """The rows that have every value, and a weight."""
        kept = ~np.isnan(y) if self.weights is None else ~np.isnan(y) & (self.weights > 0)
        for column in (*self.columns, *self.factors):
            kept &= ~np.isnan(column)
        return np.asarray(kept)
