"""Random studies for the sweep, of sorts that random parameters alone would almost never give.

They have identical risks, totals that are mostly zero, or gaps in the claims. Each is combined with the features that
make the engine sample its answer: annual terms, stop-losses, shared factors and correlation matrices. Each function in
`VARIANTS` returns a `Case`, which is a study with independent reference values (truths) for its report.
"""

import numpy as np
from scipy import stats

from tests.helpers import law, poisson
from tests.oracles import claim_law
from tests.sweep import draws
from tests.sweep.kinds import dependence, programmes
from tests.sweep.oracles import one_claim, programme, years
from tests.sweep.oracles.inputs import Count
from tests.sweep.oracles.programme import YearTable

RARE_COUNTS = (1e-4, 2e-3)  # the range of mean counts at which the total's VaR is zero at most of the levels drawn
USUAL_COUNTS = (0.1, 0.7)  # a range of mean counts that is low enough for every year of two risks to be listed
FAR_AMOUNTS = (300, 1000, 20_000, 5e6)  # of a claim beyond a gap; the body of the claims ends at about 100
FAR_WEIGHTS = (0.2, 0.05, 1e-3, 1e-6)  # the chance that a claim is the far one


def listed_together(risks, factor_cv):
    """Return a table of years for each Poisson risk, in which the same row is the same year.

    All the claims together are Poisson, and each is of a random risk. If the risks share a gamma factor on their
    counts, whose coefficient of variation is `factor_cv`, the claims together are negative binomial.
    """
    rates = [risk["frequency"]["mean"] * p for risk in risks for p in risk["severity"]["probabilities"]]
    count = poisson(sum(rates))
    if factor_cv:
        shape = factor_cv**-2
        count = law("negative_binomial", r=shape, p=shape / (shape + sum(rates)))
    counts, chances = years.split(Count(count), rates)
    ends = np.cumsum([len(risk["severity"]["amounts"]) for risk in risks])
    return [
        YearTable(np.array(risk["severity"]["amounts"]), columns, chances)
        for risk, columns in zip(risks, np.split(counts, ends[:-1], axis=1), strict=True)
    ]


def reinsured_risk(rng, count_range):
    """Return a Poisson risk with two claim amounts and a tower of layers, whose mean count is in this range."""
    mean = draws.log_uniform(rng, *count_range)
    severity = draws.discrete(rng, draws.multiples(rng, 1, 2, 40))
    return {"frequency": poisson(mean), "severity": severity, "layer": programmes.tower(rng, 20)}


def _reinsured_total(rng, risks):
    """Return the case of independent risks, or ones that share a factor, often with a stop-loss on their total."""
    factor_cv = draws.pick(rng, (None, None, 0.25, 0.5))
    tables = listed_together(risks, factor_cv)
    outcomes = [programme.apply(table, risk["layer"]) for risk, table in zip(risks, tables, strict=True)]
    retained = sum(outcome.net for outcome in outcomes)
    layers = [programmes.stop_loss(rng, 20)] if rng.random() < 0.7 else []
    paid = [programme.recovery(layer, retained) for layer in layers]
    ceded = sum(sum(outcome.paid) for outcome in outcomes) + sum(paid)
    pricing = programmes.some_pricing(rng)
    amounts = [0.0, float(draws.integer(rng, 5, 40))]
    truths = programmes.reinsurance_truths(tables[0], layers, paid, ceded, retained - sum(paid), pricing, amounts)
    study = draws.study(risks, programmes.LEVELS, amounts, pricing=pricing, total={"layer": layers})
    if factor_cv:
        study["factor"] = [{"name": "Weather", "cv": factor_cv}]
        study["risk"] = [risk | {"factors": {"Weather": 1}} for risk in risks]
    return draws.Case(study, {"total": truths})


def identical_towers(rng):
    """Return the case of two copies of one reinsured risk."""
    return _reinsured_total(rng, [reinsured_risk(rng, USUAL_COUNTS)] * 2)


def mostly_zero_towers(rng):
    """Return the case of two reinsured risks that seldom have a claim."""
    return _reinsured_total(rng, [reinsured_risk(rng, RARE_COUNTS) for _ in range(2)])


def identical_under_copula(rng):
    """Return the case of two or three copies of one discrete risk, joined by a copula."""
    size = draws.integer(rng, 2, 3)
    margin = dependence.discrete_margin(rng, draws.few_amounts(rng, 2), 12 / size**2)
    return dependence.joined_by_copula(rng, [margin] * size, draws.pick(rng, dependence.DOFS))


def mostly_zero_under_copula(rng):
    """Return the case of two or three discrete risks that seldom have a claim, joined by a copula."""
    low, high = RARE_COUNTS
    size = draws.integer(rng, 2, 3)
    margins = [dependence.discrete_margin(rng, draws.few_amounts(rng, 2), high, low) for _ in range(size)]
    frequencies = (margin.risk["frequency"] for margin in margins)
    if any(frequency["family"] == "fixed" or "p0" in frequency for frequency in frequencies):
        raise years.OutOfReach  # such a count is not rare
    return dependence.joined_by_copula(rng, margins, draws.pick(rng, dependence.DOFS), chance_of_matrix=0.7)


def _one_claim_case(rng, risk, claim, **sections):
    """Return the case of a tower on a risk with one claim at most, whose size has the distribution `claim`."""
    chance = draws.pick(rng, (0.9, 0.5, 0.2))
    layers = programmes.tower(rng, 10)
    retention = next(layer["attachment"] for layer in layers if layer["attachment"])
    amounts = sorted({float(retention), float(draws.integer(rng, 1, 30))})
    pricing = programmes.some_pricing(rng)

    def figures(table):
        paid, net = programme.apply(table, layers)
        return programmes.reinsurance_truths(table, layers, paid, sum(paid), net, pricing, amounts)

    truths = one_claim.bracketed(claim, chance, figures)
    for row, amount in zip(truths["net"]["amounts"], amounts, strict=True):
        row["mass"] = one_claim.mass(claim, chance, lambda table: programme.apply(table, layers).net, amount)
    risk = risk | {"frequency": law("binomial", n=1, p=chance), "layer": layers}
    return draws.Case(draws.study([risk], programmes.LEVELS, amounts, pricing=pricing, **sections), {"risks": [truths]})


def gap_in_the_claims(rng):
    """Return the case of a claim that is usually small and continuous, but may be one far larger amount."""
    scale = draws.log_uniform(rng, 1.5, 4)
    bodies = [law("exponential", scale=scale), law("gamma", shape=3, scale=scale / 2), law("uniform", low=0, high=25)]
    body = draws.pick(rng, bodies)
    far = draws.pick(rng, FAR_AMOUNTS)
    weight = draws.pick(rng, FAR_WEIGHTS)
    severity = law("mixture", weights=[1 - weight, weight], components=[body, law("discrete", amounts=[far])])
    return _one_claim_case(rng, {"severity": severity}, one_claim.ClaimLaw(claim_law(body), far, weight))


def one_amount_under_a_factor(rng):
    """Return the case of a claim of one amount, which a random factor on amounts makes into a gamma variable."""
    amount = draws.integer(rng, 3, 12)
    cv = draws.log_uniform(rng, 0.1, 0.45)
    risk = {"severity": law("discrete", amounts=[amount]), "factors": {"Inflation": 1}}
    claim = one_claim.ClaimLaw(stats.gamma(cv**-2, scale=amount * cv**2))
    return _one_claim_case(rng, risk, claim, factor=[{"name": "Inflation", "cv": cv, "acts_on": "amounts"}])


VARIANTS = (
    identical_towers,
    identical_under_copula,
    mostly_zero_towers,
    mostly_zero_under_copula,
    gap_in_the_claims,
    one_amount_under_a_factor,
)


def draw(rng):
    """Return a case of one of the variants."""
    return draws.pick(rng, VARIANTS)(rng)
