"""Tests the answers that the reader of a model's table offers, when it must ask about a file of events or loans.

The answers must be ordered by what a column's cells could be, and no second amount or date of leaving may be passed
over. `read` picks the answers whose labels start as given (FIRST is the one offered first), and returns the columns
that result. EVENTS and LIVES are those of the plain tables. An LGD is a loss given default, a share of the amount.
"""

import pytest

from tests.engine.files.model_tables import (
    AMOUNTS,
    CHANCES,
    EVENTS,
    FIRST,
    LIVES,
    LOSSES,
    RATES,
    events,
    lives,
    read,
    table,
    times,
)

UNDRAWN = [30_000, 0, 45_000]
WHOLE = [160_000, 80_000, 160_000]  # AMOUNTS, which are drawn, plus UNDRAWN
LGDS = [0.45, 0.4, 0.25]


def test_identifiers_are_offered_last():
    """The headings are unknown, so only the numbers show that the first column is neither a rate nor a loss."""
    text = table({"Ereignis": [2864101, 2864177, 2865302], "Schaden": LOSSES, "Häufigkeit": RATES})
    assert read(text, ["Event", FIRST, FIRST]) == EVENTS


@pytest.mark.parametrize(
    ("answers", "amounts"),
    [([FIRST, FIRST, "Ignore this column"], AMOUNTS), ([FIRST, FIRST, "An addition"], WHOLE)],
)
def test_an_lgd_is_no_amount_and_is_asked_about_once_the_amount_is_picked(answers, amounts):
    text = table({"Drawn": AMOUNTS, "Undrawn": UNDRAWN, "PD": CHANCES, "LGD": LGDS})
    assert read(text, [*answers, FIRST]) == LIVES | {"amount": times(amounts, LGDS)}


def test_a_larger_amount_is_asked_about_if_no_heading_names_the_one_picked():
    text = table({"Drawn": AMOUNTS, "Undrawn": UNDRAWN, "PD": CHANCES})
    assert read(text, [FIRST, "Undrawn", "An addition"]) == LIVES | {"amount": WHOLE}


def test_a_second_amount_is_asked_about_beside_an_exposure_times_its_lgd():
    text = table({"Exposure": AMOUNTS, "Undrawn": UNDRAWN, "PD": CHANCES, "LGD": LGDS})
    assert read(text, [FIRST, "An addition", FIRST]) == LIVES | {"amount": times(WHOLE, LGDS)}


def test_several_smaller_amounts_can_be_added():
    text = events(**{"Legal costs": [500_000, 250_000, 100_000], "Fines": [200_000, 900_000, 400_000]})
    assert read(text, ["An addition", "An addition"]) == EVENTS | {"mean": [3_800_000, 4_850_000, 2_200_000]}


@pytest.mark.parametrize(("heading", "date"), [("Left scheme", "2026-03-31"), ("Date of death", "31 Mar 2026")])
def test_rows_with_a_date_of_leaving_may_not_be_at_risk(heading, date):
    text = lives(**{heading: ["", date, ""]})
    assert read(text, [FIRST]) == {"amount": AMOUNTS[::2], "probability": CHANCES[::2]}
    assert read(text, ["Yes"]) == LIVES


@pytest.mark.parametrize("column", [{"Last medical": ["", "2026-03-31", ""]}, {"Exit date": ["2031-03-31"] * 3}])
def test_other_dates_raise_no_question(column):
    assert read(lives(**column), []) == LIVES
