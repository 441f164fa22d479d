"""A contribution that is right to 1% gets no mark and no warning, unless the user has asked for a number of digits."""

from dataclasses import replace

import pytest

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.risk_losses import gross_loss, joined, planner_for
from engine.analyses.portfolio.total import GROSS_TOTAL, allocate
from engine.analyses.portfolio.views import share_sheet
from engine.analyses.result.views import percentage
from engine.core.figure import Figure
from engine.model.dependence import INDEPENDENT
from engine.study import contents
from engine.views.quiet import quiet_texts
from engine.views.rounding import UNSCALED
from tests.helpers import law, poisson

RISK = {"frequency": poisson(3), "severity": law("gamma", shape=2, scale=10)}


def total_with_rough_contributions(relative_error, method):
    """Return the exact total of two risks, as if its solver gave the contributions only to this error."""
    study = contents(engine.Study({"format": 2, "risk": [RISK, RISK], "report": {"levels": [0.99]}, "method": method}))
    calculator = Calculator(study)
    risks = [gross_loss(calculator, index) for index in range(2)]
    exact = planner_for(risks, study.question).solve(joined(risks, INDEPENDENT))
    rough = [[Figure(share.value, relative_error * share.value) for share in row] for row in exact.contributions()]
    solution = replace(exact, contributions=lambda: rough)
    return allocate(GROSS_TOTAL, solution, risks, calculator.every_gross(), study.question, lambda _: exact)


@pytest.mark.parametrize(
    ("relative_error", "method", "is_flagged"), [(0.009, {}, False), (0.011, {}, True), (0.009, {"digits": 4}, True)]
)
def test_a_contribution_is_flagged_only_past_one_percent_or_the_digits_asked_for(relative_error, method, is_flagged):
    total = total_with_rough_contributions(relative_error, method)
    assert any("the contribution of" in text for text in total.summary.warnings) == is_flagged
    assert [row[0].is_marked for row in share_sheet(total, 0).rows] == [is_flagged] * 2


@pytest.mark.parametrize(
    ("share", "texts"), [((0.518, 0.0088), ("51.8%", "± 0.9%")), ((0.559, 0.021), ("56%", "± 3%"))]
)
def test_a_share_that_is_not_sure_to_one_point_is_a_percentage_with_its_error(share, texts):
    assert quiet_texts(percentage(Figure(*share, scale=1.0)), UNSCALED) == texts
