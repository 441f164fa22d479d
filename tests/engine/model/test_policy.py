"""Tests of a policy's franchise, by running small studies whose answers have closed forms.

A claim above the franchise is paid in full, and any other is not paid at all. It is the one policy term with a jump.
"""

import pytest
from scipy import stats

from tests.helpers import covers, law, report, risk, table


def test_a_franchise_pays_in_full_only_past_the_inflated_amount():
    """The inflated claims are 55, 110, 111.1 and 330. Only the last two pass 110, and the last is limited to 200."""
    claims = law("discrete", amounts=[50, 100, 101, 300])
    policy = {"franchise": 110, "inflation": 0.1, "limit": 200}
    assert risk(law("fixed", n=1), claims, policy=policy)["mean"] == pytest.approx((111.1 + 200) / 4)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_a_franchise_follows_a_factor_on_amounts(method):
    """The year's one claim is 100 times a gamma factor with a cv of 0.5, so it is gamma with shape 4 and scale 25."""
    claims = law("fixed", n=1), law("discrete", amounts=[100])
    study = table(*claims, [0.3, 0.9], method={"name": method}, policy={"franchise": 90}, factors={"F": 1})
    result = report(study | {"factor": [{"name": "F", "cv": 0.5, "acts_on": "amounts"}]})["risks"][0]
    assert covers(result, "mean", 100 * stats.gamma(5, scale=25).sf(90))
    assert [row["largest"] for row in result["levels"]] == pytest.approx([0, stats.gamma(4, scale=25).ppf(0.9)])
    assert result["levels"][0]["var"] == 0 and covers(result["levels"][1], "var", result["levels"][1]["largest"], 0.2)
