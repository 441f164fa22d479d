"""Panjer's recursion against R's actuar (Debian: r-cran-actuar), and how it grows.

python -m tests.benchmarks.recursion
"""

import shutil
import subprocess

from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, law, poisson, risk

ACTUAR = """
suppressMessages(library(actuar))
time <- system.time({
    f <- discretize(plnorm(x, 0, 2), from = 0, to = 5860, step = 1/16, method = "rounding")
    F <- suppressWarnings(aggregateDist("recursive", model.freq = "poisson", model.sev = f, lambda = 100,
                                        x.scale = 1/16, maxit = 93660, tol = 1e-9))
})
cat(time[["elapsed"]], format(quantile(F, 0.999), digits = 10))
"""


def recursion(step, severity=LOGNORMAL):
    return lambda: risk(poisson(100), severity, method={"name": "panjer", "step": step})["levels"][0]["var"]


if __name__ == "__main__":
    short, long = recursion(1 / 16), recursion(1 / 160)
    ours = seconds(short)
    show(f"Poisson(100) x lognormal(0, 2), step 1/16: VaR {short()}", 1e3 * ours, "ms")
    if shutil.which("Rscript"):
        elapsed, var = subprocess.run(
            ["Rscript", "-"], input=ACTUAR, capture_output=True, text=True, check=True
        ).stdout.split()
        show(f"actuar: VaR {var}", float(elapsed), "s")
        show("Times as fast as actuar", float(elapsed) / ours, at_least=200)
    else:
        print("Rscript is not installed, so actuar was not run")
    show("Ten times the steps: times the time", seconds(long, 3) / ours, at_most=15)
    show("Ten times the steps: times the memory", megabytes(long) / megabytes(short), at_most=11)
    erlang = law("phase_type", initial=[1, 0], generator=[[-1, 1], [0, -1]])
    hipp = [seconds(recursion(step, erlang), 3) for step in (1e-3, 1e-4)]
    show("Hipp's recursion, 280,000 steps", 1e3 * hipp[0], "ms")
    show("Ten times the steps: times the time", hipp[1] / hipp[0], at_most=11)
