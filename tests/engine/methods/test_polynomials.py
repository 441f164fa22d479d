"""A layer's total from polynomials agrees with a closed form, and with the Fourier series."""

import math

import mpmath
import pytest

from engine.distributions.effort import USUAL_EFFORT, Effort
from engine.methods.auto.totals import automatic
from engine.numerics.piecewise import Ramp
from engine.solvers.claim_totals import ClaimTotals
from tests.engine.solvers.losses import claims_of
from tests.helpers import law, poisson


def total_in(layer, frequency, severity, **policy):
    return ClaimTotals(claims_of(0, frequency, severity, **policy).claims, USUAL_EFFORT).of(layer)


@mpmath.workdps(40)
def uniform_layer(amount, power):
    """Return E[(Z - amount)^power; Z > amount] / power!, for Z the sum of Poisson(1.5) ones and as many uniforms.

    This is the formula of Irwin and Hall, taken from the top of the uniforms' sum.
    """
    chances = [mpmath.exp(-1.5) * mpmath.mpf(1.5) ** k / math.factorial(k) for k in range(24)]
    total = mpmath.mpf(0)
    for ones, of_ones in enumerate(chances):
        for n, of_uniforms in enumerate(chances):
            room = ones + n - mpmath.mpf(amount)
            terms = ((-1) ** k * math.comb(n, k) * (room - k) ** (n + power) for k in range(n + 1) if k < room)
            total += of_ones * of_uniforms * sum(terms) / math.factorial(n + power)
    return float(total)


@pytest.mark.parametrize("amount", [0.4, 2.0, 7.25])
def test_a_layer_of_uniform_claims_has_its_closed_form(amount):
    total = total_in(Ramp.layer(2, 1), poisson(6), law("uniform", low=0, high=4))
    tail, premium = total.tail(amount), total.stop_loss(amount)
    assert abs(tail.value - uniform_layer(amount, 0)) <= tail.error < 1e-12
    assert abs(premium.value - uniform_layer(amount, 1)) <= premium.error < 1e-11
    assert total.describe().startswith("Exact, from polynomials")


@pytest.mark.parametrize(
    ("frequency", "severity", "policy"),
    [
        (poisson(4), law("pareto", shape=1.7, scale=3), {}),
        (law("negative_binomial", mean=1.5, variance=2.5), law("lognormal", mu=1, sigma=1), {"limit": 4.3}),
        (law("binomial", n=3, p=0.6), law("gamma", shape=2, scale=2), {}),
    ],
)
def test_polynomials_agree_with_the_series(frequency, severity, policy):
    total = total_in(Ramp.layer(2, 3, 0.7), frequency, severity, **policy)
    series = automatic(total.model.parts, Effort(7))

    def figures(loss):
        risk_measures = [read(level) for level in (0.8, 0.995) for read in (loss.quantile, loss.shortfall)]
        return [*risk_measures, loss.mass(2.1), loss.layer_mean(1.0, 3.3), *loss.tail_moments(0.5, 3.0)]

    for one, other in zip(figures(total), figures(series), strict=True):
        assert abs(one.value - other.value) <= one.error + other.error
        assert one.error <= 1e-9 * one.value + 1e-11
    assert "inversion" not in total.describe()


def test_the_error_covers_the_far_tail():
    total = total_in(Ramp.layer(2, 1), poisson(6), law("uniform", low=0, high=4))
    tail = total.tail(16.5)
    assert abs(tail.value - uniform_layer(16.5, 0)) <= tail.error < 1e-13
