"""Tests of the list of a compound sum's totals in the years whose claims are all atoms, against enumeration.

An atom is an amount that has a probability of its own. The thinned counts behind the list are checked against SciPy.
"""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from engine.model.frequency import read_frequency
from engine.model.listing import atomic_years, thinned
from engine.model.severity import Severity, read_severity
from tests.helpers import law, poisson


def test_thinned_counts_of_a_poisson_are_independent():
    chances = thinned(read_frequency(poisson(7)), kept=0.3, barred=0.1)
    assert chances == pytest.approx(stats.poisson.pmf(np.arange(chances.size), 2.1) * math.exp(-0.7), abs=1e-15)


def test_the_slope_of_a_binomial_is_that_of_one_trial_fewer_times_its_mean():
    chances = thinned(read_frequency(law("binomial", n=10, p=0.4)), kept=0.5, slope=True)
    assert chances == pytest.approx(4 * stats.binom.pmf(np.arange(chances.size), 9, 0.2), abs=1e-14)


def test_a_very_rare_claim_keeps_its_digits():
    assert thinned(read_frequency(poisson(2)), kept=1e-20)[1] == pytest.approx(2e-20, rel=1e-12, abs=0)


def test_a_kind_of_claim_that_never_occurs_has_only_a_count_of_zero():
    assert thinned(read_frequency(poisson(2)), kept=0.0, barred=0.5) == pytest.approx([math.exp(-1)])


def test_the_years_in_which_every_claim_is_an_atom_match_enumeration():
    """Each of five trials gives no claim or one of two atoms, with these chances, or else a continuous claim."""
    amounts = [0.0, 1.0, math.sqrt(2)]
    chances = [0.6, 0.1, 0.2]
    atoms = law("discrete", amounts=amounts[1:], probabilities=[1 / 3, 2 / 3])
    severity = read_severity(law("mixture", weights=[0.75, 0.25], components=[atoms, law("exponential", scale=1)]))
    years = Counter()
    for year in itertools.product(range(3), repeat=5):
        years[round(sum(amounts[k] for k in year), 9)] += math.prod(chances[k] for k in year)
    expected = sorted((total, chance) for total, chance in years.items() if total <= 5)
    listed = atomic_years(read_frequency(law("binomial", n=5, p=0.4)), severity, 5.0, 10**6)
    assert np.column_stack([listed.amounts, listed.masses]) == pytest.approx(np.array(expected), rel=1e-8)
    assert listed.lost < 1e-15


@pytest.mark.parametrize("pairs", [100, 10_000, 300_000])
def test_the_mass_that_a_small_budget_leaves_out_is_stated_as_lost(pairs):
    rng = np.random.default_rng(1)
    severity = Severity((), rng.lognormal(0, 1, 30), rng.dirichlet(np.ones(30)))
    listed = atomic_years(read_frequency(poisson(3)), severity, math.inf, pairs)
    assert listed.lost > 0
    assert listed.masses.sum() + listed.lost == pytest.approx(1, abs=1e-12)


def test_years_with_thousands_of_claims_are_not_listed():
    listed = atomic_years(read_frequency(poisson(5000)), Severity((), [1.0], [1.0]), math.inf, 10**6)
    assert listed.amounts.size == 0
    assert listed.lost == 1
