"""A long run of the fuzzer, under caps on time and memory.

python -m tests.fuzz.capped [CASES] [SEED] [KIND ...]

Each kind runs CASES cases, with seeds from SEED up, so `1 SEED KIND` repeats one case alone.
"""

import multiprocessing
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.fuzz import KINDS, run

SIZE = 300_000
SECONDS = 5  # of processor time for one case
PATIENCE = 20  # seconds by the clock, after which a case is stopped. A busy machine must not make a fault.
MEGABYTES = 1000  # of address space, with Python and its libraries. Only Linux enforces it.


def cap_memory():
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEGABYTES * 2**20,) * 2)


def outcome(kind, seed, folder):
    start = time.process_time()
    try:
        verdict, fault = "taken" if run(kind, seed, SIZE, folder) else "refused", ""
    except Exception as error:
        places = (f"{Path(at.filename).name}:{at.lineno}" for at in traceback.extract_tb(error.__traceback__)[-3:])
        verdict, fault = "faults", f"{' '.join(places)} {error!r:.300}"
    seconds = time.process_time() - start
    return (verdict, fault, seconds) if seconds < SECONDS else ("faults", f"took {seconds:.1f} s", seconds)


def worker():
    pool = multiprocessing.get_context("spawn").Pool(1, cap_memory)
    pool.apply(int)  # so that its start is not timed
    return pool


def main(cases="1000", first="0", *kinds):
    pool, faults = worker(), 0
    with tempfile.TemporaryDirectory() as folder:
        for kind in kinds or KINDS:
            verdicts, slowest = Counter(), (0.0, 0)
            for seed in range(int(first), int(first) + int(cases)):
                try:
                    verdict, fault, seconds = pool.apply_async(outcome, (kind, seed, Path(folder))).get(PATIENCE)
                except multiprocessing.TimeoutError:
                    verdict, fault, seconds = "faults", f"no answer in {PATIENCE} s", PATIENCE
                    pool.terminate()
                    pool = worker()
                verdicts[verdict] += 1
                slowest = max(slowest, (seconds, seed))
                if fault:
                    print(kind, seed, fault, flush=True)
            print(f"{kind}: {dict(verdicts)}; slowest {slowest[0]:.2f} s, seed {slowest[1]}", flush=True)
            faults += verdicts["faults"]
        pool.terminate()
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
