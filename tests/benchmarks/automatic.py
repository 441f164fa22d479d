"""The automatic method against GEMAct and aggregate (the `benchmark` extra), and on its own.

python -m tests.benchmarks.automatic
"""

import importlib.util
import statistics
from functools import partial

import numpy as np

from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, poisson, risk

GRIDS = {10: (2**-8, 20), 100: (2**-5, 18), 1000: (2**-6, 21)}  # the smallest on which GEMAct reaches 1e-6


def ours(mean, method="auto"):
    return risk(poisson(mean), LOGNORMAL, method={"name": method})["levels"][0]["var"]


def gemact(mean):
    import twiggy
    from gemact import lossmodel

    twiggy.emitters.clear()  # its log

    step, power = GRIDS[mean]
    model = lossmodel.LossModel(
        frequency=lossmodel.Frequency(dist="poisson", par={"mu": mean}),
        severity=lossmodel.Severity(dist="lognormal", par={"shape": 2, "scale": 1}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=step,
        n_sev_discr_nodes=2**power,
        n_aggr_dist_nodes=2**power,
        tilt=True,
        tilt_value=20 / 2**power,
    )
    return float(np.ravel(model.ppf(0.999))[0])


def aggregate(mean):
    from aggregate import build

    return build(f"agg Cell {mean} claims sev lognorm 2 poisson").q(0.999)


if __name__ == "__main__":
    times = {mean: seconds(partial(ours, mean), 21) for mean in GRIDS}
    for mean, time in times.items():
        show(f"Tailsum, mean count {mean}: VaR {ours(mean):.4f}", 1e3 * time, "ms")
    for peer in (gemact, aggregate):
        if not importlib.util.find_spec(peer.__name__):
            print(f"{peer.__name__} is not installed")
            continue
        theirs = {mean: seconds(partial(peer, mean), 3) for mean in GRIDS}
        for mean, time in theirs.items():
            show(f"{peer.__name__}, mean count {mean}: VaR {peer(mean):.4f}", 1e3 * time, "ms")
        ratio = statistics.geometric_mean(theirs[mean] / times[mean] for mean in GRIDS)
        show(f"Times as fast as {peer.__name__} (geometric mean)", ratio, at_least=10 if peer is gemact else None)
    show("Mean count 1e6", 1e3 * seconds(partial(ours, 1e6)), "ms", at_most=300)
    show("Mean count 1e6: memory", megabytes(partial(ours, 1e6)), "MB", at_most=500)
    for mean in (10, 1e3, 1e6):
        show(f"Direct integration, mean count {mean:g}", 1e3 * seconds(partial(ours, mean, "integration"), 3), "ms")
