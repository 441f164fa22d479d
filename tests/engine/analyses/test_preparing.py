"""Tests how the rows of a claims file become the claims that are fitted, and the warnings about them.

Filtering, adding up and indexing are checked by hand on a file of eight rows. Claims with their own thresholds and
limits are simulated from a lognormal, and their fits are checked against that law and against SciPy's likelihood.
"""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from engine import ModelError
from engine.analyses.fitting.adopting import with_fit
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.severity_fit import fit_one
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK
from engine.model.frequency import read_frequency

# Claim A has three rows, one of them a recovery, and claim C adds up to nothing. Two rows have no claim number.
LOSS_RUN = {
    "amounts": [100, 50, -30, 400, 70, -70, 20, 900],
    "years": [2001, 2002, 2003, 2001, 2002, 2002, 2004, 2004],
    "columns": {
        "Claim": ["A", "a ", "A", "B", "C", "C", "", ""],
        "Line": ["Motor", "Motor", "Motor", "Fire", "Fire", "Fire", "motor", "Marine"],
        "Limit": [100, 100, 100, "", 0, 0, 50, 800],
    },
}


def prepared(**choices):
    """Return the claims of the eight rows under these choices."""
    return Claims.read(FrozenTable(LOSS_RUN | choices))


@pytest.mark.parametrize(
    ("choices", "used", "counts"),
    [
        ({}, [20, 50, 70, 100, 400, 900], [2, 2, 0, 2]),
        ({"where": {"Line": "MOTOR"}}, [20, 50, 100], [1, 1, 0, 1]),
        ({"where": {"Line": ["Fire", "Marine"], "Limit": 800}}, [900], [0, 0, 0, 1]),
        ({"sum_by": "Claim"}, [20, 120, 400, 900], [2, 0, 0, 2]),
        ({"first_year": 2002, "last_year": 2003}, [50, 70], [2, 0]),
        ({"inflation": 0.1, "as_at": 2003, "threshold": 77}, [77, 121, 484, 900 / 1.1], [2, 1, 0, 1]),
        (
            {"index": [[2001, 50], [2002, 80], [2003, 90], [2004, 100]], "threshold": 80},
            [87.5, 200, 800, 900],
            [2, 1, 0, 1],
        ),
    ],
)
def test_rows_are_filtered_added_up_held_to_the_period_and_indexed(choices, used, counts):
    claims = prepared(**choices)
    assert claims.used == pytest.approx(used)
    assert list(claims.counts_by_year.values()) == counts


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"where": {"Line": "Motr"}}, 'where, Line: unknown value "Motr"; the nearest is "Motor"'),
        ({"sum_by": "Clam"}, 'sum_by: unknown column "Clam"'),
        ({"limit_column": "Line"}, 'limit_column: holds the text "Motor"'),
        ({"first_year": 2003, "last_year": 2003}, "first_year: no claim falls in the chosen years"),
        ({"first_year": 2005}, "first_year: must not be after"),
        ({"index": [[2001, 50], [2004, 100]]}, "index: the index for 2002"),
        ({"inflation": 3}, "for 3%, write 0.03"),
        ({"inflation": 0.1, "years": None}, "inflation: can be used only if the claims have dates"),
        ({"columns": None}, "amounts: must be above 0"),
        ({"columns": {"Line": ["Motor"]}}, "columns, Line: must be a list of length 8, with one value for each claim"),
    ],
)
def test_a_wrong_choice_is_named(choices, message):
    with pytest.raises(ModelError, match=message):
        prepared(**choices)


def test_a_limit_is_indexed_with_its_claims():
    sample = prepared(limit_column="Limit", inflation=1.0, where={"Line": ["Motor", "Marine"]}).sample
    assert sample.amounts.tolist() == [20, 200, 800, 800]
    assert sample.capped.tolist() == [False, False, True, True]


def with_own_terms(size):
    """Simulate so many lognormal losses, each with a threshold and a limit of its own.

    Return the claims that pass their thresholds, with those thresholds and their limits.
    """
    rng = np.random.default_rng(4)
    losses = rng.lognormal(7, 1, size)
    floors = rng.choice([200, 1000, 2500], size)
    caps = rng.choice([4e3, 2e4], size)
    seen = losses > floors
    amounts = np.minimum(losses, caps)[seen]
    years = rng.integers(2001, 2011, seen.sum())
    columns = {"From": floors[seen].tolist(), "To": caps[seen].tolist()}
    return Claims(amounts, years, columns=columns, threshold_column="From", limit_column="To"), floors[seen], caps[seen]


@pytest.mark.parametrize("size", [900, 9000])
def test_each_claims_own_terms_enter_the_likelihood(size):
    claims, floors, caps = with_own_terms(size)
    x = claims.amounts
    capped = x >= caps

    def loglik(t):
        law = stats.lognorm(t[1], scale=math.exp(t[0]))
        return law.logpdf(x[~capped]).sum() + law.logsf(x[capped]).sum() - law.logsf(floors).sum()

    best = optimize.minimize(lambda t: -loglik(t), [7, 1], method="Nelder-Mead", options={"xatol": 1e-6})
    fitted = fit_one("lognormal", claims.sample)
    assert fitted.parameters == pytest.approx({"mu": best.x[0], "sigma": best.x[1], "above": 200}, rel=1e-5)
    assert fitted.loglik == pytest.approx(-best.fun, abs=1e-6)
    # An exponential's scale has a closed form: the total excess over the floors, for each uncapped claim.
    scale = (x - floors).sum() / np.count_nonzero(~capped)
    assert fit_one("exponential", claims.sample).parameters["scale"] == pytest.approx(scale)


def test_claims_hidden_by_their_own_thresholds_are_counted_back_in():
    """There are 900 losses a year, and the model should have all of those above the lowest threshold, 200."""
    claims, _, _ = with_own_terms(9000)
    fitting = fit(claims)
    law = stats.lognorm(1, scale=math.exp(7))
    for frequency in (count for count in fitting.frequencies if count.parameters):
        risk = with_fit(NEW_RISK, claims, fit_one("lognormal", claims.sample), frequency)
        assert read_frequency(risk["frequency"]).moments.mean == pytest.approx(900 * law.sf(200), rel=0.04)
    (printed,) = (entry for entry in fitting.as_dict()["severity"] if entry["family"] == "lognormal")
    assert printed["count_factor"] * claims.used.size == pytest.approx(9000 * law.sf(200), rel=0.04)
    positions = np.searchsorted(claims.sample.amounts, [1500, 3000, 8000])
    assert claims.sample.tails[positions] == pytest.approx(law.sf([1500, 3000, 8000]) / law.sf(200), rel=0.12)


def test_the_product_limit_estimate_matches_one_by_hand():
    """One of four claims at risk ends at 1, one of three at 2, and one of two at 4. The rest stays with the largest."""
    sample = Sample.of(
        amounts=np.array([1.0, 2, 2, 4, 5]),
        floors=np.array([0.0, 0, 0, 3, 0]),
        capped=np.array([False, True, False, False, True]),
    )
    assert np.bincount(sample.amounts.astype(int), sample.masses) == pytest.approx([0, 1 / 4, 1 / 4, 0, 1 / 4, 1 / 4])


def test_grouping_a_large_sample_hardly_moves_its_fit():
    sample = with_own_terms(60_000)[0].sample
    whole = fit_one("lognormal", sample)
    grouped = fit_one("lognormal", sample.grouped)
    assert sample.grouped.amounts.size < 3000
    assert sample.grouped.count == sample.count
    assert all(abs(grouped.parameters[k] - whole.parameters[k]) < 0.02 * error for k, error in whole.errors.items())


def test_each_flaw_in_the_claims_gets_its_warning():
    """The claims are reported from 1,000, which nine years of 5% inflation raise to 1,551."""
    rng = np.random.default_rng(1)
    amounts = 1000 * (1 + rng.pareto(2, 400))
    years = np.repeat(np.arange(2011, 2021), 40)
    assert cautions(Claims(amounts, years, last_month=12, inflation=0.05, threshold=1560)) == []
    (indexed,) = cautions(Claims(amounts, years, inflation=0.05, threshold=1200))
    assert "becomes 1,556 for the claims of 2011" in indexed
    assert "at least 1,560" in indexed
    assert "2020 looks incomplete: the file ends in June" in cautions(Claims(amounts, years, last_month=6))[0]
    assert "it has 15 claims, where the years before suggest 40" in cautions(Claims(amounts[:375], years[:375]))[0]
    (cut_off,) = cautions(Claims(amounts[:375], years[:375], exposures=(1,) * 9 + (0.4,), forecast_exposure=1))
    assert "set a threshold of 1,000" in cut_off
    assert cautions(Claims(amounts, years, last_year=2030, threshold=1000))[0].startswith(
        "2021 to 2030 are counted as years with no claims"
    )
    assert "exactly at the threshold" in cautions(Claims(np.ceil(amounts / 500) * 500, threshold=2000))[0]
    assert cautions(prepared(last_year=2002)) == ["The largest claim, 900 in 2004, is outside the years chosen."]
