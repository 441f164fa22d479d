"""Reads an exceedance curve, which gives the loss at each of some return periods.

A file often has several: of the year's largest event (OEP) and of its total (AEP), the means beyond them (TVaR), gross
and net, and one for each peril. They may stand side by side, or one under the other with a column that tells them
apart, as in Oasis's exceedance probability table. The kind that the user wants picks among them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import ModelError
from engine.files.models.catastrophe.groups import Grouping, choose_views, groupings, split_into_lines
from engine.files.models.catastrophe.levels import Levels, is_only_headed_as_a_curve, level_columns, split_label
from engine.files.models.catastrophe.losses import choose_losses, possible_losses, read_losses
from engine.files.models.catastrophe.notes import captions_of_table, check_notes, texts_of_table
from engine.files.models.catastrophe.table import LineLosses, OutputTable
from engine.files.models.catastrophe.words import CURVE_NAMES, Wording, parted, wording_of
from engine.files.models.choices import pairs
from engine.files.models.rows import FILTERED
from engine.files.models.sources import Answers, Source
from engine.files.tables.catastrophe import recognise
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_error, is_void
from engine.model.tables.curve import KIND, LOSSES, OCCURRENCE, RETURN_PERIODS
from engine.numerics import Array

# How a title names the kind of a curve. A bare "aggregate" or "occurrence" there may be of a limit or an exposure.
_KIND_IN_A_TITLE = re.compile(r"\b[ao]ep\b|\b(aggregate|occurrence) (exceed|ep\b|curve|basis)")
_AGREEMENT = 0.03  # the share by which two columns of levels may differ, since 1 in 75 is often written as 1.3%
_MOST_ROWS = 200_000  # of all the curves in a file, since their labels are read one at a time


def read_curves(table: OutputTable, other_answers: Answers) -> dict[str, dict[str, Any]]:
    """Return the keys of each line's curve by the line's name, or raise the first question or fault.

    `other_answers` are offered beside the kinds of curve, if the table may be no curve at all.
    """
    if table.body.height > _MOST_ROWS:
        raise ModelError(
            f"has {table.body.height:,} rows, but a file of exceedance curves can have at most {_MOST_ROWS:,}"
        )
    levels, losses = _levels_and_losses(table)
    _add_column_of_labels(table, levels[0])
    cells = table.body.unmerged(levels[0])
    table.leave_out_rows_without(numbers_in([split_label(cell)[0] for cell in cells]), levels[0])
    candidates = groupings(table, [*levels, *losses])
    texts = texts_of_table(table)
    losses = _without_tail_means(table, losses, candidates)

    kind = _kind_of_curve(table, levels, losses, candidates, captions_of_table(table, texts), other_answers)
    levels = [column for column in levels if _kind_of_levels(table, column, levels) in (kind, "")] or levels
    for grouping in candidates:
        others = [code for code in grouping.present if _wording(grouping, code).curve not in (kind, "")]
        table.leave_out(np.isin(grouping.codes, others), FILTERED)
    table.take("level", Source((levels[0],)))
    choose_views(table, candidates)
    choose_losses(table, [column for column in losses if wording_of(table.heading(column)).curve in (kind, "")])
    table.sources.setdefault("line", Source())

    in_columns = read_losses(table, captions_of_table(table, texts))
    main = Levels(table, levels[0])
    lines = split_into_lines(table, in_columns)
    _check_one_curve_each(table, lines, main.values, candidates)
    lines = [_without_gaps(table, line) for line in lines]
    curves = {line.name: _keys_of(table, line, kind, main, levels[1:]) for line in lines}
    table.quotations = check_notes(table, texts)
    if len(curves) > 1:
        table.notes.append(
            "Exceedance curves do not say how the risks depend on each other. Choose their dependence on the "
            "Portfolio page."
        )
    return curves


def _levels_and_losses(table: OutputTable) -> tuple[list[int], list[int]]:
    """Return the columns that may hold the levels, of which there is at least one, and those that may hold losses."""
    found = level_columns(table)
    chosen_losses = list(table.sources.get("loss", Source()).columns)
    if not chosen_losses and not set(possible_losses(table)) - set(found):
        found = [column for column in found if not is_only_headed_as_a_curve(table, column)]
    levels = list(table.sources.get("level", Source()).columns) or found
    if not levels and (output := recognise(table.body)) and output.columns.get("level") in table.spare:
        levels = [output.columns["level"]]
    if not levels and not table.heading(0) and 0 in table.spare and _has_percentages(table, 0):
        levels = [0]  # as in a table that was turned
    if not levels:
        numeric = list(filter(table.is_numeric, table.spare))
        raise table.question_of_column("level", "the return periods or the probabilities", numeric)
    return levels, chosen_losses or [column for column in possible_losses(table) if column not in (*levels, *found)]


def _has_percentages(table: OutputTable, column: int) -> bool:
    return any("%" in str(split_label(cell)[0]) for cell in table.filled(column))


def _add_column_of_labels(table: OutputTable, level: int) -> None:
    """Put the words that stand beside the levels, as in "1 in 200 OEP", in a column of their own."""
    other_words = [split_label(cell)[1] for cell in table.body.unmerged(level)]
    if any(other_words):
        table.body.add("Label", other_words, ["Label"])


def _wording(grouping: Grouping, code: int) -> Wording:
    label = grouping.labels[code]
    return wording_of(grouping.meaning(label) or label)


def _without_tail_means(table: OutputTable, losses: Sequence[int], candidates: Sequence[Grouping]) -> list[int]:
    """Leave out the rows of TVaRs, and return the other columns of losses. Raise ModelError if there are none."""
    for grouping in candidates:
        tail_means = [code for code in grouping.present if _wording(grouping, code).is_tail_mean]
        table.leave_out(np.isin(grouping.codes, tail_means), FILTERED)
    others = [column for column in losses if not wording_of(table.heading(column)).is_tail_mean]
    if (losses and not others) or (not table.kept.size and FILTERED in table.fates):
        raise ModelError(
            "gives only TVaRs, which are the mean losses beyond each return period. Tailsum needs the loss at each "
            "return period (the OEP or AEP), so export that instead"
        )
    return others


def _kind_of_levels(table: OutputTable, column: int, levels: Sequence[int]) -> str:
    """Return the kind that a column of levels names. With no OEP beside it, AEP may only be an annual probability."""
    names_occurrence = any(wording_of(table.heading(other)).curve == OCCURRENCE for other in levels)
    is_abbreviated = "aep" in parted(table.heading(column)).casefold()
    return wording_of(table.heading(column)).curve if names_occurrence or not is_abbreviated else ""


def _kind_of_curve(
    table: OutputTable,
    levels: Sequence[int],
    losses: Sequence[int],
    candidates: Sequence[Grouping],
    captions: Sequence[str],
    other_answers: Answers,
) -> str:
    """Return the kind that the user has chosen, or else the only kind that the file names. Otherwise ask."""
    in_columns = {wording_of(table.heading(column)).curve for column in losses}
    named = in_columns | {_kind_of_levels(table, column, levels) for column in levels}
    named |= {_wording(grouping, code).curve for grouping in candidates for code in grouping.present}
    named -= {""}
    titles = [caption for caption in captions if _KIND_IN_A_TITLE.search(parted(caption).casefold())]
    named = named or {kind for title in titles for kind in wording_of(title).curves}
    is_only_kind = len(named) == 1 and not ("" in in_columns and len(in_columns) > 1)
    chosen = table.choices.curve
    if chosen and is_only_kind and chosen not in named:
        (kind,) = named
        raise Ambiguity(
            f"You asked for an {chosen} curve, but the file says that it holds an {kind} curve. Tailsum cannot convert "
            "one kind of exceedance curve to the other.",
            {f"Read it as an {kind} curve": ("curve", kind)},
        )
    if chosen or (is_only_kind and not other_answers):
        return chosen or named.pop()
    answers: Answers = {
        name: ("curve", kind) for kind, name in CURVE_NAMES.items() if kind in named or not is_only_kind
    }
    if len(named) > 1:
        question = (
            "The file has both an occurrence curve (OEP) and an aggregate curve (AEP). Which do you want to read? "
            "Per-claim layers need the occurrence curve."
        )
    else:
        opening = f"{table.evidence} If it is an exceedance curve, does".strip() if other_answers else "Does"
        question = f"{opening} each loss describe the year's largest event (OEP), or the year's total (AEP)?"
    raise Ambiguity(question, answers | other_answers)


def _check_one_curve_each(
    table: OutputTable, lines: Sequence[LineLosses], levels: Array, candidates: Sequence[Grouping]
) -> None:
    """Raise Ambiguity if a line's rows repeat a level, and a column tells those rows apart."""
    for line in lines:
        rows = line.rows[np.argsort(levels[line.rows], kind="stable")]
        repeats = np.diff(levels[rows]) == 0
        for grouping in candidates:
            differ = np.diff(grouping.codes[rows]) != 0
            if (repeats & differ).any():
                can_split = table.column("line") is None
                raise grouping.question(*([grouping.risk_for_each] if can_split else []))


def _without_gaps(table: OutputTable, line: LineLosses) -> LineLosses:
    """Return a line without the levels at which the file gives it no loss, and note them."""
    cells = table.body.columns[line.source.columns[0]]
    unread = line.rows[np.isnan(line.losses)].tolist()
    gaps = [row for row in unread if is_void(cells[row]) and not is_error(cells[row])]
    if not gaps or len(gaps) == line.rows.size:
        return line
    table.notes.append(
        f"{table.quoted(line.source.columns[0])} has no loss in {table.body.row_name(gaps[0])}, so that row is left "
        "out of the curve."
    )
    has_loss = ~np.isin(line.rows, gaps)
    return LineLosses(line.name, line.source, line.rows[has_loss], line.losses[has_loss])


def _keys_of(
    table: OutputTable, line: LineLosses, kind: str, main: Levels, other_levels: Sequence[int]
) -> dict[str, Any]:
    """Return a curve as a study keeps it, from the shortest return period to the longest."""
    periods = main.return_periods(line.rows, line.losses)
    for column in other_levels:
        _check_levels_agree(table, line, periods, column)
    # Every year has an event of 0 or more, which no rate of events can say.
    is_point = ~((periods == 1) & (kind == OCCURRENCE))
    if not is_point.all():
        row = int(line.rows[np.argmin(is_point)])
        table.notes.append(
            f"The point in {table.body.row_name(row)} was left out, since an occurrence curve cannot have a return "
            "period of 1 year: a year with no event is always possible."
        )
    order = np.flatnonzero(is_point)[np.argsort(periods[is_point], kind="stable")]
    return {
        KIND.name: kind,
        RETURN_PERIODS.name: table.entries(table.sources["level"], line.rows[order], periods[order]),
        LOSSES.name: table.entries(line.source, line.rows[order], line.losses[order]),
    }


def _check_levels_agree(table: OutputTable, line: LineLosses, periods: Array, column: int) -> None:
    """Ask which column of levels is right, if another gives other return periods than the main one."""
    if "level" in pairs(table.choices.column):
        return
    others = Levels(table, column).return_periods(line.rows, line.losses, is_main=False)
    # A chance of 1 in 10,000 may be shown as 0.0%, so the chances are compared, and to half a unit of such a figure.
    with np.errstate(all="ignore"):
        differ = np.abs(1 / others - 1 / periods) > np.maximum(_AGREEMENT / periods, 5.1e-4)
    if differ.any():
        main = table.sources["level"].columns[0]
        row = table.body.row_name(int(line.rows[differ.argmax()]))
        answers = {table.body.headings[k]: Source((k,)).choice("level") for k in (main, column)}
        raise Ambiguity(
            f"{table.quoted(main)} and {table.quoted(column)} give different return periods in {row}. Which column is "
            "right?",
            answers,
        )
