"""Defines the figures that the What if page can follow as a study's inputs move.

A `Measure` is one figure, such as "VaR 99.5%", and a `Subject` is what figures are of, such as "Fire, net". The user
chooses one of each. measures.py lists those that a study offers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.analyses.calculator import Calculator
from engine.analyses.what_if.input import Input, Part
from engine.core.figure import Figure
from engine.distributions.summary import FEWEST_DIGITS
from engine.views.wording import option_words

Kind = Literal["money", "chance", "number"]  # how a figure is written: a chance is a percentage

# The parts of a study on which a figure depends: before reinsurance, after it, and after its prices too.
GROSS: frozenset[Part] = frozenset({"model", "dependence"})
NET: frozenset[Part] = GROSS | {"terms"}
PRICED: frozenset[Part] = NET | {"quote", "pricing", "premium"}  # a quota share may cost its share of the premium


@dataclass(frozen=True, eq=False)
class Measure:
    """One figure that can be followed.

    `compute` finds it from a `Calculator`, which computes the results of one version of the study on demand. That need
    be asked only for these `levels` and `amounts`. Only inputs of these `parts` can affect the figure. Unless the user
    has typed a number of digits, it is found to `digits` at most. `cautions` gives the warnings that its own page would
    show.

    A study file names it by its `code`, which never changes, and by what tells it from others with that code: its level
    or amount, the risk whose share it is (`share_of`), and any numbers in `given`.
    """

    label: str
    compute: Callable[[Calculator], Figure]
    parts: frozenset[Part]
    kind: Kind = "money"
    levels: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()
    digits: int | None = None
    cautions: Callable[[Calculator], Sequence[str]] = lambda _: ()
    may_settle: bool = False  # whether two digits will do unless more were typed, since a company's sample stops there
    code: str = ""
    share_of: int | None = None
    given: tuple[tuple[str, float], ...] = ()

    @property
    def is_slow(self) -> bool:
        """Whether the figure takes so long that it is held to the fewest digits, and tried at fewer points."""
        return self.digits == FEWEST_DIGITS


@dataclass(frozen=True, eq=False)
class Subject:
    """What a set of `measures` are of: a risk, the total, a layer or a reinsurance option.

    `key` identifies it, and stays the same while the study is edited. `owner` is its name, and `basis` says which side
    of it is meant, such as "gross", "net" or a layer's label. `risk` is the position of its risk, or None for the whole
    study. `option` is the reinsurance option that applies, or None if the figures are gross. If it is a result,
    `capitals` are those of its measures that give its capital, from the highest level down.
    """

    key: tuple[object, ...]
    owner: str
    basis: str
    measures: list[Measure]
    risk: int | None = None
    option: str | None = None
    capitals: Sequence[Measure] = ()

    @property
    def name(self) -> str:
        return f"{self.owner}, {self.basis}"

    def heading(self, measure: Measure) -> tuple[str, str]:
        """Return a figure's name in two parts, such as "VaR 99.5% for Fire" and "net of reinsurance"."""
        kind = self.key[0]
        if kind == "cost":
            return measure.label, f"for {option_words(self.option)}" if self.option else "for all the reinsurance"
        owner = "the total" if self.risk is None else self.owner.removesuffix(f", {self.option}" if self.option else "")
        if self.option is None:
            side = "gross"
        elif kind == "layer":
            side = f"layer {self.basis}"
        else:
            side = "ceded to reinsurers" if kind == "ceded" else "net of reinsurance"
        return f"{measure.label} for {owner}", f"{side} ({option_words(self.option)})" if self.option else side

    def touched_by(self, varied: Input, measure: Measure) -> bool:
        """Return whether changing this input could change this figure of the subject."""
        if varied.part not in measure.parts or not varied.applies_to(self.option):
            return False
        if self.risk is None:
            return True
        is_of_another_risk_or_the_total = varied.risk != self.risk and varied.key[0] in ("risk", "total")
        return not (varied.part == "dependence" or is_of_another_risk_or_the_total)
