"""The `tailsum-cli` program. Its commands and flags are public; this module is not."""

from __future__ import annotations

import argparse
import io
import json
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NoReturn

from engine import ModelError, __version__, load, run
from engine.analyses.calculator import Calculator
from engine.analyses.fitting.adopting import policy_for, with_fit
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.choices import BY_COLUMN, CHOICES, choices_for
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fitting import Fitting, fit, implied_vars
from engine.analyses.fitting.frequency_fit import COUNT_FAMILIES, bound_warning, passed_over_note
from engine.analyses.fitting.rivals import contenders, fit_cautions
from engine.analyses.fitting.splitting import Split, split
from engine.analyses.fitting.views import claims_summary, fit_sheet, year_sheet
from engine.analyses.reading import FORMAT
from engine.analysis import report_of
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.parameters import read
from engine.editing.risks import NEW_RISK
from engine.errors import quoted, shortened, within
from engine.files.claims.account import account, origin
from engine.files.claims.keeping import claims_table, column_names
from engine.files.claims.options import DOUBTS, Options
from engine.files.claims.reading import Reading, read_claims
from engine.files.exports.curves import write_csv
from engine.files.exports.workbook import write_workbook
from engine.files.models.choices import TABLE_DOUBTS, TableChoices, pairs
from engine.files.models.reading import read_model_table
from engine.files.study_file import save
from engine.model.tables import TABLES
from engine.numerics import one_thread
from engine.report import report_sheets
from engine.study import Study, contents
from engine.views.sheet import Sheet, cell_text

_FIT_LEVEL = 0.999
_FLAGS: dict[str, dict[str, Any]] = {
    "text": {"metavar": "COLUMN"},
    "integer": {"type": float, "metavar": "YEAR"},
    "number": {"type": float, "metavar": "X"},
    "numbers": {"metavar": "[YEAR=]X", "nargs": "+"},
    "matrix": {"metavar": "YEAR=X", "nargs": "+", "help": "The level of an index in each year, such as 2020=104.5."},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {shortened(message, 300)} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tailsum-cli", description="Aggregate loss distributions, with an error on every figure.")
    parser.add_argument("--version", action="version", version=f"Tailsum {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    study = commands.add_parser("run", help="compute a study", allow_abbrev=False)
    study.add_argument("--csv", type=Path, metavar="OUT", help="also write the distribution as CSV")
    study.add_argument("--xlsx", type=Path, metavar="OUT", help="also write the study as an Excel workbook")
    claims = commands.add_parser("fit", help="read a claims file and fit it", allow_abbrev=False)
    claims.add_argument(
        "--column", metavar="NAME", help="the amounts, by heading or number from 1; A+B adds, * takes all"
    )
    claims.add_argument("--date-column", metavar="NAME", help='the dates or years, or "none"')
    claims.add_argument("--date-order", choices=["dmy", "ymd"], help="whether a two-digit year is last or first")
    claims.add_argument("--accept", action="append", default=[], choices=DOUBTS, help="go on despite this question")
    claims.add_argument(
        "--where", action="append", default=[], metavar="COLUMN=VALUE", help="only rows with this value"
    )
    for choice in CHOICES:
        flag: dict[str, Any] = {"help": choice.help} | _FLAGS[choice.kind]
        claims.add_argument(f"--{choice.name.replace('_', '-')}", **flag)
    claims.add_argument(
        "--frequency", choices=COUNT_FAMILIES, default="", help="the count to use; by default the best with no bound"
    )
    claims.add_argument("--split-by", metavar="COLUMN", help="fit each value of this column as a risk of its own")
    claims.add_argument("--save", type=Path, metavar="OUT", help="write a study with the claims and their best fits")
    table = commands.add_parser(
        "table", help="read events, a risk profile or lives, and compute them", allow_abbrev=False
    )
    table.add_argument("--kind", choices=list(TABLES), help="what the table holds")
    for name, metavar, text in (
        (
            "column",
            "KEY=COLUMN",
            "such as rate=Freq, sd=3+4 or limit=none; share=COLUMN multiplies the amounts by a column, and "
            "unused=COLUMN passes over one",
        ),
        ("per", "KEY=N", "such as probability=1000 for a column in per mille, or rate=month or rate=5-years"),
        ("times", "KEY=N", "such as premium=1000, where other headings give a scale"),
        ("factor", "KEY=X", "multiplies a column, such as probability=0.8, or all amounts with share=0.25"),
        ("where", "COLUMN=VALUE", "only rows with this value, or with COLUMN!=VALUE only the others"),
        ("set", "KEY=X", "one number for all rows, such as curve=3"),
    ):
        table.add_argument(f"--{name}", action="append", default=[], metavar=metavar, help=text)
    table.add_argument(
        "--accept", action="append", default=[], choices=TABLE_DOUBTS, help="go on despite this question"
    )
    table.add_argument("--save", type=Path, metavar="OUT", help="write a study with the table")
    for command in (claims, table):
        command.add_argument("--sheet", metavar="NAME", help='the sheet of a workbook, or "*" for all of one shape')
        command.add_argument("--decimal", choices=[".", ","], help="the decimal mark")
    for command in (study, claims, table):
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
            print({"run": _run, "fit": _fit, "table": _table}[options.command](options), flush=True)
    except ModelError as error:
        print(f"tailsum-cli: {error}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, BrokenPipeError):
        return 130
    return 0


def _run(options: argparse.Namespace) -> str:
    calculator = Calculator(study := contents(load(options.file)))
    if options.file.resolve() in [path.resolve() for path in (options.csv, options.xlsx) if path]:
        raise ModelError("an export would overwrite the study file; choose another name")
    with within(source=str(options.file)):
        report = report_of(calculator)
    if options.csv:
        write_csv(report, options.csv)
    if options.xlsx:
        write_workbook(calculator, options.xlsx)
    if options.json:
        return _json(report.as_dict())
    labels = map(_printable, (study.title, study.units_note))
    return "\n\n".join(filter(None, [*labels, *map(_text, report_sheets(report))]))


def _table(options: argparse.Namespace) -> str:
    given = {field.name: getattr(options, field.name) for field in fields(TableChoices)}
    how: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in given.items()}
    reading = read_model_table(options.file, TableChoices(**how))
    assert reading.table and reading.kind
    table = {**reading.table, **{key: _number(text, "set") for key, text in pairs(options.set).items()}}
    if missing := next((key for key, value in table.items() if value == ""), None):
        raise ModelError(
            f"{options.file} has no column for the {missing}; give one for all rows with --set {missing}=X"
        )
    with within(source=str(options.file)):
        report = run(Study({"format": FORMAT, "risk": (risks := [FrozenTable({reading.kind: table})])}))
    if options.save:
        _save(risks, options.save, options.file)
    account = "\n".join(map(_printable, reading.account()))
    if options.json:
        print(account, file=sys.stderr)
        return _json(report.as_dict())
    return "\n\n".join([account, *map(_text, report_sheets(report))])


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"must give a number, not {quoted(text)}", flag) from None


def _fit(options: argparse.Namespace) -> str:
    given = {choice.name: value for choice in CHOICES if (value := getattr(options, choice.name)) is not None}
    if options.index:
        given["index"] = [_year_and_figure(text, "index") for text in options.index]
    if options.exposures:
        with_years = any("=" in text for text in options.exposures)
        given["exposures"] = [(_year_and_figure if with_years else _number)(x, "exposures") for x in options.exposures]
    checked = read(given, choices_for(given))
    how: dict[str, Any] = {
        field.name: checked.get(field.name, getattr(options, field.name, None)) for field in fields(Options)
    }
    how.update(accept=tuple(options.accept), where=tuple(options.where))
    reading = read_claims(options.file, Options(**how))
    with within(source=str(options.file)):
        table = claims_table(reading, options.file.name)
    table = FrozenTable({**table, **{key: checked[key] for key in given.keys() - {c.name for c in BY_COLUMN}}})
    claims, risk = Claims.read(table), FrozenTable({**NEW_RISK, "claims": table})
    fitting = fit(claims, options.frequency)
    by = column_names(reading)[reading.body.named(options.split_by)] if options.split_by else None
    parts = split(risk, claims, by, options.frequency) if by else Split([], [], [])
    if options.save:
        _save(parts.risks or [_with_best(risk, fitting)], options.save, options.file)
    warnings, named = [*cautions(claims), *parts.notes], list(zip(parts.risks, parts.fittings, strict=True))
    if not options.json:
        texts = [_fits_text("", fitting, warnings), *(_fits_text(f"{part['name']}: ", own, []) for part, own in named)]
        return "\n\n".join(["\n".join(map(_printable, account(reading))), *texts])
    found = _fits_keys(fitting, warnings)
    for text in found["warnings"]:
        print(f"tailsum-cli: warning: {_printable(text)}", file=sys.stderr)
    risks = [{"name": part["name"]} | _fits_keys(own, []) for part, own in named]
    return _json(found | _reading_keys(reading) | ({"risks": risks} if risks else {}))


def _fits_keys(fitting: Fitting, warnings: list[str]) -> dict[str, Any]:
    leading = contenders(fitting)  # JSON has no VaRs, so only those that a warning may need are computed
    return fitting.as_dict() | {"warnings": warnings + _fit_warnings(leading, _implied(leading))}


def _fit_warnings(fitting: Fitting, implied: Sequence[Figure]) -> list[str]:
    about_count = [passed_over_note(fitting.frequencies, fitting.count), bound_warning(fitting.count)]
    return [*fit_cautions(fitting, implied, _FIT_LEVEL), *filter(None, about_count)]


def _fits_text(prefix: str, fitting: Fitting, warnings: list[str]) -> str:
    implied = _implied(fitting)
    warned = (f"WARNING: {text}" for text in warnings + _fit_warnings(fitting, implied))
    sheets = [
        year_sheet(fitting.claims),
        fit_sheet("Severity", fitting.severities, implied, _FIT_LEVEL),
        replace(fit_sheet("Frequency", fitting.frequencies), notes=[exposure_words(fitting.claims)]),
    ]
    lines = "\n".join(map(_printable, [prefix + claims_summary(fitting.claims), *warned]))
    return "\n\n".join([lines, *(_text(sheet) for sheet in sheets if sheet.rows)])


def _implied(fitting: Fitting) -> list[Figure]:
    policy = policy_for(fitting.claims, {})
    return implied_vars(fitting, fitting.count, policy, _FIT_LEVEL) if fitting.count else []


def _with_best(risk: FrozenTable, fitting: Fitting) -> FrozenTable:
    if not fitting.frequencies:
        raise ModelError("needs claims with dates, from which to fit a count", "save")
    return with_fit(risk, fitting.claims, fitting.best, fitting.count)


def _save(risks: Sequence[FrozenTable], path: Path, source: Path) -> None:
    if path.resolve() == source.resolve():
        raise ModelError("the study would overwrite the file that was read; choose another name")
    save(Study({"format": FORMAT, "risk": risks}), path)


def _year_and_figure(text: str, flag: str) -> list[float]:
    """Return the two numbers of a text such as 2020=104.5."""
    try:
        year, figure = text.split("=")
        return [float(year), float(figure)]
    except ValueError:
        advice = "; give levels and not yearly rates" if flag == "index" and "%" in text else ""
        raise ModelError(f"must be such as 2020=104.5, not {quoted(text)}{advice}", flag) from None


def _reading_keys(reading: Reading) -> dict[str, Any]:
    sheets = {name: {why: rows.tolist() for why, rows in own.items()} for name, own in reading.left_out().items()}
    left_out: dict[str, list[int]] = {}
    for why, rows in (item for own in sheets.values() for item in own.items()):
        left_out.setdefault(why, []).extend(rows)
    return {"columns": origin(reading), "left_out": left_out} | (
        {"left_out_by_sheet": sheets} if len(sheets) > 1 else {}
    )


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
