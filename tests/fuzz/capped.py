"""A long run of the fuzzer, which gives bad input to the program's readers, under caps on time and memory.

python -m tests.fuzz.capped [CASES] [SEED] [KIND ...]

Each kind runs CASES cases, with seeds from SEED up, so `1 SEED KIND` repeats one case alone. The cases run in a worker
process, which is replaced if one of them hangs. Every fault is printed, and the exit status is 1 if there was any.
"""

import multiprocessing
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tests.fuzz import KINDS, run

SIZE = 300_000  # characters or items in the parts that a case makes large
MAX_SECONDS = 5  # of processor time for one case, so that a busy machine does not make a fault
TIMEOUT = 20  # seconds by the clock, after which a case is stopped
MAX_MEGABYTES = 1000  # of address space, with Python and its libraries; only Linux enforces it


class Outcome(NamedTuple):
    """How a case ended. It is counted under its `verdict`: "taken", "refused", or "faults", which `fault` describes."""

    verdict: str
    seconds: float
    fault: str = ""


def cap_memory():
    if sys.platform == "linux":
        import resource

        limit = MAX_MEGABYTES * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def run_case(kind, seed, folder):
    """Run one case in this process, and return its `Outcome`. A case that is too slow is a fault."""
    start = time.process_time()
    fault = ""
    try:
        verdict = "taken" if run(kind, seed, SIZE, folder) else "refused"
    except Exception as error:
        last_frames = traceback.extract_tb(error.__traceback__)[-3:]
        lines = " ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in last_frames)
        verdict = "faults"
        fault = f"{lines} {error!r:.300}"
    seconds = time.process_time() - start
    if seconds >= MAX_SECONDS:
        return Outcome("faults", seconds, f"took {seconds:.1f} s")
    return Outcome(verdict, seconds, fault)


def start_worker():
    """Return a pool of one process with capped memory, once it is ready for work."""
    pool = multiprocessing.get_context("spawn").Pool(1, cap_memory)
    pool.apply(int)  # so that its start is not timed
    return pool


def main(cases="1000", first_seed="0", *kinds):
    """Run the cases that the command line's words ask for, and return whether there was a fault."""
    pool = start_worker()
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        for kind in kinds or KINDS:
            verdicts = Counter()
            timings = [(0.0, 0)]  # the seconds and the seed of each case
            for seed in range(int(first_seed), int(first_seed) + int(cases)):
                try:
                    outcome = pool.apply_async(run_case, (kind, seed, Path(folder))).get(TIMEOUT)
                except multiprocessing.TimeoutError:
                    outcome = Outcome("faults", TIMEOUT, f"no answer in {TIMEOUT} s")
                    pool.terminate()
                    pool = start_worker()
                verdicts[outcome.verdict] += 1
                timings.append((outcome.seconds, seed))
                if outcome.fault:
                    print(kind, seed, outcome.fault, flush=True)
            longest, slowest_seed = max(timings)
            print(f"{kind}: {dict(verdicts)}; slowest {longest:.2f} s, seed {slowest_seed}", flush=True)
            faults += verdicts["faults"]
        pool.terminate()
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
