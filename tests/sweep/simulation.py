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


def payments(rng, risk, size, multiplier=1):
    terms = risk.get("policy", {})
    inflated = claims(rng, risk["severity"], size) * multiplier * (1 + terms.get("inflation", 0))
    excess = inflated - terms.get("deductible", 0)
    return terms.get("share", 1) * excess.clip(0, terms.get("limit"))


def counts(rng, table, years):
    plain = count_law(table)
    if "p0" not in table:
        return plain.rvs(years, random_state=rng)
    n = np.arange(1, plain.isf(1e-12) + 2, dtype=int)
    return rng.choice(n, years, p=plain.pmf(n) / plain.pmf(n).sum()) * (rng.random(years) >= table["p0"])


def losses(rng, risk, years, on_counts=None, on_amounts=None):
    """Each year's gross loss, then each layer's payment, then the net. Factors give a multiplier for each year."""
    frequency = risk["frequency"]
    numbers = counts(rng, frequency, years) if on_counts is None else rng.poisson(frequency["mean"] * on_counts)
    year = np.repeat(np.arange(years), numbers)
    paid = payments(rng, risk, year.size, 1 if on_amounts is None else on_amounts[year])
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


def dependent(rng, study, years):
    """Losses under factors or a copula, indexed by side (gross, net), risk and year."""
    drawn = [(f, rng.gamma(f["cv"] ** -2, f["cv"] ** 2, years)) for f in study.get("factor", [])]

    def multiplier(risk, kind):
        moves = (risk["factors"].get(f["name"], 0) * (g - 1) for f, g in drawn if f["acts_on"] == kind)
        return sum(moves, np.ones(years)).clip(0) if drawn else None

    each = (losses(rng, r, years, multiplier(r, "counts"), multiplier(r, "amounts"))[::2] for r in study["risk"])
    sides = np.stack(list(each), axis=1)
    if drawn:
        return sides
    copula, size = study["total"]["dependence"], len(study["risk"])
    scores = rng.multivariate_normal(np.zeros(size), np.where(np.eye(size), 1, copula["correlation"]), years).T
    if "dof" in copula:
        scores /= rng.chisquare(copula["dof"], years) ** 0.5
    return np.take_along_axis(np.sort(sides), scores.argsort().argsort()[None], axis=2)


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
