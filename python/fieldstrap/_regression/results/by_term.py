"""Arrays whose entries can also be looked up by the name of a term."""

from typing import Any, SupportsIndex

import numpy as np

from ..._types import FloatArray


class ByTerm(np.ndarray[Any, np.dtype[np.float64]]):
    """In all else it is a plain array, and so is whatever is computed from it or pickled."""

    #: None in a copy, which may have been reordered.
    _terms: tuple[str, ...] | None = None

    def _position(self, key: Any) -> Any:
        if isinstance(key, list) and any(isinstance(each, str) for each in key):
            return [self._position(each) for each in key]
        if not isinstance(key, str):
            return key
        if self._terms is None:
            raise KeyError("only a result's own fields know their terms; use to_frame().loc[name]")
        if key not in self._terms:
            raise KeyError(f"{key!r} is none of the terms {list(self._terms)}")
        return self._terms.index(key)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[tuple(map(self._position, key)) if isinstance(key, tuple) else self._position(key)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain if plain.ndim else plain[()]

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def with_terms(values: Any, terms: tuple[str, ...]) -> FloatArray:
    """Anything but an array is left as it is."""
    if not isinstance(values, np.ndarray) or not values.ndim:
        unchanged: FloatArray = values
        return unchanged
    named = values.view(ByTerm)
    named._terms = terms
    return named
