"""A total under a Gaussian or t copula, by simulating years from the risks' tabulated quantile functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from engine.analyses.portfolio.dependence import Dependence
from engine.analyses.portfolio.margin import EXTREME, Margin
from engine.core.figure import INFINITE, Figure
from engine.core.progress import tell
from engine.methods import monte_carlo
from engine.methods.auto import Inversion
from engine.methods.question import QUICK, Question
from engine.methods.tally import Z95, Z999, Tally
from engine.model.moments import Moments, add
from engine.numerics import TIE, Array, limits_allowed

_COST = 8  # of drawing one risk's year, in claims
_UNDRAWN = 0.01  # expected years past the end of a margin's table


@limits_allowed
def simulate(
    parts: Sequence[Inversion], dependence: Dependence, question: Question
) -> tuple[Tally, list[list[Figure]]]:
    """The total, and for each level each risk's contribution to its ES."""
    margins, factor, dof = [], dependence.factor(len(parts)), dependence.dof
    levels, quick = question.levels, question.digits <= QUICK
    cost, usual = _COST * len(parts), monte_carlo.usual_years(_COST * len(parts), quick)
    years = min(dependence.simulations or usual, usual) if quick else dependence.simulations or usual
    for index, part in enumerate(parts):
        tell("Tabulating the margins", index / len(parts))
        margins.append(Margin(part.model, max(_UNDRAWN / years, EXTREME), quick))
    tables = [(margin.scores(dof), margin.amounts) for margin in margins]

    def draw(rng: np.random.Generator, years: int) -> Array:
        scores = factor @ rng.standard_normal((len(parts), years))
        if dof is not None:
            scores = np.arcsinh(scores / np.sqrt(rng.chisquare(dof, years) / dof + 1e-300))
        return np.array([np.interp(row, *table) for row, table in zip(scores, tables, strict=True)])

    def batches(text: str, start: float) -> Iterator[Array]:
        """The same years each time."""
        done = 0
        for losses in monte_carlo.batches(draw, years, cost, dependence.seed):
            yield losses
            tell(text, start + (done := done + losses.shape[1]) / years / 2)

    blurs = {level: np.array([margin.blur(level) for margin in margins]) for level in levels}
    own, z = [part.moments for part in parts], Z95 if dependence.simulations else Z999
    top = sum(part.bounds[1] for part in parts)
    tally = Tally(Moments(math.nan), question, dependence.seed, top, z, lambda level: float(blurs[level].sum()))
    means, squares, crosses = np.array([[each.mean] for each in own]), np.zeros(len(parts)), np.zeros(2)
    for losses in batches("Simulating the copula", 0.0):
        tally.add(losses.sum(axis=0))
        losses -= means
        cross = losses.sum(axis=0) ** 2
        losses *= losses
        cross -= losses.sum(axis=0)
        squares += losses.sum(axis=1)
        crosses += cross.sum(), cross @ cross
    tally.moments = _moments(own, tally.average(*crosses), squares / years)
    shares = _contributions(tally, levels, own, lambda: batches("Sharing out ES", 0.5)) if levels else []
    return tally, [
        [share + Figure(0.0, blur) for share, blur in zip(row, blurs[level], strict=True)]
        for level, row in zip(levels, shares, strict=True)
    ]


def _moments(own: Sequence[Moments], cross: Figure, drawn: Array) -> Moments:
    """Only the covariances are sampled. What it misses of the risks' variances bounds what it misses of them."""
    apart = add(own)
    if apart.variance == math.inf:
        return Moments.of(apart.mean, math.inf, errors=apart.errors)
    missed = np.sqrt(np.abs(drawn - [each.variance for each in own]))
    error = apart.errors[1] + cross.error + missed.sum() ** 2 - missed @ missed
    return Moments.of(apart.mean, apart.variance + cross.value, errors=[apart.errors[0], error])


def _contributions(
    tally: Tally, levels: Sequence[float], own: Sequence[Moments], batches: Callable[[], Iterator[Array]]
) -> list[list[Figure]]:
    """From a second pass over the years, now that each VaR is known."""
    ends = [(var.value, var.error) for var in map(tally.quantile, levels)]
    # For the years above VaR, at it, near it and below it: the sums of each risk's loss and of its square, and of 1.
    heavy = [k for k, moments in enumerate(own) if moments.variance == math.inf]
    sums = np.zeros((len(levels), 4, 2, len(own) + 1))
    for losses in batches():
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
