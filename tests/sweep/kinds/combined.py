"""Studies that random parameters almost never give: identical risks, totals that are mostly zero, and gaps in claims.

Each is combined with the features that send a result to a sampler: annual terms, stop-losses, factors and matrices.
"""

import numpy as np
from scipy import stats

from tests.helpers import law, poisson
from tests.oracles import claim_law
from tests.sweep import draws
from tests.sweep.kinds import dependence, programmes
from tests.sweep.oracles import one_claim, programme, years
from tests.sweep.oracles.inputs import Count
from tests.sweep.oracles.programme import Table

RARE_COUNTS = (1e-4, 2e-3)  # mean counts at which the total's VaR is zero at most of the levels drawn
USUAL_COUNTS = (0.1, 0.7)  # low enough for every year of two risks to be listed
FAR_AMOUNTS = (300, 1000, 20_000, 5e6)  # the body of the claims ends at about 100
FAR_WEIGHTS = (0.2, 0.05, 1e-3, 1e-6)


def listed_together(risks, factor_cv):
    """Return a table of years for each Poisson risk, in which the same row is the same year.

    All the claims together are Poisson, or negative binomial under a shared factor, and each is of a random risk.
    """
    rates = [risk["frequency"]["mean"] * p for risk in risks for p in risk["severity"]["probabilities"]]
    count = poisson(sum(rates))
    if factor_cv:
        shape = factor_cv**-2
        count = law("negative_binomial", r=shape, p=shape / (shape + sum(rates)))
    counts, chances = years.split(Count(count), rates)
    ends = np.cumsum([len(risk["severity"]["amounts"]) for risk in risks])
    columns = np.split(counts, ends[:-1], axis=1)
    return [
        Table(np.array(risk["severity"]["amounts"]), own, chances) for risk, own in zip(risks, columns, strict=True)
    ]


def reinsured_risk(rng, counts):
    mean = draws.spread(rng, *counts)
    severity = draws.discrete(rng, draws.multiples(rng, 1, 2, 40))
    return {"frequency": poisson(mean), "severity": severity, "layer": programmes.tower(rng, 20)}


def _reinsured_total(rng, risks):
    """Return the case of independent risks, or ones that share a factor, often with a stop-loss on their total."""
    factor_cv = draws.pick(rng, (None, None, 0.25, 0.5))
    tables = listed_together(risks, factor_cv)
    towers = [programme.apply(table, risk["layer"]) for risk, table in zip(risks, tables, strict=True)]
    left = sum(net for _, net in towers)
    layers = [programmes.stop_loss(rng, 20)] if rng.random() < 0.7 else []
    paid = [programme.recovery(layer, left) for layer in layers]
    ceded = sum(sum(recoveries) for recoveries, _ in towers) + sum(paid)
    pricing = programmes.some_pricing(rng)
    amounts = [0.0, float(draws.whole(rng, 5, 40))]
    truths = programmes.sides(tables[0], layers, paid, ceded, left - sum(paid), pricing, amounts)
    study = draws.study(risks, programmes.LEVELS, amounts, pricing=pricing, total={"layer": layers})
    if factor_cv:
        study["factor"] = [{"name": "Weather", "cv": factor_cv}]
        study["risk"] = [risk | {"factors": {"Weather": 1}} for risk in risks]
    return draws.Case(study, {"total": truths})


def identical_towers(rng):
    return _reinsured_total(rng, [reinsured_risk(rng, USUAL_COUNTS)] * 2)


def mostly_zero_towers(rng):
    return _reinsured_total(rng, [reinsured_risk(rng, RARE_COUNTS) for _ in range(2)])


def identical_under_copula(rng):
    size = draws.whole(rng, 2, 3)
    risk = dependence.discrete_risk(rng, draws.few_amounts(rng, 2), 12 / size**2)
    return dependence.joined_by_copula(rng, [risk] * size, draws.pick(rng, dependence.DOFS))


def mostly_zero_under_copula(rng):
    least, most = RARE_COUNTS
    risks = [
        dependence.discrete_risk(rng, draws.few_amounts(rng, 2), most, least) for _ in range(draws.whole(rng, 2, 3))
    ]
    if any(risk["frequency"]["family"] == "fixed" or "p0" in risk["frequency"] for risk, _ in risks):
        raise years.OutOfReach  # such a count is not rare
    return dependence.joined_by_copula(rng, risks, draws.pick(rng, dependence.DOFS), chance_of_matrix=0.7)


def _one_claim_case(rng, risk, claim, **rest):
    """Return the case of a tower on a risk with one claim at most, whose law is that of `claim`."""
    chance = draws.pick(rng, (0.9, 0.5, 0.2))
    layers = programmes.tower(rng, 10)
    retention = next(layer["attachment"] for layer in layers if layer["attachment"])
    amounts = sorted({float(retention), float(draws.whole(rng, 1, 30))})
    pricing = programmes.some_pricing(rng)

    def figures(table):
        paid, net = programme.apply(table, layers)
        return programmes.sides(table, layers, paid, sum(paid), net, pricing, amounts)

    truths = one_claim.bracketed(claim, chance, figures)
    truths["net"]["amounts"] = [
        row | {"mass": one_claim.mass(claim, chance, lambda table: programme.apply(table, layers)[1], amount)}
        for row, amount in zip(truths["net"]["amounts"], amounts, strict=True)
    ]
    risk = risk | {"frequency": law("binomial", n=1, p=chance), "layer": layers}
    return draws.Case(draws.study([risk], programmes.LEVELS, amounts, pricing=pricing, **rest), {"risks": [truths]})


def gap_in_the_claims(rng):
    scale = draws.spread(rng, 1.5, 4)
    bodies = [law("exponential", scale=scale), law("gamma", shape=3, scale=scale / 2), law("uniform", low=0, high=25)]
    body = draws.pick(rng, bodies)
    far, weight = draws.pick(rng, FAR_AMOUNTS), draws.pick(rng, FAR_WEIGHTS)
    severity = law("mixture", weights=[1 - weight, weight], components=[body, law("discrete", amounts=[far])])
    return _one_claim_case(rng, {"severity": severity}, one_claim.ClaimLaw(claim_law(body), far, weight))


def one_amount_under_a_factor(rng):
    """A factor on amounts makes a claim of one amount into a gamma variable."""
    amount, cv = draws.whole(rng, 3, 12), draws.spread(rng, 0.1, 0.45)
    risk = {"severity": law("discrete", amounts=[amount]), "factors": {"Inflation": 1}}
    claim = one_claim.ClaimLaw(stats.gamma(cv**-2, scale=amount * cv**2))
    return _one_claim_case(rng, risk, claim, factor=[{"name": "Inflation", "cv": cv, "acts_on": "amounts"}])


SORTS = (
    identical_towers,
    identical_under_copula,
    mostly_zero_towers,
    mostly_zero_under_copula,
    gap_in_the_claims,
    one_amount_under_a_factor,
)


def draw(rng):
    return draws.pick(rng, SORTS)(rng)
