"""Tests the basic reading of claims files: formats, languages and encodings, what is left out, and what is refused.

Five known claims are written as text and as workbooks, and must read back exactly. The last test runs the whole command
`tailsum-cli fit` on one of the files.
"""

import datetime
import json
import zipfile

import openpyxl
import pytest

from engine import ModelError
from engine.cli import main
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.tables.grid import Ambiguity

CLAIMS = [
    (datetime.date(year, 3, 14), amount)
    for year, amount in ((1998, 1234.5), (1998, 87.25), (2001, 1250000.0), (2003, 950.75), (2003, 20431.0))
]


def german(x):
    """Return an amount as 1.234,50."""
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def lines(head, row):
    """Return a text of the lines in `head`, followed by `row(date, amount)` for each claim."""
    return "\n".join([*head, *(row(day, amount) for day, amount in CLAIMS)]) + "\n"


@pytest.fixture
def read(tmp_path):
    """Return a function that saves text or bytes as a file, and reads its claims with the given options."""

    def read(content, name="claims.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_claims(path, Options(**options))

    return read


def assert_has_the_claims(reading):
    """Check that a reading has exactly the five claims."""
    assert reading.amounts.tolist() == [amount for _, amount in CLAIMS]
    assert reading.years.tolist() == [day.year for day, _ in CLAIMS]


# The same five claims, as different people and programs would save them.
VARIANTS = {
    "plain": lines(["Date,Loss"], lambda d, x: f"{d},{x}"),
    "no heading": lines([], lambda d, x: f"{x},{d.year}"),
    "German": lines(["Schäden 1998 bis 2003;", ";", "Datum;Höhe"], lambda d, x: f"{d:%d.%m.%Y};{german(x)} €").encode(
        "cp1252"
    ),
    "French": lines(
        ["Survenance;Règlement"], lambda d, x: f"{d:%d/%m/%y};{german(x).replace('.', chr(0x202F))}"
    ).encode("utf-8-sig"),
    "Swiss": lines(["sep=;", "Jahr;Betrag"], lambda d, x: f"{d.year};CHF {x:,.2f}".replace(",", "'")),
    "Russian": lines(["Дата\tСумма убытка"], lambda d, x: f"{d:%d.%m.%Y}\t{german(x)}").encode("cp1251"),
    "Japanese": lines(["事故日\t損害額"], lambda d, x: f"{d.year}年3月14日\t¥{x:,}")
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "US": lines(
        ["Claim no,Date of loss,Cause,Paid"], lambda d, x: f'{int(x) % 977},"{d:%b %d, %Y}",Total loss,"${x:,.2f}"'
    ),
    "Excel days": lines(["Day|Size"], lambda d, x: f"{(d - datetime.date(1899, 12, 30)).days}|{x}"),
    "spaces": lines(["when      what"], lambda d, x: f"{d:%Y%m%d}  {x:12}"),
    "times": lines(["t,x"], lambda d, x: f"{d}T10:15:00Z, {x:e}"),
    "total": lines(["Date,Loss", ""], lambda d, x: f"{d:%d-%b-%y},{x}") + "\nTotal,1272703.5\n,\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_text_reads_alike_in_every_language_and_encoding(read, name):
    assert_has_the_claims(read(VARIANTS[name]))


def test_an_xlsx_file_is_read_whatever_its_name_and_wherever_its_table_stands(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Claims")
    for column, cells in (
        (2, ["Fire", None, "Date", *(d for d, _ in CLAIMS), "Sum"]),
        (3, [None, None, "Loss", *(x for _, x in CLAIMS), 1272703.5]),
    ):
        for row, cell in enumerate(cells, 2):
            sheet.cell(row, column, cell)
    book.save(tmp_path / "book.xlsx")
    reading = read((tmp_path / "book.xlsx").read_bytes(), "misnamed.csv")
    assert_has_the_claims(reading)
    assert reading.left_out()["Claims"]["a total"].tolist() == [10]


def test_an_ods_file_is_read(tmp_path):
    rows = "".join(
        f'<table:table-row><table:table-cell office:value-type="date" office:date-value="{d}"/><table:table-cell '
        f'office:value-type="float" office:value="{x}"/></table:table-row>'
        for d, x in CLAIMS
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet xmlns:office="o" xmlns:table="t"><table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet>",
        )
    assert_has_the_claims(read_claims(tmp_path / "book.ods", Options()))


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Betrag\n1,5\n22,75\n300\n", [1.5, 22.75, 300]),
        ("Loss\n1,234.50\n17\n", [1234.5, 17]),
        ("1 234,5\n12 000\n", [1234.5, 12000]),
        ("Loss\n1998\n2005\n2017\n", [1998, 2005, 2017]),
        ("Loss\n10\n20\n30\n", [10, 20, 30]),
        ("Loss\n4\n1\n2\n7\n5\n3\n22\n", [4, 1, 2, 7, 5, 3]),
    ],
)
def test_a_single_column_is_read_as_amounts(read, text, amounts):
    """In the last case, 22 is the sum of all the rows above it, and is left out as a total."""
    assert read(text).amounts.tolist() == amounts


def test_every_row_left_out_is_listed(read):
    reading = read("Year;Loss\n2001;5\n\n2001;n/a\n2002;0\n2002;(7)\n;9\n2003;\n2003;8\n2004;-3\n2004;6\n")
    assert reading.amounts.tolist() == [5, 8, 6]
    left_out = {reason: rows.tolist() for reason, rows in reading.left_out()[""].items()}
    assert left_out == {"blank": [3, 8], "text": [4], "zero": [5], "negative": [6, 10], "having no date": [7]}


@pytest.mark.parametrize(
    ("text", "option", "answer", "first"),
    [
        ("Year;Loss\n2001;1,234\n2002;17,500\n", "decimal", ",", 1.234),
        ("Year;Loss\n2001;1.234\n2002;17.500\n", "decimal", ",", 1234),
        ("12,5\n7,25\n", "decimal", ",", 12.5),
        ("Year,Net,Gross\n2001,5,9\n2002,7,20\n", "column", "gross", 9),
        ("Date,Loss\n03/04/05,8\n04/04/06,9\n", "date_order", "ymd", 8),
    ],
)
def test_a_real_ambiguity_is_put_to_the_user(read, text, option, answer, first):
    with pytest.raises(Ambiguity, match=f"--{option.replace('_', '-')}"):
        read(text)
    assert read(text, **{option: answer}).amounts[0] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no numbers"),
        ("Date,Loss\n2001-01-01,1,234.50\n2001-01-02,15\n2001-01-02,16\n", "row 2 has more cells"),
        ("Year;Loss\n2001;1.5\n2001;2.5\n2002;3,5\n", 'row 4: "3,5" is not written with a decimal point'),
        ('Year,Loss\n2001,5\n2001,"6\n2002,7\n2002,8\n', "quotation mark"),
        ("Year\n2001\n2002\n2002\n", "Which column"),
        (b"PK\x03\x04 damaged", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "neither text nor a workbook"),
        ("1\n" * 2_100_000, "more than 2,000,000 rows"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_says_why(read, content, cause):
    with pytest.raises(ModelError, match=cause):
        read(content)


def test_the_fit_command_reports_the_claims_their_fits_and_a_misspelt_column(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    path.write_text(VARIANTS["total"], encoding="utf-8")
    assert main(["fit", str(path), "--column", "loss", "--threshold", "950.75", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["count"], report["sum"], report["threshold"]) == (4, 1272616.25, 950.75)
    assert report["counts_by_year"] == {"1998": 1, "1999": 0, "2000": 0, "2001": 1, "2002": 0, "2003": 2}
    assert [fit["aic"] for fit in report["severity"]] == pytest.approx(sorted(fit["aic"] for fit in report["severity"]))
    assert report["frequency"][0]["parameters"] == pytest.approx({"mean": 4 / 6})
    assert main(["fit", str(path)]) == 0 and "Left out 1 row of totals: row 9" in capsys.readouterr().out
    assert main(["fit", str(path), "--column", "Los"]) == 2 and 'the nearest is "Loss"' in capsys.readouterr().err
