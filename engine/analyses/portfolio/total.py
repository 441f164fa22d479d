"""The total of a study's risks, with its diversification benefit and each risk's share of ES."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.analyses.portfolio.risk_losses import RiskLoss
from engine.core.checks import at_most, equal
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.distributions.comonotonic import Comonotonic
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import LevelRow, Summary, keyed, listed, measure
from engine.errors import quoted
from engine.numerics import TIE, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.solver import SolvedLoss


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
    parts: tuple[RiskLoss, ...]  # the risks' losses, as they were joined
    kept: Ramp  # what any stop-losses leave of their sum

    def as_dict(self) -> dict[str, Any]:
        whole = self.summary.as_dict()
        for row, allocation in zip(whole["levels"], self.allocations, strict=True):
            shares = zip(self.risks, allocation.contributions, strict=True)
            row |= keyed(diversification=allocation.benefit)
            row["contributions"] = [{"name": risk.name, **keyed(es=share)} for risk, share in shares]
        return whole


@limits_allowed
def allocate(
    name: str,
    joined: SolvedLoss,
    risks: Sequence[RiskLoss],
    shown: Sequence[Summary],
    question: Question,
    kept: Ramp | None = None,
) -> Total:
    """`shown` are the risks by the study's method, which only give their names and stand beside the result.

    A net total has what stop-losses leave `kept`. Their relief is shared in proportion to the contributions.
    """
    assert joined.contributions
    parts = [risk.solution.best for risk in risks]
    total, summed = joined.distribution, Comonotonic(parts)
    left = joined.under(kept or WHOLE).distribution
    names, allocations, further = tuple(own.name for own in shown), [], []
    for level, shares in zip(question.levels, joined.contributions(), strict=True):
        alone = summed.quantile(level)
        together = isinstance(total, Comonotonic) or total is parts[0]
        benefit = Figure(0.0) if together else _benefit(alone, total.quantile(level))
        shares = shares if left is total else _relieved(shares, total.shortfall(level), left.shortfall(level))
        allocations.append(Allocation(level, alone, benefit, tuple(shares)))
        further += [(f"the diversification at {level_text(level)}", benefit)]
        further += [
            (f"the contribution of {quoted(risk)} at {level_text(level)}", x)
            for risk, x in zip(names, shares, strict=True)
        ]
    summary = measure(
        name, joined.method, left, question, further=further, dear=joined.is_slow_to_sharpen or kept is not None
    )
    for row, allocation in zip(summary.levels, allocations, strict=True):
        summary = summary.warned(*_breaches(row, allocation, names, parts))
    negative = [each.level for each in allocations if each.benefit.value < -each.benefit.error]
    return Total(
        summary.warned(*_negative_note(negative, parts)), tuple(shown), tuple(allocations), tuple(risks), kept or WHOLE
    )


def _relieved(shares: Sequence[Figure], before: Figure, after: Figure) -> list[Figure]:
    """Scaled from one ES to another."""
    if before.value == math.inf:  # the relief is nothing beside it, or it takes all that makes ES infinite
        return list(shares) if after.value == math.inf else [UNKNOWN] * len(shares)
    ratio = after.value / before.value if before.value else 0.0
    doubt = (after.error + ratio * before.error) / before.value if before.value else 0.0
    return [share.times(ratio) + Figure(0.0, doubt * share.value) for share in shares]


def _benefit(alone: Figure, together: Figure) -> Figure:
    """Even exact VaRs are rounded, and their difference keeps that."""
    error = alone.error + together.error + (TIE - 1) * max(alone.value, together.value)
    return Figure(float(difference(alone.value, together.value)), error, scale=alone.value)


def _breaches(
    row: LevelRow, allocation: Allocation, names: Sequence[str], parts: Sequence[LossDistribution]
) -> list[str]:
    """What must be true of the contributions."""
    at = f"at {level_text(row.level)}"
    found = equal((f"the sum of the contributions {at}", sum(allocation.contributions, Figure(0.0))), ("ES", row.es))
    for name, share, part in zip(names, allocation.contributions, parts, strict=True):
        found += at_most((f"the contribution of {quoted(name)} {at}", share), ("its own ES", part.shortfall(row.level)))
    return found


def _negative_note(levels: Sequence[float], parts: Sequence[LossDistribution]) -> list[str]:
    """That the benefit is negative at these levels, with a cause only if the risks show it."""
    if not levels:
        return []
    note = (
        f"The diversification benefit is negative at {listed([level_text(level) for level in levels])}: the total's "
        "VaR exceeds the sum of the risks' VaRs. VaR is not subadditive, though ES is."
    )
    if any(part.moments.mean == math.inf for part in parts):
        note += " With an infinite mean, pooling adds chances of one huge loss faster than it averages them out."
    elif any(part.moments.mean and not part.quantile(max(levels)).value for part in parts):
        note += " Some risk's losses are rarer than the level, so they count in the total's VaR but not in its own."
    elif all(part.quantile(max(levels)).value < part.moments.mean for part in parts if part.moments.mean):
        note += " Each risk's VaR is below its mean, and pooling draws the total towards its mean."
    return [note]
