"""How the benchmark times a job, measures its memory, and prints a row."""

import statistics
import subprocess
import sys
import time

#: The command line sets it.
ROUNDS = [5]


def timed(*calls):
    """After one round to warm up."""

    def seconds(call):
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    times = [[seconds(call) for call in calls] for _ in range(ROUNDS[0] + 1)]
    return [statistics.median(each) for each in zip(*times[1:], strict=True)]


def report(job, ours, other, cells=None, *, cost=False):
    """How many times faster we are; with `cost`, how many times the other's cost ours is."""
    shown = [f"{1e9 * t / cells:.2f} ns" if cells else f"{1e3 * t:.1f} ms" for t in (ours, other)]
    ratio = f"costs {ours / other:.2f}" if cost else f"{other / ours:.2f} times as fast"
    print(f"| {job} | {' | '.join(shown)} | {ratio} |", flush=True)


def peak(setup, call):
    """The peak resident megabytes of a fresh process, after `setup` and after `call`. It needs Linux."""
    high = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    lines = ["import numpy as np, fieldstrap as fs", "rng = np.random.default_rng(0)", setup, high, call, high]
    done = subprocess.run(
        [sys.executable, "-Wignore", "-c", "\n".join(lines)], capture_output=True, text=True, check=True
    )
    return [int(kilobytes) / 1000 for kilobytes in done.stdout.split()]


def report_memory(job, megabytes):
    print(f"| {job} | {megabytes:.0f} MB | | |", flush=True)
