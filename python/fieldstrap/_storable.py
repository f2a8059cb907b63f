"""Objects that users pickle. Their state carries a version, so that later releases can open it."""

from collections.abc import Callable
from typing import Any

from ._docstrings import complete

#: Raise it when a stored field changes its name or meaning, and add the step to `_stored/migrations.py`.
FORMAT = 4
#: Formats 1 and 2 were bare dictionaries, and 1 only lacks some fields of 2.
_UNVERSIONED = 2

type Fields = dict[str, Any]
#: For each older format, what turns the fields of a class into those of the next format.
MIGRATIONS: dict[int, Callable[[type, Fields], Fields]] = {}


class Storable:
    """A result, a method, a statistic, or a record inside one."""

    def __getstate__(self) -> tuple[int, Fields]:
        return FORMAT, dict(vars(self))

    def __setstate__(self, state: tuple[int, Fields] | Fields) -> None:
        version, fields = state if isinstance(state, tuple) else (_UNVERSIONED, state)
        if version > FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was stored in format {version}, and this release reads up to {FORMAT}; "
                "upgrade fieldstrap"
            )
        for step in range(version, FORMAT):
            fields = MIGRATIONS[step](type(self), dict(fields))
        vars(self).update(fields)


def publish(module: str, *objects: Any) -> None:
    """Makes pickles, reprs and the reference name these by `module`, so that their own files are free to move."""
    complete(*objects)
    for each in objects:
        each.__module__ = module
        # `inspect` would look for that line in the wrong file.
        if "__firstlineno__" in vars(each):
            del each.__firstlineno__
