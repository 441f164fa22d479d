"""Shared by the benchmarks. They print figures beside their targets and are never part of the test run."""

import time
import tracemalloc

from threadpoolctl import threadpool_limits


def seconds(work, repeats=5):
    """The median of several runs, after one that warms up."""
    with threadpool_limits(1):
        times = []
        for _ in range(repeats + 1):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return sorted(times[1:])[repeats // 2]


def megabytes(work):
    """The most memory that Python and NumPy allocate at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(what, value, unit="", at_most=None, at_least=None):
    target = f"at most {at_most}" if at_most else f"at least {at_least}" if at_least else ""
    missed = (at_most and value > at_most) or (at_least and value < at_least)
    print(f"{what:<72}{value:>9.4g} {unit:<3} {target:<14}{'MISSED' if missed else ''}", flush=True)
