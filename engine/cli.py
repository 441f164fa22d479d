"""The `tailsum-cli` program. Its commands and flags are public; this module is not.

`main` parses the command line (`cli_arguments`), carries out one command and prints the text that it returns. The `run`
and `table` commands are here, `fit` is in `cli_fit`, and `compare` is in `cli_compare`.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from engine import ModelError, load, run
from engine.analyses.calculator import Calculator
from engine.analyses.migration import FORMAT
from engine.analysis import report_of
from engine.cli_arguments import argument_parser, flag_number
from engine.cli_compare import compare_command
from engine.cli_fit import fit_command
from engine.cli_output import json_text, printable, save_risks, sheet_texts
from engine.core.frozen import FrozenTable
from engine.editing.table_risks import risks_of_lines
from engine.errors import within
from engine.files.exports.curves import write_csv
from engine.files.exports.workbook import write_workbook
from engine.files.models.choices import TableChoices, pairs
from engine.files.models.reading import read_model_table
from engine.numerics import one_thread
from engine.report import report_sheets
from engine.study import Study, contents

# The exit status for bad input, which is also that for a bad command line.
_BAD_INPUT = 2
# The exit status that shells use for a program that was interrupted.
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the program on these arguments, or on the process's own, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack some of a user's characters
    parsed = argument_parser().parse_args(arguments)
    commands = {"run": _run_command, "fit": fit_command, "table": _table_command, "compare": compare_command}
    try:
        with one_thread():
            print(commands[parsed.command](parsed), flush=True)
    except ModelError as error:
        print(f"tailsum-cli: {error}", file=sys.stderr)
        return _BAD_INPUT
    except (KeyboardInterrupt, BrokenPipeError):
        return _INTERRUPTED
    return 0


def _run_command(arguments: argparse.Namespace) -> str:
    """Compute a study file, write any exports that are asked for, and return the report as text or JSON."""
    study = contents(load(arguments.file))
    calculator = Calculator(study)
    exports = [path.resolve() for path in (arguments.csv, arguments.xlsx) if path]
    if arguments.file.resolve() in exports:
        raise ModelError("an export would overwrite the study file; choose another name")
    with within(source=str(arguments.file)):
        report = report_of(calculator)
    if arguments.csv:
        write_csv(report, arguments.csv)
    if arguments.xlsx:
        write_workbook(calculator, arguments.xlsx)
    if arguments.json:
        return json_text(report.as_dict())
    labels = map(printable, (study.title, study.units_note))
    return "\n\n".join(filter(None, [*labels, *sheet_texts(report_sheets(report))]))


def _table_command(arguments: argparse.Namespace) -> str:
    """Read a model's table as one risk, or as a risk for each of its lines, compute them, and return the report.

    An account of how the file was read comes first, or goes to the error stream if the report is JSON.
    """
    risks, account = _read_risks(arguments)
    with within(source=str(arguments.file)):
        report = run(Study({"format": FORMAT, "risk": risks}))
    if arguments.save:
        save_risks(risks, arguments.save, arguments.file)
    if arguments.json:
        print(account, file=sys.stderr)
        return json_text(report.as_dict())
    return "\n\n".join([account, *sheet_texts(report_sheets(report))])


def _read_risks(arguments: argparse.Namespace) -> tuple[list[FrozenTable], str]:
    """Return the risks that a table makes, and the account of how it was read. The file's cells are then let go."""
    reading = read_model_table(arguments.file, _table_choices(arguments))
    assert reading.kind
    for_all_rows = {key: flag_number(text, "set") for key, text in pairs(arguments.set).items()}
    lines = {name: FrozenTable({**table, **for_all_rows}) for name, table in reading.lines.items()}
    if missing := next((key for table in lines.values() for key, value in table.items() if value == ""), None):
        raise ModelError(
            f"{arguments.file} has no column for the {missing}; give one for all rows with --set {missing}=X"
        )
    return risks_of_lines(reading.kind, lines), "\n".join(map(printable, reading.account()))


def _table_choices(arguments: argparse.Namespace) -> TableChoices:
    """Return the flags that say how to read the table. Each has the name of a field of `TableChoices`."""
    choices: dict[str, Any] = {}
    for field in fields(TableChoices):
        value = getattr(arguments, field.name)
        choices[field.name] = tuple(value) if isinstance(value, list) else value
    return TableChoices(**choices)


if __name__ == "__main__":
    sys.exit(main())
