"""A plain Monte Carlo simulation of a study, in floats and straight from the manual's words.

The sweep judges the engine by oracles, which are precise but intricate. The tests check those oracles against this
simulation, and a few kinds of study use it as a rough oracle itself. Risks and distributions are given as the study's
own dictionaries, and `rng` is a NumPy generator.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.oracles import claim_law, count_law


class Losses(NamedTuple):
    """A risk's simulated years: the `gross` loss, a list of what each of its `layers` pays, and the `net` loss."""

    gross: np.ndarray
    layers: list
    net: np.ndarray


def claims(rng, table, size):
    """Return a sample of the distribution that a severity's table describes."""
    if table["family"] == "discrete":
        return rng.choice(table["amounts"], size, p=table.get("probabilities"))
    if table["family"] == "mixture":
        which = rng.choice(len(table["weights"]), size, p=table["weights"])
        return np.choose(which, [claims(rng, part, size) for part in table["components"]])
    return claim_law(table).rvs(size, random_state=rng)


def payments(rng, risk, size, multiplier=1):
    """Return what a risk's policy pays on each of a sample of claims, which are first scaled by the multiplier."""
    terms = risk.get("policy", {})
    inflated = claims(rng, risk["severity"], size) * multiplier * (1 + terms.get("inflation", 0))
    excess = inflated - terms.get("deductible", 0)
    return terms.get("share", 1) * excess.clip(0, terms.get("limit"))


def counts(rng, table, years):
    """Return the number of claims in each year. The table may give its own chance `p0` of none."""
    plain = count_law(table)
    if "p0" not in table:
        return plain.rvs(years, random_state=rng)
    n = np.arange(1, plain.isf(1e-12) + 2, dtype=int)
    positive_counts = rng.choice(n, years, p=plain.pmf(n) / plain.pmf(n).sum())
    return positive_counts * (rng.random(years) >= table["p0"])


def losses(rng, risk, years, count_multipliers=None, amount_multipliers=None):
    """Return the `Losses` of a risk. Any multipliers have a value for each year, and scale its mean count or claims."""
    frequency = risk["frequency"]
    if count_multipliers is None:
        claims_per_year = counts(rng, frequency, years)
    else:
        claims_per_year = rng.poisson(frequency["mean"] * count_multipliers)
    year_of_claim = np.repeat(np.arange(years), claims_per_year)
    multiplier = 1 if amount_multipliers is None else amount_multipliers[year_of_claim]
    paid = payments(rng, risk, year_of_claim.size, multiplier)
    gross = np.bincount(year_of_claim, paid, years)
    recoveries = []
    for layer in risk.get("layer", []):
        if "attachment" in layer:
            subject = np.bincount(year_of_claim, (paid - layer["attachment"]).clip(0, layer["limit"]), years)
        else:  # a stop-loss
            subject = gross - sum(recoveries)
        cover = layer.get("annual_limit")
        if "reinstatements" in layer:
            cover = (len(layer["reinstatements"]) + 1) * layer["limit"]
        recoveries.append(layer.get("share", 1) * (subject - layer.get("annual_deductible", 0)).clip(0, cover))
    return Losses(gross, recoveries, gross - sum(recoveries))


def total(rng, study, years):
    """Return each year's gross total of risks that are independent or comonotonic (a correlation of 0 or 1)."""
    dependence = study["total"]["dependence"]
    samples = [losses(rng, risk, years).gross for risk in study["risk"]]
    is_comonotonic = dependence["correlation"] if isinstance(dependence, dict) else dependence == "comonotonic"
    return sum(np.sort(sample) if is_comonotonic else sample for sample in samples)


def dependent(rng, study, years):
    """Return the risks' losses under shared gamma factors or a copula, indexed by side (gross, net), risk and year."""
    factors = [(factor, rng.gamma(factor["cv"] ** -2, factor["cv"] ** 2, years)) for factor in study.get("factor", [])]

    def multipliers(risk, acts_on):
        if not factors:
            return None
        moves = (
            risk["factors"].get(factor["name"], 0) * (values - 1)
            for factor, values in factors
            if factor["acts_on"] == acts_on
        )
        return sum(moves, np.ones(years)).clip(0)

    samples = [
        losses(rng, risk, years, multipliers(risk, "counts"), multipliers(risk, "amounts")) for risk in study["risk"]
    ]
    sides = np.stack([(sample.gross, sample.net) for sample in samples], axis=1)
    return sides if factors else _reordered_by_copula(rng, sides, study["total"]["dependence"])


def _reordered_by_copula(rng, sides, copula):
    """Return the losses with each risk's years rearranged, so that their ranks are those of a sample of the copula."""
    _, risks, years = sides.shape
    correlations = np.where(np.eye(risks), 1, copula["correlation"])
    scores = rng.multivariate_normal(np.zeros(risks), correlations, years).T
    if "dof" in copula:
        scores /= rng.chisquare(copula["dof"], years) ** 0.5
    ranks = scores.argsort().argsort()
    return np.take_along_axis(np.sort(sides), ranks[None], axis=2)


def deepest_falls(rng, risk, mean_payment, paths, steps):
    """Return, for each path of `steps` claims, the furthest that the insurer's surplus falls below its start."""
    ruin = risk["ruin"]
    waiting = ruin.get("waiting", {"family": "exponential", "scale": 1 / risk["frequency"]["mean"]})
    waits = claims(rng, waiting, paths * steps)
    premium_rate = ruin.get("premium_rate") or (1 + ruin["loading"]) * mean_payment / waits.mean()
    falls = payments(rng, risk, paths * steps) - premium_rate * waits
    return falls.reshape(paths, steps).cumsum(axis=1).max(axis=1).clip(0)


def is_consistent(sample, amount, cdf, significance=1e-7):
    """Return whether a sample could come from a distribution whose CDF at the amount is the truth `cdf`.

    This is a binomial test of how many values are at most the amount. One within rounding of it may count either way.
    """
    if math.isnan(cdf.value + cdf.error_bound):
        return True
    rounding = 1e-11 * (amount + np.quantile(sample, 0.999)) + 1e-9 * amount
    surely_below = np.sum(sample < amount - rounding)
    possibly_below = np.sum(sample <= amount + rounding)
    low, high = np.clip([cdf.value - cdf.error_bound, cdf.value + cdf.error_bound], 0, 1)
    chance_of_so_few = stats.binom.cdf(possibly_below, sample.size, low)
    chance_of_so_many = stats.binom.sf(surely_below - 1, sample.size, high)
    return min(chance_of_so_few, chance_of_so_many) > significance
