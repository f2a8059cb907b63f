"""The progress bar."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Any

from .._extras import require
from .._types import Progress, Report

_AUTO_DELAY_SECONDS = 1.5


def _is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or getattr(sys.stderr, "isatty", lambda: False)()


class _Bar:
    """Appears at the first report after its delay, so that a short call never imports tqdm."""

    def __init__(self, total: int, delay: float) -> None:
        self.total = total
        self.due = time.monotonic() + delay
        self.shown: Any = None

    def report(self, done: int) -> None:
        if self.shown is None and time.monotonic() >= self.due:
            self.due = float("inf")
            with contextlib.suppress(ImportError):
                tqdm = require("tqdm.auto", "A progress bar").tqdm
                self.shown = tqdm(total=self.total, initial=done, unit=" replicates", unit_scale=True)
        if self.shown is not None:
            self.shown.update(done - self.shown.n)


@contextlib.contextmanager
def reporting(progress: Progress, total: int) -> Iterator[Report]:
    if progress is False or (progress == "auto" and not _is_watched()):
        yield None
        return
    bar = _Bar(total, 0 if progress is True else _AUTO_DELAY_SECONDS)
    try:
        bar.report(0)
        yield bar.report
        if bar.shown is not None:
            bar.report(total)
    finally:
        if bar.shown is not None:
            bar.shown.close()
