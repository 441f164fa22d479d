"""A total under a Gaussian or t copula, by simulating years from the risks' tabulated quantile functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np

from engine.analyses.portfolio.dependence import Dependence
from engine.analyses.portfolio.margin import DIGITS, EXTREME, Margin
from engine.core.figure import INFINITE, Figure
from engine.core.progress import tell
from engine.methods import monte_carlo
from engine.methods.aggregate import Aggregate
from engine.methods.question import QUICK, Question
from engine.methods.tally import Z95, Z999, Tally
from engine.model.moments import Moments, add
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp

_COST = 8  # of drawing one risk's year, in claims
_UNDRAWN = 0.01  # expected years past the end of a margin's table


class _Ranked:
    """Of several tables of the same risks, which stand at the same ranks. They are the same years each time."""

    def __init__(self, tables: Sequence[Sequence[Aggregate]], dependence: Dependence, question: Question) -> None:
        risks, quick = len(tables[0]), question.digits <= QUICK
        self._dependence, self._question, self._factor = dependence, question, dependence.factor(risks)
        self._cost, usual = _COST * risks, monte_carlo.usual_years(_COST * risks, quick)
        self.count = min(dependence.simulations or usual, usual) if quick else dependence.simulations or usual
        self.margins: list[Margin] = []
        for loss in (losses := [loss for table in tables for loss in table]):
            tell("Tabulating the margins", len(self.margins) / len(losses))
            self.margins.append(Margin(loss, max(_UNDRAWN / self.count, EXTREME), QUICK if quick else DIGITS))
        self._tables = [(margin.scores(dependence.dof), margin.amounts) for margin in self.margins]
        self.blurs = {level: np.array([margin.blur(level) for margin in self.margins]) for level in question.levels}

    def tally(self, top: float) -> Tally:
        z, seed = Z95 if self._dependence.simulations else Z999, self._dependence.seed
        return Tally(Moments(math.nan), self._question, seed, top, z, lambda level: float(self.blurs[level].sum()))

    def batches(self, text: str, start: float = 0.0) -> Iterator[Array]:
        done = 0
        for losses in monte_carlo.batches(self._draw, self.count, self._cost, self._dependence.seed):
            yield losses
            tell(text, start + (done := done + losses.shape[1]) / self.count / 2)

    def _draw(self, rng: np.random.Generator, years: int) -> Array:
        scores, dof = self._factor @ rng.standard_normal((len(self._factor), years)), self._dependence.dof
        if dof is not None:
            scores = np.arcsinh(scores / np.sqrt(rng.chisquare(dof, years) / dof + 1e-300))
        return np.array([np.interp(row, *table) for row, table in zip(cycle(scores), self._tables)])


@limits_allowed
def simulate(
    parts: Sequence[Aggregate], dependence: Dependence, question: Question
) -> tuple[Tally, Callable[[], list[list[Figure]]]]:
    """The total, and what gives each risk's contribution to its ES at each level."""
    years, own, levels = _Ranked([parts], dependence, question), [part.moments for part in parts], question.levels
    tally = years.tally(sum(part.bounds[1] for part in parts))
    means, squares, crosses = np.array([[each.mean] for each in own]), np.zeros(len(parts)), np.zeros(2)
    for losses in years.batches("Simulating the copula"):
        tally.add(losses.sum(axis=0))
        losses -= means
        cross = losses.sum(axis=0) ** 2
        losses *= losses
        cross -= losses.sum(axis=0)
        squares += losses.sum(axis=1)
        crosses += cross.sum(), cross @ cross
    tally.moments = _moments(own, tally.average(*crosses), squares / years.count)

    @limits_allowed
    def shares() -> list[list[Figure]]:
        rows = _contributions(tally, levels, own, lambda: years.batches("Sharing out ES", 0.5)) if levels else []
        return [
            [share + Figure(0.0, blur) for share, blur in zip(row, years.blurs[level], strict=True)]
            for level, row in zip(levels, rows, strict=True)
        ]

    return tally, shares


@limits_allowed
def with_stop_loss(
    recoveries: Sequence[Aggregate],
    nets: Sequence[Aggregate],
    covered: Ramp,
    mean: Figure,
    dependence: Dependence,
    question: Question,
) -> Tally:
    """The total of the recoveries and of what is `covered` of the total of the nets. Its `mean` is known."""
    years, sums = _Ranked([recoveries, nets], dependence, question), np.zeros(2)
    cover = float(covered(sum(net.bounds[1] for net in nets)))
    tally = years.tally(sum(each.bounds[1] for each in recoveries) + cover)
    for losses in years.batches("Simulating the copula"):
        ceded = losses[: len(nets)].sum(axis=0) + covered.in_binary(losses[len(nets) :].sum(axis=0))
        tally.add(ceded)
        squares = (ceded - mean.value) ** 2
        sums += squares.sum(), squares @ squares
    parts = [each.moments for each in (*recoveries, *(nets if covered.stretches[-1][2] else ()))]
    variance = tally.average(*sums) if all(each.variance < math.inf for each in parts) else INFINITE
    # With an infinite fourth moment, the spread of the squares means nothing.
    rough = any(each.fourth == math.inf for each in parts)
    tally.moments = Moments.of(mean.value, variance.value, errors=[mean.error, variance.error + rough * variance.value])
    return tally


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
