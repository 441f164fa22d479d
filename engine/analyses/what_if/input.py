"""One number of a study that can be varied."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from engine.analyses.contents import Contents
from engine.core.figure import number_text, percent_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import Place

# What it belongs to, which tells which figures it can touch.
Part = Literal["model", "terms", "quote", "pricing", "ruin", "dependence"]

_DIGITS = 9  # of a value that is tried: more than any figure can tell apart, and few enough to be typed
_SHY = 0.1  # of the way from an open end of its range to its value: where a value past that end is put


@dataclass(frozen=True, eq=False)
class Input:
    """`key` stays the same while the study is edited. `apply` gives a study with another value.

    `owner` is what the `risk` is called or, if it is of none, whatever else it belongs to. A layer's has its `options`.
    A `spare` one only repeats others or is not in the study yet. The `note` says what else a reader must know,
    and the `caution` what to check after putting another value in the study.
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
    spare: bool = False
    note: str = ""
    caution: str = ""
    span: tuple[float, float] | None = None  # its usual range, if that does not follow from its value

    @property
    def name(self) -> str:
        return f"{self.owner}: {self.label}"

    @property
    def title(self) -> str:
        return self.label[:1].upper() + self.label[1:]

    @property
    def whole(self) -> bool:
        return self.parameter.kind == "integer"

    def applies_to(self, option: str | None) -> bool:
        """Return whether the input is part of an option, as all are but those of other options' layers."""
        return self.options is None or option in self.options

    def text(self, value: float) -> str:
        return percent_text(float(f"{value:.7g}")) if self.parameter.percent else number_text(value, 7)

    def tidied(self, value: float, digits: int = _DIGITS) -> float:
        return round(value) if self.whole else float(f"{value:.{digits}g}")

    def moved(self, share: float) -> float:
        """So that what it stands for is this share larger."""
        match self.parameter.moves:
            case "log":
                return self.value + math.log1p(share)
            case "growth":
                return (1 + self.value) * (1 + share) - 1
            case "points":
                return self.value + share
        return self.value + share * abs(self.value)

    def within(self, value: float) -> float:
        """The nearest that is allowed. An open end is kept at a distance."""
        allowed = self.parameter.range
        if value in allowed:
            return value
        end, closed = (
            (allowed.low, allowed.ends[0] == "[") if value <= allowed.low else (allowed.high, allowed.ends[1] == "]")
        )
        return end if closed else end + _SHY * (self.value - end)

    @property
    def usual(self) -> tuple[float, float]:
        """The range to try first."""
        step = {"log": 0.5, "growth": 0.1, "points": 0.5}.get(self.parameter.moves) or abs(self.value) / 2 or 0.5
        step = max(step, 2.0) if self.whole else step
        low, high = self.span or (self.value - step, self.value + step)
        return self.tidied(self.within(low), 6), self.tidied(self.within(high), 6)


def setting(*places: Place) -> Callable[[FrozenTable, float], FrozenTable]:
    def apply(table: FrozenTable, value: float) -> FrozenTable:
        for place in places:
            table = table.edited(place, value)
        return table

    return apply


def owner_names(study: Contents) -> list[str]:
    """The risks' names, with a number for any that could be taken for another."""
    counts = Counter(["Total", *(risk.name for risk in study.risks)])
    return [risk.name + f" (risk {k})" * (counts[risk.name] > 1) for k, risk in enumerate(study.risks, 1)]


def lowered(label: str) -> str:
    """For the middle of a name. A symbol keeps its case."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label
