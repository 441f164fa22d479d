"""How often the automatic method's stated error covers the true one, on random models.

python -m tests.benchmarks.sweep [MODELS] [SEED] [--closed]
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from tests import oracles
from tests.helpers import risk

LEVELS = (0.01, 0.5, 0.9, 0.99, 0.995, 0.999, 0.9999, 1 - 1e-6, 1 - 1e-8)


def main(models=600, seed=1, closed=False):
    rng = np.random.default_rng(seed)
    ratios, seconds, unsure, short = [], [], 0, 0
    for _ in range(models):
        frequency, severity = oracles.random_model(rng, closed=closed)
        level, digits = LEVELS[rng.integers(len(LEVELS))], int(rng.choice([3, 6, 6, 6, 9]))
        start = time.perf_counter()
        row = risk(frequency, severity, [level], method={"digits": digits})["levels"][0]
        seconds.append(time.perf_counter() - start)
        if row["var"] == 0:
            continue
        case = f"{frequency} {severity} at {level}, {digits} digits, {seconds[-1]:.2f} s"
        for key, answer in zip(("var", "es"), oracles.truth(frequency, severity, level, row["var"]), strict=True):
            if row[key] == "inf" or (answer is None and key == "es"):
                continue
            if row[f"{key}_error"] > 10.0**-digits * row[key] and digits <= 6 and level <= 0.9999:
                short += 1
                print(f"short: {key} {row[f'{key}_error'] / row[key]:.1e} {case}")
            if answer is None or answer[1] > 1e-7 * answer[0]:
                unsure += 1
                continue
            ratios.append(max(abs(row[key] - answer[0]) - answer[1], 0) / max(row[f"{key}_error"], 1e-300))
            if ratios[-1] > 1:
                print(f"NOT COVERED: {key} {row[key]} ± {row[f'{key}_error']:.1e}, truth {answer}: {case}")
    print(f"{sum(r <= 1 for r in ratios)} of {len(ratios)} figures covered; {unsure} had no trustworthy oracle")
    print(
        f"largest true error beyond the oracle's doubt: {max(ratios):.2f} of the stated "
        f"one; {short} short of the digits"
    )
    print(f"time: median {1e3 * np.median(seconds):.0f} ms, slowest {1e3 * max(seconds):.0f} ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*(int(word) for word in sys.argv[1:] if word.isdigit()), closed="--closed" in sys.argv)
