"""Fields as an xarray Dataset that files can hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._data import Labels
from .._extras import is_a, require
from .._types import Array


def _text(labels: Array) -> Array:
    """An entry that is missing becomes empty."""
    texts = ["" if each is None or each != each else str(each) for each in labels.flat]
    return np.array(texts, dtype=object).reshape(labels.shape)


def _storable(values: Any) -> Any:
    if values.dtype.kind not in "OU":
        return values
    return (
        values.map_blocks(_text, dtype=object).astype("U40") if is_a(values, "dask.array", "Array") else _text(values)
    )


def dataset(
    fields: Mapping[str, Any], labels: Labels, units: Mapping[str, str | None], attrs: Mapping[str, Any]
) -> Any:
    xarray, variables = require("xarray", "to_xarray()"), {}
    dims = [dim or f"dim_{axis}" for axis, dim in enumerate(labels.dims)]
    coords = {dim: _storable(each) for dim, each in zip(dims, labels.coords, strict=True) if each is not None}
    for name, values in fields.items():
        if is_a(values, "xarray", "DataArray"):
            variable = values.copy(data=_storable(values.data))
        else:
            values = _storable(values if is_a(values, "dask.array", "Array") else np.asarray(values))
            variable = xarray.DataArray(values, coords, dims) if values.ndim == len(dims) else xarray.DataArray(values)
        unit = units.get(name)
        variables[name] = variable.assign_attrs(long_name=name.replace("_", " "), **({"units": unit} if unit else {}))
    made = xarray.Dataset(variables, attrs={**attrs, "source": f"fieldstrap {_core.__version__}"})
    stacked = [dim for dim in made.dims if is_a(made.indexes.get(dim), "pandas", "MultiIndex")]
    return made.reset_index(stacked)
