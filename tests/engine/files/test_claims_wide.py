"""Tests that a listing with a column for each valuation is kept as one with a row for each.

The claims of HISTORY are written out in several wide layouts, and each must read back as VALUATIONS. The helpers are in
listings.py: `claims_of` reads a text, and `answered` checks that a question is asked and returns its answer.
"""

import datetime
import json
import tomllib

import openpyxl
import pytest

import engine
from engine import ModelError
from engine.cli import main
from engine.files.claims.attempt import attempt
from engine.files.claims.options import Options
from engine.files.claims.warnings import warnings
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import answered, claims_of, first_answers, reading_of

# Each claim's year of loss, and its amounts by year. K2 closes early, K3 closes at nil, and K5 is reported late.
HISTORY = {
    "K5": (2020, {2021: 3300.75, 2022: 3900.5}),
    "K1": (2019, {2019: 1100.5, 2020: 1500.25, 2021: 1900.75, 2022: 2300.5}),
    "K2": (2019, {2019: 7000.5, 2020: 6400.25}),
    "K3": (2020, {2020: 90000.5, 2021: 45000.25, 2022: 0}),
    "K4": (2021, {2021: 510.5, 2022: 820.25}),
    "K6": (2022, {2022: 125.5}),
}
YEARS = range(2019, 2023)
VALUATIONS = [(claim, year, x) for claim, (_, amounts) in HISTORY.items() for year, x in amounts.items()]
LAST = [125.5, 820.25, 2300.5, 3900.5, 6400.25]  # the last valuations that are above zero, in order of size
ASKED = "a column for each valuation"


def by_date(heading, years=YEARS, none=""):
    """Return the listing with a column for each year end. `heading` is the format of its heading."""
    lines = [";".join(["Claim", "Date of loss", *(heading.format(y=year, yy=year % 100) for year in years)])]
    for claim, (loss, amounts) in HISTORY.items():
        lines.append(";".join([claim, f"{loss}-03-14", *(str(amounts.get(year, none)) for year in years)]))
    return "\n".join(lines) + "\n"


def by_age(headings, none=""):
    """Return the listing with a column for each development year."""
    lines = [f"Claim;Accident year;{headings}"]
    for claim, (loss, amounts) in HISTORY.items():
        lines.append(";".join([claim, str(loss), *(str(amounts.get(loss + age, none)) for age in range(4))]))
    return "\n".join(lines) + "\n"


def stored(claims):
    """Return the claim, the year and the amount of each valuation that the study keeps."""
    years = [int(str(date)[:4]) for date in claims.columns[claims.valuation_column]]
    return list(zip(claims.columns[claims.latest_by], years, claims.amounts.tolist(), strict=True))


@pytest.mark.parametrize("heading", ["Incurred 31/12/{y}", "Incurred as at 31-Dec-{yy}", "{y}-12-31 Incurred (EUR)"])
@pytest.mark.parametrize("years", [YEARS, YEARS[::-1]])
def test_incurred_amounts_at_dates_are_read_with_no_question(heading, years):
    claims = claims_of(by_date(heading, years))
    assert stored(claims) == VALUATIONS and claims.used.tolist() == LAST
    assert claims.columns["Valuation date"][0] == "2021-12-31"
    assert claims.counts_by_year == {2019: 2, 2020: 1, 2021: 1, 2022: 1}


@pytest.mark.parametrize(
    "heading", ["{y}", "31/12/{y}", "Dec-{yy}", "Incurred {y}", "Inc_{y}", "Q4 {y}", "Paid FY{yy}"]
)
@pytest.mark.parametrize("years", [YEARS, YEARS[::-1]])
def test_columns_that_may_be_movements_are_asked_about(heading, years):
    text = by_date(heading, years)
    assert stored(claims_of(text, **answered(text, ASKED))) == VALUATIONS
    assert stored(claims_of(text, latest_by="Claim")) == VALUATIONS
    assert claims_of(text, **answered(text, ASKED, 1)).used.max() == 135000.75
    assert claims_of(text, **answered(text, ASKED, 2)).used.tolist() == LAST[:-1]


def test_movements_are_offered_for_adding_up_first():
    assert "+" in answered(by_date("Paid in {y}"), ASKED, latest_by="Claim")["column"]


@pytest.mark.parametrize(
    "headings",
    ["Dev 12;Dev 24;Dev 36;Dev 48", "12;24;36;48", "0;1;2;3", "1;2;3;4", "DY0;DY1;DY2;DY3", "12m;24m;36m;48m"],
)
def test_ages_become_years_of_valuation(headings):
    text = by_age(headings)
    assert stored(claims_of(text, **answered(text, ASKED))) == VALUATIONS


def test_ages_within_a_year_become_dates():
    text = "Claim;Accident year;6 months;12 months;18 months\nA;2020;5.5;6.5;7.5\nB;2021;1.5;2.5;\nC;2021;;3.5;\n"
    dates = claims_of(text, latest_by="Claim").columns["Valuation date"]
    assert list(dates[:4]) == ["2020-06-30", "2020-12-31", "2021-06-30", "2021-06-30"]


def test_an_age_that_is_still_to_come_is_named():
    text = by_age("Dev 1;Dev 2;Dev 3;Dev 4").replace("K1;2019", f"K1;{datetime.date.today().year}")
    with pytest.raises(ModelError, match=r"row 3 would be valued in .* in the future"):
        reading_of(text, latest_by="Claim")


@pytest.mark.parametrize("none", ["0", "-"])
def test_zeros_that_may_stand_for_no_valuation_are_asked_about(none):
    for text in (by_date("Incurred 31/12/{y}", none=none), by_age("12;24;36;48", none)):
        as_nil, as_empty = (answered(text, "row 4 is a zero", k, latest_by="Claim") for k in (0, 1))
        assert claims_of(text, **as_nil).used.tolist() == LAST[:-1]
        assert claims_of(text, **as_empty).used.tolist() == [*LAST, 45000.25]


def test_one_date_can_still_be_read_alone():
    for column in ("Incurred 31/12/2020", "4"):
        claims = claims_of(by_date("Incurred 31/12/{y}"), column=column)
        assert claims.used.tolist() == [1500.25, 6400.25, 90000.5] and claims.latest_by is None


def test_claims_with_no_number_are_named_by_their_rows():
    text = "\n".join(line.partition(";")[2] for line in by_date("Incurred 31/12/{y}").splitlines())
    claims = claims_of(text)
    assert claims.used.tolist() == LAST and stored(claims)[0] == ("Row 2", 2021, 3300.75)
    assert claims_of(by_date("Incurred 31/12/{y}").replace("K1", "").replace("K2", "")).used.tolist() == LAST


def test_a_number_that_comes_twice_is_asked_about():
    text = by_date("Incurred 31/12/{y}").replace("K2", "K1")
    assert claims_of(text, **answered(text, "more than one row")).used.tolist() == [*LAST[:2], 3900.5, 8700.75]
    assert claims_of(text, **answered(text, "more than one row", 1)).used.tolist() == LAST


def test_an_undated_column_of_amounts_is_not_passed_over():
    lines = by_date("Incurred 31/12/{y}").splitlines()
    text = "\n".join([lines[0] + ";Incurred", *(f"{line};{k}.5" for k, line in enumerate(lines[1:]))])
    assert answered(text, '"Incurred" would not be used', 2, latest_by="Claim")["column"] == "Incurred"


def test_a_workbook_with_parts_and_a_status_under_each_date(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["Large losses as at", datetime.date(2022, 12, 31)])
    sheet.append([])
    sheet.append(["", "", *(cell for year in YEARS for cell in (datetime.date(year, 12, 31), None, None))])
    sheet.append(["Claim no", "Date of loss", *["Paid", "Outstanding", "Status"] * len(YEARS)])
    for claim, (loss, amounts) in HISTORY.items():
        status = {year: "Closed" if (claim, year) == ("K2", 2020) else "Open" for year in amounts}
        cells = [(amounts[y] / 4, amounts[y] * 3 / 4, status[y]) if y in amounts else [None] * 3 for y in YEARS]
        sheet.append([claim, datetime.date(loss, 3, 14), *(cell for three in cells for cell in three)])
    path = tmp_path / "wide.xlsx"
    book.save(path)
    claims = claims_of(path, **answered(path, "Which column holds the claim amounts", status_column="Status"))
    assert stored(claims) == VALUATIONS and list(claims.columns["Status"]).count("Closed") == 1


def test_a_claim_that_closes_as_its_amounts_stop_is_asked_about():
    head = "Claim;Year of loss;Incurred 2020;Status 2020;Incurred 2021;Status 2021\n"
    text = head + "A;2020;5.5;Open;;Closed\nB;2020;7.5;Open;9.5;Open\nC;2021;;;1.5;Open\n"
    options = {"latest_by": "Claim", "status_column": "Status"}
    assert claims_of(text, **answered(text, '"A", in row 2, has no amount', **options)).used.tolist() == [1.5, 9.5]
    claims = claims_of(text, **answered(text, "has no amount", 1, **options))
    assert claims.used.tolist() == [1.5, 5.5, 9.5] and claims.columns["Status"][1] == "Closed"


def test_a_row_for_each_measure():
    lines = ["Claim;Date of loss;Type;2019;2020;2021;2022"]
    for claim, (loss, amounts) in HISTORY.items():
        for label, share in ((f"{claim};{loss}-03-14;Paid", 0.25), (";;O/S", 0.75), (";;Incurred", 1)):
            lines.append(";".join([label, *(str(amounts[y] * share) if y in amounts else "" for y in YEARS)]))
    text = "\n".join(lines)
    assert stored(claims_of(text, **answered(text, ASKED))) == VALUATIONS
    assert claims_of(text, column="Paid").used.tolist() == [x / 4 for x in LAST]


def test_the_file_view_shows_the_files_own_rows():
    totals = [sum(amounts.get(year, 0) for _, amounts in HISTORY.values()) for year in YEARS]
    text = by_date("Incurred 31/12/{y}") + ";".join(["Total", "", *map(str, totals)])
    outcome = attempt("claims", text, Options(), None)
    preview, _ = outcome.previews[0]
    assert [row[1] for row in preview.rows] == ["headings", "", "", "", "zero", "", "", "a total"]
    assert preview.headings[-4:] == ["3: AMOUNTS", "4: AMOUNTS", "5: AMOUNTS", "6: AMOUNTS"]
    assert (
        outcome.account.startswith("Left out: 1 row with a value of zero; 1 row of totals.")
        and warnings(outcome.reading) == []
    )


def test_an_amount_before_its_loss_names_its_row():
    text = by_date("Incurred 31/12/{y}").replace("K4;2021-03-14;;", "K4;2021-03-14;;400")
    options = answered(text, 'In row 6, the valuation date "2020-12-31" is before the loss')
    assert stored(claims_of(text, **options)) == VALUATIONS


def test_the_command_line_develops_the_open_claims_and_saves_every_valuation(tmp_path, capsys):
    lines = by_date("Incurred {y}").splitlines()
    statuses = ["State", "live", "live", "done", "done", "live", "done"]
    path = tmp_path / "wide.csv"
    path.write_text("\n".join(map(";".join, zip(lines, statuses, strict=True))), encoding="utf-8")
    flags = "--latest-by Claim --status-column 7 --open-values live --development 3 2 --reported 0.5 0.8 --json"
    flags += " --exposures 4 5 6 7 --exposures-are-premiums --index-exposures --inflation 0"
    assert main(["fit", str(path), *flags.split(), "--save", str(tmp_path / "study.toml")]) == 0
    assert json.loads(capsys.readouterr().out)["sum"] == sum(LAST) + 820.25  # only K4 is both open and young
    engine.load(tmp_path / "study.toml")
    saved = tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))["risk"][0]["claims"]
    assert len(saved["amounts"]) == len(VALUATIONS) and saved["reported"] == [0.5, 0.8]
    assert (saved["status_column"], saved["open_values"], saved["index_exposures"]) == ("State", ["live"], True)


@pytest.mark.parametrize("heading", [lambda year: year, lambda year: f"Dec-{year % 100}"])
def test_a_sheet_for_each_year_of_loss_has_only_its_own_valuations(tmp_path, heading):
    book = openpyxl.Workbook()
    for loss in YEARS:
        sheet = book.create_sheet(str(loss))
        years = range(loss, YEARS.stop)
        sheet.append(["Claim", "Date of loss", *map(heading, years)])
        for claim, (its_loss, amounts) in HISTORY.items():
            for copy in "ab" if its_loss == loss else "":
                sheet.append([claim + copy, datetime.date(loss, 3, 14), *map(amounts.get, years)])
    book.save(tmp_path / "wide.xlsx")
    assert claims_of(tmp_path / "wide.xlsx", sheet="*", latest_by="Claim").used.tolist() == sorted(2 * LAST)


def test_a_heading_over_the_dates_does_not_reach_the_column_after_them():
    text = ";;Incurred;;;;\n" + by_date("31/12/{y}").replace("\n", ";Open\n").replace("Open", "Status", 1)
    claims = claims_of(text)
    assert stored(claims) == VALUATIONS and claims.status_heading == "Status"


def test_a_valuation_under_another_heading_is_not_passed_over():
    for heading, other in (("{y}", "2022 draft"), ("Incurred 31/12/{y}", "Incurred 31/12/2022 (EUR)")):
        text = by_date(heading).replace(heading.format(y=2022), other, 1)
        with pytest.raises(Ambiguity, match=r"has no amount|Which column holds|would not be used"):
            reading_of(text, latest_by="Claim")


def test_columns_that_have_lost_their_dates_are_asked_about():
    rows = [f"K{k};2020-03-14;{k}.5;{2 * k};{3 * k}.5;{4 * k}.25;{k};{5 * k}.25" for k in (11, 25, 36, 90)]
    assert answered("\n".join(["Claim;Date of loss" + 2 * ";Paid;Reserve;Incurred", *rows]), "Which column holds")


@pytest.mark.parametrize("options", [{}, {"latest_by": "Claim"}, {"column": "Incurred"}])
@pytest.mark.parametrize(
    "newest", ["Latest", "Today", "This year", "Cumulative", "Incured 31/12/2022", "Incured loss 31/12/2022"]
)
def test_a_newest_column_that_is_headed_otherwise_is_offered_first(newest, options):
    text = by_date("Incurred 31/12/{y}").replace("Incurred 31/12/2022", newest)
    assert answered(text, f'"{newest}" would not be used', **options)["column"] == newest
    as_valuations = reading_of(text, **answered(text, "would not be used", 1, **options))
    assert any(f'"{newest}" is not read as a valuation' in warning for warning in warnings(as_valuations))


def test_columns_that_are_known_to_be_no_valuations_bring_no_question():
    head, *lines = by_date("Incurred 31/12/{y}").splitlines()
    rows = [f"{line};{7001 + 13 * k * k};{k % 2};{900 + 7 * k * k}" for k, line in enumerate(lines)]
    assert claims_of("\n".join([f"{head};Policy no;Litigated;Premium", *rows])).used.tolist() == LAST


@pytest.mark.parametrize(("total", "times"), [("Total paid", 7), ("Total", 7), ("Incurred", 9)])
def test_columns_beside_the_claims_own_total_are_payments(total, times):
    sizes = [1602, 4261, 2267, 1811, 2856, 883]
    rows = (f"C{k};2019-11-2{k};{x};{2 * x};{x};{3 * x};{times * x}\n" for k, x in enumerate(sizes))
    text = f"Claim;Date of loss;Q1;Q2;Q3;Q4;{total}\n" + "".join(rows)
    assert claims_of(text).used.tolist() == sorted(times * x for x in sizes)


def test_a_pivot_tables_total_of_valuations_is_not_taken_for_the_claims():
    head, *lines = by_date("{y}").splitlines()
    rows = [f"{line};{sum(amounts.values())}" for line, (_, amounts) in zip(lines, HISTORY.values(), strict=True)]
    text = "\n".join([f"{head};Total", *rows])
    assert claims_of(text, **answered(text, ASKED)).used.tolist() == LAST


@pytest.mark.parametrize("other", [min, lambda amounts: amounts[0], lambda amounts: amounts[-1] / 2])
def test_an_undated_column_that_is_no_later_valuation_is_not_offered_first(other):
    head, *lines = by_date("Incurred 31/12/{y}").splitlines()
    rows = [f"{line};{other(list(x.values()))}" for line, (_, x) in zip(lines, HISTORY.values(), strict=True)]
    text = "\n".join([f"{head};Initial estimate", *rows])
    assert claims_of(text, **answered(text, "would not be used")).used.tolist() == LAST


@pytest.mark.parametrize("names", [("Paid", "Outstanding", "Reported"), ("Maksettu", "Varaus", "Korvausmeno")])
def test_a_row_that_adds_up_the_others_is_not_added_to_them(names):
    lines = ["Claim;Date of loss;Type;2019;2020;2021;2022"]
    for claim, (loss, amounts) in HISTORY.items():
        for name, share in zip(names, (0.25, 0.75, 1), strict=True):
            cells = (str(amounts[y] * share) if y in amounts else "" for y in YEARS)
            lines.append(";".join([claim, f"{loss}-03-14", name, *cells]))
    assert claims_of("\n".join(lines), column=names[2]).used.tolist() == LAST
    assert first_answers("\n".join(lines)).used.tolist() == LAST


@pytest.mark.parametrize("name", ["Amount", "Incurred", "Incurred in year"])
def test_movements_are_known_by_their_cells(name):
    sizes = [9578, 48610, 70793, 17830, 19979, 5654]
    rows = (f"C{k};2019-03-1{k};{x};{x // 4};{x // 8 * (k % 2)}" for k, x in enumerate(sizes))
    text = "\n".join([";".join(["Claim;Date of loss", *(f"{name} 31/12/{y}" for y in YEARS[:3])]), *rows])
    assert first_answers(text).used.tolist() == sorted(x + x // 4 + x // 8 * (k % 2) for k, x in enumerate(sizes))
    assert any("add them up instead" in warning for warning in warnings(reading_of(text, accept=("valuations",))))


def test_numbers_that_restart_each_year_name_different_claims():
    text = by_date("Incurred 31/12/{y}").replace("K5", "K1").replace("K4", "K1").replace("K3", "K2")
    assert first_answers(text).used.tolist() == LAST


def test_a_heading_with_a_mistyped_year_brings_a_warning():
    text = by_date("Incurred 31/12/{y}").replace("31/12/2022", "31/12/2032")
    assert 'no valuation between "2021-12-31" and "2032-12-31"' in warnings(reading_of(text))[0]


@pytest.mark.parametrize("end", ["{yy}", "{y}"])
def test_years_that_span_two_are_not_taken_for_bands(end):
    headings = [f"{year}-{end.format(y=year + 1, yy=(year + 1) % 100)}" for year in YEARS]
    rows = by_date("{y}").partition("\n")[2]
    assert first_answers(f"Claim;Date of loss;{';'.join(headings)}\n{rows}").used.tolist() == LAST
    lists = ";".join(headings) + "\n510.5;7200.25;1300.5;940.75\n8100.5;620.25;4400.5;2750.75\n"
    assert first_answers(lists).used.size == 8


def paid_and_outstanding(headings, cells):
    """Return a listing of the claims still open. `cells` makes a row from one's payments and reserves by year."""
    lines = [f"Claim;Date of loss;{headings}"]
    for claim in ("K5", "K1", "K4", "K6"):
        loss, amounts = HISTORY[claim]
        paid = [amounts[year] - 100 if year in amounts else "" for year in YEARS]
        reserves = [100 + loss % 4 if year in amounts else "" for year in YEARS]
        lines.append(";".join(map(str, [claim, f"{loss}-03-14", *cells(paid, reserves)])))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Paid 2019;Paid 2020;Paid 2021;Paid;O/S 2019;O/S 2020;O/S 2021;O/S", lambda paid, reserves: paid + reserves),
        ("Paid 2019;Paid 2020;Paid 2021;Paid 2022;Outstanding", lambda paid, reserves: paid + reserves[-1:]),
    ],
)
def test_undated_reserves_are_added_to_the_newest_payments(headings, cells):
    assert first_answers(paid_and_outstanding(headings, cells)).used.tolist() == [127.5, 821.25, 2303.5, 3900.5]


def test_an_initial_reserve_is_not_added_to_the_payments():
    headings = "Paid 2019;Paid 2020;Paid 2021;Paid 2022;Initial reserve"
    text = paid_and_outstanding(headings, lambda paid, reserves: paid + reserves[-1:])
    assert answered(text, ASKED)["column"] is None


@pytest.mark.parametrize(
    ("name", "heading"), [("Movement ", "Movement YTD"), ("Movement ", "Movement 2022 YTD"), ("", "2022 YTD")]
)
def test_the_year_to_date_is_added_to_the_yearly_movements(name, heading):
    years = "+".join(f"{name}{year}" for year in YEARS[:-1])
    text = by_date(name + "{y}").replace(f"{name}2022\n", f"{heading}\n")
    with pytest.raises(Ambiguity, match=ASKED) as asked:
        reading_of(text)
    _, column = asked.value.answers["No, they are incremental: add them up"]
    assert claims_of(text, column=column).used.tolist() == sorted(sum(x.values()) for _, x in HISTORY.values())
    assert any(f'"{heading}" is not added' in warning for warning in warnings(reading_of(text, column=years)))


def test_a_year_to_date_that_repeats_a_year_is_not_added():
    text = by_date("Movement {y}", [*YEARS, 2022]).replace("Movement 2022\n", "Movement YTD\n")
    assert "YTD" not in answered(text, ASKED)["column"]


LISTS = [[1200, 6000, 870], [19500, 3000, 9100], [430, 5000, 30100], [7350, 4000, 1300]]  # the claims of each year


def side_by_side(heading, lists=LISTS):
    """Return a column of claims for each year. `heading` is the format of its heading."""
    headings = [heading.format(y=y, yy=y % 100, z=y + 1, zz=y % 100 + 1) for y in YEARS]
    return "\n".join(";".join(map(str, row)) for row in [headings, *zip(*lists, strict=True)]) + "\n"


@pytest.mark.parametrize(
    "heading", ["FY{y}/{zz}", "FY{y}-{zz}", "FY {y}/{zz}", "FY{yy}/{zz}", "AY {y}/{z}", "FY{y}", "Policy year {y}/{zz}"]
)
def test_whole_numbers_under_a_named_year_are_that_years_claims(heading):
    text = side_by_side(heading)
    assert answered(text, "Which column holds")["column"] == "*"
    assert claims_of(text, column="*").used.tolist() == sorted(x for claims in LISTS for x in claims)


@pytest.mark.parametrize("heading", ["Losses {y}", "Incurred {y}", "Paid {y}", "Incurred {y}-{zz}"])
@pytest.mark.parametrize("lists", [LISTS, [sorted(claims) for claims in LISTS]])
def test_columns_with_no_claim_numbers_or_dates_are_first_offered_as_lists(heading, lists):
    claims = first_answers(side_by_side(heading, lists))
    assert claims.used.tolist() == sorted(x for of_year in LISTS for x in of_year)
    assert claims.counts_by_year == dict.fromkeys(YEARS, 3)


def test_rows_that_follow_one_claim_are_valuations_though_nothing_names_them():
    text = side_by_side("Incurred {y}", [[1200 + 70 * k, 60000 + 900 * k * k, 870] for k in range(4)])
    assert first_answers(text).used.tolist() == [870, 1410, 68100]
    assert answered(text, ASKED, 2)["column"] == "*"


def yearly_payments(headings):
    """Return a listing of three years' payments, and a reserve if it has a fourth heading, and each claim's sum."""
    sizes = [9578, 48610, 70793, 17830, 19979, 5654]
    rows = [[x, x // 4, x // 10, x // 3 * (k % 2)][: headings.count(";") + 1] for k, x in enumerate(sizes)]
    lines = [";".join(map(str, [f"C{k}", f"2019-03-1{k}", *row])) for k, row in enumerate(rows)]
    return "\n".join([f"Claim;Date of loss;{headings}", *lines]), sorted(map(sum, rows))


@pytest.mark.parametrize("last", ["Paid 2023;Outstanding", "Paid 2023 YTD;Outstanding", "Paid 2023;Outstanding 2023"])
def test_reserves_are_added_to_the_yearly_payments(last):
    text, sums = yearly_payments(f"Paid 2021;Paid 2022;{last}")
    assert first_answers(text).used.tolist() == sums
    assert "Outstanding" not in answered(text, ASKED, 1)["column"]


@pytest.mark.parametrize("last", ["2021-22 YTD", "2021/22 (YTD)", "2021-2022 YTD", "YTD"])
def test_the_year_to_date_is_added_to_years_that_span_two(last):
    text, sums = yearly_payments(f"Paid 2019-20;Paid 2020-21;Paid {last}")
    assert first_answers(text).used.tolist() == sums


def uneven_payments(headings):
    """Return a listing of payments that go up and down from year to year, and each claim's sum."""
    rows = [[3060, 2057, 4252], [810, 1900, 1240], [7000, 5200, 6100], [450, 930, 700], [2600, 2100, 3300]]
    lines = [";".join(map(str, [f"C{k}", *row])) for k, row in enumerate(rows)]
    return "\n".join([f"Claim;{headings}", *lines]), sorted(map(sum, rows))


@pytest.mark.parametrize("last", ["Paid 2020", "Paid 2020 YTD"])
def test_payments_that_often_fall_are_not_the_totals_paid_so_far(last):
    text, sums = uneven_payments(f"Paid 2018;Paid 2019;{last}")
    assert first_answers(text).used.tolist() == sums


def test_a_column_keeps_the_name_that_it_had_when_its_heading_was_not_read():
    text, sums = uneven_payments("2018-19;2019-20;2020-21")
    assert claims_of(text, column="Column 2+Column 3+Column 4").used.tolist() == sums


@pytest.mark.parametrize(("heading", "unread"), [("Branch", []), ("Date of loss", ["Date of loss"])])
def test_only_a_column_of_the_file_is_said_to_hold_unreadable_dates(heading, unread):
    lines = [f"Claim;{heading};Incurred 31/12/2021;Incurred 31/12/2022"]
    lines += [f"K{k};spring;{100.5 * k};{130.25 * k}" for k in range(1, 7)]
    reading = reading_of("\n".join(lines), accept=("valuations",))
    assert reading.wide and not reading.calendar
    assert [text.split('"')[1] for text in warnings(reading) if "could not be read as dates" in text] == unread
