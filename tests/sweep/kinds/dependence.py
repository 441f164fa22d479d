"""Random studies for the sweep: the total of dependent risks, under a Gaussian or t copula or under shared factors.

Each variant returns a `Case`, which is a study with independent reference values (truths) for its total, both gross and
net of reinsurance. Three have truths of many digits: discrete risks under a copula, two risks of one claim with any
tail, and factors on counts. The fourth is any number of risks under any dependence, set against a plain simulation.
Its error bounds are a percent or so, which finds a large mistake but is too wide for most figures to be counted.
"""

from typing import NamedTuple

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
from tests.sweep.oracles.portfolio import ShiftedGammaYears

CORRELATIONS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)  # where one serves every pair of risks
LOADINGS = (-0.6, 0.2, 0.5, 0.7, 0.9)  # on a shared normal; in a matrix, two risks' correlation is their product
DOFS = (None, None, None, 2.5, 4, 10)  # a t copula's degrees of freedom, or None for the Gaussian
WEIGHTS = ((1, 0), (0.6, 0), (0, 1), (0.25, 0.5), (0.5, 0.5), (0, 0))  # a risk's weights on two factors
FIRST_RISKS_WEIGHTS = ((0.25, 0.5), (0.5, 0.5))  # with no zero, so that every factor is used
BATCHES = 16  # of a simulation, whose scatter gives the error bounds
YEARS = 25_000  # in each batch; more would tighten the bounds, and take longer
SIMULATED_LEVELS = (0.903, 0.9904)  # not round, so as to be on no step of a distribution function
OFF_ANY_ATOM = 1.000137  # a round amount times this is no total that round claims can have


class Margin(NamedTuple):
    """One risk of a total: its dictionary for the study, and its own distribution before and after reinsurance."""

    risk: dict
    gross: object
    net: object


def _copula(correlation, dof):
    """Return the study's "total" section for a copula."""
    if dof:
        return {"dependence": {"copula": "t", "correlation": correlation, "dof": dof}}
    return {"dependence": {"copula": "gaussian", "correlation": correlation}}


def _correlation_matrix(loadings):
    """Return the correlations of scores that have these rows of loadings on independent normals."""
    matrix = (loadings @ loadings.T).round(12)
    np.fill_diagonal(matrix, 1)
    return matrix.tolist()


def _case(risks, levels, amounts, truths, **sections):
    """Return the case of a total. `truths` lists those of the gross total, and then of the net if there are layers."""
    named = [risk | {"name": f"Risk {k + 1}"} for k, risk in enumerate(risks)]
    total = truths[0]
    if len(truths) > 1:
        total = total | {"net": truths[1]}
    return draws.Case(draws.study(named, levels, amounts, **sections), {"total": total})


def _is_reinsured(risks):
    return any("layer" in risk for risk in risks)


def _sides(margins):
    """Return a list of the risks' gross distributions, and then one of their net ones if any risk has a layer."""
    sides = [[margin.gross for margin in margins]]
    if _is_reinsured(margin.risk for margin in margins):
        sides.append([margin.net for margin in margins])
    return sides


def discrete_margin(rng, amounts, max_count, min_count=0.03):
    """Return a risk with claims of these amounts and a mean count in this range. Some have a layer or a stop-loss."""
    risk = {"frequency": draws.frequency(rng, min_count, max_count), "severity": draws.discrete(rng, amounts)}
    claim = Claim(risk["severity"])
    style = rng.random()
    table = years.listed(Count(risk["frequency"]), claim.amounts, claim.probabilities)
    gross = net = table.total(WHOLE)
    retention = float(amounts[0] / 2)
    limit = float(amounts[-1] / 4)
    if style < 0.15:
        risk["layer"] = [{"attachment": retention, "limit": limit}]
        net = table.total(WHOLE - band(retention, limit))
    elif style < 0.3:
        risk["layer"] = [{"annual_deductible": retention, "annual_limit": limit}]
        net = (WHOLE - band(retention, limit)).of(gross)
    return Margin(risk, Atoms(gross, table.probabilities), Atoms(net, table.probabilities))


def discrete_under_copula(rng):
    """Return the case of two or three risks whose amounts come from one pool, so that their losses can tie."""
    size = draws.integer(rng, 2, 3)
    pool = draws.few_amounts(rng, 4)
    dof = draws.pick(rng, DOFS)
    selections = [np.sort(rng.choice(4, draws.integer(rng, 1, 2), replace=False)) for _ in range(size)]
    margins = [
        discrete_margin(rng, [pool[k] * scale for k in selection], 16 / size**2)
        for selection, scale in zip(selections, rng.choice(SCALES, size), strict=True)
    ]
    return joined_by_copula(rng, margins, dof)


def joined_by_copula(rng, margins, dof, chance_of_matrix=0.35):
    """Return the case of some discrete risks under one correlation, or under a matrix, whose total is sampled."""
    correlation = draws.pick(rng, CORRELATIONS)
    loadings = np.full(len(margins), correlation**0.5)
    if rng.random() < chance_of_matrix:
        loadings = rng.choice(LOADINGS, len(margins))
        correlation = _correlation_matrix(loadings[:, None])
    totals = [states.under_copula(laws, loadings, dof) for laws in _sides(margins)]
    levels = draws.levels(rng)
    amounts = draws.report_amounts(rng, [total.oracle for total in totals])
    truths = [total.figures(levels, amounts) for total in totals]
    for figures in truths:
        del figures["skewness"], figures["excess_kurtosis"]
    return _case([margin.risk for margin in margins], levels, amounts, truths, total=_copula(correlation, dof))


def _one_claim_margin(rng, step):
    """Return a risk with at most one continuous claim of a few steps. Some have policy terms or a layer."""
    chance = draws.pick(rng, (1, 1, 0.9, 0.4, 0.03))
    frequency = law("fixed", n=1) if chance == 1 else law("binomial", n=1, p=chance)
    risk = {"frequency": frequency, "severity": draws.continuous(rng, step)}
    if rng.random() < 0.4:
        risk["policy"] = draws.policy(rng, draws.multiples(rng, step, 3, 12))
    gross = net = policy(**risk.get("policy", {}))
    if rng.random() < 0.25:
        layer = {"attachment": float(step / 4), "limit": float(2 * step)}
        risk["layer"] = [layer]
        net = gross.then(WHOLE - band(layer["attachment"], layer["limit"]))
    claim = claim_law(risk["severity"])
    return Margin(risk, pair.Single(chance, claim, gross), pair.Single(chance, claim, net))


def pair_under_copula(rng):
    """Return the case of two risks of one claim at most, whose correlation may be negative."""
    step = draws.unit(rng)
    dof = draws.pick(rng, DOFS)
    margins = [_one_claim_margin(rng, step * draws.pick(rng, SCALES)) for _ in range(2)]
    correlation = draws.pick(rng, CORRELATIONS) * draws.pick(rng, (1, 1, 1, -1))
    totals = [pair.oracle(singles, correlation, dof) for singles in _sides(margins)]
    levels = draws.levels(rng)
    gross = totals[0].law
    amounts = sorted({float(draws.pick(rng, gross.atoms)), float(f"{gross.var(0.98):.3g}")})
    truths = [pair.figures(total, levels, amounts) for total in totals]
    return _case([margin.risk for margin in margins], levels, amounts, truths, total=_copula(correlation, dof))


def _add_factors(rng, risks, targets):
    """Draw a factor for each target ("counts" or "amounts"), and write the risks' weights into their dictionaries.

    Return the factors, and a row of weights for each risk.
    """
    factors = [
        {"name": f"Factor {k + 1}", "cv": draws.log_uniform(rng, 0.1, 1.2), "acts_on": target}
        for k, target in enumerate(targets)
    ]
    weights = [draws.pick(rng, WEIGHTS if k else FIRST_RISKS_WEIGHTS)[: len(targets)] for k in range(len(risks))]
    for risk, row in zip(risks, weights, strict=True):
        risk["factors"] = {factor["name"]: weight for factor, weight in zip(factors, row, strict=True) if weight}
    return factors, weights


def factors_on_counts(rng):
    """Return the case of Poisson risks that share factors. Each has claims of one amount, or the first gamma claims."""
    sizes = [amount * draws.pick(rng, SCALES) for amount in draws.few_amounts(rng, draws.integer(rng, 2, 3))]
    means = [draws.log_uniform(rng, 0.03, 3) for _ in sizes]
    risks = [
        {"frequency": poisson(mean), "severity": draws.discrete(rng, [size])}
        for mean, size in zip(means, sizes, strict=True)
    ]
    factors, weights = _add_factors(rng, risks, ["counts"] * draws.integer(rng, 1, 2))
    cvs = [factor["cv"] for factor in factors]

    # A risk has one possible year for each count, as far as the count could go under the widest factor.
    shape = max(cvs) ** -2
    counts = [np.arange(int(stats.nbinom.isf(1e-22, shape, shape / (shape + mean))) + 1) for mean in means]
    possible_years = [
        ShiftedGammaYears(Exact(n, size), 0.0 * n, np.ones(n.size)) for n, size in zip(counts, sizes, strict=True)
    ]
    scale = float(sizes[0])
    if rng.random() < 0.5:
        risks[0]["severity"] = law("gamma", shape=2.5, scale=scale)
        n = counts[0]
        possible_years[0] = ShiftedGammaYears(Exact(0 * n, typed(scale)), 2.5 * n, np.ones(n.size))

    total = states.under_factors(possible_years, counts, means, weights, cvs, scale)
    levels = draws.levels(rng)
    amounts = draws.report_amounts(rng, [total.oracle])
    return _case(risks, levels, amounts, [total.figures(levels, amounts)], factor=factors)


def _bounded_risk(rng):
    """Return a Poisson risk with a policy limit, so that a simulation can vouch for its tail. Some have a layer."""
    step = typed(draws.pick(rng, (1, 1, 2.5, 0.01, 40)))
    atoms = draws.discrete(rng, draws.multiples(rng, step, 3, 30))
    severity = atoms if rng.random() < 0.25 else draws.continuous(rng, step)
    terms = {"limit": float(40 * step)} | draws.pick(rng, ({}, {}, {"deductible": float(step), "inflation": 0.1}))
    risk = {"frequency": poisson(draws.log_uniform(rng, 0.3, 8)), "severity": severity, "policy": terms}
    layer = {"attachment": float(4 * step), "limit": float(6 * step)} | draws.pick(rng, ({}, {"reinstatements": [1.0]}))
    if rng.random() < 0.2:
        risk["layer"] = [layer]
    return risk


def simulated(rng):
    """Return the case of two to four risks under factors or a copula, whose truths come from a plain simulation."""
    risks = [_bounded_risk(rng) for _ in range(draws.integer(rng, 2, 4))]
    factor_targets = draws.pick(rng, ([], [], [], ["counts", "counts"], ["amounts"], ["counts", "amounts"]))
    if factor_targets:
        factors, _ = _add_factors(rng, risks, factor_targets)
        sections = {"factor": factors}
    else:
        matrix = _correlation_matrix(rng.uniform(-0.5, 0.7, (len(risks), 2)).round(1))
        correlation = draws.pick(rng, (matrix, draws.pick(rng, CORRELATIONS)))
        sections = {"total": _copula(correlation, draws.pick(rng, DOFS))}
    samples = [simulation.dependent(rng, {"risk": risks, **sections}, YEARS) for _ in range(BATCHES)]
    gross, net = np.stack(samples, axis=1)  # each is indexed by batch, risk and year
    levels = list(SIMULATED_LEVELS)
    amounts = [float(f"{z:.3g}") * OFF_ANY_ATOM for z in np.quantile(gross.sum(axis=1), [0.6, 0.97])]
    sides = [gross, net] if _is_reinsured(risks) else [gross]
    return _case(risks, levels, amounts, [batches.figures(losses, levels, amounts) for losses in sides], **sections)


def draw(rng):
    """Return a case of one of the variants. Each precise one is twice as likely as the simulated one."""
    precise = (discrete_under_copula, pair_under_copula, factors_on_counts)
    return draws.pick(rng, (*precise, *precise, simulated))(rng)
