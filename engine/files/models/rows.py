"""Decides which rows of a file belong in a model's table, and which are blank, text, totals or filtered out.

A row that adds up others, or repeats them, would count twice in the model. Plain totals are left out, and where a row
only may be one, Ambiguity asks the user. `body` holds the table's cells. In the search for totals, `adding` has the
values of the columns that a total would add up, by column index, and `complete` marks the rows that have every number
that the model needs: such a row could be a real event, band or life.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import coded, matching
from engine.distributions.summary import listed
from engine.errors import quoted, within
from engine.files.models.choices import TableChoices
from engine.files.models.sources import LAST_SHOWN_ANSWER, Answers, Source
from engine.files.models.subtotals import unmarked_subtotals
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.numbers import is_error, tidy
from engine.files.tables.totals import totals_in
from engine.model.tables import TABLES
from engine.numerics import Array

# What can become of a row, in the words that the user sees. A row's fate is an index into this.
FATES = ("", "blank", "text", "a total", "filtered out")
KEPT, BLANK, TEXT, TOTAL, FILTERED = range(len(FATES))

# For each kind of table, the model's columns that a total adds up.
_ADDING = {"events": ("rate", "mean"), "profile": ("premium",), "individuals": ("amount", "count")}
# A label such as "All perils", which may mark a total.
_OF_THE_WHOLE = re.compile(r"^(all|portfolio|overall|combined|whole)\b.{0,24}$", re.IGNORECASE | re.MULTILINE)
_AVERAGE = re.compile(r"(weighted )?(average|avg|mean|median|mittelwert|durchschnitt|moyenne)\b", re.IGNORECASE)
_EXTREME = re.compile(r"(max(imum)?|min(imum)?|largest|smallest)\b", re.IGNORECASE)
_ROUNDED = 0.002  # the share by which a labelled total may miss its rows
_EXACT = 1e-9  # the share by which a total with no label may, which allows only for floating point
_FEWEST_LABELLED = 2  # rows that a labelled total must add up
_FEWEST_UNLABELLED = 3  # rows that a total with no label must add up
_MOST_SEARCHED = 1000  # rows, from the end, that are compared with the sum of those above; it bounds the work
_MOST_SUSPECTS = 100  # totals that are checked against their rows: a table with more has them by design
_FEW_VALUES = 6  # in a column that may tell apart several tables written as one


def cell_text(cell: Any) -> str:
    """Return a cell as text, with a number in at most 15 digits, so that 7.0 is "7"."""
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(cell)


def fates_of(
    body: Body, kind: str, sources: Mapping[str, Source], values: Mapping[str, Array], choices: TableChoices
) -> Array:
    """Return each row's fate: KEPT, BLANK, TEXT, TOTAL or FILTERED. Raise Ambiguity if a row may be a total.

    `values` has the model's columns as they were read, and `sources` has the file's columns that they came from.
    """
    fates = np.full(body.height, KEPT, dtype=np.int8)
    columns = {column for key in values for column in sources[key].columns}
    for row in np.flatnonzero(np.isnan(list(values.values())).all(axis=0)).tolist():
        fates[row] = _fate_without_numbers(body, row, columns)
    fates[_totals(body, kind, sources, values, choices)] = TOTAL
    for condition in choices.where:
        fates[(fates == KEPT) & fails(body, condition)] = FILTERED
    return fates


def _fate_without_numbers(body: Body, row: int, columns: set[int]) -> int:
    """Return the fate of a row from which no number was read. A damaged row is kept, for the user to mend."""
    cells = [body.columns[column][row] for column in columns]
    cells_with_digits = sum(bool(re.search(r"\d", str(cell))) for cell in cells)
    if any(map(is_error, cells)) or cells_with_digits > 1:
        return KEPT
    return TEXT if any(map(tidy, body.row(row))) else BLANK


def fails(body: Body, condition: str) -> Array:
    """Return a mask of the rows that fail a condition of the form COLUMN=VALUE or COLUMN!=VALUE|VALUE."""
    name, _, value = condition.partition("=")
    with within("where"):
        column = coded(body.columns[body.column_named(name.removesuffix("!"))])
        cells = [cell_text(label) for label in column.labels]
        if name.endswith("!"):
            return matching(cells, [tidy(text) for text in value.split("|")])[column.codes]
        return ~matching(cells, [tidy(value)])[column.codes]


def _totals(
    body: Body, kind: str, sources: Mapping[str, Source], values: Mapping[str, Array], choices: TableChoices
) -> Array:
    """Return a mask of the rows that are totals. Raise Ambiguity if some may be, and the user has not said."""
    needed = [values[column.name] for column in TABLES[kind].columns if column.absent is None and column.name in values]
    complete = ~np.isnan(np.sum(needed, axis=0))
    adding = {sources[key].columns[0]: values[key] for key in _ADDING[kind] if key in values}

    totals, possible = _totals_by_layout(body, adding, complete)
    _find_further_sums(body, adding, complete, totals, possible)
    only_named = _only_named_totals(body, adding, totals, complete)
    unclear = sorted({*possible, *only_named, *unmarked_subtotals(list(adding.values()), complete & ~totals)})
    if unclear and not {"totals", "no-totals"} & set(choices.accept):
        amounts = next(iter(adding.values()))
        largest = np.nanmax(amounts[~totals], initial=0)
        raise _question_of_totals(body, unclear, likely=all(amounts[row] > largest for row in only_named))
    totals[unclear] = "no-totals" not in choices.accept
    return totals


def _totals_by_layout(body: Body, adding: Mapping[int, Array], complete: Array) -> tuple[Array, set[int]]:
    """Return a mask of the totals that the general search of a table finds, and the rows that only may be totals.

    A complete row is taken for a total only if it is also called one.
    """
    totals = np.zeros(body.height, dtype=bool)
    possible: set[int] = set()
    for column, values in adding.items():
        in_column = totals_in(body, column, values, None)
        in_column.is_total[[row for row in (*in_column.unnamed, *in_column.footer) if complete[row]]] = False
        totals |= in_column.is_total
        possible.update(row for row in in_column.unnamed if complete[row])
    rows = np.flatnonzero(totals)
    if rows.size == 1 and 0 < rows[0] < _last_row(complete) and complete[rows[0]]:
        possible.add(int(rows[0]))  # a lone "Total" in the middle of a table may be someone's name
    return totals, possible


def _find_further_sums(
    body: Body, adding: Mapping[int, Array], complete: Array, totals: Array, possible: set[int]
) -> None:
    """Test the last row, and those labelled like "All perils", for being the sum of the rows above them.

    A labelled row that passes is marked in `totals`. The last row, if it has no such label, is added to `possible`.
    """
    labelled = {
        row
        for cells in body.columns
        if _OF_THE_WHOLE.search(texts_of(cells))
        for row, cell in enumerate(cells)
        if isinstance(cell, str) and _OF_THE_WHOLE.match(cell.strip())
    }
    group_start = 0  # the row after the latest total
    for row in sorted({*labelled, _last_row(complete), *np.flatnonzero(totals).tolist()})[-_MOST_SEARCHED:]:
        tolerance = _ROUNDED if row in labelled else _EXACT
        fewest = _FEWEST_LABELLED if row in labelled else _FEWEST_UNLABELLED
        runs = [slice(first, row) for first in {group_start, 0} if row - first >= fewest and not totals[row]]
        sums = ((np.nansum(values[run][~totals[run]]), values[row]) for run in runs for values in adding.values())
        if any(value > 0 and abs(above - value) <= tolerance * value for above, value in sums):
            if row in labelled:
                totals[row] = True
                possible.discard(row)
            else:
                possible.add(row)
        if totals[row]:
            group_start = row + 1


def _last_row(mask: Array) -> int:
    """Return the index of the last row that a mask marks, or 0 if it marks none."""
    return int(np.flatnonzero(mask).max(initial=0))


def _only_named_totals(body: Body, adding: Mapping[int, Array], totals: Array, complete: Array) -> list[int]:
    """Return the rows that are called totals, but have all their numbers and are no sum. Total SE is a company."""
    suspects = np.flatnonzero(totals & complete)[:_MOST_SUSPECTS].tolist()
    suspects = [row for row in suspects if not _is_statistic(body, row, adding, totals)]
    cuts = np.concatenate([[0], np.flatnonzero(totals), [totals.size]])  # where the rows of a total can start or end
    # A true total may have added up the rows that are only named so, so a second round counts them.
    for counted_too in (False, True):
        if not suspects:
            break
        counted = ~totals
        counted[suspects] = counted_too
        for values in adding.values():
            running = np.append(0, np.cumsum(np.nan_to_num(values) * counted))
            suspects = [row for row in suspects if not _adds_up(running, cuts, row, values[row])]
    return suspects


def _is_statistic(body: Body, row: int, adding: Mapping[int, Array], totals: Array) -> bool:
    """Return whether a row is an average, or repeats the largest or smallest of the others. Max is also a name."""
    labels = [tidy(cell) for cell in body.row(row)]
    if any(map(_AVERAGE.match, labels)):
        return True
    return any(map(_EXTREME.match, labels)) and all(values[row] in values[~totals] for values in adding.values())


def _adds_up(running: Array, cuts: Array, row: int, value: float) -> bool:
    """Return whether a row's value is the sum of the rows between it and one of the cuts, given their running sum."""
    sums = np.append(running[row] - running[cuts[cuts < row]], running[cuts[cuts > row]] - running[row + 1])
    return bool((np.abs(sums - value) <= _ROUNDED * value).any())


def _question_of_totals(body: Body, rows: Sequence[int], likely: bool) -> Ambiguity:
    """Return the question of whether these rows are totals. "Yes" is offered first if that is `likely`."""
    if len(rows) == 1:
        question = f"Is {body.row_name(rows[0])} a total of other rows?"
    else:
        question = f"Are {listed([body.row_name(row) for row in rows], 4)} totals of other rows?"
    them = "it" if len(rows) == 1 else "them"
    answers = [(f"Yes, leave {them} out", ("accept", "totals")), (f"No, keep {them}", ("accept", "no-totals"))]
    if likely:
        return Ambiguity(question, dict(answers))
    return Ambiguity(
        f"{question} The label suggests a total, but the numbers are not the sum of the other rows.",
        dict(reversed(answers)),
    )


def check_repeats(body: Body, used: set[int], names: Sequence[str], rows: Array, always: bool) -> None:
    """Raise Ambiguity if the `names` of the kept `rows` repeat in a way that suggests several tables written as one.

    A file with several perspectives, samples or dates has each row once for each. The question offers to keep the rows
    with one value of a column that is not `used`. It is asked if most names repeat and there is such a column, or with
    `always`, if any name repeats.
    """
    counts = Counter(filter(None, names))
    repeated = sum(count > 1 for count in counts.values())
    if not repeated:
        return
    commonest, times = counts.most_common(1)[0]
    its_rows = [row for row, name in zip(rows.tolist(), names, strict=True) if name == commonest]
    answers: Answers = {}
    for column in range(len(body.columns)):
        if column in used:
            continue
        values = dict.fromkeys(cell_text(body.columns[column][row]) for row in its_rows)
        if len(values) > 1 and len(set(body.sample(column)) - {""}) <= _FEW_VALUES:
            for value in values:
                answers[f"Only {body.headings[column]} = {value}"] = ("where", f"{body.unique_name(column)}={value}")
    if always or (answers and 2 * repeated > len(counts)):
        offered = list(answers.items())
        offered.insert(LAST_SHOWN_ANSWER, ("Read all the rows", ("accept", "repeats")))
        raise Ambiguity(
            f"The name {quoted(commonest)} appears in {times} rows, so the file may hold several versions of the "
            "table. Which rows do you want to read?",
            dict(offered),
        )
