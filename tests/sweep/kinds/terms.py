"""Random studies for the sweep: one risk with policy terms, which are a deductible, a limit, a share and inflation.

The claims are discrete, continuous or mixed, and some tails are so heavy that the mean is infinite. Where the claims
have atoms, the terms often meet them exactly. Each function returns a `Case`, which is a study with independent
reference values for its report.
"""

import math

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import one_risk_case
from tests.sweep.oracles import years
from tests.sweep.oracles.exact import Exact, typed
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.portfolio import ShiftedGammaYears

SHAPES = (0.7, *draws.HEAVY_SHAPES)  # of Pareto claims; below 1 the mean is infinite


def on_discrete(rng):
    """Return the case of a few claim amounts, with terms that lie on them or sometimes between them."""
    amounts = draws.few_amounts(rng, draws.integer(rng, 2, 4))
    corners = amounts if rng.random() < 0.7 else [*amounts, amounts[0] / 2, amounts[-1] * typed(0.9)]
    risk = {"frequency": draws.frequency(rng, 0.05, 15), "severity": draws.discrete(rng, amounts)}
    return one_risk_case(rng, risk | {"policy": draws.policy(rng, corners)})


def on_continuous(rng):
    """Return the case of continuous claims. The terms need no common unit, as a payment's only corner is the limit."""
    scale = draws.log_uniform(rng, 1, 1e5) * float(draws.power_of_ten(rng))
    severity = draws.pick(
        rng,
        [
            law("lognormal", mu=math.log(scale), sigma=draws.log_uniform(rng, 0.5, 1.5)),
            law("gamma", shape=draws.log_uniform(rng, 0.7, 4), scale=scale),
            law("weibull", shape=draws.log_uniform(rng, 0.6, 1.5), scale=scale),
            law("pareto", shape=draws.pick(rng, SHAPES), scale=scale),
        ],
    )
    terms = {
        "deductible": draws.log_uniform(rng, scale, 5 * scale, digits=7),
        "inflation": draws.pick(rng, draws.INFLATIONS),
    }
    if rng.random() < 0.8:
        terms["limit"] = draws.log_uniform(rng, scale / 5, 20 * scale, digits=7)
        terms["share"] = draws.pick(rng, draws.SHARES)
    return one_risk_case(rng, {"frequency": draws.frequency(rng, 0.1, 60), "severity": severity, "policy": terms})


def on_mixed(rng):
    """Return the case of a density that is usually mixed with atoms. The atoms and the terms share one unit."""
    step = draws.unit(rng)
    severity = draws.continuous(rng, step, SHAPES)
    atoms = draws.multiples(rng, step, draws.integer(rng, 1, 3), 15)
    if rng.random() < 0.75:
        severity = draws.with_atoms(rng, severity, atoms)
    corners = [*atoms, step, *draws.multiples(rng, step, 1, 15)]
    frequency = draws.frequency(rng, 0.05, 20)
    terms = draws.policy(rng, corners) if rng.random() < 0.8 else {}
    return one_risk_case(rng, {"frequency": frequency, "severity": severity, "policy": terms})


def on_gamma_and_atoms(rng):
    """Return the case of gamma claims mixed with atoms that need no common unit, under inflation and a share."""
    atoms = draws.few_amounts(rng, draws.integer(rng, 1, 2))
    shape = draws.log_uniform(rng, 0.5, 30)
    scale = draws.log_uniform(rng, atoms[0] / 10, atoms[-1] * 3) / shape
    severity = draws.with_atoms(rng, law("gamma", shape=shape, scale=scale), atoms)
    terms = {"share": draws.pick(rng, draws.SHARES), "inflation": draws.pick(rng, draws.INFLATIONS)}
    frequency = draws.frequency(rng, 0.05, 6)

    # In each possible year the atoms add up to a shift, and the gamma claims to one gamma variable.
    claim = Claim(severity)
    counts, p = years.split(Count(frequency), [*claim.probabilities, claim.density_weight])
    atom_counts = counts[:, :-1]
    gamma_counts = counts[:, -1]
    factor = typed(terms["share"]) * (1 + typed(terms["inflation"]))
    shifts = Exact(atom_counts @ claim.amounts.integers, claim.amounts.unit * factor)
    oracle = ShiftedGammaYears(shifts, gamma_counts * shape, p).oracle(scale * float(factor))

    levels = draws.levels(rng)
    amounts = draws.report_amounts(rng, [oracle], [atom * factor for atom in atoms])
    risk = {"frequency": frequency, "severity": severity, "policy": terms}
    return draws.Case(draws.study([risk], levels, amounts), {"risks": [oracle.figures(levels, amounts)]})


def draw(rng):
    """Return a case from one of the functions above."""
    return draws.pick(rng, (on_discrete, on_continuous, on_mixed, on_mixed, on_gamma_and_atoms))(rng)
