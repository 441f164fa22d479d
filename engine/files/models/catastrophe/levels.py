"""Reads the levels of an exceedance curve as return periods.

A file may give a level as a return period T (200, "1 in 200" or "200-year"), as the chance 1/T of reaching the loss
(0.005 or 0.5%), as the chance 1 - 1/T of staying below it (99.5%), or as the yearly rate -ln(1 - 1/T) of events that
reach it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted, unknown
from engine.files.models.catastrophe.table import OutputTable
from engine.files.models.catastrophe.words import CODE_COLUMN, parted, wording_of
from engine.files.models.cells import unsigned
from engine.files.models.choices import PERIODS, RATES, SURVIVAL, pairs, values_of, whole_number
from engine.files.models.headings import SHARE_WORDS, parts_of_one, spaced
from engine.files.models.sources import Answers, Source
from engine.files.tables.catastrophe.curves import RETURN_PERIOD
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import Ambiguity
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import tidy
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed, difference

_NUMBER = r"\d(?:[\d,.']*\d| (?=\d{3}\b)\d+)?"
# A return period among other words. One of its two groups has the number.
_WRITTEN = re.compile(
    rf"(?<![\w.,])(?:(?:(?:1|one)[ -]*in[ -]*|1 ?[:/] ?|rp[ _]?)({_NUMBER})(?:[ -]*y(?:ears?|rs?)?)?"
    rf"|({_NUMBER})[ -]*(?:y|yrs?|years?|jahren?|ans))(?![\w%])",
    re.IGNORECASE,
)
_PERCENTAGE = re.compile(rf"(?<![\w.,]){_NUMBER} ?%")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d00(\1000)?")  # among whole numbers, 1,000 and 2.500 are whole too

# These search the words of a heading, in lower case.
_OF_A_CHANCE = re.compile(r"prob|chance|likelihood|exceed[ae]nce|wahrscheinlich|^p$|^alpha$")
_OF_STAYING_BELOW = re.compile(r"non ?exceed|percentile|quantile|confidence|\b(cdf|nep)\b")
_OF_A_RATE = re.compile(r"\b(rate|freq\w*|eef|lambda)\b")
_OF_A_CURVE = re.compile(r"\b[ao]?ep\b")
_NEUTRAL = re.compile(
    r"\b(return ?periods?|rp|recurrence|interval|ari|wiederkehr\w*|jährlichkeit|p[ée]riode de retour"
    r"|(1|one) in( [nxt])?|y|yrs?|years?|jahren?|ans|t|p|alpha|prob\w*|chance|likelihood|(non ?)?exceed\w*"
    r"|\w*wahrscheinlichkeit|percentile"
    r"|quantile|confidence|cdf|nep|level|critical|crit|rate|freq\w*|eef|lambda|cumulative|column \d+)\b"
)
_LONGEST_LABEL = 60  # characters: a longer cell is a note


def split_label(cell: Any) -> tuple[Any, str, bool]:
    """Return the level in a cell such as "1 in 200 OEP", its other words, and whether it is written as a period."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL:
        return cell, "", False
    text = tidy(cell)
    match = _WRITTEN.search(text) or _PERCENTAGE.search(text)
    if not match:
        return cell, "", False
    other_words = " ".join(text.replace(match[0], " ", 1).split()).strip(" ()-:,")
    is_period = match.re is _WRITTEN
    return (match[1] or match[2]) if is_period else match[0], other_words, is_period


def level_columns(table: OutputTable) -> list[int]:
    """Return the spare columns that hold levels, with those of return periods first."""
    periods = []
    chances = []
    for column in table.spare:
        heading = parted(table.heading(column)).casefold()
        labels = [split_label(cell) for cell in table.filled(column)]
        numbers = numbers_in([level for level, _, _ in labels])
        if np.isfinite(numbers).mean() < 0.5 or wording_of(table.heading(column)).is_tail_mean:
            continue
        if CODE_COLUMN.search(heading) or (len(labels) > 1 and len(set(labels)) == 1):  # as Oasis's EPType may be
            continue
        says_loss = wording_of(table.heading(column)).says_loss
        has_signs = any("%" in str(level) for level, _, _ in labels) or parts_of_one(heading) > 1
        are_shares = has_signs or np.nanmax(numbers) <= 1
        is_chance = any(pattern.search(heading) for pattern in (_OF_A_CHANCE, _OF_STAYING_BELOW, _OF_A_RATE))
        if 2 * sum(is_period for _, _, is_period in labels) > len(labels) or (
            RETURN_PERIOD.search(heading) and not says_loss
        ):
            periods.append(column)
        elif (is_chance and (are_shares or not says_loss) and np.nanmax(numbers) <= 100) or (
            _OF_A_CURVE.search(heading) and are_shares and not says_loss
        ):
            chances.append(column)
    return periods + chances


def is_only_headed_as_a_curve(table: OutputTable, column: int) -> bool:
    """Return whether a column is headed like "OEP", as one of losses in billions could be too."""
    wording = wording_of(table.heading(column))
    return not wording.rest and bool(_OF_A_CURVE.search(parted(table.heading(column)).casefold()))


class Levels:
    """The numbers in one column of levels. `values` has them as they are written, with NaN for any other cell."""

    def __init__(self, table: OutputTable, column: int) -> None:
        self._table = table
        self._column = column
        self._heading = parted(table.heading(column)).casefold()
        labels = [split_label(cell) for cell in table.body.unmerged(column)]
        self._written_as_periods = np.array([is_period for _, _, is_period in labels])
        cells, self._divisors, self._have_signs = unsigned([level for level, _, _ in labels])
        for shown, rows in formats_in(table.body, column):
            self._have_signs[rows] |= shown.percentage or shown.words == "%"
            self._divisors[rows] = 100 if shown.words == "%" else self._divisors[rows]
        self.values = table.read(cells, self._decimal_mark(cells)).values

    def _decimal_mark(self, cells: Sequence[Any]) -> str | None:
        """Return the decimal mark if the only marks are those of thousands, as in 1,000 beside 250, or of shares."""
        numbers = [tidy(cell) for cell, number in zip(cells, numbers_in(cells), strict=True) if np.isfinite(number)]
        marked = [text for text in numbers if re.search("[.,]", text)]
        if (
            marked
            and len(marked) < len(numbers)
            and all(map(_THOUSANDS.fullmatch, marked))
            and not self._have_signs.any()
        ):
            return "." if "," in marked[0] else ","
        return None

    @limits_allowed
    def return_periods(self, rows: Array, losses: Array, is_main: bool = True) -> Array:
        """Return the return period of each of these rows of one curve, whose `losses` show which way the levels run.

        The user's answers are about the main column of levels. Another is read only to be compared with that.
        """
        answers = values_of(self._table.choices.per, "level") if is_main else []
        values = self.values[rows]
        if is_main:
            self._check_wording(answers)
        if PERIODS in answers or (not answers and self._are_periods(rows)):
            return np.where(self._have_signs[rows], np.nan, values)
        shares = as_typed(values / self._parts_of_one(rows, answers))
        if RATES in answers:
            return np.asarray(-1 / np.expm1(-shares))
        known = np.isfinite(shares) & np.isfinite(losses)
        by_loss = shares[known][np.lexsort((shares[known], losses[known]))]
        rise_with_the_loss = bool(np.ptp(losses[known]) and by_loss[-1] > by_loss[0]) if known.any() else False
        if SURVIVAL in answers or (rise_with_the_loss and _OF_STAYING_BELOW.search(self._heading)):
            shares = difference(1.0, shares)
        elif rise_with_the_loss and shares[known].max() > 0.5 and is_main:
            raise self._question(
                "Its numbers rise with the loss, so they cannot be chances of exceeding the loss.",
                {"The chance of staying below the loss": SURVIVAL},
            )
        elif rise_with_the_loss and not is_main:
            shares = difference(1.0, shares)
        return np.where(self._written_as_periods[rows], values, as_typed(1 / shares))

    def _are_periods(self, rows: Array) -> bool:
        """Return whether the column holds return periods, and not chances. Ask if nothing shows which."""
        values = self.values[rows]
        largest = np.nanmax(values, initial=0)
        if self._have_signs[rows].any() or parts_of_one(self._table.heading(self._column)) > 1 or largest <= 1:
            return False
        if self._written_as_periods[rows].any() or RETURN_PERIOD.search(self._heading):
            return True
        if any(pattern.search(self._heading) for pattern in (_OF_A_CHANCE, _OF_STAYING_BELOW)) and largest <= 100:
            return False
        if largest > 100 and np.nanmin(values) >= 1:
            return True
        raise self._question("", {"Return periods in years": PERIODS, "Chances in percent": "100"})

    def _parts_of_one(self, rows: Array, answers: Sequence[str]) -> Array | float:
        """Return what divides the numbers to fractions. Among cells with a percent sign, a bare one is left unread."""
        largest = np.nanmax(self.values[rows], initial=0)
        if self._have_signs[rows].any():
            return np.where(self._have_signs[rows], self._divisors[rows], np.nan)
        if chosen := [answer for answer in answers if answer not in (SURVIVAL, RATES)]:
            return whole_number(chosen[-1], "per")
        stated = parts_of_one(self._table.heading(self._column))
        if RATES in answers or stated > 1 or largest < 1:
            return stated
        if largest > 1:
            self._table.notes.append(f"The numbers under {self._table.quoted(self._column)} were read as percentages.")
            return 100
        if np.nanmin(self.values[rows]) < 0.005 or rows.size > 100:  # in percent, that would pass 1 in 20,000 years
            return 1
        raise self._question(
            "Its largest number is 1, which could mean 100% or 1%.",
            {"Chances as fractions": "1", "Chances in percent": "100"},
        )

    def _check_wording(self, answers: Sequence[str]) -> None:
        """Ask about a heading that has unknown words, or that speaks of rates."""
        table = self._table
        for key in pairs(table.choices.per).keys() - {"level"}:
            raise ModelError(unknown("quantity", key, ["level"]), "per")
        if _OF_A_RATE.search(self._heading) and not answers and not self._written_as_periods.any():
            ways = {
                "The yearly chance of reaching the loss": "1",
                "The yearly rate of events that reach the loss": RATES,
            }
            raise self._question("", ways | {"Return periods in years": PERIODS})
        other_words = _NEUTRAL.sub(" ", spaced(parted(table.heading(self._column))))
        words_left = wording_of(re.sub(SHARE_WORDS, " ", other_words)).rest
        is_settled = answers or "level" in pairs(table.choices.column) or self._written_as_periods.any()
        if words_left and not is_settled:
            raise Ambiguity(
                f"Tailsum does not understand {quoted(words_left)} in the heading {table.quoted(self._column)}. That "
                "column must hold return periods in years, or annual exceedance probabilities. Does it? If not, "
                "convert the column in the file and open the file again.",
                {"Yes, use it as it stands": Source((self._column,)).choice("level")},
            )

    def _question(self, reason: str, ways: dict[str, str]) -> Ambiguity:
        answers: Answers = {label: ("per", f"level={way}") for label, way in ways.items()}
        return Ambiguity(f"What does the column {self._table.quoted(self._column)} hold? {reason}".strip(), answers)
