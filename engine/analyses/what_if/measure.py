"""One figure that can be followed, and what it is of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.analyses.calculator import Calculator
from engine.analyses.what_if.input import Input, Part
from engine.core.figure import Figure
from engine.distributions.summary import FEWEST_DIGITS

Kind = Literal["money", "chance", "number"]

# The parts of a study on which a figure rests.
GROSS: frozenset[Part] = frozenset({"model", "dependence"})
NET: frozenset[Part] = GROSS | {"terms"}
PRICED: frozenset[Part] = NET | {"quote", "pricing"}


@dataclass(frozen=True, eq=False)
class Measure:
    """One figure. It needs only these `levels` and `amounts`, and only inputs of these `parts` can touch it.

    Unless the user has typed digits, it is held to `digits` at most. `cautions` are what its own page would warn of.
    """

    label: str
    compute: Callable[[Calculator], Figure]
    parts: frozenset[Part]
    kind: Kind = "money"
    levels: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()
    digits: int | None = None
    cautions: Callable[[Calculator], Sequence[str]] = lambda _: ()

    @property
    def dear(self) -> bool:
        return self.digits == FEWEST_DIGITS


@dataclass(frozen=True, eq=False)
class Subject:
    """What figures are of: a `risk` or the total, on some `basis`. `key` stays the same while the study is edited."""

    key: tuple[object, ...]
    owner: str
    basis: str
    measures: list[Measure]
    risk: int | None = None
    option: str | None = None

    @property
    def name(self) -> str:
        return f"{self.owner}, {self.basis}"

    def touched_by(self, given: Input, measure: Measure) -> bool:
        elsewhere = given.part == "dependence" or (given.risk != self.risk and given.key[0] in ("risk", "total"))
        return (
            given.part in measure.parts and given.applies_to(self.option) and not (elsewhere and self.risk is not None)
        )
