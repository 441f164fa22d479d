"""The fuzzer's cases for numbers as they might be typed, pasted, found in a file or given as command-line flags.

Each of the four cases takes a seeded `random.Random`, the `size` in characters of the longest text that it may make,
and a folder to write in. It garbles some text and gives it to one of the program's readers. It returns if the text was
accepted, and raises `ModelError` if it was refused. Any other exception is a fault.
"""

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
from engine.editing.pasting import PasteTarget, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import risk_names
from engine.editing.table_rows import TableRows
from engine.files.study_file import dumps, parse
from engine.files.tables import dates, numbers
from engine.model.tables import table_key
from gui.widgets.notation import brief_text, full_text, text_of, value_of
from tests.fuzz.studies import random_length, valid_studies

ORDINARY_NUMBERS = ["0", "1", "2", "12", "0.5", "2.5m"]
# These, and numbers in other notations or at the limits of a float.
NUMBERS = [
    *ORDINARY_NUMBERS,
    *("99.5%", "1,234.5", "1.234,5", "1 in 200", "1 in 1", "1 in 0", "1e-320"),
    *("1e308", "1e999", "1e-999", "9" * 400, "0." + "0" * 400 + "1", "nan", "inf", "-1", "1e100"),
]
# Whole entries that some field or cell might hold: numbers, reinstatements, layers, matrices, dates and so on.
ENTRIES = [
    *NUMBERS,
    *("1e-100", "2020"),
    *("2@100%", "1 free, 2 at 50%", "1 in 10 > 2m; 1 in 100 > 20m", "5m xs 5m", "1 2; 3 4", "50% of 1m xs 0", "1e-30"),
    *("2020-03-01", "03/01/80", "3-Jan-80 12:30", "FY19/20", "43831", "€1,000", "(5)", "1 in 1e99", "poisson"),
]
# Characters and words to insert into an entry.
FRAGMENTS = [
    *"0019.,,  -+e%‰km'’@x;:/()[]>=_\"\t\n\xa0\u202f−²½٣１\x00İſ",
    *("000", "1 in ", "in", " xs ", " to ", "free", "unlimited", "EUR", "Jan", "T", "loss ", "1,", ",000", "1 ", "\r"),
]
# Cells that a workbook holds as something other than text.
TYPED_CELLS = [0, 1e308, -1.5, math.inf, math.nan, True, datetime.date.min, datetime.datetime.max, datetime.time(1)]
# The kinds of input field that hold numbers.
NUMERIC_KINDS = [
    kind for kind in get_args(Kind) if kind not in ("flag", "names", "severity", "severities", "text", "choice")
]
LOCALES = ("en_GB", "de_DE", "fr_FR", "de_CH")  # they differ in their decimal marks and thousands separators


def garbled_text(rng, size):
    """Return an entry, or nothing, with up to six insertions. Now and then an insertion is repeated many times."""
    text = rng.choice(["", *ENTRIES]) if rng.random() < 0.8 else ""
    for _ in range(rng.choice([0, 0, 1, 1, 2, 6])):
        insertion = rng.choice(FRAGMENTS + ENTRIES)
        position = rng.choice([0, len(text), rng.randrange(len(text) + 1)])
        if rng.random() < 0.1:
            insertion *= random_length(rng, size) // len(insertion) // 3
        text = text[:position] + insertion + text[position:]
    return text


@contextlib.contextmanager
def any_locale(rng):
    """Make a random locale Qt's default for the time being."""
    before = QLocale()
    QLocale.setDefault(QLocale(rng.choice(LOCALES)))
    try:
        yield
    finally:
        QLocale.setDefault(before)


def typed_field(rng, size, folder):
    """Type into a field of the window. Whatever it then holds can be shown, and a valid value reads back the same."""
    kind = rng.choice(NUMERIC_KINDS)
    text = garbled_text(rng, size)
    parameter = LEVELS if kind == "levels" else Parameter("", "", kind=kind, percent=rng.random() < 0.3, most=100)
    period = ReturnPeriod.read(text)
    if period is not None and period in LEVELS.range:
        assert level_text(period) and other_wording(period)
    with any_locale(rng):
        value = FrozenTable({"value": value_of(parameter, text)}).get("value")
        # Text that cannot be read carries a complaint, which must be short and must not be one of Python's own.
        complaint = getattr(value, "complaint", "")
        assert len(complaint) < 200 and "Decimal" not in complaint and "int(" not in complaint, complaint[:300]
        shown = text_of(parameter, value)
        brief_text(parameter, value)
        full_text(parameter, value)
        checked = parameter.check(value)
        read_back = value_of(parameter, shown)
        assert parameter.check(read_back) == checked, f"{text[:50]!r} is shown as {shown[:50]!r}"


@cache
def grids():
    """Return a list for each sort of editable grid, with that grid's rows in each small study that has it."""
    drafts = [FrozenTable(table) for table in valid_studies() if len(table["risk"]) < 10]
    return [
        [RiskRows(draft) for draft in drafts],
        [LayerRows(draft, ("risk", 0)) for draft in drafts if "layer" in draft["risk"][0]],
        [TableRows(draft, 0) for draft in drafts if table_key(draft["risk"][0])],
        [CorrelationRows(draft, risk_names(draft)) for draft in drafts if draft.at(("total", "dependence", "copula"))],
        [FactorRows(draft) for draft in drafts if "factor" in draft],
    ]


def pasted_cells(rng, size, folder):
    """Paste into a grid. The edited study, or draft, may be invalid, but it can be saved for recovery and read back."""
    rows = rng.choice(rng.choice(grids()))
    columns = rows.columns[rng.randrange(len(rows.columns)) :]
    width = rng.randint(1, len(columns))
    lines = [[garbled_text(rng, size // 3) for _ in range(width)] for _ in range(rng.choice([1, 1, 2]))]
    # Only a cell or two of each line stay garbled, so that some pastes are accepted.
    lines = [[cell if rng.random() < 1.5 / width else rng.choice(ORDINARY_NUMBERS) for cell in line] for line in lines]
    if rng.random() < 0.3:
        lines.insert(0, [column.heading.replace("\n", " ") for column in columns[:width]])
    text = "\n".join("\t".join(line) for line in lines)
    if rng.random() < 0.1:
        text += rng.choice("\t\n")
        text *= 1 + random_length(rng, size) // len(text) // 3
    with any_locale(rng):
        first_row = rng.randrange(len(rows) or 1)
        draft, _ = pasted(rows, text, value_of, PasteTarget(range(first_row, len(rows)), columns))
    assert parse(dumps(draft)) == draft
    engine.Study(draft)


def cells_of_a_file(rng, size, folder):
    """Read the cells of one column of a claims file, both as dates and as amounts."""
    count = rng.choice([1, 2, 5])
    cells = [garbled_text(rng, size) if rng.random() < 0.9 else rng.choice(TYPED_CELLS) for _ in range(count)]
    for cell in cells:
        numbers.readings(cell)
        numbers.is_void(cell)
        numbers.currency_of(str(cell))
        year = dates.year_of(cell, rng.choice([None, "dmy", "ymd", "my", "y"]))
        assert (year or 1) in range(1, 10_000)
    years, known = dates.years_of(cells, rng.choice([None, "dmy"]))
    assert dates.last_month(known, int(years.max())) in (None, *range(1, 13))
    decimal_mark = rng.choice([None, ".", ","])
    amounts = numbers.amounts_of(cells, decimal_mark, rng.random() < 0.5, lambda row: f"row {row}")
    assert len(amounts.values) == len(years) == len(cells)


def flags(rng, size, folder):
    """Run the command `fit` or `table` on a small file, with garbled text in either one flag or one cell."""

    def number():
        return rng.choice([garbled_text(rng, size), rng.choice(NUMBERS)])

    if rng.random() < 0.5:
        command = "fit"
        lines = [["Year", "Amount"], *([2020 + k % 2, 100 + 7 * k * k] for k in range(8))]
        name = rng.choice([*(choice.name for choice in CHOICES), "column", "date_column", "split_by"])
        values = {"index": [f"2020={number()}", f"{rng.choice(['2021', number()])}=2"], "exposures": [number(), "1"]}
        options = [f"--{name.replace('_', '-')}", *values.get(name, [number()])]
    else:
        command = "table"
        lines = [["Event", "Rate", "Mean loss"], ["A", 0.1, 100], ["B", 0.2, 300]]
        flag = rng.choice(["per", "times", "set", "column", "where"])
        key = rng.choice(["rate", "mean", "sd"])
        options = [f"--{flag}", f"{key}={number()}"]
    if rng.random() < 0.3:
        cell = number()
        line = rng.choice(lines[1:])
        line[rng.choice([-1, -2])] = cell
        options = []
    path = folder / "rows.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(lines)
    _run_command([command, str(path), "--json", *options])


def _run_command(arguments):
    """Run the command line silently. If it refuses the input, which has the exit status 2, raise its message."""
    errors = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
    assert status in (0, 2)
    if status:
        raise engine.ModelError(errors.getvalue().removesuffix("\n"))
