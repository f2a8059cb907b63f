"""Refuses a request that cannot fit, since the system would grant it and then kill the process."""

import contextlib
import os
import sys

#: Requests this small skip the look at the system.
_ALWAYS_FITS = 2**26
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
#: Windows refuses what it cannot back, so there the limit need only stop the absurd.
_ADDRESSABLE = 2**40


def limit() -> int:
    """The bytes that this process may use."""
    if sys.platform == "win32":
        return _ADDRESSABLE
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError), open(path) as file:
            limits.append(int(file.read()))
    return min(size for size in limits if size > 0)


def reserve(floats: int, what: str, mend: str) -> None:
    if 8 * floats > _ALWAYS_FITS and 8 * floats > (available := limit()):
        raise MemoryError(
            f"{what} would take {8 * floats / 1e9:,.1f} GB, and this process may use {available / 1e9:,.1f} GB; {mend}"
        )
