"""Random studies for the sweep: an insurer's ruin within a finite time, the horizon.

Claims arrive as a Poisson process, and the premium may be above or below their expected cost. With discrete claims,
some capitals and horizons lie exactly on corners of the probability of ruin. The reference values (truths) come from
the exact methods in `oracles/passage.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tests.helpers import law, poisson
from tests.sweep import draws
from tests.sweep.oracles import passage

PREMIUMS = (0.05, 0.7, 1, 1.05, 1.25, 2.5)  # as multiples of the expected claims
TARGETS = (0.3, 0.05, 0.005)  # probabilities of ruin, for which the capital needed is asked


@dataclass
class Model:
    """A ruin problem with its answer: `probability(capital)` is the true chance of ruin within the horizon `time`.

    `risk` and `ruin` are parts of the study's dictionaries of those names, and `capitals` are the ones to report.
    """

    risk: dict
    ruin: dict
    capitals: list
    time: float
    probability: Callable


def exponential_claims(rng, rate):
    """Return a model with exponential claims, and perhaps a deductible or a quota share.

    The claims stay exponential: a deductible only thins them, and a quota share only scales them and costs premium.
    """
    scale = float(draws.unit(rng))
    share = draws.pick(rng, (0, 0, 0.3))
    deductible = draws.pick(rng, (0, draws.log_uniform(rng, scale / 10, 2 * scale)))
    payment_rate = rate * np.exp(-deductible / scale)
    time = draws.log_uniform(rng, 0.02, 300) / payment_rate
    net_premium = draws.pick(rng, PREMIUMS) * payment_rate * scale
    capitals = [0.0, draws.log_uniform(rng, 0.1, 8) * scale * (1 + payment_rate * time) ** 0.5]
    risk = {"severity": law("exponential", scale=scale), "policy": {"deductible": deductible}}
    price = 1.1 * share * payment_rate * scale
    if share:
        risk["layer"] = [{"attachment": 0, "share": share, "price": price}]
    probability = partial(passage.exponential_claims, payment_rate, (1 - share) * scale, net_premium, time=time)
    return Model(risk, {"premium_rate": net_premium + price, "net": bool(share)}, capitals, time, probability)


def discrete_claims(rng, rate):
    """Return a model whose claims are a few multiples of a unit.

    Sometimes there is also a rare claim that no capital can survive, which is continuous and may have no mean.
    """
    unit = float(draws.unit(rng))
    count = draws.integer(rng, 1, 4)
    # The amounts, the premium and the capitals are in that unit, until they go into the study.
    amounts = np.sort(rng.choice(np.arange(1, draws.pick(rng, (6, 25))), count, replace=False))
    chances = np.array(draws.probabilities(rng, count))
    premium = draws.pick(rng, PREMIUMS) * rate * (amounts @ chances)
    time = draws.pick(rng, (draws.log_uniform(rng, 0.05, 20) / rate, draws.integer(rng, 1, 12) / premium))
    capitals = [0.0, float(amounts[-1]), draws.log_uniform(rng, 0.5, 4) * amounts[-1]]
    severity = law("discrete", amounts=(unit * amounts).tolist(), probabilities=chances.tolist())
    fatal_share = draws.pick(rng, (0, 1e-4 / max(rate * time, 1)))
    if fatal_share:
        fatal = law("pareto", shape=draws.pick(rng, (0.6, 1.5)), scale=unit, shift=1e4 * unit)
        severity = law("mixture", weights=[1 - fatal_share, fatal_share], components=[severity, fatal])

    def probability(capital):
        in_units = round(capital / unit, 9)
        by_small_claims = passage.discrete_claims(rate * (1 - fatal_share), amounts, chances, premium, in_units, time)
        return 1 - (1 - by_small_claims) * np.exp(-rate * fatal_share * time)

    ruin = {"premium_rate": premium * unit}
    return Model({"severity": severity}, ruin, [unit * capital for capital in capitals], time, probability)


def draw(rng):
    """Return a random study of this kind, with the true probabilities of ruin and the true capital needed."""
    rate = draws.log_uniform(rng, 0.1, 100)
    target = draws.pick(rng, TARGETS)
    model = draws.pick(rng, (exponential_claims, discrete_claims))(rng, rate)
    probabilities = [passage.with_error_bound(model.probability(capital)) for capital in model.capitals]
    needed = passage.capital_needed(model.probability, target, guess=model.capitals[-1])
    truths = {
        "capitals": [{"within": [{"probability": probability}]} for probability in probabilities],
        "targets": [{"within": [{"capital": needed}]}],
    }
    ruin = model.ruin | {"capitals": model.capitals, "targets": [target], "horizons": [model.time]}
    risk = {"frequency": poisson(rate), **model.risk, "ruin": ruin}
    return draws.Case(draws.study([risk], levels=[], amounts=[]), {"risks": [{"ruin": truths}]})
