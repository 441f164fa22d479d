"""The allocation of a total's capital to its risks and its covers, and the way from gross to net capital.

A row's shortfall is its expected result less its mean result in the total's worst years:

    shortfall_i = mean_i - tail_mean_i,        capital_i = capital x shortfall_i / (sum of the shortfalls).

So a row's expected loss, which its premium is there to pay, attracts no capital, and the rows add up to the capital. A
cover does better than expected in the worst years, so its shortfall and its capital are negative. This is the Euler
allocation of the ES less the mean, scaled to the capital, which rests on VaR.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.result.figures import CapitalShare, GrossAndNetResult, ResultLevel, YearResult, less, ratio_of
from engine.core.checks import equal
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.numerics import limits_allowed
from engine.solvers.solver import Contributions

_INFINITE_PART = "The capital cannot be allocated, because a risk's expected loss is infinite before the covers apply."


@dataclass(frozen=True)
class ResultPart:
    """A risk or a cover, as the allocation needs it. Its result is its `income` less its own outgo.

    `mean` is its expected result. `alone` is a risk's own result, and None for a cover.
    """

    name: str
    income: Figure
    mean: Figure
    alone: YearResult | None = None

    @classmethod
    def of_risk(cls, name: str, result: YearResult) -> ResultPart:
        return cls(name, result.budget.income + Figure(0.0, result.budget.outgo_error), result.mean, result)


@limits_allowed
def allocated(total: YearResult, parts: Sequence[ResultPart], contributions: Contributions) -> YearResult:
    """Return a total's result with a row for each part at each level, from the parts' outgoes in the worst years."""
    levels = []
    warnings = []
    for index, (row, outgoes) in enumerate(zip(total.levels, contributions, strict=True)):
        tail_means = [less(part.income, outgo) for part, outgo in zip(parts, outgoes, strict=True)]
        summed = replace(sum(tail_means, Figure(0.0)), scale=row.tail_mean.scale)
        at = f"at {level_text(row.level)}"
        warnings += equal((f"the sum of the rows' tail means {at}", summed), ("the total's", row.tail_mean))
        shortfalls = [less(part.mean, tail_mean) for part, tail_mean in zip(parts, tail_means, strict=True)]
        shares = _shares(shortfalls, less(total.mean, row.tail_mean))
        rows = (_row(*each, row, index) for each in zip(parts, tail_means, shares, strict=True))
        levels.append(replace(row, contributions=tuple(rows)))
        can_be_shared = all(math.isfinite(each.mean.value) for each in parts) and row.capital.value > row.capital.error
        if can_be_shared and not all(math.isfinite(share.value + share.error) for share in shares):
            warnings.append(
                f"The capital {at} cannot be allocated to the risks, because their losses in the worst years could "
                "not be computed accurately enough."
            )
    if math.isfinite(total.mean.value) and not all(math.isfinite(part.mean.value) for part in parts):
        warnings.append(_INFINITE_PART)
    return replace(total, levels=tuple(levels)).warned(*warnings)


def _shares(shortfalls: Sequence[Figure], of_total: Figure) -> list[Figure]:
    """Return each shortfall over their sum. The total's own shortfall is that sum too, and may bound its error."""
    summed = sum(shortfalls, Figure(0.0))
    if not math.isfinite(summed.value):
        return [UNKNOWN] * len(shortfalls)
    whole = Figure(summed.value, min(summed.error, summed.against(of_total).error))
    return [ratio_of(shortfall, whole) for shortfall in shortfalls]


def _row(part: ResultPart, tail_mean: Figure, share: Figure, total: ResultLevel, index: int) -> CapitalShare:
    whole = total.capital
    error = share.error * (abs(whole.value) + whole.error) + abs(share.value) * whole.error
    capital = Figure(share.value * whole.value, error, abs(whole.value))
    alone = part.alone.levels[index].capital if part.alone else None
    # A cover's row is not the capital that it frees, so its cost over that row would be a false guide to buying it.
    earned = ratio_of(part.mean, capital) if part.alone else UNKNOWN
    return CapitalShare(part.name, alone is None, part.mean, tail_mean, alone, capital, share, earned)


@dataclass(frozen=True)
class CapitalSteps:
    """The way from the sum of the risks' own gross capitals to the total's net capital, at one `level`.

    `alone` less `diversification` is `gross`, and that less `reinsurance` is `net`.
    """

    level: float
    alone: Figure
    diversification: Figure
    gross: Figure
    reinsurance: Figure
    net: Figure


def capital_steps(results: GrossAndNetResult, index: int) -> CapitalSteps:
    """Return the steps at the level with this index. A result with no contributions is that of one risk alone."""
    gross = results.gross.levels[index]
    net = results.net.levels[index].capital
    own_capitals = [row.capital_alone or UNKNOWN for row in gross.contributions] or [gross.capital]
    alone = replace(sum(own_capitals, Figure(0.0)), scale=sum(capital.scale for capital in own_capitals))
    diversification = less(alone, gross.capital) if len(own_capitals) > 1 else Figure(0.0)
    reinsurance = less(gross.capital, net) if results.is_reinsured else Figure(0.0)
    return CapitalSteps(gross.level, alone, diversification, gross.capital, reinsurance, net)
