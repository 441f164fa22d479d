"""The columns that the grid of risks can have, and the headings by which a spreadsheet may name them.

A column's `keys` lead from a risk to its value, as ("severity", "shape") do, and the first key is called the part. A
pasted heading may be the grid's own, or an actuary's, such as "GWP", "Attritional LR" or "Pareto alpha". Every word of
it must be understood, and one that could name two columns is refused.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from engine.analyses.reading import NAME as RISK_NAME
from engine.core.parameters import POSITIVE, Parameter
from engine.errors import ModelError, Place, quoted
from engine.model.annual import ANNUAL, ANNUAL_KEYS, LOSS_RATIO, as_ratio
from engine.model.catalogue import MEAN, SD
from engine.model.frequency import FREQUENCIES
from engine.model.policy import LAWS, POLICY
from engine.model.premium import EXPENSES, PREMIUM
from engine.model.severity import SEVERITIES
from engine.views.rows import NAME, Column, simplified

FAMILY = "family"
# The parts of a risk that are distributions, in the grid's order.
CATALOGUES = {LOSS_RATIO: SEVERITIES, ANNUAL: SEVERITIES, "frequency": FREQUENCIES, "severity": SEVERITIES}
TITLES = {LOSS_RATIO: "Loss ratio", ANNUAL: "Annual total", "frequency": "Frequency", "severity": "Severity"}
SINGLE = ("number", "integer", "percentiles")  # the kinds of parameter that one cell can hold
# Two parameters that only a paste has columns for. `risk_laws` turns them into those of the family.
CV = Parameter("cv", "Coefficient of variation", POSITIVE, percent=True)
ALPHA = Parameter("alpha", "Alpha", POSITIVE)

# The table that the window shows as one that can be pasted.
EXAMPLE = (
    (
        *("Name", "Premium", "Expenses", "Loss ratio", "Loss ratio SD"),
        *("Frequency", "Severity", "Shape", "Minimum", "Mean", "SD"),
    ),
    ("Motor", "120m", "25%", "62%", "4%", "3", "Pareto", "2.2", "1m", "", ""),
    ("Property", "80m", "30%", "40%", "5%", "6", "Lognormal", "", "", "1.5m", "2m"),
    ("Travel", "15m", "35%", "55%", "8%", "", "", "", "", "", ""),
)

# What spreadsheets call the columns that belong to no distribution.
_PLAIN_HEADINGS = {
    "name": r"risk|(?:risk|line) name|(?:line|class)(?: of business)?|lob|segment",
    PREMIUM.name: r"(?:gross )?(?:(?:written|earned|annual) )?premiums?(?: income)?|gwp|gep",
    EXPENSES.name: r"expenses?(?: ratio)?",
}
_SMALL = r"(?:attritional|small)(?: claims?| loss| losses)?"
_LARGE = r"large(?: claims?| loss| losses)?"
_A_YEAR = r"(?:a year|per year|per annum|pa)"
# What they call each distribution, with the parts that those words could mean.
_PART_HEADINGS = {
    rf"(?:{_SMALL} )?(?:loss ratio|lr|ulr|elr)": (LOSS_RATIO,),
    r"annual(?: total)?": (ANNUAL,),
    rf"(?:{_LARGE} |claims? )?(?:frequency|freq|count)(?: {_A_YEAR})?": ("frequency",),
    rf"(?:number|no) of (?:large )?(?:claims|losses)(?: {_A_YEAR})?|(?:{_LARGE}|claims) {_A_YEAR}": ("frequency",),
    rf"(?:{_LARGE} |claim )?(?:severity|sev)|(?:{_LARGE}|claim) size": ("severity",),
    rf"large (?:claim|loss)|{_LARGE}(?= dist)": ("severity",),  # these speak of one claim, and not of their number
    _SMALL: ANNUAL_KEYS,
    _LARGE: LAWS,
}
# Other words for parameters.
_PARAMETER_WORDS = {
    "mean": r"expected|average|avg",
    "sd": r"s d|std|st ?dev|std dev|standard deviation|volatility",
    "cv": r"cov|coefficient of variation",
    "minimum": r"min",
    FAMILY: r"distribution|dist",
}


@dataclass(frozen=True)
class FamilyColumn(Column):
    """A pasted column whose heading names the `family` as well as the parameter, as "Pareto alpha" does."""

    family: str = ""


@cache
def every_column() -> dict[Place, Column]:
    """Return every column that a risk could have, in the grid's order and by its keys."""
    columns = [Column("Name", NAME, RISK_NAME), *(Column(p.label, (p.name,), p) for p in (PREMIUM, EXPENSES))]
    for part, catalogue in CATALOGUES.items():
        title = TITLES[part]
        labels = tuple(family.label for family in catalogue)
        choice = Parameter(part, title, kind="choice", choices=labels, absent="none")
        columns.append(Column(title, (part, FAMILY), choice))
        parameters = [p for family in catalogue for entry in family.entries for p in entry.parameters]
        if catalogue is SEVERITIES:  # so that each family's own parameters stand together
            parameters.sort(key=lambda p: p.name in (MEAN.name, SD.name))
        parameters.sort(key=lambda p: p.kind == "percentiles")  # last, since their column is wide
        parameters += catalogue.modifiers
        columns += [_column(part, p) for p in parameters if p.kind in SINGLE]
    columns += [Column(f"Policy\n{p.name}", ("policy", p.name), p) for p in POLICY]
    return {column.keys: column for column in columns}


def _column(part: str, parameter: Parameter) -> Column:
    shown = as_ratio(parameter) if part == LOSS_RATIO else parameter
    return Column(f"{TITLES[part]}\n{parameter.name}", (part, parameter.name), shown)


@cache
def _pasted_columns() -> dict[Place, Column]:
    """Return the grid's columns and those that only a paste has, by their keys."""
    extra = (_column(part, p) for part in (*ANNUAL_KEYS, "severity") for p in (CV, ALPHA))
    return every_column() | {column.keys: column for column in extra}


def column_meant(heading: str, before: Column | None, parts_in_use: Collection[object]) -> Column | None:
    """Return the column that a `simplified` heading names, or None. Raise ModelError if it could name several.

    A bare parameter such as "mean" belongs to the part of the column `before` it, or else to the only part with one.
    For that, small claims count only if they are among the `parts_in_use`.
    """
    columns = _pasted_columns()
    if exact := next((column for column in columns.values() if simplified(column.heading) == heading), None):
        return exact
    words = " ".join(re.sub(r"[().,:]", " ", heading).split())
    for key, pattern in _PLAIN_HEADINGS.items():
        if re.fullmatch(pattern, words):
            return columns[key,]
    matches = _with_part_named(words) or _with_family_named(words)
    if not matches and (key := _parameter_key(words)) != FAMILY:
        matches = [column for keys, column in columns.items() if keys[1:] == (key,)]
        if not _continuing(matches, before):
            usual_parts = {*LAWS, "policy", *parts_in_use}
            matches = [column for column in matches if column.keys[0] in usual_parts]
            matches = [column for column in matches if column.keys in every_column()] or matches
    matches = _continuing(matches, before) or [x for x in matches if not before or x.keys != before.keys] or matches
    if len(matches) > 1:
        meanings = " or ".join(quoted(simplified(column.heading)) for column in matches)
        raise ModelError(f"the heading {quoted(heading)} could mean {meanings}; rename the column to say which")
    return matches[0] if matches else None


def _continuing(columns: list[Column], before: Column | None) -> list[Column]:
    """Return those of the columns that are other parameters of the same part as the one before."""
    return [column for column in columns if before and column.keys[0] == before.keys[0] and column.keys != before.keys]


def _parameter_key(words: str) -> str:
    """Return the key in a study of the parameter that these words name."""
    key = next((key for key, pattern in _PARAMETER_WORDS.items() if re.fullmatch(pattern, words)), words)
    return key.replace(" ", "_")


def _with_part_named(words: str) -> list[Column]:
    """Return the columns that a heading could mean if it names a distribution, alone or beside a parameter."""
    columns = _pasted_columns()
    for pattern, parts in _PART_HEADINGS.items():
        for form in (f"(?:{pattern})()", f"(?:{pattern}) (.+)", f"(.+?) (?:of )?(?:{pattern})"):
            if match := re.fullmatch(form, words):
                key = _parameter_key(match[1]) or FAMILY
                if found := [columns[part, key] for part in parts if (part, key) in columns]:
                    return found
    return []


def _with_family_named(words: str) -> list[Column]:
    """Return the column that a heading means if it is a family of claims and a parameter, as "Poisson mean" is."""
    for part in LAWS:
        for family in CATALOGUES[part]:
            start = f"{simplified(family.name)} "
            column = _pasted_columns().get((part, _parameter_key(words.removeprefix(start))))
            if words.startswith(start) and column and column.keys[1] != FAMILY:
                return [FamilyColumn(column.heading, column.keys, column.parameter, family=family.name)]
    return []
