"""Tests that the claims reader copes with awkward layouts: titles, totals, captions, several sheets and damaged files.

The sample files in tests/data/claims are checked against the figures in expected.json there. The other tests write six
known claims in some layout, and expect the same claims back, or a question, or a warning.
"""

import datetime
import json
import random
import zipfile

import openpyxl
import pytest
import xlwt

from engine import ModelError
from engine.analyses.fitting.claims import Claims
from engine.cli import main
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.claims.warnings import warnings
from engine.files.tables.grid import Ambiguity
from tests.helpers import ROOT

FILES = ROOT / "tests" / "data" / "claims"
CASES = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))
AMOUNTS = [120.5, 3400.25, 87.75, 950.0, 21000.4, 66.1]  # which add up to 25,625
YEARS = [2016, 2016, 2017, 2017, 2017, 2018]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_sample_file_gives_its_expected_figures_or_refusal(case, capsys):
    """Where a case may bring a question, it gets its first answer, which must be the right one."""
    command = ["fit", str(FILES / case["file"]), "--json", *case["flags"]]
    status = main(command)
    printed = capsys.readouterr()
    if "refused" in case:
        assert status == 2 and case["refused"] in printed.err
        return
    if status and case.get("may_ask"):
        flag, value = printed.err.partition("To answer, add ")[2].split('"')[:2]
        main([*command, flag.strip(), value])
        printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert all(report[key] == pytest.approx(case[key]) for key in ("count", "sum", "counts_by_year") if key in case)
    if "parameter" in case:
        family, name, value = case["parameter"]
        (fit,) = (fit for fit in report["severity"] if fit["family"] == family)
        assert fit["parameters"][name] == pytest.approx(value, rel=1e-5)


@pytest.fixture
def read(tmp_path):
    """Return a function that saves a text or a workbook as a file, and reads its claims with the given options."""

    def read(content, **options):
        path = tmp_path / "claims"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            content.save(str(path))
        return read_claims(path, Options(**options))

    return read


def table(head, line, foot=""):
    """Return a text with `head`, a line for each of the six claims, and `foot`.

    `line` is a format with these fields: {k} is the claim's number from 1, {y} its year, {s} that year in two digits,
    {n} the next year in two digits, {x} its amount and {h} half of that.
    """
    rows = (
        line.format(k=k, y=year, s=year % 100, n=year % 100 + 1, x=x, h=x / 2)
        for k, (year, x) in enumerate(zip(YEARS, AMOUNTS, strict=True), 1)
    )
    return "\n".join(filter(None, [head, *rows, foot])) + "\n"


LAYOUTS = {
    "write.table": table('"Year" "Loss"', '"{k}" {y} {x}'),
    "write.table with tabs": table("Year\tFee\tLoss", "{k}\t{y}\t1{k}.5\t{x}"),
    "printed frame": table("         Date      Loss", "{k} {y}-03-14 {x:9.2f}"),
    "named months, aligned": table("Loss date    Cause          Amount", "14 Mar {y}  Water damage {x:8,.2f}"),
    "markdown": table("| Year | Loss |\n|---|---:|", "| {y} | {x} |"),
    "key and value lines": table("Client,Acme\nYear,2019\nThreshold,50\nYear of loss,Loss", "{y},{x}"),
    "units line": table("Date,Loss\nyyyy-mm-dd,EUR", "{y}-01-02,{x}"),
    "two lines": table("Policy,Loss,Premium,Claim\nyear,year,amount,cost", "2009,{y},{h},{x}"),
    "summary below": table(
        "Ref,Year,Amount", "A{k},{y},{x}", "\nYear,Number of claims,Total\n2016,2,3520.75\n2017,3,22038.15"
    ),
    "summary above": table("Year,Count,Total\n2016,2,3520.75\n2017,3,22038.15\n\nRef,Year,Amount", "A{k},{y},{x}"),
    "spanning years": table("Treaty year;Loss", "{s}/{n};{x}"),
    "two-digit years": table("AY,Loss", "{s},{x}"),
    "month and year": table("Month,Loss", "0{k}/{s},{x}"),
    "unnamed parts": table("Jaar,Opstal,Inboedel,Samen", "{y},{h},{h},{x}"),
    "paid to date": table("Report date,Date of loss,Paid to date,Incurred", "2019-01-01,{y}-05-05,2000{k},{x}").replace(
        ",2000", ",1"
    ),
    "total losses": table("Year,Kind,Loss", "{y},Total loss,{x}"),
    "a stale total": table("Year,Loss", "{y},{x}", "Total,999999\nAverage,4270.83"),
    "footer": table("Date,Loss", "{y}-05-05,{x}", "Printed 2024-01-05,\n2021-01-05,"),
    "notes on amounts": table("Year;Loss", "{y};{x}").replace("21000.4", "21000.4¹").replace("950.0", "0.95k (est.)"),
    "occurrence": table("Ref,Occurrence date,Amount", "A{k},{y}-05-05,{x}"),
    "kroner": table("Skadenr;Skadedatum;Belopp", "711{s}2{k};{y}-05-05;{x} kr"),
    "an amount of something else": table("Year,Payout,Loan Amount,Total Staff", "{y},{x},9{k}0000,{s}{k}7"),
    "a running sum": "Year,Claim,Total to date\n"
    + "".join(f"{y},{x},{sum(AMOUNTS[: k + 1]):.2f}\n" for k, (y, x) in enumerate(zip(YEARS, AMOUNTS, strict=True))),
    "numbered headings": table("Ref,Year,Loss\n1,2,3", "A{k},{y},{x}"),
    "month first": table("Date,Loss", "05/17/{s},{x}"),
    "ddmmyyyy": table("Date of loss,Loss", "0{k}04{y},{x}"),
    "figures under the table": table("Ref,Year,Loss", "A{k},{y},{x}", "Total,,25625\nIBNR,2018,90000\nNet,2018,115625"),
    "carried forward": table("Ref,Year,Loss", "A{k},{y},{x}").replace(
        "A3", "Carried forward,2016,3520.75\nBrought forward,2016,3520.75\nA3"
    ),
    "a pivot table": "Row Labels,Sum of Loss\n2016,3520.75\nA1,120.5\nA2,3400.25\n2017,22038.15\nA3,87.75\nA4,950\n"
    "A5,21000.4\n2018,66.1\nA6,66.1\nGrand Total,25625\n",
    "a rounded total": table("Ref,Year,Loss", "A{k},{y},{x}").replace("A6", ",2017,22038\nA6"),
    "years written once": "Year,Ref,Loss\n2016,a,120.5\n,b,3400.25\n2017,c,87.75\n,d,950\n,e,21000.4\n2018,f,66.1\n",
    "captions": "Ref,Loss\nYear 2016,\na,120.5\nb,3400.25\nYear 2017,\nc,87.75\nd,950\ne,21000.4\nYear 2018,\nf,66.1\n",
    "page headings": "AY 2016\nRef,Loss\na,120.5\nb,3400.25\n\nAY 2017\nRef,Loss\nc,87.75\n"
    "d,950\ne,21000.4\n\nAY 2018\nRef,Loss\nf,66.1\n",
    "totals on top": "Year,Ref,Loss\n2016,,3520.75\n2016,a,120.5\n2016,b,3400.25\n2017,,22038.15\n"
    "2017,c,87.75\n2017,d,950\n2017,e,21000.4\n2018,,66.1\n2018,f,66.1\n",
    "bare subtotals": "Year,Loss\n2016,120.5\n2016,3400.25\n2016,3520.75\n2017,87.75\n"
    "2017,950\n2017,21000.4\n2017,22038.15\n2018,66.1\n2018,66.1\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_claims_unasked(read, name):
    kept = claims_table(read(LAYOUTS[name]), "")
    assert (list(kept["amounts"]), list(kept["years"])) == (AMOUNTS, YEARS) and "last_year" not in kept


@pytest.mark.parametrize(
    ("text", "question", "amounts"),
    [
        (table("Year,Paid,Reserve", "{y},{h},{h}"), "Which column holds", AMOUNTS),
        (
            table("Year,Loss,ALAE,Total", "{y},{h},1,{x}").replace(",1,", ",{},").format(*(x / 2 for x in AMOUNTS)),
            "Which column",
            AMOUNTS,
        ),
        (table("Date,Year,Loss", "{y}-01-01,2009,{x}"), "Which column gives the year", AMOUNTS),
        (table("Year,Loss", "{y},-{x}"), "claims with a minus sign", AMOUNTS),
        (table("Year,Loss", "{y},{x}", "2018,between 1m and 2m"), "may be one of the largest", AMOUNTS),
        (table("Year,Loss", "{y},${x}", "2018,€5"), "different currencies", [*AMOUNTS, 5]),
        (table("Date,Loss", "{y}-01-01,{x}", "1970-01-01,5"), "far from the other claims' years", [*AMOUNTS, 5]),
        ("Loss (m)\n1.5\n2.25m\n0.7\n", "in the unit of the other", [1.5, 2.25e6, 0.7]),
        (table("Year,Building loss,Contents loss", "{y},{h},{h}"), "Which column holds", AMOUNTS),
        ("2016,2017,2018\n120.5,87.75,66.1\n3400.25,950,\n,21000.4,\n", "Which column holds", AMOUNTS),
        (table("Our ref,Year,Loss", "A{k},{y},{x}", "A6,2018,66.1"), "or duplicates", AMOUNTS),
        ("Year;Loss\n2016;3.118\n2017;50.675\n", "3.118 or 3118", [3118, 50675]),
        ("From,To,No.,Paid\n0,10,31,90\n11,50,12,300\n51,99,2,150\n100,500,1,120\n", "grouped", None),
        ("From,To,Count\n0,10,31\n10,50,12\n50,99,2\n", "grouped", None),
    ],
)
def test_what_is_not_clear_is_asked_with_the_likeliest_answer_first(read, text, question, amounts):
    with pytest.raises(Ambiguity, match=question) as asked:
        read(text)
    if amounts:
        options = Options().answered(*next(iter(asked.value.answers.values())))
        assert read(text, **vars(options)).amounts.tolist() == pytest.approx(amounts)


@pytest.mark.parametrize(
    ("foot", "warning"),
    [
        (",50000", "One of the largest amounts is left out as having no date: 50,000 in row 8"),
        ("1900-01-01,50000", 'left out as having an implausible date ("1900-01-01"): 50,000'),
        ("2018-01-01,-50000", "left out as negative: -50,000"),
        ("2018-01-01,#REF!", 'error, such as "#REF!", are left out: row 8'),
        ("2018-01-01,disputed", 'unreadable amount, such as "disputed", are left out: row 8'),
        ("Total,30000", "do not add up to it"),
        (",25625", "not labelled as totals: row 8"),
    ],
)
def test_nothing_large_is_dropped_quietly(read, foot, warning):
    reading = read(table("Date,Loss", "{y}-05-05,{x}", foot))
    (text,) = warnings(reading)
    assert reading.amounts.tolist() == AMOUNTS and warning in text


def test_round_amounts_that_add_up_by_chance_are_claims(read):
    rng = random.Random(1)
    rows = [
        (2000 + k // 60, rng.choice(["", "Fire", "Fire", "Flood"]), rng.choice([500, 1000, 1500, 2000, 3000]))
        for k in range(600)
    ]
    total = sum(row[2] for row in rows)
    reading = read("Year,Cause,Loss\n" + "".join("{},{},{}\n".format(*row) for row in rows) + f"Total,,{total}")
    assert reading.amounts.sum() == total and warnings(reading) == []


def workbook(**sheets):
    """Return a workbook with a sheet of rows for each keyword. A sheet named 2016 is given as _2016."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.strip("_"))
        for row in rows:
            sheet.append(row)
    return book


ROWS = [["Year", "Loss"], *map(list, zip(YEARS, AMOUNTS, strict=True))]  # the headings and the six claims


def test_a_hidden_sheet_does_not_beat_the_claims(read):
    book = workbook(Old=ROWS + ROWS[1:], Listing=ROWS)
    book["Old"].sheet_state = "hidden"
    book.active = 1
    assert read(book).body.sheets == ["Listing"] and read(book, sheet="Old").amounts.size == 12


def test_sheets_that_overlap_are_not_added_up_unasked(read):
    with pytest.raises(Ambiguity, match=r'count them twice. To answer, add --sheet "All"'):
        read(workbook(All=ROWS, _2016=ROWS[:3], _2017=[ROWS[0], *ROWS[3:6]]))
    book = workbook(Fire=ROWS[:4], Motor=[ROWS[0], *ROWS[4:]])
    with pytest.raises(Ambiguity, match=r'add --sheet "\*"'):
        read(book)
    assert claims_table(read(book, sheet="*"), "")["columns"]["Sheet"] == ("Fire",) * 3 + ("Motor",) * 3


def test_sheets_named_by_year_date_their_claims(read):
    reading = read(workbook(_2016=[["Loss"], [5.5], [7.25]], _2017=[["Loss"], [9.5]]))
    assert reading.years.tolist() == [2016, 2016, 2017]


def test_a_sheet_whose_amounts_are_headed_otherwise_is_read_and_named(read):
    rows = [["Ref", *ROWS[0]], *([f"A{k}", *row] for k, row in enumerate(ROWS[1:]))]
    reading = read(workbook(Old=rows[:4], New=[["Ref", "Year", "Incurred"], *rows[4:]]), sheet="*")
    assert reading.amounts.tolist() == AMOUNTS and warnings(reading) == [
        'On sheet "New" the column of amounts is headed "Incurred", unlike on the other sheets. Check that sheet.'
    ]


def test_currencies_that_only_the_number_formats_show_are_asked_about(read):
    book = workbook(A=ROWS)
    book["A"]["B2"].number_format = "[$€-407] #,##0"
    book["A"]["B3"].number_format = "[$¥-411] #,##0"
    with pytest.raises(Ambiguity, match="different currencies: EUR, JPY"):
        read(book)


def test_labels_written_once_are_filled_down_and_0_is_no_event(read):
    text = "Peril,Event,Year,Loss\nFire,0,2016,1.5\n,7,2016,2.5\n,7,2017,3.5\nFlood,0,2017,4.5\n,n/a,2018,5.5\n"
    kept = claims_table(read(text, sum_by="Event", where=("Peril=Fire",)), "")
    assert Claims.read(kept).used.tolist() == [1.5, 6]
    assert Claims.read(claims_table(read(text, where=("Year=2017",)), "")).counts_by_year == {2017: 2}


def test_errors_and_uncomputed_formulas_in_xlsx_are_not_taken_for_blanks(read):
    assert read(workbook(A=[*ROWS, [2018, "#DIV/0!"]])).left_out()["A"]["a cell error"].tolist() == [8]
    rows = [["Year", "Paid", "Total"], *([*row, "=B2*2"] for row in ROWS[1:])]
    with pytest.raises(
        ModelError, match=r'"Total" holds no amounts above zero, and has spreadsheet errors such as #UNCOMPUTED'
    ):
        read(workbook(A=rows))


def test_rows_keep_their_numbers_in_a_sheet_that_was_closed_up(read):
    book = workbook(A=ROWS)
    book["A"]["A900"] = 2018
    book["A"]["B900"] = "#N/A"
    book["A"]["XFD1048576"] = "x"  # the last cell of a sheet, which makes the reader close up the empty space
    book["A"].merge_cells("A4:A6")
    reading = read(book)
    assert reading.years.tolist() == YEARS and reading.left_out()["A"]["a cell error"].tolist() == [900]


def test_an_xls_file_is_read_with_its_merged_dates_its_errors_and_a_far_off_cell(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    date_style = xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet.write(0, 0, "Date")
    for row, (_, amount) in enumerate(ROWS):
        sheet.write(row, 1, amount)
    for top, bottom in ((1, 2), (3, 5), (6, 7)):
        sheet.write_merge(top, bottom, 0, 0, datetime.date(ROWS[top][0], 1, 1), date_style)
    sheet.row(7).set_cell_error(1, "#REF!")
    sheet.write(65535, 255, "x")
    reading = read(book)
    assert (reading.amounts.tolist(), reading.years.tolist()) == (AMOUNTS, YEARS)
    assert reading.left_out()["A"]["a cell error"].tolist() == [8]


def test_repeated_cells_of_an_ods_file_are_counted_before_they_are_made(tmp_path):
    def ods(rows, columns):
        cell = f'<table-cell value="5" number-columns-repeated="{columns}"/>'
        with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
            archive.writestr(
                "content.xml", f'<table name="A"><table-row number-rows-repeated="{rows}">{cell}</table-row></table>'
            )
        return read_claims(tmp_path / "a.ods", Options())

    assert ods(3, 1).amounts.tolist() == [5, 5, 5]
    with pytest.raises(ModelError, match="exceeds the limit"):
        ods(10**9, 10**9)


def test_no_damage_to_a_workbook_gets_past_as_a_crash(tmp_path):
    """Each member of the archive is damaged in four ways. The file must then be read, or be refused with a message."""
    with zipfile.ZipFile(FILES / "07-merged-years.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    outcomes = set()
    for name, content in members.items():
        for damaged in (
            b"",
            content[: len(content) // 2],
            content.replace(b"2", b"9999999999"),
            content.replace(b'r="', b'r="ZZZZZZ'),
        ):
            with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
                for other, whole in members.items():
                    archive.writestr(other, damaged if other == name else whole)
            try:
                outcomes.add(read_claims(tmp_path / "a.xlsx", Options()).amounts.size > 0)
            except ModelError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_the_study_keeps_columns_that_could_serve_and_no_names(read):
    text = table("Claim no,Claimant,Line,Year,Limit,Loss", "C{k},Smith,Fire,{y},unlimited,{x}").replace(
        "unlimited", '"1,000"', 4
    )
    kept = {"Claim no": [f"C{k}" for k in range(1, 7)], "Line": ["Fire"] * 6, "Limit": [1000] * 4 + ["", ""]}
    assert claims_table(read(text), "")["columns"].plain() == kept
