"""Random studies for the sweep: whole reinsurance programmes with their prices, on one risk or on two and their total.

A programme may have stages, overlapping shares, loss corridors, quoted or swing premiums, and sliding commissions. The
reference values (truths) come from applying it to a `YearTable` of years. That table lists every possible year if the
claims take a few amounts, and is a simulation otherwise.
"""

import numpy as np

from tests.sweep import draws
from tests.sweep.oracles import programme
from tests.sweep.oracles.programme import YearTable
from tests.sweep.oracles.years import MAX_ROWS, OutOfReach

# Each premium principle, with the parameter that it is given.
PRICINGS = {
    "expected_value": 0.2,
    "standard_deviation": 0.3,
    "cost_of_capital": 0.08,
    "proportional_hazard": 0.75,
    "wang": 0.3,
}
LEVELS = [0.903, 0.9904]  # of VaR and ES; not round, so as to be on no step of a distribution function
YEARS = 400_000  # in a simulation; more would tighten the truths' error bounds, and take longer


def _with_commercial_terms(rng, layer, size):
    """Return the layer, perhaps with a swing premium or a price, a commission and a corridor, in proportion to size."""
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
    """Return a stop-loss whose annual deductible and limit are each about the mean of the loss that it covers."""
    layer = {
        "annual_deductible": round(mean * rng.uniform(0.5, 1.5)) + 1,
        "annual_limit": round(mean) + 2,
        "share": draws.pick(rng, (1, 0.5)),
    }
    return _with_commercial_terms(rng, layer, layer["annual_limit"])


def tower(rng, mean):
    """Return the layers for a risk with this mean yearly loss.

    There are one to three per-claim layers. A quota share may come before them, and another and a stop-loss after.
    """
    layers = []
    stage = 1
    overlapping = rng.random() < 0.25
    if rng.random() < 0.4:
        cap = {"limit": draws.integer(rng, 5, 30)} if rng.random() < 0.4 else {}
        layers.append({"attachment": 0, "share": draws.pick(rng, (0.25, 0.5)), **cap})
        stage = 2
    attachment = draws.integer(rng, 1, 8)
    for _ in range(2 if overlapping else draws.integer(rng, 1, 3)):
        limit = draws.integer(rng, 2, 12)
        layer = {"stage": stage, "attachment": attachment, "limit": limit}
        layer["share"] = 0.5 if overlapping else draws.pick(rng, (1, 1, 0.75))
        if rng.random() < 0.6:
            layer["reinstatements"] = draws.pick(rng, ([], [1.0], [0.0, 0.5]))
        if rng.random() < 0.2:
            layer["annual_deductible"] = draws.integer(rng, 1, limit)
        layers.append(_with_commercial_terms(rng, layer, limit))
        attachment += limit // 2 if overlapping else limit
    if rng.random() < 0.3:
        layers.append(_with_commercial_terms(rng, {"stage": stage + 1, "attachment": 0, "share": 0.25}, mean))
    if rng.random() < 0.3:
        layers.append(stop_loss(rng, mean / 2))
    return layers


def _risk_and_years(rng, listed, max_count):
    """Return a reinsured risk and its table of years, which is complete if `listed` and simulated if not."""
    if listed:
        size = draws.integer(rng, 2, 4 if max_count > 2 else 3)
        severity = draws.discrete(rng, draws.multiples(rng, 1, size, 40))
        risk = {"frequency": draws.frequency(rng, 0.3, max_count), "severity": severity}
        table = YearTable.listed(risk)
    else:
        risk = {"frequency": draws.frequency(rng, 0.5, 30), "severity": draws.continuous(rng, 1)}
        risk["policy"] = {"limit": 60}  # no sample can vouch for a heavy tail
        table = YearTable.drawn(rng, risk, YEARS)
    mean = float(table.chances @ (table.counts @ table.claims))
    return risk | {"layer": tower(rng, mean)}, table


def reinsurance_truths(table, layers, paid, ceded, net, pricing, amounts):
    """Return the truths of the layers and of the ceded and net loss, from their values in each year of the table."""
    return {
        "layers": [
            programme.layer_figures(table, payments, layer, pricing, LEVELS, amounts)
            for payments, layer in zip(paid, layers, strict=True)
        ],
        "ceded": table.figures(ceded, LEVELS, amounts),
        "net": table.figures(net, LEVELS, amounts),
    }


def some_pricing(rng):
    """Return a study's "pricing" section, with a random premium principle."""
    principle = draws.pick(rng, list(PRICINGS))
    return {"principle": principle, "parameter": PRICINGS[principle]}


def on_one_risk(rng, listed):
    """Return the case of a programme on one risk."""
    risk, table = _risk_and_years(rng, listed, max_count=8)
    pricing = some_pricing(rng)
    paid, net = programme.apply(table, risk["layer"])
    amounts = [float(round(table.chances @ net))]
    truths = reinsurance_truths(table, risk["layer"], paid, sum(paid), net, pricing, amounts)
    return draws.Case(draws.study([risk], LEVELS, amounts, pricing=pricing), {"risks": [truths]})


def on_two_risks(rng, listed):
    """Return the case of two independent reinsured risks, with perhaps a stop-loss on what they retain together."""
    risks, tables = zip(*(_risk_and_years(rng, listed, max_count=2) for _ in range(2)), strict=True)
    pricing = some_pricing(rng)
    first, second = (programme.apply(table, risk["layer"]) for risk, table in zip(risks, tables, strict=True))
    if listed and tables[0].chances.size * tables[1].chances.size > MAX_ROWS:
        raise OutOfReach

    def added(one, other):
        """Return the total in every pair of listed years, or in each simulated year."""
        return np.add.outer(one, other).ravel() if listed else one + other

    chances = np.outer(tables[0].chances, tables[1].chances).ravel() if listed else tables[0].chances
    retained = added(first.net, second.net)
    layers = [stop_loss(rng, float(chances @ retained))] if rng.random() < 0.5 else []
    paid = [programme.recovery(layer, retained) for layer in layers]
    amounts = [float(round(chances @ retained))]
    ceded = added(sum(first.paid), sum(second.paid)) + sum(paid)
    table = YearTable(None, None, chances, simulated=not listed)
    truths = reinsurance_truths(table, layers, paid, ceded, retained - sum(paid), pricing, amounts)
    study = draws.study(list(risks), LEVELS, amounts, pricing=pricing, total={"layer": layers})
    return draws.Case(study, {"total": truths})


def draw(rng):
    """Return a random study of this kind, with its truths."""
    variant = draws.pick(rng, (on_one_risk, on_one_risk, on_two_risks))
    return variant(rng, listed=rng.random() < 0.5)
