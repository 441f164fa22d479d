"""An oracle for a reinsurance programme, which applies its layers to a table of years as the manual words it.

The table holds every possible year of a few claim amounts, or else a plain simulation. A per-claim layer takes
min(max(x − attachment, 0), limit) of each claim x, and a stop-loss takes from the year's net. Annual terms then apply
to the year's total. Every figure and price is a weighted sum or a quantile over the years: throughout, `p` holds the
years' probabilities and `y` holds some amount in each year. A layer is its dictionary from the study.

Amounts are whole and shares are halves or quarters, so floats are exact and ties need no care.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, stats

from tests.sweep import simulation
from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.inputs import Count
from tests.sweep.oracles.years import split

BATCHES = 20  # a simulation is split into this many, whose scatter shows its error
STANDARD_ERRORS = 5  # the width of a simulated figure's error bound
FEW_YEARS = 300  # a simulated figure that no more years than this have moved may rest on rarer ones, and gets no bound
NO_SCATTER = 1e-9  # relative; nor does a figure on which the batches agree this closely
ROUNDING = 1e-11  # the relative error of a figure from a complete table
LEVEL_ROUNDING = 1e-13  # a tail probability this far above 1 − level is taken to equal it
DECIMALS = 10  # yearly amounts are rounded to these, so that simulated years that should tie do
CAPITAL_LEVEL = 0.995  # of the ES in the cost-of-capital principle
DISTORTIONS = ("proportional_hazard", "wang")  # the premium principles that reweight the tail


class YearTable:
    """A table of years. Year i has the probability `chances[i]`, and `counts[i, j]` claims of amount `claims[j]`.

    `claims` and `counts` may be None, if the table serves only to give the figures of amounts found elsewhere.
    """

    def __init__(self, claims, counts, chances, simulated=False):
        self.claims = claims
        self.counts = counts
        self.chances = chances
        self.simulated = simulated

    @classmethod
    def listed(cls, risk):
        """Return the table of every possible year of a risk whose claims have a few amounts."""
        severity = risk["severity"]
        return cls(np.array(severity["amounts"]), *split(Count(risk["frequency"]), severity["probabilities"]))

    @classmethod
    def drawn(cls, rng, risk, years):
        """Return a table of so many simulated years, in which every claim has a column of its own."""
        starts = np.append(0, np.cumsum(simulation.counts(rng, risk["frequency"], years)))
        size = starts[-1]
        counts = sparse.csr_array((np.ones(size), np.arange(size), starts))
        return cls(simulation.payments(rng, risk, size), counts, np.full(years, 1 / years), simulated=True)

    def truth(self, figure, y, scale=0.0):
        """Return figure(p, y) with a bound on its error, which is NaN if a simulation cannot vouch for it."""
        value = figure(self.chances, y)
        if not self.simulated:
            return Truth(value, ROUNDING * (abs(value) + y.max()), scale)
        estimates = [figure(self.chances[k::BATCHES] * BATCHES, y[k::BATCHES]) for k in range(BATCHES)]
        bias = abs(np.mean(estimates) - value)  # a batch's bias bounds that of the whole
        error_bound = STANDARD_ERRORS * np.std(estimates) / BATCHES**0.5 + bias
        moved_years = np.count_nonzero(y != np.median(y))
        is_reliable = moved_years > FEW_YEARS and error_bound > NO_SCATTER * abs(value)
        return Truth(value, error_bound if is_reliable else math.nan, scale)

    def figures(self, y, levels, amounts):
        """Return the truths of a yearly amount, shaped like a distribution in the engine's report."""
        return {
            "mean": self.truth(np.dot, y),
            "sd": self.truth(sd, y),
            "levels": [
                {"var": self.truth(partial(var, level=level), y), "es": self.truth(partial(es, level=level), y)}
                for level in levels
            ],
            "amounts": [
                {"cdf": self.truth(np.dot, (y <= z) * 1.0), "stop_loss": self.truth(np.dot, (y - z).clip(0))}
                for z in amounts
            ],
        }


def sd(p, y):
    return math.sqrt(p @ (y - p @ y) ** 2)


def tail(p, y):
    """Return the distinct values in rising order, and the chance of exceeding each."""
    values, indices = np.unique(y, return_inverse=True)
    at_least = np.cumsum(np.bincount(indices, p)[::-1])[::-1]
    return values, np.append(at_least[1:], 0).clip(0, 1)


def var(p, y, level):
    """Return the value at risk."""
    values, tails = tail(p, y)
    return values[np.argmax(tails <= 1 - level + LEVEL_ROUNDING)]


def es(p, y, level):
    """Return the expected shortfall."""
    quantile = var(p, y, level)
    return quantile + p @ (y - quantile).clip(0) / (1 - level)


def recovery(layer, total):
    """Return what a layer pays on each year's total, after its annual deductible and limit, corridor and share."""
    cover = layer["limit"] * (1 + len(layer["reinstatements"])) if "reinstatements" in layer else None
    paid = (total - layer.get("annual_deductible", 0)).clip(0, layer.get("annual_limit", cover))
    low, high = layer.get("corridor", (0, 0))
    return layer.get("share", 1) * (paid - (paid - low).clip(0, high - low))


def _turn(layer):
    """Return a key that sorts layers into the order in which they apply: by stage, and stop-losses last in each."""
    is_stop_loss = "attachment" not in layer
    return layer.get("stage", math.inf if is_stop_loss else 1), is_stop_loss


class Outcome(NamedTuple):
    """What a programme does in each year: a list of what each layer has `paid`, and the `net` loss that is left."""

    paid: list
    net: np.ndarray


def apply(table, layers):
    """Return the `Outcome` of the layers. Those of one turn all see what the earlier turns have left."""
    claims = table.claims
    net = table.counts @ table.claims
    paid = {}
    for turn in sorted(set(map(_turn, layers))):
        current = {k: layer for k, layer in enumerate(layers) if _turn(layer) == turn}
        taken = 0
        for k, layer in current.items():
            if "limit" in layer:
                in_layer = (claims - layer["attachment"]).clip(0, layer["limit"])
                paid[k] = recovery(layer, table.counts @ in_layer)
            else:  # a quota share or a stop-loss
                in_layer = claims
                paid[k] = recovery(layer, net)
            taken = taken + layer.get("share", 1) * in_layer
        claims = claims - taken
        net = net - sum(paid[k] for k in current)
    return Outcome([paid[k].round(DECIMALS) for k in range(len(layers))], net.round(DECIMALS))


def _loaded_premium(p, y, pricing):
    """Return the premium for the payments y, by the study's premium principle."""
    parameter = pricing["parameter"]
    match pricing["principle"]:
        case "expected_value":
            return (1 + parameter) * (p @ y)
        case "standard_deviation":
            return p @ y + parameter * sd(p, y)
        case "cost_of_capital":
            return (p @ y + parameter * es(p, y, CAPITAL_LEVEL)) / (1 + parameter)
    values, tails = tail(p, y)
    if pricing["principle"] == "proportional_hazard":
        distorted = tails**parameter
    else:
        distorted = stats.norm.cdf(stats.norm.ppf(tails) + parameter)
    return values[0] + np.diff(values) @ distorted[:-1]


def yearly_prices(p, y, layer, pricing):
    """Return the technical premium of a layer that pays y, and then the premium and the commission of each year."""
    placed_limit = layer.get("share", 1) * layer.get("limit", math.inf)
    reinstated = (rate * (y / placed_limit - k).clip(0, 1) for k, rate in enumerate(layer.get("reinstatements", [])))
    premiums_paid = 1 + sum(reinstated, 0 * y)  # as a multiple of the first premium
    loaded = _loaded_premium(p, y, pricing)
    technical = loaded / (p @ premiums_paid)
    sliding_scale = layer.get("commission", {"loss_ratios": [0], "rates": [0]})

    def commission(premium):
        return premium * np.interp(y / premium.clip(1e-300), sliding_scale["loss_ratios"], sliding_scale["rates"])

    def margin(initial):
        return p @ (initial * premiums_paid - commission(initial * premiums_paid)) - loaded

    if swing := layer.get("swing"):
        premium = (swing["factor"] * y).clip(swing["minimum"], swing["maximum"])
    elif "price" in layer or "commission" not in layer or not technical:
        premium = layer.get("price", technical) * premiums_paid
    else:  # the least premium that also pays for its commission
        enough = next(trial for trial in technical * 1.02 ** np.arange(1, 400) if margin(trial) > 0)
        premium = optimize.brentq(margin, enough / 1.0201, enough, xtol=1e-300) * premiums_paid
    return technical, premium, commission(premium)


def _expected_prices(p, y, layer, pricing):
    """Return the prices of a layer that pays y, under the names that the report gives them."""
    technical, premium, commission = yearly_prices(p, y, layer, pricing)
    return {
        "technical_premium": technical,
        "expected_premium": p @ premium,
        "expected_commission": p @ commission,
        "cost": p @ (premium - commission - y),
    }


def layer_figures(table, paid, layer, pricing, levels, amounts):
    """Return the truths of one layer, from what it pays in each year: its distribution and its prices."""
    allowance = 0.0
    if pricing["principle"] in DISTORTIONS:  # these magnify the rare years that the table lacks
        missing_probability = 10 / paid.size if table.simulated else 1e-15
        allowance = 3 * (missing_probability**0.7 * (paid.max() or 1e3))

    def truth(key):
        price = table.truth(lambda p, y: _expected_prices(p, y, layer, pricing)[key], paid, scale=table.chances @ paid)
        return price + Truth(0.0, allowance)

    prices = {key: truth(key) for key in _expected_prices(table.chances, paid, layer, pricing)}
    return table.figures(paid, levels, amounts) | prices
