"""Recognises a table that is an exceedance curve, so that its points are not read as claims or as events.

Such a curve comes from a catastrophe model. It gives the loss at each of several levels, where a level is a return
period, such as 1 in 200 years, or its probability. The mark of a curve is that the losses move one way with the levels.
The package's `recognise` calls the two searches here with a Body, which is the rows of a table. Each returns
its evidence, or None if the table is no curve.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from engine.errors import quoted
from engine.files.tables.body import Body
from engine.files.tables.catastrophe.output import EVENT_RATE, EXCEEDANCE_CURVE, NUMBERED, RATE, CatastropheOutput
from engine.files.tables.clues import WRITTEN_PERIOD, column_headed, numbers_in, title_of, words_of, written_period
from engine.files.tables.grid import SAMPLE
from engine.files.tables.numbers import is_void, tidy
from engine.numerics import Array

# This matches a heading whose words are run together in lower case.
_ROW_NAME = re.compile(rf"(event|scenario|claim|policy|loan|member)({NUMBERED}|name|ref)|name|description")

# These search the words of a heading, a title or a label.
RETURN_PERIOD = re.compile(r"return ?period|\brp\b|\b(1|one) in\b|recurrence|wiederkehr|jährlichkeit|de retour")
_LEVEL = re.compile(r"prob|chance|exceed|percentile|quantile|confidence|\b[ao]?ep\b")
_OF_A_CURVE = re.compile(r"exceed[ae]nce|percentile|quantile|\b([ao]?ep|ept|t?var|tce)\b")
_PERIOD_IN_A_LABEL = re.compile(rf"(?<!\w)(?:{WRITTEN_PERIOD.pattern})(?!\w)")

# The return periods at which curves are usually reported.
_USUAL_PERIODS = (2, 5, 10, 20, 25, 30, 50, 75, 100, 150, 200, 250, 500, 750, 1000, 1500, 2000, 2500, 5000, 10_000)
_LEAST_POINTS = 3  # two rows rise together by chance half the time
_LEAST_USUAL_POINTS = 5  # where no heading names the return periods, so that only their values speak
_LEAST_ROUND_RATES = 4  # a table of three events is often typed with round rates
_LONG_PERIOD = 100  # years: a curve reaches so far, and the term of a loan or a policy does not
_LONGEST_LABEL = 60  # characters: a longer cell describes an event, and is no label of a point
_LEAST_RANKED_YEARS = 8  # with fewer, return periods of 100, 50, 33 and 25 could be someone's choice


def curve_down_the_rows(body: Body) -> CatastropheOutput | None:
    """Return the curve that has a row for each return period. Several curves may stand one under the other."""
    cells = [column[:SAMPLE] for column in body.columns]
    for level in range(body.width):
        if curve := _curve_with_levels_in(body, cells, level):
            return curve
    return None


def _curve_with_levels_in(body: Body, cells: Sequence[Sequence[Any]], level: int) -> CatastropheOutput | None:
    """Return the curve whose levels are in column `level`, or None. `cells` has the first cells of each column."""
    # The column may hold levels if its heading or its labels say so, if its values are usual, or if it has rates.
    heading = words_of(body.headings[level])
    levels, other_words = _periods_in_labels(cells[level])
    in_labels = np.isfinite(levels).mean() > 0.5
    named = bool(in_labels or RETURN_PERIOD.search(heading) or _LEVEL.search(heading))
    if not in_labels:
        levels = numbers_in(cells[level])
    of_rates = not named and level == column_headed(body, EVENT_RATE)
    if of_rates:
        usual = _are_round_rates(levels)
    else:
        usual = _are_usual_levels(levels) and (named or not RATE.search(heading.replace(" ", "")))
    if not (named or usual or of_rates):
        return None

    loss = _column_in_step([*cells, other_words], level, levels)
    if loss is None or (of_rates and not _rarest_is_largest(levels, numbers_in(cells[loss]))):
        return None
    evidence = [f"{quoted(body.headings[loss])} rises or falls in step with {quoted(body.headings[level])}"]

    # A list of events may be in step too, so one more piece of evidence is needed.
    texts = (*body.headings, *title_of(body), *body.sheets, *(x for x in body.row(0) if isinstance(x, str)))
    mention = next((text for text in texts if _OF_A_CURVE.search(words_of(text))), None)
    if in_labels and "pml" in other_words[0].split():  # elsewhere a PML may be that of one risk or scenario
        mention = cells[level][0]
    in_own_heading = bool(_OF_A_CURVE.search(f"{heading} {words_of(body.headings[loss])}"))
    has_names = _has_row_names(body, cells, level)
    if mention and (in_own_heading or not has_names):
        evidence.append(f"it mentions {quoted(mention)}")
    elif not of_rates and _are_ranked_years(levels):
        evidence.append("the return periods are what ranking the years by their loss would give")
    elif has_names or np.isfinite(levels).sum() < _LEAST_POINTS:
        return None
    elif usual or in_labels or RETURN_PERIOD.search(heading):
        if of_rates:
            evidence.append("the rates correspond to round return periods")
        evidence.append("no column names an event for each row")
    else:
        return None

    # A list of claims may have each one's percentile beside it.
    of_a_sample = "percentile" in heading or "quantile" in heading
    certain = bool(mention) and named and not has_names and not of_a_sample and len(levels) >= _LEAST_POINTS
    columns = {"level": level, "loss": loss}
    rate = column_headed(body, RATE)
    if has_names and rate is not None and rate != level:
        columns["rate"] = rate
    return CatastropheOutput(EXCEEDANCE_CURVE, tuple(evidence), certain, columns)


def _periods_in_labels(cells: Sequence[Any]) -> tuple[Array, list[str]]:
    """Return the return period in each cell, or NaN, and the other words of the cell.

    Labels such as "1 in 100 OEP" count only if their other words repeat. Where those differ from row to row, as in
    "1 in 100 flood" and "1 in 250 quake", they name separate events.
    """
    texts = [tidy(cell).casefold() if isinstance(cell, str) and len(cell) < _LONGEST_LABEL else "" for cell in cells]
    matches = [_PERIOD_IN_A_LABEL.search(text) for text in texts]
    periods = np.array([written_period(match[0]) if match else math.nan for match in matches])
    others = [words_of(match.string.replace(match[0], " ")) if match else "" for match in matches]
    if _LEAST_POINTS * len(set(others)) <= len(cells) and (periods >= _LONG_PERIOD).any():
        return periods, others
    return np.array([written_period(cell) for cell in cells]), [""] * len(cells)


def _are_round_rates(rates: Array) -> bool:
    """Return whether each rate is 1 over a usual return period, within the rounding of 1/75 to 0.0133."""
    distinct = np.unique(rates[rates > 0])
    if distinct.size < _LEAST_ROUND_RATES or distinct[0] > 1 / _LONG_PERIOD:
        return False
    return bool(np.isclose(distinct[:, None], 1 / np.array(_USUAL_PERIODS), rtol=0.01, atol=0).any(axis=1).all())


def _rarest_is_largest(rates: Array, losses: Array) -> bool:
    """Return whether the loss at the lowest rate exceeds that at the highest, as it must on a curve."""
    return bool(losses[np.nanargmin(rates)] > losses[np.nanargmax(rates)])


def _are_usual_levels(levels: Array) -> bool:
    """Return whether these are the usual return periods, or their probabilities as fractions or in percent."""
    distinct = np.unique(levels[levels > 0])
    if distinct.size < _LEAST_USUAL_POINTS:
        return False
    with np.errstate(divide="ignore", over="ignore"):
        forms = (distinct, 1 / distinct, 100 / distinct, 1 / (1 - distinct), 100 / (100 - distinct))
    for periods in (np.round(form) for form in forms):
        if np.isin(periods, _USUAL_PERIODS).all() and 100 in periods and np.isin(periods, (200, 250)).any():
            return True
    return False


def _are_ranked_years(levels: Array) -> bool:
    """Return whether the return periods are N, N/2, N/3 and so on, as those of N years sorted by their loss are."""
    periods = np.sort(levels[levels > 0])[::-1][:_LEAST_RANKED_YEARS]
    ranks = np.arange(1, _LEAST_RANKED_YEARS + 1)
    return periods.size == ranks.size and bool(np.allclose(periods * ranks, periods[0], rtol=0.02))


def _column_in_step(cells: Sequence[Sequence[Any]], level: int, levels: Array) -> int | None:
    """Return the column of the largest amounts that move one way with the levels, within each curve of the table.

    A column of a few values that repeat, such as a peril or Oasis's EPType, tells one curve from another.
    """
    rows = np.flatnonzero(np.isfinite(levels)).tolist()
    others = [column for column in range(len(cells)) if column != level]
    repeating = [column for column in others if 2 * len({cells[column][row] for row in rows}) <= len(rows)]
    several = len({levels[row] for row in rows}) < len(rows)
    largest: dict[int, float] = {}
    for column in others:
        losses = numbers_in(cells[column])
        curves: dict[tuple[Any, ...], list[tuple[float, float]]] = defaultdict(list)
        for row in rows:
            if not math.isnan(losses[row]):
                label = tuple(cells[other][row] for other in repeating if several and other != column)
                curves[label].append((levels[row], losses[row]))
        steps = [
            (next_level - this_level, next_loss - this_loss)
            for points in curves.values()
            for (this_level, this_loss), (next_level, next_loss) in pairwise(sorted(points))
        ]
        directions = {rise > 0 for _, rise in steps if rise}
        if 2 * len(steps) >= len(rows) and len(directions) == 1 and all(run for run, _ in steps):
            largest[column] = float(np.nanmax(losses))
    best = max(largest, key=lambda column: largest[column], default=None)
    # A row's own number, or a return period beside its probability, is in step too, but is no loss.
    if best is None or sorted(numbers_in(cells[best])[rows].tolist()) == list(range(1, len(rows) + 1)):
        return None
    return best


def _has_row_names(body: Body, cells: Sequence[Sequence[Any]], level: int) -> bool:
    """Return whether some column names each row as an event, a scenario or a claim of its own."""
    if column_headed(body, _ROW_NAME) not in (None, level):
        return True
    for column in range(body.width):
        present = [cell for cell in cells[column] if not is_void(cell)]
        distinct = 2 * len(set(present)) > len(cells[column])
        worded = distinct and np.isnan(numbers_in(present)).all() and math.isnan(written_period(present[0]))
        if column != level and worded:
            return True
    return False


def first_row_has_levels(body: Body, by_label: bool = False) -> bool:
    """Return whether a table's first row holds return periods, as it does where they are bare numbers across the top.

    Its label may say so. Unless that is asked for, the usual return periods are enough.
    """
    if body.height < 2:
        return False
    if any(RETURN_PERIOD.search(words_of(cell)) and math.isnan(written_period(cell)) for cell in body.row(0)):
        return bool(np.isfinite(numbers_in(body.row(0))).sum() > 1)
    periods = numbers_in(body.row(0))
    periods = periods[np.isfinite(periods)]
    is_usual = periods.size >= _LEAST_POINTS and np.isin(periods, _USUAL_PERIODS).all() and 100 in periods
    return bool(not by_label and is_usual and np.unique(periods).size == periods.size and _has_no_headings(body))


def _has_no_headings(body: Body) -> bool:
    """Return whether the columns have no headings of their own, but at most a line that speaks of return periods."""
    return all(RETURN_PERIOD.search(words_of(names[0])) for names in body.names[1:] if names)


def curve_across_the_columns(body: Body) -> CatastropheOutput | None:
    """Return the curve that has a column for each return period, as a report's summary often does."""
    periods = np.array([written_period(heading) for heading in body.headings[: body.width]])
    row = 0
    if first_row_has_levels(body):
        periods = numbers_in(body.row(0))
        row = 1
    across = np.flatnonzero(periods > 1)
    if across.size < _LEAST_POINTS or (row == 0 and periods[across].max() < _LONG_PERIOD):
        return None
    losses = numbers_in(body.row(row))[across[np.argsort(periods[across])]]
    if not (np.diff(losses) >= 0).all():
        return None
    evidence = (
        f"its columns are return periods, up to {periods[across].max():,.0f} years, and the losses rise with them"
    )
    return CatastropheOutput(EXCEEDANCE_CURVE, (evidence,), False, {})
