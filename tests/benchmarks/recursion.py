"""Times the engine's Panjer recursion against that of R's package actuar, and measures how its cost grows.

python -m tests.benchmarks.recursion

The task is the 99.9% VaR of Poisson(100) claims on a lattice of a given step. A tenth of the step makes ten times as
many steps. actuar is skipped if R is not installed; on Debian its package is r-cran-actuar.
"""

import shutil
import subprocess

from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, law, poisson, risk

# An R script for the same task, which prints its seconds and its VaR.
ACTUAR_SCRIPT = """
suppressMessages(library(actuar))
time <- system.time({
    f <- discretize(plnorm(x, 0, 2), from = 0, to = 5860, step = 1/16, method = "rounding")
    F <- suppressWarnings(aggregateDist("recursive", model.freq = "poisson", model.sev = f, lambda = 100,
                                        x.scale = 1/16, maxit = 93660, tol = 1e-9))
})
cat(time[["elapsed"]], format(quantile(F, 0.999), digits = 10))
"""


def recursion(step, severity=LOGNORMAL):
    """Return a function that computes the VaR by the recursion with this step."""
    return lambda: risk(poisson(100), severity, method={"name": "panjer", "step": step})["levels"][0]["var"]


def compare_with_actuar(our_seconds):
    if not shutil.which("Rscript"):
        print("Rscript is not installed, so actuar was not run")
        return
    process = subprocess.run(["Rscript", "-"], input=ACTUAR_SCRIPT, capture_output=True, text=True, check=True)
    elapsed, var = process.stdout.split()
    show(f"actuar: VaR {var}", float(elapsed), "s")
    show("Times as fast as actuar", float(elapsed) / our_seconds, at_least=200)


def time_lognormal_claims():
    coarse = recursion(1 / 16)
    fine = recursion(1 / 160)
    time = seconds(coarse)
    show(f"Poisson(100) x lognormal(0, 2), step 1/16: VaR {coarse()}", 1e3 * time, "ms")
    compare_with_actuar(time)
    show("Ten times the steps: times the time", seconds(fine, 3) / time, at_most=15)
    show("Ten times the steps: times the memory", megabytes(fine) / megabytes(coarse), at_most=11)


def time_phase_type_claims():
    """Time Hipp's form of the recursion, which serves phase-type claims at a fixed cost for each step."""
    erlang = law("phase_type", initial=[1, 0], generator=[[-1, 1], [0, -1]])
    time = seconds(recursion(1e-3, erlang), 3)
    show("Hipp's recursion, 280,000 steps", 1e3 * time, "ms")
    show("Ten times the steps: times the time", seconds(recursion(1e-4, erlang), 3) / time, at_most=11)


if __name__ == "__main__":
    time_lognormal_claims()
    time_phase_type_claims()
