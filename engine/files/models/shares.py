"""Turns a file's column of rates, probabilities or other shares into fractions for one year.

Two things must be known of such a column. One is its meaning: it may be for a month, or the chance of survival, or the
years between events. The other is its unit: it may be in percent or per mille. If the file leaves room for two
readings, Ambiguity asks the user, whose answer comes back as a value of the option --per.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted
from engine.files.models.choices import PERIODS, SURVIVAL, YEARLY, whole_number
from engine.files.models.headings import is_period, parts_of_one, power_of_ten, spaced
from engine.files.models.periods import SPAN, span_in, span_text, spans_in_a_year
from engine.files.models.qualifiers import without_figures
from engine.files.models.rows import cell_text
from engine.files.models.sources import WORK_IT_OUT
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

# The label of each median unit, by the number of its parts in one.
_UNITS = {1: "A plain number", 100: "Percent", 1000: "Per mille", 10_000: "Basis points"}
_OF_A_CHANCE = re.compile(r"\b(rates?|freq\w*|probabilit\w*|pds?|qx|mortality|chances?|likelihoods?)\b")
# A median above this is hardly a fraction, for each of the model's columns. Under the keys of amounts, the limit is for
# a share that multiplies the amount, such as a loss given default.
_HIGHEST_FRACTION = {"loss_ratio": 3.0, "probability": 0.25, "amount": 1.0, "mean": 1.0, "share": 5.0}
_CHANCES = ("rate", "probability")


@dataclass(frozen=True, eq=False)
class ShareColumn:
    """One column of shares in a file, with all that bears on how to read it. `read` gives the fractions."""

    key: str  # the model's column that it serves, such as "rate"
    flag: str  # the name under which answers about it are given: --per FLAG=100
    heading: str
    cells: Sequence[Any]  # as the file has them
    values: Array  # the cells' numbers, with NaN where there is none
    answers: Sequence[str]  # the values that the user has given to --per for it
    already_fractions: bool = False  # whether the cells had a sign such as %, which has been applied
    written_as_periods: bool = False  # whether the cells are like "1 in 50"
    captions: Sequence[str] = ()  # the titles and notes that may be about it
    unexplained_words: str = ""  # any words of its heading that might change its meaning
    not_named_as_rate: bool = False  # whether it serves as a rate, though its heading does not plainly say so

    @cached_property
    def _median_row(self) -> int | None:
        """The row of the middle value among those that are not 0."""
        rows = np.flatnonzero(np.isfinite(self.values) & (self.values != 0))
        return int(rows[np.argsort(self.values[rows])[rows.size // 2]]) if rows.size else None

    @property
    def median(self) -> float:
        """The middle value among those that are not 0. Questions quote it as a typical value."""
        return 0.0 if self._median_row is None else float(self.values[self._median_row])

    @limits_allowed
    def read(self, notes: list[str]) -> Array:
        """Return the shares as fractions, and add to the `notes` what was done to them. May raise Ambiguity."""
        meanings = [answer for answer in self.answers if answer in (PERIODS, SURVIVAL) or SPAN.fullmatch(answer)]
        units = [answer for answer in self.answers if answer not in meanings]
        if self.key == "rate" and "cumul" in spaced(self.heading) and _only_rises_or_falls(self.values):
            raise ModelError(
                f"{quoted(self.heading)} holds cumulative rates, but Tailsum needs the rate of each single event. "
                "Calculate that in the file, as the difference between neighbouring rows."
            )
        if not self.answers and self.key in _CHANCES and self.median:
            self._check_meaning()
        meaning = meanings[-1] if meanings else YEARLY
        if meaning == PERIODS:
            notes.append(
                f"The numbers under {quoted(self.heading)} were read as return periods, so each row's yearly chance "
                "or rate is 1 divided by its number."
            )
            return 1 / self.values
        parts = whole_number(units[-1], "per") if units else self._unit(meaning)
        shares = self.values
        if parts != 1 and not self.already_fractions:
            notes.append(f"{quoted(self.heading)} was divided by {parts:,.0f}.")
            shares = as_typed(shares / parts)
        if meaning == SURVIVAL:
            notes.append(f"{quoted(self.heading)} was read as the chance of no claim, so it was subtracted from 1.")
            return as_typed(1 - shares, 1.0)
        if (times := spans_in_a_year(meaning)) == 1:
            return shares
        notes.append(f"{quoted(self.heading)} was converted from {span_text(meaning)} to a year.")
        if self.key == "rate":
            return as_typed(shares * times)
        return -np.expm1(times * np.log1p(-shares))  # 1 − (1 − p)^times: the chance of a claim in any of the spans

    def _question(self, reason: str, ways: dict[str, object]) -> Ambiguity:
        """Return the question of how to read a typical cell. `ways` maps each answer's label to its value of --per."""
        cell = cell_text(self.cells[self._median_row or 0])
        question = f"What does {cell} in the column {quoted(self.heading)} mean? {reason}".strip()
        return Ambiguity(question, {label: ("per", f"{self.flag}={way}") for label, way in ways.items()})

    def _check_meaning(self) -> None:
        """Raise Ambiguity if anything suggests that the column is not the rate or chance of a claim in one year."""
        median = self.median
        as_period: dict[str, object] = {f"This row's loss occurs once in {median:.4g} years": PERIODS}
        caption_says_periods = any(is_period(without_figures(caption), in_heading=False) for caption in self.captions)
        could_be_periods = median >= 1 and not self.already_fractions
        if self.written_as_periods or is_period(self.heading) or (caption_says_periods and could_be_periods):
            reason = (
                "If the column gives how often each loss is exceeded, choose neither answer: open the file as "
                "an exceedance curve instead."
            )
            raise self._question(reason, as_period | {f"{median:.4g} times a year": 1})
        if "surviv" in spaced(self.heading):
            raise self._question("", {"The chance of no claim": SURVIVAL, "The chance of a claim": YEARLY})
        stated_per = [caption for caption in self.captions if re.search(r"\bper (month|quarter|week)", spaced(caption))]
        for text in (self.heading, *stated_per):
            span = span_in(text)
            if span and power_of_ten(self.heading) == 1:
                reason = "" if text is self.heading else f"The file says {quoted(text)}."
                raise self._question(
                    reason,
                    {f"The figure for {span_text(span)}": span, "The figure for a year (the study's period)": YEARLY},
                )
        unknown = self.unexplained_words or next(filter(_states_another_unit, self.captions), "")
        large_for_a_rate = self.not_named_as_rate and median > 1 and not self.already_fractions
        if (unknown or large_for_a_rate) and not self._offered_units():  # or else `_unit` will ask
            ways: dict[str, object] = {"The figure for one year": YEARLY}
            if median > 1:
                ways = as_period | ways
            if not self.already_fractions and parts_of_one(self.heading) == 1:
                ways |= {self._unit_label(parts): parts for parts in (100, 1000)}
            reason = f"Tailsum does not understand the wording {quoted(unknown)}. {WORK_IT_OUT}" if unknown else ""
            raise self._question(reason, ways | {"The figure for a month": "month"})

    def _unit(self, meaning: str) -> float:
        """Return what the column is to be divided by, such as 100 for percent. Raise Ambiguity if that is unclear."""
        if self.already_fractions or not np.any(self.values[np.isfinite(self.values)]):
            return 1
        heading_unit = parts_of_one(self.heading)
        if self.key == "loss_ratio":  # its size shows its unit, unless it is like 1.2 under a heading with %
            if self.median > _HIGHEST_FRACTION[self.key]:
                return max(heading_unit, 100)
            if heading_unit == 1 or self.median <= 1:
                return 1
        if meaning == SURVIVAL and np.nanmax(self.values) <= 1:
            return 1
        if offered := self._offered_units():
            caption = next(filter(_unit_of_caption, self.captions), "") if heading_unit == 1 else ""
            reason = f"The file says {quoted(caption)}." if caption else ""
            ways: dict[str, object] = {self._unit_label(parts): parts for parts in (*offered, 1)}
            if self.key == "probability" and heading_unit == 1 and np.nanmin(self.values) >= 1:
                ways[f"Once in {self.median:.4g} years"] = PERIODS
            raise self._question(reason, ways)
        return heading_unit

    def _offered_units(self) -> list[int]:
        """Return the divisors that something suggests but nothing settles, likeliest first."""
        if self.already_fractions:
            return []
        heading_unit = parts_of_one(self.heading)
        if heading_unit > 1:
            # A spreadsheet keeps 0.3% as 0.003, whatever its heading.
            could_be_fractions = np.nanmax(self.values) <= 1 or self.key == "loss_ratio"
            return [100] if heading_unit == 100 and could_be_fractions else []
        hinted = [power_of_ten(self.heading), *map(_unit_of_caption, self.captions)]
        if self.median > _HIGHEST_FRACTION.get(self.key, math.inf):
            hinted += [100, 1000]
        return [parts for parts in hinted if parts > 1]

    def _unit_label(self, parts: int) -> str:
        """Return the label of an answer: a unit, and what a typical value then is, as in "Per mille (0.3%)"."""
        return f"{_UNITS.get(parts, f'Per {parts:,}')} ({self.median / parts * 100:.4g}%)"


def _only_rises_or_falls(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _unit_of_caption(caption: str) -> int:
    """Return 100 for a title or a note that speaks of percent, and so on, or else 0."""
    text = without_figures(caption)
    parts = parts_of_one(text)
    if parts == 1 and _OF_A_CHANCE.search(text) and re.search(r"\bper\b|[x×/]", text):
        parts = power_of_ten(caption)
    return parts if parts > 1 else 0


def _states_another_unit(caption: str) -> bool:
    """Return whether a caption says "rates per" or "rates as" something other than a year or a fraction."""
    stated = re.search(
        rf"{_OF_A_CHANCE.pattern}(?: are| is| given| shown| expressed)* (?:per|as) (.*)", spaced(caption)
    )
    return bool(stated and not re.match(r"(an? )?(year|annum|event|life|loan|decimal|fraction|at\b|of\b)", stated[2]))
