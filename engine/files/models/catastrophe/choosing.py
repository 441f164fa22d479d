"""Decides whether a table is to be read as a year loss table or an exceedance curve, or as a table of another kind."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from engine.errors import ModelError
from engine.files.claims.choosing import Candidate
from engine.files.models.catastrophe.table import CURVE, YEARS
from engine.files.models.catastrophe.words import wording_of
from engine.files.models.choices import TableChoices
from engine.files.models.sources import Answers
from engine.files.models.table_kinds import KINDS, evidence
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import CATASTROPHE, NOT_CATASTROPHE, recognise
from engine.files.tables.catastrophe.curves import RETURN_PERIOD
from engine.files.tables.catastrophe.loss_tables import YEAR_HEADINGS, common_rate
from engine.files.tables.catastrophe.output import EXCEEDANCE_CURVE, CatastropheOutput
from engine.files.tables.clues import column_headed, words_of
from engine.files.tables.grid import Ambiguity


class OutputKind(NamedTuple):
    """The kind of output as which a table is read. If it may be none, `other_answers` let the user say so."""

    key: str
    other_answers: Answers
    evidence: str = ""  # a sentence on why it may be such output, if that is in doubt


def output_kind(body: Body, choices: TableChoices) -> OutputKind | None:
    """Return how to read a table as a catastrophe model's output, or None if it holds events, risks or lives."""
    output = _output_without_rates(body)
    found = _kind_of(output)
    chosen = _chosen_kind(choices)
    if output and output.certain and chosen not in (None, found):
        raise Ambiguity(
            f"{output.description()} The file cannot be read as the kind of table that you chose.",
            {f"Read it as {output.layout}": ("kind", found)},
        )
    if chosen in (YEARS, CURVE):
        return OutputKind(chosen, {})
    if found and output and (output.certain or CATASTROPHE in choices.accept):
        return OutputKind(found, {})
    if NOT_CATASTROPHE in choices.accept:
        return None

    may_be_another = bool(chosen) or any(evidence(kind, body.names) for kind in KINDS)
    other = (
        "Each row is a separate event or risk" if found == CURVE or may_be_another else "It is another kind of table"
    )
    not_output: Answers = {other: ("accept", NOT_CATASTROPHE)}
    if output and (chosen or (found == YEARS and may_be_another)):
        answers: Answers = {f"It is {output.layout}": ("kind", found)}
        raise Ambiguity(f"{output.description()} What does the file hold?", answers | not_output)
    if found:
        return OutputKind(found, not_output, output.description() if output else "")
    return None if may_be_another else _kind_by_headings(body, not_output)


def score_of(table: Candidate, choices: TableChoices) -> int:
    """Return how surely one of a file's tables is of the kind that the user wants, or of any kind, or else 0."""
    chosen = _chosen_kind(choices)
    as_rows = max((evidence(kind, table.parts[0].names) for kind in KINDS if chosen in (None, kind)), default=0)
    if chosen in KINDS or (as_rows and not chosen):
        return as_rows
    body = Body(table.parts)
    output = _output_without_rates(body)
    by_headings = _kind_by_headings(body, {}) if chosen else None
    found = _kind_of(output) or (by_headings and by_headings.key)
    named = wording_of(table.grid.name).curve
    return int(bool(found) and chosen in (None, found) and (not choices.curve or named in ("", choices.curve)))


def _kind_of(output: CatastropheOutput | None) -> str | None:
    if output is None:
        return None
    return CURVE if output.layout == EXCEEDANCE_CURVE else YEARS


def _output_without_rates(body: Body) -> CatastropheOutput | None:
    """Return what is recognised, unless its rows come with each event's own rate, and so are an event table too.

    One rate for all the rows of a loss table is only the weight of a year. To take those rows as events forgets which
    fell in the same year, so the user must choose it.
    """
    output = recognise(body) or (recognise(Body(body.parts[:1])) if len(body.parts) > 1 else None)
    if output and "rate" in output.columns:
        is_weight = "year" in output.columns and common_rate(body) > 0
        return replace(output, certain=False) if is_weight else None
    return output


def _chosen_kind(choices: TableChoices) -> str | None:
    """Return the kind that the user has named, or has implied by a number of years or by a kind of curve."""
    kind = choices.kind or (CURVE if choices.curve else YEARS if choices.years else None)
    if choices.years and kind != YEARS:
        raise ModelError("applies only to a year loss table, and this table is being read as another kind", "years")
    if choices.curve and kind != CURVE:
        raise ModelError("applies only to an exceedance curve, and this table is being read as another kind", "curve")
    return kind


def _kind_by_headings(body: Body, not_output: Answers) -> OutputKind | None:
    """Return the kind that is suggested by the headings of a table that is nothing else, as with calendar years."""
    if any(column_headed(body, pattern) is not None for pattern in YEAR_HEADINGS):
        return OutputKind(YEARS, not_output)
    if body.width == 2 and any(RETURN_PERIOD.search(words_of(heading)) for heading in body.headings):
        return OutputKind(CURVE, not_output)
    return None
