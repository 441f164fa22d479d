"""An oracle for the total Z of several risks, and for each risk's contribution to its expected shortfall (ES).

Each risk is a finite list of possible years, in which it loses an exact shift plus a gamma variable. The gamma
variables all have one scale, so their shapes add, and the total is a list of the same kind. Independent risks have
every combination of their years. Comonotonic ones, which rise and fall together, have a year between each two
neighbouring steps of any of their distribution functions.

By Euler's rule, with v the total's value at risk, a risk X contributes

    (E[X; Z > v] + β E[X; Z = v]) / (1 − level),   where β P(Z = v) = 1 − level − P(Z > v).
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from tests.sweep.oracles.atoms import Atoms
from tests.sweep.oracles.exact import TIE_DISTANCE, Exact
from tests.sweep.oracles.figures import ZERO, Oracle, Truth
from tests.sweep.oracles.gammas import Gammas
from tests.sweep.oracles.inputs import NEGLIGIBLE
from tests.sweep.oracles.years import MAX_ROWS, OutOfReach

MAX_GAMMA_ROWS = 6000  # fewer than for atoms, since every value of the tail costs an incomplete gamma function a row


@dataclass
class ShiftedGammaYears:
    """The possible years of a loss. Year i loses `shifts[i]` plus a gamma variable of shape `shapes[i]`, if not 0."""

    shifts: Exact
    shapes: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def of_atoms(cls, law):
        """Return the years of a discrete distribution, which have no gamma part."""
        return cls(law.amounts, 0 * law.probabilities, law.probabilities)

    def __getitem__(self, rows):
        return ShiftedGammaYears(self.shifts[rows], self.shapes[rows], self.probabilities[rows])

    def oracle(self, scale):
        """Return the oracle for this loss, where the gamma variables have this scale."""
        if not self.shapes.any():
            return Oracle(Atoms(self.shifts, self.probabilities))
        if self.shapes.size > MAX_GAMMA_ROWS:
            raise OutOfReach
        return Oracle(Gammas(self.shifts, self.shapes, scale, self.probabilities))


class Total:
    """The sum of some risks, each a `ShiftedGammaYears` in which row i is the same year, of `probabilities[i]`.

    `years` lists the total's losses, and `oracle` gives its figures.
    """

    def __init__(self, risks, probabilities, scale):
        shifts = reduce(add, (risk.shifts for risk in risks))
        shapes = sum(risk.shapes for risk in risks)
        self.risks = risks
        self.scale = scale
        self.years = ShiftedGammaYears(shifts, shapes, probabilities)
        self.oracle = self.years.oracle(scale)

    def _contributions(self, level):
        """Return each risk's contribution to ES, by the formula at the top."""
        law = self.oracle.law
        p = self.years.probabilities
        var = self.oracle.quantile(law, level)
        if isinstance(law, Gammas):
            beyond = law.yearly_tails(var)
            at_var = law.years_at(var)
            loss_per_shape = law.yearly_tails(var, extra_shape=1) * self.scale  # E[G; Z > v] over the shape of G
        else:
            losses = self.years.shifts.floats()
            beyond = losses > var * (1 + TIE_DISTANCE)
            at_var = abs(losses - var) <= TIE_DISTANCE * var
            loss_per_shape = 0.0
        beta = (1 - level - p @ beyond) / (p @ at_var) if at_var.any() else 0
        weights = beyond + at_var * beta
        tail_losses = (p @ (risk.shifts.floats() * weights + risk.shapes * loss_per_shape) for risk in self.risks)
        error_bound = 2 * self.oracle.es(level).error_bound
        return [{"es": Truth(float(loss) / (1 - level), error_bound)} for loss in tail_losses]

    def figures(self, levels, amounts):
        """Return the truths, with the contributions, shaped like the total in the engine's report."""
        figures = self.oracle.figures(levels, amounts)
        for level, row in zip(levels, figures["levels"], strict=True):
            row["contributions"] = self._contributions(level)
        return figures


def independent(margins, scale):
    """Return the `Total` of independent risks, from each one's own years. Negligible combinations are dropped."""
    rows = []  # for each risk so far, which of its own years it has in each combination
    p = np.ones(1)
    for margin in margins:
        if p.size * margin.probabilities.size > MAX_ROWS:
            raise OutOfReach
        joint = np.outer(p, margin.probabilities)
        old, new = np.nonzero(joint > NEGLIGIBLE)
        rows = [*(row[old] for row in rows), new]
        p = joint[old, new]
    return Total([margin[row] for margin, row in zip(margins, rows, strict=True)], p, scale)


def comonotonic(laws):
    """Return the `Total` of comonotonic risks, from their discrete distributions."""
    steps = np.unique(np.concatenate([law.at_least for law in laws]))
    middles = (steps[1:] + steps[:-1]) / 2
    p = np.diff(steps)
    risks = []
    for law in laws:
        rows = np.maximum(np.searchsorted(-law.at_least, -middles) - 1, 0)
        risks.append(ShiftedGammaYears(law.amounts[rows], 0 * p, p))
    return Total(risks, p, scale=math.nan)


def added_up(risks):
    """Return the truths of any comonotonic total that are sums of its risks' own: the mean, VaR and ES."""
    return {
        "mean": sum((risk["mean"] for risk in risks), ZERO),
        "levels": [
            {
                "var": sum((row["var"] for row in rows), ZERO),
                "es": sum((row["es"] for row in rows), ZERO),
                "contributions": [{"es": row["es"]} for row in rows],
            }
            for rows in zip(*(risk["levels"] for risk in risks), strict=True)
        ],
    }
