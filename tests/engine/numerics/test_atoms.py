"""Tests of lists of atoms (amounts that have a probability of their own) and of their sums, against enumeration."""

import math

import numpy as np
import pytest

from engine.numerics.atoms import Atoms, all_but_one


def random_atoms(rng, size):
    """Return a distribution on so many random amounts, with very unequal masses."""
    return Atoms.merged(rng.lognormal(0, 1, size), rng.dirichlet(np.full(size, 0.3)))


def test_sums_that_differ_only_by_rounding_are_one_atom():
    tenths = Atoms(np.array([0.1, 0.2, 0.3]), np.full(3, 1 / 3))
    total = tenths.plus(tenths, math.inf, 100)
    assert total.amounts == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6])
    assert total.masses == pytest.approx(np.array([1, 2, 3, 2, 1]) / 9)
    assert total.lost == 0


@pytest.mark.parametrize("budget", [10**6, 4000])
def test_what_a_budget_keeps_out_is_counted_as_lost(budget):
    """The budget is a number of pairs of atoms, and only sums up to the reach are wanted."""
    rng = np.random.default_rng(1)
    reach = 4.0
    one, other = random_atoms(rng, 150), random_atoms(rng, 90)
    sums = np.add.outer(one.amounts, other.amounts)
    masses = np.outer(one.masses, other.masses)
    total = one.plus(other, reach, budget)
    assert (total.lost > 0) == (budget < sums.size)
    assert total.masses.sum() + total.lost == pytest.approx(masses[sums <= reach].sum(), rel=1e-12)
    assert total.masses.max() == masses[sums <= reach].max()


def test_all_but_one_leaves_out_each_list_in_turn():
    lists = [Atoms.at(amount) for amount in (1.0, 10.0, 100.0)]
    totals = all_but_one(lists, lambda one, other: one.plus(other, math.inf, 10))
    assert [atoms.amounts.tolist() for atoms in totals] == [[110], [101], [11]]
