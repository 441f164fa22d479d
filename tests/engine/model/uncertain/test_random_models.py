"""Random risks with one uncertain parameter, against the average of the figures at known values of it.

The methods for known parameters share no code with the mixture, and are tested against closed forms elsewhere. The
average is by two Gauss rules, whose distance bounds its error.
"""

import copy

import numpy as np
import pytest
from scipy import stats

from tests.helpers import law, poisson, risk
from tests.sweep import draws


def severity(rng, unit):
    """Return a severity, and the keys that lead to one of its parameters."""
    lognormal = law("lognormal", mu=np.log(unit), sigma=1.2)
    gpd = law("gpd", xi=draws.pick(rng, [-0.2, 0.2, 0.6]), beta=unit, shift=2 * unit)
    observed = law("discrete", amounts=(unit * rng.uniform(0.1, 2, 30).round(draws.pick(rng, [1, 6]))).tolist())
    choices = [
        (lognormal, ["sigma"]),
        (lognormal | {"above": unit}, ["sigma"]),
        (law("lognormal", mean=unit, sd=unit / 8), ["mean", "sd"]),
        (law("gamma", shape=draws.pick(rng, [0.2, 2, 40]), scale=unit), ["shape", "scale"]),
        (law("weibull", shape=0.6, scale=unit), ["shape", "scale"]),
        (gpd, ["xi", "beta", "shift"]),
        (law("single_pareto", shape=1.8, minimum=unit), ["shape", "minimum"]),
        (law("burr", shape1=1.5, shape2=2, scale=unit), ["shape1", "shape2"]),
        (law("inverse_gaussian", mean=unit, shape=unit / 2), ["mean"]),
        (law("uniform", low=unit, high=5 * unit), ["high"]),
        (law("mbbefd", c=2, size=10 * unit), ["c"]),
        (law("splice", threshold=2 * unit, weight=0.6, body=observed, tail=gpd), ["weight", "tail.xi", "tail.beta"]),
        (law("mixture", weights=[0.7, 0.3], components=[lognormal, observed]), ["components.1.sigma"]),
    ]
    table, names = draws.pick(rng, choices)
    return table, draws.pick(rng, names).split(".")


def holder(table, keys):
    for key in keys[:-1]:
        table = table[int(key) - 1 if key.isdigit() else key]
    return table


def drawn(seed):
    """Return a risk's arguments, the keys of its uncertain parameter, and that parameter's law in two forms."""
    rng = np.random.default_rng(seed)
    unit = draws.pick(rng, [1.0, 1.0, 1e-3, 109645.3])
    table, keys = severity(rng, unit)
    mean = draws.pick(rng, [0.05, 0.7, 3, 12, 60])
    count = draws.pick(
        rng, [poisson(mean), law("negative_binomial", r=3, mean=mean), law("binomial", n=80, p=mean / 80)]
    )
    policy = draws.pick(rng, [{}, {"limit": 6 * unit}, {"deductible": 1.5 * unit, "limit": 4 * unit, "share": 0.7}])
    policy |= draws.pick(rng, [{}, {}, {"franchise": 1.2 * unit}, {"inflation": 0.1}])
    layer = {"attachment": unit, "limit": 1.5 * unit} | draws.pick(rng, [{}, {"reinstatements": [1]}])
    amounts = [unit * (mean + 1) * multiple for multiple in (1.3, 4.1)]
    arguments = {"frequency": count, "severity": table, "policy": policy, "layer": [layer], "amounts": amounts}
    value = holder(table, keys)[keys[-1]]
    low, high = sorted([0.8 * value, 1.25 * value])
    typed, prior = law("uniform", low=low, high=high), stats.uniform(low, high - low)
    if rng.random() < 0.5:
        typed, prior = law("normal", mean=value, sd=abs(value) / 15), stats.norm(value, abs(value) / 15)
    return arguments | {"levels": [], "method": {"digits": 4} if rng.random() < 0.2 else {}}, keys, typed, prior


def figures(found):
    """Return the figures that are linear in the distribution, each with its error."""
    losses = {"gross": found, "layer": found["layers"][0], "net": found["net"]}
    rows = {(name, "mean"): (loss, "mean") for name, loss in losses.items()}
    for key in ("attachment_probability", "exhaustion_probability", "full_limit_probability"):
        rows["layer", key] = losses["layer"], key
    for name, loss in losses.items():
        rows |= {(name, row["amount"], key): (row, key) for row in loss["amounts"] for key in ("cdf", "stop_loss")}
    return {name: np.array([row[key], row[f"{key}_error"] or 0], dtype=float) for name, (row, key) in rows.items()}


def averaged(arguments, keys, prior, order):
    if prior.dist.name == "norm":
        scores, weights = np.polynomial.hermite_e.hermegauss(order)
        values = prior.mean() + prior.std() * scores
    else:
        points, weights = np.polynomial.legendre.leggauss(order)
        values = prior.ppf((points + 1) / 2)
    rows = []
    for value in values:
        known = copy.deepcopy(arguments) | {"method": {}}
        holder(known["severity"], keys)[keys[-1]] = float(value)
        rows.append(figures(risk(**known)))
    return {name: np.average([row[name] for row in rows], axis=0, weights=weights) for name in rows[0]}


def misses(seed):
    """Return the figures of one random risk whose errors do not cover the truth, and the risk's report."""
    arguments, keys, typed, prior = drawn(seed)
    for key in reversed(keys):
        typed = {key: typed}
    found = risk(**arguments, uncertain={"severity": typed})
    coarse, fine = (averaged(arguments, keys, prior, order) for order in (5, 8))
    wrong = {}
    for name, (value, error) in figures(found).items():
        truth, truth_error = fine[name]
        if (
            value < np.inf
            and not abs(value - truth) <= error + truth_error + 3 * abs(truth - coarse[name][0]) + 1e-12 * truth
        ):
            wrong[name] = value, error, truth
    return wrong, found


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 9, 16, 19])
def test_the_stated_errors_cover_the_average_of_the_known_figures(seed):
    wrong, found = misses(seed)
    assert wrong == {}
    assert not [text for text in found["net"]["warnings"] if text.startswith("Inconsistent")]
