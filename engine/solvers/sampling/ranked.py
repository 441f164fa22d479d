"""What both ways of drawing years share: the risks' amounts at drawn scores, and what is made of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.quantile_table import DIGITS, QuantileTable, table_of
from engine.distributions.question import Question
from engine.model.moments import Moments, add
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import Ramp

_CELLS, _SLACK = 2**13, 1e-5  # for looking up an amount, and the share of it by which that may be off


@dataclass(frozen=True, eq=False)
class Sum:
    """The total of some `losses`, one for each risk.

    A ceded total also has what a stop-loss has `covered` of the total of the `nets`, which stand at the same ranks. Its
    `mean` is then known.
    """

    losses: Sequence[LossDistribution]
    nets: Sequence[LossDistribution] = ()
    covered: Ramp = field(default_factory=Ramp)
    mean: Figure | None = None

    def value(self, rows: Array) -> Array:
        """From a row for each of the losses and nets."""
        total = rows[: len(self.losses)].sum(axis=0)
        return total + self.covered.in_binary(rows[len(self.losses) :].sum(axis=0)) if self.nets else total

    @property
    def rows(self) -> list[LossDistribution]:
        return [*self.losses, *self.nets]

    @property
    def slopes(self) -> Array:
        """How it rises with each row, once that is huge."""
        return np.repeat([1.0, self.covered.stretches[-1][2]], [len(self.losses), len(self.nets)])

    @property
    def top(self) -> float:
        return float(self.value(np.array([[row.bounds[1]] for row in self.rows]))[0])

    def squares(self, rows: Array) -> Array:
        """For its variance. The last row is what must be averaged, and any others are each loss's own square."""
        if self.mean:
            return (self.value(rows)[None] - self.mean.value) ** 2
        gaps = rows - np.array([[loss.moments.mean] for loss in self.losses])
        own = gaps * gaps
        return np.vstack([own, gaps.sum(axis=0) ** 2 - own.sum(axis=0)])

    def moments(self, own: Array, last: Figure) -> Moments:
        """From the averages of its squares."""
        parts = [row.moments for row, slope in zip(self.rows, self.slopes, strict=True) if slope]
        apart = add(parts)
        if self.mean:  # with an infinite fourth moment, the spread of the squares means nothing
            variance = last if apart.variance < math.inf else INFINITE
            error = variance.error + variance.value * (apart.fourth == math.inf)
            return Moments.of(self.mean.value, variance.value, errors=[self.mean.error, error])
        if apart.variance == math.inf:
            return Moments.of(apart.mean, math.inf, errors=apart.errors)
        # Only the covariances are sampled. What it misses of the risks' variances bounds what it misses of them.
        missed = np.sqrt(np.abs(own - [each.variance for each in parts]))
        error = apart.errors[1] + last.error + missed.sum() ** 2 - missed @ missed
        return Moments.of(apart.mean, apart.variance + last.value, errors=[apart.errors[0], error])


class Ranked:
    """Tables of a sum's rows, out to an `extreme` chance. `blurs` has each one's error in money, by level."""

    def __init__(self, whole: Sum, dof: float | None, question: Question, extreme: float) -> None:
        margins, self._dof = list[QuantileTable](), dof
        digits = min(question.digits, DIGITS) if question.effort.is_first_look or question.effort.is_hurried else DIGITS
        for loss in whole.rows:
            tell("Tabulating the risks", len(margins) / len(whole.rows))
            margins.append(table_of(QuantileTable, loss, extreme, digits))
        self._margins = margins
        self._tables = [Lookup(x.scores(dof), x.amounts, _CELLS, _SLACK * x.amounts * x.sloping) for x in margins]
        # With no ES to give, only the amounts up to the highest that is asked about need be right.
        highest = max([sum(x.amount(1 - (1 - question.level) / len(margins)) for x in margins), *question.amounts])
        reach = math.inf if all(row.moments.mean < math.inf for row in whole.rows) else highest
        self.blurs = {
            level: np.array([x.blur(level, reach) + _SLACK * x.amount(level) * x.sloping for x in margins])
            for level in question.some_levels
        }
        self.sizes = np.array([x.amount(question.level) - x.amount(0.5) for x in margins])

    def amounts(self, chance: float) -> Array:
        """Roughly, what each row passes with this chance."""
        return np.array([x.amount(1 - chance) for x in self._margins])

    def tails(self, amount: float) -> Array:
        """Roughly, each row's chance of passing an amount."""
        return np.array([np.interp(amount, x.amounts, x.tails, right=0.0) for x in self._margins])

    def rows(self, scores: Array) -> Array:
        """From a row of normal or t scores for each risk."""
        scores = scores if self._dof is None else np.arcsinh(scores)
        return np.array([table(row) for row, table in zip(cycle(scores), self._tables)])
