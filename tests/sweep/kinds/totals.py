"""Two to four risks with discrete or gamma claims, of like or very different scale.

A Gaussian copula is independence at correlation 0 and comonotonicity at 1, so the same oracles judge it.
"""

from dataclasses import replace

import numpy as np

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.oracles import portfolio, years
from tests.sweep.oracles.atoms import Atoms
from tests.sweep.oracles.exact import Exact, typed
from tests.sweep.oracles.figures import ZERO
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.payoff import policy

SIMULATIONS = 100_000
SCALES = (1, 1, 1, 1, 1000, typed(0.001))


def discrete_risk(rng, amounts, most):
    risk = {"frequency": draws.frequency(rng, 0.03, most), "severity": draws.discrete(rng, amounts)}
    risk["policy"] = draws.policy(rng, amounts) if rng.random() < 0.25 else {}
    claim = Claim(risk["severity"])
    table = years.listed(Count(risk["frequency"]), claim.amounts, claim.probabilities)
    atoms = Atoms(table.total(policy(**risk["policy"])), table.probabilities)
    return risk, portfolio.QuantileTable(atoms.amounts, 0 * atoms.probabilities, atoms.probabilities)


def gamma_risk(rng, scale, most):
    frequency, shape = draws.frequency(rng, 0.05, most), draws.spread(rng, 0.5, 50)
    counts, p = years.split(Count(frequency), [1])
    margin = portfolio.QuantileTable(Exact(0 * counts[:, 0], typed(scale)), shape * counts[:, 0], p)
    return {"frequency": frequency, "severity": law("gamma", shape=shape, scale=scale)}, margin


def risks_and_margins(rng):
    size = draws.pick(rng, (2, 2, 3, 3, 4))
    gammas = draws.pick(rng, (0, 0, 0, 1, 1, 2))
    pool = draws.few_amounts(rng, 5)  # shared, so that different risks' losses can tie
    scale = draws.spread(rng, pool[0] / 10, pool[-1]) * float(draws.pick(rng, SCALES))
    scale, most = float(f"{scale:.3g}"), 30 / size**2 / (1 + gammas)
    pairs = [gamma_risk(rng, scale, 3 * most) for _ in range(gammas)]
    while len(pairs) < size:
        chosen = rng.choice(len(pool), draws.whole(rng, 1, 3 if size + gammas == 2 else 2), replace=False)
        factor = draws.pick(rng, SCALES)
        pairs.append(discrete_risk(rng, [pool[k] * factor for k in np.sort(chosen)], most))
    return [risk | {"name": f"Risk {k + 1}"} for k, (risk, _) in enumerate(pairs)], [m for _, m in pairs], scale


def draw(rng):
    together, copula = rng.random() < 0.35, rng.random() < 0.35
    risks, margins, scale = risks_and_margins(rng)
    oracles, total = [margin.oracle(scale) for margin in margins], None
    if not together:
        total = portfolio.independent(margins, scale)
    elif all(isinstance(oracle.law, Atoms) for oracle in oracles):
        total = portfolio.comonotonic([oracle.law for oracle in oracles])
    levels, amounts = draws.levels(rng), draws.marks(rng, [total.oracle] if total else oracles)
    each = [oracle.figures(levels, amounts) for oracle in oracles]
    figures = total.figures(levels, amounts) if total else portfolio.added_up(each)
    for k, row in enumerate(figures["levels"]):
        gain = sum((risk["levels"][k]["var"] for risk in each), ZERO) - row["var"]
        row["diversification"] = replace(gain, size=row["var"].value)
    dependence = "comonotonic" if together else "independent"
    if copula:
        seed = draws.whole(rng, 1, 10**6)
        dependence = {"copula": "gaussian", "correlation": int(together), "simulations": SIMULATIONS, "seed": seed}
    study = draws.study(risks, levels, amounts, total={"dependence": dependence})
    return draws.Case(study, {"risks": each, "total": figures})
