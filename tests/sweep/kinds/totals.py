"""Random studies for the sweep: the total of two to four risks that are independent or comonotonic.

The claims are discrete or gamma, and the risks are of like or very different scale. A risk's *margin* is the list of
its possible years, from which `oracles/portfolio.py` finds the reference values (truths) for the total.

A Gaussian copula is independence at correlation 0 and comonotonicity at 1, so some studies ask for that instead.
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
from tests.sweep.oracles.portfolio import ShiftedGammaYears

SIMULATIONS = 100_000  # the years that the engine is asked to simulate under a copula
SCALES = (1, 1, 1, 1, 1000, typed(0.001))  # factors on a risk's amounts, which make some risks dwarf others


def discrete_risk(rng, amounts, max_count):
    """Return a risk with claims of these amounts and a mean count of up to `max_count`, and its margin."""
    risk = {"frequency": draws.frequency(rng, 0.03, max_count), "severity": draws.discrete(rng, amounts)}
    risk["policy"] = draws.policy(rng, amounts) if rng.random() < 0.25 else {}
    claim = Claim(risk["severity"])
    table = years.listed(Count(risk["frequency"]), claim.amounts, claim.probabilities)
    return risk, ShiftedGammaYears.of_atoms(Atoms(table.total(policy(**risk["policy"])), table.probabilities))


def gamma_risk(rng, scale, max_count):
    """Return a risk with gamma claims of this scale and a mean count of up to `max_count`, and its margin."""
    frequency = draws.frequency(rng, 0.05, max_count)
    shape = draws.log_uniform(rng, 0.5, 50)
    counts, p = years.split(Count(frequency), [1])
    n = counts[:, 0]
    margin = ShiftedGammaYears(Exact(0 * n, typed(scale)), shape * n, p)
    return {"frequency": frequency, "severity": law("gamma", shape=shape, scale=scale)}, margin


def risks_and_margins(rng):
    """Return some named risks, their margins, and the scale that all their gamma claims share."""
    size = draws.pick(rng, (2, 2, 3, 3, 4))
    gamma_risks = draws.pick(rng, (0, 0, 0, 1, 1, 2))
    pool = draws.few_amounts(rng, 5)  # shared, so that different risks' losses can tie
    scale = draws.log_uniform(rng, pool[0] / 10, pool[-1]) * float(draws.pick(rng, SCALES))
    scale = float(f"{scale:.3g}")
    # More risks get fewer claims and amounts, so that every combination of their years can be listed.
    max_count = 30 / size**2 / (1 + gamma_risks)
    max_amounts = 3 if size + gamma_risks == 2 else 2
    pairs = [gamma_risk(rng, scale, 3 * max_count) for _ in range(gamma_risks)]
    while len(pairs) < size:
        chosen = rng.choice(len(pool), draws.integer(rng, 1, max_amounts), replace=False)
        factor = draws.pick(rng, SCALES)
        pairs.append(discrete_risk(rng, [pool[k] * factor for k in np.sort(chosen)], max_count))
    risks = [risk | {"name": f"Risk {k + 1}"} for k, (risk, _) in enumerate(pairs)]
    return risks, [margin for _, margin in pairs], scale


def draw(rng):
    """Return a random study of this kind, with the truths of each risk and of the total."""
    is_comonotonic = rng.random() < 0.35
    as_copula = rng.random() < 0.35
    risks, margins, scale = risks_and_margins(rng)
    oracles = [margin.oracle(scale) for margin in margins]
    if not is_comonotonic:
        total = portfolio.independent(margins, scale)
    elif all(isinstance(oracle.law, Atoms) for oracle in oracles):
        total = portfolio.comonotonic([oracle.law for oracle in oracles])
    else:
        total = None  # only the figures that add up over the risks are known

    levels = draws.levels(rng)
    amounts = draws.report_amounts(rng, [total.oracle] if total else oracles)
    risk_truths = [oracle.figures(levels, amounts) for oracle in oracles]
    total_truths = total.figures(levels, amounts) if total else portfolio.added_up(risk_truths)
    for k, row in enumerate(total_truths["levels"]):
        benefit = sum((risk["levels"][k]["var"] for risk in risk_truths), ZERO) - row["var"]
        row["diversification"] = replace(benefit, scale=row["var"].value)

    dependence = "comonotonic" if is_comonotonic else "independent"
    if as_copula:
        dependence = {
            "copula": "gaussian",
            "correlation": int(is_comonotonic),
            "simulations": SIMULATIONS,
            "seed": draws.integer(rng, 1, 10**6),
        }
    study = draws.study(risks, levels, amounts, total={"dependence": dependence})
    return draws.Case(study, {"risks": risk_truths, "total": total_truths})
