"""The figures of the total of a study's risks, with its diversification benefit and each risk's share of ES.

VaR is a quantile of the year's loss, and ES (expected shortfall) is the mean loss in the worst years, from that level
up. A risk's contribution is its own mean loss in the total's worst years, so the contributions add up to the total's
ES. The solver of the total computes them. `allocate` gathers them with the other figures, and checks them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from engine.analyses.portfolio.risk_losses import RiskLoss
from engine.analyses.reinsurance.contract import Layer
from engine.core.checks import at_most, equal
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.distributions.comonotonic import Comonotonic
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import LevelRow, Summary, keyed, listed, measure
from engine.errors import quoted
from engine.model.dependence import Dependence
from engine.numerics import TIE_RATIO, limits_allowed
from engine.numerics.decimals import difference
from engine.solvers.solver import Contributions, SolvedLoss

GROSS_TOTAL = "Total"  # the name of the total before reinsurance
_ALLOCATION_DIGITS = 2  # an error under 1% in a contribution or in the diversification changes no decision


def is_held_to_digits(allocated: Figure, has_typed_digits: bool) -> bool:
    """Return whether a contribution or a diversification benefit must have as many digits as the total.

    One that is right to 1% need not, unless the user has asked for a number of digits.
    """
    return has_typed_digits or not allocated.meets(_ALLOCATION_DIGITS)


@dataclass(frozen=True)
class Allocation:
    """What the risks add to the total at one `level`.

    `standalone` is the sum of their own VaRs, and the diversification `benefit` is that less the total's VaR
    `before_covers`. `shares` add up to the total's ES: first each risk's contribution, and then each cover's, which is
    minus its mean recovery in the worst years. Released reports have `contributions` instead, which are the risks' in
    the worst years before the covers, scaled so that they alone add up to the ES.
    """

    level: float
    standalone: Figure
    benefit: Figure
    before_covers: Figure
    shares: tuple[Figure, ...]
    contributions: tuple[Figure, ...]


class AfterCovers(NamedTuple):
    """The `distribution` of what some `covers` leave of a total, and the `shares` of its ES at each level."""

    distribution: LossDistribution
    covers: tuple[Layer, ...]
    shares: Contributions


@dataclass(frozen=True, eq=False)
class Total:
    """The `summary` of a gross or net total, those of its `risks` alone, and its `allocations` by level."""

    summary: Summary
    risks: tuple[Summary, ...]
    allocations: tuple[Allocation, ...]
    parts: tuple[RiskLoss, ...]  # the risks' losses, as they were joined
    covers: tuple[Layer, ...]  # that act on their sum
    if_joined: Callable[[Dependence], SolvedLoss]  # solves the same total with another dependence on the risks' ranks
    has_typed_digits: bool  # whether the user asked for a number of digits
    # Whether a dependence ranks the risks by their gross losses, though some of their nets do not rise with those.
    is_ranked_by_gross: bool = False

    @property
    def row_names(self) -> list[str]:
        """What each of an allocation's `shares` is of."""
        return [*(risk.name for risk in self.risks), *(cover.label for cover in self.covers)]

    def as_dict(self) -> dict[str, Any]:
        def rows(names: Sequence[str], shares: Sequence[Figure]) -> list[dict[str, Any]]:
            return [{"name": name, **keyed(es=share)} for name, share in zip(names, shares, strict=True)]

        risks = [risk.name for risk in self.risks]
        whole = self.summary.as_dict()
        for row, allocation in zip(whole["levels"], self.allocations, strict=True):
            row |= keyed(diversification=allocation.benefit)
            row["contributions"] = rows(risks, allocation.contributions)
            if self.covers:
                row["contributions_with_covers"] = rows(
                    [*risks, *(each.name for each in self.covers)], allocation.shares
                )
        return whole


@limits_allowed
def allocate(
    name: str,
    solution: SolvedLoss,
    risks: Sequence[RiskLoss],
    shown: Sequence[Summary],
    question: Question,
    if_joined: Callable[[Dependence], SolvedLoss],
    covered: AfterCovers | None = None,
) -> Total:
    """Return the figures of a total, from the `solution` of the sum of the `risks`.

    `shown` are the risks by the study's method, which only give their names and stand beside the result. If the
    sum is `covered`, the figures are of what is left.
    """
    assert solution.contributions
    parts = [risk.solution.best for risk in risks]
    total = solution.distribution
    comonotonic = Comonotonic(parts)  # whose VaR is the sum of the parts' VaRs
    retained = covered.distribution if covered else total
    never_diversifies = isinstance(total, Comonotonic) or total is parts[0]
    covers = covered.covers if covered else ()
    names = [*(risk.name for risk in shown), *(cover.name for cover in covers)]
    is_sampled = solution.is_slow_to_sharpen or covered is not None
    allocations = []
    further = []  # figures, with their labels, whose digits are checked with those of the total
    before_covers = solution.contributions()
    rows = zip(question.levels, before_covers, covered.shares if covered else before_covers, strict=True)
    for level, contributions, shares in rows:
        standalone = comonotonic.quantile(level)
        var = standalone if never_diversifies else total.quantile(level)
        benefit = Figure(0.0) if never_diversifies else _benefit(standalone, var)
        if (whole := retained.shortfall(level).value) < math.inf:
            # A sampled share has few digits of its own, and one that may be zero has none. They go by the whole.
            shares = [
                replace(each, scale=whole) if is_sampled or abs(each.value) <= each.error else each for each in shares
            ]
        if covered:
            contributions = _relieved(contributions, total.shortfall(level), retained.shortfall(level))
        allocations.append(Allocation(level, standalone, benefit, var, tuple(shares), tuple(contributions)))
        further.append((f"the diversification at {level_text(level)}", benefit))
        for risk_name, share in zip(names, shares, strict=True):
            further.append((f"the contribution of {quoted(risk_name)} at {level_text(level)}", share))
    further = [(label, figure) for label, figure in further if is_held_to_digits(figure, question.effort.patient)]
    is_slow = solution.is_slow_to_sharpen or name != GROSS_TOTAL
    technique = solution.technique if retained is total else None
    summary = measure(
        name, solution.method, retained, question, further=further, digits_are_costly=is_slow, technique=technique
    )
    for row, allocation in zip(summary.levels, allocations, strict=True):
        summary = summary.warned(*_inconsistencies(row, allocation, names, parts))
    negative_at = [each.level for each in allocations if each.benefit.value < -each.benefit.error]
    summary = summary.warned(*_negative_note(negative_at, parts))
    return Total(summary, tuple(shown), tuple(allocations), tuple(risks), covers, if_joined, question.effort.patient)


def _relieved(shares: Sequence[Figure], before: Figure, after: Figure) -> list[Figure]:
    """Return the contributions scaled from the ES `before` the covers to the ES `after` them."""
    if before.value == math.inf:  # the relief is nothing beside it, or it takes all that makes ES infinite
        return list(shares) if after.value == math.inf else [UNKNOWN] * len(shares)
    ratio = after.value / before.value if before.value else 0.0
    ratio_error = (after.error + ratio * before.error) / before.value if before.value else 0.0
    return [share.times(ratio) + Figure(0.0, ratio_error * share.value) for share in shares]


def _benefit(alone: Figure, together: Figure) -> Figure:
    """Return the sum of the risks' VaRs less the total's VaR. Its error allows for the rounding of even exact VaRs."""
    error = alone.error + together.error + (TIE_RATIO - 1) * max(alone.value, together.value)
    return Figure(float(difference(alone.value, together.value)), error, scale=alone.value)


def _inconsistencies(
    row: LevelRow, allocation: Allocation, names: Sequence[str], parts: Sequence[LossDistribution]
) -> list[str]:
    """Return warnings if the contributions do not add up to ES, or if one exceeds its risk's own ES."""
    at = f"at {level_text(row.level)}"
    summed = sum(allocation.shares, Figure(0.0))
    warnings = equal((f"the sum of the contributions {at}", summed), ("ES", row.es))
    for name, share, part in zip(names, allocation.shares, parts, strict=False):
        warnings += at_most(
            (f"the contribution of {quoted(name)} {at}", share), ("its own ES", part.shortfall(row.level))
        )
    return warnings


def _negative_note(levels: Sequence[float], parts: Sequence[LossDistribution]) -> list[str]:
    """Return a warning that the benefit is negative at these levels, with a cause only if the risks show one."""
    if not levels:
        return []
    note = (
        f"The diversification benefit is negative at {listed([level_text(level) for level in levels])}: the total's "
        "VaR exceeds the sum of the risks' VaRs. This can happen because VaR, unlike ES, is not subadditive."
    )
    if any(part.moments.mean == math.inf for part in parts):
        note += " With an infinite mean, pooling adds chances of one huge loss faster than it averages them out."
    elif any(part.moments.mean and not part.quantile(max(levels)).value for part in parts):
        note += " One risk has losses so rarely that its own VaR is zero, yet those losses add to the total's VaR."
    elif all(part.quantile(max(levels)).value < part.moments.mean for part in parts if part.moments.mean):
        note += " Each risk's VaR is below its mean, and pooling draws the total towards its mean."
    return [note]
