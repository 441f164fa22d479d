"""Tests the Result page: when it has figures, and that each view has the command line's figures."""

import pytest

from tests.engine.analyses.test_company_result import FIRE, MOTOR, company
from tests.gui.inspection import cut_off
from tests.gui.shell.test_headline import visible_texts
from tests.gui.user import column_of
from tests.helpers import law


def column(table, heading):
    """Return the values under a heading, by the name of their row. A row with no figure there is left out."""
    cells = ((row[0], row[column_of(table, heading)]) for row in table.sheet.rows)
    return {name: cell.figure.value for name, cell in cells if cell != ""}


def test_the_page_has_figures_only_while_there_is_a_premium(user):
    bare = {key: value for key, value in MOTOR.items() if key != "premium"}
    user.open(company(bare))
    user.document.edit(("risk", 0, "premium"), 9)
    user.menu("Result")
    user.settle()
    page = user.window.tabs.current
    assert user.answer[0][:2] == ["Gross", "2.1"]  # 9 - 1.5 x (0.6 x 3 + 0.4 x 7)
    assert not page.views.isVisible()

    user.menu("Undo")
    user.page("Result")
    assert not page.table.isVisible()


def test_the_page_leads_to_the_premium_that_it_needs(user):
    user.page("Result").enter_premium.click()
    assert user.window.focusWidget().accessibleName() == "Premium"


def test_each_view_has_the_figures_of_the_report(user):
    cover = {"name": "Whole account", "annual_deductible": 15, "annual_limit": 10, "price": 1}
    user.open(company(FIRE, MOTOR, total={"layer": [cover]}))
    user.settle()
    page = user.window.tabs.current
    report = user.expected()
    (gross,), (net,) = (report["total"][key]["levels"] for key in ("gross_result", "result"))
    for heading, level in (("Gross", gross), ("Net", net)):
        assert column(user.window.headline.levels, "Capital at 99%")[heading] == level["capital"]
    assert len(page.chances.chart.lines) == 2

    page.choose_view("Who uses the capital")
    for heading, level in (("Gross capital", gross), ("Net capital", net)):
        allocated = {row["name"]: row["capital"] for row in level["contributions"]}
        assert column(page.table.table, heading) == allocated | {"Total": level["capital"]}
    user.settle()
    assert list(page.plot.chart.categories) == ["Motor", "Fire", "Whole account"]
    assert cut_off(user) == []

    page.choose_view("From gross to net")  # its former name, as is the next, which lesson files may have
    assert column(page.figures.table, 1)["Reinsurance"] == pytest.approx(net["capital"] - gross["capital"])

    page.choose_view("Each risk")
    assert column(page.risks.table, "Expected result")["Fire"] == report["risks"][0]["result"]["mean"]
    user.click(page.risks.table, 1, "Risk")
    user.settle()
    assert user.document.name == "Motor" and page.plot.chart.title.startswith("Motor")


def test_a_long_name_in_the_table_leaves_the_chart_its_share_of_the_page(user):
    cover = {"name": "A cover with a very long name " * 3, "annual_deductible": 15, "annual_limit": 10, "price": 1}
    user.open(company(FIRE, MOTOR, total={"layer": [cover]}))
    page = user.window.tabs.show_page("Result", "Who uses the capital")
    assert cut_off(user) == []
    assert page.plot.isVisible() and page.plot.box.width() > page.width() / 6


def test_a_view_says_so_if_an_infinite_mean_leaves_it_no_capital(user):
    heavy = MOTOR | {"frequency": law("fixed", n=1), "severity": law("single_pareto", shape=0.8, minimum=1)}
    user.open(company(heavy, heavy, total={"dependence": "comonotonic"}))
    page = user.window.tabs.show_page("Result", "Who uses the capital")
    user.settle()
    assert not page.plot.isVisible() and any("cannot be given" in text for text in visible_texts(user))
    page.choose_view("The year's result")
    assert page.plot.isVisible()


def test_old_figures_stay_in_grey_until_the_new_ones_come(user):
    user.open(company(FIRE, MOTOR))
    user.settle()
    page = user.window.tabs.current
    before = user.answer
    user.document.edit(("risk", 0, "layer", 0, "price"), None)
    page.choose_view("Who uses the capital")
    assert user.answer == before and user.window.headline.levels.stale
    assert page.table.table.count == 3 and page.table.table.stale
    user.settle()
    assert user.answer != before and not page.table.table.stale
    assert "flattered" in user.window.headline.warnings.text()

    user.document.edit(("risk",), [FIRE])
    user.settle()
    assert page.view == "The year's result" and page.figures.table.count


def test_the_companys_capital_follows_a_retention_on_the_reinsurance_page(user):
    def reported():
        result = user.expected()["total"]["result"]
        return [result["levels"][0]["capital"], result["mean"]]

    def figures(reading):
        return [cell.figure.value for cell in reading.figures.values()]

    user.open(company(FIRE, MOTOR))
    page = user.page("Reinsurance")
    line = page.layer_view.company
    before = reported()
    assert figures(line.now) == pytest.approx(before) and "was" not in line.text()
    user.fill(page.grid, 0, "Attachment", "9")
    assert line.role == "muted" and not line.task.running  # the risk's own figures come first
    user.settle()
    assert figures(line.now) == pytest.approx(reported()) != before
    assert f"(was {before[0]:.5g})" in line.text() and line.isVisible() and line.role == ""

    user.open(company(FIRE))
    user.page("Reinsurance")
    assert not line.isVisible() and line.now is None
