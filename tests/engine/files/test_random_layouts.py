"""Random claims in random layouts read back the same, or raise a question that one of its answers settles."""

import csv
import datetime
import io
import random
from collections import Counter

import openpyxl
import pytest

from engine.analyses.fitting.claims import Claims
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.tables.grid import Ambiguity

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


def drawn(rng):
    first, scale, cents = rng.randint(1985, 2015), 10 ** rng.randint(1, 5), rng.choice([0, 2, 2])
    days = sorted(
        datetime.date(first, 1, 1) + datetime.timedelta(rng.randrange(1800)) for _ in range(rng.randint(8, 60))
    )
    return [(day, round(scale * (1 + rng.lognormvariate(1, 1.3)), cents)) for day in days], cents


def laid_out(rng, claims, book):
    """Sheets of rows. An amount is a float, and in a workbook a date may be a date."""
    kinds = ["amount", "date", *rng.sample(list(HEADINGS)[2:], rng.randint(0, 4))]
    rng.shuffle(kinds)
    form = rng.choice(DATES + [None] * 6 * book)
    head, subtotals, indexed = [rng.choice(HEADINGS[kind]) for kind in kinds], rng.random() < 0.4, rng.random() < 0.2
    label = rng.choice(["{} Total", "Total {}", "Subtotal", "Summe {}", ""])
    spare = rng.choice([kind for kind in kinds if kind != "amount"])
    by_year = rng.choice(["", "", "headings", "blank", "sheets" * book])

    def total(text, amount):
        cells = {"amount": round(amount, 2), spare: text}
        return [""] * indexed + [cells.get(kind, "") for kind in kinds]

    top = rng.choice(
        [[], [["Large losses, as at 31 December 2020"], []], [["Prepared for", "Acme"], ["Year", 2021], []]]
    )
    sheets, years = [[*top, [""] * indexed + head]], Counter(day.year for day, _ in claims)
    for index, (day, amount) in enumerate(claims):
        cells = {
            "amount": amount,
            "date": day.strftime(form) if form else day,
            "ref": f"C{4000 + 7 * index}",
            "policy": rng.randint(300_000, 399_999),
            "start": (day - datetime.timedelta(rng.randrange(900))).isoformat(),
            "cause": rng.choice(["Fire", "Water damage", "Total loss", "Theft"]),
            "deductible": rng.choice([250, 500, 10_000]),
        }
        sheets[-1].append([index] * indexed + [cells[kind] for kind in kinds])
        if index + 1 == len(claims) or claims[index + 1][0].year != day.year:
            if subtotals and (label or min(years.values()) > 1):
                sheets[-1].append(total(label.format(day.year), sum(x for d, x in claims if d.year == day.year)))
            if index + 1 < len(claims):
                sheets += [[]] * (by_year == "sheets")
                sheets[-1] = sheets[-1] + [[]] * (by_year == "blank")
                sheets[-1] += [[""] * indexed + head] * (by_year in ("headings", "sheets"))
    if len(sheets) == 1:
        sheets[0] += [total("Grand total", sum(x for _, x in claims))] * (rng.random() < 0.4)
    sheets[-1] += rng.choice([[], [[], ["Source: claims system, 2021"]]])
    return sheets


def as_text(rng, rows, cents):
    separator, marks = rng.choice([(",", ",."), (";", ".,"), (";", " ,"), ("\t", ",."), ("|", "'."), (" ", ",.")])
    shape, sign = f"{rng.choice(['', ','])}.{cents}f", rng.choice(["{}", "{}", "€{}", "{} €"])
    rows = [
        [
            sign.format(format(c, shape).translate(str.maketrans(",.", marks))) if isinstance(c, float) else str(c)
            for c in row
        ]
        for row in rows
    ]
    if separator == " ":
        width = max(map(len, rows))
        sizes = [max(len(row[k]) for row in rows if len(row) == width) + rng.choice([1, 2, 3]) for k in range(width)]
        lines = ("".join(map(str.rjust, row, sizes)) if len(row) == width else "  ".join(row) for row in rows)
        text = "\n".join(lines)
    else:
        csv.writer(out := io.StringIO(), delimiter=separator, quoting=rng.choice([0, 0, 1])).writerows(rows)
        text = out.getvalue()
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def written(seed, path):
    rng = random.Random(seed)
    (claims, cents), book = drawn(rng), rng.random() < 0.25
    sheets = laid_out(rng, claims, book)
    if book:
        workbook = openpyxl.Workbook()
        workbook.active.append(["Notes on this file"])
        for rows in sheets:
            sheet = workbook.create_sheet()
            for row in rows:
                sheet.append([cell if cell != "" else None for cell in row])
        workbook.save(path)
    else:
        path.write_bytes(as_text(rng, sheets[0], cents))
    return [(day.year, amount) for day, amount in claims]


def readings(path, options, depth=0):
    """Every reading to which some answers lead, with the number of questions on the way."""
    try:
        claims = Claims.read(claims_table(read_claims(path, options), ""))
    except Ambiguity as asked:
        assert depth < 3
        return [
            found for answer in asked.answers.values() for found in readings(path, options.answered(*answer), depth + 1)
        ]
    return [(list(zip(claims.prepared.years.tolist(), claims.prepared.amounts.tolist(), strict=True)), depth)]


@pytest.mark.parametrize("first", [0, 100, 23_500])
def test_random_layouts(tmp_path, first):
    asked = 0
    for seed in range(first, first + 100):
        claims = written(seed, path := tmp_path / f"{seed}.dat")
        found = readings(path, Options())
        assert claims in [reading for reading, _ in found], seed
        asked += found[0][1] > 0
    assert asked < 25
