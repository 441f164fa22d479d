"""Tests that dates, currency signs and rows are read as other programs and code pages write them.

Single dates are given to `year_of`. The other tests write known claims in some unusual way, and expect the same claims
back. Their helpers are in listings.py: `listing` writes the text, `fitted` returns the amounts and years read from it,
and `answered` checks that a question is asked and returns the options that answer it.
"""

import openpyxl
import pytest

from engine.files.tables.dates import year_of, years_of
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import AMOUNTS, YEARS, answered, claims_of, fitted, listing

THIRD_OF_MARCH_2017 = [
    "03-MAR-17 12.00.00.000000 AM",
    "03-MAR-2017 12.00.00.000000000 PM +01:00",
    "2017-03-03-10.15.00.000000",
    "2017-03-03 10.15.00",
    "03.03.2017 10.15",
    "03MAR17:10:15:00",
    "03MAR2017:10:15:00.000",
    "Fri Mar 03 10:15:00 UTC 2017",
    "Fri Mar  3 10:15:00 2017",
    "Fri Mar 03 2017 10:15:00 GMT+0100 (Central European Time)",
    "Fri, 03 Mar 2017 10:15:00 +0000",
    "Friday, 3 March 17",
    "3rd March 2017",
    "3rd of March '17",
    "March 3rd, 2017 at 10:15 AM",
    "Mar 3 17",
    "Mar-03-17",
    "3. Mär. 17",
    "3. 3. 17",
    "1er mars 2017",
    "03/03/2017 10h15",
    "3/3/2017 10 AM",
    "10:15 03/03/2017",
    "2017-03-03+01:00",
    "2017-03-03_10-15-00",
    "20170303T101500Z",
    "20170303101500",
    "20170303 1015",
    "2017年3月3日 10時15分",
    "/Date(1488536100000)/",
    "1Q17",
]


@pytest.mark.parametrize("text", THIRD_OF_MARCH_2017)
def test_every_ordinary_spelling_of_a_date_gives_its_year(text):
    assert year_of(text) == 2017
    assert years_of([text, text], "dmy")[0].tolist() == [2017, 2017]


@pytest.mark.parametrize("text", ["10:15", "10.15.00.000", "CL-40000", "4th floor", "12345678901234"])
def test_a_time_or_a_reference_gives_no_year(text):
    assert year_of(text) is None


@pytest.mark.parametrize(
    ("amount", "page"),
    [
        ("\\{x:,.2f}", "cp932"),
        ("￥{x:,.2f}", "cp932"),
        ("{x:,.2f}円", "cp932"),
        ("￥{x:,.2f}", "gbk"),
        ("€{x:,.2f}", "mac_roman"),
        ("{x:,.2f} €", "mac_roman"),
        ("¥{x:,.2f}", "mac_roman"),
        ("£{x:,.2f}", "cp850"),
        ("?{x:,.2f}", "ascii"),
        ("Â£{x:,.2f}", "utf-8"),
        ("â‚¬ {x:,.2f}", "utf-8"),
        ("₦{x:,.2f}", "utf-8"),
    ],
)
def test_a_currency_sign_is_read_in_any_code_page(tmp_path, amount, page):
    path = tmp_path / "claims.csv"
    path.write_bytes(listing("Claim,Date,Amount", f'CL-{{k}},{{day}},"{amount}"').encode(page))
    assert fitted(path) == (AMOUNTS, YEARS)


def test_a_garbled_sign_is_still_a_currency_of_its_own():
    """Read as cp1252, the £ of UTF-8 shows as Â£, and the € of Mac Roman as Û."""
    text = listing("Year,Amount", "{day.year},£{x}")
    assert fitted(text.replace("£", "Â£", 3)) == (AMOUNTS, YEARS)
    with pytest.raises(Ambiguity, match="different currencies: EUR in row 2, GBP"):
        fitted(text.replace("£", "Û", 3))


def as_one_cell(line):
    """Return a line of CSV as a spreadsheet saves it after putting the whole line in one cell."""
    return '"' + line.replace('"', '""') + '"'


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("Claim,Date of loss,Amount", "CL-{k},{day},{x}"),
        ("Claim;Date of loss;Amount", "CL-{k};{day};{x}"),
        ("Year,Loss", "{day.year},{x}"),
        ("Claim,Date of loss,Amount", 'CL-{k},"{day:%b %d, %Y}","{x:,}"'),
    ],
)
def test_rows_that_are_each_one_cell_are_split_up(tmp_path, head, line):
    lines = listing(head, line).splitlines()
    for ending in ("\n", ";;\n"):
        assert fitted("".join(as_one_cell(line) + ending for line in lines)) == (AMOUNTS, YEARS)
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([line])
    book.save(tmp_path / "claims.xlsx")
    assert fitted(tmp_path / "claims.xlsx") == (AMOUNTS, YEARS)


def test_rows_are_split_up_if_only_those_with_quotation_marks_are_one_cell():
    lines = listing("Date,Cause,Amount", "{day},{cause},{x}", cause=["Fire", "Theft", '"Wind, hail"']).splitlines()
    assert fitted("\n".join(as_one_cell(line) if '"' in line else line for line in lines)) == (AMOUNTS, YEARS)


def test_a_single_column_of_quoted_amounts_stays_whole():
    assert fitted(listing('"Loss, gross"', '"{x:,}"'))[0] == AMOUNTS


@pytest.mark.parametrize("date", ["{day:%b %d}", "{day:%b-%d}", "{day:%m/%d}", "{day:%b} {day.day}", "{day:%d %b}"])
def test_the_day_of_a_date_with_no_year_is_not_a_year(date):
    assert fitted(listing("Year,Date of loss,Amount", f"{{day.year}},{date},{{x}}")) == (AMOUNTS, YEARS)


def test_a_month_and_a_number_that_could_be_either_is_asked_about():
    text = listing("Date,Amount", "{month},{x}", month=["Jan 05", "Mar 21", "Feb 02", "Jul 14"])
    assert fitted(text, **answered(text, "a month and a year, or", 1))[1][:4] == [2005, 2021, 2002, 2014]
    assert claims_of(text, **answered(text, "a month and a year, or")).years is None


def test_months_with_their_years_read_unasked():
    assert fitted(listing("Month,Amount", "{day:%b-%y},{x}")) == (AMOUNTS, YEARS)
    long_history = listing("Month,Amount", "{day:%b}-{k:02},{x}")
    assert fitted(long_history)[1] == list(range(2001, 2017))


def test_dates_to_which_a_spreadsheet_gave_the_current_year_are_asked_about():
    text = listing("Year,Date of loss,Amount", "{day.year},2024-{day:%m-%d},{x}")
    assert fitted(text, **answered(text, "Which column gives the year")) == (AMOUNTS, YEARS)


def test_days_that_lie_close_together_are_not_years_either():
    days = [5, 12, 6, 13, 7, 14, 8]
    text = listing("Year,Date of loss,Amount", "{day.year},{day:%b} {number:02},{x}", number=days)
    assert fitted(text) == (AMOUNTS, YEARS)
    answered(listing("Date of loss,Amount", "{day:%b} {number:02},{x}", number=days), "a month and a year, or")
