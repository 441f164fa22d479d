"""The `tailsum-cli` program. Its commands and flags are public; this module is not."""

from __future__ import annotations

import argparse
import io
import json
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from engine import ModelError, __version__, load, run
from engine.analyses.fitting.choices import CUTS, EXPOSURES, PERIOD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit, implied_vars
from engine.analyses.fitting.views import claims_summary, fit_sheet
from engine.core.parameters import read
from engine.errors import within
from engine.files import exports
from engine.files.claims_file import Options, read_claims
from engine.numerics import one_thread
from engine.report import report_sheets
from engine.study import contents
from engine.views.sheet import Sheet, cell_text

_FIT_LEVEL = 0.999
CHOICES = (*CUTS, *PERIOD, EXPOSURES)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tailsum-cli", description="Aggregate loss distributions, with an error on every figure.")
    parser.add_argument("--version", action="version", version=f"Tailsum {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    study = commands.add_parser("run", help="compute a study", allow_abbrev=False)
    study.add_argument("--csv", type=Path, metavar="OUT", help="also write the distribution as CSV")
    study.add_argument("--xlsx", type=Path, metavar="OUT", help="also write the study as an Excel workbook")
    claims = commands.add_parser("fit", help="read a claims file and fit it", allow_abbrev=False)
    claims.add_argument("--column", metavar="NAME", help="the amounts, by heading or by number from 1")
    claims.add_argument("--date-column", metavar="NAME", help='the dates or years, or "none"')
    claims.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    claims.add_argument("--decimal", choices=[".", ","], help="the decimal mark")
    claims.add_argument("--date-order", choices=["dmy", "ymd"], help="whether a two-digit year is last or first")
    for choice in CHOICES:
        many = "+" if choice.kind == "numbers" else None
        claims.add_argument(f"--{choice.name.replace('_', '-')}", type=float, nargs=many, metavar="X", help=choice.help)
    for command in (study, claims):
        command.add_argument("file", type=Path, metavar="FILE")
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack some of a user's characters
    options = _parser().parse_args(arguments)
    try:
        with one_thread():
            print(_run(options) if options.command == "run" else _fit(options), flush=True)
    except ModelError as error:
        print(f"tailsum-cli: {error}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, BrokenPipeError):
        return 130
    return 0


def _run(options: argparse.Namespace) -> str:
    study = load(options.file)
    if options.file.resolve() in [path.resolve() for path in (options.csv, options.xlsx) if path]:
        raise ModelError("an export would overwrite the study file; choose another name")
    with within(source=str(options.file)):
        report = run(study)
    if options.csv:
        exports.write_csv(report, options.csv)
    if options.xlsx:
        exports.write_workbook(contents(study).table, report, options.xlsx)
    if options.json:
        return _json(report.as_dict())
    labels = map(_printable, (contents(study).title, contents(study).units_note))
    return "\n\n".join(filter(None, [*labels, *map(_text, report_sheets(report))]))


def _fit(options: argparse.Namespace) -> str:
    how = Options(options.sheet, options.column, options.date_column, options.decimal, options.date_order)
    reading = read_claims(options.file, how)
    given = {choice.name: value for choice in CHOICES if (value := getattr(options, choice.name)) is not None}
    fitting = fit(claims := Claims(reading.amounts, reading.years, **read(given, CHOICES)))
    columns = {"amounts": reading.headings[reading.amount_column]}
    columns |= {} if reading.date_column is None else {"dates": reading.headings[reading.date_column]}
    columns |= {"sheet": reading.grid.sheet} if reading.grid.sheet else {}
    if options.json:
        left_out = {reason: rows.tolist() for reason, rows in reading.left_out.items()}
        return _json(fitting.as_dict() | {"columns": columns, "left_out": left_out})
    lines = [
        _printable("Read " + ", ".join(f'{role}: "{name}"' for role, name in columns.items())),
        claims_summary(claims),
        *reading.account(),
    ]
    implied = implied_vars(fitting, fitting.frequencies[0].table, {}, _FIT_LEVEL) if fitting.frequencies else []
    sheets = [
        fit_sheet("Severity", fitting.severities, implied, _FIT_LEVEL),
        fit_sheet("Frequency", fitting.frequencies),
    ]
    return "\n\n".join(["\n".join(lines), *(_text(sheet) for sheet in sheets if sheet.rows)])


def _json(value: Any) -> str:
    return json.dumps(value, indent=2, allow_nan=False)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _text(sheet: Sheet) -> str:
    rows = (
        [[_printable(cell_text(cell)) for cell in row] for row in [sheet.headings, *sheet.rows]] if sheet.rows else []
    )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    notes = [textwrap.fill(_printable(note), 110, initial_indent="  ", subsequent_indent="  ") for note in sheet.notes]
    return "\n".join([_printable(sheet.title), *lines, *notes])


if __name__ == "__main__":
    sys.exit(main())
