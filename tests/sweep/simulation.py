"""A plain simulation of a study, in floats and straight from the manual's words, to check the oracles by."""

import math

import numpy as np
from scipy import stats

from tests.oracles import claim_law, count_law


def claims(rng, table, size):
    if table["family"] == "discrete":
        return rng.choice(table["amounts"], size, p=table.get("probabilities"))
    if table["family"] == "mixture":
        which = rng.choice(len(table["weights"]), size, p=table["weights"])
        return np.choose(which, [claims(rng, part, size) for part in table["components"]])
    return claim_law(table).rvs(size, random_state=rng)


def payments(rng, risk, size):
    terms = risk.get("policy", {})
    excess = claims(rng, risk["severity"], size) * (1 + terms.get("inflation", 0)) - terms.get("deductible", 0)
    return terms.get("share", 1) * excess.clip(0, terms.get("limit"))


def counts(rng, table, years):
    plain = count_law(table)
    if "p0" not in table:
        return plain.rvs(years, random_state=rng)
    n = np.arange(1, plain.isf(1e-12) + 2, dtype=int)
    return rng.choice(n, years, p=plain.pmf(n) / plain.pmf(n).sum()) * (rng.random(years) >= table["p0"])


def losses(rng, risk, years):
    """Each year's gross loss, then each layer's payment, then the net."""
    year = np.repeat(np.arange(years), counts(rng, risk["frequency"], years))
    paid = payments(rng, risk, year.size)
    gross, layers = np.bincount(year, paid, years), []
    for layer in risk.get("layer", []):
        total, cover = gross - sum(layers), layer.get("annual_limit")
        if "attachment" in layer:
            total = np.bincount(year, (paid - layer["attachment"]).clip(0, layer["limit"]), years)
        if "reinstatements" in layer:
            cover = (len(layer["reinstatements"]) + 1) * layer["limit"]
        layers.append(layer.get("share", 1) * (total - layer.get("annual_deductible", 0)).clip(0, cover))
    return gross, layers, gross - sum(layers)


def total(rng, study, years):
    dependence, risks = study["total"]["dependence"], [losses(rng, risk, years)[0] for risk in study["risk"]]
    together = dependence["correlation"] if isinstance(dependence, dict) else dependence == "comonotonic"
    return sum(np.sort(risk) if together else risk for risk in risks)


def deepest_falls(rng, risk, mean_payment, paths, steps):
    ruin = risk["ruin"]
    waiting = ruin.get("waiting", {"family": "exponential", "scale": 1 / risk["frequency"]["mean"]})
    waits = claims(rng, waiting, paths * steps)
    rate = ruin.get("premium_rate") or (1 + ruin["loading"]) * mean_payment / waits.mean()
    return (payments(rng, risk, paths * steps) - rate * waits).reshape(paths, steps).cumsum(axis=1).max(axis=1).clip(0)


def admits(sample, amount, cdf, rarity=1e-7):
    """Whether a sample could come from a law with this CDF at the amount. Floats blur a tie, so either side will do."""
    if math.isnan(cdf.value + cdf.doubt):
        return True
    blur = 1e-11 * (amount + np.quantile(sample, 0.999)) + 1e-9 * amount
    least, most = np.sum(sample < amount - blur), np.sum(sample <= amount + blur)
    low, high = np.clip([cdf.value - cdf.doubt, cdf.value + cdf.doubt], 0, 1)
    return min(stats.binom.cdf(most, sample.size, low), stats.binom.sf(least - 1, sample.size, high)) > rarity
