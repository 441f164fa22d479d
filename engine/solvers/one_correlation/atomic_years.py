"""The years in which every risk stands at one of its atoms, which a series cannot follow and so has taken out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import tell
from engine.numerics import Array
from engine.solvers.one_correlation.risk_tail import RiskTail

_MOST_YEARS, _MOST_VALUES = 2**15, 2**23  # in a list; and in it times the states, or the risks
_MOST_ATOMS = 512  # of one risk, the heaviest
_LIGHTEST = 1e-16


@dataclass(frozen=True, eq=False)
class AtomicYears:
    """For each year, each risk's distance from the start of its table, and the year's chance."""

    losses: Array
    masses: Array

    @property
    def totals(self) -> Array:
        return self.losses.sum(axis=1)


def atomic_years(
    tables: Sequence[RiskTail], weights: Array, given: Callable[[Array], Array], reach: float, most: int
) -> AtomicYears:
    """The `most` heaviest whose total is within reach. `given` has each state's chances, for some of a risk's own."""
    most = min(most, _MOST_YEARS, _MOST_VALUES // max(weights.size, len(tables)))
    losses, masses = np.zeros((1, 0)), weights[None, :]
    for table in sorted(tables, key=lambda table: table.atoms[0].size):
        tell()
        amounts, before, after = table.atoms
        kept = np.argsort((after - before) * (amounts <= reach), kind="stable")[:_MOST_ATOMS]
        amounts, own = amounts[kept], between(given, before[kept], after[kept])
        chances = (masses @ own * (losses.sum(axis=1)[:, None] + amounts <= reach)).ravel()
        pairs = np.flatnonzero(chances > _LIGHTEST)
        years, atoms = np.divmod(pairs[np.argsort(-chances[pairs], kind="stable")[:most]], max(amounts.size, 1))
        losses, masses = np.column_stack([losses[years], amounts[atoms]]), masses[years] * own.T[atoms]
    places = np.argsort(np.argsort([table.atoms[0].size for table in tables], kind="stable"))
    return AtomicYears(losses[:, places], masses.sum(axis=1))


def between(given: Callable[[Array], Array], before: Array, after: Array) -> Array:
    """Each state's chance of standing between two of a risk's tails."""
    upper, lower = (np.where((tails > 0) & (tails < 1), given(tails), tails) for tails in (before, after))
    return upper - lower
