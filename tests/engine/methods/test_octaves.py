"""Tests of `Octaves`, the quick table of a total's tail over many doublings of the amount.

A Poisson number of gamma claims has an exact tail, as a series of gamma tails, and the table's errors must cover that.
"""

import numpy as np
import pytest
from scipy import stats

from engine.distributions.effort import Effort
from engine.methods.auto import Inversion
from engine.methods.auto.octaves import Octaves
from engine.model.independent_sum import IndependentSum
from engine.model.policy import read_compound
from tests.helpers import law, poisson


def model(mean, shape, **more):
    """Return a Poisson sum of gamma claims with a scale of 3. Further keywords become keys of the risk."""
    return IndependentSum(
        [read_compound({"frequency": poisson(mean), "severity": law("gamma", shape=shape, scale=3), **more})]
    )


@pytest.mark.parametrize(("mean", "shape"), [(0.01, 0.2), (4, 1.5), (300, 2), (30, 4000)])
def test_the_errors_cover_the_exact_tail_and_are_small_unless_the_total_is_narrow(mean, shape):
    x = 3 * shape * mean * np.geomspace(1e-5, 300, 900)
    n = np.arange(1, 700)[:, None]
    truth = (stats.poisson.pmf(n, mean) * stats.gamma.sf(x, n * shape, scale=3)).sum(axis=0)
    values, errors = Octaves(model(mean, shape)).tails(x)
    assert np.all(np.abs(values - truth) <= errors + 1e-13 * mean * truth)
    assert (errors.max() < 1e-10) == (mean < 10)


def test_a_survey_does_without_the_table_near_a_policy_limit():
    """The limit makes an atom, so the table gives an infinite error there. The survey must still be right."""
    limited = model(2, 1, policy={"limit": 10})
    x = np.array([0.5, 9.99, 10.0, 25])
    assert np.isfinite(Octaves(limited).tails(x)[1]).tolist() == [True, False, False, False]
    values, errors = Inversion(limited).survey(6).tails(x)
    assert np.all(np.abs(values - [Inversion(limited, Effort(8)).tail(y).value for y in x]) <= errors + 1e-9)
