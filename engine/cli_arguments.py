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
    "matrix": {
        "metavar": "YEAR=X",
        "nargs": "+",
        "help": "The level of the price index in each year, such as 2020=104.5.",
    },
}


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one short line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {shortened(message, 300)} (see --help)\n")


def argument_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. It stores the command's name under `command`."""
    parser = _Parser(
        prog="tailsum-cli",
        description="Computes aggregate loss distributions, and states the numerical error of every figure.",
    )
    parser.add_argument("--version", action="version", version=f"Tailsum {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="compute the figures of a study file", allow_abbrev=False)
    fit = commands.add_parser(
        "fit", help="read a claims file, and fit frequency and severity distributions to it", allow_abbrev=False
    )
    table = commands.add_parser(
        "table",
        help="compute the loss from an event loss table, a risk profile, a list of lives or loans, a year loss table "
        "or an exceedance curve",
        allow_abbrev=False,
    )
    compare = commands.add_parser("compare", help="explain the change from one study to another", allow_abbrev=False)
    compare.add_argument("old", type=Path, metavar="OLD", help="the earlier study")
    compare.add_argument("new", type=Path, metavar="NEW", help="the later study")
    _add_run_flags(run)
    _add_fit_flags(fit)
    _add_table_flags(table)
    for command in (fit, table):
        command.add_argument(
            "--sheet",
            metavar="NAME",
            help='the sheet of the workbook to read, or "*" to read all the sheets that have the same columns',
        )
        command.add_argument("--decimal", choices=[".", ","], help="the decimal mark that the file uses")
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
        raise ModelError(f"must give a number after the equals sign, not {quoted(text)}", flag) from None


def _count(text: str) -> int:
    digits = re.sub(r"[,_](?=\d{3}\b)", "", text)
    if not digits.isdecimal() or len(digits) > 15 or not int(digits):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {quoted(text)}")
    return int(digits)


def _add_run_flags(run: argparse.ArgumentParser) -> None:
    run.add_argument("--csv", type=Path, metavar="OUT", help="also write the distribution as CSV")
    run.add_argument("--xlsx", type=Path, metavar="OUT", help="also write the study as an Excel workbook")


def _add_fit_flags(fit: argparse.ArgumentParser) -> None:
    fit.add_argument(
        "--column",
        metavar="NAME",
        help="the column of claim amounts, by its heading or its number counting from 1; A+B adds two columns, and * "
        "reads several lists of claims that stand side by side",
    )
    fit.add_argument(
        "--date-column", metavar="NAME", help='the column of dates or years of loss, or "none" to fit without years'
    )
    fit.add_argument(
        "--date-order",
        choices=["dmy", "ymd"],
        help="for dates such as 03/01/20, whether the year comes last (dmy) or first (ymd)",
    )
    fit.add_argument(
        "--accept",
        action="append",
        default=[],
        choices=ACCEPT_KEYWORDS,
        help="answer a question that Tailsum asked about the file; the question names the value to give",
    )
    fit.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="read only the rows that have this value in this column",
    )
    for choice in CHOICES:
        settings: dict[str, Any] = {"help": choice.help} | _SETTINGS_BY_KIND[choice.kind]
        if choice in (DEVELOPMENT, REPORTED):  # which are by age, and not by year
            settings["metavar"] = "X"
        fit.add_argument(f"--{choice.name.replace('_', '-')}", **settings)
    fit.add_argument(
        "--frequency",
        choices=COUNT_FAMILIES,
        default="",
        help="the frequency distribution to use; by default, the best fit among those with no upper bound on the claim "
        "count",
    )
    fit.add_argument(
        "--test", action="store_true", help="also run goodness-of-fit tests on each fit, with simulated p-values"
    )
    fit.add_argument("--split-by", metavar="COLUMN", help="fit a separate risk for each value in this column")
    fit.add_argument("--save", type=Path, metavar="OUT", help="save a study file with the claims and their best fits")


def _add_table_flags(table: argparse.ArgumentParser) -> None:
    table.add_argument("--kind", choices=list(TABLES), help="the kind of table that the file holds")
    table.add_argument(
        "--years",
        type=_count,
        metavar="N",
        help="the number of years that a year loss table simulates, including years with no loss",
    )
    table.add_argument(
        "--curve",
        choices=KIND.choices,
        help="whether an exceedance curve describes the year's largest event (occurrence) or the year's total "
        "(aggregate)",
    )
    for name, metavar, help_text in (
        (
            "column",
            "KEY=COLUMN",
            "which column of the file holds an input, such as rate=Freq, sd=3+4 or limit=none; share=COLUMN "
            "multiplies the amounts by a column, unused=COLUMN ignores a column, and loss=3,4 or line=COLUMN makes a "
            "risk for each line of business",
        ),
        (
            "per",
            "KEY=N",
            "the unit or period of a rate or probability, such as probability=1000 for per mille, rate=month or "
            "rate=5-years",
        ),
        ("times", "KEY=N", "the scale that a column of amounts is written in, such as premium=1000 for thousands"),
        (
            "factor",
            "KEY=X",
            "multiply one input by a number, such as probability=0.8, or all the amounts, such as share=0.25",
        ),
        (
            "where",
            "COLUMN=VALUE",
            "read only the rows that have this value in this column; COLUMN!=VALUE reads only the other rows",
        ),
        ("set", "KEY=X", "give an input the same value in every row, such as curve=3"),
    ):
        table.add_argument(f"--{name}", action="append", default=[], metavar=metavar, help=help_text)
    table.add_argument(
        "--accept",
        action="append",
        default=[],
        choices=TABLE_ACCEPT_VALUES,
        help="answer a question that Tailsum asked about the file; the question names the value to give",
    )
    table.add_argument("--save", type=Path, metavar="OUT", help="save a study file with the table")
