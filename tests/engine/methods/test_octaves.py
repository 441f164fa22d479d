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
    return IndependentSum(
        [read_compound({"frequency": poisson(mean), "severity": law("gamma", shape=shape, scale=3), **more})]
    )


@pytest.mark.parametrize(("mean", "shape"), [(0.01, 0.2), (4, 1.5), (300, 2), (30, 4000)])
def test_every_octave_covers_the_gamma_series_or_owns_up(mean, shape):
    x, n = 3 * shape * mean * np.geomspace(1e-5, 300, 900), np.arange(1, 700)[:, None]
    truth = (stats.poisson.pmf(n, mean) * stats.gamma.sf(x, n * shape, scale=3)).sum(axis=0)
    values, errors = Octaves(model(mean, shape)).tails(x)
    assert np.all(np.abs(values - truth) <= errors + 1e-13 * mean * truth)
    assert (errors.max() < 1e-10) == (mean < 10)


def test_a_survey_leaves_the_octaves_where_a_limit_is_heard():
    limited, x = model(2, 1, policy={"limit": 10}), np.array([0.5, 9.99, 10.0, 25])
    assert np.isfinite(Octaves(limited).tails(x)[1]).tolist() == [True, False, False, False]
    values, errors = Inversion(limited).survey(6).tails(x)
    assert np.all(np.abs(values - [Inversion(limited, Effort(8)).tail(y).value for y in x]) <= errors + 1e-9)
