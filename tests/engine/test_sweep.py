"""A few cases of each kind in the sweep, and checks that its oracles and its judge deserve to be believed."""

import math
from fractions import Fraction

import numpy as np
import pytest

from tests.helpers import law, poisson
from tests.sweep import draws, judge, simulation
from tests.sweep.judge import Verdict
from tests.sweep.kinds import combined, dependence, draw, programmes
from tests.sweep.oracles import lattice, portfolio, surplus, years
from tests.sweep.oracles.exact import Exact
from tests.sweep.oracles.figures import ONE, Oracle, Truth
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.tower import Tower

SEEDS = {"terms": 10, "discrete": 8, "observed": 4, "towers": 12, "totals": 10, "ruin": 12, "horizon": 10}
DEPENDENCE = {  # seeds that the engine answers quickly
    dependence.discrete_under_copula: (1, 3, 5, 10),
    dependence.pair_under_copula: (5, 8),
    dependence.factors_on_counts: (1, 3, 4),
    dependence.simulated: (8, 10),
}
COMBINED = {  # more such seeds
    combined.identical_towers: (3, 4, 6),
    combined.identical_under_copula: (1, 3),
    combined.mostly_zero_towers: (3, 4),
    combined.mostly_zero_under_copula: (6, 10),
    combined.gap_in_the_claims: (8, 9),
    combined.one_amount_under_a_factor: (3,),
}
LEVELS = [0.31, 0.9, 0.999]
COUNTS = [poisson(2.5), law("negative_binomial", r=9, p=0.9, p0=0.1), law("fixed", n=3)]
YEARS = 20_000
LEAST_RATE = 0.85  # of 95% intervals that cover; the figures of one simulation miss together


def tower(frequency, severity, **risk):
    return Tower({"frequency": frequency, "severity": severity, **risk}, np.random.default_rng(1))


def truths_in(figures):
    if isinstance(figures, Truth):
        yield figures
    else:
        for part in figures.values() if isinstance(figures, dict) else figures:
            yield from truths_in(part)


def assert_agree(figures, others, doubt=1e-6):
    for one, other in zip(truths_in(figures), truths_in(others), strict=True):
        assert abs(one.value - other.value) <= one.doubt + other.doubt <= doubt * max(abs(one.value), 1), (one, other)


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed + 1) for kind, size in SEEDS.items() for seed in range(size)])
def test_stated_errors_cover_the_truth(kind, seed):
    findings, _ = judge.run(draw(kind, seed))
    misses = [str(finding) for finding in findings if finding.verdict.is_miss]
    assert not misses, "\n".join(misses)
    assert any(finding.verdict is Verdict.COVERED for finding in findings)


@pytest.mark.parametrize("seed", range(8))
def test_programmes_against_every_year_listed(seed):
    findings, _ = judge.run(programmes.on_one_risk(np.random.default_rng(seed), listed=True))
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert sum(finding.verdict is Verdict.COVERED for finding in findings) > 10


@pytest.mark.parametrize(("sort", "seed"), [(sort, seed) for sort, seeds in DEPENDENCE.items() for seed in seeds])
def test_dependent_totals(sort, seed):
    findings, _ = judge.run(sort(np.random.default_rng(seed)))
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert sort is dependence.simulated or sum(finding.verdict is Verdict.COVERED for finding in findings) > 5


@pytest.mark.parametrize(("sort", "seed"), [(sort, seed) for sort, seeds in COMBINED.items() for seed in seeds])
def test_identical_risks_rare_losses_and_gaps(sort, seed):
    findings, _ = judge.run(sort(np.random.default_rng(seed)))
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert sum(finding.verdict is Verdict.COVERED for finding in findings) > 5


def test_a_copulas_intervals_cover_at_their_rate():
    cases = (draw("totals", seed) for seed in range(1, 31))
    copulas = [case for case in cases if isinstance(case.study["total"]["dependence"], dict)]
    verdicts = [finding.verdict for case in copulas for finding in judge.run(case)[0] if finding.confidence]
    hits, misses = verdicts.count(Verdict.COVERED), verdicts.count(Verdict.OUTSIDE)
    assert hits >= max(LEAST_RATE * (hits + misses), 50)


@pytest.mark.parametrize(
    ("row", "truth", "verdict"),
    [
        ({"es": 10.0, "es_error": 0.1}, Truth(10.05, 0.0), Verdict.COVERED),
        ({"es": 10.0, "es_error": 0.01}, Truth(10.05, 0.0), Verdict.NOT_COVERED),
        ({"es": 10.0, "es_error": 0.01}, Truth(10.05, 0.1), Verdict.NOT_COUNTED),
        ({"es": 10.0, "es_error": 0.01}, Truth(11.0, 0.1), Verdict.NOT_COVERED),
        ({"es": 10.0, "es_error": 0.01}, Truth(math.inf, 0.0), Verdict.NOT_COVERED),
        ({"es": math.nan, "es_error": 0.01}, Truth(10.0, 0.0), Verdict.NOT_COVERED),
        ({"es": "inf", "es_error": None}, Truth(math.inf, 0.0), Verdict.COVERED),
        ({"es": 10.0}, Truth(10.0, 0.0), Verdict.NO_ERROR),
        ({"es": None}, Truth(10.0, 0.0), Verdict.NOT_GIVEN),
        ({}, Truth(10.0, 0.0), Verdict.ABSENT),
        ({"es": 10.0, "es_error": 0.04, "method": "monte_carlo"}, Truth(10.05, 0.0), Verdict.OUTSIDE),
        ({"es": 10.0, "es_error": 0.01, "method": "monte_carlo"}, Truth(10.05, 0.0), Verdict.NOT_COVERED),
    ],
)
def test_the_judge(row, truth, verdict):
    assert [finding.verdict for finding in judge.compare({"risk": []}, row, {"es": truth})] == [verdict]


def test_an_inconsistency_and_a_refusal_are_misses():
    result = {"risks": [{"net": {"warnings": ["Fewer digits", "Inconsistent: ES is below VaR"]}}]}
    assert [finding.verdict for finding in judge.compare({"risk": []}, result, {})] == [Verdict.INCONSISTENT]
    assert [finding.verdict for finding in judge.run(draws.Case({}, {}))[0]] == [Verdict.FAILED]


def test_a_claim_inflated_exactly_to_an_attachment_does_not_attach():
    claims = law("discrete", amounts=[100_000, 150_000], probabilities=[0.9, 0.1])
    risk = tower(poisson(2), claims, policy={"inflation": 0.1}, layer=[{"attachment": 110_000, "limit": 55_000}])
    (layer,) = risk.figures([], [])["layers"]
    assert layer["attachment_probability"].value == pytest.approx(-math.expm1(-0.2), abs=1e-14)
    assert layer["exhaustion_probability"].value == pytest.approx(-math.expm1(-0.2), abs=1e-14)


@pytest.mark.parametrize("frequency", [*COUNTS, law("binomial", n=2, p=0.7)])
def test_listed_years_agree_with_the_lattice(frequency):
    risk = tower(frequency, law("discrete", amounts=[0.7, 1.1, 4.3], probabilities=[0.5, 0.3, 0.2]))
    other = Oracle(lattice.compound(risk.count, risk.claim.amounts, risk.claim.probabilities))
    assert_agree(*(oracle.figures(LEVELS, [0, 1.8, 1.8000001, 9.3]) for oracle in (risk.gross, other)))


def test_a_bracket_holds_the_listed_answer():
    risk = tower(poisson(3), law("discrete", amounts=[10964.53, 25000, 77213.89]))
    bracket = lattice.bracketed(risk.count, risk.claim.amounts, risk.claim.probabilities)
    figures = ([oracle.var(0.9), oracle.es(0.9), oracle.tail(60_000.0)] for oracle in (risk.gross, bracket))
    assert_agree(*figures, doubt=1e-3)


@pytest.mark.parametrize("frequency", COUNTS)
def test_cells_agree_with_gamma_sums(frequency):
    parts = [law("gamma", shape=2, scale=1.3), law("discrete", amounts=[0.7, 2.1])]
    severity = law("mixture", weights=[0.4, 0.6], components=parts)
    claim = Claim(severity)
    counts, p = years.split(Count(frequency), [*claim.probabilities, claim.weight])
    shifts = Exact(counts[:, :-1] @ claim.amounts.integers, claim.amounts.unit)
    oracles = tower(frequency, severity).gross, portfolio.QuantileTable(shifts, 2 * counts[:, -1], p).oracle(1.3)
    assert_agree(*(oracle.figures(LEVELS, [0, 2.1, 2.0999999, 3.5, 7.77]) for oracle in oracles))


def test_pairs_of_lattice_claims_agree_with_cells():
    layers = [{"attachment": 2, "limit": 3, "annual_deductible": 1, "annual_limit": 4}]
    risk = tower(law("binomial", n=2, p=0.8), law("pareto", shape=1.5, scale=4), policy={"limit": 6}, layer=layers)
    oracles = risk.ceded, risk.joint(-2)
    assert_agree(*(oracle.figures(LEVELS[:2], [0, 0.5, 2, 4]) for oracle in oracles), doubt=1e-5)


def test_the_ruin_oracles_agree():
    def figures(oracle):
        return [*(oracle.tail(u) for u in (0.0, 2.0, 4.9, 21.0)), oracle.var(0.95)]

    amounts, chances = [Fraction(2), Fraction(5)], [Fraction(3, 4), Fraction(1, 4)]
    formula = surplus.discrete_claims(amounts, chances, Fraction(1, 4), 60.0)
    ladders = surplus.ladder_sum(lambda y: (0.75 * (2 - y).clip(0) + 0.25 * (5 - y).clip(0)) / 2.75 / 1.25, Fraction(1))
    assert_agree(figures(formula), figures(ladders))
    formula = surplus.exponential_claims([1], [3], lambda s: -math.log1p(s), 3.75)
    assert_agree(figures(formula), figures(surplus.ladder_sum(lambda y: np.exp(-y / 3) / 1.25, Fraction(1))))
    gambler = surplus.random_walk([Fraction(1), Fraction(-1)], [0.4, 0.6])
    assert_agree([gambler.tail(3.0)], [Truth((0.4 / 0.6) ** 4, 0.0)])


@pytest.mark.parametrize("kind", ["terms", "discrete", "towers", "totals"])
def test_the_oracles_agree_with_a_plain_simulation(kind):
    rng = np.random.default_rng(1)
    for case in (draw(kind, seed) for seed in range(1, 13)):
        (gross, layers, net), risk = simulation.losses(rng, case.study["risk"][0], YEARS), case.truths["risks"][0]
        pairs = [(gross, risk), *zip(layers, risk.get("layers", []), strict=True)]
        pairs += [(net, risk["net"]), (gross - net, risk["ceded"])] if layers else []
        pairs += [(simulation.total(rng, case.study, YEARS), case.truths["total"])] if kind == "totals" else []
        for sample, figures in pairs:
            rows = zip(case.study["report"]["amounts"], figures.get("amounts", []), strict=False)
            assert all(simulation.admits(sample, amount, row["cdf"]) for amount, row in rows), case.study


@pytest.mark.parametrize("sort", list(DEPENDENCE)[:-1])
def test_the_dependence_oracles_agree_with_a_plain_simulation(sort):
    rng = np.random.default_rng(1)
    for case in (sort(np.random.default_rng(seed)) for seed in DEPENDENCE[sort]):
        gross, net = simulation.dependent(rng, case.study, YEARS).sum(axis=1)
        for sample, figures in ((gross, case.truths["total"]), (net, case.truths["total"].get("net", {}))):
            rows = zip(case.study["report"]["amounts"], figures.get("amounts", []), strict=False)
            assert all(simulation.admits(sample, amount, row["cdf"]) for amount, row in rows), case.study


def test_ruin_after_two_stage_waits_agrees_with_a_plain_simulation():
    ruin = {"loading": 0.5, "waiting": law("gamma", shape=2, scale=1)}
    risk = {"frequency": poisson(1), "severity": law("discrete", amounts=[2, 5]), "ruin": ruin}
    falls = simulation.deepest_falls(np.random.default_rng(1), risk, 3.5, YEARS, 100)
    oracle = surplus.two_stage_waits([Fraction(2), Fraction(5)], [0.5, 0.5], 0.5)
    assert all(simulation.admits(falls, capital, ONE - oracle.tail(capital)) for capital in (0.0, 2.0, 7.5))
