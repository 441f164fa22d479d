"""How often the stated error covers the true one, on random studies.

python -m tests.benchmarks.sweep [MODELS] [SEED] [KIND ...]

Each kind runs MODELS cases, with seeds from SEED up, so `1 SEED KIND` repeats one case alone.
"""

import json
import sys
from collections import Counter
from statistics import median

from threadpoolctl import threadpool_limits

from tests.sweep import judge
from tests.sweep.judge import Verdict
from tests.sweep.kinds import KINDS, draw

COUNTED = (Verdict.COVERED, Verdict.OUTSIDE, Verdict.NOT_COVERED)


def sweep(kind, seeds):
    findings, times = [], []
    for seed in seeds:
        case = draw(kind, seed)
        found, seconds = judge.run(case)
        findings += found
        times.append((seconds, seed))
        if misses := [finding for finding in found if finding.verdict.is_miss]:
            print(*(f"{kind} {seed} {miss}" for miss in misses), sep="\n")
            print(f"{kind} {seed} study: {json.dumps(case.study)}", flush=True)
    return findings, times


def summary(kind, findings, times):
    def covered(confidence):
        group = [f.verdict for f in findings if f.confidence == confidence and f.verdict in COUNTED]
        return group.count(Verdict.COVERED), len(group)

    verdicts = Counter(finding.verdict for finding in findings)
    largest = max((f.share for f in findings if not f.confidence and f.verdict in COUNTED), default=0)
    others = (f"{verdicts[v]} {v.value}" for v in Verdict if v not in COUNTED and (verdicts[v] or not v.is_miss))
    yield "{}: {} of {} figures covered; {}".format(kind, *covered(None), "; ".join(others))
    for confidence in sorted({finding.confidence for finding in findings} - {None}):
        hits, size = covered(confidence)
        yield f"  simulated, with {confidence:.1%} intervals: {hits} of {size} covered ({hits / max(size, 1):.1%})"
    yield f"  largest true error beyond the oracle's doubt: {largest:.2g} of the stated one"
    yield f"  VaR and ES short of the digits: {sum(finding.short for finding in findings)}"
    slowest, seed = max(times)
    yield f"  time: median {1e3 * median(t for t, _ in times):.0f} ms, slowest {1e3 * slowest:.0f} ms (seed {seed})"


def main(kinds, models=50, seed=1):
    results = {kind: sweep(kind, range(seed, seed + models)) for kind in kinds}
    for kind, (findings, times) in results.items():
        print(*summary(kind, findings, times), sep="\n")
    return any(finding.verdict.is_miss for findings, _ in results.values() for finding in findings)


if __name__ == "__main__":
    numbers, names = (
        [int(word) for word in sys.argv[1:] if word.isdigit()],
        [w for w in sys.argv[1:] if not w.isdigit()],
    )
    if set(names) - set(KINDS) or len(numbers) > 2 or numbers[:1] == [0]:
        sys.exit(f"{__doc__}\nThe kinds are {', '.join(KINDS)}.")
    with threadpool_limits(1):
        sys.exit(main(names or KINDS, *numbers))
