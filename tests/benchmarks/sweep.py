"""Measures how often the engine's stated error covers the true one, on random studies with independent answers.

python -m tests.benchmarks.sweep [MODELS] [SEED] [KIND ...]

Each kind runs MODELS cases, with seeds from SEED up, so `1 SEED KIND` repeats one case alone. Every miss is printed
with its study, and a summary of each kind follows. The exit status is 1 if there was a miss.
"""

import json
import sys
from collections import Counter
from statistics import median
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from tests.sweep import judge
from tests.sweep.judge import Verdict
from tests.sweep.kinds import KINDS, draw

# The verdicts on figures whose reference value was precise enough to decide the matter.
COUNTED = (Verdict.COVERED, Verdict.OUTSIDE, Verdict.NOT_COVERED)


class Timing(NamedTuple):
    """How long the engine took on the case with this seed."""

    seconds: float
    seed: int


def sweep(kind, seeds):
    """Run the cases of one kind and print their misses. Return the findings on all their figures, and the timings."""
    all_findings = []
    timings = []
    for seed in seeds:
        case = draw(kind, seed)
        findings, seconds = judge.run(case)
        all_findings += findings
        timings.append(Timing(seconds, seed))
        misses = [finding for finding in findings if finding.verdict.is_miss]
        if misses:
            print(*(f"{kind} {seed} {miss}" for miss in misses), sep="\n")
            print(f"{kind} {seed} study: {json.dumps(case.study)}", flush=True)
    return all_findings, timings


def summary(kind, findings, timings):
    """Yield the lines that sum up one kind. Simulated figures are counted apart, by their intervals' confidence."""
    counted = [finding for finding in findings if finding.verdict in COUNTED]

    def covered_and_counted(confidence):
        verdicts = [finding.verdict for finding in counted if finding.confidence == confidence]
        return verdicts.count(Verdict.COVERED), len(verdicts)

    tally = Counter(finding.verdict for finding in findings)
    others = [verdict for verdict in Verdict if verdict not in COUNTED and (tally[verdict] or not verdict.is_miss)]
    hits, size = covered_and_counted(None)
    yield f"{kind}: {hits} of {size} figures covered; " + "; ".join(f"{tally[other]} {other.value}" for other in others)
    for confidence in sorted({finding.confidence for finding in findings} - {None}):
        hits, size = covered_and_counted(confidence)
        yield f"  simulated, with {confidence:.1%} intervals: {hits} of {size} covered ({hits / max(size, 1):.1%})"
    largest = max((finding.error_ratio for finding in counted if not finding.confidence), default=0)
    yield f"  largest true error beyond the oracle's doubt: {largest:.2g} of the stated one"
    yield f"  VaR and ES short of the digits: {sum(finding.short_of_digits for finding in findings)}"
    typical = median(timing.seconds for timing in timings)
    slowest = max(timings)
    yield f"  time: median {1e3 * typical:.0f} ms, slowest {1e3 * slowest.seconds:.0f} ms (seed {slowest.seed})"


def main(kinds, models=50, seed=1):
    """Run and sum up each of the kinds, and return whether any had a miss."""
    results = {kind: sweep(kind, range(seed, seed + models)) for kind in kinds}
    for kind, (findings, timings) in results.items():
        print(*summary(kind, findings, timings), sep="\n")
    return any(finding.verdict.is_miss for findings, _ in results.values() for finding in findings)


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    names = [word for word in sys.argv[1:] if not word.isdigit()]
    if set(names) - set(KINDS) or len(numbers) > 2 or numbers[:1] == [0]:
        sys.exit(f"{__doc__}\nThe kinds are {', '.join(KINDS)}.")
    with threadpool_limits(1):
        sys.exit(main(names or KINDS, *numbers))
