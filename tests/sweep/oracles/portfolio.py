"""The total of risks that each lose an exact shift plus a gamma variable, and Euler's contributions to its ES.

Independent risks have every combination of their years. Comonotonic ones have a year between each two neighbouring
steps of any of their distribution functions. With v the total's VaR, a risk contributes

(E[X; Z > v] + β E[X; Z = v]) / (1 − level),   where β P(Z = v) = 1 − level − P(Z > v).
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from tests.sweep.oracles.atoms import Atoms
from tests.sweep.oracles.exact import TIE, Exact
from tests.sweep.oracles.figures import ZERO, Oracle, Truth
from tests.sweep.oracles.gammas import Gammas
from tests.sweep.oracles.inputs import NEGLIGIBLE
from tests.sweep.oracles.years import MOST_ROWS, OutOfReach

MOST_GAMMA_ROWS = 6000


@dataclass
class QuantileTable:
    shifts: Exact
    shapes: np.ndarray
    probabilities: np.ndarray

    def __getitem__(self, rows):
        return QuantileTable(self.shifts[rows], self.shapes[rows], self.probabilities[rows])

    def oracle(self, scale):
        if not self.shapes.any():
            return Oracle(Atoms(self.shifts, self.probabilities))
        if self.shapes.size > MOST_GAMMA_ROWS:
            raise OutOfReach
        return Oracle(Gammas(self.shifts, self.shapes, scale, self.probabilities))


class Total:
    """Risks whose rows are the same years, which have these probabilities."""

    def __init__(self, risks, probabilities, scale):
        shifts, shapes = reduce(add, (risk.shifts for risk in risks)), sum(risk.shapes for risk in risks)
        self.risks, self.scale, self.years = risks, scale, QuantileTable(shifts, shapes, probabilities)
        self.oracle = self.years.oracle(scale)

    def _contributions(self, level):
        law, p, es = self.oracle.law, self.years.probabilities, self.oracle.es(level)
        var = self.oracle.quantile(law, level)
        if isinstance(law, Gammas):
            beyond, on, of_gamma = law.beyond(var), law.on(var), law.beyond(var, 1) * self.scale
        else:
            losses = self.years.shifts.floats()
            beyond, on, of_gamma = losses > var * (1 + TIE), abs(losses - var) <= TIE * var, 0.0
        weights = beyond + on * ((1 - level - p @ beyond) / (p @ on) if on.any() else 0)
        shares = (p @ (risk.shifts.floats() * weights + risk.shapes * of_gamma) for risk in self.risks)
        return [{"es": Truth(float(share) / (1 - level), 2 * es.doubt)} for share in shares]

    def figures(self, levels, amounts):
        figures = self.oracle.figures(levels, amounts)
        for level, row in zip(levels, figures["levels"], strict=True):
            row["contributions"] = self._contributions(level)
        return figures


def independent(margins, scale):
    rows, p = [], np.ones(1)
    for margin in margins:
        if p.size * margin.probabilities.size > MOST_ROWS:
            raise OutOfReach
        p = np.outer(p, margin.probabilities)
        old, new = np.nonzero(p > NEGLIGIBLE)
        rows, p = [*(row[old] for row in rows), new], p[old, new]
    return Total([margin[row] for margin, row in zip(margins, rows, strict=True)], p, scale)


def comonotonic(laws):
    """For laws that are all atoms."""
    steps = np.unique(np.concatenate([law.at_least for law in laws]))
    middles, p = (steps[1:] + steps[:-1]) / 2, np.diff(steps)
    rows = (np.maximum(np.searchsorted(-law.at_least, -middles) - 1, 0) for law in laws)
    return Total([QuantileTable(law.amounts[row], 0 * p, p) for law, row in zip(laws, rows, strict=True)], p, math.nan)


def added_up(risks):
    """What is known of any comonotonic total from its risks' own figures."""
    return {
        "mean": sum((risk["mean"] for risk in risks), ZERO),
        "levels": [
            {key: sum((row[key] for row in rows), ZERO) for key in ("var", "es")}
            | {"contributions": [{"es": row["es"]} for row in rows]}
            for rows in zip(*(risk["levels"] for risk in risks), strict=True)
        ],
    }
