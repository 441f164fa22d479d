"""Towers whose bands are held as polynomials agree with a closed form, and with the same towers from histograms."""

import math
from fractions import Fraction

import pytest

from engine.distributions.question import Question
from engine.model.loss import ClaimTotal, LossSum
from engine.model.severity.smooth import SmoothClaim
from engine.numerics.piecewise import Ramp
from engine.solvers import plan
from tests.engine.solvers.losses import ceded, claims_of, net
from tests.helpers import law, poisson


def by_bands(loss):
    return plan.Planner(Question()).solve(loss, plan.BANDS).distribution


def uniform_sum_tail(n, x):
    """Return the chance that the sum of n uniform numbers exceeds x, by the formula of Irwin and Hall."""
    terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(n + 1) if k < x)
    return 1 - sum(terms, Fraction(0)) / math.factorial(n)


@pytest.mark.parametrize(("amount", "total"), [(0.9, "1.6"), (4.2, "3.6")])
def test_uniform_claims_have_their_closed_form(amount, total):
    """Half of the claims go through the layer. The loss is the `amount` when the layer has that `total`."""
    in_layer = ClaimTotal(claims_of(0, poisson(3), law("uniform", low=0, high=2)), Ramp.layer(0, 1))
    tail = by_bands(LossSum((in_layer.under(Ramp.layer(0.7, 1.6)), in_layer.under(Ramp.layer(2.3, share=2))))).tail(
        amount
    )
    chances = [math.exp(-1.5) * 1.5**k / math.factorial(k) for k in range(25)]
    exact = sum(
        chances[m] * chances[n] * uniform_sum_tail(n, Fraction(total) - m) for m in range(25) for n in range(25)
    )
    assert abs(tail.value - exact) <= tail.error < 1e-6 * exact


@pytest.mark.parametrize("side", [net, ceded])
def test_polynomials_agree_with_histograms(side, monkeypatch):
    """The corners are no multiples of the widths, and the policy limit puts an atom within the upper layer."""
    risk = claims_of(0, law("negative_binomial", mean=2, variance=3), law("pareto", shape=2.5, scale=6), limit=9.3)
    loss = side(risk, (Ramp.layer(2, 3), Ramp.layer(1.3, 4.1)), (Ramp.layer(5.5, 7), Ramp.layer(0, 7, 0.6)))

    def figures():
        distribution = by_bands(loss)
        return [distribution.quantile(0.97), distribution.mass(0.0), distribution.moments.figures["sd"]]

    smooth = figures()
    monkeypatch.setattr(SmoothClaim, "of", lambda _: None)
    for one, other in zip(smooth, figures(), strict=True):
        assert abs(one.value - other.value) <= one.error + other.error
        assert one.error <= 1e-6 * one.value


@pytest.mark.parametrize("severity", [law("gamma", shape=0.5, scale=1), law("lognormal", mu=0, sigma=1e-4)])
def test_an_infinite_density_or_a_narrow_hump_is_not_smooth(severity):
    assert SmoothClaim.of(claims_of(0, poisson(1), severity).claims.severity.given(below=3.0)) is None
