"""Stages, overlapping shares, corridors, quotes and principles, on one risk, or on two and their total."""

import numpy as np

from tests.sweep import draws
from tests.sweep.oracles import programme
from tests.sweep.oracles.programme import Table
from tests.sweep.oracles.years import MOST_ROWS, OutOfReach

PRICINGS = {
    "expected_value": 0.2,
    "standard_deviation": 0.3,
    "cost_of_capital": 0.08,
    "proportional_hazard": 0.75,
    "wang": 0.3,
}
LEVELS = [0.903, 0.9904]  # on no step
YEARS = 400_000


def _quoted(rng, layer, size):
    if rng.random() < 0.2 and not any(layer.get("reinstatements", ())):
        layer["swing"] = {"factor": 1.25, "minimum": size / 8, "maximum": size}
    elif rng.random() < 0.4:
        layer["price"] = size / 4
    if rng.random() < 0.3:
        layer["commission"] = {"loss_ratios": [0.35, 0.55, 0.9], "rates": [0.4, 0.25, 0.1]}
    if rng.random() < 0.2:
        layer["corridor"] = [size / 4, size * draws.pick(rng, (0.5, 1.5))]
    return layer


def stop_loss(rng, mean):
    terms = {"annual_deductible": round(mean * rng.uniform(0.5, 1.5)) + 1, "annual_limit": round(mean) + 2}
    return _quoted(rng, terms | {"share": draws.pick(rng, (1, 0.5))}, terms["annual_limit"])


def tower(rng, mean):
    layers, stage, overlapping = [], 1, rng.random() < 0.25
    if rng.random() < 0.4:
        cap = {"limit": draws.whole(rng, 5, 30)} if rng.random() < 0.4 else {}
        layers, stage = [{"attachment": 0, "share": draws.pick(rng, (0.25, 0.5)), **cap}], 2
    start = draws.whole(rng, 1, 8)
    for _ in range(2 if overlapping else draws.whole(rng, 1, 3)):
        limit = draws.whole(rng, 2, 12)
        layer = {"stage": stage, "attachment": start, "limit": limit}
        layer["share"] = 0.5 if overlapping else draws.pick(rng, (1, 1, 0.75))
        if rng.random() < 0.6:
            layer["reinstatements"] = draws.pick(rng, ([], [1.0], [0.0, 0.5]))
        if rng.random() < 0.2:
            layer["annual_deductible"] = draws.whole(rng, 1, limit)
        layers.append(_quoted(rng, layer, limit))
        start += limit // 2 if overlapping else limit
    if rng.random() < 0.3:
        layers.append(_quoted(rng, {"stage": stage + 1, "attachment": 0, "share": 0.25}, mean))
    return layers + [stop_loss(rng, mean / 2) for _ in range(rng.random() < 0.3)]


def _risk(rng, listed, most):
    if listed:
        severity = draws.discrete(rng, draws.multiples(rng, 1, draws.whole(rng, 2, 3 + (most > 2)), 40))
        risk = {"frequency": draws.frequency(rng, 0.3, most), "severity": severity}
    else:
        risk = {"frequency": draws.frequency(rng, 0.5, 30), "severity": draws.continuous(rng, 1)}
        risk["policy"] = {"limit": 60}  # no sample can vouch for a heavy tail
    table = Table.listed(risk) if listed else Table.drawn(rng, risk, YEARS)
    return risk | {"layer": tower(rng, float(table.chances @ (table.counts @ table.claims)))}, table


def sides(table, layers, paid, ceded, net, pricing, amounts):
    return {
        "layers": [
            programme.layer_figures(table, *each, pricing, LEVELS, amounts) for each in zip(paid, layers, strict=True)
        ],
        "ceded": table.figures(ceded, LEVELS, amounts),
        "net": table.figures(net, LEVELS, amounts),
    }


def some_pricing(rng):
    return {"principle": (name := draws.pick(rng, list(PRICINGS))), "parameter": PRICINGS[name]}


def on_one_risk(rng, listed):
    (risk, table), pricing = _risk(rng, listed, 8), some_pricing(rng)
    paid, net = programme.apply(table, risk["layer"])
    amounts = [float(round(table.chances @ net))]
    truths = sides(table, risk["layer"], paid, sum(paid), net, pricing, amounts)
    return draws.Case(draws.study([risk], LEVELS, amounts, pricing=pricing), {"risks": [truths]})


def on_two_risks(rng, listed):
    (risks, tables), pricing = zip(*(_risk(rng, listed, 2) for _ in range(2)), strict=True), some_pricing(rng)
    years = [programme.apply(table, risk["layer"]) for risk, table in zip(risks, tables, strict=True)]
    if listed and tables[0].chances.size * tables[1].chances.size > MOST_ROWS:
        raise OutOfReach

    def added(one, other):
        return np.add.outer(one, other).ravel() if listed else one + other

    chances = np.outer(*(table.chances for table in tables)).ravel() if listed else tables[0].chances
    table, left = Table(None, None, chances, not listed), added(years[0][1], years[1][1])
    layers = [stop_loss(rng, float(chances @ left)) for _ in range(rng.random() < 0.5)]
    paid, amounts = [programme.recovery(layer, left) for layer in layers], [float(round(chances @ left))]
    ceded = added(sum(years[0][0]), sum(years[1][0])) + sum(paid)
    truths = sides(table, layers, paid, ceded, left - sum(paid), pricing, amounts)
    study = draws.study(list(risks), LEVELS, amounts, pricing=pricing, total={"layer": layers})
    return draws.Case(study, {"total": truths})


def draw(rng):
    return draws.pick(rng, (on_one_risk, on_one_risk, on_two_risks))(rng, rng.random() < 0.5)
