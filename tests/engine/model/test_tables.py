"""Event tables, risk profiles and lives: their checks, their tabulation, and their use with every other feature."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import engine
from engine.model.severity import blend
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
    return {"format": 1, "risk": list(risks), "report": {"levels": list(levels)}} | more


def every_year(lives):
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
    findings, _ = judge.run(kind(np.random.default_rng(seed)))
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert any(finding.verdict is judge.Verdict.COVERED for finding in findings)


@pytest.mark.parametrize(
    ("risk", "words"),
    [
        ({"events": EVENTS | {"sd": [100, 900, 600]}}, r"sd, row 2: .*the largest sd that would do is 678.232$"),
        (
            {"events": EVENTS | {"sd": [900, 900, 1], "name": ["A", "B", "C"]}},
            r'row 1: .*\(in "A"\). 1 more row is bad',
        ),
        ({"events": EVENTS | {"exposure": 1000}}, "exposure, row 3: must be at least the mean loss, 1,100"),
        ({"events": {"rate": 1, "mean": [5], "sd": [1]}}, "exposure: is missing"),
        ({"events": EVENTS | {"rate": [1, -1, 1]}}, "rate, row 2: must be at least 0"),
        ({"events": EVENTS | {"rate": [1, "x", True]}}, 'rate, row 2: must be a number, not "x". 1 more'),
        ({"events": EVENTS | {"rate": [1, math.nan, 10**305]}}, "rate, row 2: must be a number.*1 more"),
        ({"events": EVENTS | {"rate": [1, 1]}}, "has 3 entries, and rate has 2"),
        ({"events": {"rate": [], "mean": []}}, "has no rows"),
        ({"events": {"rate": [0.0] * 1_000_001, "mean": 1}}, "the limit is 1,000,000"),
        ({"events": EVENTS, "frequency": poisson(1)}, "frequency: cannot stand beside"),
        ({"profile": PROFILE | {"deductible": [0, 4e6]}}, "deductible, row 2: must be below the size"),
        ({"profile": PROFILE | {"curve": 11}}, "profile, curve: must be at least 0 and at most 10"),
        ({"individuals": LIVES | {"count": [1, 1.5, 1, 1]}}, "count, row 2: must be a whole number"),
        ({"individuals": LIVES | {"probability": 3}}, "write 0.03"),
        ({"individuals": LIVES, "factors": {"F": 1}}, "at most once"),
        ({"individuals": LIVES, "ruin": {"loading": 0.1}}, "at most once"),
    ],
)
def test_a_bad_row_is_named(risk, words):
    with pytest.raises(engine.ModelError, match=words):
        report(study(risk, factor=[{"name": "F", "cv": 0.3}]))


def test_the_largest_sd_that_would_do_does():
    """It leaves an event little but nothing or its exposure."""
    found = report(study({"events": {"rate": 2, "mean": 200, "sd": 678.232, "exposure": 2500}}))["risks"][0]
    assert found["sd"] == pytest.approx(math.sqrt(2 * (200**2 + 678.232**2)), rel=1e-12)
    assert found["levels"][0]["var"] == pytest.approx(2500 * stats.poisson(0.16).ppf(0.99), rel=1e-4)


@pytest.mark.parametrize("exposure", [1, 3])
def test_an_event_that_is_nearly_always_total_keeps_that_mass(exposure):
    events = {"rate": 0.1, "mean": 0.99 * exposure, "sd": 0.09945 * exposure, "exposure": exposure}
    found = report(study({"events": events}) | {"report": {"amounts": [exposure / 2]}})["risks"][0]
    assert found["amounts"][0]["cdf"] == pytest.approx(math.exp(-0.099), rel=1e-5)


def test_a_quantile_among_claims_that_are_next_to_nothing_is_zero():
    found = report(study({"events": {"rate": 0.02, "mean": 1e4, "sd": 1e6, "exposure": 1e9}}))["risks"][0]
    assert found["levels"][0]["var"] == 0 and found["levels"][0]["es"] == pytest.approx(200 / 0.01)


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
    monkeypatch.setattr(blend, "_MOST_PANELS", panels)
    rng = np.random.default_rng(1)
    rates, means = rng.dirichlet(np.full(600, 0.5)), rng.lognormal(12, 1.8, 600)
    sds, tops = (means * np.exp(rng.uniform(*np.log(ends), 600)) for ends in (cv, exposure))
    table = {"rate": rates.tolist(), "mean": means.tolist(), "sd": sds.tolist(), "exposure": tops.tolist()}
    severity, n = Events(table).compound().severity, means * (tops - means) / sds**2 - 1
    x = np.append(severity.isf(np.geomspace(1e-8, 0.9, 30)), tops[:30] * 0.999)
    tails = special.betaincc(n * means / tops, n - n * means / tops, (x[:, None] / tops).clip(0, 1)) @ rates
    assert np.all(np.abs(severity.sf(x) - tails) <= (severity.doubt + 1e-9) * tails + severity.sf_error(x) + 1e-20)
    assert severity.doubt < (1e-9 if panels > 300 else 0.1)
    assert severity.limited(tops.max()) == pytest.approx(rates @ means, rel=1e-10 if panels > 300 else 1e-5)


def test_narrow_events_on_round_amounts_make_a_comb():
    """Sixty claims a year would smooth any other table's total."""
    means = 1000.0 * np.arange(1, 41)
    events = {"rate": 1.5, "mean": means.tolist(), "sd": 2.0, "exposure": 1e6}
    found, teeth = (report(study({"events": x}))["risks"][0] for x in (events, {"rate": 1.5, "mean": events["mean"]}))
    assert covers(found["levels"][0], "var", teeth["levels"][0]["var"], 60)  # a tooth's sd is 17


def test_a_profile_is_a_mixture_of_its_curves():
    table = RiskProfile(PROFILE)
    bands = [
        {"frequency": poisson(count), "severity": law("mbbefd", size=size, c=c), "policy": {"deductible": start}}
        for count, size, c, start in zip(
            table.counts, *(PROFILE[k] for k in ("size", "curve", "deductible")), strict=True
        )
    ]
    apart, whole = report(study(*bands)), report(study({"profile": PROFILE}))["risks"][0]
    assert [risk["mean"] for risk in apart["risks"]] == pytest.approx([1.2e5, 1.8e5], rel=1e-11)
    assert whole["levels"][0]["es"] == pytest.approx(apart["total"]["levels"][0]["es"], rel=1e-6)


@pytest.mark.parametrize("risk", [{"events": EVENTS}, {"profile": PROFILE}, {"individuals": LIVES}], ids=str)
def test_simulation_and_lattices_agree_with_the_automatic_method(risk):
    truth = report(study(risk, levels=[0.9]))["risks"][0]["levels"][0]
    for method in ({"name": "monte_carlo", "simulations": 100_000}, {"name": "panjer"}, {"name": "fft"}):
        found = report(study(risk, levels=[0.9], method=method | {"digits": 4}))["risks"][0]["levels"][0]
        assert found["es"] == pytest.approx(truth["es"], rel=0.015 if "simulations" in method else 1e-4)


@pytest.mark.parametrize("method", ["panjer", "fft", "convolution"])
@pytest.mark.parametrize("rule", ["mean_preserving", "backward"])
def test_lives_on_a_coarse_lattice_are_that_lattice_exactly(method, rule):
    masses = np.ones(1)
    for amount, chance, count in zip(*LIVES.values(), strict=True):
        below, share = divmod(amount / 2, 1) if rule == "mean_preserving" else (math.ceil(amount / 2), 0)
        life = np.bincount([0, int(below), int(below) + 1], [1 - chance, chance * (1 - share), chance * share])
        masses = np.convolve(masses, np.polynomial.polynomial.polypow(life, count))
    own = study({"individuals": LIVES}, method={"name": method, "step": 2, "discretisation": rule})
    rows = report(own | {"report": {"amounts": [0, 4, 12]}})["risks"][0]["amounts"]
    assert [row["cdf"] for row in rows] == pytest.approx(np.cumsum(masses)[[0, 2, 6]], abs=1e-9)


def test_a_large_census_of_like_lives_is_binomial():
    for chance in (0.004, 0.5, 0.97):
        found = report(study({"individuals": {"amount": [1234.56] * 1000, "probability": chance, "count": 100}}))
        var = found["risks"][0]["levels"][0]["var"]
        assert var == pytest.approx(1234.56 * stats.binom(100_000, chance).ppf(0.99), rel=1e-12)


def test_lives_beside_a_smooth_risk_and_under_a_factor():
    totals, chances = every_year(LIVES)
    gamma = {"frequency": law("fixed", n=1), "severity": law("gamma", shape=3, scale=2)}
    row = report(study({"individuals": LIVES}, gamma))["total"]["levels"][0]
    tails = stats.gamma(3, scale=2).sf(row["var"] - totals)
    assert chances @ tails == pytest.approx(0.01, rel=1e-5)
    assert row["contributions"][0]["es"] == pytest.approx(chances @ (totals * tails) / 0.01, rel=1e-5)
    factor = {"name": "F", "cv": 0.25, "acts_on": "amounts"}
    found = report(study({"individuals": LIVES, "factors": {"F": 1}}, factor=[factor]))["risks"][0]
    tails = stats.gamma(16, scale=1 / 16).sf(found["levels"][0]["var"] / totals[totals > 0])
    assert chances[totals > 0] @ tails == pytest.approx(0.01, rel=1e-4)


def test_lives_whose_sums_are_all_listed_are_drawn_with_no_density():
    rng = np.random.default_rng(1)
    lives = {"amount": [*(4000.0 * rng.integers(50, 130, 250)).tolist(), 333_333], "probability": 0.004}
    chart = body_charts(calculator_of(study({"individuals": lives})).gross(0))[0]
    assert not chart.lines and chart.atoms[1].sum() > 0.99


def test_a_factor_on_counts_scales_every_rate():
    table = {"rate": [1, 3], "mean": [5, 2]}
    shared = report(study({"events": table, "factors": {"F": 1}}, factor=[{"name": "F", "cv": 0.5}]))["risks"][0]
    claims = law("discrete", amounts=[5, 2], probabilities=[0.25, 0.75])
    plain = report(study({"frequency": law("negative_binomial", r=4, mean=4), "severity": claims}))["risks"][0]
    assert shared["levels"][0]["es"] == pytest.approx(plain["levels"][0]["es"], rel=1e-10)
