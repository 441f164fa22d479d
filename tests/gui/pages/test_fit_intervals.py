"""The intervals of a fitted risk's layers and net, on the Reinsurance page."""

import pytest

from engine.views.quiet import brief_amount
from tests.engine.analyses.test_net_intervals import FITTED, study_of
from tests.gui.user import column_of

HEADING = "Fit: 95% interval"


def ends(entry, name):
    lower, upper = entry[f"{name}_lower"], entry[f"{name}_upper"]
    digits = 2 if upper >= 2 * lower else 3  # a wide interval's ends are known less well
    return f"({brief_amount(lower, digits)} to {brief_amount(upper, digits)})"


@pytest.mark.slow
def test_layers_and_the_net_show_the_fits_intervals_only_while_the_model_is_the_fit(user):
    user.open(study_of(FITTED))
    page = user.page("Reinsurance")
    user.settle()
    expected = user.expected()["risks"][0]
    assert page.layer_view.figures.texts[0][column_of(page.layer_view.figures, HEADING)] == ends(
        expected["layers"][0]["fit"], "mean"
    )
    assert user.answer[0][2] == ends(expected["net"]["fit"]["levels"][0], "var")

    user.document.edit(("risk", 0, "severity", "shape"), 3)
    user.settle()
    assert HEADING not in page.layer_view.figures.sheet.headings
    assert len(user.answer[0]) == 3
