"""The years in which every risk of a sum stands at one of its atoms, which are amounts with a chance of their own.

Such years make jumps in the tail of the sum, which a Fourier series cannot follow. So `CopulaPatch` lists the heaviest
of them, takes them out of the transform, and adds them back exactly.

The risks are independent given the state of the year, which is the value of the copula's common variables. So in each
state a year's chance is a product over the risks, and the list is built one risk at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import report_progress
from engine.numerics import Array
from engine.solvers.common_state.risk_tail import RiskTail

# These bound the time and the memory of a list: its years, those times the states or the risks, and the atoms of any
# one risk that are tried.
_MOST_YEARS = 2**15
_MOST_VALUES = 2**23
_MOST_ATOMS = 512
# A year with no more chance than this is lost in rounding, and is not listed.
_LIGHTEST = 1e-16

# From a risk's own tails at some amounts: its tails there in each state, with a row for each state.
TailsByState = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class AtomicYears:
    """Some years with their `masses`. `losses` has a row for each, with each risk's loss above its least one."""

    losses: Array
    masses: Array

    @property
    def totals(self) -> Array:
        return self.losses.sum(axis=1)


def atomic_years(
    tables: Sequence[RiskTail], state_weights: Array, tails_by_state: TailsByState, reach: float, most_years: int
) -> AtomicYears:
    """Return the heaviest of those years whose total is within `reach`, for the risks that have these `tables`."""
    most_years = min(most_years, _MOST_YEARS, _MOST_VALUES // max(state_weights.size, len(tables)))
    order = np.argsort([table.atoms.distances.size for table in tables], kind="stable")  # the fewest atoms first
    losses = np.zeros((1, 0))
    masses = state_weights[None, :]  # with a row for each year so far, and a column for each state
    for index in order.tolist():
        report_progress()
        amounts, before, after = tables[index].atoms
        heaviest = np.argsort((after - before) * (amounts <= reach), kind="stable")[:_MOST_ATOMS]
        amounts = amounts[heaviest]
        atom_masses = _in_each_state(tails_by_state, before[heaviest]) - _in_each_state(tails_by_state, after[heaviest])

        # Each year so far is paired with each atom, and the likeliest pairs are kept.
        is_within_reach = losses.sum(axis=1)[:, None] + amounts <= reach
        chances = (masses @ atom_masses * is_within_reach).ravel()
        pairs = np.flatnonzero(chances > _LIGHTEST)
        pairs = pairs[np.argsort(-chances[pairs], kind="stable")[:most_years]]
        years, atoms = np.divmod(pairs, max(amounts.size, 1))
        losses = np.column_stack([losses[years], amounts[atoms]])
        masses = masses[years] * atom_masses.T[atoms]
    return AtomicYears(losses[:, np.argsort(order)], masses.sum(axis=1))


def _in_each_state(tails_by_state: TailsByState, tails: Array) -> Array:
    """Return the tails in each state, where a tail of 0 or 1 stays exactly that."""
    return np.where((tails > 0) & (tails < 1), tails_by_state(tails), tails)
