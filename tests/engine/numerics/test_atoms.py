"""Lists of atoms and their sums, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from engine.model.frequency import read_frequency
from engine.model.listing import atomic_years, thinned
from engine.model.severity import read_severity
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.gridding import fourier_sums
from tests.helpers import law, poisson


def random_atoms(rng, size):
    return Atoms.merged(rng.lognormal(0, 1, size), rng.dirichlet(np.full(size, 0.3)))


def test_sums_that_differ_only_by_rounding_are_one_atom():
    tenths = Atoms(np.array([0.1, 0.2, 0.3]), np.full(3, 1 / 3))
    found = tenths.plus(tenths, math.inf, 100)
    assert found.amounts == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6])
    assert found.masses == pytest.approx(np.array([1, 2, 3, 2, 1]) / 9) and found.lost == 0


@pytest.mark.parametrize("budget", [10**6, 4000])
def test_what_a_budget_keeps_out_is_counted_as_lost(budget):
    rng, reach = np.random.default_rng(1), 4.0
    one, other = random_atoms(rng, 150), random_atoms(rng, 90)
    sums, masses = np.add.outer(one.amounts, other.amounts), np.outer(one.masses, other.masses)
    found = one.plus(other, reach, budget)
    assert (found.lost > 0) == (budget < sums.size)
    assert found.masses.sum() + found.lost == pytest.approx(masses[sums <= reach].sum(), rel=1e-12)
    assert found.masses.max() == masses[sums <= reach].max()


def test_the_sum_of_all_lists_but_one():
    lists = [Atoms.at(amount) for amount in (1.0, 10.0, 100.0)]
    found = all_but_one(lists, lambda one, other: one.plus(other, math.inf, 10))
    assert [atoms.amounts.tolist() for atoms in found] == [[110], [101], [11]]


def test_thinned_counts_of_a_poisson_are_independent():
    found = thinned(read_frequency(poisson(7)), kept=0.3, barred=0.1)
    assert found == pytest.approx(stats.poisson.pmf(np.arange(found.size), 2.1) * math.exp(-0.7), abs=1e-15)


def test_the_years_in_which_every_claim_is_an_atom():
    amounts, chances = [0.0, 1.0, math.sqrt(2)], [0.6, 0.1, 0.2]  # of one trial; the rest is a continuous claim
    atoms = law("discrete", amounts=amounts[1:], probabilities=[1 / 3, 2 / 3])
    severity = read_severity(law("mixture", weights=[0.75, 0.25], components=[atoms, law("exponential", scale=1)]))
    years = Counter()
    for year in itertools.product(range(3), repeat=5):
        years[round(sum(amounts[k] for k in year), 9)] += math.prod(chances[k] for k in year)
    expected = sorted(pair for pair in years.items() if pair[0] <= 5)
    found = atomic_years(read_frequency(law("binomial", n=5, p=0.4)), severity, 5.0, 10**6)
    assert np.column_stack([found.amounts, found.masses]) == pytest.approx(np.array(expected), rel=1e-8)
    assert found.lost < 1e-15


def test_fourier_sums_off_the_lattice():
    rng = np.random.default_rng(2)
    places, weights = rng.random(300), rng.dirichlet(np.ones(300))
    direct = np.exp(-2j * math.pi * np.arange(256)[:, None] * places) @ weights
    assert fourier_sums(places, weights, 256) == pytest.approx(direct, abs=2e-12)
