"""Tests claims listings that value each claim several times, of which only the last valuation should count.

The listing is small enough for every expected claim to be read off its rows.
"""

import pytest

from engine import ModelError
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.splitting import split
from engine.analyses.fitting.write_up import claims_write_up
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK
from engine.views.exhibits import DATA

HEADINGS = ("Claim", "Valued", "Status", "Event", "Limit")
ROWS = [  # the amount, the year of loss, and then a cell under each of the HEADINGS
    (150, 2021, "A", 2022, "Closed", "Storm", 150),
    (100, 2021, "A", 2021, "Open", "Storm", 900),
    (200, 2021, "B", 2021, "Open", "Storm", ""),
    (260, 2021, "b ", 2023, "Open", "Storm", ""),
    (500, 2022, "C", 2022, "Open", "", ""),
    (0, 2022, "C", 2023, "Closed", "", ""),
    (30, 2022, "", 2022, "Closed", "", ""),
    (40, 2023, "", "", "Open", "", ""),
]


def listing(rows=ROWS, **choices):
    """Return a [risk.claims] table of these rows, which takes each Claim at its last Valued unless told otherwise."""
    amounts, years, *others = zip(*rows, strict=True)
    table = {"amounts": amounts, "years": years, "columns": dict(zip(HEADINGS, others, strict=True))}
    return FrozenTable(table | {"latest_by": "Claim", "valuation_column": "Valued"} | choices)


def valued_at(*dates):
    """Return rows that value one claim at 100, 200 and so on, on these dates."""
    return [(100 * (k + 1), 2021, "A", date, "Open", "", "") for k, date in enumerate(dates)]


@pytest.mark.parametrize(
    ("choices", "used"),
    [
        ({}, [30, 40, 150, 260]),
        ({"valuation_column": None}, [30, 40, 100, 260]),
        ({"where": {"Status": "Open"}}, [40, 260]),
        ({"where": {"Valued": [2021, 2022]}}, [30, 150, 200, 500]),
        ({"sum_by": "Event"}, [30, 40, 410]),
        ({"sum_by": "Claim"}, [30, 40, 150, 260]),
    ],
)
def test_each_claim_is_taken_at_its_last_valuation(choices, used):
    claims = Claims.read(listing(**choices))
    assert claims.used.tolist() == used
    assert not [text for text in cautions(claims) if "valuation" in text]


def test_the_terms_are_those_of_the_last_valuation():
    sample = Claims.read(listing(limit_column="Limit")).sample
    assert sample.amounts[sample.capped].tolist() == [150]


@pytest.mark.parametrize(
    "dates",
    [
        ("2023-12-31", "2024-06-30", "2024-01-31"),
        (20231231, "2024-06-30", 20240131.0),
        ("9", "12", "10"),
        ("2024-06-30 09:00", "2024-06-30T17:30:00", "2024-06-30"),
    ],
)
def test_valuations_are_ordered_by_dates_or_by_numbers(dates):
    assert Claims.read(listing(valued_at(*dates))).used.tolist() == [200]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (listing(valued_at("31/12/2023", "30/06/2024")), 'valuation_column: holds "31/12/2023", which is neither'),
        (listing(valued_at("2023-02-30", "2024-06-30")), 'valuation_column: holds "2023-02-30"'),
        (listing(valued_at(2024, "2023-12-31")), "valuation_column: holds both"),
        (listing(valued_at(2024, "")), 'valuation_column: is empty in a row of claim "A"'),
        (listing(latest_by=None), "valuation_column: needs the claim number column"),
        (listing(valuation_column="Claim"), "valuation_column: must not be the same column"),
        (listing(latest_by="Clam"), 'latest_by: unknown column "Clam"'),
        (listing(ROWS[4:6]), "latest_by: .*no claim has an amount above zero"),
    ],
)
def test_valuations_that_cannot_be_ordered_are_refused(table, message):
    with pytest.raises(ModelError, match=message):
        Claims.read(table)


def test_rows_that_share_the_last_date_are_not_dropped_in_silence():
    rows = valued_at(2023, 2024, 2024)
    claims = Claims.read(listing(rows))
    assert claims.used.tolist() == [300]
    assert "set Add up by to Claim as well" in cautions(claims)[0]
    added = Claims.read(listing(rows, sum_by="Claim"))
    assert added.used.tolist() == [500]
    assert not any("add up by" in text for text in cautions(added))


@pytest.mark.parametrize("sum_by", [None, "Event"])
def test_a_corrected_year_of_loss_counts_and_is_mentioned(sum_by):
    claims = Claims.read(listing([(90, 2012, "A", 2020, "Open", "Storm", ""), *ROWS], sum_by=sum_by))
    assert claims.period == range(2021, 2024)
    assert "The year of loss differs between the valuations of 1 claim" in cautions(claims)[0]


def test_a_split_puts_each_claim_in_one_risk():
    risk = FrozenTable({**NEW_RISK, "claims": listing()})
    parts = split(risk, Claims.read(risk["claims"]), "Status")
    used = {part["name"]: Claims.read(part["claims"]).used.tolist() for part in parts.risks}
    assert used == {"Closed": [30, 150], "Open": [40, 260]}


def test_the_report_accounts_for_the_earlier_valuations():
    risk = FrozenTable({**NEW_RISK, "claims": listing()})
    reconciliation = claims_write_up(Claims.read(risk["claims"]), risk, None).chapters[DATA][1]
    assert [row[:2] for row in reconciliation.rows] == [
        ["Rows read", 8],
        ["Left out: earlier valuations", -3],
        ["Left out: nil or negative", -1],
        ["Claims used", 4],
    ]
