"""Defines an `Input`: one number of a study, such as a mean count or a retention, that the What if page can vary.

A study is an immutable nested table, and a `Place` is the path of keys to one value in it. An input knows how to make
a copy of the study with another value, which values are allowed, and which range is worth trying.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from engine.analyses.contents import Contents
from engine.core.figure import percent_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import Place
from engine.views.quiet import short_amount
from engine.views.rounding import first_place

# The part of a study that an input belongs to, which tells which figures it can affect. "model" is a risk's own loss,
# "terms" are the cover of a layer, "quote" is its quoted price or commission, and "pricing" is the pricing principle.
# "premium" and "expenses" are a risk's own.
Part = Literal["model", "terms", "quote", "pricing", "ruin", "dependence", "premium", "expenses"]

_DIGITS = 9  # significant digits of a value that is tried: more than any figure can tell apart, and few enough to type
_SHOWN_DIGITS = 7  # significant digits of a value in a message
_RANGE_DIGITS = 6  # significant digits of the ends of the usual range
_ROUND_DIGITS = 4  # an end with more than these, as after a solution has been used, is rounded
# A value past an open end of the allowed range is put this share of the way from that end to the study's own value.
_OPEN_END_MARGIN = 0.1
# How far the usual range reaches to each side of an input that does not move in proportion, by how it moves.
_USUAL_REACH = {"log": 0.5, "growth": 0.1, "points": 0.5}
_REACH_FROM_ZERO = 0.5  # the same for an input that moves in proportion, but is zero
_LEAST_WHOLE_REACH = 2.0  # and the least for a whole number


@dataclass(frozen=True, eq=False)
class Input:
    """One number of a study that can be varied.

    `key` identifies it, and stays the same while the study is edited. `owner` and `label` name it on screen: the owner
    is the name of its risk, or of whatever else it belongs to. `parameter` declares its type and its allowed range.
    `value` is what the study has, and `apply(study, value)` returns a study with another.

    `risk` is the position of its risk, if it has one. A layer's input has the reinsurance `options` that the layer is
    in. A tornado leaves out an `extra` input, which only repeats others or is not in the study yet. `note` says what
    else a reader must know, and `caution` what to check after putting another value in the study. `span` is the usual
    range, where that does not follow from the value.
    """

    key: Place
    owner: str
    label: str
    parameter: Parameter
    value: float
    apply: Callable[[FrozenTable, float], FrozenTable]
    part: Part
    risk: int | None = None
    options: tuple[str, ...] | None = None
    extra: bool = False
    note: str = ""
    caution: str = ""
    span: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        """Its name in a list of all the study's inputs."""
        return f"{self.owner}: {self.label}"

    @property
    def title(self) -> str:
        """Its label with a capital letter, for a heading."""
        return self.label[:1].upper() + self.label[1:]

    @property
    def brief_label(self) -> str:
        """Its label for a title that outlasts edits. A layer's input goes without the layer's amounts, which change."""
        return lowered(self.parameter.label) if "layer" in self.key and self.parameter.label else self.label

    @property
    def risks(self) -> list[int]:
        """The positions of the risks that it belongs to. A correlation in a matrix has two."""
        if self.part == "dependence":
            return [key for key in self.key if isinstance(key, int)]
        return [] if self.risk is None else [self.risk]

    @property
    def whole(self) -> bool:
        """Whether it must be a whole number."""
        return self.parameter.kind == "integer"

    def applies_to(self, option: str | None) -> bool:
        """Return whether the input is part of an option, as all are but those of other options' layers."""
        return self.options is None or option in self.options

    def text(self, value: float) -> str:
        """Return a value of this input as a message gives it."""
        if self.parameter.percent:
            return percent_text(float(f"{value:.{_SHOWN_DIGITS}g}"))
        return short_amount(float(f"{value:.{_SHOWN_DIGITS}g}"))

    def tidied(self, value: float, digits: int = _DIGITS) -> float:
        """Return a value rounded to one that could have been typed."""
        return round(value) if self.whole else float(f"{value:.{digits}g}")

    def moved(self, share: float) -> float:
        """Return the value at which the thing that it stands for is larger by this share.

        A log mean or a rate of inflation moves so that each claim is that much larger. A correlation has the share
        added.
        """
        match self.parameter.moves:
            case "log":
                return self.value + math.log1p(share)
            case "growth":
                return (1 + self.value) * (1 + share) - 1
            case "points":
                return self.value + share
        return self.value + share * abs(self.value)

    def nearest_allowed(self, value: float) -> float:
        """Return the value, or else the end of the allowed range that it is past. An open end is kept at a distance."""
        allowed = self.parameter.range
        if value in allowed:
            return value
        if value <= allowed.low:
            end = allowed.low
            is_closed = allowed.ends[0] == "["
        else:
            end = allowed.high
            is_closed = allowed.ends[1] == "]"
        return end if is_closed else end + _OPEN_END_MARGIN * (self.value - end)

    @property
    def usual_range(self) -> tuple[float, float]:
        """The range to try until the user types one. For most inputs it reaches half of the value to each side."""
        reach = _USUAL_REACH.get(self.parameter.moves) or abs(self.value) / 2 or _REACH_FROM_ZERO
        if self.whole:
            reach = max(reach, _LEAST_WHOLE_REACH)
        low, high = self.span or (self.value - reach, self.value + reach)
        if high > low and any(self.tidied(end, _ROUND_DIGITS) != self.tidied(end) for end in (low, high)):
            decimals = 1 - first_place(high - low)  # which keeps two digits of the range's width
            low, high = (end if end == self.value else round(end, decimals) for end in (low, high))
        return (
            self.tidied(self.nearest_allowed(low), _RANGE_DIGITS),
            self.tidied(self.nearest_allowed(high), _RANGE_DIGITS),
        )


def setting(*places: Place) -> Callable[[FrozenTable, float], FrozenTable]:
    """Return an `apply` function that puts the value at each of these places in the study."""

    def apply(table: FrozenTable, value: float) -> FrozenTable:
        for place in places:
            table = table.edited(place, value)
        return table

    return apply


def owner_names(study: Contents) -> list[str]:
    """Return the risks' names, with a number after any that could be taken for another risk or for the total."""
    counts = Counter(["Total", *(risk.name for risk in study.risks)])
    return [
        f"{risk.name} (risk {number})" if counts[risk.name] > 1 else risk.name
        for number, risk in enumerate(study.risks, 1)
    ]


def lowered(label: str) -> str:
    """Return a label as it is written in the middle of a name. A symbol or an abbreviation keeps its case."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label
