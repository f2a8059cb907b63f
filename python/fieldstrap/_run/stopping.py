"""Stops work on other threads, which never see Ctrl-C themselves. The core asks as it reports its progress."""

import sys
import threading
from functools import cache
from typing import Any

from .._extras import require


class Stop:
    """A report that raises once it is set. A copy in another process is never set."""

    def __init__(self) -> None:
        self.event = threading.Event()

    def __call__(self, done: int) -> None:
        if self.event.is_set():
            raise KeyboardInterrupt

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Stop, ()


_of_dask = [Stop()]


def of_dask() -> Stop:
    """For a task that starts now. It is set when a computation of Dask's local schedulers is interrupted."""
    return _of_dask[0]


@cache
def watch_dask() -> None:
    def finish(*_: Any) -> None:
        if isinstance(sys.exc_info()[1], KeyboardInterrupt):
            _of_dask[0].event.set()
            _of_dask[0] = Stop()

    require("dask.callbacks", "A lazy cube").Callback(finish=finish).register()
