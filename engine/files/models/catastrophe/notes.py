"""Checks the text around a catastrophe model's output for anything that could change its numbers, and quotes it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from engine.files.models.catastrophe.table import CURVE, OutputTable
from engine.files.models.catastrophe.words import bare_words, wording_of
from engine.files.models.choices import NOTES, SHARE
from engine.files.models.concerns import factors_in, other_span_in
from engine.files.models.notes import lines_quoting, question_of_notes
from engine.files.models.periods import spans_in_a_year
from engine.files.models.qualifiers import clauses_of, scale_of_caption
from engine.files.models.sources import Answers
from engine.files.models.surroundings import texts_around
from engine.files.tables.numbers import tidy

_LONGEST_PERIOD = (
    10  # years: a longer time is the length of the simulation or a return period, and no period of a table
)
_OF_UNITS = re.compile(r"(loss )?(units?|scale)")


def texts_of_table(table: OutputTable) -> list[str]:
    """Return the table's titles and notes, and what a column of units or of remarks on a share says."""
    texts = texts_around(table.body, table.fates, table.used)
    for column in table.spare:
        if _OF_UNITS.fullmatch(bare_words(table.heading(column))):
            texts += [f"{table.heading(column)}: {unit}" for unit in dict.fromkeys(map(tidy, table.filled(column)))]
    for column in range(table.body.width):
        labels = set(table.filled(column))
        if len(labels) == 1 and column not in table.passed_over and not table.is_numeric(column):
            is_label = not any(column in source.columns for source in table.sources.values())
            texts += [text for text in map(tidy, labels) if is_label and re.search("[a-z]", text) and factors_in(text)]
    return texts


def captions_of_table(table: OutputTable, texts: Sequence[str]) -> list[str]:
    """Return the clauses of those texts, and the names of the table's sheets."""
    return clauses_of([*texts, *filter(None, table.body.sheets)])


def check_notes(table: OutputTable, texts: Sequence[str]) -> list[str]:
    """Return the lines of the account that quote the texts. Raise Ambiguity first, if one could change the losses.

    That is so of a percentage or a factor, of a short length of time other than a year, and of a mention of TVaR that
    no column or row accounts for.
    """
    has_tail_means = (
        any(
            wording_of(text).is_tail_mean
            for column in range(table.body.width)
            for text in (table.heading(column), *(cell for cell in table.filled(column) if isinstance(cell, str)))
        )
        if table.kind == CURVE
        else True
    )
    applied = []
    for text in dict.fromkeys([*texts, *filter(None, table.body.sheets)]):
        answers: Answers = {
            f"Multiply the losses by {factor:.6g}": ("factor", f"{SHARE}={factor:.12g}") for factor in factors_in(text)
        }
        is_settled = any(value in table.choices.factor for _, value in answers.values())
        if is_settled or any(map(scale_of_caption, clauses_of([text]))):
            applied.append(text)
        span = other_span_in(text)
        is_of_a_period = bool(span) and spans_in_a_year(span) > 1 / _LONGEST_PERIOD
        in_doubt = answers or is_of_a_period or (wording_of(text).is_tail_mean and not has_tail_means)
        if in_doubt and not is_settled and NOTES not in table.choices.accept:
            raise question_of_notes([text], answers, likely=False)
    return lines_quoting(texts, applied)
