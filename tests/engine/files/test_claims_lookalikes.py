"""Tests the claims reader on dates, counts, units and capped parts that could pass for plain claim amounts.

Each must be recognised, asked about or warned of, while similar plain files must read with no doubt. The known claims
and the helpers are in listings.py: `listing` writes the text, `fitted` returns the amounts and years read from it, and
`answered` checks that a question is asked and returns the options that answer it.
"""

import pytest

from engine.errors import ModelError
from engine.files.claims.units import unit_of
from engine.files.claims.warnings import warnings
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import AMOUNTS, YEARS, answered, fitted, listing, reading_of


def warned(text, **options):
    """Return all the warnings about this text, as one string."""
    return " ".join(warnings(reading_of(text, **options)))


@pytest.mark.parametrize("date", ["{day:%Y%m%d}", "1{day:%y%m%d}"])
@pytest.mark.parametrize("head", ["CLMNO,LOSSDT,INCAMT", "Claim,Loss date,Amount", "No,Loss,X"])
def test_dates_written_as_numbers_give_the_years(head, date):
    assert fitted(listing(head, f"{{k}},{date},{{x}}")) == (AMOUNTS, YEARS)


def test_dates_that_give_no_years_are_still_not_the_amounts():
    text = listing("CLMNO,LOSSDT,INCAMT", "{k},{day:%y%m%d},{x}")
    assert reading_of(text).amounts.tolist() == AMOUNTS
    assert '"LOSSDT" could not be read as dates' in warned(text)


@pytest.mark.parametrize("head", ["Loss", ""])
def test_a_lone_column_of_dates_is_not_fitted_unasked(head):
    with pytest.raises(Ambiguity, match="Which column holds"):
        reading_of(listing(head, "{day:%Y%m%d}"))


@pytest.mark.parametrize(("head", "tail"), [("Date,Amount", ""), ("Date,Amount,Cause", ",Fire")])
def test_lakhs_and_crores_are_joined_whole(head, tail):
    written = ["3,83,138", "57,237", "1,25,19,484.50", "12,00,000"]
    text = listing(head, "{day},{text}" + tail, text=written)
    options = answered(text, '"3,83,138" one number')
    assert fitted(text, **options) == ([383138, 57237, 12519484.5, 1200000] * 4, YEARS)


@pytest.mark.parametrize(("answer", "message"), [("joined", "row 2"), ("apart", "Which column holds")])
def test_no_answer_passes_over_numbers_beyond_the_headings(answer, message):
    text = listing("Date,Amount", "{day},{k},83,13")
    with pytest.raises(ModelError, match=message):
        reading_of(text, accept=(answer,))


def test_a_capped_part_of_the_total_brings_a_warning():
    paid = [min(x, 10000) for x in AMOUNTS]
    totals = [round(x + 100.25 * k, 2) for k, x in enumerate(paid, 1)]
    line = "{day},{limit},{paid},{expense},{x}"
    head = "Date,Limit,Indemnity,Expense,Total Incurred"
    expenses = [100.25 * k for k in range(1, 17)]
    capped = listing(head, line, totals, limit=[10000], paid=paid, expense=expenses)
    assert '"Indemnity" equals "Limit"' in warned(capped)
    assert reading_of(capped, column="Indemnity").limit_column == 1
    assert "In some rows" not in warned(listing(head, line, totals, limit=[50000], paid=paid, expense=expenses))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("amount_cents", "cents"),
        ("PaidPence", "cents"),
        ("LossThousands", "thousands"),
        ("incurred_k", "thousands"),
        ("kEUR", "thousands"),
        ("Amount in dollars and cents", ""),
        ("Claims over 1.000.000", ""),
    ],
)
def test_a_unit_is_read_however_the_words_are_joined(heading, unit):
    assert unit_of(heading) == unit


def test_a_count_is_known_by_amounts_that_rise_with_it_or_by_its_heading():
    counts = [3, 17, 8, 40, 5, 26, 11, 33, 4, 21, 9, 37, 6, 14, 29, 12]
    totals = [count * (900.5 + 37 * (k % 5)) for k, count in enumerate(counts)]
    line = "{day:%Y};{count};{x}"
    for heading, amounts in [("Kpl", totals), ("Stück", AMOUNTS), ("Schäden", AMOUNTS)]:
        with pytest.raises(Ambiguity, match="grouped"):
            reading_of(listing(f"Jahr;{heading};Aufwand", line, amounts, count=counts), column="Aufwand")
    assert fitted(listing("Jahr;Region;Aufwand", line, count=counts)) == (AMOUNTS, YEARS)


@pytest.mark.parametrize("heading", ["Casualty date", "Service Date", "Default date"])
def test_an_unknown_word_over_dates_is_doubted_only_beside_other_dates(heading):
    assert "years of loss are taken" not in warned(listing(f"{heading},Amount", "{day},{x}"))
    assert "years of loss are taken" in warned(listing(f"{heading},Other date,Amount", "{day},{day},{x}"))


@pytest.mark.parametrize("heading", ["Report date", "Date received", "Closing date", "Inception date"])
def test_a_heading_of_another_date_brings_a_warning(heading):
    assert "years of loss are taken" in warned(listing(f"{heading},Amount", "{day},{x}"))


def test_dates_that_head_valuations_are_kept_and_the_last_valuation_is_offered_first():
    line = "C{k},{day},{first},{x}"
    text = listing("Claim,Loss date,Dec-22,Dec-23", line, first=[round(0.6 * x, 2) for x in AMOUNTS])
    assert fitted(text, **answered(text, 'from "Dec-22" to "Dec-23"')) == (AMOUNTS, YEARS)
