"""Tests that the claims reader goes ahead unasked only if it accounts for all that could change the answer.

Each test writes known claims with some heading, title, note or extra column. A harmless one must read back as the same
claims. One that could change their meaning must bring a question or a warning. The helpers are in listings.py:
`listing` writes the text, `fitted` returns the amounts and years read from it, and `answered` checks that a question is
asked and returns the options that answer it.
"""

import math
import random
from itertools import accumulate

import openpyxl
import pytest

from engine import ModelError
from engine.files.claims.account import notes
from engine.files.claims.units import unit_of
from engine.files.claims.warnings import warnings
from tests.engine.files.listings import AMOUNTS, YEARS, answered, claims_of, fitted, listing, reading_of


def simulated(head, line):
    """Return a catastrophe model's table of 90 random losses, in simulated years that are numbered from 1."""
    rng = random.Random(1)
    rows = (line.format(year=3 * k + 1, event=rng.randrange(10**6), x=rng.randrange(10**7)) for k in range(90))
    return "\n".join([head, *rows])


@pytest.mark.parametrize(
    "text",
    [
        simulated("Year,EventID,Loss", "{year},{event},{x}"),
        simulated("Period,PeriodWeight,EventId,Loss", "{year},0.001,{event},{x}"),
        "ReturnPeriod,Loss\n1000,26326200\n500,12164000\n250,10101000\n200,9340000\n100,6109000\n50,5808000\n",
    ],
    ids=["years", "periods", "curve"],
)
def test_the_output_of_a_catastrophe_model_is_not_taken_for_claims(text):
    with pytest.raises(ModelError, match=r"not a history of claims.*tailsum-cli table"):
        reading_of(text)


def test_claims_with_a_year_and_an_event_are_still_claims():
    assert fitted(listing("Year,EventID,Loss", "{day.year},9140{k},{x}")) == (AMOUNTS, YEARS)


def headed(heading, title="", amounts=AMOUNTS):
    """Return a listing of dates and amounts, with this heading over the amounts and this title above it all."""
    return title + listing(f"Date of loss;{heading}", "{day};{x}", amounts)


@pytest.mark.parametrize(
    "heading",
    [
        "Loss (USD)",
        "Incurred (as at 31 Dec 2024)",
        "Total incurred (net of recoveries)",
        "Amount [incl. VAT]",
        "Loss (2024 prices)",
        "Schaden (brutto, in €)",
        "Loss per claim",
        "Amount (R$)",
        "Loss (Â£)",
        "Loss(es)",
        "Fire loss",
        "Vahinko",
    ],
)
def test_harmless_words_in_the_heading_read_unasked(heading):
    assert fitted(headed(heading)) == (AMOUNTS, YEARS) and warnings(reading_of(headed(heading))) == []


@pytest.mark.parametrize(
    "heading",
    ["Loss (mean of band)", "Loss (above retention)", "Loss (wan)", "Loss xs 1m", "Cost per vehicle", "LogLoss"],
)
def test_a_word_in_the_heading_that_is_not_known_to_be_harmless_is_asked_about(heading):
    text = headed(heading)
    assert fitted(text, **answered(text, "may change what the amounts mean|Which column")) == (AMOUNTS, YEARS)
    assert fitted(text, column=heading) == (AMOUNTS, YEARS)


RUNNING_TOTALS = [round(total, 2) for total in accumulate(AMOUNTS)]
LOGARITHMS = [round(math.log(x), 4) for x in AMOUNTS]


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        (headed("Loss so far", amounts=RUNNING_TOTALS), "running total"),
        (headed("Amount", "Cumulative claims;\n", RUNNING_TOTALS), "running total"),
        (headed("Transformed loss", amounts=LOGARITHMS), "logarithms"),
        (headed("Loss", "Natural logarithms of claims;\n", LOGARITHMS), "logarithms"),
        (headed("Loss", "Amounts in excess of 250,000;\n"), "many amounts are below 250,000"),
        ("Annual totals\nYear,Loss\n" + listing("", "20{k:02},{x}"), "yearly totals"),
    ],
    ids=range(6),
)
def test_a_word_is_asked_about_if_the_cells_do_not_look_like_claims(text, sign):
    assert len(fitted(text, **answered(text, sign))[0]) == len(AMOUNTS)


@pytest.mark.parametrize(
    "title",
    ["Acme Ltd: claims 2017 to 2020, run 14/02/2021", "Annual review of total losses", "Policy 1500/77, 3 sites"],
)
def test_an_ordinary_title_changes_nothing(title):
    text = headed("Loss", f"{title};\n")
    assert fitted(text) == (AMOUNTS, YEARS) and warnings(reading_of(text)) == []


def test_a_number_in_the_title_at_which_the_claims_stop_is_asked_about():
    """The title is Finnish for "limited to", so that only its number can tell the reader anything."""
    text = headed("Loss", "Rajattu 25 000;\n", [min(x, 25_000) for x in AMOUNTS])
    assert claims_of(text, **answered(text, "largest claim is exactly 25,000")).limit == 25_000


def test_a_number_in_the_title_at_which_the_claims_start_is_pointed_out():
    text = headed("Loss", "Large losses over £1.5k;\n")
    assert "no claim is below 1,500" in warnings(reading_of(text))[0]
    assert warnings(reading_of(text, threshold=1500)) == []


@pytest.mark.parametrize(
    ("unit", "texts"),
    [
        ("thousands", ["Loss (£000)", "Loss £'000s", "loss_keur", "Betrag in TEUR", "Loss ($k)", "Amounts x 1,000"]),
        ("millions", ["Loss (m)", "Loss DKK m", "Loss €m", "Schaden in Mio. EUR", "2020 in millions"]),
        ("", ["Loss", "Over £100,000", "Over 100 000", "Over 1 million", "xs £5m", "Loss 2000", "Ref 0001", "Mr K"]),
    ],
)
def test_a_unit_is_read_from_a_heading_but_not_from_a_number_in_it(unit, texts):
    assert [unit_of(text) for text in texts] == [unit] * len(texts)


@pytest.mark.parametrize("text", [headed("Loss (£000)"), headed("Loss", "All amounts in thousands;\n")])
def test_a_unit_is_kept_and_stated(text):
    assert fitted(text) == (AMOUNTS, YEARS) and "amounts are in thousands" in warnings(reading_of(text))[0]


def test_different_units_are_not_mixed_unasked(tmp_path):
    answered(listing("Paid (000s),Reserve", "{x},{k}00.5"), "different units", column="1+2")
    answered(listing("Loss,Unit", "{x},{unit}", unit=["thousands", "millions"]), "give the amounts different units")
    answered(listing("Loss,Scale", "{x},{unit}", unit=[1, 1, 1000]), "give the amounts different units")
    book = openpyxl.Workbook()
    for year, title in ((2019, "In EUR"), (2020, "In EUR thousands")):
        sheet = book.create_sheet(str(year))
        for row in ([title], ["Year", "Loss"], *([year, x + year] for x in AMOUNTS)):
            sheet.append(row)
    book.save(tmp_path / "claims.xlsx")
    answered(tmp_path / "claims.xlsx", 'on sheet "2020" gives thousands')


COUNTS = [1, 3, 1, 12, 2, 1, 7, 25]
SIZES = [500 * (k + 1) for k in range(16)]


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        (listing("Date,Amount,Count", "{day},{x},{n}", n=[1, 1, 1, 2]), "heading suggests a count"),
        (listing("Date,Amount,Qty", "{day},{x},{n}", n=COUNTS), "heading suggests a count"),
        (listing("Amount,Kpl", "{x},{n}", SIZES, n=COUNTS), "a list of claim sizes"),
        (listing("Amount,Kpl", "{x},{n}", [n * (900.5 + 40 * k) for k, n in enumerate(COUNTS * 2)], n=COUNTS), "grow"),
        (listing("Amount,Kpl", "{x},{n}", [x * (k % 2) for k, x in enumerate(AMOUNTS)], n=[0, 1, 0, 2]), "it is 0 in"),
        (
            listing(
                "Date,Amount,Kpl,Average",
                "{day},{x},{n},{mean}",
                n=[1, 2],
                mean=[round(x / (1 + k % 2), 2) for k, x in enumerate(AMOUNTS)],
            ),
            "this column multiplied by",
        ),
    ],
    ids=range(6),
)
def test_a_column_of_counts_is_asked_about_whatever_its_heading(text, sign):
    """The heading Kpl is Finnish for "pieces". The reader does not know it, and must judge by the cells."""
    assert fitted(text, **answered(text, f"may be grouped.*{sign}"))[0]


def test_the_same_claims_restated_in_another_column_are_asked_about():
    text = listing("Date,Loss,As if", "{day},{x},{indexed}", indexed=[round(1.2 * x, 2) for x in AMOUNTS])
    assert fitted(text, **answered(text, "Which column holds")) == (AMOUNTS, YEARS)


def test_another_column_does_not_stand_in_for_amounts_that_cannot_be_read():
    answered(listing("Date,Kpl,Amount", "{day},{day.day}.5,{x} lek"), 'holds text such as "5141.16 lek"')


def test_harmless_columns_read_unasked_and_other_amounts_are_named():
    text = listing(
        "Year,Region,Vehicles,Driver age,Prior claims,Premium,Loss",
        "{day.year},{region},{vehicles},{day.day},{region},{k}50.5,{x}",
        region=[1, 4, 2],
        vehicles=[1, 1, 2, 1, 3],
    )
    assert fitted(text, column="Loss") == (AMOUNTS, YEARS)
    assert notes(reading_of(text, column="Loss"))[-1].startswith(
        "These other columns of numbers were not used: Region, Vehicles"
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Export date", "2024-05-05"), ("Valuation date", "31/12/2024"), ("Years insured", "{day.month}")],
)
def test_dates_that_are_headed_and_look_otherwise_are_asked_about(heading, cell):
    text = listing(f"{heading},Loss", f"{cell},{{x}}")
    assert claims_of(text, **answered(text, "Does it give the year")).years is None
    assert claims_of(text, **answered(text, "Does it give the year", 1)).years is not None


@pytest.mark.parametrize(
    ("heading", "warned"), [("Date of review", True), ("Date (dd/mm/yyyy)", False), ("Claim date", False)]
)
def test_an_unknown_word_over_plausible_dates_is_pointed_out(heading, warned):
    text = listing(f"{heading},Loss", "{day},{x}")
    assert fitted(text) == (AMOUNTS, YEARS) and bool(warnings(reading_of(text))) == warned


def test_rates_of_exchange_and_shares_are_not_passed_over():
    answered(listing("Loss,FX rate", "{x},{rate}", rate=[1, 0.86]), "in one currency")
    assert fitted(listing("Loss (EUR),FX rate", "{x},{rate}", rate=[1, 0.86]))[0] == AMOUNTS
    shares = reading_of(listing("Loss,Our share", "{x},{share}", share=["50%", "100%"]))
    assert warnings(shares) == [
        'The column "Our share" looks like a share or a factor, but the amounts are not multiplied by it. They are '
        "used as they are written."
    ]


def test_a_limit_in_another_unit_is_noticed():
    text = listing("Loss,Limit (000s)", "{x},25", [min(x, 25_000) for x in AMOUNTS])
    assert claims_of(text).sample.capped.sum() == 3
    answered(listing("Loss,Limit (000s)", "{x},25000", [min(x, 25_000) for x in AMOUNTS]), "different units")


@pytest.mark.parametrize("head", ["Details Claim,Date,Values Amount", "Our claim,Date,Vahinko"])
def test_claim_references_are_not_taken_for_unreadable_amounts(head):
    assert fitted(listing(head, "CL-400{k:02},{day},{x}")) == (AMOUNTS, YEARS)


@pytest.mark.parametrize(("said", "unit"), [("Rs. in lacs", "lakhs"), ("in lakhs", "lakhs"), ("INR crore", "crores")])
def test_lakhs_and_crores_are_units(said, unit):
    assert f"amounts are in {unit}" in warnings(reading_of(headed("Loss", f"Fire losses ({said});\n")))[0]
    assert unit_of("Losses over 5 lakhs at Lac Noir") == ""


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (headed("Loss") + "\n2017 claims are in HRK and later claims in EUR;\n", "different currencies: EUR, HRK"),
        (headed("Loss (€)", "Claims of the London branch are in sterling;\n"), "different currencies: EUR, GBP"),
        (headed("Loss", "In thousands;\n") + "\nThe last year is in millions;\n", "different units"),
        (headed("Loss") + "\n2017 and 2018 figures are in thousands.;\n", "only some amounts may be in that unit"),
    ],
)
def test_notes_that_name_different_currencies_or_units_are_asked_about(text, question):
    assert fitted(text, **answered(text, question)) == (AMOUNTS, YEARS)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        (headed("Loss") + "\nThe 2017 claims are in HRK;\n", True),
        (headed("Loss", "Claims before 2019 are in HRK;\n"), True),
        (headed("Loss", "USD claims converted to EUR;\n"), True),
        (headed("Loss ($)", "ALL CLAIMS IN AUD;\n"), False),
        (headed("Loss") + "\nAll amounts are in EUR;\n", False),
        (headed("Loss") + "\nNote: Figures are in US dollars.;\n", False),
        (headed("Loss") + "\nSource: claims system. Currency: GBP;\n", False),
        (headed("Loss (EUR)") + "\nAmounts in euros, including fees.;\n", False),
        (headed("Loss", "Euro Freight Ltd - cargo claims (GBP);\n"), False),
        (headed("Loss (USD)", "Sterling Insurance Company;\n"), False),
    ],
)
def test_a_currency_that_may_hold_for_only_some_claims_is_quoted(text, warns):
    assert any("does not convert currencies" in line for line in warnings(reading_of(text))) == warns


@pytest.mark.parametrize(
    ("heading", "usual", "mark", "warns"),
    [
        ("Status", "Closed", "Void - duplicate", True),
        ("Status", "Closed", "Withdrawn by the insured", True),
        ("Type", "Fire", "Duplicate claim", True),
        ("Duplicate?", "N", "Y", True),
        ("Valid", "Y", "N", True),
        ("Incl. in pricing?", "Y", "N", True),
        ("Valid licence", "Y", "N", False),
        ("Exclude", "No", "Yes", True),
        ("Litigated", "Y", "N", False),
        ("Status", "Open", "Closed", False),
        ("Status", "Closed", "Not rejected", False),
        ("Cause", "Theft", "Flight cancelled", False),
    ],
)
def test_rows_that_are_marked_as_void_bring_a_warning(heading, usual, mark, warns):
    text = listing(f"Date of loss,{heading},Loss", "{day},{status},{x}", status=[usual] * 7 + [mark])
    assert any("marks 2 rows that may not be valid" in line for line in warnings(reading_of(text))) == warns
    assert not any(
        "may not be valid claims" in line for line in warnings(reading_of(text, where=(f"{heading}={usual}",)))
    )


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("CL{day.year}/0{part},{day.year}-03-11,{x}", True),
        ("CL{day.year}/0{part},{day},{x}", False),
        ("{day.year}/0{part},{day.year},{x}", False),
    ],
)
def test_references_that_share_a_stem_and_a_day_may_be_one_loss(line, warns):
    text = listing("Claim ref,Date of loss,Incurred", line, part=[1, 2, 3, 4])
    assert any("differ only in a suffix" in warning for warning in warnings(reading_of(text))) == warns
