"""Tests of the Data page's Development view: taking the factors that a listing implies, or typing and pasting others.

In the listing, each year has four claims that are valued at every year end. Three are open in their first year, double
in their second and are then closed. The fourth is closed from the start. So the factor at age 0 is 2 for open claims,
and for all claims it is (2 x 600 + 400) / 1000 = 1.6.
"""

import pytest
from PySide6.QtCore import Qt

from tests.gui.pages.test_data import claims_table


def listing(open_word="Open", closed_word="Closed"):
    """Return the table of claims of the years 2021 to 2023, as valued up to the end of 2023."""
    rows = []
    for year in range(2021, 2024):
        for amount in (100, 200, 300, 400):
            for valued in range(year, 2024):
                grows = amount < 400
                status = open_word if grows and valued == year else closed_word
                factor = 2 if grows and valued > year else 1
                rows.append((amount * factor, year, f"C{year}-{amount}", f"{valued}-12-31", status))
    amounts, years, names, dates, statuses = zip(*rows, strict=True)
    return {
        "amounts": amounts,
        "years": years,
        "columns": {"Claim": names, "Valued": dates, "Status": statuses},
        "latest_by": "Claim",
        "valuation_column": "Valued",
        "resamples": 0,
    }


def page_with(user, claims, view="Development"):
    user.document.edit(("risk", 0, "claims"), claims)
    page = user.window.tabs.show_page("Data")
    page.choose_view(view)
    user.settle()
    return page


def offered_views(page):
    return [page.views.tabText(index) for index in range(page.views.count()) if page.views.isTabVisible(index)]


def test_the_warning_of_open_claims_leads_to_the_factors_that_remove_it(user):
    page = page_with(user, listing(), "Prepare")
    view = page.developing
    assert "3 of the 12 claims in the fit" in page.cautions.open_claims.text()
    before = user.document.draft
    page.cautions.develop.click()
    user.settle()
    assert view.basis.currentText() == "open claims, by Status"
    assert page.triangles_view.amounts.table.texts[0] == ["2021", "1,000", "1,600", "1,600"]
    assert "from 4,200 to 4,800 (+14.3%)" in view.effect.text()
    assert user.document.draft == before

    view.use.click()
    user.settle()
    assert (claims_table(user)["status_column"], claims_table(user)["development"][0]) == ("Status", 2)
    assert not page.cautions.open_claims.text()
    assert not view.use.isEnabled()
    user.document.undo()
    assert user.document.draft == before


def test_all_claims_can_be_developed_instead(user):
    view = page_with(user, listing()).developing
    user.choose(view.basis, "all claims")
    user.settle()
    view.use.click()
    assert claims_table(user)["development"][0] == 1.6
    assert "status_column" not in claims_table(user)


def test_unclear_statuses_are_asked_about(user):
    view = page_with(user, listing("Live", "Done")).developing
    assert view.basis.currentText() == "all claims"
    user.choose(view.basis, "open claims, by Status")
    assert view.status_note.text().startswith('In the list "Open means", tick each status')
    view.open_values.item(1).setCheckState(Qt.CheckState.Checked)
    user.settle()
    assert claims_table(user)["open_values"] == ("Live",)
    assert view.status_note.text() == 'Claims marked "Done" also count as closed.'
    assert view.grid.texts[0][-2] == "2"


def test_factors_are_typed_or_pasted_where_there_are_no_triangles(user):
    view = page_with(user, {"amounts": [5, 6, 7, 9], "years": [2021, 2022, 2023, 2023], "resamples": 0}).developing
    assert not view.use.isVisible()
    user.fill(view.grid, 0, "To ultimate", "0")
    assert "must be above 0" in view.grid.note.text()
    assert "development" not in claims_table(user)
    user.fill(view.grid, 1, "To ultimate", "1.2")
    assert "age 0, which is the year 2023, has none" in view.grid.note.text()
    for text, factors, shares in [
        ("1.5\t1.3\t1.2\t1.1\t1", (1.5, 1.3, 1.2, 1.1, 1), None),
        ("Age\tLDF\t% reported\n1\t1.4\t90\n0\t2\t60%", (2, 1.4, 1.2, 1.1, 1), (0.6, 0.9)),
    ]:
        user.click(view.grid, 0, "To ultimate")
        user.paste(text)
        assert (claims_table(user)["development"], claims_table(user).get("reported")) == (factors, shares)
    user.paste("Age\tFactor\n12\t3\n24\t2")
    assert "ages run 0, 1, 2" in view.grid.note.text()
    assert "from 27 to 46.4" in view.effect.text()


@pytest.mark.parametrize("view", ["Triangles", "Development", "Index and exposure"])
def test_claims_with_no_dates_are_offered_no_view_of_years(user, view):
    page = page_with(user, listing(), view)
    user.document.edit(("risk", 0, "claims"), {"amounts": [5, 6, 7, 9]})
    assert view not in offered_views(page)
    assert page.preparing.isVisible()
