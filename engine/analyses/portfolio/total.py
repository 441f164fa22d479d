"""The total of a study's risks, with its diversification benefit and each risk's share of ES."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.analyses.portfolio import copula, euler
from engine.analyses.portfolio.comonotonic import Comonotonic
from engine.analyses.portfolio.conditioned import conditioned
from engine.analyses.portfolio.dependence import Dependence
from engine.core.checks import at_most, equal
from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.core.progress import tell
from engine.errors import quoted
from engine.methods.aggregate import Aggregate
from engine.methods.auto import Inversion
from engine.methods.question import Question
from engine.methods.summary import LevelRow, Summary, keyed, listed, measure
from engine.model.compound import Model
from engine.numerics import TIE, limits_allowed
from engine.numerics.decimals import difference


@dataclass(frozen=True)
class Allocation:
    """At one level: the sum of the risks' VaRs less the total's, and each risk's contribution to the total ES."""

    level: float
    standalone: Figure
    benefit: Figure
    contributions: tuple[Figure, ...]


@dataclass(frozen=True, eq=False)
class Total:
    summary: Summary
    risks: tuple[Summary, ...]
    allocations: tuple[Allocation, ...]

    def as_dict(self) -> dict[str, Any]:
        whole = self.summary.as_dict()
        for row, allocation in zip(whole["levels"], self.allocations, strict=True):
            shares = zip(self.risks, allocation.contributions, strict=True)
            row |= keyed(diversification=allocation.benefit)
            row["contributions"] = [{"name": risk.name, **keyed(es=share)} for risk, share in shares]
        return whole


@limits_allowed
def add_up(parts: Sequence[Inversion], shown: Sequence[Summary], dependence: Dependence, question: Question) -> Total:
    """`shown` are the risks by the study's method, which only give their names and stand beside the result."""
    tell("Total")
    levels, digits = question.levels, question.digits
    summed = Comonotonic(parts)
    total: Aggregate
    if dependence.kind == "independent":
        whole = Inversion(Model(each for part in parts for each in part.model.parts), digits)
        total = conditioned(whole) or whole
        rows = euler.contributions(total, levels) if levels and whole.model.parts else [[] for _ in levels]
        shares = [[next(row) if part.model.parts else Figure(0.0) for part in parts] for row in map(iter, rows)]
    elif dependence.kind == "comonotonic":
        total, shares = summed, [[part.shortfall(level) for part in parts] for level in levels]
    else:
        total, shares = copula.simulate(parts, dependence, question)
    names, allocations, further = tuple(own.name for own in shown), [], []
    for level, contributions in zip(levels, shares, strict=True):
        alone = summed.quantile(level)
        benefit = Figure(0.0) if total is summed else _benefit(alone, total.quantile(level))
        allocations.append(Allocation(level, alone, benefit, tuple(contributions)))
        further += [(f"the diversification at {level_text(level)}", benefit)]
        further += [
            (f"the contribution of {quoted(name)} at {level_text(level)}", x)
            for name, x in zip(names, contributions, strict=True)
        ]
    method = "auto" if dependence.correlation is None else "monte_carlo"
    summary = measure("Total", method, total, question, further=further)
    for row, allocation in zip(summary.levels, allocations, strict=True):
        summary = summary.warned(*_breaches(row, allocation, names, parts))
    negative = [each.level for each in allocations if each.benefit.value < -each.benefit.error]
    return Total(summary.warned(*_negative_note(negative, parts)), tuple(shown), tuple(allocations))


def _benefit(alone: Figure, together: Figure) -> Figure:
    """Even exact VaRs are rounded, and their difference keeps that."""
    error = alone.error + together.error + (TIE - 1) * max(alone.value, together.value)
    return Figure(float(difference(alone.value, together.value)), error, scale=alone.value)


def _breaches(row: LevelRow, allocation: Allocation, names: Sequence[str], parts: Sequence[Aggregate]) -> list[str]:
    """What must be true of the contributions."""
    at = f"at {level_text(row.level)}"
    found = equal((f"the sum of the contributions {at}", sum(allocation.contributions, Figure(0.0))), ("ES", row.es))
    for name, share, part in zip(names, allocation.contributions, parts, strict=True):
        found += at_most((f"the contribution of {quoted(name)} {at}", share), ("its own ES", part.shortfall(row.level)))
    return found


def _negative_note(levels: Sequence[float], parts: Sequence[Inversion]) -> list[str]:
    """That the benefit is negative at these levels, with a cause only if the risks show it."""
    if not levels:
        return []
    note = (
        f"The diversification benefit is negative at {listed([level_text(level) for level in levels])}: the total's "
        "VaR exceeds the sum of the risks' VaRs. VaR is not subadditive, though ES is."
    )
    if any(part.moments.mean == math.inf for part in parts):
        note += " With an infinite mean, pooling adds chances of one huge loss faster than it averages them out."
    elif any(part.model.parts and not part.quantile(max(levels)).value for part in parts):
        note += " Some risk's losses are rarer than the level, so they count in the total's VaR but not in its own."
    elif all(part.quantile(max(levels)).value < part.moments.mean for part in parts if part.model.parts):
        note += " Each risk's VaR is below its mean, and pooling draws the total towards its mean."
    return [note]
