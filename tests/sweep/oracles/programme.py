"""A whole programme applied to a table of years, step by step as the manual words it.

The table is every possible year of a few amounts, or a plain simulation. Amounts are whole and shares are halves or
quarters, so floats are exact and ties need no care.
"""

import math

import numpy as np
from scipy import sparse, stats

from tests.sweep import simulation
from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.inputs import Count
from tests.sweep.oracles.years import split

PARTS, SPREADS = 20, 5  # of a simulation, and the standard errors among them that make its doubt
FEW = 300  # years
NOISE = 1e-11  # of a listed figure


class Table:
    """`counts` has a row for each year and a column for each of the `claims`."""

    def __init__(self, claims, counts, chances, simulated=False):
        self.claims, self.counts, self.chances, self.simulated = claims, counts, chances, simulated

    @classmethod
    def listed(cls, risk):
        severity = risk["severity"]
        return cls(np.array(severity["amounts"]), *split(Count(risk["frequency"]), severity["probabilities"]))

    @classmethod
    def drawn(cls, rng, risk, years):
        starts = np.append(0, np.cumsum(simulation.counts(rng, risk["frequency"], years)))
        counts = sparse.csr_array((np.ones(starts[-1]), np.arange(starts[-1]), starts))
        return cls(simulation.payments(rng, risk, starts[-1]), counts, np.full(years, 1 / years), True)

    def truth(self, figure, *columns, size=0.0):
        """`figure` is given the years' chances and their values in each column."""
        value = figure(self.chances, *columns)
        if not self.simulated:
            return Truth(value, NOISE * (abs(value) + max(column.max() for column in columns)), size)
        parts = [figure(self.chances[k::PARTS] * PARTS, *(x[k::PARTS] for x in columns)) for k in range(PARTS)]
        # A part's bias bounds the whole's. A figure that few years have moved may rest on rarer ones.
        doubt = SPREADS * np.std(parts) / PARTS**0.5 + abs(np.mean(parts) - value)
        seen = min(np.count_nonzero(column != np.median(column)) for column in columns)
        return Truth(value, doubt if seen > FEW and doubt > 1e-9 * abs(value) else math.nan, size)

    def figures(self, values, levels, amounts):
        return {
            "mean": self.truth(np.dot, values),
            "sd": self.truth(sd, values),
            "levels": [
                {name: self.truth(lambda p, y, f=f, a=a: f(p, y, a), values) for name, f in (("var", var), ("es", es))}
                for a in levels
            ],
            "amounts": [
                {
                    "cdf": self.truth(np.dot, (values <= z) * 1.0),
                    "stop_loss": self.truth(np.dot, (values - z).clip(0)),
                }
                for z in amounts
            ],
        }


def sd(p, y):
    return math.sqrt(p @ (y - p @ y) ** 2)


def tail(p, y):
    """The distinct values, and the chance of exceeding each."""
    values, where = np.unique(y, return_inverse=True)
    return values, np.append(np.cumsum(np.bincount(where, p)[::-1])[::-1][1:], 0).clip(0, 1)


def var(p, y, level):
    values, tails = tail(p, y)
    return values[np.argmax(tails <= 1 - level + 1e-13)]


def es(p, y, level):
    return (at := var(p, y, level)) + p @ (y - at).clip(0) / (1 - level)


def recovery(layer, total):
    cover = layer["limit"] * (1 + len(layer["reinstatements"])) if "reinstatements" in layer else None
    paid = (total - layer.get("annual_deductible", 0)).clip(0, layer.get("annual_limit", cover))
    low, high = layer.get("corridor", (0, 0))
    return layer.get("share", 1) * (paid - (paid - low).clip(0, high - low))


def turn(layer):
    stop_loss = "attachment" not in layer
    return layer.get("stage", math.inf if stop_loss else 1), stop_loss


def apply(table, layers):
    """What each layer pays in each year, and the net."""
    claims, net, paid = table.claims, table.counts @ table.claims, {}
    for now in sorted(set(map(turn, layers))):
        here, taken = {k: layer for k, layer in enumerate(layers) if turn(layer) == now}, 0
        for k, layer in here.items():
            if "limit" in layer:
                part = (claims - layer["attachment"]).clip(0, layer["limit"])
                paid[k] = recovery(layer, table.counts @ part)
            else:
                part, paid[k] = claims, recovery(layer, net)
            taken = taken + layer.get("share", 1) * part
        claims, net = claims - taken, net - sum(paid[k] for k in here)
    return [paid[k].round(10) for k in range(len(layers))], net.round(10)  # so that simulated atoms stay whole


def loaded(p, y, pricing):
    t, (values, tails) = pricing["parameter"], tail(p, y)
    match pricing["principle"]:
        case "expected_value":
            return (1 + t) * (p @ y)
        case "standard_deviation":
            return p @ y + t * sd(p, y)
        case "cost_of_capital":
            return (p @ y + t * es(p, y, 0.995)) / (1 + t)
    bent = tails**t if pricing["principle"] == "proportional_hazard" else stats.norm.cdf(stats.norm.ppf(tails) + t)
    return values[0] + np.diff(values) @ bent[:-1]


def yearly_prices(p, y, layer, pricing):
    """Return the technical premium, and the premium and the commission of each year."""
    line = layer.get("share", 1) * layer.get("limit", math.inf)
    rate = 1 + sum((r * (y / line - k).clip(0, 1) for k, r in enumerate(layer.get("reinstatements", []))), 0 * y)
    technical = loaded(p, y, pricing) / (p @ rate)
    premium = layer.get("price", technical) * rate
    if swing := layer.get("swing"):
        premium = (swing["factor"] * y).clip(swing["minimum"], swing["maximum"])
    scale = layer.get("commission", {"loss_ratios": [0], "rates": [0]})
    commission = premium * np.interp(y / premium.clip(1e-300), scale["loss_ratios"], scale["rates"])
    return technical, premium, commission


def price(p, y, layer, pricing):
    technical, premium, commission = yearly_prices(p, y, layer, pricing)
    return {
        "technical_premium": technical,
        "expected_premium": p @ premium,
        "expected_commission": p @ commission,
        "cost": p @ (premium - commission - y),
    }


def layer_figures(table, paid, layer, pricing, levels, amounts):
    def truth(key):
        found = table.truth(lambda p, y: price(p, y, layer, pricing)[key], paid, size=table.chances @ paid)
        # A distortion magnifies the years that the table lacks.
        lacking = (10 / paid.size if table.simulated else 1e-15) ** 0.7 * (paid.max() or 1e3)
        return found + Truth(0.0, 3 * lacking * (pricing["principle"] in ("proportional_hazard", "wang")))

    return table.figures(paid, levels, amounts) | {
        key: truth(key) for key in price(table.chances, paid, layer, pricing)
    }
