"""A few cases of each kind in the sweep, and checks that its oracles and its judge deserve to be believed.

The sweep (`tests/sweep`) draws random studies. Its *oracles* compute each figure with no code of the engine's, as a
`Truth`: a value with an error bound. Its *judge* then says whether the engine's stated error covers that truth. The
first tests here run the engine through the sweep. The next give the judge made-up reports. The last compare the oracles
with each other, and with a plain simulation.
"""

import math
from fractions import Fraction

import numpy as np
import pytest

from tests.helpers import law, poisson
from tests.sweep import draws, judge, simulation
from tests.sweep.judge import Verdict
from tests.sweep.kinds import combined, dependence, draw, programmes
from tests.sweep.oracles import lattice, surplus, years
from tests.sweep.oracles.exact import Exact
from tests.sweep.oracles.figures import ONE, Oracle, Truth
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.portfolio import ShiftedGammaYears
from tests.sweep.oracles.tower import CEDED, Tower

CASES_PER_KIND = {"terms": 10, "discrete": 8, "observed": 4, "towers": 12, "totals": 10, "ruin": 12, "horizon": 10}
# For each variant of two slower kinds, some seeds whose studies the engine answers quickly.
DEPENDENCE_SEEDS = {
    dependence.discrete_under_copula: (1, 3, 5, 10),
    dependence.pair_under_copula: (5, 8),
    dependence.factors_on_counts: (1, 3, 4),
    dependence.simulated: (8, 10),
}
COMBINED_SEEDS = {
    combined.identical_towers: (3, 4, 6),
    combined.identical_under_copula: (1, 3),
    combined.mostly_zero_towers: (3, 4),
    combined.mostly_zero_under_copula: (6, 10),
    combined.gap_in_the_claims: (8, 9),
    combined.one_amount_under_a_factor: (3,),
}
LEVELS = [0.31, 0.9, 0.999]  # at which two oracles' VaR and ES are compared
FREQUENCIES = [poisson(2.5), law("negative_binomial", r=9, p=0.9, p0=0.1), law("fixed", n=3)]
YEARS = 20_000  # in a plain simulation
MIN_COVERAGE = 0.85  # of 95% intervals; it is lower than that because the figures of one simulation miss together


def tower(frequency, severity, **risk):
    """Return the oracles for one risk and its layers."""
    return Tower({"frequency": frequency, "severity": severity, **risk}, np.random.default_rng(1))


def variants_and_seeds(seeds_by_variant):
    return [(variant, seed) for variant, seeds in seeds_by_variant.items() for seed in seeds]


def misses_in(findings):
    """Return a line of text for each finding that is a fault of the engine."""
    return [str(finding) for finding in findings if finding.verdict.is_miss]


def number_covered(findings):
    return sum(finding.verdict is Verdict.COVERED for finding in findings)


def truths_in(figures):
    """Yield every truth in a nest of dictionaries and lists."""
    if isinstance(figures, Truth):
        yield figures
    else:
        for part in figures.values() if isinstance(figures, dict) else figures:
            yield from truths_in(part)


def assert_agree(figures, others, tolerance=1e-6):
    """Assert that two nests of truths agree within their error bounds, and that those are within the tolerance."""
    for one, other in zip(truths_in(figures), truths_in(others), strict=True):
        error_bound = one.error_bound + other.error_bound
        assert abs(one.value - other.value) <= error_bound <= tolerance * max(abs(one.value), 1), (one, other)


def assert_sample_fits(sample, figures, study):
    """Assert that a simulated sample agrees with an oracle's CDF, if it has one, at each of the study's amounts."""
    rows = zip(study["report"]["amounts"], figures.get("amounts", []), strict=False)
    assert all(simulation.is_consistent(sample, amount, row["cdf"]) for amount, row in rows), study


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind, cases in CASES_PER_KIND.items() for seed in range(1, cases + 1)]
)
def test_stated_errors_cover_the_truth(kind, seed):
    findings, _ = judge.run(draw(kind, seed))
    misses = misses_in(findings)
    assert not misses, "\n".join(misses)
    assert number_covered(findings) > 0


@pytest.mark.parametrize("seed", range(8))
def test_a_programmes_figures_agree_with_a_list_of_every_year(seed):
    findings, _ = judge.run(programmes.on_one_risk(np.random.default_rng(seed), listed=True))
    assert misses_in(findings) == []
    assert number_covered(findings) > 10


@pytest.mark.parametrize(("variant", "seed"), variants_and_seeds(DEPENDENCE_SEEDS))
def test_the_errors_of_dependent_totals_cover_the_truth(variant, seed):
    """The simulated variant's truths are too rough to confirm a figure, so it can only show a miss."""
    findings, _ = judge.run(variant(np.random.default_rng(seed)))
    assert misses_in(findings) == []
    assert variant is dependence.simulated or number_covered(findings) > 5


@pytest.mark.parametrize(("variant", "seed"), variants_and_seeds(COMBINED_SEEDS))
@pytest.mark.usefixtures("fewer_years")
def test_errors_cover_the_truth_for_identical_risks_rare_losses_and_gaps(variant, seed):
    findings, _ = judge.run(variant(np.random.default_rng(seed)))
    assert misses_in(findings) == []
    assert number_covered(findings) > 5


@pytest.mark.slow
def test_a_copulas_intervals_cover_at_their_rate():
    cases = (draw("totals", seed) for seed in range(1, 31))
    copulas = [case for case in cases if isinstance(case.study["total"]["dependence"], dict)]
    verdicts = []
    for case in copulas:
        findings, _ = judge.run(case)
        verdicts += [finding.verdict for finding in findings if finding.confidence]
    hits = verdicts.count(Verdict.COVERED)
    misses = verdicts.count(Verdict.OUTSIDE)
    assert hits >= max(MIN_COVERAGE * (hits + misses), 50)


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
def test_the_judge_gives_each_figure_the_right_verdict(row, truth, verdict):
    assert [finding.verdict for finding in judge.compare({"risk": []}, row, {"es": truth})] == [verdict]


def test_an_inconsistency_and_a_refusal_are_misses():
    result = {"risks": [{"net": {"warnings": ["Fewer digits", "Inconsistent: ES is below VaR"]}}]}
    assert [finding.verdict for finding in judge.compare({"risk": []}, result, {})] == [Verdict.INCONSISTENT]
    findings, _ = judge.run(draws.Case(study={}, truths={}))
    assert [finding.verdict for finding in findings] == [Verdict.FAILED]


def test_a_claim_inflated_exactly_to_an_attachment_does_not_attach():
    """Only the larger claim reaches the layer, and it fills it. It comes at the rate 2 × 0.1."""
    claims = law("discrete", amounts=[100_000, 150_000], probabilities=[0.9, 0.1])
    risk = tower(poisson(2), claims, policy={"inflation": 0.1}, layer=[{"attachment": 110_000, "limit": 55_000}])
    (layer,) = risk.figures([], [])["layers"]
    assert layer["attachment_probability"].value == pytest.approx(-math.expm1(-0.2), abs=1e-14)
    assert layer["exhaustion_probability"].value == pytest.approx(-math.expm1(-0.2), abs=1e-14)


@pytest.mark.parametrize("frequency", [*FREQUENCIES, law("binomial", n=2, p=0.7)])
def test_listed_years_agree_with_the_lattice(frequency):
    risk = tower(frequency, law("discrete", amounts=[0.7, 1.1, 4.3], probabilities=[0.5, 0.3, 0.2]))
    on_lattice = Oracle(lattice.compound(risk.count, risk.claim.amounts, risk.claim.probabilities))
    amounts = [0, 1.8, 1.8000001, 9.3]
    assert_agree(risk.gross.figures(LEVELS, amounts), on_lattice.figures(LEVELS, amounts))


def test_rounding_the_claims_down_and_up_brackets_the_listed_answer():
    def figures(oracle):
        return [oracle.var(0.9), oracle.es(0.9), oracle.tail(60_000.0)]

    risk = tower(poisson(3), law("discrete", amounts=[10964.53, 25000, 77213.89]))
    bracket = lattice.bracketed(risk.count, risk.claim.amounts, risk.claim.probabilities)
    assert_agree(figures(risk.gross), figures(bracket), tolerance=1e-3)


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_the_oracle_for_densities_agrees_with_sums_of_gamma_variables(frequency):
    parts = [law("gamma", shape=2, scale=1.3), law("discrete", amounts=[0.7, 2.1])]
    severity = law("mixture", weights=[0.4, 0.6], components=parts)
    claim = Claim(severity)
    counts, p = years.split(Count(frequency), [*claim.probabilities, claim.density_weight])
    shifts = Exact(counts[:, :-1] @ claim.amounts.integers, claim.amounts.unit)
    gamma_sums = ShiftedGammaYears(shifts, 2 * counts[:, -1], p).oracle(scale=1.3)
    amounts = [0, 2.1, 2.0999999, 3.5, 7.77]
    assert_agree(tower(frequency, severity).gross.figures(LEVELS, amounts), gamma_sums.figures(LEVELS, amounts))


def test_listed_pairs_of_lattice_claims_agree_with_the_oracle_for_densities():
    layers = [{"attachment": 2, "limit": 3, "annual_deductible": 1, "annual_limit": 4}]
    risk = tower(law("binomial", n=2, p=0.8), law("pareto", shape=1.5, scale=4), policy={"limit": 6}, layer=layers)
    oracles = risk.ceded, risk.joint(CEDED)
    assert_agree(*(oracle.figures(LEVELS[:2], [0, 0.5, 2, 4]) for oracle in oracles), tolerance=1e-5)


def ruin_figures(oracle):
    """Return the probability of ruin from some capitals, and the capital that makes it 5%."""
    return [*(oracle.tail(capital) for capital in (0.0, 2.0, 4.9, 21.0)), oracle.var(0.95)]


def test_the_ruin_series_for_discrete_claims_agrees_with_ladder_heights():
    """With Poisson arrivals, ladder heights have the tail E[(X − y)+] / E[X] / (1 + loading)."""
    amounts = [Fraction(2), Fraction(5)]
    chances = [Fraction(3, 4), Fraction(1, 4)]
    series = surplus.discrete_claims(amounts, chances, loading=Fraction(1, 4), top=60.0)
    ladders = surplus.ladder_sum(lambda y: (0.75 * (2 - y).clip(0) + 0.25 * (5 - y).clip(0)) / 2.75 / 1.25, Fraction(1))
    assert_agree(ruin_figures(series), ruin_figures(ladders))


def test_the_ruin_formula_for_exponential_claims_agrees_with_ladder_heights():
    formula = surplus.exponential_claims([1], [3], lambda s: -math.log1p(s), premium_rate=3.75)
    ladders = surplus.ladder_sum(lambda y: np.exp(-y / 3) / 1.25, Fraction(1))
    assert_agree(ruin_figures(formula), ruin_figures(ladders))


def test_the_random_walk_agrees_with_the_gamblers_ruin():
    gambler = surplus.random_walk([Fraction(1), Fraction(-1)], [0.4, 0.6])
    assert_agree([gambler.tail(3.0)], [Truth((0.4 / 0.6) ** 4, 0.0)])


@pytest.mark.parametrize("kind", ["terms", "discrete", "towers", "totals"])
def test_the_oracles_agree_with_a_plain_simulation(kind):
    rng = np.random.default_rng(1)
    for seed in range(1, 13):
        case = draw(kind, seed)
        gross, layers, net = simulation.losses(rng, case.study["risk"][0], YEARS)
        truths = case.truths["risks"][0]
        assert_sample_fits(gross, truths, case.study)
        for paid, layer_truths in zip(layers, truths.get("layers", []), strict=True):
            assert_sample_fits(paid, layer_truths, case.study)
        if layers:
            assert_sample_fits(net, truths["net"], case.study)
            assert_sample_fits(gross - net, truths["ceded"], case.study)
        if kind == "totals":
            assert_sample_fits(simulation.total(rng, case.study, YEARS), case.truths["total"], case.study)


@pytest.mark.parametrize("variant", [variant for variant in DEPENDENCE_SEEDS if variant is not dependence.simulated])
def test_the_dependence_oracles_agree_with_a_plain_simulation(variant):
    rng = np.random.default_rng(1)
    for seed in DEPENDENCE_SEEDS[variant]:
        case = variant(np.random.default_rng(seed))
        gross, net = simulation.dependent(rng, case.study, YEARS).sum(axis=1)
        assert_sample_fits(gross, case.truths["total"], case.study)
        assert_sample_fits(net, case.truths["total"].get("net", {}), case.study)


def test_ruin_after_two_stage_waits_agrees_with_a_plain_simulation():
    ruin = {"loading": 0.5, "waiting": law("gamma", shape=2, scale=1)}
    risk = {"frequency": poisson(1), "severity": law("discrete", amounts=[2, 5]), "ruin": ruin}
    falls = simulation.deepest_falls(np.random.default_rng(1), risk, mean_payment=3.5, paths=YEARS, steps=100)
    oracle = surplus.two_stage_waits([Fraction(2), Fraction(5)], [0.5, 0.5], loading=0.5)
    assert all(simulation.is_consistent(falls, capital, ONE - oracle.tail(capital)) for capital in (0.0, 2.0, 7.5))
