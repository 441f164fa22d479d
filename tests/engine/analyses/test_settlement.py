"""A risk's claim expenses, and the pattern by which its claims are paid."""

import mpmath
import pytest

import engine
from tests.helpers import covers, law, poisson, risk, table

PARETO = law("single_pareto", shape=2, minimum=1)


def test_claim_expenses_are_a_share_of_the_payment_and_lie_outside_the_limit():
    result = risk(law("binomial", n=1, p=0.5), PARETO, policy={"deductible": 2, "limit": 3, "share": 0.5, "alae": 0.2})
    assert covers(result, "mean", 0.5 * 0.5 * 1.2 * (1 / 2 - 1 / 5), 1e-15)
    assert result["levels"][0]["var"] == 1.8


@pytest.mark.parametrize("discount", [0.05, -0.01, 0])
def test_each_share_is_discounted_from_the_middle_of_its_year(discount):
    pattern = [0.1, 0, 0.5, 0.4]
    result = risk(poisson(3), PARETO, settlement={"pattern": pattern, "discount": discount})
    with mpmath.workdps(30):
        truth = sum(share * (1 + mpmath.mpf(discount)) ** -(year + 0.5) for year, share in enumerate(pattern))
    assert covers(result, "discount_factor", float(truth), 2e-16)
    assert result["mean"] == 6


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"settlement": {"pattern": [0.2, 0.5, 0.25]}},
            "comes to only 95% by year 3, its last year; add the remaining 5%",
        ),
        ({"settlement": {"pattern": [0.5, 0.6, 0.1]}}, "passes 100% in year 2 and comes to 120%"),
        ({"settlement": {"pattern": [0.2, 0.7, 1]}}, "in each year instead: 20% 50% 30%"),
        ({"settlement": {"pattern": [20, 50, 30]}}, "write 20% as 0.2"),
        ({"settlement": {"pattern": [0.6, -0.1, 0.5]}}, "year 2 must not be negative"),
        ({"settlement": {"discount": 0.03}}, "pattern: is missing"),
        ({"settlement": {"pattern": [1], "discount": 3}}, "for 3%, write 0.03"),
    ],
)
def test_a_bad_pattern_is_refused_with_its_year(keys, words):
    with pytest.raises(engine.ModelError) as refusal:
        engine.Study(table(poisson(3), PARETO, **keys))
    assert words in str(refusal.value)
