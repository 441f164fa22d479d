"""Finds the number of years of a year loss table, and numbers its years from 1.

Years without a loss are usually not listed, so the last row does not give the number. It comes from the user, or from
the weight of a year, which is 1 over the number. A weight is often rounded: Oasis writes 1/30,000 as 0.000033.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from engine.errors import ModelError
from engine.files.models.catastrophe.table import OutputTable
from engine.files.models.cells import unsigned
from engine.files.models.periods import in_figures, span_in, spans_in_a_year
from engine.files.models.sources import Answers
from engine.files.tables.grid import NumberWanted
from engine.files.tables.numbers import decimal_mark_of
from engine.numerics import Array

_SINGLE_PRECISION = 1e-6  # catastrophe models keep about seven digits
_CALENDAR_YEARS = (1800, 2200)  # between which a table that is numbered by the calendar starts
_IMPLAUSIBLE = 1e-9  # a chance so small that the rounded weight is the likelier reason for the last years to be empty


def number_of_years(table: OutputTable, years: Array, texts: Sequence[str], other_answers: Answers) -> int:
    """Return the number of years, or raise the question of it, which also offers the `other_answers`.

    `years` are those of the kept rows, and `texts` are the titles and notes, which may suggest an answer.
    """
    chosen = table.choices.years
    column = table.column("weight")
    weight = _common_weight(table, column) if column is not None else 1.0
    suggested = [round(1 / spans_in_a_year(span)) for text in texts if (span := span_in(in_figures(text)))]
    reason = "The file does not say how many years were simulated, and years without a loss may not be listed."
    if column is not None and weight < 1:
        fewest, most = _counts_that_round_to(weight)
        stated = f"{table.quoted(column)} gives each year the weight {np.format_float_positional(weight)}"
        if chosen and not fewest <= chosen <= most:
            cause = f"{chosen:,} years were entered, but the column {stated}, which implies {1 / weight:,.0f} years"
            raise ModelError(f"{cause}. Correct the number of years, or the weights in the file", "years")
        count = round(1 / weight)
        is_exact = math.isclose(count * weight, 1, rel_tol=_SINGLE_PRECISION)
        if not chosen and (fewest == most or (is_exact and _could_have(count, years))):
            table.notes.append(f"{stated}, so the table covers {count:,} years.")
            return count
        reason = f"{stated}. That weight may be rounded, so the table could cover from {fewest:,} to {most:,} years."
        suggested.append(_roundest(max(fewest, int(years.max(initial=0))), most))
    if chosen:
        return chosen
    answers: Answers = {f"{n:,} years": ("years", n) for n in suggested if n >= np.unique(years).size}
    opening = "If this is a year loss table, how" if other_answers else "How"
    raise NumberWanted(f"{reason} {opening} many years does the table cover?", "years", answers | other_answers)


def _common_weight(table: OutputTable, column: int) -> float:
    """Return the weight that all the kept rows have, or raise ModelError if they have different ones."""
    cells, divisors, _ = unsigned(table.body.unmerged(column))
    mark = decimal_mark_of(cells[:1]) or ("," if any("," in str(cell) for cell in table.filled(column)) else ".")
    rows = table.kept
    weights = (table.read(cells, mark).values / divisors)[rows]
    if not (weights > 0).all():
        row = table.body.row_name(int(rows[np.argmin(weights > 0)]))
        raise ModelError(
            f"{row}: the year's weight in {table.quoted(column)} must be a number above 0. Correct it in the file"
        )
    if np.ptp(weights) > _SINGLE_PRECISION * weights.max():
        raise ModelError(
            f"{table.quoted(column)} gives the years unequal weights, from {weights.min():g} to {weights.max():g}. "
            "Tailsum treats the years of a year loss table as equally likely, so its figures would be wrong. Export "
            "the catastrophe model's unweighted years, its event loss table or its exceedance curve instead"
        )
    return float(weights[0])


def _counts_that_round_to(weight: float) -> tuple[int, int]:
    """Return the fewest and the most years whose weight could have been written so.

    Zeros at the end of the weight may have been dropped. It is taken to have had six decimals at least, as Oasis's
    have, unless no number of years would then fit.
    """
    places = -int(Decimal(f"{weight:.7g}").as_tuple().exponent)
    for decimals in (max(places, 6), places):
        half_unit = max(0.5 * 10.0**-decimals, _SINGLE_PRECISION * weight)
        fewest = math.ceil(1 / (weight + half_unit))
        most = math.floor(1 / (weight - half_unit))
        if fewest <= most:
            return fewest, most
    raise ModelError(
        f"gives each year the weight {weight:g}, but the weight must be 1 divided by the number of years simulated, "
        "and no whole number of years gives this one"
    )


def _could_have(count: int, years: Array) -> bool:
    """Return whether the listed years could well lie so among so many. n of them all miss a share s with (1 - s)^n."""
    listed = np.unique(years)
    if not listed.size:
        return True
    span = listed[-1] - listed[0] + 1
    return bool(span <= count and (min(listed[-1] + 1, count) / count) ** listed.size > _IMPLAUSIBLE)


def _roundest(fewest: int, most: int) -> int:
    """Return the number in a range that ends in the most zeros."""
    multiples = (math.ceil(fewest / 10**power) * 10**power for power in range(len(str(most)), -1, -1))
    return next((number for number in multiples if number <= most), most)


def shift_of_years(table: OutputTable, years: Array, count: int) -> float:
    """Return what must be added to the kept rows' years to number them from 1. Ask again if they do not fit."""
    known = years[np.isfinite(years)]
    first = known.min(initial=np.inf)
    last = known.max(initial=0)
    on_calendar = _CALENDAR_YEARS[0] <= first <= _CALENDAR_YEARS[1] and last > count
    shift = 1 - first if first == 0 or on_calendar else 0.0
    if last + shift > count:
        row = table.body.row_name(int(table.kept[np.nanargmax(years)]))
        start = f" and the first year is {first:.0f}" if shift else ""
        question = (
            f"In {row} the year is {last:.0f}{start}, so the table covers more than {count:,} years. How many years "
            "were simulated?"
        )
        raise NumberWanted(question, "years", {})
    if shift:
        table.notes.append(f"The years were renumbered to start at 1, so the file's year {first:.0f} is now year 1.")
    return float(shift)
