"""Up to three per-claim layers and a stop-loss, whose terms meet the payments and their sums exactly."""

from itertools import pairwise

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import case
from tests.sweep.oracles.exact import typed

RATES = ([], [1.0], [0.0], [1.0, 0.5], [1.25, 1.0, 0.0])


def layers(rng, corners, shares=draws.SHARES):
    """Layers between some of the corners, with annual terms that are sums and differences of them."""
    corners = sorted(set(corners))
    size = min(draws.pick(rng, (1, 1, 1, 2, 2, 3)), len(corners) - 1)
    edges = [corners[k] for k in sorted(rng.choice(len(corners), size + 1, replace=False))]
    annual, tables = draws.pick(rng, (0, 0.6, 1)), []
    for low, high in pairwise(edges):
        parts = [corner - low for corner in corners if low < corner <= high]
        table = {"attachment": float(low), "limit": float(high - low), "share": draws.pick(rng, shares)}
        if rng.random() < annual:
            style = rng.random()
            if style < 0.5:
                table["reinstatements"] = draws.pick(rng, RATES)
            elif style < 0.8:
                table["annual_limit"] = float(draws.whole(rng, 0, 2) * (high - low) + draws.pick(rng, parts))
            if style >= 0.8 or rng.random() < 0.5:
                table["annual_deductible"] = float(draws.pick(rng, parts))
        tables.append(table)
    if rng.random() < 0.35:
        stop_loss = {"annual_deductible": float(edges[0] * draws.whole(rng, 1, 2) + draws.pick(rng, corners))}
        if rng.random() < 0.7:
            stop_loss["annual_limit"] = float(draws.pick(rng, corners))
        tables = [*tables[: 0 if rng.random() < 0.2 else None], stop_loss | {"share": draws.pick(rng, shares)}]
    return tables


def _inflation(rng):
    inflation = draws.pick(rng, draws.INFLATIONS) if rng.random() < 0.5 else 0
    return {"inflation": inflation}, 1 + typed(inflation)


def on_discrete(rng):
    amounts, (terms, growth) = draws.few_amounts(rng, draws.whole(rng, 2, 4)), _inflation(rng)
    between = [typed(draws.spread(rng, amounts[0] / 2, amounts[-1], digits)) for digits in (2, 5)]
    risk = {"frequency": draws.frequency(rng, 0.2, 10), "severity": draws.discrete(rng, amounts), "policy": terms}
    return risk | {"layer": layers(rng, [amount * growth for amount in amounts] + between)}


def on_observed(rng):
    few = rng.random() < 0.5
    amounts = draws.observed(
        rng, int(draws.spread(rng, 20, 500)), draws.spread(rng, 50, 1e6 if few or rng.random() < 0.3 else 600)
    )
    ranked = sorted(amounts)
    corners = [ranked[int(share * len(ranked))] for share in (0.3, 0.6, 0.8, 0.95)]
    corners = [corner if rng.random() < 0.5 else typed(float(f"{float(corner):.2g}")) for corner in corners]
    risk = {"frequency": draws.two_at_most(rng) if few else draws.frequency(rng, 0.5, 20)}
    severity = law("discrete", amounts=[float(amount) for amount in amounts])
    return risk | {"severity": severity, "layer": layers(rng, [*corners, 2 * corners[-1]])}


def on_continuous(rng):
    few, step, (terms, growth) = rng.random() < 0.4, draws.unit(rng), _inflation(rng)
    severity, most = draws.continuous(rng, step), 6 if few else 12
    if rng.random() < 0.3:
        severity = draws.with_atoms(rng, severity, draws.multiples(rng, step, 2, most))
    corners = draws.multiples(rng, step * growth, 4, most)
    tables = layers(rng, corners, (1,) if few else (1, 1, 0.5, 1 / 3))
    one_sum = all(table.keys() <= {"attachment", "limit", "share"} for table in tables)
    if few or not (one_sum or "attachment" not in tables[0]):  # no sample can vouch for a heavy tail
        terms["limit"] = float(step * growth * (most + 1 if few else 3 * most))
    frequency = draws.two_at_most(rng) if few else draws.frequency(rng, 0.3, 10)
    return {"frequency": frequency, "severity": severity, "policy": terms, "layer": tables}


def draw(rng):
    risk = draws.pick(rng, (on_discrete, on_discrete, on_observed, on_continuous, on_continuous))(rng)
    return case(rng, risk | ({"net_method": "monte_carlo"} if rng.random() < 0.05 else {}))
