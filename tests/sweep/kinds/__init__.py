"""The kinds of random study on which the sweep tests the engine, each in a module of its own.

A kind is a function of a NumPy generator. It returns a `draws.Case`: a study, and its *truths*, which are independent
reference values for the figures of its report. `draw` names each case by a kind and a seed, so that a failure can be
repeated. Changing the order of the random draws in a kind changes which study each seed names.
"""

import zlib

import numpy as np

from tests.sweep.kinds import (
    combined,
    company,
    continuous,
    dependence,
    discrete,
    horizon,
    observed,
    programmes,
    ruin,
    tables,
    terms,
    totals,
    towers,
)
from tests.sweep.oracles.years import OutOfReach

KINDS = {
    "continuous": continuous.draw,
    "closed": continuous.draw_closed,
    "terms": terms.draw,
    "discrete": discrete.draw,
    "observed": observed.draw,
    "towers": towers.draw,
    "programmes": programmes.draw,
    "totals": totals.draw,
    "dependence": dependence.draw,
    "combined": combined.draw,
    "company": company.draw,
    "tables": tables.draw,
    "ruin": ruin.draw,
    "horizon": horizon.draw,
}


def draw(kind, seed):
    """Return the case that a kind and a seed name. A model too large for its oracle gives way to the next drawn."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    while True:
        try:
            return KINDS[kind](rng)
        except OutOfReach:
            continue
