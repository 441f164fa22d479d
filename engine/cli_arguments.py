"""The commands and flags of the `tailsum-cli` program, as an argparse parser.

`run` computes a study file. `fit` reads a file of claims and fits distributions to it. `table` reads a table of events,
a risk profile, a list of lives or a catastrophe model's output, and computes it. `compare` explains the change from one
study to another. The commands and flags are a promise to users' scripts.
"""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from engine.analyses.fitting.choices import CHOICES, DEVELOPMENT, REPORTED
from engine.analyses.fitting.frequency_fit import COUNT_FAMILIES
from engine.errors import ModelError, quoted, shortened
from engine.files.claims.options import ACCEPT_KEYWORDS
from engine.files.models.choices import TABLE_ACCEPT_VALUES
from engine.model.tables import TABLES
from engine.model.tables.curve import KIND
from engine.version import __version__

# Each choice about the preparation of claims has a flag. These are its argparse settings, by the kind of its value.
_SETTINGS_BY_KIND: dict[str, dict[str, Any]] = {
    "text": {"metavar": "COLUMN"},
    "integer": {"type": float, "metavar": "YEAR"},
    "number": {"type": float, "metavar": "X"},
    "numbers": {"metavar": "[YEAR=]X", "nargs": "+"},
    "flag": {"action": "store_const", "const": True},
    "names": {"nargs": "+", "metavar": "VALUE"},
    "matrix": {"metavar": "YEAR=X", "nargs": "+", "help": "The level of an index in each year, such as 2020=104.5."},
}


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one short line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {shortened(message, 300)} (see --help)\n")


def argument_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. It stores the command's name under `command`."""
    parser = _Parser(prog="tailsum-cli", description="Aggregate loss distributions, with an error on every figure.")
    parser.add_argument("--version", action="version", version=f"Tailsum {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="compute a study", allow_abbrev=False)
    fit = commands.add_parser("fit", help="read a claims file and fit it", allow_abbrev=False)
    table = commands.add_parser(
        "table",
        help="read events, a risk profile, lives, a year loss table or a curve, and compute it",
        allow_abbrev=False,
    )
    compare = commands.add_parser("compare", help="explain the change from one study to another", allow_abbrev=False)
    compare.add_argument("old", type=Path, metavar="OLD", help="the earlier study")
    compare.add_argument("new", type=Path, metavar="NEW", help="the later study")
    _add_run_flags(run)
    _add_fit_flags(fit)
    _add_table_flags(table)
    for command in (fit, table):
        command.add_argument("--sheet", metavar="NAME", help='the sheet of a workbook, or "*" for all of one shape')
        command.add_argument("--decimal", choices=[".", ","], help="the decimal mark")
    for command in (run, fit, table):
        command.add_argument("file", type=Path, metavar="FILE")
    for command in (run, fit, table, compare):
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def flag_number(text: str, flag: str) -> float:
    """Return the number in a flag's text, or raise a ModelError that names the flag."""
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"must give a number, not {quoted(text)}", flag) from None


def _count(text: str) -> int:
    digits = re.sub(r"[,_](?=\d{3}\b)", "", text)
    if not digits.isdecimal() or len(digits) > 15 or not int(digits):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {quoted(text)}")
    return int(digits)


def _add_run_flags(run: argparse.ArgumentParser) -> None:
    run.add_argument("--csv", type=Path, metavar="OUT", help="also write the distribution as CSV")
    run.add_argument("--xlsx", type=Path, metavar="OUT", help="also write the study as an Excel workbook")


def _add_fit_flags(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("--column", metavar="NAME", help="the amounts, by heading or number from 1; A+B adds, * takes all")
    fit.add_argument("--date-column", metavar="NAME", help='the dates or years, or "none"')
    fit.add_argument("--date-order", choices=["dmy", "ymd"], help="whether a two-digit year is last or first")
    fit.add_argument(
        "--accept", action="append", default=[], choices=ACCEPT_KEYWORDS, help="go on despite this question"
    )
    fit.add_argument("--where", action="append", default=[], metavar="COLUMN=VALUE", help="only rows with this value")
    for choice in CHOICES:
        settings: dict[str, Any] = {"help": choice.help} | _SETTINGS_BY_KIND[choice.kind]
        if choice in (DEVELOPMENT, REPORTED):  # which are by age, and not by year
            settings["metavar"] = "X"
        fit.add_argument(f"--{choice.name.replace('_', '-')}", **settings)
    fit.add_argument(
        "--frequency", choices=COUNT_FAMILIES, default="", help="the count to use; by default the best with no bound"
    )
    fit.add_argument("--test", action="store_true", help="also simulate the p-values of the tests of each fit")
    fit.add_argument("--split-by", metavar="COLUMN", help="fit each value of this column as a risk of its own")
    fit.add_argument("--save", type=Path, metavar="OUT", help="write a study with the claims and their best fits")


def _add_table_flags(table: argparse.ArgumentParser) -> None:
    table.add_argument("--kind", choices=list(TABLES), help="what the table holds")
    table.add_argument("--years", type=_count, metavar="N", help="how many years a year loss table has, empty ones too")
    table.add_argument("--curve", choices=KIND.choices, help="whether a curve is of the largest event or of the year")
    for name, metavar, help_text in (
        (
            "column",
            "KEY=COLUMN",
            "such as rate=Freq, sd=3+4 or limit=none; share=COLUMN multiplies the amounts by a column, and "
            "unused=COLUMN passes over one; loss=3,4 or line=COLUMN makes a risk for each line",
        ),
        ("per", "KEY=N", "such as probability=1000 for a column in per mille, or rate=month or rate=5-years"),
        ("times", "KEY=N", "such as premium=1000, where other headings give a scale"),
        ("factor", "KEY=X", "multiplies a column, such as probability=0.8, or all amounts with share=0.25"),
        ("where", "COLUMN=VALUE", "only rows with this value, or with COLUMN!=VALUE only the others"),
        ("set", "KEY=X", "one number for all rows, such as curve=3"),
    ):
        table.add_argument(f"--{name}", action="append", default=[], metavar=metavar, help=help_text)
    table.add_argument(
        "--accept", action="append", default=[], choices=TABLE_ACCEPT_VALUES, help="go on despite this question"
    )
    table.add_argument("--save", type=Path, metavar="OUT", help="write a study with the table")
