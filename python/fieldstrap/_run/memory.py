"""Refuses a request that cannot fit, since the system would grant it and then kill the process."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

#: Requests this small skip the look at the system.
_ALWAYS_FITS = 2**23
#: Addresses for threads' stacks and their allocators' arenas.
_FOR_THREADS = 2**27
#: Windows refuses what it cannot back, so there the limit need only stop the absurd.
_ADDRESSABLE = 2**40


def _cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Of this process's cgroup and of every one round it, under either version."""
    groups = [Path("/")]
    with contextlib.suppress(OSError):
        lines = (line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines())
        groups += [Path(path) for _, controllers, path in lines if controllers == "" or "memory" in controllers]
    for group in {each.relative_to("/") for path in groups for each in (path, *path.parents)}:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / file).read_text())


def limit() -> int:
    """The bytes that this process may still take."""
    if sys.platform == "win32":
        return _ADDRESSABLE
    import resource

    page, mapped, resident = os.sysconf("SC_PAGE_SIZE"), 0, 0
    with contextlib.suppress(OSError):
        mapped, resident = (page * int(pages) for pages in Path("/proc/self/statm").read_text().split()[:2])
    physical, addresses = (
        min([os.sysconf("SC_PHYS_PAGES") * page, *_cgroup_limits()]),
        resource.getrlimit(resource.RLIMIT_AS)[0],
    )
    return max(min(physical - resident, addresses - mapped - _FOR_THREADS if addresses > 0 else physical), 0)


def reserve(floats: int, what: str, mend: str) -> None:
    if 8 * floats > _ALWAYS_FITS and 8 * floats > (available := limit()):
        raise MemoryError(
            f"{what} would take {8 * floats / 1e9:,.1f} GB, and this process may take {available / 1e9:,.1f} GB; {mend}"
        )
