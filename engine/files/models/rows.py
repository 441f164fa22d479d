"""Which rows of a file are the model's. One that adds up others, or repeats them, would count twice."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import matching
from engine.distributions.summary import listed
from engine.errors import quoted, within
from engine.files.models.choices import TableChoices
from engine.files.models.sources import Source
from engine.files.models.subtotals import unmarked_subtotals
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.numbers import is_error, tidy
from engine.files.tables.totals import totals_in
from engine.model.tables import TABLES
from engine.numerics import Array

FATES = ("", "blank", "text", "a total", "filtered out")
KEPT, BLANK, TEXT, TOTAL, FILTERED = range(len(FATES))

_ADDING = {"events": ("rate", "mean"), "profile": ("premium",), "individuals": ("amount", "count")}  # in a total
_WHOLE = re.compile(r"^(all|portfolio|overall|combined|whole)\b.{0,24}$", re.IGNORECASE | re.MULTILINE)
_AVERAGE = re.compile(r"(weighted )?(average|avg|mean|median|mittelwert|durchschnitt|moyenne)\b", re.IGNORECASE)
_EXTREME = re.compile(r"(max(imum)?|min(imum)?|largest|smallest)\b", re.IGNORECASE)
_ROUNDED = 0.002  # the share by which a labelled total may miss its rows
_FEWEST = 3  # rows under a total with no label
_MOST_SUSPECTS = 100  # totals that are checked against their rows: a table with more has them by design
_FEW_VALUES = 6  # in a column that may tell apart several tables written as one


def cell_text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(cell)


def fates_of(
    body: Body, kind: str, sources: Mapping[str, Source], values: Mapping[str, Array], choices: TableChoices
) -> Array:
    """A place in FATES for each row."""
    fates, columns = np.zeros(body.height, dtype=np.int8), {k for key in values for k in sources[key].columns}
    for row in np.flatnonzero(np.isnan(list(values.values())).all(axis=0)).tolist():
        cells = [body.columns[k][row] for k in columns]
        failed = any(map(is_error, cells)) or sum(bool(re.search(r"\d", str(cell))) for cell in cells) > 1
        fates[row] = KEPT if failed else TEXT if any(map(tidy, body.row(row))) else BLANK
    needed = [values[p.name] for p in TABLES[kind].columns if p.absent is None and p.name in values]
    adding = {sources[key].columns[0]: values[key] for key in _ADDING[kind] if key in values}
    whole = ~np.isnan(np.sum(needed, axis=0))
    totals, sums = _totals(body, adding, whole)
    named = _only_named_totals(body, adding, totals, whole)
    doubtful = sorted({*sums, *named, *unmarked_subtotals(list(adding.values()), whole & ~totals)})
    if doubtful and not {"totals", "no-totals"} & set(choices.accept):
        first = next(iter(adding.values()))
        largest = np.nanmax(first[~totals], initial=0)
        raise _question_of_totals(body, doubtful, likely=all(first[row] > largest for row in named))
    totals[doubtful] = "no-totals" not in choices.accept
    fates[totals] = TOTAL
    for name, _, value in (condition.partition("=") for condition in choices.where):
        with within("where"):
            cells = [cell_text(cell) for cell in body.columns[body.named(name.removesuffix("!"))]]
            if name.endswith("!"):
                left_out = matching(cells, [tidy(each) for each in value.split("|")])
            else:
                left_out = ~matching(cells, [tidy(value)])
            fates[(fates == KEPT) & left_out] = FILTERED
    return fates


def _totals(body: Body, adding: Mapping[int, Array], whole: Array) -> tuple[Array, list[int]]:
    """The rows that are totals, and those that may be. One with all its numbers must also be called a total."""
    totals, doubtful = np.zeros(body.height, dtype=bool), set[int]()
    for column, values in adding.items():
        found = totals_in(body, column, values, None)
        found.rows[[row for row in (*found.unnamed, *found.footer) if whole[row]]] = False
        totals |= found.rows
        doubtful.update(row for row in found.unnamed if whole[row])
    last, start = int(np.flatnonzero(whole).max(initial=0)), 0
    if (own := np.flatnonzero(totals)).size == 1 and 0 < own[0] < last and whole[own[0]]:  # it may be someone's name
        doubtful.add(int(own[0]))
    worded = (cells for cells in body.columns if _WHOLE.search(texts_of(cells)))
    called = {
        row
        for cells in worded
        for row, cell in enumerate(cells)
        if isinstance(cell, str) and _WHOLE.match(cell.strip())
    }
    for row in sorted({*called, last, *own.tolist()})[-1000:]:
        slack, fewest = (_ROUNDED, 2) if row in called else (1e-9, _FEWEST)
        runs = (slice(first, row) for first in {start, 0} if row - first >= fewest and not totals[row])
        sums = ((np.nansum(values[run][~totals[run]]), values[row]) for run in runs for values in adding.values())
        if any(own_value > 0 and abs(above - own_value) <= slack * own_value for above, own_value in sums):
            totals[row] = row in called
            doubtful = doubtful - {row} if row in called else doubtful | {row}
        start = row + 1 if totals[row] else start
    return totals, sorted(doubtful)


def _only_named_totals(body: Body, adding: Mapping[int, Array], totals: Array, whole: Array) -> list[int]:
    """Return the rows that are called totals, but have all their numbers and are no sum. Total SE is a company."""
    suspects = np.flatnonzero(totals & whole)[:_MOST_SUSPECTS].tolist()
    suspects = [row for row in suspects if not _is_statistic(body, row, adding, totals)]
    cuts = np.concatenate([[0], np.flatnonzero(totals), [totals.size]])  # where the rows of a total can start or end
    # A true total may have added up the rows that are only named so, so a second round counts them.
    for counted_too in (False, True):
        counted = ~totals
        counted[suspects] = counted_too
        for values in adding.values() if suspects else ():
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
    if len(rows) == 1:
        question = f"Is {body.row_name(rows[0])} a total of other rows?"
    else:
        question = f"Are {listed([body.row_name(row) for row in rows], 4)} totals of other rows?"
    them = "it" if len(rows) == 1 else "them"
    answers = [(f"Yes, leave {them} out", ("accept", "totals")), (f"No, keep {them}", ("accept", "no-totals"))]
    if likely:
        return Ambiguity(question, dict(answers))
    return Ambiguity(f"{question} The name says so, but the numbers are not their sum.", dict(reversed(answers)))


def check_repeats(body: Body, used: set[int], names: Sequence[str], rows: Array, always: bool) -> None:
    """A file with several perspectives, samples or dates has each row once for each. Any repeat counts if `always`."""
    counts = Counter(filter(None, names))
    if not (repeated := sum(count > 1 for count in counts.values())):
        return
    (name, times), answers = counts.most_common(1)[0], dict[str, tuple[str, Any]]()
    own = [row for row, each in zip(rows.tolist(), names, strict=True) if each == name]
    for k in (k for k in range(len(body.columns)) if k not in used):
        values = dict.fromkeys(cell_text(body.columns[k][row]) for row in own)
        if len(values) > 1 and len(set(body.sample(k)) - {""}) <= _FEW_VALUES:
            answers |= {f"Only {body.headings[k]} = {value}": ("where", f"{body.key(k)}={value}") for value in values}
    if always or (answers and 2 * repeated > len(counts)):
        offered = list(answers.items())
        offered.insert(3, ("Take them all", ("accept", "repeats")))
        raise Ambiguity(f"{quoted(name)} has {times} rows. Which are meant?", dict(offered))
