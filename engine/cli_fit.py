"""The `tailsum-cli fit` command, which reads a file of claims and fits severities and frequencies to it.

It prints an account of how the file was read, any warnings, and the ranked fits, as text or as JSON. With --split-by,
the claims of each value of one column are also fitted as a risk of their own. With --save, it writes a study.
With --test, each fit also has the p-values of its tests. A listing of valuations also has its triangles, and the
factors that they imply.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from engine.analyses.fitting.adopting import policy_for, with_fit
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.choices import (
    BY_COLUMN,
    CHOICES,
    DEVELOPMENT,
    EXPOSURES,
    PART_COLUMN,
    REPORTED,
    STATUS_COLUMN,
    choices_for,
)
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import development_sheets
from engine.analyses.fitting.evidence.counts import count_tests
from engine.analyses.fitting.evidence.sizes import SizeTester, SizeTests
from engine.analyses.fitting.evidence.views import all_count_tests_sheet, all_size_tests_sheet
from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fitting import Fitting, fit, implied_vars
from engine.analyses.fitting.frequency_fit import bound_warning, passed_over_note
from engine.analyses.fitting.rivals import contenders, fit_cautions
from engine.analyses.fitting.sentences import claims_summary
from engine.analyses.fitting.splitting import Split, split
from engine.analyses.fitting.triangles import implied_development
from engine.analyses.fitting.views import fit_sheet, year_sheet
from engine.cli_arguments import flag_number
from engine.cli_output import json_text, printable, save_risks, sheet_texts
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.parameters import read
from engine.editing.risks import NEW_RISK
from engine.errors import ModelError, quoted, within
from engine.files.claims.account import account, origin
from engine.files.claims.keeping import claims_table, column_names
from engine.files.claims.options import Options
from engine.files.claims.reading import Reading, read_claims

# The level of the yearly VaR that each fitted severity implies, by which the fits are compared.
_VAR_LEVEL = 0.999


def fit_command(arguments: argparse.Namespace) -> str:
    """Carry out the command, and return what is to be printed."""
    reading, table = _read_claims_table(arguments)
    claims = Claims.read(table)
    risk = FrozenTable({**NEW_RISK, "claims": table})
    fitting = fit(claims, arguments.frequency)
    split_column = column_names(reading)[reading.body.column_named(arguments.split_by)] if arguments.split_by else None
    parts = split(risk, claims, split_column, arguments.frequency) if split_column else Split([], [], [])
    if arguments.save:
        save_risks(parts.risks or [_with_best_fit(risk, fitting)], arguments.save, arguments.file)
    warnings = [*cautions(claims), *parts.notes]
    part_fittings = [(part["name"], part_fit) for part, part_fit in zip(parts.risks, parts.fittings, strict=True)]

    if not arguments.json:
        texts = [_fits_text("", fitting, warnings, arguments.test)]
        texts += [_fits_text(f"{name}: ", part_fit, [], arguments.test) for name, part_fit in part_fittings]
        return "\n\n".join(["\n".join(map(printable, account(reading))), *texts])
    output = _fits_json(fitting, warnings, arguments.test)
    for warning in output["warnings"]:
        print(f"tailsum-cli: warning: {printable(warning)}", file=sys.stderr)
    output |= _reading_json(reading)
    if part_fittings:
        output["risks"] = [
            {"name": name} | _fits_json(part_fit, [], arguments.test) for name, part_fit in part_fittings
        ]
    return json_text(output)


def _read_claims_table(arguments: argparse.Namespace) -> tuple[Reading, FrozenTable]:
    """Read the file. Return how it was read, and the claims with the user's choices as a study's table holds them."""
    typed = _typed_choices(arguments)
    # The figures by age are checked with the claims, whose messages name the age.
    by_age = {choice.name: tuple(typed.pop(choice.name)) for choice in (DEVELOPMENT, REPORTED) if choice.name in typed}
    checked = read(typed, choices_for(typed))
    options: dict[str, Any] = {
        field.name: checked.get(field.name, getattr(arguments, field.name, None)) for field in fields(Options)
    }
    options.update(accept=tuple(arguments.accept), where=tuple(arguments.where))
    reading = read_claims(arguments.file, Options(**options))
    with within(source=str(arguments.file)):
        table = claims_table(reading, arguments.file.name)
    # The choices that name a column of the file have been dealt with in the reading. The others go into the table.
    other_choices = typed.keys() - {choice.name for choice in (*BY_COLUMN, PART_COLUMN, STATUS_COLUMN)}
    return reading, FrozenTable({**table, **by_age, **{key: checked[key] for key in other_choices}})


def _typed_choices(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the choices about the preparation of the claims that were given as flags, with their lists parsed."""
    values = {choice.name: getattr(arguments, choice.name) for choice in CHOICES}
    typed = {name: value for name, value in values.items() if value is not None}
    if arguments.index:
        typed["index"] = [_year_and_figure(text, "index") for text in arguments.index]
    for name in (choice.name for choice in CHOICES if choice.kind == "numbers" and choice.name in typed):
        has_years = name == EXPOSURES.name and any("=" in text for text in typed[name])
        parse = _year_and_figure if has_years else flag_number
        typed[name] = [parse(text, name) for text in typed[name]]
    return typed


def _year_and_figure(text: str, flag: str) -> list[float]:
    """Return the two numbers of a text such as 2020=104.5."""
    try:
        year, figure = text.split("=")
        return [float(year), float(figure)]
    except ValueError:
        advice = "; give the index's levels, not yearly rates" if flag == "index" and "%" in text else ""
        raise ModelError(f"must be a year and a figure, such as 2020=104.5, not {quoted(text)}{advice}", flag) from None


def _with_best_fit(risk: FrozenTable, fitting: Fitting) -> FrozenTable:
    """Return the risk with the best severity and the chosen frequency as its model."""
    if not fitting.frequencies:
        raise ModelError(
            "needs a frequency to save, and no frequency can be fitted to claims with no dates; name their column "
            "with --date-column",
            "save",
        )
    return with_fit(risk, fitting.claims, fitting.best, fitting.count)


def _implied_vars(fitting: Fitting) -> list[Figure]:
    """Return the yearly VaR that each fitted severity implies, or nothing if no frequency was fitted."""
    policy = policy_for(fitting.claims, {})
    return implied_vars(fitting, fitting.count, policy, _VAR_LEVEL) if fitting.count else []


def _fit_warnings(fitting: Fitting, implied: Sequence[Figure]) -> list[str]:
    about_count = [passed_over_note(fitting.frequencies, fitting.count), bound_warning(fitting.count)]
    return [*fit_cautions(fitting, implied, _VAR_LEVEL), *filter(None, about_count)]


def _size_tests(fitting: Fitting, with_p_values: bool) -> list[SizeTests]:
    """Return the statistics of each severity, in the order of the fits."""
    tester = SizeTester(fitting.claims)
    return list(map(tester.test if with_p_values else tester.measure, fitting.severities))


def _fits_text(prefix: str, fitting: Fitting, warnings: list[str], with_p_values: bool) -> str:
    """Return a summary of the claims after this prefix, the warnings, and the tables of years and of fits."""
    implied = _implied_vars(fitting)
    warning_lines = [f"WARNING: {text}" for text in warnings + _fit_warnings(fitting, implied)]
    size_tests = _size_tests(fitting, with_p_values)
    sheets = [
        *development_sheets(fitting.claims),
        year_sheet(fitting.claims),
        fit_sheet("Severity", fitting.severities, implied, _VAR_LEVEL, [tests.distances for tests in size_tests]),
        replace(fit_sheet("Frequency", fitting.frequencies), notes=[exposure_words(fitting.claims)]),
    ]
    if with_p_values:
        counts = [count_tests(fitting.claims, count) for count in fitting.frequencies if count.parameters]
        sheets += [all_size_tests_sheet(size_tests), all_count_tests_sheet(counts)]
    heading = "\n".join(map(printable, [prefix + claims_summary(fitting.claims), *warning_lines]))
    return "\n\n".join([heading, *sheet_texts(sheet for sheet in sheets if sheet.rows)])


def _fits_json(fitting: Fitting, warnings: list[str], with_p_values: bool) -> dict[str, Any]:
    """Return the fits, each with its tests, and the warnings."""
    output = fitting.as_dict()
    size_tests = {tests.fit.family: tests for tests in _size_tests(fitting, with_p_values)}
    for entry in filter(None, [*output["severity"], output.get("splice")]):
        entry.update(size_tests[entry["family"]].as_dict(with_p_values))
    if with_p_values:
        counts = {count.family: count for count in fitting.frequencies}
        for entry in output["frequency"]:
            entry.update(count_tests(fitting.claims, counts[entry["family"]]).as_dict())
    if development := implied_development(fitting.claims):
        output["implied_development"] = development.as_dict()
    leading = contenders(fitting)  # JSON has no VaRs, so only those that a warning may need are computed
    return output | {"warnings": warnings + _fit_warnings(leading, _implied_vars(leading))}


def _reading_json(reading: Reading) -> dict[str, Any]:
    """Return the JSON keys that say which columns were read, and which rows were left out for which reason."""
    by_sheet = {
        sheet: {reason: rows.tolist() for reason, rows in by_reason.items()}
        for sheet, by_reason in reading.left_out().items()
    }
    left_out: dict[str, list[int]] = {}
    for rows_by_reason in by_sheet.values():
        for reason, rows in rows_by_reason.items():
            left_out.setdefault(reason, []).extend(rows)
    keys: dict[str, Any] = {"columns": origin(reading), "left_out": left_out}
    if len(by_sheet) > 1:
        keys["left_out_by_sheet"] = by_sheet
    return keys
