"""What the benchmark scripts share: measuring the time and memory of some work, and printing a figure by its target."""

import time
import tracemalloc

from threadpoolctl import threadpool_limits


def seconds(work, repeats=5):
    """Return the median time of calling `work()`, after one call that warms up. Numerical libraries get one thread."""
    with threadpool_limits(1):
        times = []
        for _ in range(repeats + 1):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return sorted(times[1:])[repeats // 2]


def megabytes(work):
    """Return the most memory that Python and NumPy have allocated at once during `work()`."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def show(what, value, unit="", at_most=None, at_least=None):
    """Print one line of results, with any target, and with MISSED if the value is on the wrong side of it."""
    target = ""
    missed = False
    if at_most:
        target = f"at most {at_most}"
        missed = value > at_most
    elif at_least:
        target = f"at least {at_least}"
        missed = value < at_least
    print(f"{what:<72}{value:>9.4g} {unit:<3} {target:<14}{'MISSED' if missed else ''}", flush=True)
