"""Objects of the core cannot be pickled, so they travel as the calls that make them."""

from collections.abc import Callable
from functools import partial
from typing import Any


class Lazy[T]:
    """`make(*args)`, made at its first use in each process. It must give the same bits wherever it runs."""

    def __init__[**P](self, make: Callable[P, T], *args: P.args, **keywords: P.kwargs) -> None:
        self._make: Callable[[], T] = partial(make, *args, **keywords)
        self._value: T | None = None

    def get(self) -> T:
        if self._value is None:
            self._value = self._make()
        return self._value

    def known(self, value: T) -> Lazy[T]:
        """Spares this process the call."""
        self._value = value
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"_make": self._make, "_value": None}
