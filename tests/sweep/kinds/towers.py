"""Random studies for the sweep: one risk under a tower of up to three per-claim layers and a stop-loss.

The layers' terms are built from *corners*, amounts that the payments can equal exactly. So a claim often just reaches
an attachment, or a year just exhausts an annual limit, which is where rounding could give a wrong answer. The `on_`
functions each return a risk, and `draw` makes one into a study with independent reference values for its report.
"""

from itertools import pairwise

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import one_risk_case
from tests.sweep.oracles.exact import typed

# Each list has the price of each of a layer's reinstatements, as a share of its premium.
REINSTATEMENTS = ([], [1.0], [0.0], [1.0, 0.5], [1.25, 1.0, 0.0])


def _annual_terms(rng, limit, payments):
    """Return reinstatements, an annual limit or an annual deductible, made of the `payments` that a layer can make."""
    terms = {}
    style = rng.random()
    if style < 0.5:
        terms["reinstatements"] = draws.pick(rng, REINSTATEMENTS)
    elif style < 0.8:
        terms["annual_limit"] = float(draws.integer(rng, 0, 2) * limit + draws.pick(rng, payments))
    if style >= 0.8 or rng.random() < 0.5:
        terms["annual_deductible"] = float(draws.pick(rng, payments))
    return terms


def layers(rng, corners, shares=draws.SHARES):
    """Return layers between some of the corners, sometimes with a stop-loss after them or in their place."""
    corners = sorted(set(corners))
    size = min(draws.pick(rng, (1, 1, 1, 2, 2, 3)), len(corners) - 1)
    edges = [corners[k] for k in sorted(rng.choice(len(corners), size + 1, replace=False))]
    chance_of_annual_terms = draws.pick(rng, (0, 0.6, 1))
    tower = []
    for low, high in pairwise(edges):
        layer = {"attachment": float(low), "limit": float(high - low), "share": draws.pick(rng, shares)}
        if rng.random() < chance_of_annual_terms:
            layer |= _annual_terms(rng, high - low, [corner - low for corner in corners if low < corner <= high])
        tower.append(layer)
    if rng.random() < 0.35:
        stop_loss = {"annual_deductible": float(edges[0] * draws.integer(rng, 1, 2) + draws.pick(rng, corners))}
        if rng.random() < 0.7:
            stop_loss["annual_limit"] = float(draws.pick(rng, corners))
        if rng.random() < 0.2:
            tower.clear()
        tower.append(stop_loss | {"share": draws.pick(rng, shares)})
    return tower


def _inflation(rng):
    """Return policy terms that hold a rate of inflation, often 0, and the exact factor by which the claims grow."""
    inflation = draws.pick(rng, draws.INFLATIONS) if rng.random() < 0.5 else 0
    return {"inflation": inflation}, 1 + typed(inflation)


def on_discrete(rng):
    """Return a risk with a few claim amounts. Its corners are those after inflation, and two unrelated amounts."""
    amounts = draws.few_amounts(rng, draws.integer(rng, 2, 4))
    terms, growth = _inflation(rng)
    unrelated = [typed(draws.log_uniform(rng, amounts[0] / 2, amounts[-1], digits)) for digits in (2, 5)]
    risk = {"frequency": draws.frequency(rng, 0.2, 10), "severity": draws.discrete(rng, amounts), "policy": terms}
    return risk | {"layer": layers(rng, [amount * growth for amount in amounts] + unrelated)}


def on_observed(rng):
    """Return a risk with a list of observed claims. Its corners are some of them, as they are or rounded."""
    two_at_most = rng.random() < 0.5
    size = int(draws.log_uniform(rng, 20, 500))
    largest_typical = 1e6 if two_at_most or rng.random() < 0.3 else 600
    amounts = draws.observed(rng, size, draws.log_uniform(rng, 50, largest_typical))
    ranked = sorted(amounts)
    corners = [ranked[int(share * len(ranked))] for share in (0.3, 0.6, 0.8, 0.95)]
    corners = [corner if rng.random() < 0.5 else typed(float(f"{float(corner):.2g}")) for corner in corners]
    frequency = draws.two_at_most(rng) if two_at_most else draws.frequency(rng, 0.5, 20)
    severity = law("discrete", amounts=[float(amount) for amount in amounts])
    return {"frequency": frequency, "severity": severity, "layer": layers(rng, [*corners, 2 * corners[-1]])}


def on_continuous(rng):
    """Return a risk with continuous claims, and perhaps atoms too. Its corners are multiples of one step."""
    two_at_most = rng.random() < 0.4
    step = draws.unit(rng)
    terms, growth = _inflation(rng)
    severity = draws.continuous(rng, step)
    max_steps = 6 if two_at_most else 12
    if rng.random() < 0.3:
        severity = draws.with_atoms(rng, severity, draws.multiples(rng, step, 2, max_steps))
    corners = draws.multiples(rng, step * growth, 4, max_steps)
    tower = layers(rng, corners, shares=(1,) if two_at_most else (1, 1, 0.5, 1 / 3))
    has_annual_terms = any(layer.keys() - {"attachment", "limit", "share"} for layer in tower)
    if two_at_most:  # the oracle lists the pairs of claims on a lattice, which must end
        terms["limit"] = float(step * growth * (max_steps + 1))
    elif has_annual_terms and "attachment" in tower[0]:  # the oracle simulates, and cannot vouch for a heavy tail
        terms["limit"] = float(step * growth * 3 * max_steps)
    frequency = draws.two_at_most(rng) if two_at_most else draws.frequency(rng, 0.3, 10)
    return {"frequency": frequency, "severity": severity, "policy": terms, "layer": tower}


def draw(rng):
    """Return a random study of this kind, with its reference values. A few ask the engine to simulate the net loss."""
    risk = draws.pick(rng, (on_discrete, on_discrete, on_observed, on_continuous, on_continuous))(rng)
    if rng.random() < 0.05:
        risk["net_method"] = "monte_carlo"
    return one_risk_case(rng, risk)
