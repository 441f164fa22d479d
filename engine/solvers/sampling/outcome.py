"""A result as a function of the year's totals, for the routes that go through the years one by one.

Each `ClaimTotals` object in an outcome stands for one risk, and its claims are drawn once a year. Two outcomes that
hold the same object therefore see the same claims.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.methods.auto.totals import automatic
from engine.model.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.tower.form import ClaimTotals, TowerForm

Total = Callable[[ClaimTotals, Ramp], Array]  # each year's total of a function of one risk's claims
Apply = Callable[[Ramp, Array], Array]  # as typed, or in binary


@dataclass(frozen=True, eq=False)
class Outcome:
    """`value` gives it from the totals that it `asks` for. It lies within `bounds`, and within `gap` of the sum of the
    totals of `linear`, whose moments are exact."""

    value: Callable[[Total, Apply], Array]
    asks: tuple[tuple[ClaimTotals, Ramp], ...]
    linear: Mapping[ClaimTotals, Ramp]
    gap: float
    bounds: tuple[float, float]
    mean: Figure | None = None  # if it is known without sampling
    exact_heavy: Moments | None = None  # the moments of that sum, if a table stands in for some of its claims
    untabled_chance: float = 0.0  # of the years past the end of that table, which are right only in their mean

    @classmethod
    def of(cls, sums: ClaimTotals, side: TowerForm) -> Outcome:
        return cls(
            lambda total, apply: side.value(lambda ramp: total(sums, ramp), apply),
            tuple((sums, ramp) for ramp in (side.per_claim, *(term.inner for term in side.annual))),
            {sums: side.linear},
            side.gap,
            side.bounds(sums),
        )

    def __add__(self, other: Outcome) -> Outcome:
        both = {**self.linear, **other.linear}
        return Outcome(
            lambda total, apply: self.value(total, apply) + other.value(total, apply),
            self.asks + other.asks,
            {sums: self.linear.get(sums, Ramp()) + other.linear.get(sums, Ramp()) for sums in both},
            self.gap + other.gap,
            (self.bounds[0] + other.bounds[0], self.bounds[1] + other.bounds[1]),
        )

    def mapped(self, ramp: Ramp) -> Outcome:
        final, (low, high) = ramp.stretches[-1][2], ramp(np.array(self.bounds)).tolist()
        linear = {sums: each.times(final) for sums, each in self.linear.items()}
        return Outcome(
            lambda total, apply: apply(ramp, self.value(total, apply)),
            self.asks,
            linear,
            ramp.gap + final * self.gap,
            (low, high),
        )

    def drawn_from(self, own: ClaimTotals) -> Outcome:
        """Return the same function of another risk's claims. This outcome must rest on one risk only."""
        (linear,) = self.linear.values()
        return replace(
            self,
            value=lambda total, apply: self.value(lambda _, ramp: total(own, ramp), apply),
            asks=tuple((own, ramp) for _, ramp in self.asks),
            linear={own: linear},
        )

    @property
    def of_one_claim(self) -> dict[ClaimTotals, Ramp]:
        """For each risk, the outcome of a year with only one claim, as a function of that claim."""

        def alone(own: ClaimTotals) -> Ramp:
            # The year's totals are then functions of the claim, and ramps add up and compose as amounts do.
            value: Callable[..., Any] = self.value
            return value(lambda sums, ramp: ramp if sums is own else Ramp(), Ramp.of)

        return {sums: alone(sums) for sums in self.linear}

    def straight(self, total: Total) -> Array:
        """The sum of the totals of `linear`."""
        return sum((total(sums, ramp) for sums, ramp in self.linear.items()), np.zeros(()))

    @property
    def tail_index(self) -> float:
        return min(sums.part(ramp).tail_index for sums, ramp in self.linear.items())

    @cached_property
    def heavy(self) -> Moments:
        """The moments of that sum."""
        if self.exact_heavy:
            return self.exact_heavy
        effort = next(iter(self.linear)).effort
        return automatic([sums.part(ramp) for sums, ramp in self.linear.items()], effort).moments


def needs(outcomes: Iterable[Outcome]) -> dict[ClaimTotals, list[Ramp]]:
    """Every total that must be drawn for them."""
    found: dict[ClaimTotals, list[Ramp]] = {}
    for sums, ramp in dict.fromkeys(pair for each in outcomes for pair in (*each.asks, *each.linear.items())):
        found.setdefault(sums, []).append(ramp)
    return found
