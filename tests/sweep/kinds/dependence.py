"""Totals under Gaussian and t copulas, and under shared factors, gross and net.

Three sorts have oracles of many digits: discrete risks under a copula, two risks of one claim with any tail, and
factors on counts. The fourth is any number of risks under any dependence, set against a plain simulation. Its
doubt is a percent or so, which finds a gross miss but is too wide for most figures to be counted.
"""

import numpy as np
from scipy import stats

from tests.helpers import law, poisson
from tests.oracles import claim_law
from tests.sweep import draws, simulation
from tests.sweep.kinds.totals import SCALES
from tests.sweep.oracles import batches, pair, states, years
from tests.sweep.oracles.atoms import Atoms
from tests.sweep.oracles.exact import Exact, typed
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.payoff import WHOLE, band, policy
from tests.sweep.oracles.portfolio import QuantileTable

CORRELATIONS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)
LOADINGS = (-0.6, 0.2, 0.5, 0.7, 0.9)
DOFS = (None, None, None, 2.5, 4, 10)
WEIGHTS = ((1, 0), (0.6, 0), (0, 1), (0.25, 0.5), (0.5, 0.5), (0, 0))
BATCHES, YEARS = 16, 25_000


def _copula(correlation, dof):
    return {
        "dependence": {
            "copula": "t" if dof else "gaussian",
            "correlation": correlation,
            **({"dof": dof} if dof else {}),
        }
    }


def _matrix(loadings):
    """The correlations of scores with these rows of loadings on independent normals."""
    matrix = (loadings @ loadings.T).round(12)
    np.fill_diagonal(matrix, 1)
    return matrix.tolist()


def _case(risks, levels, amounts, truths, **rest):
    """`truths` has the gross total's, and then the net's if any risk has a layer."""
    named, (gross, *net) = [risk | {"name": f"Risk {k + 1}"} for k, risk in enumerate(risks)], truths
    return draws.Case(draws.study(named, levels, amounts, **rest), {"total": gross | ({"net": net[0]} if net else {})})


def _sides(risks):
    return range(1 + any("layer" in risk for risk in risks))


def discrete_risk(rng, amounts, most, least=0.03):
    """Return a risk with a mean count from `least` to `most`, and the laws of its gross and net years."""
    risk = {"frequency": draws.frequency(rng, least, most), "severity": draws.discrete(rng, amounts)}
    claim, style = Claim(risk["severity"]), rng.random()
    table = years.listed(Count(risk["frequency"]), claim.amounts, claim.probabilities)
    gross = net = table.total(WHOLE)
    low, high = float(amounts[0] / 2), float(amounts[-1] / 4)
    if style < 0.15:
        risk["layer"], net = [{"attachment": low, "limit": high}], table.total(WHOLE - band(low, high))
    elif style < 0.3:
        risk["layer"], net = [{"annual_deductible": low, "annual_limit": high}], (WHOLE - band(low, high)).of(gross)
    return risk, [Atoms(side, table.probabilities) for side in (gross, net)]


def discrete_under_copula(rng):
    size, pool, dof = draws.whole(rng, 2, 3), draws.few_amounts(rng, 4), draws.pick(rng, DOFS)
    chosen = [np.sort(rng.choice(4, draws.whole(rng, 1, 2), replace=False)) for _ in range(size)]
    amounts = [[pool[k] * scale for k in each] for each, scale in zip(chosen, rng.choice(SCALES, size), strict=True)]
    return joined_by_copula(rng, [discrete_risk(rng, each, 16 / size**2) for each in amounts], dof)


def joined_by_copula(rng, risks_and_laws, dof, chance_of_matrix=0.35):
    """Return the case of some discrete risks under one correlation, or under a matrix, whose total is sampled."""
    risks, laws = zip(*risks_and_laws, strict=True)
    correlation = draws.pick(rng, CORRELATIONS)
    loadings = np.full(len(risks), correlation**0.5)
    if rng.random() < chance_of_matrix:
        loadings = rng.choice(LOADINGS, len(risks))
        correlation = _matrix(loadings[:, None])
    totals = [states.under_copula([each[side] for each in laws], loadings, dof) for side in _sides(risks)]
    levels, marks = draws.levels(rng), draws.marks(rng, [total.oracle for total in totals])
    truths = [total.figures(levels, marks) for total in totals]
    for figures in truths:
        del figures["skewness"], figures["excess_kurtosis"]
    return _case(risks, levels, marks, truths, total=_copula(correlation, dof))


def _single_risk(rng, step):
    chance, terms = draws.pick(rng, (1, 1, 0.9, 0.4, 0.03)), {}
    frequency = law("fixed", n=1) if chance == 1 else law("binomial", n=1, p=chance)
    risk = {"frequency": frequency, "severity": draws.continuous(rng, step)}
    if rng.random() < 0.4:
        risk["policy"] = terms = draws.policy(rng, draws.multiples(rng, step, 3, 12))
    gross = net = policy(**terms)
    if rng.random() < 0.25:
        risk["layer"] = [{"attachment": float(step / 4), "limit": float(2 * step)}]
        net = gross.then(WHOLE - band(*risk["layer"][0].values()))
    return risk, [pair.Single(chance, claim_law(risk["severity"]), payoff) for payoff in (gross, net)]


def pair_under_copula(rng):
    step, dof = draws.unit(rng), draws.pick(rng, DOFS)
    risks, laws = zip(*(_single_risk(rng, step * draws.pick(rng, SCALES)) for _ in range(2)), strict=True)
    correlation = draws.pick(rng, CORRELATIONS) * draws.pick(rng, (1, 1, 1, -1))
    totals = [pair.oracle([each[side] for each in laws], correlation, dof) for side in _sides(risks)]
    levels = draws.levels(rng)
    marks = sorted({float(draws.pick(rng, totals[0].law.atoms)), float(f"{totals[0].law.var(0.98):.3g}")})
    truths = [pair.figures(total, levels, marks) for total in totals]
    return _case(risks, levels, marks, truths, total=_copula(correlation, dof))


def _factors(rng, risks, kinds):
    """Gives the risks their weights, and returns the factors and a row of weights for each risk."""
    factors = [
        {"name": f"Factor {k + 1}", "cv": draws.spread(rng, 0.1, 1.2), "acts_on": kind} for k, kind in enumerate(kinds)
    ]
    weights = [draws.pick(rng, WEIGHTS if k else WEIGHTS[3:5])[: len(kinds)] for k in range(len(risks))]
    for risk, row in zip(risks, weights, strict=True):
        risk["factors"] = {factor["name"]: w for factor, w in zip(factors, row, strict=True) if w}
    return factors, weights


def factors_on_counts(rng):
    """Each risk has claims of one amount, except that the first may have gamma claims."""
    amounts = [amount * draws.pick(rng, SCALES) for amount in draws.few_amounts(rng, draws.whole(rng, 2, 3))]
    means, scale = [draws.spread(rng, 0.03, 3) for _ in amounts], float(amounts[0])
    risks = [
        {"frequency": poisson(m), "severity": draws.discrete(rng, [a])} for m, a in zip(means, amounts, strict=True)
    ]
    factors, weights = _factors(rng, risks, ["counts"] * draws.whole(rng, 1, 2))
    shape = max(factor["cv"] for factor in factors) ** -2
    counts = [np.arange(int(stats.nbinom.isf(1e-22, shape, shape / (shape + mean))) + 1) for mean in means]
    margins = [QuantileTable(Exact(n, a), 0.0 * n, np.ones(n.size)) for n, a in zip(counts, amounts, strict=True)]
    if rng.random() < 0.5:
        risks[0]["severity"] = law("gamma", shape=2.5, scale=scale)
        margins[0] = QuantileTable(Exact(0 * counts[0], typed(scale)), 2.5 * counts[0], margins[0].probabilities)
    total = states.under_factors(margins, counts, means, weights, [factor["cv"] for factor in factors], scale)
    levels, marks = draws.levels(rng), draws.marks(rng, [total.oracle])
    return _case(risks, levels, marks, [total.figures(levels, marks)], factor=factors)


def _bounded_risk(rng):
    step = typed(draws.pick(rng, (1, 1, 2.5, 0.01, 40)))
    atoms = draws.discrete(rng, draws.multiples(rng, step, 3, 30))
    severity = atoms if rng.random() < 0.25 else draws.continuous(rng, step)
    terms = {"limit": float(40 * step)} | draws.pick(rng, ({}, {}, {"deductible": float(step), "inflation": 0.1}))
    risk = {"frequency": poisson(draws.spread(rng, 0.3, 8)), "severity": severity, "policy": terms}
    layer = {"attachment": float(4 * step), "limit": float(6 * step)} | draws.pick(rng, ({}, {"reinstatements": [1.0]}))
    return risk | ({"layer": [layer]} if rng.random() < 0.2 else {})


def simulated(rng):
    risks, rest = [_bounded_risk(rng) for _ in range(draws.whole(rng, 2, 4))], {}
    if kinds := draws.pick(rng, ([], [], [], ["counts", "counts"], ["amounts"], ["counts", "amounts"])):
        rest["factor"], _ = _factors(rng, risks, kinds)
    else:
        matrix = _matrix(rng.uniform(-0.5, 0.7, (len(risks), 2)).round(1))
        rest["total"] = _copula(draws.pick(rng, (matrix, draws.pick(rng, CORRELATIONS))), draws.pick(rng, DOFS))
    losses = np.stack([simulation.dependent(rng, {"risk": risks, **rest}, YEARS) for _ in range(BATCHES)], axis=1)
    levels = [0.903, 0.9904]
    marks = [float(f"{z:.3g}") * 1.000137 for z in np.quantile(losses[0].sum(axis=1), [0.6, 0.97])]  # on no atom
    return _case(risks, levels, marks, [batches.figures(losses[side], levels, marks) for side in _sides(risks)], **rest)


def draw(rng):
    return draws.pick(rng, (*2 * (discrete_under_copula, pair_under_copula, factors_on_counts), simulated))(rng)
