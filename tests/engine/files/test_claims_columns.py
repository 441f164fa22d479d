"""Tests that the claims reader tells the columns of amounts and of dates from their neighbours, and reads footnotes.

Each test writes known claims beside a column or a note that could mislead, and expects the same claims back, or a
question whose first answer is right. The helpers are in listings.py: `listing` writes the text, `fitted` returns the
amounts and years read from it, and `answered` checks that a question is asked and returns the options that answer it.
"""

import openpyxl
import pytest

from engine.analyses.changes.claims import claim_changes
from engine.files.claims.warnings import warnings
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import AMOUNTS, YEARS, answered, claims_of, fitted, listing, reading_of

DEATHS = [12, 340, 7, 55, 3, 91, 18, 4, 230, 41, 9, 66, 2, 150, 27, 5]  # a column of numbers that are no claim amounts


@pytest.mark.parametrize("heading", ["Insured loss", "Insured losses (EUR)", "Covered loss"])
def test_an_insured_loss_is_an_amount(heading):
    assert fitted(listing(f"Year,Deaths,{heading}", "{day.year},{n},{x}", n=DEATHS)) == (AMOUNTS, YEARS)


@pytest.mark.parametrize("count", ["Deaths", "Total deaths"])
@pytest.mark.parametrize("heading", ["Insured (USD)", "Recovered amount", "Expense paid"])
def test_a_heading_that_says_nothing_of_money_is_not_taken_beside_other_money(count, heading):
    text = listing(f"Year,{count},{heading}", "{day.year},{n},{x}", n=DEATHS)
    assert answered(text, "Which column holds the claim amounts")["column"] == heading


def test_a_heading_that_says_nothing_of_money_is_not_taken_beside_amounts_that_are_mostly_blank():
    text = listing("Year,Deaths,Loss", "{day.year},{n},{x}", [*AMOUNTS[:3], *[""] * 13], n=DEATHS)
    assert answered(text, "Which column holds the claim amounts")["column"] == "Loss"


def test_a_premium_or_a_scale_is_no_rival_to_the_amounts():
    """The heading Vahinko is Finnish for "loss", which the reader does not know."""
    assert fitted(listing("Year,Vahinko,Premium", "{day.year},{x},{n}", n=DEATHS))[0] == AMOUNTS
    levels = [next(level for level in (5000, 10_000, 25_000, 100_000) if level > x) for x in AMOUNTS]
    assert fitted(listing("Date,Sign-off,Incurred", "{day},{level},{x}", level=levels))[0] == AMOUNTS


@pytest.mark.parametrize(("heading", "date"), [("Date", "{day}"), ("Fiscal year", "{day.year}")])
@pytest.mark.parametrize("periods", [[1, 4, 7, 10], range(1, 161, 10)])
def test_a_period_beside_real_dates_is_a_period_of_account(heading, date, periods):
    """Without the dates, numbered periods beside an event's ID would suggest a catastrophe model's output."""
    text = listing(f"Event ID,Period,{heading},Loss", f"70{{k:02}},{{period}},{date},{{x}}", period=periods)
    assert fitted(text) == (AMOUNTS, YEARS)


def test_an_event_loss_table_is_sent_to_the_reader_of_tables():
    text = listing("Event ID,Annual rate,Loss", "70{k:02},0.00{n},{x}", n=DEATHS)
    assert fitted(text, **answered(text, "an event loss table.*tailsum-cli table"))[0] == AMOUNTS
    assert fitted(listing("Event ID,Date,Rate,Loss", "70{k:02},{day},0.05,{x}")) == (AMOUNTS, YEARS)


@pytest.mark.parametrize("month", [["Jan", "Feb"], ["03", "04"], ["September", "September"]])
def test_days_that_rise_within_each_month_are_not_years(month):
    days = [1, 4, 8, 11, 15, 19, 22, 26] if month[0] != month[1] else [*range(1, 25, 3), *range(2, 26, 3)]
    separator = "/" if month[0].isdecimal() else " "
    months = [month[0]] * 8 + [month[1]] * 8
    text = listing("Date,Amount", f"{{month}}{separator}{{number:02}},{{x}}", month=months, number=days)
    assert claims_of(text, **answered(text, "a month and a day")).years is None


def test_months_of_a_few_years_read_unasked_in_any_order():
    years = [19, 17, 20, 18, 21]
    text = listing("Month,Amount", "{month}-{year},{x}", month=["Jun", "Feb", "Nov", "Apr"], year=years)
    assert fitted(text)[1][:5] == [2000 + y for y in years]


@pytest.mark.parametrize("head", ["Date,Claim,Loss", "Loss,Claim,Date"])
def test_a_note_under_the_table_counts_as_a_title(head):
    line = ",".join({"Date": "{day}", "Claim": "C{k}", "Loss": "{x}"}[name] for name in head.split(","))
    reading = reading_of(listing(head, line) + "\nFigures are in thousands\nPrepared by Claims\n")
    assert "amounts are in thousands" in warnings(reading)[0]
    assert reading.left_out()[""]["text"].tolist() == [19, 20]


def test_a_number_in_a_note_is_held_against_the_amounts():
    text = listing("Date,Claim,Loss", "{day},C{k},{x}", [min(x, 25_000) for x in AMOUNTS])
    assert answered(text + "\nClaims are capped at 25,000\n", "Are the claims capped")["limit"] == 25_000


@pytest.mark.parametrize(
    "times", [("2021", "2022", "2023"), ("Dec-22", "Jun-23", "Dec-23"), ("12 months", "24 months", "36 months")]
)
def test_of_a_column_for_each_valuation_the_latest_is_offered_alone(times):
    head = "Date," + ",".join(f"Incurred {time}" for time in times)
    text = listing(head, "{day},{x},{x}5,{last}", last=[7100.5, "", "", "", "", "", 912.25, ""])
    assert answered(text, "lose any claim that is blank there", 2)["column"] == f"Incurred {times[-1]}"


def test_sheets_that_are_valuations_are_offered_together(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for year, first in ((2021, 0), (2022, 4)):
        sheet = book.create_sheet(f"As at {year}")
        sheet.append(["Claim", "Year", "Incurred"])
        for k in range(first, len(AMOUNTS)):
            sheet.append([f"C{k}", YEARS[k], AMOUNTS[k]])
    book.save(tmp_path / "valued.xlsx")
    with pytest.raises(Ambiguity) as asked:
        reading_of(tmp_path / "valued.xlsx")
    assert next(iter(asked.value.answers.values())) == ("sheet", "*")


def test_a_reserve_is_offered_together_with_payments_under_an_unknown_heading():
    text = listing("Date of loss,Settled,O/S", "{day},{x},{x}")
    assert fitted(text, **answered(text, "Which column holds"))[0] == pytest.approx([2 * x for x in AMOUNTS])


@pytest.mark.parametrize("numbers", [(70012, 70004, 70031), ("M-12", "M-4", "M-31")])
def test_claim_numbers_that_never_repeat_follow_a_claim_into_a_later_file(numbers):
    first, second, third = numbers
    old = claims_of(f"Claim no,Year,Incurred\n{first},2022,1500\n{second},2023,820\n")
    new = claims_of(f"Claim no,Year,Incurred\n{third},2023,1500\n{second},2023,990\n{first},2022,1500\n")
    moved = [(each.name, each.kind, each.old, each.new) for each in claim_changes("Motor", old, new).largest]
    assert moved == [(str(third), "new", 0, 1500), (str(second), "up", 820, 990)]


def test_numbers_that_only_count_the_rows_are_not_kept():
    assert not claims_of("Claim no,Year,Incurred\n1,2022,1500\n2,2023,820\n3,2023,77\n").columns


@pytest.mark.parametrize("label", ["2017 & prior", "2012-2017", "2017+", "01/01/2015 - 31/12/2017"])
def test_claims_under_a_label_of_several_years_are_not_counted_in_one(label):
    text = listing("Year;Loss", "{day.year};{x}").replace("2017;", f"{label};")
    assert fitted(text, **answered(text, "may cover several years")) == (AMOUNTS[4:], YEARS[4:])
    assert fitted(text, **answered(text, "may cover several years", 1))[0] == AMOUNTS


def test_a_caption_of_several_years_is_asked_about():
    rows = [f"{YEARS[k]}\n" * (k % 4 == 0) + f"Fire;{x}\n" for k, x in enumerate(AMOUNTS)]
    text = "Cause;Loss\n" + "".join(rows).replace("2017\n", "2017 and earlier\n")
    assert fitted(text, **answered(text, "may cover several years")) == (AMOUNTS[4:], YEARS[4:])


@pytest.mark.parametrize("form", ["Ejercicio {y}", "{y}/{n}", "{y}-{m:02}", "{y}-W{w}", "{y} Q4", "Sep {y}"])
def test_labels_of_one_year_bring_no_question(form):
    labels = [form.format(y=y, n=y + 1, m=1 + k % 12, w=20 + k) for k, y in enumerate(YEARS)]
    assert fitted(listing("Year;Loss", "{label};{x}", label=labels)) == (AMOUNTS, YEARS)


@pytest.mark.parametrize("label", ["2020 YTD", "2020 (est)", "2020 so far"])
def test_a_word_beside_the_last_year_leaves_it_one_year(label):
    text = listing("Year;Loss", "{year};{x}", year=[label if year == 2020 else year for year in YEARS])
    assert fitted(text) == (AMOUNTS, YEARS)


@pytest.mark.parametrize(("year", "label"), [(2017, "2017 (5 years)"), (2020, "2020 onwards")])
def test_claims_of_several_years_are_left_out_with_a_warning(year, label):
    text = listing("Year;Loss", "{year};{x}", year=[label if each == year else each for each in YEARS])
    claims = claims_of(text, **answered(text, "may cover several years"))
    assert claims.counts_by_year == dict.fromkeys(set(YEARS) - {year}, 4) and label in claims.warnings[0]
