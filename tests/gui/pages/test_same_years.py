"""A format 1 study whose reinsurance meets a copula is offered the same years, and no other study is."""

import pytest

from tests.gui.forms.helpers import open_page, risk, study
from tests.gui.inspection import cut_off
from tests.gui.user import values

JOINS = "total", "joins"
OLD = study(
    risk("Motor", 3) | {"layer": [{"attachment": 10, "limit": 10}]},
    risk("Marine", 2),
    total={"dependence": "comonotonic"},
    report={"levels": [0.99]},
)


def test_the_change_is_shown_taken_in_one_click_and_undone(user):
    page = open_page(user, "Portfolio", OLD)
    opened = user.document.draft
    assert (opened["format"], opened.at(JOINS)) == (2, "each")
    assert not user.document.work.modified
    assert page.offer.isVisible()

    page.choose_view("Same years")
    user.settle()
    assert cut_off(user) == []
    rows = values(page.same_years.figures.table)
    assert [row[0] for row in rows] == ["Net VaR 99%", "Net ES 99%", "Ceded VaR 99%", "Ceded ES 99%"]
    assert rows[0][1] == pytest.approx(values(user.window.headline.levels)[0][1])

    page.same_years.change.click()
    user.await_answer()
    assert user.document.draft == opened.edited(JOINS, "gross")
    assert page.view is page.total
    assert not page.offer.isVisible()
    assert rows[0][3] == pytest.approx(values(user.window.headline.levels)[0][1], rel=0.01)
    user.menu("Undo")
    assert user.document.draft is opened
    assert page.view is page.same_years


def test_the_change_mends_a_study_that_was_refused_a_premium(user):
    page = open_page(user, "Portfolio", OLD)
    user.document.edit(("risk", 0, "premium"), 100)
    assert "joins" in str(user.document.error)
    page.choose_view("Same years")
    page.same_years.change.click()
    assert not user.document.error


def test_a_new_study_is_offered_nothing(user):
    page = open_page(user, "Portfolio", OLD | {"format": 2})
    assert not page.offer.isVisible()
    assert not page.tabs.isTabVisible(page.tabs.count() - 1)
