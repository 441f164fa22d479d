"""Numbers as they might be typed, pasted, found in a file or given as flags."""

import contextlib
import csv
import datetime
import io
import math
from functools import cache
from typing import get_args

from PySide6.QtCore import QLocale

import engine
from engine.analyses.fitting.choices import CHOICES
from engine.analyses.portfolio.factor_rows import FactorRows
from engine.analyses.portfolio.rows import CorrelationRows
from engine.analyses.reinsurance.rows import LayerRows
from engine.cli import main
from engine.core.frozen import FrozenTable
from engine.core.levels import ReturnPeriod, level_text, other_wording
from engine.core.parameters import Kind, Parameter
from engine.distributions.question import LEVELS
from engine.editing.pasting import Target, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import risk_names
from engine.editing.table_rows import TableRows
from engine.files.study_file import dumps, parse
from engine.files.tables import dates, numbers
from engine.model.tables import table_key
from gui.widgets.notation import brief_text, full_text, text_of, value_of
from tests.fuzz.studies import length, tables

WHOLE = [
    *("0", "1", "2", "12", "0.5", "2.5m", "99.5%", "1,234.5", "1.234,5", "1 in 200", "1 in 1", "1 in 0", "1e-320"),
    *("1e308", "1e999", "1e-999", "9" * 400, "0." + "0" * 400 + "1", "nan", "inf", "-1", "1e100", "1e-100", "2020"),
    *("2@100%", "1 free, 2 at 50%", "1 in 10 > 2m; 1 in 100 > 20m", "5m xs 5m", "1 2; 3 4", "50% of 1m xs 0", "1e-30"),
    *("2020-03-01", "03/01/80", "3-Jan-80 12:30", "FY19/20", "43831", "€1,000", "(5)", "1 in 1e99", "poisson"),
]
BITS = [
    *"0019.,,  -+e%‰km'’@x;:/()[]>=_\"\t\n\xa0\u202f−²½٣１\x00İſ",
    *("000", "1 in ", "in", " xs ", " to ", "free", "unlimited", "EUR", "Jan", "T", "loss ", "1,", ",000", "1 ", "\r"),
]
KINDS = [kind for kind in get_args(Kind) if kind not in ("flag", "names", "severity", "severities", "text", "choice")]
LOCALES = ("en_GB", "de_DE", "fr_FR", "de_CH")


def scribble(rng, size):
    text = rng.choice(["", *WHOLE]) if rng.random() < 0.8 else ""
    for _ in range(rng.choice([0, 0, 1, 1, 2, 6])):
        bit, at = rng.choice(BITS + WHOLE), rng.choice([0, len(text), rng.randrange(len(text) + 1)])
        if rng.random() < 0.1:
            bit *= length(rng, size) // len(bit) // 3
        text = text[:at] + bit + text[at:]
    return text


@contextlib.contextmanager
def any_locale(rng):
    before = QLocale()
    QLocale.setDefault(QLocale(rng.choice(LOCALES)))
    try:
        yield
    finally:
        QLocale.setDefault(before)


def typed_field(rng, size, folder):
    """Whatever it holds can be shown, and what it takes reads back the same."""
    kind, text = rng.choice(KINDS), scribble(rng, size)
    parameter = LEVELS if kind == "levels" else Parameter("", "", kind=kind, percent=rng.random() < 0.3, most=100)
    if (period := ReturnPeriod.read(text)) is not None and period in LEVELS.range:
        assert level_text(period) and other_wording(period)
    with any_locale(rng):
        value = FrozenTable({"value": value_of(parameter, text)}).get("value")
        complaint = getattr(value, "complaint", "")
        assert len(complaint) < 200 and "Decimal" not in complaint and "int(" not in complaint, complaint[:300]
        shown = text_of(parameter, value)
        brief_text(parameter, value), full_text(parameter, value)
        checked = parameter.check(value)
        again = value_of(parameter, shown)
        assert parameter.check(again) == checked, f"{text[:50]!r} is shown as {shown[:50]!r}"


@cache
def grids():
    drafts = [FrozenTable(table) for table in tables() if len(table["risk"]) < 10]
    return [
        [RiskRows(draft) for draft in drafts],
        [LayerRows(draft, ("risk", 0)) for draft in drafts if "layer" in draft["risk"][0]],
        [TableRows(draft, 0) for draft in drafts if table_key(draft["risk"][0])],
        [CorrelationRows(draft, risk_names(draft)) for draft in drafts if draft.at(("total", "dependence", "copula"))],
        [FactorRows(draft) for draft in drafts if "factor" in draft],
    ]


def pasted_cells(rng, size, folder):
    """The draft may be wrong, but it can be kept for recovery."""
    rows = rng.choice(rng.choice(grids()))
    columns = rows.columns[rng.randrange(len(rows.columns)) :]
    width = rng.randint(1, len(columns))
    lines = [[scribble(rng, size // 3) for _ in range(width)] for _ in range(rng.choice([1, 1, 2]))]
    lines = [[cell if rng.random() < 1.5 / width else rng.choice(WHOLE[:6]) for cell in line] for line in lines]
    if rng.random() < 0.3:
        lines.insert(0, [column.heading.replace("\n", " ") for column in columns[:width]])
    text = "\n".join("\t".join(line) for line in lines)
    if rng.random() < 0.1:
        text = (text + rng.choice("\t\n")) * (1 + length(rng, size) // (len(text) + 1) // 3)
    with any_locale(rng):
        draft, _ = pasted(rows, text, value_of, Target(range(rng.randrange(len(rows) or 1), len(rows)), columns))
    assert parse(dumps(draft)) == draft
    engine.Study(draft)


def cells_of_a_file(rng, size, folder):
    own = [0, 1e308, -1.5, math.inf, math.nan, True, datetime.date.min, datetime.datetime.max, datetime.time(1)]
    cells = [scribble(rng, size) if rng.random() < 0.9 else rng.choice(own) for _ in range(rng.choice([1, 2, 5]))]
    for cell in cells:
        numbers.readings(cell), numbers.is_void(cell), numbers.currency_of(str(cell))
        assert (dates.year_of(cell, rng.choice([None, "dmy", "ymd", "my", "y"])) or 1) in range(1, 10_000)
    years, known = dates.years_of(cells, rng.choice([None, "dmy"]))
    assert dates.last_month(known, int(years.max())) in (None, *range(1, 13))
    found = numbers.amounts_of(cells, rng.choice([None, ".", ","]), rng.random() < 0.5, lambda row: f"row {row}")
    assert len(found.values) == len(years) == len(cells)


def flags(rng, size, folder):
    """On a small file, one of whose cells may be strange too."""

    def number():
        return rng.choice([scribble(rng, size), rng.choice(WHOLE[:22])])

    if rng.random() < 0.5:
        lines = [["Year", "Amount"], *([2020 + k % 2, 100 + 7 * k * k] for k in range(8))]
        name = rng.choice([*(choice.name for choice in CHOICES), "column", "date_column", "split_by"])
        values = {"index": [f"2020={number()}", f"{rng.choice(['2021', number()])}=2"], "exposures": [number(), "1"]}
        arguments = ["fit", f"--{name.replace('_', '-')}", *values.get(name, [number()])]
    else:
        lines = [["Event", "Rate", "Mean loss"], ["A", 0.1, 100], ["B", 0.2, 300]]
        flag, key = rng.choice(["per", "times", "set", "column", "where"]), rng.choice(["rate", "mean", "sd"])
        arguments = ["table", f"--{flag}", f"{key}={number()}"]
    if rng.random() < 0.3:
        rng.choice(lines[1:])[rng.choice([-1, -2])] = number()
        arguments = arguments[:1]
    with (path := folder / "rows.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(lines)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors := io.StringIO()):
        try:
            status = main([arguments[0], str(path), "--json", *arguments[1:]])
        except SystemExit as stop:
            status = stop.code
    assert status in (0, 2)
    if status:
        raise engine.ModelError(errors.getvalue().removesuffix("\n"))
