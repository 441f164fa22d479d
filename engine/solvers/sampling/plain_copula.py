"""A total under a Gaussian or t copula, by plain simulation: a check on the other ways, and for teaching."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.progress import tell
from engine.distributions.quantile_table import EXTREME
from engine.distributions.question import Question
from engine.distributions.tally import Z95, Tally
from engine.methods import monte_carlo
from engine.model.dependence import Dependence
from engine.model.moments import Moments
from engine.numerics import TIE, Array, limits_allowed
from engine.solvers.sampling.ranked import Ranked, Sum

_COST = 8  # of drawing one risk's year, in claims
_UNDRAWN = 0.01  # expected years past the end of a margin's table


@limits_allowed
def simulate(whole: Sum, dependence: Dependence, question: Question) -> tuple[Tally, list[list[Figure]]]:
    """The total; and unless it is a ceded one, each risk's contribution to its ES at each level."""
    assert dependence.simulations
    risks, dof, levels = len(whole.losses), dependence.dof, question.levels
    count, root = dependence.simulations, dependence.factor(risks)
    count = min(count, monte_carlo.usual_years(_COST * risks, quick=True)) if question.effort.is_first_look else count
    ranked = Ranked(whole, dof, question, max(_UNDRAWN / count, EXTREME))

    def draw(rng: np.random.Generator, years: int) -> Array:
        scores = root @ rng.standard_normal((risks, years))
        return ranked.rows(scores if dof is None else scores / np.sqrt(rng.chisquare(dof, years) / dof + 1e-300))

    def batches(text: str, start: float = 0.0) -> Iterator[Array]:
        """They are the same years each time."""
        done = 0
        for rows in monte_carlo.batches(draw, count, _COST * risks, dependence.seed):
            yield rows
            tell(text, start + (done := done + rows.shape[1]) / count / 2)

    def blur(level: float) -> float:
        return float(ranked.blurs[level].sum())

    tally, sums = Tally(Moments(math.nan), question, dependence.seed, whole.top, Z95, blur), np.zeros(1)
    for rows in batches("Simulating the copula"):
        tally.add(whole.value(rows))
        squares = whole.squares(rows)
        sums = sums + np.append(squares.sum(axis=1), squares[-1] @ squares[-1])
    tally.moments = whole.moments(sums[:-2] / count, tally.average(*sums[-2:]))
    if whole.nets or not levels:
        return tally, []
    shares = _contributions(tally, levels, [loss.moments for loss in whole.losses], batches("Sharing out ES", 0.5))
    return tally, [
        [share + Figure(0.0, blur) for share, blur in zip(row, ranked.blurs[level], strict=True)]
        for level, row in zip(levels, shares, strict=True)
    ]


def _contributions(
    tally: Tally, levels: Sequence[float], own: Sequence[Moments], batches: Iterator[Array]
) -> list[list[Figure]]:
    """From a second pass over the years, now that each VaR is known."""
    ends = [(var.value, var.error) for var in map(tally.quantile, levels)]
    # For the years above VaR, at it, near it and below it: the sums of each risk's loss and of its square, and of 1.
    heavy = [k for k, moments in enumerate(own) if moments.variance == math.inf]
    sums = np.zeros((len(levels), 4, 2, len(own) + 1))
    for losses in batches:
        totals, rows = losses.sum(axis=0), np.vstack([losses, np.ones(losses.shape[1])])
        for (var, error), groups in zip(ends, sums, strict=True):
            above, below = totals > var * TIE, totals * TIE < var
            for group, chosen in zip(groups, (above, ~above & ~below, np.abs(totals - var) <= error), strict=False):
                part = rows[:, chosen]
                group += part.sum(axis=1), np.einsum("ij,ij->i", part, part)
            if heavy:
                part = rows[heavy][:, below]
                groups[3][:, heavy] += part.sum(axis=1), np.einsum("ij,ij->i", part, part)
    shares = []
    for level, (var, _), (above, tied, near, below) in zip(levels, ends, sums, strict=True):
        count, row = tally.years * (1 - level), []
        taken = (count - above[0, -1]) / tied[0, -1]
        for k, moments in enumerate(own):
            total, squares = above[:, k] + taken * tied[:, k]
            # The years near VaR may fall on either side of it, and a few large losses understate their own spread.
            spread = math.sqrt(squares + (1 - level) * level * tally.years * near[1, k] / max(near[0, -1], 1))
            error = tally.z * spread + tally.z**2 * (squares / total if total else var)
            if k in heavy:  # then only the other years, which are bounded, tell how far off it is
                rest = tally.average(*(below[:, k] + (1 - taken) * tied[:, k]))
                error = abs(total - tally.years * (moments.mean - rest.value)) + tally.years * rest.error + error
            row.append(
                Figure(total / count, error / count * bool(moments.mean)) if moments.mean < math.inf else INFINITE
            )
        shares.append(row)
    return shares
