"""Reads a year loss table or a period loss table, which has a row for each event of many simulated years.

Oasis's sample and moment period loss tables are of this kind. They list each event once for each sample or each way
of finding its mean, and those rows are never pooled as events.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.parameters import MAX_TEXT
from engine.core.progress import report_progress
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted
from engine.files.models.catastrophe import words
from engine.files.models.catastrophe.counting import number_of_years, shift_of_years
from engine.files.models.catastrophe.groups import (
    Grouping,
    all_together,
    choose_views,
    code_in,
    groupings,
    split_into_lines,
)
from engine.files.models.catastrophe.losses import choose_losses, possible_losses, read_losses, sums_among
from engine.files.models.catastrophe.notes import captions_of_table, check_notes, texts_of_table
from engine.files.models.catastrophe.repeats import without_repeats
from engine.files.models.catastrophe.table import LineLosses, OutputTable
from engine.files.models.catastrophe.words import bare_words, wording_of
from engine.files.models.choices import SAMPLES, UNUSED
from engine.files.models.rows import BLANK, FILTERED, TOTAL, cell_text
from engine.files.models.sources import Answers, Source
from engine.files.tables.catastrophe.loss_tables import EVENT, SAMPLE_NUMBER, WEIGHT, YEAR_HEADINGS, common_rate
from engine.files.tables.catastrophe.output import EVENT_RATE
from engine.files.tables.dates import year_of
from engine.files.tables.grid import BATCH, Ambiguity, texts_of
from engine.files.tables.signs import is_label
from engine.model.tables.events import Events
from engine.numerics import Array

_MEAN_SAMPLE = "-1"  # Oasis's number for the row that has an event's mean loss. Other negative numbers are no losses.
_PROBABILITY = re.compile(r"(year|period)?prob(ability)?")
_EVENT_NAME = re.compile(r"eventname")
_COMPARED_YEARS = 5000  # in which a line is compared with the sum of others
_ROUNDING_OF_A_SUM = 1e-5  # the share by which a total may miss the sum of its rounded rows
_LEAST_YEARS_OF_DATES = 3  # a model dates its events in one nominal year, and some run into the next


def read_years(table: OutputTable, other_answers: Answers) -> dict[str, dict[str, Any]]:
    """Return the keys of each line's table by the line's name, or raise the first question or fault.

    `other_answers` are offered beside the number of years, if the table may be of another kind.
    """
    year = _find_columns(table)
    years = table.read(table.body.labels(year)).values
    table.leave_out_rows_without(years, year)
    _leave_out_subtotals(table)
    sample = next((Grouping.by(table, k) for k in table.spare if table.is_headed(k, SAMPLE_NUMBER)), None)
    if sample:
        table.used.add(sample.column)
    amounts = possible_losses(table)
    candidates = groupings(table, amounts)
    choose_views(table, candidates)
    samples = _sample_numbers(table, sample) if sample else None
    if not table.kept.size:
        raise ModelError("holds no rows of numbers")

    texts = texts_of_table(table)
    kept_years = years[table.kept]
    count = number_of_years(table, kept_years[np.isfinite(kept_years)], texts, other_answers)
    years += shift_of_years(table, kept_years, count)
    _check_periods_are_years(table, years)
    if samples is not None:
        years += (samples - 1) * count
        count *= int(samples[table.kept].max())
    choose_losses(table, amounts)
    _check_no_rates(table)
    _choose_line_column(table, candidates)
    in_columns = read_losses(table, captions_of_table(table, texts))
    _leave_out_empty_years(table, in_columns)
    _leave_out_bare_total(table, in_columns, years)
    lines = _without_total_lines(table, split_into_lines(table, in_columns), years)
    lines = without_repeats(table, lines, years, [each for each in candidates if each.column not in table.used])
    table.quotations = check_notes(table, texts)
    _note_what_is_not_modelled(table, lines, years)
    return _keys_by_line(table, lines, years, count)


def _find_columns(table: OutputTable) -> int:
    """Find the columns of the years, the events and the weights, and return the first."""
    table.find("event", EVENT, _EVENT_NAME)
    table.find("weight", WEIGHT, _PROBABILITY, *([EVENT_RATE] if common_rate(table.body) else []))
    year = table.find("year", *YEAR_HEADINGS)
    if year is None:
        del table.sources["year"]
        raise table.question_of_column(
            "year", "the number of the simulated year", list(filter(table.is_numeric, table.spare))
        )
    return year


def _leave_out_subtotals(table: OutputTable) -> None:
    """Leave out the rows that have a word such as Total in place of an event."""
    if (event := table.column("event")) is None:
        return
    for start in range(0, table.body.height, BATCH):
        cells = table.body.columns[event][start : start + BATCH]
        if re.search("total|sum", texts_of(cells).casefold()):
            labels = {cell for cell in set(cells) if is_label(cell) and wording_of(cell).is_total}
            table.fates[[row for row, cell in enumerate(cells, start) if cell in labels]] = TOTAL


def _sample_numbers(table: OutputTable, sample: Grouping) -> Array | None:
    """Return each row's sample, if the user takes every sample as further years. Ask if there are several samples."""
    labels = {code_in(label): label for label in sample.values}
    values = list(labels)
    drawn = sorted(int(value) for value in values if value.isdecimal() and len(value) < 10 and int(value))
    if len(values) == 1 and (drawn or values == [_MEAN_SAMPLE]):
        what = (
            "only one sample of each event's loss"
            if drawn
            else "each event's mean loss, without its secondary uncertainty"
        )
        table.notes.append(f"{table.quoted(sample.column)} is {values[0]}, so the table has {what}.")
        return None
    if not drawn and _MEAN_SAMPLE not in values:
        raise ModelError(
            f"{sample.description} None of these is a loss that Tailsum can use: it needs sample {_MEAN_SAMPLE}, "
            "which is the mean loss, or the samples numbered from 1"
        )
    are_complete = drawn == list(range(1, len(drawn) + 1))
    if SAMPLES in table.choices.accept and drawn and are_complete:
        numbers = np.array([int(x) if x.isdecimal() and x in values else 0 for x in map(code_in, sample.labels)])
        table.leave_out(numbers[sample.codes] == 0, FILTERED)
        table.notes.append(f"Each of the {len(drawn):,} samples of a simulated year was read as a separate year.")
        return numbers[sample.codes]
    answers: Answers = {}
    if _MEAN_SAMPLE in values:
        answers[f"Each event's mean loss (sample {_MEAN_SAMPLE})"] = sample.only(labels[_MEAN_SAMPLE])[1]
    if len(drawn) > 1 and are_complete:
        answers[f"All {len(drawn):,} samples, each as separate years"] = ("accept", SAMPLES)
    answers |= dict(sample.only(labels[value]) for value in values if value in map(str, drawn[:2]))
    raise Ambiguity(
        f"{sample.description} These are alternative samples of the same events, so they must not be added up. Which "
        "do you want to read?",
        answers,
    )


def _check_periods_are_years(table: OutputTable, years: Array) -> None:
    """Ask if the rows of one period have different years in another column, or dates in several years."""
    rows = table.kept[:BATCH]
    year = table.sources["year"].columns[0]
    for column in table.spare:
        numbers_years = any(table.is_headed(column, pattern) for pattern in YEAR_HEADINGS)
        if not numbers_years and not (
            table.is_headed(column, words.TIME_COLUMN) and "date" in table.heading(column).casefold()
        ):
            continue
        cells = [table.body.columns[column][row] for row in rows.tolist()]
        others = list(map(cell_text, cells)) if numbers_years else [year_of(cell) for cell in cells]
        pairs = {(period, other) for period, other in zip(years[rows].tolist(), others, strict=True) if other}
        enough = len(set(filter(None, others))) >= (2 if numbers_years else _LEAST_YEARS_OF_DATES)
        if enough and len(pairs) > len({period for period, _ in pairs}):
            answers = {f"Each value of {table.heading(year)} is one year": ("column", f"{UNUSED}={column + 1}")}
            if numbers_years:
                answers[f"{table.heading(column)} numbers the years"] = Source((column,)).choice("year")
                answers |= dict([Grouping.by(table, column).only(str(others[0]))])
            raise Ambiguity(
                f"Rows with the same {table.quoted(year)} have different years in {table.quoted(column)}, so a "
                "simulated period may be longer than a year. Tailsum needs periods of one year. How should the years "
                "be read?",
                answers,
            )
        if numbers_years:
            table.passed_over.add(column)


def _check_no_rates(table: OutputTable) -> None:
    """Ask about a column that gives the rows different rates, since a year loss table has no use for them."""
    for column in table.spare:
        if words.RATE_COLUMN.search(bare_words(table.heading(column))) and len(set(table.filled(column))) > 1:
            raise Ambiguity(
                f"The column {table.quoted(column)} gives the rows different rates, as an event loss table does, but "
                "in a year loss table all years are equally likely. Which kind of table is this?",
                {
                    "Year loss table: ignore the rates": ("column", f"{UNUSED}={column + 1}"),
                    "Event loss table: use the rates": ("kind", Events.key),
                },
            )


def _choose_line_column(table: OutputTable, candidates: Sequence[Grouping]) -> None:
    """Take a column that is headed as the line, and ask about any other that divides the rows in an unknown way."""
    several = [each for each in candidates if len(each.present) > 1 and each.column not in table.used]
    if "line" not in table.sources:
        headed = [each.column for each in several if table.is_headed(each.column, words.LINE_COLUMN)]
        table.take("line", Source(tuple(headed[:1])))
    for grouping in several:
        column = grouping.column
        totals = [value for value in grouping.values if wording_of(value).is_total and not wording_of(value).rest]
        if column in table.used:
            continue
        if totals:
            raise grouping.question(_all_but(grouping, totals), grouping.risk_for_each)
        is_code = words.ROW_NUMBER.search(bare_words(table.heading(column)))
        names_the_rows = len(grouping.present) == table.kept.size and (is_code or not table.is_numeric(column))
        describes = any(table.is_headed(column, pattern) for pattern in (words.PLACE_COLUMN, words.LINE_COLUMN))
        if not describes and not names_the_rows:
            raise grouping.question(all_together(grouping), grouping.risk_for_each)


def _all_but(grouping: Grouping, labels: Sequence[str]) -> tuple[str, tuple[str, str]]:
    condition = f"{grouping.table.body.unique_name(grouping.column)}!={'|'.join(labels)}"
    return f"All but {listed(labels)}", ("where", condition)


def _leave_out_empty_years(table: OutputTable, lines: Sequence[LineLosses]) -> None:
    """Leave out the rows that give a year with no event and no loss."""
    event = table.column("event")
    columns = [*table.sources["loss"].columns, *([] if event is None else [event])]
    for row in np.flatnonzero(np.isnan(lines[0].losses)).tolist():
        if not any(cell_text(table.body.columns[column][row]) for column in columns):
            table.fates[row] = table.fates[row] or BLANK


def _leave_out_bare_total(table: OutputTable, lines: Sequence[LineLosses], years: Array) -> None:
    """Leave out a last row that has no year and no label, if it adds up the rows above it."""
    above, last = table.kept[:-1], table.kept[-1:]
    if above.size > 1 and np.isnan(years[last]).all():
        sums = [np.nansum(line.losses[above]) for line in lines]
        if np.allclose(sums, [line.losses[last[0]] for line in lines], rtol=_ROUNDING_OF_A_SUM, atol=0):
            table.fates[last] = TOTAL


def _without_total_lines(table: OutputTable, lines: list[LineLosses], years: Array) -> list[LineLosses]:
    """Return the lines that a column names, without any that adds up the others in every year."""
    column = table.column("line")
    if column is None or len(lines) == 1 or "no-totals" in table.choices.accept:
        return lines
    places = np.nan_to_num(years % _COMPARED_YEARS).astype(int)  # a sum stays a sum when years are put together
    sums = sums_among([np.bincount(places[x.rows], np.nan_to_num(x.losses), _COMPARED_YEARS) for x in lines])
    grouping = Grouping.by(table, column)
    labels = [grouping.labels[grouping.codes[line.rows[0]]] for line in lines]
    totals = {label for label in labels if all(k in sums for k, other in enumerate(labels) if other == label)}
    if unclear := [label for label in dict.fromkeys(labels) if wording_of(label).is_total and label not in totals]:
        raise grouping.question(
            _all_but(grouping, unclear), ("None is a total: make each a separate risk", ("accept", "no-totals"))
        )
    for line, label in zip(lines, labels, strict=True):
        if label in totals:
            table.fates[line.rows] = TOTAL
            table.notes.append(
                f"{quoted(label)} in {table.quoted(column)} is a total of the other lines of business, so it is not "
                "read as a separate risk."
            )
    return [line for line, label in zip(lines, labels, strict=True) if label not in totals]


def _note_what_is_not_modelled(table: OutputTable, lines: Sequence[LineLosses], years: Array) -> None:
    if table.column("event") is None and all(np.unique(years[line.rows]).size == line.rows.size for line in lines):
        table.notes.append(
            "The table has at most one row for each year. If each row is a year's total, note that a per-claim layer "
            "will treat that total as a single loss."
        )
    if spread := [column for column in table.spare if words.SPREAD.search(bare_words(table.heading(column)))]:
        table.notes.append(
            f"Each event's loss is used exactly as listed. The uncertainty around it, in {table.quoted(spread[0])}, "
            "is not modelled."
        )


def _keys_by_line(
    table: OutputTable, lines: Sequence[LineLosses], years: Array, count: int
) -> dict[str, dict[str, Any]]:
    """Return each line as a study keeps it. The lines share the texts that name their events, to save memory."""
    names = None
    if (event := table.column("event")) is not None:
        names = np.empty(table.body.height, dtype=object)
        cells = table.body.unmerged(event)
        for start in range(0, len(cells), BATCH):
            report_progress("Reading the events' names")
            names[start : start + BATCH] = [cell_text(cell)[:MAX_TEXT] for cell in cells[start : start + BATCH]]
    return {
        line.name: {
            "count": count,
            "year": table.entries(table.sources["year"], line.rows, years[line.rows], whole=True),
            "loss": table.entries(line.source, line.rows, line.losses),
            "name": None if names is None else names[line.rows].tolist(),
        }
        for line in (lines if len(lines) == 1 else map(_without_zeros, lines))
    }


def _without_zeros(line: LineLosses) -> LineLosses:
    """Return one of several lines with only the rows in which it has a loss."""
    has_loss = line.losses != 0
    has_loss[0] |= not has_loss.any()  # a table needs a row
    return replace(line, rows=line.rows[has_loss], losses=line.losses[has_loss])
