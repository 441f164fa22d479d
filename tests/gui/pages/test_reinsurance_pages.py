"""Tests of editing layers and comparing options on the Reinsurance page, and of the net total on the Portfolio page.

An option is one of a study's alternative programmes of layers. Figures on screen are checked against `user.expected()`,
the command line's report of the same study.
"""

import pytest

from tests.gui.user import column_of, values

# A risk that is quick to compute, since its claims have only three sizes.
SMALL = {"frequency": {"family": "poisson", "mean": 2}, "severity": {"family": "discrete", "amounts": [5e5, 15e5, 4e6]}}


def headings(grid):
    return [" ".join(each.title.split()) for each in grid.headings]


@pytest.fixture
def page(user):
    """Return the Reinsurance page of the small risk, with the layers 1m xs 1m (one reinstatement) and 3m xs 2m."""
    user.document.edit(("risk",), [SMALL])
    page = user.page("Reinsurance")
    for line, terms in enumerate(["1m xs 1m", "3m xs 2m"]):
        page.editor.add.click()
        user.fill(page.grid, line, "Name", terms)
    user.fill(page.grid, 0, "Reinstatements", "1@100%")
    return page


def test_a_second_option_without_the_first_layer(user, page):
    user.choose(page.pricing.principle, "Standard deviation")
    user.fill(page.grid, 1, "Quoted premium", "60%")
    page.options.copy.click()
    user.click(page.grid, 0, "Name")
    page.editor.remove.click()
    user.fill(page.grid, 0, "Quoted premium", "2m")
    user.settle()
    assert page.grid.count == 1
    assert user.window.headline.name.text() == "Risk 1, Option 2, net"
    user.choose(page.options.chooser, "Option 1")
    user.settle()
    report = user.expected()
    assert page.grid.count == 2
    assert report["risks"][0]["layers"][1]["rate_on_line"] == pytest.approx(0.6)
    assert "Technical premium" in headings(page.layer_view.figures)
    assert "Cost" in headings(page.layer_view.figures)
    page.choose_view("Options")
    user.settle()
    rows = values(page.shown.compared.table)
    costs = [option["cost"] for option in report["options"]]
    assert [row[0] for row in rows] == ["Gross", "Option 1", "Option 2"]
    assert [row[1] for row in rows[1:]] == pytest.approx(costs)
    assert [line.style for line in page.shown.costs.chart.lines] == ["points", "points", "dash"]
    user.menu("Undo")  # of an edit to the other option, which comes into view
    user.settle()
    assert page.view == "Layers"
    assert user.document.option == "Option 2"


def test_find_a_retention_opens_solve_on_the_chosen_layer_of_the_chosen_option(user, page):
    page.options.copy.click()
    user.click(page.grid, 0, "Name")
    page.editor.remove.click()
    page.layer_view.solve.click()
    user.settle()
    fields = user.window.tabs.current.fields
    assert "3m xs 2m, attachment" in fields.input.currentText() and fields.of.currentText().endswith("Option 2, net")


def test_rarer_terms_stay_out_of_sight_until_they_are_wanted(user, page):
    assert headings(page.grid) == ["Name", "Limit", "Attachment", "Share", "Reinstatements", "Quoted premium"]
    page.editor.terms["Corridor"].click()
    user.fill(page.grid, 1, "Corridor", "1m to 2m")
    user.click(page.grid, 0, "Name")
    user.paste("Name\tCommission\n3m xs 2m\t20%")
    assert user.document.draft.at(("risk", 0, "layer", 1)).plain() == {
        "attachment": 2e6,
        "limit": 3e6,
        "corridor": [1e6, 2e6],
        "commission": {"rates": [0.2]},
    }
    assert page.grid.texts[1][column_of(page.grid, "Commission")] == "20%"
    assert not page.editor.terms["Commission"].isEnabled()


def test_a_quota_share_is_added_before_or_after_the_layers(user, page):
    user.menu("Quota share before the layers (inuring)")
    user.menu("Quota share after the layers")
    layers = user.document.draft.at(("risk", 0, "layer"))
    assert [layer.get("stage") for layer in layers] == [2, 2, None, 3]
    assert user.document.error is None
    user.fill(page.grid, 3, "Stage", "0")
    assert user.window.status.problem.text().startswith("Risk 1, 25% quota share, stage: must be at least 1")


def test_one_programme_is_set_against_the_gross_at_1_in_200(user, page):
    page.choose_view("Options")
    user.choose(page.shown.level.box, "1 in 200")
    user.settle()
    risk = user.expected()["risks"][0]
    column = 1 + 2 * 3  # each figure is followed by its error
    assert [row[column] for row in values(page.shown.compared.table)] == [
        x["levels"][2]["var"] for x in (risk, risk["net"])
    ]


def test_return_periods_need_no_layers(user):
    page = user.page("Reinsurance")
    page.choose_view("Return periods")
    user.settle()
    assert headings(page.shown.figures.table) == ["Return period", "Gross AEP", "Gross OEP"]
    assert page.shown.figures.table.count == 11


def test_the_net_total_and_a_stop_loss_on_it(user, page):
    user.document.edit(("risk", 1), SMALL)
    portfolio = user.page("Portfolio")
    assert user.window.headline.name.text() == "Total, net"
    user.choose(portfolio.basis, "Gross")
    user.settle()
    assert user.window.headline.name.text() == "Total, gross"
    user.document.edit(("risk", 0, "layer"), None)
    portfolio.choose_view("Covers")
    portfolio.covers.editor.add_stop_loss.click()
    user.fill(portfolio.covers.editor.grid, 0, "Name", "5m xs 10m")
    user.choose(portfolio.basis, "Net")
    portfolio.choose_view("Total")
    user.settle()
    total = user.expected()["total"]
    assert [row[1] for row in values(portfolio.total.figures.table)] == pytest.approx(
        [total["mean"], total["layers"][0]["mean"], total["net"]["mean"]]
    )
