"""Checks the columns of words in a file of events, risks or lives for anything that would change the answer.

The reader of a model's table takes only numbers, so it calls these checks for two things that it would otherwise miss.
A column may give each row its own unit ("per month", "per year"), and then the file is refused. Or it may say that some
rows do not count ("Lapsed", a date of death), and then Ambiguity asks the user whether to leave them out.

`roles` holds the table's cells (`body`), and says which columns are in use and which the user has said to pass over.
"""

from __future__ import annotations

import re

from engine.distributions.summary import listed
from engine.errors import ModelError, quoted
from engine.files.models.choices import UNUSED
from engine.files.models.headings import parts_of_one, scales_in, spaced
from engine.files.models.periods import span_in
from engine.files.models.qualifiers import gives_units
from engine.files.models.roles import Roles
from engine.files.models.rows import cell_text
from engine.files.tables.body import Body
from engine.files.tables.clues import words_of
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_void
from engine.numerics import Array

_MOST_LABELS = 12  # a column with more different cells holds no unit and no status
_LONGEST_UNIT = 20  # characters
# Cells which say, under any heading, that a row's cover has ended or that the row is not valid.
_ENDED = re.compile(
    r"lapsed?|dead|died|deceased|cancell?ed|surrendered|expired|terminated|matured|closed|repaid|paid off|redeemed"
    r"|(written|charged) off|inactive|not (in force|taken up|active)|ntu|void|withdrawn|left|leaver|exited|excluded?"
    r"|out of (scope|force)|deleted|superseded|obsolete|duplicate"
)
# The heading of a column of statuses.
_STATUS = re.compile(r"((policy|member|life|loan|account|cover|contract|record) )?status( code)?")
# Codes and words that mean the same as _ENDED, but only under such a heading.
_ENDED_STATUS = re.compile(r"[ldx]|lap|dth|death|can|claim(ed)?|settled|sold|rejected|declined")
# The heading of a column of flags in which "no" rules a row out.
_INCLUDING = re.compile(
    r"(is )?(included?|incl|(in )?scope|active|in ?force|live|alive|used?|covered|selected|enabled|keep|on risk)"
    r"( in \w+( \w+)?)?( flag| ind| indicator)?( y n| yes no)?"
)
# The heading of a column of flags in which "yes" rules a row out.
_EXCLUDING = re.compile(rf"(is )?({_ENDED.pattern}|excl|ignored?|omit)( from \w+)?( flag| ind| indicator)?( y n)?")
# A word in a heading which suggests that the dates under it are those on which cover ended.
_ENDING = re.compile(
    rf"\b({_ENDED.pattern}|leaving|exit|death|termination|cancellation|surrender|withdrawal|closure)\b"
)
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[^\W\d]{3,9})[-/. ]\d{1,4}([ T][\d:.]+)?|[^\W\d]{3,9}[ -](\d\d?, )?\d{2,4}")
_YES = ("y", "yes", "true", "t", "1", "x", "✓")
_NO = ("n", "no", "false", "f", "0", "")


def refuse_mixed_units(roles: Roles) -> None:
    """Raise ModelError if a column gives the rows different units, since no one answer could be right for them all."""
    body = roles.body
    for column in range(body.width):
        if column in roles.passed_over or not gives_units(body, column, roles.kind):
            continue
        labels = [cell_text(cell) for cell in dict.fromkeys(body.columns[column])]
        meanings = {_meaning_as_unit(label): label for label in labels if 0 < len(label) <= _LONGEST_UNIT}
        if len(meanings) > 1 and len(labels) <= _MOST_LABELS:
            raise ModelError(
                f"The column {quoted(body.headings[column])} gives the rows different units: "
                f"{listed([quoted(label) for label in meanings.values()], 4)}. Convert the rows to one unit in the "
                "file, and remove that column. If the column does not hold units, rename it."
            )


def _meaning_as_unit(label: str) -> tuple[str, float, int]:
    """Return what a cell says as a unit: a length of time, a scale such as 1,000, and 100 for percent or the like."""
    return span_in(f"per {spaced(label).removeprefix('per ')}"), scales_in([label])[0], parts_of_one(label)


def check_statuses(roles: Roles, rows: Array) -> None:
    """Raise Ambiguity if a status, a flag or a date of leaving says that some of the kept `rows` do not count."""
    body = roles.body
    for column in range(body.width):
        if column in roles.passed_over or any(column in source.columns for source in roles.number_sources.values()):
            continue
        _check_dates_of_ending(body, column, rows)
        if len(set(body.sample(column))) > _MOST_LABELS:
            continue
        cells = body.columns[column]
        different_cells = dict.fromkeys(cells[row] for row in rows.tolist())
        labels = list(dict.fromkeys(map(cell_text, different_cells)))
        excluding = _labels_that_exclude(words_of(body.headings[column]), labels)
        remaining = [label for label in labels if label not in excluding]
        if not excluding or not remaining:
            continue
        if len(remaining) == 1 and remaining[0]:
            condition = f"{body.unique_name(column)}={remaining[0]}"
        else:
            condition = f"{body.unique_name(column)}!={'|'.join(excluding)}"
        marks = listed([quoted(label) if label else "nothing" for label in excluding], 4)
        raise Ambiguity(
            f"Some rows have {marks} under {quoted(body.headings[column])}, so they may no longer be at risk. Should "
            "those rows be included?",
            {"No, leave them out": ("where", condition), "Yes, keep them": ("column", f"{UNUSED}={column + 1}")},
        )


def _check_dates_of_ending(body: Body, column: int, rows: Array) -> None:
    """Raise Ambiguity if only some rows have a date under a heading such as "Left scheme" or "Date of death"."""
    if not _ENDING.search(words_of(body.headings[column])):
        return
    cells = body.columns[column]
    labels = {cell_text(cell) for cell in {cells[row] for row in rows.tolist()}}
    undated = [label for label in labels if not _DATE.fullmatch(label)]
    if len(undated) == 1 and len(labels) > 1 and is_void(undated[0]):
        raise Ambiguity(
            f"Some rows have a date under {quoted(body.headings[column])}, so their cover may have ended. Are those "
            "rows still at risk?",
            {
                "No, leave them out": ("where", f"{body.unique_name(column)}={undated[0]}"),
                "Yes, keep them": ("column", f"{UNUSED}={column + 1}"),
            },
        )


def _labels_that_exclude(heading: str, labels: list[str]) -> list[str]:
    """Return those of a column's labels which say that their rows do not count."""
    if all(label.casefold() in (*_YES, *_NO) for label in labels):
        if _INCLUDING.fullmatch(heading):
            return [label for label in labels if label.casefold() in _NO]
        if _EXCLUDING.fullmatch(heading):
            return [label for label in labels if label.casefold() in _YES]
    patterns = (_ENDED, _ENDED_STATUS) if _STATUS.fullmatch(heading) else (_ENDED,)
    return [label for label in labels if any(pattern.fullmatch(words_of(label)) for pattern in patterns)]
