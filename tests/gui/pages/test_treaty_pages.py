"""Tests of the Reinsurance page's views of a renewal and of a captive's funding, against the command line's report."""

import pytest

from tests.gui.inspection import cut_off
from tests.gui.user import values
from tests.helpers import law, poisson

RISK = {"frequency": poisson(2), "severity": law("discrete", amounts=[5e5, 15e5, 4e6])}
CLAIMS = {"amounts": [7e5, 3e6, 12e5, 45e5], "years": [2020, 2020, 2021, 2023]}
LAYERS = [{"attachment": 1e6, "limit": 1e6, "brokerage": 0.1}, {"attachment": 2e6, "limit": 3e6, "price": 2e6}]


def page_of(user, view, **keys):
    user.open({"format": 2, "risk": [RISK | keys]})
    page = user.page("Reinsurance")
    page.choose_view(view)
    user.settle()
    return page


def tabs(page):
    return [page.views.tabText(k) for k in range(page.views.count()) if page.views.isTabVisible(k)]


def test_the_tabs_keep_their_places_and_a_view_with_nothing_to_show_says_what_to_add(user):
    page = page_of(user, "Experience", layer=LAYERS, claims=CLAIMS)
    before = tabs(page)
    assert page.shown.isVisible() and not page.notice.isVisible()
    user.document.edit(("risk", 0, "layer"), None)
    user.settle()
    assert (page.view, tabs(page)) == ("Experience", before)
    assert page.notice.isVisible() and "add a layer" in page.notice.text() and not page.shown.isVisible()


@pytest.mark.parametrize("view", ["Prices", "Experience", "Risk transfer"])
def test_a_view_says_that_a_wrong_entry_stops_its_figures(user, view):
    page = page_of(user, "Layers", layer=LAYERS, claims=CLAIMS)
    user.fill(page.grid, 0, "Share", "150%")
    page.choose_view(view)
    assert page.notice.isVisible() and "not valid" in page.notice.text()
    user.document.edit(("risk", 0, "layer", 0, "share"), None)
    assert page.shown.isVisible() and not page.notice.isVisible()


def test_the_net_and_the_chosen_layer_s_recoveries_are_those_of_the_report(user):
    page = page_of(user, "Gross and net", layer=LAYERS)
    risk = user.expected()["risks"][0]
    means = [risk["mean"], risk["ceded"]["mean"], risk["net"]["mean"]]
    assert values(page.shown.figures.table)[0][1::2] == pytest.approx(means)
    page.choose_view("Recoveries")
    user.settle()
    user.choose(page.shown.layer, "3m xs 2m")
    user.settle()
    rows = {row[0]: row[1] for row in values(page.shown.figures.table)}
    layer = risk["layers"][1]
    assert (rows["Mean"], rows["Chance of attaching"]) == pytest.approx(
        (layer["mean"], layer["attachment_probability"])
    )
    assert page.shown.plot.chart.atoms[1][0] == pytest.approx(1 - layer["attachment_probability"])


def test_the_headings_and_empty_cells_of_earlier_versions_still_paste(user):
    page = page_of(user, "Layers", layer=[*LAYERS, {"attachment": 5e6}], subject_premium=1e8)
    user.click(page.grid, 0, "Name")
    user.paste(
        "Price\tRate on premium\tSwing factor\tLeast premium\tMost premium\n"
        "5k\t\t\t\t\ntechnical\t2%\t\t\t\n\t\t1.1\t10\t20"
    )
    first, second, third = user.document.draft.plain()["risk"][0]["layer"]
    assert (first["price"], second.get("price"), second["rate"]) == (5000, None, 0.02)
    assert third["swing"] == {"factor": 1.1, "minimum": 10, "maximum": 20}


def test_the_selected_layer_s_years_stay_on_show_through_an_edit(user):
    view = page_of(user, "Experience", layer=LAYERS, claims=CLAIMS).shown
    user.click(view.layers.table, 1, "Layer")
    user.type(user.panel.frequency.form, "mean", "20")
    user.settle()
    assert view.plot.chart.lines[0].y.tolist() == [1e6, 0, 0, 25e5]
    assert [row[2] for row in values(view.years.table)[:5]] == [1e6, 0, 0, 25e5, 875e3]
    assert view.verdict.text().startswith("3m xs 2m: ") and "overstate" in view.verdict.text()
    assert cut_off(user) == []


def test_prices_and_risk_transfer_are_those_of_the_report(user):
    page = page_of(user, "Prices", layer=LAYERS)
    layers = user.expected()["risks"][0]["layers"]
    initial = next(row for row in values(page.shown.steps.table) if row[0] == "Initial premium")
    assert initial[1::2] == pytest.approx([layers[0]["required_premium"], 2e6])
    page.choose_view("Risk transfer")
    user.settle()
    assert page.shown.plots[0].chart.lines[0].x == pytest.approx([layer["erd"] for layer in layers])
    assert cut_off(user) == []


def test_three_retentions_are_funded_at_levels_of_their_own(user):
    page = page_of(user, "Layers", layer=[{"attachment": 5e5}], settlement={"pattern": [0.5, 0.5], "discount": 0.04})
    for retention in ("1m", "2m"):
        page.options.copy.click()
        user.fill(page.grid, 0, "Attachment", retention)
    page.choose_view("Funding")
    user.type(page.shown.levels, "levels", "60% 80%")
    user.settle()
    rows = {row[0]: row[3::2] for row in values(page.shown.figures.table)}
    options = user.expected()["funding"]["options"]
    assert rows["Retained, discounted: 80%"] == pytest.approx([each["levels"][1]["discounted_var"] for each in options])
    assert len(set(rows["Premium"])) == 3 and user.document.question.levels == (0.99, 0.999)
    assert cut_off(user) == []
    page.choose_view("Layers")
    user.menu("Undo")
    assert page.view == "Funding"


def test_the_funding_table_is_added_to_the_report_by_a_button(user):
    view = page_of(user, "Funding", layer=LAYERS).shown
    assert "funding" not in user.expected() and not view.reported.isVisible()
    view.add_to_report.click()
    assert "funding" in user.expected() and view.reported.isVisible() and not view.add_to_report.isVisible()


def test_claims_in_bands_are_said_to_have_no_burning_cost(user):
    bands = {"bands": True, "amounts": [0, 1e6, 2e6], "upper_ends": [1e6, 2e6, 5e6], "counts": [30, 8, 2]}
    view = page_of(user, "Experience", layer=LAYERS, claims=bands).shown
    assert "in bands" in view.warnings.text() and not view.plot.isVisible()
    assert "burning_cost" not in user.expected()["risks"][0]["layers"][0]


def test_the_fields_that_an_index_clause_lacks_are_marked(user):
    basis = page_of(user, "Layers", layer=LAYERS).layer_view.editor.basis
    user.document.edit(("risk", 0, "layer", 0, "index_clause"), {"kind": "full"})
    fields = basis.pattern.fields["pattern"], basis.index.fields["index"]
    assert [field.wrong for field in fields] == [True, True]
    user.type(basis.pattern, "pattern", "50% 50%")
    assert [field.wrong for field in fields] == [False, True]
