"""The franchise, which is the one policy term with a jump in it."""

import pytest
from scipy import stats

from tests.helpers import covers, law, report, risk, table


def test_a_franchise_pays_in_full_only_past_the_inflated_amount():
    claims, policy = law("discrete", amounts=[50, 100, 101, 300]), {"franchise": 110, "inflation": 0.1, "limit": 200}
    assert risk(law("fixed", n=1), claims, policy=policy)["mean"] == pytest.approx((111.1 + 200) / 4)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_a_franchise_follows_a_factor_on_amounts(method):
    """The one claim is 100 G, which is gamma."""
    claims = law("fixed", n=1), law("discrete", amounts=[100])
    study = table(*claims, [0.3, 0.9], method={"name": method}, policy={"franchise": 90}, factors={"F": 1})
    found = report(study | {"factor": [{"name": "F", "cv": 0.5, "acts_on": "amounts"}]})["risks"][0]
    assert covers(found, "mean", 100 * stats.gamma(5, scale=25).sf(90))
    assert [row["largest"] for row in found["levels"]] == pytest.approx([0, stats.gamma(4, scale=25).ppf(0.9)])
    assert found["levels"][0]["var"] == 0 and covers(found["levels"][1], "var", found["levels"][1]["largest"], 0.2)
