"""Tests of the tables of rows that can be a risk's model: event loss tables, risk profiles, and lists of lives.

They cover the messages for bad rows, the table into which many rows' laws are merged, and the use of each kind with the
other methods and with shared factors. The expected values come from enumeration, SciPy, or an equivalent study that has
no table.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import engine
from engine.model.severity import tabulation
from engine.model.tables.events import Events
from engine.model.tables.profile import RiskProfile
from engine.views.distribution import body_charts
from tests.helpers import calculator_of, covers, law, poisson, report
from tests.sweep import judge
from tests.sweep.kinds import tables

EVENTS = {"rate": 1.6 / 3, "mean": [100, 200, 1100], "sd": [100, 150, 600], "exposure": 2500}
PROFILE = {"size": [1e6, 4e6], "premium": [2e5, 3e5], "loss_ratio": 0.6, "curve": [2, 4], "deductible": [0, 5e4]}
LIVES = {"amount": [1, 2.5, 4, 7], "probability": [0.03, 0.2, 0.6, 0.01], "count": [5, 3, 2, 1]}


def study(*risks, levels=(0.99,), **more):
    """Return the table of a study with these risks, which reports at these levels."""
    return {"format": 1, "risk": list(risks), "report": {"levels": list(levels)}} | more


def every_year(lives):
    """Return the total and the chance of every possible combination of claims from a small table of lives."""
    counts = np.array(list(itertools.product(*(range(n + 1) for n in lives["count"]))))
    return counts @ lives["amount"], stats.binom.pmf(counts, lives["count"], lives["probability"]).prod(axis=1)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *itertools.product((tables.few_lives, tables.lives_in_a_total), range(12)),
        *itertools.product((tables.many_lives, tables.events, tables.profile), (0, 1)),
    ],
)
def test_stated_errors_cover_the_truth(kind, seed):
    """Each kind makes a random study with independently known answers, which the judge compares with our figures."""
    findings, _ = judge.run(kind(np.random.default_rng(seed)))
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert any(finding.verdict is judge.Verdict.COVERED for finding in findings)


@pytest.mark.parametrize(
    ("risk", "words"),
    [
        (
            {"events": EVENTS | {"sd": [100, 900, 600]}},
            r"sd, row 2: .*a standard deviation of at most 678.232, not 900$",
        ),
        (
            {"events": EVENTS | {"sd": [900, 900, 1], "name": ["A", "B", "C"]}},
            r'row 1: .*\(the row is named "A"\). 1 more row has an error',
        ),
        ({"events": EVENTS | {"exposure": 1000}}, "exposure, row 3: must be at least the mean loss, 1,100"),
        ({"events": {"rate": 1, "mean": [5], "sd": [1]}}, "exposure: is missing"),
        ({"events": EVENTS | {"rate": [1, -1, 1]}}, "rate, row 2: must be at least 0"),
        ({"events": EVENTS | {"rate": [1, "x", True]}}, 'rate, row 2: must be a number, not "x". 1 more'),
        ({"events": EVENTS | {"rate": [1, math.nan, 10**305]}}, "rate, row 2: must be a number.*1 more"),
        ({"events": EVENTS | {"rate": [1, 1]}}, "has 3 entries, but the column .rate. has 2"),
        ({"events": {"rate": [], "mean": []}}, "has no rows"),
        ({"events": {"rate": [0.0] * 1_000_001, "mean": 1}}, "at most 1,000,000"),
        ({"events": EVENTS, "frequency": poisson(1)}, "frequency: cannot be given together with"),
        (
            {"profile": PROFILE | {"deductible": [0, 4e6]}},
            "deductible, row 2: is 4,000,000, but must be below the band's sum insured",
        ),
        ({"profile": PROFILE | {"curve": 11}}, "profile, curve: must be at least 0 and at most 10"),
        ({"individuals": LIVES | {"count": [1, 1.5, 1, 1]}}, "count, row 2: must be a whole number"),
        ({"individuals": LIVES | {"probability": 3}}, "write 0.03"),
        ({"individuals": LIVES, "factors": {"F": 1}}, "can claim only once"),
        ({"individuals": LIVES, "ruin": {"loading": 0.1}}, "at most once"),
    ],
)
def test_a_bad_row_is_named(risk, words):
    with pytest.raises(engine.ModelError, match=words):
        report(study(risk, factor=[{"name": "F", "cv": 0.3}]))


def test_the_largest_sd_that_the_message_suggests_is_accepted():
    """At that sd the loss is nearly always nothing or the exposure, which it is at a rate of 2 x 200 / 2500."""
    result = report(study({"events": {"rate": 2, "mean": 200, "sd": 678.232, "exposure": 2500}}))["risks"][0]
    assert result["sd"] == pytest.approx(math.sqrt(2 * (200**2 + 678.232**2)), rel=1e-12)
    assert result["levels"][0]["var"] == pytest.approx(2500 * stats.poisson(0.16).ppf(0.99), rel=1e-4)


@pytest.mark.parametrize("exposure", [1, 3])
def test_an_event_that_is_nearly_always_total_keeps_that_mass(exposure):
    events = {"rate": 0.1, "mean": 0.99 * exposure, "sd": 0.09945 * exposure, "exposure": exposure}
    result = report(study({"events": events}) | {"report": {"amounts": [exposure / 2]}})["risks"][0]
    assert result["amounts"][0]["cdf"] == pytest.approx(math.exp(-0.099), rel=1e-5)


def test_a_quantile_among_claims_that_are_next_to_nothing_is_zero():
    result = report(study({"events": {"rate": 0.02, "mean": 1e4, "sd": 1e6, "exposure": 1e9}}))["risks"][0]
    assert result["levels"][0]["var"] == 0 and result["levels"][0]["es"] == pytest.approx(200 / 0.01)


def test_rows_that_never_claim_change_nothing():
    padded = {"rate": [0, *[EVENTS["rate"]] * 3], "mean": [9e9, *EVENTS["mean"]], "sd": [9e9, *EVENTS["sd"]]}
    one, other = (
        report(study({"events": x}))["risks"][0] for x in (EVENTS, padded | {"exposure": [9e12, *[2500] * 3]})
    )
    assert one["levels"][0]["es"] == pytest.approx(other["levels"][0]["es"], rel=1e-12)
    assert one["levels"][0]["var"] == pytest.approx(3918.9285, rel=1e-7)
    for key, table in (("events", EVENTS | {"rate": 0}), ("individuals", LIVES | {"probability": 0})):
        assert report(study({key: table}))["risks"][0]["levels"][0]["es"] == 0


@pytest.mark.parametrize("panels", [2**14, 300])
@pytest.mark.parametrize(("exposure", "cv"), [((8, 40), (0.3, 1.2)), ((100, 1e5), (0.5, 9)), ((2, 9), (1e-4, 0.99))])
def test_many_events_are_tabulated_within_the_stated_error(exposure, cv, panels, monkeypatch):
    """The true tail is the weighted sum of SciPy's betas. With only 300 panels the table is rough, and must say so.

    `exposure` and `cv` are the ranges of the events' exposures and sds, as multiples of their means.
    """
    monkeypatch.setattr(tabulation, "_MOST_PANELS", panels)
    rng = np.random.default_rng(1)
    rates = rng.dirichlet(np.full(600, 0.5))
    means = rng.lognormal(12, 1.8, 600)
    sds, tops = (means * np.exp(rng.uniform(*np.log(ends), 600)) for ends in (cv, exposure))
    table = {"rate": rates.tolist(), "mean": means.tolist(), "sd": sds.tolist(), "exposure": tops.tolist()}
    severity = Events(table).compound().severity
    n = means * (tops - means) / sds**2 - 1  # the sum of each beta's two shapes
    x = np.append(severity.isf(np.geomspace(1e-8, 0.9, 30)), tops[:30] * 0.999)
    tails = special.betaincc(n * means / tops, n - n * means / tops, (x[:, None] / tops).clip(0, 1)) @ rates
    assert np.all(
        np.abs(severity.sf(x) - tails) <= (severity.relative_error + 1e-9) * tails + severity.sf_error(x) + 1e-20
    )
    assert severity.relative_error < (1e-9 if panels > 300 else 0.1)
    assert severity.limited(tops.max()) == pytest.approx(rates @ means, rel=1e-10 if panels > 300 else 1e-5)


def test_narrow_events_on_round_amounts_keep_the_total_near_round_amounts():
    """Sixty claims a year would smooth most totals, but this one has a narrow peak at each multiple of 1,000.

    So its VaR is that of the same events with no sd, to within a few times a peak's sd, which is 17.
    """
    means = 1000.0 * np.arange(1, 41)
    events = {"rate": 1.5, "mean": means.tolist(), "sd": 2.0, "exposure": 1e6}
    narrow = report(study({"events": events}))["risks"][0]
    certain = report(study({"events": {"rate": 1.5, "mean": events["mean"]}}))["risks"][0]
    assert covers(narrow["levels"][0], "var", certain["levels"][0]["var"], 60)


def test_a_profile_is_a_mixture_of_its_curves():
    """Each band is also entered as a risk of its lattice_study, whose mean must be its premium times its loss ratio."""
    table = RiskProfile(PROFILE)
    bands = [
        {"frequency": poisson(count), "severity": law("mbbefd", size=size, c=c), "policy": {"deductible": start}}
        for count, size, c, start in zip(
            table.counts, *(PROFILE[k] for k in ("size", "curve", "deductible")), strict=True
        )
    ]
    apart = report(study(*bands))
    whole = report(study({"profile": PROFILE}))["risks"][0]
    assert [risk["mean"] for risk in apart["risks"]] == pytest.approx([1.2e5, 1.8e5], rel=1e-11)
    assert whole["levels"][0]["es"] == pytest.approx(apart["total"]["levels"][0]["es"], rel=1e-6)


@pytest.mark.parametrize("risk", [{"events": EVENTS}, {"profile": PROFILE}, {"individuals": LIVES}], ids=str)
def test_simulation_and_lattices_agree_with_the_automatic_method(risk):
    truth = report(study(risk, levels=[0.9]))["risks"][0]["levels"][0]
    for method in ({"name": "monte_carlo", "simulations": 100_000}, {"name": "panjer"}, {"name": "fft"}):
        result = report(study(risk, levels=[0.9], method=method | {"digits": 4}))["risks"][0]["levels"][0]
        assert result["es"] == pytest.approx(truth["es"], rel=0.015 if "simulations" in method else 1e-4)


@pytest.mark.parametrize("method", ["panjer", "fft", "convolution"])
@pytest.mark.parametrize("rule", ["mean_preserving", "backward"])
def test_lives_on_a_coarse_lattice_are_that_lattice_exactly(method, rule):
    """The expected masses come from moving each life's amount onto a lattice of step 2, and convolving the lives."""
    masses = np.ones(1)
    for amount, chance, count in zip(*LIVES.values(), strict=True):
        below, share = divmod(amount / 2, 1) if rule == "mean_preserving" else (math.ceil(amount / 2), 0)
        life = np.bincount([0, int(below), int(below) + 1], [1 - chance, chance * (1 - share), chance * share])
        masses = np.convolve(masses, np.polynomial.polynomial.polypow(life, count))
    lattice_study = study({"individuals": LIVES}, method={"name": method, "step": 2, "discretisation": rule})
    rows = report(lattice_study | {"report": {"amounts": [0, 4, 12]}})["risks"][0]["amounts"]
    assert [row["cdf"] for row in rows] == pytest.approx(np.cumsum(masses)[[0, 2, 6]], abs=1e-9)


def test_a_large_census_of_like_lives_is_binomial():
    for chance in (0.004, 0.5, 0.97):
        result = report(study({"individuals": {"amount": [1234.56] * 1000, "probability": chance, "count": 100}}))
        var = result["risks"][0]["levels"][0]["var"]
        assert var == pytest.approx(1234.56 * stats.binom(100_000, chance).ppf(0.99), rel=1e-12)


def test_lives_are_right_beside_a_smooth_risk_and_under_a_factor():
    """Given the lives' total, which is enumerated, the tail in either study is that of a gamma variable."""
    totals, chances = every_year(LIVES)
    gamma = {"frequency": law("fixed", n=1), "severity": law("gamma", shape=3, scale=2)}
    row = report(study({"individuals": LIVES}, gamma))["total"]["levels"][0]
    tails = stats.gamma(3, scale=2).sf(row["var"] - totals)
    assert chances @ tails == pytest.approx(0.01, rel=1e-5)
    assert row["contributions"][0]["es"] == pytest.approx(chances @ (totals * tails) / 0.01, rel=1e-5)
    factor = {"name": "F", "cv": 0.25, "acts_on": "amounts"}
    result = report(study({"individuals": LIVES, "factors": {"F": 1}}, factor=[factor]))["risks"][0]
    tails = stats.gamma(16, scale=1 / 16).sf(result["levels"][0]["var"] / totals[totals > 0])
    assert chances[totals > 0] @ tails == pytest.approx(0.01, rel=1e-4)


def test_lives_whose_sums_are_all_listed_are_drawn_with_no_density():
    rng = np.random.default_rng(1)
    lives = {"amount": [*(4000.0 * rng.integers(50, 130, 250)).tolist(), 333_333], "probability": 0.004}
    chart = body_charts(calculator_of(study({"individuals": lives})).gross(0))[0]
    assert not chart.lines and chart.atoms[1].sum() > 0.99


def test_a_factor_on_counts_scales_every_rate():
    """A Poisson count with a mean of 4, under a gamma factor with a cv of 0.5, is negative binomial with r = 4."""
    table = {"rate": [1, 3], "mean": [5, 2]}
    shared = report(study({"events": table, "factors": {"F": 1}}, factor=[{"name": "F", "cv": 0.5}]))["risks"][0]
    claims = law("discrete", amounts=[5, 2], probabilities=[0.25, 0.75])
    plain = report(study({"frequency": law("negative_binomial", r=4, mean=4), "severity": claims}))["risks"][0]
    assert shared["levels"][0]["es"] == pytest.approx(plain["levels"][0]["es"], rel=1e-10)
