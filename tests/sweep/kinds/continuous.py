"""VaR and ES of one risk with continuous claims, over the whole range of counts, levels and digits."""

import math

from tests import oracles
from tests.helpers import table
from tests.sweep.draws import Case, pick
from tests.sweep.oracles.figures import Truth

LEVELS = (0.01, 0.5, 0.9, 0.99, 0.995, 0.999, 0.9999, 1 - 1e-6, 1 - 1e-8)
DIGITS = (3, 6, 6, 6, 9)


def draw(rng, closed=False):
    frequency, severity = oracles.random_model(rng, closed=closed)
    level = pick(rng, LEVELS)

    def truths(report):
        near = report["risks"][0]["levels"][0]["var"]
        if near == 0:
            return {}
        var, es = oracles.truth(frequency, severity, level, near)
        row = {"var": Truth(*(var or (math.nan, 0.0)))} | ({"es": Truth(*es)} if es else {})
        return {"risks": [{"levels": [row]}]}

    return Case(table(frequency, severity, [level], method={"digits": pick(rng, DIGITS)}), truths)


def draw_closed(rng):
    return draw(rng, closed=True)
