"""Random studies for the sweep: VaR and ES of one risk with continuous claims, at any count, level and digits.

The reference values (truths) come from `tests.oracles`, which searches for the true VaR near the engine's answer. So
the truths of these cases are a function of the engine's report.
"""

import math

from tests import oracles
from tests.helpers import table
from tests.sweep.draws import Case, pick
from tests.sweep.oracles.figures import Truth

LEVELS = (0.01, 0.5, 0.9, 0.99, 0.995, 0.999, 0.9999, 1 - 1e-6, 1 - 1e-8)  # of VaR and ES
DIGITS = (3, 6, 6, 6, 9)  # asked of the engine; its default is the likeliest


def draw(rng, closed=False):
    """Return a study with its truths. If `closed`, the sums of its claims have a closed form."""
    frequency, severity = oracles.random_model(rng, closed=closed)
    level = pick(rng, LEVELS)

    def truths(report):
        engines_var = report["risks"][0]["levels"][0]["var"]
        if engines_var == 0:
            return {}
        var, es = oracles.truth(frequency, severity, level, near=engines_var)
        row = {"var": Truth(*var) if var else Truth(math.nan, 0.0)}
        if es:
            row["es"] = Truth(*es)
        return {"risks": [{"levels": [row]}]}

    return Case(table(frequency, severity, [level], method={"digits": pick(rng, DIGITS)}), truths)


def draw_closed(rng):
    """Return a case with gamma, inverse Gaussian or Lévy claims."""
    return draw(rng, closed=True)
