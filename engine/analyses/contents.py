"""What a checked study holds, for the product's own code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.distributions.question import Question
from engine.methods.registry import MethodSetup
from engine.model.factors import Factor, Multiplier
from engine.model.inflated import AnyCompound
from engine.model.policy import COMPOUND_KEYS

LABELS = (
    Parameter("title", "Title", kind="text", absent="untitled", default=""),
    Parameter(
        "units", "Units", kind="text", help="A label such as EUR m. Nothing is converted.", absent="none", default=""
    ),
    Parameter("author", "Author", kind="text", help="For the report.", absent="not given", default=""),
    Parameter("notes", "Notes", kind="paragraphs", help="For the report's first page.", absent="none", default=""),
)


def model_of(risk: FrozenTable, multipliers: tuple[Multiplier, Multiplier]) -> tuple[Any, ...]:
    return *(risk.get(key) for key in COMPOUND_KEYS), multipliers


@dataclass(frozen=True, eq=False)
class Risk:
    """`inputs` has what each analysis read, if it is wanted."""

    table: FrozenTable
    name: str
    multipliers: tuple[Multiplier, Multiplier]  # of its count, and of its amounts
    make: Callable[[], AnyCompound]
    inputs: Mapping[object, Any]

    @property
    def compound(self) -> AnyCompound:
        """Of the payments after the policy terms. The first call can take seconds, so it is for a worker."""
        return self.make()

    @property
    def model(self) -> tuple[Any, ...]:
        """All on which the compound sum depends."""
        return model_of(self.table, self.multipliers)

    @property
    def shares_factors(self) -> bool:
        return any(multiplier.weights for multiplier in self.multipliers)


@dataclass(frozen=True, eq=False)
class Contents:
    """`inputs` is as a risk's, for the analyses of the whole study."""

    table: FrozenTable
    factors: tuple[Factor, ...]
    risks: tuple[Risk, ...]
    setup: MethodSetup
    question: Question
    inputs: Mapping[object, Any]
    title: str
    units: str
    author: str
    notes: str

    @property
    def substance(self) -> FrozenTable:
        """Without the labels, on which no figure depends."""
        return reduce(lambda table, label: table.edited((label.name,), None), LABELS, self.table)

    @property
    def units_note(self) -> str:
        return f"Amounts are in {self.units}." * bool(self.units)
