"""Tests of ramps, the piecewise-linear functions that are policy and treaty terms, against their defining sum."""

import math

import numpy as np
import pytest

from engine.numerics.piecewise import WHOLE, Ramp, Stretch

AMOUNTS = np.linspace(0, 40, 161)


def random_ramp(rng):
    """Return a ramp of three layers that may overlap or be unlimited, whose slope never exceeds 1."""
    return Ramp((rng.integers(0, 12), rng.choice([1.5, 4, 7, math.inf]), rng.choice([0.1, 0.3])) for _ in range(3))


def by_definition(ramp, x):
    return sum(term.share * np.clip(x - term.attachment, 0, term.limit) for term in ramp.terms)


@pytest.mark.parametrize("seed", range(15))
def test_each_operation_gives_the_function_that_it_names(seed):
    rng = np.random.default_rng(seed)
    ramp, inner = random_ramp(rng), random_ramp(rng)
    values = by_definition(ramp, AMOUNTS)
    assert ramp(AMOUNTS) == pytest.approx(values, abs=1e-13)
    assert ramp.in_binary(AMOUNTS) == pytest.approx(values, abs=1e-13)
    assert (ramp + inner.times(2))(AMOUNTS) == pytest.approx(values + 2 * by_definition(inner, AMOUNTS), abs=1e-13)
    assert ramp.of(inner)(AMOUNTS) == pytest.approx(by_definition(ramp, by_definition(inner, AMOUNTS)), abs=1e-12)
    assert ramp.rest()(AMOUNTS) == pytest.approx(AMOUNTS - values, abs=1e-13)
    assert ramp.above(6)(AMOUNTS) == pytest.approx(np.maximum(values - by_definition(ramp, 6), 0), abs=1e-13)
    assert ramp.gap == pytest.approx(np.abs(values - ramp.final_slope * AMOUNTS).max())


def test_the_stretches_describe_the_function_from_left_to_right():
    ramp = Ramp([(2, 3, 0.5), (5, 1, 0.5), (10, math.inf, 0.25)])
    assert ramp.corners == [0, 2, 5, 6, 10]
    assert ramp.heights == [0, 0, 1.5, 2, 2, math.inf]
    assert ramp.joined_stretches == [(0, 2, 0), (2, 6, 0.5), (6, 10, 0), (10, math.inf, 0.25)]
    assert ramp.flats == [0, 2]
    assert [ramp.slope(2), ramp.slope(6), ramp.final_slope] == [0.5, 0, 0.25]


def test_the_inverse_takes_the_far_end_of_a_flat_stretch():
    ramp = Ramp([(2, 4, 0.5), (10, 4, 0.25)])
    assert ramp.last_at(np.array([0, 1, 2, 2.5, 3])).tolist() == [2, 4, 10, 12, math.inf]


def test_an_amount_that_meets_a_corner_as_typed_meets_it_exactly():
    """In binary, 100,000 x 1.1 is above 110,000, and 0.1 + 0.2 is above 0.3."""
    assert Ramp.layer(110_000).of(Ramp.layer(share=1.1))(100_000) == 0
    assert Ramp.layer(110_000)(100_000 * 1.1) == 0
    assert Ramp([(0.1, 0.2, 1), (0.3, 0.4, 1)]).corners == [0, 0.1, 0.3, 0.7]


def test_shares_that_add_up_to_one_leave_no_rest():
    assert Ramp([(0, math.inf, share) for share in (0.7, 0.2, 0.1)]).rest() == Ramp()


def test_the_identity_and_the_empty_ramp_behave_as_such():
    layer = Ramp.layer(1, 2)
    assert layer.of(WHOLE) == WHOLE.of(layer) == layer
    assert layer.of(Ramp()) == layer.times(0) == Ramp()
    assert Ramp().stretches == (Stretch(left=0, right=math.inf, slope=0),)
    assert [Ramp()(math.inf), layer(math.inf), WHOLE(math.inf)] == [0, 2, math.inf]
