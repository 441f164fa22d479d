"""The quick quantiles of an independent sum, held to the gamma law of a sum of gamma losses."""

import pytest
from scipy import stats

from engine.distributions.lattice_sum import quantiles_of_sum
from tests.helpers import calculator_of, law, table

LEVELS = (0.05, 0.5, 0.95)


def gamma_loss(shape):
    return calculator_of(table(law("binomial", n=1, p=1), law("gamma", shape=shape, scale=2))).automatic(0)


@pytest.mark.parametrize("shapes", [(3,), (0.02, 0.03), (1, 2.5, 40), (1,) * 60])
def test_the_errors_cover_the_quantiles_and_are_small(shapes):
    losses = {shape: gamma_loss(shape) for shape in set(shapes)}
    figures = quantiles_of_sum([losses[shape] for shape in shapes], LEVELS, digits=3)
    truths = stats.gamma.ppf(LEVELS, sum(shapes), scale=2)
    for figure, truth in zip(figures, truths, strict=True):
        assert abs(figure.value - truth) <= figure.error < 0.025 * truths[-1]
