"""Tests of every registered family of claim sizes (severities) and claim counts (frequencies).

One routine for each of the two kinds checks that a family's functions agree with one another, both as it is and when it
is shifted or truncated. The other tests compare families with scipy.stats, mpmath or published formulas, and check the
other ways of typing a family and the rules for putting it on a lattice.
"""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from engine.editing.families import counts_as_probabilities, retyped
from engine.errors import ModelError
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.severity import SEVERITIES, read_severity
from engine.model.severity.discretise import DISCRETISATIONS, Discretised
from tests import oracles
from tests.helpers import LOGNORMAL, covers, law, poisson, risk

SEVERITY_TABLES = [
    family.example() | extra for family in SEVERITIES for extra in ({}, {"shift": 3, "above": 3.5, "below": 1900})
]
COUNT_TABLES = [
    family.example() | extra for family in FREQUENCIES for extra in ({}, {"p0": 0}, {"p0": 0.3}, {"at_least": 3})
]
COUNT_TABLES += [
    law("negative_binomial", r=-0.5, p=0.3, p0=0.2),
    law("poisson", mean=1e-3, p0=0),
    law("poisson", mean=0.1, at_least=12),
    law("poisson", mean=5, at_least=4),
]


@pytest.mark.parametrize("table", SEVERITY_TABLES, ids=str)
def test_a_severity_agrees_with_itself(table):
    """Its quantiles, limited mean, density and samples must all follow from its survival function."""
    severity = read_severity(table)
    chances = np.array([0.9, 0.5, 0.1, 1e-3])
    x = severity.isf(chances)
    assert severity.sf(x) + severity.cdf(x) == pytest.approx(1, abs=1e-13)
    assert np.all(severity.sf(x * (1 + 1e-9)) <= chances * (1 + 1e-9))
    assert np.all(severity.sf(x * (1 - 1e-7)) >= chances)
    breaks = [point for point in (*severity.amounts, severity.bottom, *x, 100, 1000) if 0 < point < x[2]]
    area = integrate.quad(lambda t: float(severity.sf(t)), 0, x[2], points=breaks, epsrel=1e-11, limit=200)[0]
    assert float(severity.limited(x[2])) == pytest.approx(area, rel=1e-9)
    assert float(severity.limited(x[2]) + severity.excess(x[2])) == pytest.approx(severity.moments.mean, rel=1e-10)
    if severity.pieces:
        slope = (severity.sf(x[1] * 1.00009) - severity.sf(x[1] * 1.00011)) / (2e-5 * x[1])
        assert severity.pdf(x[1:2] * 1.0001)[0] == pytest.approx(slope, rel=1e-6)
    drawn = severity.sample(np.random.default_rng(1), 20_000)
    assert (drawn[:, None] > x * (1 + 1e-12)).mean(axis=0) == pytest.approx(severity.sf(x), abs=0.012)


@pytest.mark.parametrize("name", sorted(set(oracles.CLAIMS) - {"mixture"}))
def test_parameters_mean_what_they_do_in_scipy(name):
    table = SEVERITIES[name].example()
    severity = read_severity(table)
    other = oracles.claim_law(table)
    x = severity.isf(np.array([0.999, 0.5, 1e-4, 1e-8]))
    assert severity.sf(x) == pytest.approx(other.sf(x), rel=1e-7)
    assert severity.moments.mean == pytest.approx(other.mean(), rel=1e-10)


@pytest.mark.parametrize(
    "table",
    [
        law("gamma", shape=0.4, scale=3),
        law("weibull", shape=40, scale=3),
        law("lognormal", mu=1, sigma=0.01),
        law("pareto", shape=4.5, scale=2),
        law("gpd", xi=-0.7, beta=2),
        law("burr", shape1=2, shape2=3, scale=2),
        law("inverse_gamma", shape=6, scale=2),
        law("inverse_gaussian", mean=2, shape=0.7),
        law("uniform", low=2, high=7),
    ],
    ids=str,
)
def test_four_moments_match_scipy(table):
    moments = read_severity(table).moments
    expected = oracles.claim_law(table).stats("mvsk")
    assert (moments.mean, moments.variance, moments.skewness, moments.excess_kurtosis) == pytest.approx(
        expected, rel=2e-6, abs=1e-9
    )


def test_a_conditioned_heavy_tail_has_the_right_moments():
    """Above 50, a Pareto(4.2, 10) is 50 plus a Pareto(4.2, 60); nearly all of its fourth moment is far out."""
    moments = read_severity(law("pareto", shape=4.2, scale=10, above=50)).moments
    expected = stats.lomax(4.2, 50, 60).stats("mvsk")
    assert (moments.mean, moments.variance, moments.skewness, moments.excess_kurtosis) == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize(("shape", "finite"), [(1, 0), (2, 1), (3, 2), (4, 3), (4.01, 4)])
def test_moments_are_infinite_where_they_are(shape, finite):
    """Only the moments below a Pareto's shape are finite. Without a variance, skewness and kurtosis are undefined."""
    result = risk(poisson(3), law("pareto", shape=shape, scale=1), [])
    values = [result[key] for key in ("mean", "sd", "skewness", "excess_kurtosis")]
    assert all(isinstance(value, float) for value in values[:finite])
    assert values[finite:] == ["inf", "inf", *[None if finite < 2 else "inf"] * 2][finite:]


def test_a_far_tail_keeps_its_digits():
    """The inverse Gaussian's tail is a difference of two normal tails, which mpmath takes to 60 digits."""
    with mpmath.workdps(60):
        a = mpmath.sqrt(mpmath.mpf(3) / 400) * 199
        b = mpmath.sqrt(mpmath.mpf(3) / 400) * 201
        expected = float(mpmath.ncdf(-a) - mpmath.exp(3) * mpmath.ncdf(-b))
    assert float(read_severity(law("inverse_gaussian", mean=2, shape=3)).sf(400)) == pytest.approx(
        expected, rel=1e-10, abs=0
    )


@pytest.mark.parametrize("table", COUNT_TABLES, ids=str)
def test_a_frequency_agrees_with_its_probabilities(table):
    """Its moments, generating function (at z = 1 - u), tail bound and samples must follow from its probabilities."""
    frequency = read_frequency(table)
    masses = frequency.pmf(3000)
    k = np.arange(3000)
    assert masses.sum() == pytest.approx(1, abs=1e-11)
    assert masses[0] == pytest.approx(table.get("p0", masses[0])) and not masses[: table.get("at_least", 0)].any()
    mean = masses @ k
    central = [masses @ (k - mean) ** power for power in (2, 3, 4)]
    assert frequency.moments.cumulants == pytest.approx(
        [mean, central[0], central[1], central[2] - 3 * central[0] ** 2], rel=1e-7, abs=1e-9
    )
    u = np.array([1e-9, 0.01 + 0.02j, 0.7 - 0.5j, 1.0, 1.9])
    with np.errstate(all="ignore"):
        assert np.exp(frequency.log_pgf_of_drop(u)) == pytest.approx(np.polyval(masses[::-1], 1 - u), abs=1e-11)
        assert np.exp(frequency.log_slope(u)) == pytest.approx(np.polyval((masses * k)[:0:-1], 1 - u), abs=1e-9)
        assert -np.expm1(frequency.log_pgf_of_drop(np.array(1e-14))) == pytest.approx(1e-14 * mean, rel=1e-9, abs=0)
    assert masses[frequency.bound(1e-9) + 1 :].sum() <= 1e-9
    drawn = frequency.sample(np.random.default_rng(2), 20_000)
    assert np.abs(np.cumsum(np.bincount(drawn, minlength=3000) / drawn.size - masses)).max() < 0.015


def test_frequencies_match_independent_forms():
    k = np.arange(40)
    pairs = [
        (law("negative_binomial", mean=6, variance=15), stats.nbinom(4, 0.4).pmf(k)),
        (law("negative_binomial", r=4, beta=1.5), stats.nbinom(4, 0.4).pmf(k)),
        (law("negative_binomial", r=4, mean=6), stats.nbinom(4, 0.4).pmf(k)),
        (law("geometric", p=0.3), stats.geom(0.3, -1).pmf(k)),
        (law("logarithmic", p=0.7), stats.logser(0.7).pmf(k)),
        (law("sundt", a=[-0.25], b=[2.75]), stats.binom(10, 0.2).pmf(k)),
        (
            law("sundt", a=[0.6, 0], b=[3.9, -1.8]),
            np.convolve(stats.poisson(3).pmf(k), stats.nbinom(2.5, 0.4).pmf(k))[:40],
        ),
        (
            law("poisson_inverse_gaussian", mean=4, cv=0.5),
            [stats.invgauss(0.25, scale=4).expect(lambda t, n=n: stats.poisson.pmf(n, 4 * t)) for n in k[:6]],
        ),
    ]
    for table, expected in pairs:
        assert read_frequency(table).pmf(len(expected)) == pytest.approx(expected, abs=1e-9), table


def families_typed_by(label):
    """Return the severity families that can be typed in the way that has this label."""
    return [family for family in SEVERITIES if any(entry.label == label for entry in family.entries)]


@pytest.mark.parametrize("family", families_typed_by("Two percentiles"), ids=lambda f: f.name)
def test_a_family_typed_by_two_percentiles_has_them(family):
    pairs = [[0.99, 5e6 if family.name == "uniform" else 9.5e7], [0.5, 3e6 if family.name == "uniform" else 1e6]]
    table = law(family.name, percentiles=pairs)
    by_parameters = retyped(SEVERITIES, table, family.entries[0])
    for severity in map(read_severity, (table, by_parameters)):
        assert severity.cdf(np.array(pairs)[:, 1]) == pytest.approx([0.99, 0.5], abs=1e-10)
    assert retyped(SEVERITIES, by_parameters, family.entries[-1])["percentiles"][1] == pairs[0]


def test_every_two_parameter_family_takes_percentiles():
    def fewest_numbers(family):
        counts = (sum(parameter.kind == "number" for parameter in entry.parameters) for entry in family.entries)
        return min((count for count in counts if count), default=None)

    two_parameter = {family.name for family in SEVERITIES if fewest_numbers(family) == 2}
    assert {family.name for family in families_typed_by("Two percentiles")} == two_parameter - {"splice"}


@pytest.mark.parametrize(
    ("family", "pairs", "words"),
    [
        ("pareto", [[0.9, 10], [0.99, 15]], "at least 2 times the lower one"),
        ("mbbefd", [[0.5, 10], [0.99, 100]], "at least"),
        ("uniform", [[0.9, 10], [0.99, 100]], "negative"),
        ("lognormal", [[0.9, 10], [0.99, 5]], "higher confidence level must be the larger"),
        ("lognormal", [[0.9, 10], [0.9, 15]], "must be at different confidence levels"),
        ("lognormal", [[0.9, 10]], "two pairs"),
        ("lognormal", [[90, 10], [99, 15]], "write 0.9"),
    ],
)
def test_percentiles_that_no_member_has_are_refused(family, pairs, words):
    with pytest.raises(ModelError, match=f"percentiles.*{words}"):
        read_severity(law(family, percentiles=pairs))


def test_beta_and_pert_match_scipy():
    for table, other in (
        (law("beta", shape1=0.6, shape2=3000, scale=50), stats.beta(0.6, 3000, scale=50)),
        (law("beta", shape1=4, shape2=0.7, scale=50), stats.beta(4, 0.7, scale=50)),
        (law("pert", low=10, mode=20, high=110), stats.beta(1.4, 4.6, 10, 100)),
    ):
        severity = read_severity(table)
        chances = np.array([0.999, 0.5, 1e-2, 1e-5])
        assert severity.sf(other.isf(chances)) == pytest.approx(chances, rel=1e-8)
        assert severity.moments.cumulants[:2] == pytest.approx(other.stats("mv"), rel=1e-12)


@pytest.mark.parametrize(("b", "g"), [(3.67, 30.57), (0.2, 400), (1, 12), (0.1, 10), (1e-6, 3)])
def test_mbbefd_has_berneggers_exposure_curve(b, g):
    severity = read_severity(law("mbbefd", b=b, g=g, size=200))
    x = np.array([0.01, 0.3, 0.9])
    if b == 1 or b * g == 1:
        curve = np.log1p((g - 1) * x) / math.log(g) if b == 1 else (1 - b**x) / (1 - b)
    else:
        curve = np.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / math.log(g * b)
    assert severity.limited(200 * x) / severity.moments.mean == pytest.approx(curve, rel=1e-10)
    assert (severity.amounts.tolist(), severity.masses.tolist()) == ([200], [1 / g])


def test_a_swiss_re_curve_is_typed_either_way():
    by_parameters, by_curve = SEVERITIES["mbbefd"].entries[:2]
    table = retyped(SEVERITIES, law("mbbefd", c=3, size=5), by_parameters)
    assert (table["b"], table["g"]) == pytest.approx((3.669, 30.57), rel=2e-4)  # Bernegger's (1997) figures
    assert retyped(SEVERITIES, table, by_curve)["c"] == 3
    assert retyped(SEVERITIES, table | {"b": 2}, by_curve)["c"] == ""


def test_a_huge_size_leaves_the_negative_binomial_an_honest_mean():
    """With r = 3e9, p is so near 1 that its rounding moves the mean. The stated error must cover that."""
    result = risk(law("negative_binomial", r=3e9, mean=4), law("discrete", amounts=[1]))
    assert covers(result, "mean", 4) and result["mean_error"] < 1e-5


def test_counts_of_policies_are_offered_as_probabilities():
    assert counts_as_probabilities((60, 30, 10)) == counts_as_probabilities((0, 60, 1, 30, 2, 10)) == [0.6, 0.3, 0.1]
    assert (
        counts_as_probabilities((0.6, 0.3, 0.1))
        is counts_as_probabilities((0, 0))
        is counts_as_probabilities("x")
        is None
    )
    with pytest.raises(ModelError, match="numbers of policies"):
        read_frequency(law("table", probabilities=[60, 30, 10]))


@pytest.mark.parametrize("family", families_typed_by("Mean and SD"), ids=lambda f: f.name)
def test_a_family_typed_by_mean_and_sd_has_them(family):
    table = law(family.name, mean=30, sd=12 if family.name == "uniform" else 45)
    moments = read_severity(table).moments
    assert (moments.mean, moments.sd) == pytest.approx((30, table["sd"]), rel=1e-9)
    by_parameters = retyped(SEVERITIES, table, family.entries[0])
    back = retyped(SEVERITIES, by_parameters, family.entries[1])
    assert (back["mean"], back["sd"]) == pytest.approx((30, table["sd"]), rel=1e-9)


@pytest.mark.parametrize("rule", DISCRETISATIONS)
def test_each_rule_of_discretisation_gives_its_textbook_masses(rule):
    h = 0.5
    j = np.arange(1, 50)
    claim = Discretised(read_severity(LOGNORMAL), h, rule)
    cdf = stats.lognorm(2).cdf

    def limited(x):
        return math.exp(2) * stats.norm.cdf((np.log(x) - 4) / 2) + x * (1 - cdf(x))

    offset = {"rounding": 0.5, "forward": 1, "backward": 0}.get(rule)
    if offset is None:
        expected = (2 * limited(j * h) - limited(j * h + h) - limited(j * h - h + 1e-300)) / h
    else:
        expected = cdf((j + offset) * h) - cdf((j + offset - 1) * h)
    assert claim.masses(50)[1:] == pytest.approx(expected, rel=1e-9)
    short = Discretised(read_severity(law("discrete", amounts=[0.3, 0.44, 1.27])), 0.1, rule)
    means = {"rounding": 2.0, "forward": 1.9, "backward": 2.1, "mean_preserving": 2.01}
    assert short.mean() == pytest.approx(means[rule] / 3) == 0.1 * short.masses(20) @ np.arange(20)


@pytest.mark.parametrize("shape", [0.5, 1.5])
def test_an_infinite_moment_survives_mixing_and_terms(shape):
    claims = law("mixture", weights=[0.5, 0.5], components=[law("pareto", shape=shape, scale=1), LOGNORMAL])
    result = risk(law("fixed", n=2), claims, policy={"deductible": 3}, layer=[{"annual_deductible": 5}])
    for part in (result, result["layers"][0]):
        assert part["sd"] == "inf" and (part["mean"] == part["levels"][0]["es"] == "inf") == (shape < 1)


def test_a_tiny_number_is_not_a_whole_one():
    with pytest.raises(ModelError, match="at_least: must be a whole number"):
        read_frequency(law("poisson", mean=2, at_least=1e-200))


def test_sundts_recursion_is_right_through_many_rescalings():
    k = np.arange(4800, 5200)
    result = read_frequency(law("sundt", a=[0], b=[5000])).pmf(5200)[k]
    assert result == pytest.approx(stats.poisson(5000).pmf(k), rel=1e-9)
