"""Tests that a listing which values each claim at several dates is read as each claim once, at its last valuation.

The six claims of HISTORY are written with a row for each valuation, and must read back as LAST. The helpers are in
listings.py: `claims_of` reads a text, and `answered` checks that a question is asked and returns the options that
answer it. The option `latest_by` names the column of claim numbers by which the last valuations are taken.
"""

import datetime
import json
import random

import openpyxl
import pytest

from engine import ModelError
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import amount_triangle_sheet
from engine.analyses.fitting.triangles import implied_development
from engine.cli import main
from engine.files.claims.attempt import attempt
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.warnings import warnings
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import answered, claims_of, first_answers, reading_of

# Each claim's year of loss and its yearly valuations. K2 closes early, K3 closes at nil, and K4 returns to its first.
HISTORY = {
    "K1": (2019, [1100.5, 1500.25, 1900.75, 2300.5]),
    "K2": (2019, [7000.5, 6400.25]),
    "K3": (2020, [90000.5, 45000.25, 0]),
    "K4": (2020, [510.5, 820.25, 510.5]),
    "K5": (2021, [0, 3300.75]),
    "K6": (2022, [125.5]),
}
LAST = [125.5, 510.5, 2300.5, 3300.75, 6400.25]  # the last valuations that are above zero, in order of size
ROWS = [
    {"claim": claim, "year": year, "age": age, "at": datetime.date(year + age, 12, 31), "x": x}
    for claim, (year, amounts) in HISTORY.items()
    for age, x in enumerate(amounts)
]
SHUFFLED = random.Random(2).sample(ROWS, len(ROWS))


def valuations(valued="{at}", rows=SHUFFLED, head="Claim;Date of loss;Valuation date;Incurred"):
    """Return a listing with a line for each valuation. `valued` is the format of its third column."""
    return "\n".join([head, *(f"{{claim}};{{year}}-03-14;{valued};{{x}}".format(**row) for row in rows)]) + "\n"


@pytest.mark.parametrize(
    "valued",
    [
        "{at}",
        "{at:%d/%m/%Y}",
        "{at:%m/%d/%y}",
        "{at:%d.%m.%Y} 23:59",
        "{at:%d-%b-%y}",
        "{at:%B %d, %Y}",
        "{at:%b-%y}",
        "{at:%Y%m%d}",
        "{at:%d%m%Y}",
        "{at:%Y%m}",
        "{at:%m/%Y}",
        "{at.year}",
        "Q4 {at.year}",
        "FY{at:%y}",
        "01/07/{at.year}",
    ],
)
def test_the_first_answer_takes_each_claim_at_its_last_valuation(valued):
    text = valuations(valued)
    options = answered(text, "seem to be valuations.* rows of one claim be read")
    claims = claims_of(text, **options)
    assert options["latest_by"] == "Claim" and claims.valuation_column == "Valuation date"
    assert claims.used.tolist() == LAST and claims.counts_by_year == {2019: 2, 2020: 1, 2021: 1, 2022: 1}
    assert claims.amounts.size == len(ROWS)


@pytest.mark.parametrize(
    ("head", "valued"),
    [
        ("Akte;Date of loss;Valuation date;Incurred", "{at}"),
        ("Akte;Date of loss;Stand;Incurred", "{at}"),
        ("Claim;Date of loss;Dev year;Incurred", "{age}"),
    ],
)
def test_the_cells_show_valuations_under_other_headings(head, valued):
    text = valuations(valued, head=head)
    assert claims_of(text, **answered(text, "seem to be valuations")).used.tolist() == LAST


@pytest.mark.parametrize("dates", [("Q4 2022", "Q1 2023"), ("30/09/2022", "01/10/2022"), ("Sep 2022", "Oct 2022")])
def test_dates_are_ordered_by_time_and_not_as_text(dates):
    text = "Claim;As at;Year of loss;Incurred\nA;{1};2020;5.5\nA;{0};2020;9.5\nB;{0};2021;7.5\n".format(*dates)
    assert claims_of(text, latest_by="Claim").used.tolist() == [5.5, 7.5]


def test_a_day_or_a_month_first_is_asked_only_where_it_matters():
    text = "Claim;As at;Year of loss;Incurred\nA;01/06/2022;2020;5.5\nA;03/02/2022;2020;9.5\nB;03/02/2022;2021;7.5\n"
    for choice, amounts in enumerate(([5.5, 7.5], [7.5, 9.5])):
        assert (
            claims_of(text, **answered(text, "the day or the month", choice, latest_by="Claim")).used.tolist()
            == amounts
        )


def test_with_no_valuation_dates_the_order_is_asked():
    for choice, rows in enumerate((ROWS, ROWS[::-1])):
        text = valuations("Fire", rows, "Claim;Date of loss;Cause;Incurred")
        options = answered(text, "Which of a claim's rows", choice, latest_by="Claim")
        assert claims_of(text, **options).used.tolist() == LAST


def test_several_rows_at_the_last_date_are_asked_about():
    text = valuations() + "K6;2022-03-14;2022-12-31;74.5\n"
    for choice, amount_of_k6 in enumerate((200, 74.5)):
        options = answered(text, "Are these rows parts", choice, latest_by="Claim")
        assert claims_of(text, **options).used.tolist() == [amount_of_k6, *LAST[1:]]


def test_a_last_valuation_with_no_amount_does_not_bring_back_the_one_before():
    assert claims_of(valuations().replace(";0\n", ";nil\n"), latest_by="Claim").used.tolist() == LAST
    text = valuations().replace(";0\n", ";\n")
    assert claims_of(text, **answered(text, '"K3", in row .*no amount', latest_by="Claim")).used.tolist() == LAST
    assert claims_of(text, **answered(text, "no amount", 1, latest_by="Claim")).used.tolist() == [*LAST, 45000.25]


def test_a_valuation_with_no_date_is_named():
    with pytest.raises(ModelError, match='row 3, "Valuation date" holds "soon"'):
        reading_of(valuations(rows=ROWS).replace("2020-12-31", "soon", 1), latest_by="Claim")


def test_the_file_view_agrees_with_what_is_fitted():
    outcome = attempt("claims", valuations(), Options(latest_by="Claim"), None)
    name, count, total = outcome.sums.rows[0]
    assert (name, count, float(total)) == ("All", len(LAST), sum(LAST))
    assert (
        "9 rows superseded by a later valuation" in outcome.account and 'going by "Valuation date"' in outcome.account
    )
    preview, _ = outcome.previews[0]
    reasons_left_out = [row[1] for row in preview.rows]
    assert reasons_left_out.count("") == len(LAST)


@pytest.mark.parametrize(
    "other_way", [{"sum_by": "Claim"}, {"accept": ("repeats",)}, {"accept": ("repeats", "copies")}]
)
def test_the_last_valuation_can_be_chosen_after_reading_another_way(other_way):
    reading = reading_of(valuations("{at:%d/%m/%Y}"), **other_way)
    assert "a claim counts several times" in warnings(reading)[-1]
    table = {key: value for key, value in claims_table(reading, "").items() if key != "sum_by"}
    for choice in ({}, {"valuation_column": "Valuation date"}):
        assert Claims.read(table | {"latest_by": "Claim"} | choice).used.tolist() == LAST


def test_a_filter_on_the_valuation_date_picks_valuations_and_warns_of_lost_claims():
    text = valuations("{at:%d/%m/%Y}")
    at_the_end = ("Valuation date=31/12/2022",)
    assert claims_of(text, where=at_the_end).used.tolist() == LAST[:-1]
    assert "leaves out 2 claims" in warnings(reading_of(text, where=at_the_end))[-1]
    early = {"where": ("Valuation date=31/12/2019", "Valuation date=31/12/2020"), "latest_by": "Claim"}
    assert claims_of(text, **early).used.tolist() == [510.5, 1500.25, 6400.25, 90000.5]


def test_payments_are_offered_for_adding_up_first():
    with pytest.raises(Ambiguity, match=r"incremental .*cumulative .*or duplicates") as asked:
        reading_of(valuations(head="Claim;Date of loss;Payment date;Amount"))
    assert list(asked.value.answers.values())[:2] == [("sum_by", "Claim"), ("latest_by", "Claim")]


def test_the_command_line_names_the_flag_that_takes_the_last_valuations(tmp_path, capsys):
    book = openpyxl.Workbook()
    book.active.append(["Claim no", "Accident year", "Evaluated", "Incurred"])
    for row in SHUFFLED:
        book.active.append([7000 + int(row["claim"][1]), row["year"], row["at"], row["x"]])
    book.save(tmp_path / "claims.xlsx")
    command = ["fit", str(tmp_path / "claims.xlsx"), "--json"]
    assert main(command) == 2 and 'To answer, add --latest-by "Claim no"' in capsys.readouterr().err
    assert main([*command, "--latest-by", "Claim no"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["count"], report["sum"]) == (len(LAST), sum(LAST))


def test_claims_numbered_afresh_each_year_are_no_valuations():
    text = "Claim no,Year,Loss\n" + "".join(f"{1 + k % 4},{2017 + k // 4},{k * 37 % 101}.5\n" for k in range(16))
    reading = reading_of(text)
    assert reading.amounts.size == 16 and warnings(reading) == []


def test_a_claim_whose_only_other_valuation_is_nil_is_asked_about():
    text = "Claim;Year of loss;As at;Incurred\nA;2020;2020-12-31;5.5\nA;2020;2021-12-31;0\nB;2021;2021-12-31;7.5\n"
    assert claims_of(text, **answered(text, "seem to be valuations")).used.tolist() == [7.5]


@pytest.mark.parametrize("valued", ["2018-12-31", "13/03/2019", "Feb 2019"])
def test_a_valuation_before_its_loss_names_its_row(valued):
    text = valuations(rows=ROWS) + f"K1;2019-03-14;{valued};900.5\n"
    options = answered(text, f'In row 17, the valuation date "{valued}" is before the loss', latest_by="Claim")
    assert claims_of(text, **options).amounts.size == len(ROWS)


@pytest.mark.parametrize("valued", ["2019-03-14;900.5", "Mar 2019;900.5", "04/03/2019;900.5", "2018-12-31;0"])
def test_a_valuation_that_is_nil_or_may_follow_its_loss_is_read(valued):
    assert claims_of(valuations(rows=ROWS) + f"K1;2019-03-14;{valued}\n", latest_by="Claim").used.tolist() == LAST


@pytest.mark.parametrize(("heading", "first", "step"), [("Dev year", 0, 1), ("Dev year", 1, 1), ("DevMonth", 12, 12)])
def test_ages_are_kept_as_years_so_that_there_are_triangles(heading, first, step):
    rows = [row | {"age": first + step * row["age"]} for row in ROWS]
    claims = claims_of(valuations("{age}", rows, f"Claim;Date of loss;{heading};Incurred"), latest_by="Claim")
    assert list(claims.columns[claims.valuation_column]) == [row["at"].year for row in ROWS]


def test_a_status_is_kept_even_if_every_claim_is_open():
    text = valuations("{at};Open", head="Claim;Date of loss;Valuation date;Status;Incurred")
    assert set(claims_of(text, latest_by="Claim").columns["Status"]) == {"Open"}


def test_the_command_line_shows_the_triangles_of_a_listing(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    path.write_text(valuations(), encoding="utf-8")
    implied = implied_development(claims_of(path, latest_by="Claim"))
    assert main(["fit", str(path), "--latest-by", "Claim"]) == 0
    assert amount_triangle_sheet(implied).title in capsys.readouterr().out
    assert main(["fit", str(path), "--latest-by", "Claim", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["implied_development"] == implied.as_dict()


def test_the_command_line_names_the_age_of_a_wrong_factor(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    path.write_text(valuations(), encoding="utf-8")
    assert main(["fit", str(path), "--latest-by", "Claim", "--development", "1.2", "-1"]) == 2
    assert "the factor for age 1" in capsys.readouterr().err


@pytest.mark.parametrize("heading", ["Valuation year", "As at"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_year_to_date_is_the_last_valuation_but_no_year_end(heading, step):
    years = ["2020", "2021", "2022 YTD"]
    rows = [f"K{k};2020-03-1{k};{year};{1000.5 * k + 70 * n}" for k in range(1, 6) for n, year in enumerate(years)]
    claims = first_answers("\n".join([f"Claim;Date of loss;{heading};Incurred", *rows[::step]]))
    assert claims.used.tolist() == [1000.5 * k + 140 for k in range(1, 6)]
    assert claims.valuation_column is None and '"2022 YTD" is treated' in claims.warnings[0]
