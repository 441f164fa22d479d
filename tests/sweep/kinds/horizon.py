"""Ruin within a time, at any loading, with capitals and horizons on the corners of its probability and beside them."""

from functools import partial

import numpy as np

from tests.helpers import law, poisson
from tests.sweep import draws
from tests.sweep.oracles import passage

PREMIUMS = (0.05, 0.7, 1, 1.05, 1.25, 2.5)  # of the expected claims


def exponential_claims(rng, rate):
    """A deductible only thins them, and a quota share at a price only scales them and the premium."""
    scale, share = float(draws.unit(rng)), draws.pick(rng, (0, 0, 0.3))
    deductible = draws.pick(rng, (0, draws.spread(rng, scale / 10, 2 * scale)))
    paid = rate * np.exp(-deductible / scale)
    time, premium = draws.spread(rng, 0.02, 300) / paid, draws.pick(rng, PREMIUMS) * paid * scale
    capitals = [0.0, draws.spread(rng, 0.1, 8) * scale * (1 + paid * time) ** 0.5]
    risk = {"severity": law("exponential", scale=scale), "policy": {"deductible": deductible}}
    price = 1.1 * share * paid * scale
    risk |= {"layer": [{"attachment": 0, "share": share, "price": price}]} if share else {}
    probability = partial(passage.exponential_claims, paid, (1 - share) * scale, premium, time=time)
    return risk, {"premium_rate": premium + price, "net": bool(share)}, capitals, time, probability


def discrete_claims(rng, rate):
    """Sometimes with a rare claim that nothing can survive, which is continuous and may have no mean."""
    unit, count = float(draws.unit(rng)), draws.whole(rng, 1, 4)
    amounts = np.sort(rng.choice(np.arange(1, draws.pick(rng, (6, 25))), count, replace=False))
    chances = np.array(draws.chances(rng, count))
    premium = draws.pick(rng, PREMIUMS) * rate * (amounts @ chances)
    time = draws.pick(rng, (draws.spread(rng, 0.05, 20) / rate, draws.whole(rng, 1, 12) / premium))
    capitals = [0.0, float(amounts[-1]), draws.spread(rng, 0.5, 4) * amounts[-1]]
    severity = law("discrete", amounts=(unit * amounts).tolist(), probabilities=chances.tolist())
    fatal = draws.pick(rng, (0, 1e-4 / max(rate * time, 1)))
    if fatal:
        huge = law("pareto", shape=draws.pick(rng, (0.6, 1.5)), scale=unit, shift=1e4 * unit)
        severity = law("mixture", weights=[1 - fatal, fatal], components=[severity, huge])

    def probability(capital):
        places = round(capital / unit, 9)
        small = passage.discrete_claims(rate * (1 - fatal), amounts, chances, premium, places, time)
        return 1 - (1 - small) * np.exp(-rate * fatal * time)

    return {"severity": severity}, {"premium_rate": premium * unit}, [unit * u for u in capitals], time, probability


def draw(rng):
    rate, target = draws.spread(rng, 0.1, 100), draws.pick(rng, (0.3, 0.05, 0.005))
    risk, ruin, capitals, time, probability = draws.pick(rng, (exponential_claims, discrete_claims))(rng, rate)
    truths = {
        "capitals": [{"within": [{"probability": passage.truth(probability(u))}]} for u in capitals],
        "targets": [{"within": [{"capital": passage.capital(probability, target, capitals[-1])}]}],
    }
    ruin |= {"capitals": capitals, "targets": [target], "horizons": [time]}
    return draws.Case(
        draws.study([{"frequency": poisson(rate), **risk, "ruin": ruin}], [], []), {"risks": [{"ruin": truths}]}
    )
