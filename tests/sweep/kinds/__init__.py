"""The kinds of study. Each draws one from a generator, with its truths."""

import zlib

import numpy as np

from tests.sweep.kinds import (
    combined,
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
    "tables": tables.draw,
    "ruin": ruin.draw,
    "horizon": horizon.draw,
}


def draw(kind, seed):
    """The case that a kind and a seed name. A model too large for its oracle gives way to the next one drawn."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    while True:
        try:
            return KINDS[kind](rng)
        except OutOfReach:
            continue
