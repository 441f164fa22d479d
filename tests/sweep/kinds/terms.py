"""Policy terms on discrete, continuous and mixed claims, with tails down to an infinite mean."""

import math

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import case
from tests.sweep.oracles import years
from tests.sweep.oracles.exact import Exact, typed
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.portfolio import QuantileTable

SHAPES = (0.7, *draws.HEAVY_SHAPES)


def on_discrete(rng):
    amounts = draws.few_amounts(rng, draws.whole(rng, 2, 4))
    corners = amounts if rng.random() < 0.7 else [*amounts, amounts[0] / 2, amounts[-1] * typed(0.9)]
    risk = {"frequency": draws.frequency(rng, 0.05, 15), "severity": draws.discrete(rng, amounts)}
    return case(rng, risk | {"policy": draws.policy(rng, corners)})


def on_continuous(rng):
    """The deductible and the limit are unrelated, since the payment has no corner but the limit."""
    scale = draws.spread(rng, 1, 1e5) * float(draws.money(rng))
    severity = draws.pick(
        rng,
        [
            law("lognormal", mu=math.log(scale), sigma=draws.spread(rng, 0.5, 1.5)),
            law("gamma", shape=draws.spread(rng, 0.7, 4), scale=scale),
            law("weibull", shape=draws.spread(rng, 0.6, 1.5), scale=scale),
            law("pareto", shape=draws.pick(rng, SHAPES), scale=scale),
        ],
    )
    terms = {"deductible": draws.spread(rng, scale, 5 * scale, 7), "inflation": draws.pick(rng, draws.INFLATIONS)}
    if rng.random() < 0.8:
        terms |= {"limit": draws.spread(rng, scale / 5, 20 * scale, 7), "share": draws.pick(rng, draws.SHARES)}
    return case(rng, {"frequency": draws.frequency(rng, 0.1, 60), "severity": severity, "policy": terms})


def on_mixed(rng):
    step = draws.unit(rng)
    severity, atoms = draws.continuous(rng, step, SHAPES), draws.multiples(rng, step, draws.whole(rng, 1, 3), 15)
    if rng.random() < 0.75:
        severity = draws.with_atoms(rng, severity, atoms)
    corners = [*atoms, step, *draws.multiples(rng, step, 1, 15)]
    risk = {"frequency": draws.frequency(rng, 0.05, 20), "severity": severity}
    return case(rng, risk | {"policy": draws.policy(rng, corners) if rng.random() < 0.8 else {}})


def on_gamma_and_atoms(rng):
    """Atoms with no common unit among gamma claims, under inflation and a share."""
    atoms, shape = draws.few_amounts(rng, draws.whole(rng, 1, 2)), draws.spread(rng, 0.5, 30)
    scale = draws.spread(rng, atoms[0] / 10, atoms[-1] * 3) / shape
    severity = draws.with_atoms(rng, law("gamma", shape=shape, scale=scale), atoms)
    terms = {"share": draws.pick(rng, draws.SHARES), "inflation": draws.pick(rng, draws.INFLATIONS)}
    frequency, claim = draws.frequency(rng, 0.05, 6), Claim(severity)
    counts, p = years.split(Count(frequency), [*claim.probabilities, claim.weight])
    factor = typed(terms["share"]) * (1 + typed(terms["inflation"]))
    shifts = Exact(counts[:, :-1] @ claim.amounts.integers, claim.amounts.unit * factor)
    oracle = QuantileTable(shifts, counts[:, -1] * shape, p).oracle(scale * float(factor))
    levels, amounts = draws.levels(rng), draws.marks(rng, [oracle], [atom * factor for atom in atoms])
    risk = {"frequency": frequency, "severity": severity, "policy": terms}
    return draws.Case(draws.study([risk], levels, amounts), {"risks": [oracle.figures(levels, amounts)]})


def draw(rng):
    return draws.pick(rng, (on_discrete, on_continuous, on_mixed, on_mixed, on_gamma_and_atoms))(rng)
