"""What every result offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np

from .._data import Labels
from .._extras import require
from .._types import Array, Axes, Shape


def index_columns(labels: Labels, shape: Shape) -> dict[str, Array]:
    """One column per axis, with the coordinates of every entry in C order."""
    places = np.unravel_index(np.arange(math.prod(shape)), shape) if shape else ()
    return {labels.dim(axis): labels.positions(axis, shape[axis])[place] for axis, place in enumerate(places)}


def _unregistered(result: object, *_: object) -> Any:
    raise TypeError(f"{type(result).__name__} has no view")


#: `_views` fills these in.
as_text, as_html, draw = (singledispatch(_unregistered) for _ in range(3))


class Result(ABC):
    @abstractmethod
    def _title(self) -> str: ...

    def _index(self) -> Mapping[str, Array]:
        """The columns that say what each row is about."""
        return {}

    @abstractmethod
    def _columns(self) -> Mapping[str, Any]:
        """The table's values. Each is flattened."""

    def _figure_size(self) -> tuple[float, float] | None:
        """In inches, where the usual one does not suit."""
        return None

    def __repr__(self) -> str:
        return str(as_text(self))

    def _repr_html_(self) -> str:
        return str(as_html(self))

    def to_frame(self) -> Any:
        """The result as a pandas DataFrame, indexed by the input's labels."""
        pandas = require("pandas", "to_frame()")
        frame = pandas.DataFrame({name: np.ravel(values) for name, values in self._columns().items()})
        levels = [pandas.Index(values, name=name) for name, values in self._index().items()]
        return frame.set_index(levels) if levels else frame

    def plot(self, ax: Axes = None) -> Axes:
        """Draws the result on `ax`, or on a new figure, and returns the axes."""
        if ax is None:
            _, ax = require("matplotlib.pyplot", "plot()").subplots(layout="compressed", figsize=self._figure_size())
        draw(self, ax)
        return ax
