"""Times the engine's automatic method against two other Python packages, GEMAct and aggregate, and then on its own.

python -m tests.benchmarks.automatic

The task is the 99.9% VaR of a Poisson number of lognormal(0, 2) claims. The two packages come with the `benchmark`
extra, and each is skipped if it is not installed.
"""

import importlib.util
import statistics
from functools import partial
from typing import NamedTuple

import numpy as np

from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, poisson, risk


class Grid(NamedTuple):
    """The lattice for GEMAct's FFT: so many `points`, each a `step` apart."""

    step: float
    points: int


# For each mean count that is timed, the smallest grid on which GEMAct reaches an error of 1e-6.
GRIDS = {10: Grid(2**-8, 2**20), 100: Grid(2**-5, 2**18), 1000: Grid(2**-6, 2**21)}


def ours(mean, method="auto"):
    """Return the VaR for this mean count, from Tailsum."""
    return risk(poisson(mean), LOGNORMAL, method={"name": method})["levels"][0]["var"]


def gemact(mean):
    """Return the VaR for this mean count, from GEMAct's tilted FFT."""
    import twiggy
    from gemact import lossmodel

    twiggy.emitters.clear()  # this silences GEMAct's log

    grid = GRIDS[mean]
    model = lossmodel.LossModel(
        frequency=lossmodel.Frequency(dist="poisson", par={"mu": mean}),
        severity=lossmodel.Severity(dist="lognormal", par={"shape": 2, "scale": 1}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=grid.step,
        n_sev_discr_nodes=grid.points,
        n_aggr_dist_nodes=grid.points,
        tilt=True,
        tilt_value=20 / grid.points,
    )
    return float(np.ravel(model.ppf(0.999))[0])


def aggregate(mean):
    """Return the VaR for this mean count, from aggregate with its default settings."""
    from aggregate import build

    return build(f"agg Cell {mean} claims sev lognorm 2 poisson").q(0.999)


def compare_with_peers():
    """Print each package's VaR and time at each mean count, and how many times as fast Tailsum is."""
    times = {mean: seconds(partial(ours, mean), 21) for mean in GRIDS}
    for mean, time in times.items():
        show(f"Tailsum, mean count {mean}: VaR {ours(mean):.4f}", 1e3 * time, "ms")
    for peer in (gemact, aggregate):  # each function has the name of its package
        if not importlib.util.find_spec(peer.__name__):
            print(f"{peer.__name__} is not installed")
            continue
        theirs = {mean: seconds(partial(peer, mean), 3) for mean in GRIDS}
        for mean, time in theirs.items():
            show(f"{peer.__name__}, mean count {mean}: VaR {peer(mean):.4f}", 1e3 * time, "ms")
        ratio = statistics.geometric_mean(theirs[mean] / times[mean] for mean in GRIDS)
        show(f"Times as fast as {peer.__name__} (geometric mean)", ratio, at_least=10 if peer is gemact else None)


def time_large_counts_and_integration():
    show("Mean count 1e6", 1e3 * seconds(partial(ours, 1e6)), "ms", at_most=300)
    show("Mean count 1e6: memory", megabytes(partial(ours, 1e6)), "MB", at_most=500)
    for mean in (10, 1e3, 1e6):
        show(f"Direct integration, mean count {mean:g}", 1e3 * seconds(partial(ours, mean, "integration"), 3), "ms")


if __name__ == "__main__":
    compare_with_peers()
    time_large_counts_and_integration()
