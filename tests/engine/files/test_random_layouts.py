"""Tests the claims reader on random claims in random layouts, as text files and as workbooks.

Each seed draws some claims, and a layout with its own headings, formats, titles, subtotals and sheets. The file must
read back as exactly those claims, either at once or by some answers to the reader's questions. Few files may bring a
question at all.
"""

import csv
import datetime
import io
import random
from collections import Counter
from typing import NamedTuple

import openpyxl
import pytest

from engine.analyses.fitting.claims import Claims
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.tables.grid import Ambiguity

# The headings that each kind of column may have. Every file has the first two kinds.
HEADINGS = {
    "amount": ["Loss", "Amount", "Incurred", "Total incurred", "claim_amount", "Schadenhöhe", "Montant", "Vahinko"],
    "date": ["Date of loss", "LossDate", "Accident date", "Schadendatum", "Date de survenance"],
    "ref": ["Claim no", "ClaimID", "Reference", "Schadennummer"],
    "policy": ["Policy number", "PolicyNo"],
    "start": ["Policy start", "Report date", "Inception date"],
    "cause": ["Cause", "Line"],
    "deductible": ["Deductible", "Sum insured", "Premium"],
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y", "FY%y", "%Y%m%d", "%Y-%m-%d 10:30:00", "%d-%b-%y"]


def random_claims(rng):
    """Return some claims as (date, amount) in order of date, and the number of decimals in their amounts."""
    first_day = datetime.date(rng.randint(1985, 2015), 1, 1)
    scale = 10 ** rng.randint(1, 5)
    decimals = rng.choice([0, 2, 2])
    days = sorted(first_day + datetime.timedelta(rng.randrange(1800)) for _ in range(rng.randint(8, 60)))
    return [(day, round(scale * (1 + rng.lognormvariate(1, 1.3)), decimals)) for day in days], decimals


def random_sheets(rng, claims, is_workbook):
    """Return the claims in a random layout, as a list of rows for each sheet.

    An amount is a float, and in a workbook a date may be a real date.
    """
    kinds = ["amount", "date", *rng.sample(list(HEADINGS)[2:], rng.randint(0, 4))]
    rng.shuffle(kinds)
    date_format = rng.choice(DATES + [None] * 6 if is_workbook else DATES)
    headings = [rng.choice(HEADINGS[kind]) for kind in kinds]
    has_subtotals = rng.random() < 0.4
    has_row_numbers = rng.random() < 0.2
    subtotal_label = rng.choice(["{} Total", "Total {}", "Subtotal", "Summe {}", ""])
    label_column = rng.choice([kind for kind in kinds if kind != "amount"])
    between_years = rng.choice(["", "", "headings", "blank", "sheets" if is_workbook else ""])
    title = rng.choice(
        [[], [["Large losses, as at 31 December 2020"], []], [["Prepared for", "Acme"], ["Year", 2021], []]]
    )

    def row(cells, number=""):
        return [number, *cells] if has_row_numbers else list(cells)

    def total_row(label, amount):
        cells = {"amount": round(amount, 2), label_column: label}
        return row(cells.get(kind, "") for kind in kinds)

    sheets = [[*title, row(headings)]]
    claims_in_year = Counter(day.year for day, _ in claims)
    for index, (day, amount) in enumerate(claims):
        cells = {
            "amount": amount,
            "date": day.strftime(date_format) if date_format else day,
            "ref": f"C{4000 + 7 * index}",
            "policy": rng.randint(300_000, 399_999),
            "start": (day - datetime.timedelta(rng.randrange(900))).isoformat(),
            "cause": rng.choice(["Fire", "Water damage", "Total loss", "Theft"]),
            "deductible": rng.choice([250, 500, 10_000]),
        }
        sheets[-1].append(row([cells[kind] for kind in kinds], index))
        is_last = index + 1 == len(claims)
        if not is_last and claims[index + 1][0].year == day.year:
            continue
        # The year ends here. A subtotal of one claim needs a label, or it could not be told from a second claim.
        if has_subtotals and (subtotal_label or min(claims_in_year.values()) > 1):
            subtotal = sum(x for date, x in claims if date.year == day.year)
            sheets[-1].append(total_row(subtotal_label.format(day.year), subtotal))
        if is_last:
            break
        if between_years == "sheets":
            sheets.append([row(headings)])
        elif between_years == "headings":
            sheets[-1].append(row(headings))
        elif between_years == "blank":
            sheets[-1].append([])
    if len(sheets) == 1 and rng.random() < 0.4:
        sheets[0].append(total_row("Grand total", sum(x for _, x in claims)))
    sheets[-1] += rng.choice([[], [[], ["Source: claims system, 2021"]]])
    return sheets


def as_text(rng, rows, decimals):
    """Return the rows as the bytes of a text file, with a random separator, number format and encoding."""
    # The two marks are the thousands separator and the decimal mark.
    separator, marks = rng.choice([(",", ",."), (";", ".,"), (";", " ,"), ("\t", ",."), ("|", "'."), (" ", ",.")])
    number_format = f"{rng.choice(['', ','])}.{decimals}f"
    with_currency = rng.choice(["{}", "{}", "€{}", "{} €"])

    def cell_text(cell):
        if isinstance(cell, float):
            return with_currency.format(format(cell, number_format).translate(str.maketrans(",.", marks)))
        return str(cell)

    rows = [list(map(cell_text, row)) for row in rows]
    if separator == " ":
        width = max(map(len, rows))
        sizes = [max(len(row[k]) for row in rows if len(row) == width) + rng.choice([1, 2, 3]) for k in range(width)]
        lines = ("".join(map(str.rjust, row, sizes)) if len(row) == width else "  ".join(row) for row in rows)
        text = "\n".join(lines)
    else:
        out = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(out, delimiter=separator, quoting=quoting).writerows(rows)
        text = out.getvalue()
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def write_random_file(seed, path):
    """Write the file of this seed, and return its claims as (year, amount)."""
    rng = random.Random(seed)
    claims, decimals = random_claims(rng)
    is_workbook = rng.random() < 0.25
    sheets = random_sheets(rng, claims, is_workbook)
    if is_workbook:
        workbook = openpyxl.Workbook()
        workbook.active.append(["Notes on this file"])
        for rows in sheets:
            sheet = workbook.create_sheet()
            for row in rows:
                sheet.append([cell if cell != "" else None for cell in row])
        workbook.save(path)
    else:
        path.write_bytes(as_text(rng, sheets[0], decimals))
    return [(day.year, amount) for day, amount in claims]


class Outcome(NamedTuple):
    """The claims that were read, as (year, amount), and the number of questions that it took."""

    claims: list
    questions: int


def all_outcomes(path, options, questions=0):
    """Return the outcome of every way to answer the reader's questions, of which there may be three in a row."""
    try:
        prepared = Claims.read(claims_table(read_claims(path, options), "")).prepared
    except Ambiguity as asked:
        assert questions < 3
        answered = (options.answered(*answer) for answer in asked.answers.values())
        return [outcome for choices in answered for outcome in all_outcomes(path, choices, questions + 1)]
    return [Outcome(list(zip(prepared.years.tolist(), prepared.amounts.tolist(), strict=True)), questions)]


@pytest.mark.parametrize("first_seed", [0, 100, 23_500])
@pytest.mark.slow
def test_a_hundred_random_files_read_back_and_few_bring_a_question(tmp_path, first_seed):
    asked = 0
    for seed in range(first_seed, first_seed + 100):
        path = tmp_path / f"{seed}.dat"
        claims = write_random_file(seed, path)
        outcomes = all_outcomes(path, Options())
        assert claims in [outcome.claims for outcome in outcomes], seed
        if outcomes[0].questions:
            asked += 1
    assert asked < 25
