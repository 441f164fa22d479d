"""Tests how factors to ultimate, statuses and shares reported prepare the claims. Values are worked by hand."""

import pytest

from engine import ModelError
from engine.analyses.fitting.adopting import standing, with_fit
from engine.analyses.fitting.carrying import carry_over
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.data_chapter import data_exhibits
from engine.analyses.fitting.fitting import count_fits, fit
from engine.analyses.fitting.review import review
from engine.analyses.fitting.splitting import split
from engine.analyses.fitting.views import count_note
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK

STATUS = ["Open", "Closed", "reopened", "Settled", "OPEN", "Closed"]
CLAIMS = {
    "amounts": [100, 200, 300, 400, 500, 600],
    "years": [2021, 2021, 2022, 2022, 2023, 2023],
    "columns": {"Status": STATUS, "Event": list("abccde"), "Limit": ["", "", 300, "", 800, ""]},
}
OPEN_ONLY = {"development": [2, 1.5], "status_column": "Status"}


def claims_with(**choices):
    return Claims.read(FrozenTable(CLAIMS | choices))


def poisson_mean(claims):
    return next(count for count in count_fits(claims) if count.family == "poisson").parameters["mean"]


@pytest.mark.parametrize(
    ("choices", "used"),
    [
        ({"development": [2, 1.5]}, [100, 200, 450, 600, 1000, 1200]),
        (OPEN_ONLY, [100, 200, 400, 450, 600, 1000]),
        (OPEN_ONLY | {"threshold": 420}, [450, 600, 1000]),
        (OPEN_ONLY | {"inflation": 0.1, "threshold": 490}, [495, 600, 1000]),
        (OPEN_ONLY | {"last_year": 2022}, [150, 200, 400, 600]),
        (OPEN_ONLY | {"sum_by": "Event"}, [100, 200, 600, 850, 1000]),
        (OPEN_ONLY | {"open_values": ["open"]}, [100, 200, 300, 400, 600, 1000]),
        (OPEN_ONLY | {"limit_column": "Limit"}, [100, 200, 300, 400, 600, 800]),
    ],
)
def test_claims_are_developed_by_age_before_the_index_and_the_threshold(choices, used):
    assert claims_with(**choices).used.tolist() == pytest.approx(used)


def test_a_claim_at_its_limit_stays_censored_and_one_developed_to_it_becomes_so():
    sample = claims_with(development=[2, 0.5], limit_column="Limit").sample
    assert sample.amounts[sample.capped].tolist() == [300, 800]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"development": [1.5, 0]}, "development: the factor for age 1 must be above 0"),
        ({"development": [1.5, "x"]}, "the factor for age 1 must be a number"),
        ({"reported": [0.5, 0.9, 95]}, r"reported: the share for age 2 must be .* \(for 95%, write 0.95\)"),
        (
            {"status_column": "Event"},
            r'holds "a" for claim 1 \(amount 100\), so it is not clear whether that claim is open or closed',
        ),
        ({"status_column": "S", "columns": {"S": [*STATUS[:5], "Not settled"]}}, '"Not settled" for claim 6'),
        ({"status_column": "S", "columns": {"S": [*STATUS[:5], ""]}}, "is empty for claim 6"),
        ({"reported": [0.5], "years": None}, "reported: can be used only if the claims have dates"),
    ],
)
def test_wrong_choices_are_refused_by_row(choices, message):
    with pytest.raises(ModelError, match=message):
        claims_with(**choices)


def test_the_count_is_of_a_fully_reported_year():
    assert poisson_mean(claims_with(reported=[0.5, 0.9])) == pytest.approx(6 / 2.4)
    assert poisson_mean(claims_with(reported=[0.5], exposures=[1, 2, 4])) == pytest.approx(6 / 5 * 4)


def test_premiums_can_be_indexed_as_the_claims_are():
    choices = {"exposures": [100, 110, 121], "inflation": 0.1, "as_at": 2024, "exposures_are_premiums": True}
    assert any("premiums are not" in text for text in cautions(claims_with(**choices)))
    indexed = claims_with(**choices, index_exposures=True)
    assert (poisson_mean(indexed), indexed.fitted_exposure) == pytest.approx((2, 133.1))


def test_a_share_reported_explains_a_thin_last_year():
    thin = {"amounts": [100.0 + k for k in range(210)], "years": [2021] * 100 + [2022] * 100 + [2023] * 10}
    assert any("looks incomplete" in text for text in cautions(Claims.read(thin)))
    assert not any("looks incomplete" in text for text in cautions(Claims.read(thin | {"reported": [0.1]})))


def test_the_report_reconciles_the_development():
    rows = data_exhibits(claims_with(**OPEN_ONLY))[1].rows
    assert rows[1] == ["Change in value, open claims developed to ultimate", "", 650]


def test_the_line_under_a_fitted_risks_figures_warns_of_open_claims():
    claims = claims_with()
    fitting = fit(claims)
    risk = with_fit(FrozenTable({**NEW_RISK, "claims": CLAIMS}), claims, fitting.best, fitting.count)
    text, is_warning = count_note(review(risk, claims, []))
    assert is_warning
    assert text.startswith("3 of the 6 claims in the fit (42.9% by amount) are still open")


def test_new_factors_put_the_model_out_of_date():
    claims = claims_with(**OPEN_ONLY)
    fitting = fit(claims)
    risk = with_fit(FrozenTable({**NEW_RISK, "claims": CLAIMS | OPEN_ONLY}), claims, fitting.best, fitting.count)
    assert not standing(risk, Claims.read(risk["claims"])).mismatch
    for key, name in (("development", "factors to ultimate"), ("reported", "shares reported")):
        edited = risk.edited(("claims", key), [0.7])
        assert f"the {name} changed" in standing(edited, Claims.read(edited["claims"])).mismatch


def test_a_newer_file_keeps_the_choices_and_says_that_they_may_be_out_of_date():
    choices = OPEN_ONLY | {"reported": [0.5], "open_values": ["Open"], "exposures": [1, 2, 3]}
    choices |= {"exposures_are_premiums": True, "index_exposures": True}
    earlier = FrozenTable(CLAIMS | choices)
    newer = FrozenTable(CLAIMS | {"columns": {"Status": [*STATUS[:5], "In court"]}})
    result = carry_over(earlier, newer, earlier)
    assert set(result.kept) == set(choices)
    notes = " ".join(result.notes_for(result.table))
    assert "The factors to ultimate and the shares reported were set for the earlier file" in notes
    assert "count as closed: In court" in notes


def test_factors_for_open_claims_are_not_kept_without_the_status_column():
    earlier = FrozenTable(CLAIMS | OPEN_ONLY)
    result = carry_over(earlier, FrozenTable(CLAIMS | {"columns": None}), earlier)
    assert set(result.dropped) == {"status_column", "development"}


def test_a_split_keeps_the_earlier_valuations_of_each_part():
    columns = {"Claim": list("aabbcd"), "Line": ["X", "Y", "X", "X", "Y", "X"]}
    table = FrozenTable(CLAIMS | {"columns": columns, "latest_by": "Claim"})
    parts = split(FrozenTable({**NEW_RISK, "claims": table}), Claims.read(table), "Line")
    assert [list(risk["claims"]["amounts"]) for risk in parts.risks] == [[300, 400, 600], [100, 200, 500]]
    assert [fitting.claims.used.tolist() for fitting in parts.fittings] == [[400, 600], [200, 500]]


@pytest.mark.parametrize(
    ("heading", "cells", "is_open"),
    [
        ("Status", ["Open - litigated", "Closed - paid", "Re-opened (appeal)", "Open in suit"], [1, 0, 1, 1]),
        ("Open?", ["Y", "N", "y", "N"], [1, 0, 1, 0]),
        ("is_closed", [1, 0, 0, 1], [0, 1, 1, 0]),
        ("Injury", ["Open wound", "Closed fracture", "O/C", "C-14"], None),
        ("Litigated?", ["Y", "N", "Y", "N"], None),
        ("Status", ["Closed, to be reopened", "Open - settled", "Not settled", "Open/Closed"], None),
    ],
)
def test_statuses_are_known_with_their_details_and_as_flags(heading, cells, is_open):
    found = Claims.read(FrozenTable({"amounts": [5, 6, 7, 8], "columns": {heading: cells}})).statuses
    assert (found and found.is_open.tolist()) == is_open
