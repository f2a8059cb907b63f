"""Fields as an xarray Dataset that files can hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._data import Labels
from .._data.containers import opened
from .._data.space.geography import name_of_projection
from .._extras import is_a, require
from .._types import Array, Dataset, PerSeries


def _as_text(labels: Array) -> Array:
    """An entry that is missing becomes empty."""
    texts = ["" if each is None or each != each else str(each) for each in labels.flat]
    return np.array(texts, dtype=object).reshape(labels.shape)


def _storable(values: Any) -> Any:
    """Files hold no Python objects, so those become text."""
    if values.dtype.kind not in "OU":
        return values
    if is_a(values, "dask.array", "Array"):
        return values.map_blocks(_as_text, dtype=object).astype("U40")
    return _as_text(values)


def _variable(values: PerSeries, dims: list[str], coords: Mapping[str, Array]) -> Any:
    xarray = require("xarray", "to_xarray()")
    if is_a(values, "xarray", "DataArray"):
        return values.copy(data=_storable(values.data))
    values = _storable(values if is_a(values, "dask.array", "Array") else np.asarray(values))
    is_per_series = values.ndim == len(dims)
    return xarray.DataArray(values, coords, dims) if is_per_series else xarray.DataArray(values)


def dataset(
    fields: Mapping[str, PerSeries], labels: Labels, units: Mapping[str, str | None], attrs: Mapping[str, str]
) -> Dataset:
    xarray = require("xarray", "to_xarray()")
    dims = [dim or f"dim_{axis}" for axis, dim in enumerate(labels.dims)]
    coords = {dim: _storable(each) for dim, each in zip(dims, labels.coords, strict=True) if each is not None}
    variables = {}
    for name, values in fields.items():
        variable = _variable(values, dims, coords).assign_attrs(long_name=name.replace("_", " "))
        # A variable cannot share its name with an axis or a coordinate.
        key = f"{name}_" if name in dims or name in variable.coords else name
        variables[key] = variable.assign_attrs(units=units[name]) if units.get(name) else variable
        # Arithmetic on fields may have dropped it.
        if variable.ndim and (projection := name_of_projection(opened(variable))):
            variables[key].attrs["grid_mapping"] = projection
    made: Dataset = xarray.Dataset(variables, attrs={**attrs, "source": f"fieldstrap {_core.__version__}"})
    stacked = [dim for dim in made.dims if is_a(made.indexes.get(dim), "pandas", "MultiIndex")]
    return made.reset_index(stacked)
