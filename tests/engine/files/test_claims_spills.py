"""Tests that the claims reader does not take a comma or a space within an amount for the end of its cell.

In a CSV file, 5,141 with no quotation marks is two cells. The reader must ask about such amounts and join them, but
must leave alone numbers that really are separate. The known claims and the helpers are in listings.py: `listing` writes
the text, `fitted` returns the amounts and years read from it, and `answered` checks that a question is asked and
returns the options that answer it.
"""

import pytest

from engine.errors import ModelError
from engine.files.tables.grid import Ambiguity
from engine.files.tables.text import text_grid
from tests.engine.files.listings import AMOUNTS, YEARS, answered, fitted, listing, reading_of

WHOLE = [float(round(x)) for x in AMOUNTS]  # the amounts without their cents
MIXED = [950.5, 1234567.25, *AMOUNTS[2:]]  # amounts with no, one and two thousands separators


def written(marks, amounts=AMOUNTS):
    """Return the amounts as text. The two characters of `marks` are the thousands separator and the decimal mark."""
    return [f"{x:,.2f}".translate(str.maketrans(",.", marks)) for x in amounts]


@pytest.mark.parametrize("marks", [",.", ".,", " ,", " .", "'.", "’.", "\u00a0,", "\u202f,"])
@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("", "{day:%d %b %Y} - £{text}"),
        ("", "{day:%B %d, %Y}: {text} €"),
        ("", "{day} – Fire at unit {k} – {text}"),
        ("Date Montant", "{day:%d/%m/%Y} {text}"),
        ("Date Amount Cause", "{day} ${text} Fire"),
        ("Date          Amount", "{day}  {text:>14}"),
    ],
)
@pytest.mark.parametrize("amounts", [AMOUNTS, MIXED], ids=["thousands", "mixed"])
def test_lists_and_aligned_text_read_with_any_thousands_separator(head, line, marks, amounts):
    assert fitted(listing(head, line, text=written(marks, amounts))) == (amounts, YEARS)


# Texts whose amounts spill over several cells, each with the amounts that it should give.
CUT_UP = {
    "into an empty column": (listing("Date,Amount,Notes", "{day},{x:,.0f}"), WHOLE),
    "with cents": (listing("Date,Amount,Notes", "{day},£{x:,.2f}", MIXED), MIXED),
    "past the headings": (listing("Date,Amount,Status", "{day},{x:,.2f},Open", MIXED), MIXED),
    "before the date": (listing("Amount,Date", "{x:,.2f},{day}", MIXED), MIXED),
    "no headings": (listing("", "{day},{x:,.2f}"), AMOUNTS),
    "other headings": (listing("Pvm,Vahinko,Huom", "{day},{x:,.2f}"), AMOUNTS),
    "a decimal comma": (listing("Datum,Betrag,Notiz", "{day},{text}", text=written(".,")), AMOUNTS),
    "a decimal comma, no headings": (listing("", "{day}, {text}", text=written(".,")), AMOUNTS),
    "spaces and a decimal comma": (listing("Amount,Year", "{text},{day.year}", text=written(" ,")), AMOUNTS),
    "into the years": (listing("Amount,Year", "{x:,.0f},{day.year}"), WHOLE),
    "spaces, no headings": (listing("", "{day} {text}", text=written(" ,")), AMOUNTS),
    "spaces, a word for each group": (listing("Loss date Amount", "{day} {text}", text=written(" ,")), AMOUNTS),
}


@pytest.mark.parametrize("name", CUT_UP)
def test_amounts_that_are_cut_up_are_asked_about_and_joined(name):
    text, amounts = CUT_UP[name]
    assert fitted(text, **answered(text, "one number")) == (amounts, YEARS)


def test_one_large_amount_in_a_long_file_is_noticed():
    text = "Date,Amount,Notes\n" + "2017-01-03,950,\n2018-01-03,75,late\n" * 600 + "2018-02-03,250,000\n"
    assert max(fitted(text, **answered(text, 'row 1202 .* "250,000" one number'))[0]) == 250_000


def test_several_amounts_in_a_row_are_not_joined_by_guessing():
    with pytest.raises(ModelError, match="where one amount ends") as asked:
        reading_of(listing("Date,Paid,Reserve", "{day},{x:,.0f},{x:,.0f}"), accept=("joined",))
    assert not isinstance(asked.value, Ambiguity)  # no answer could make the file readable


def test_the_user_can_say_that_the_cells_are_separate():
    text = CUT_UP["into an empty column"][0]
    assert fitted(text, **answered(text, "one number", 1))[0][:2] == [5, 17]


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("Date,Amount,Deductible", "{day},{x:.0f},{term}"),
        ("Date,Age,Amount", "{day},{day.day},{x:.0f}"),
        ("Date,Amount,Age", "{day},{x:.0f},4{day.month}"),
        ("Date,Storeys,Amount", "{day},{day.month},{x:.0f}"),
        ("Storeys,Area,Date,Amount", "{day.month},{k:03},{day},{x:.0f}"),
        ("Date        Storeys   Amount", "{day}  {day.month:7}  {x:7.0f}"),
        ("No,Amount,Date", "{k},{x:.0f},{day}"),
    ],
)
def test_small_amounts_beside_other_numbers_read_unasked(head, line):
    small = [float(100 + round(x) % 900) for x in AMOUNTS]
    assert fitted(listing(head, line, small, term=[100, 250])) == (small, YEARS)


def test_a_number_in_a_description_does_not_become_the_amount():
    text = listing("", "{day} {cause} {x}", cause=["Fire", "Theft", "Flood", "Hail", "Fire at unit 4"])
    with pytest.raises(Ambiguity, match=r'extra number, "3462.5", .* Is "4" really'):
        reading_of(text)


def test_a_word_for_millions_stays_with_its_number():
    assert fitted("2017 1.5 million\n2018 750 thousand\n2018 2 million\n")[0] == [1.5e6, 750e3, 2e6]


@pytest.mark.parametrize("sign", ["€", ""])
def test_points_that_may_part_thousands_in_a_comma_separated_file_are_asked_about(sign):
    amounts = [950.0, *WHOLE[1:]]
    text = listing("Date,Amount", "{day},{text}", text=[sign + f"{x:,.0f}".replace(",", ".") for x in amounts])
    assert fitted(text, **answered(text, "17.18 or 17180")) == (amounts, YEARS)


def test_three_decimals_throughout_read_unasked():
    assert fitted(listing("Date,Amount", "{day},{x:.3f}", [x / 1000 for x in WHOLE]))[0][:2] == [5.141, 17.18]


@pytest.mark.parametrize("head", ["Loss 2020,Age", "Loss (000s),Age"])
def test_headings_with_digits_still_show_that_commas_part_the_cells(head):
    assert fitted(listing(head, "{x},4{day.month}"))[0] == AMOUNTS


def test_a_title_that_looks_like_a_number_does_not_hide_the_commas_between_cells():
    grid = text_grid("LGD 40%\n\nName,Sum assured,qx\nS0,130000,0.00354\nS1,80000,0.0012\nS2,115000,0.0087\n")
    assert list(grid.row(3)) == ["S0", "130000", "0.00354"]
