"""The total of a study's risks, with its diversification benefit and each risk's share of ES."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.aggregate import Aggregate
from engine.figure import Figure
from engine.methods.auto import Inversion
from engine.model import Compound, Model
from engine.numerics import limits_allowed
from engine.portfolio import euler, margins
from engine.portfolio.dependence import Dependence
from engine.progress import tell
from engine.summary import Figures, keyed, measure

_NEGATIVE = (
    "The diversification benefit is negative: the total's VaR exceeds the sum of the risks' VaRs. VaR is not "
    "subadditive. With an infinite mean, or losses rarer than the level, pooling adds chances of one huge loss "
    "faster than it averages them out."
)


@dataclass(frozen=True)
class Allocation:
    """At one level: the sum of the risks' VaRs less the total's, and each risk's contribution to the total ES."""

    level: float
    standalone: Figure
    benefit: Figure
    contributions: tuple[Figure, ...]


@dataclass(frozen=True, eq=False)
class Total:
    figures: Figures
    names: tuple[str, ...]
    allocations: tuple[Allocation, ...]

    def as_dict(self) -> dict[str, Any]:
        whole = self.figures.as_dict()
        for row, allocation in zip(whole["levels"], self.allocations, strict=True):
            shares = zip(self.names, allocation.contributions, strict=True)
            row |= keyed(diversification=allocation.benefit)
            row["contributions"] = [{"name": name, **keyed(es=share)} for name, share in shares]
        return whole


@limits_allowed
def add_up(
    risks: Sequence[tuple[Compound, Figures]],
    dependence: Dependence,
    levels: Sequence[float],
    amounts: Sequence[float],
    digits: int,
) -> Total:
    """Totals always rest on the automatic method, whichever one the risks are shown by."""
    tell("Total")
    parts = [own.distribution if own.method == "auto" else Inversion(Model([risk]), digits) for risk, own in risks]
    summed = margins.Comonotonic(parts)
    total: Aggregate
    if dependence.kind == "independent":
        total, shares = Inversion(Model(risk for risk, _ in risks), digits), []
        for level in levels:
            found = iter(euler.contributions(total, level))
            shares.append([next(found) if risk.claims > 0 else Figure(0.0) for risk, _ in risks])
    elif dependence.kind == "comonotonic":
        total, shares = summed, [[part.shortfall(level) for part in parts] for level in levels]
    else:
        total, shares = margins.simulate(parts, dependence, levels, amounts)
    figures = measure("Total", "auto" if dependence.factor is None else "monte_carlo", total, levels, amounts, digits)
    allocations = []
    for row, contributions in zip(figures.levels, shares, strict=True):
        alone = summed.quantile(row.level)
        benefit = Figure(0.0) if total is summed else Figure(alone.value - row.var.value, alone.error + row.var.error)
        allocations.append(Allocation(row.level, alone, benefit, tuple(contributions)))
    if any(allocation.benefit.value < -allocation.benefit.error for allocation in allocations):
        figures = replace(figures, warnings=(*figures.warnings, _NEGATIVE))
    return Total(figures, tuple(own.name for _, own in risks), tuple(allocations))
