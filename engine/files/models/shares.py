"""Rates, probabilities and other shares as fractions for one year. What leaves room for another reading is asked.

Two things must be known of such a column. Its meaning: it may be of a month, of survival, or the years between
events. And its unit: it may be in percent or per mille.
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

_UNITS = {1: "As it is", 100: "Percent", 1000: "Per mille", 10_000: "Basis points"}
_OF_A_CHANCE = re.compile(r"\b(rates?|freq\w*|probabilit\w*|pds?|qx|mortality|chances?|likelihoods?)\b")
# A usual value past these is hardly a fraction. Under the keys of amounts, they are for an LGD or another share.
_HIGHEST = {"loss_ratio": 3.0, "probability": 0.25, "amount": 1.0, "mean": 1.0, "share": 5.0}
_CHANCES = ("rate", "probability")


@dataclass(frozen=True, eq=False)
class ShareColumn:
    """One column of shares, which serves the model's `key`. The `settled` values of --per go by its `flag`.

    Its `values` are `fractions` already if their cells had a sign of percent. `doubtful` holds any words of its
    heading that nothing accounts for, and `unnamed` says that the heading does not plainly name a rate.
    """

    key: str
    flag: str
    heading: str
    cells: Sequence[Any]
    values: Array
    settled: Sequence[str]
    fractions: bool = False
    written_as_periods: bool = False
    captions: Sequence[str] = ()
    doubtful: str = ""
    unnamed: bool = False

    @cached_property
    def _usual_row(self) -> int | None:
        """The row of the middle value among those that are not 0."""
        rows = np.flatnonzero(np.isfinite(self.values) & (self.values != 0))
        return int(rows[np.argsort(self.values[rows])[rows.size // 2]]) if rows.size else None

    @property
    def usual(self) -> float:
        return 0.0 if self._usual_row is None else float(self.values[self._usual_row])

    @limits_allowed
    def read(self, notes: list[str]) -> Array:
        """Return the shares as fractions, and add to the `notes` what was done to them. May raise Ambiguity."""
        meanings = [way for way in self.settled if way in (PERIODS, SURVIVAL) or SPAN.fullmatch(way)]
        units = [way for way in self.settled if way not in meanings]
        if self.key == "rate" and "cumul" in spaced(self.heading) and _only_rises_or_falls(self.values):
            raise ModelError(
                f"{quoted(self.heading)} adds up the rates of several events. Work out each event's own rate in the "
                "file, as the difference between neighbouring rows."
            )
        if not self.settled and self.key in _CHANCES and self.usual:
            self._check_meaning()
        meaning = meanings[-1] if meanings else YEARLY
        if meaning == PERIODS:
            notes.append(f"Each row under {quoted(self.heading)} happens once in so many years.")
            return 1 / self.values
        parts = whole_number(units[-1], "per") if units else self._unit(meaning)
        shares = self.values
        if parts != 1 and not self.fractions:
            notes.append(f"{quoted(self.heading)} was divided by {parts:,.0f}.")
            shares = as_typed(shares / parts)
        if meaning == SURVIVAL:
            notes.append(f"{quoted(self.heading)} was taken from 1.")
            return as_typed(1 - shares, 1.0)
        if (times := spans_in_a_year(meaning)) == 1:
            return shares
        notes.append(f"{quoted(self.heading)} was converted from {span_text(meaning)} to a year.")
        return as_typed(shares * times) if self.key == "rate" else -np.expm1(times * np.log1p(-shares))

    def _question(self, reason: str, ways: dict[str, object]) -> Ambiguity:
        cell = cell_text(self.cells[self._usual_row or 0])
        question = f"How is {cell} under {quoted(self.heading)} to be read? {reason}".strip()
        return Ambiguity(question, {label: ("per", f"{self.flag}={way}") for label, way in ways.items()})

    def _check_meaning(self) -> None:
        """Ask if anything suggests that the column is not of a claim in one year."""
        usual = self.usual
        as_period: dict[str, object] = {f"That row alone, once in {usual:.4g} years": PERIODS}
        about_it = [caption for caption in self.captions if _OF_A_CHANCE.search(spaced(caption))]
        periodic = [caption for caption in self.captions if is_period(without_figures(caption), in_heading=False)]
        if self.written_as_periods or is_period(self.heading) or (periodic and usual >= 1 and not self.fractions):
            reason = "Return periods of exceeding a loss are no rates."
            raise self._question(reason, as_period | {f"{usual:.4g} a year": 1})
        if "surviv" in spaced(self.heading):
            raise self._question("", {"The chance of no claim": SURVIVAL, "The chance of a claim": YEARLY})
        stated_per = [caption for caption in self.captions if re.search(r"\bper (month|quarter|week)", spaced(caption))]
        for text in (self.heading, *stated_per):
            span = span_in(text)
            if span and power_of_ten(self.heading) == 1:
                reason = "" if text is self.heading else f"The file says {quoted(text)}."
                raise self._question(reason, {f"For {span_text(span)}": span, "For the study's year": YEARLY})
        odd = [caption for caption in about_it if _states_another_unit(caption)]
        doubted = self.doubtful or odd or (self.unnamed and usual > 1 and not self.fractions)
        if doubted and not self._offered_units():
            ways: dict[str, object] = {"For one year, as it stands": YEARLY}
            if usual > 1:
                ways = as_period | ways
            if not self.fractions and parts_of_one(self.heading) == 1:
                ways |= {self._unit_label(parts): parts for parts in (100, 1000)}
            unknown = self.doubtful or next(iter(odd), "")
            reason = f"Tailsum does not know what {quoted(unknown)} means for it. {WORK_IT_OUT}" if unknown else ""
            raise self._question(reason, ways | {"For a month": "month"})

    def _unit(self, meaning: str) -> float:
        """Return what the column is divided by, unless that has to be asked."""
        if self.fractions or not np.any(self.values[np.isfinite(self.values)]):
            return 1
        said = parts_of_one(self.heading)
        if self.key == "loss_ratio" and not (said > 1 and 1 < self.usual <= _HIGHEST[self.key]):
            return max(said, 100) if self.usual > _HIGHEST[self.key] else 1
        if meaning == SURVIVAL and np.nanmax(self.values) <= 1:
            return 1
        if offered := self._offered_units():
            caption = next(filter(_unit_of_caption, self.captions), "") if said == 1 else ""
            reason = f"The file says {quoted(caption)}." if caption else ""
            ways: dict[str, object] = {self._unit_label(parts): parts for parts in (*offered, 1)}
            if self.key == "probability" and said == 1 and np.nanmin(self.values) >= 1:
                ways[f"Once in {self.usual:.4g} years"] = PERIODS
            raise self._question(reason, ways)
        return said

    def _offered_units(self) -> list[int]:
        """Return the divisors that something suggests but nothing settles, likeliest first."""
        if self.fractions:
            return []
        said = parts_of_one(self.heading)
        if said > 1:
            # A spreadsheet keeps 0.3% as 0.003, whatever its heading.
            could_be_fractions = np.nanmax(self.values) <= 1 or self.key == "loss_ratio"
            return [100] if said == 100 and could_be_fractions else []
        hinted = [power_of_ten(self.heading), *map(_unit_of_caption, self.captions)]
        if self.usual > _HIGHEST.get(self.key, math.inf):
            hinted += [100, 1000]
        return [parts for parts in hinted if parts > 1]

    def _unit_label(self, parts: int) -> str:
        return f"{_UNITS.get(parts, f'Per {parts:,}')} ({self.usual / parts * 100:.4g}%)"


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
