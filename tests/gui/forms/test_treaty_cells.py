"""Rates, brokerage, index clauses and claim expenses, entered in the Reinsurance page's grid in a real window."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from engine.analyses.reinsurance.columns import INDEX_CLAUSES, RATES
from gui.forms.treaty_basis import TreatyBasis
from tests.gui.forms.helpers import layers, open_page, risk, study

TOWER = [{"attachment": 5, "limit": 10}, {"attachment": 15, "limit": 35}]
SETTLEMENT = {"pattern": [0.5, 0.5], "index": 0.1}
SEVERE = {"kind": "severe", "margin": 0.1}


def open_tower(user, tower=TOWER, **keys):
    return open_page(user, "Reinsurance", study(risk("Motor", mean_count=2) | {"layer": tower, **keys}))


def pick(user, grid, line, heading, choice):
    user.click(grid, line, heading)
    user.press(Qt.Key.Key_Return)
    menu = next(menu for menu in grid.findChildren(QMenu) if menu.isVisible())
    next(action for action in menu.actions() if action.text() == choice).trigger()
    menu.close()


def test_an_index_clause_goes_to_the_whole_tower_and_asks_for_the_settlement_beside_it(user):
    page = open_tower(user)
    basis = page.editor.basis
    assert basis.isHidden()
    page.editor.terms[INDEX_CLAUSES].click()
    pick(user, page.grid, 0, "Index clause", "severe")
    assert [layer["index_clause"] for layer in layers(user)] == [SEVERE, SEVERE]
    assert "payment pattern" in page.grid.note.text() and "The same change was made" in page.grid.note.text()

    user.type(basis.pattern, "pattern", "50% 50%")
    user.type(basis.index, "index", "10%")
    assert user.document.error is None
    assert user.document.draft.plain()["risk"][0]["settlement"] == SETTLEMENT
    assert user.window.panel.settlement.fields["index"].text() == "10%"

    page.editor.add.click()
    assert layers(user)[2]["index_clause"] == SEVERE and user.document.error is None


def test_a_clause_that_causes_no_overlap_stays_with_its_own_layer(user):
    page = open_tower(user, [layer | {"index_clause": SEVERE} for layer in TOWER], settlement=SETTLEMENT)
    pick(user, page.grid, 1, "Index clause", "full")
    pick(user, page.grid, 0, "Index clause", "none")
    assert [layer.get("index_clause") for layer in layers(user)] == [None, {"kind": "full"}]


def test_a_clause_can_be_typed_like_any_other_cell(user):
    page = open_tower(user, TOWER[:1], settlement=SETTLEMENT)
    page.editor.terms[INDEX_CLAUSES].click()
    user.fill(page.grid, 0, "Index clause", "franchise 15%")
    assert layers(user)[0]["index_clause"] == {"kind": "franchise", "margin": 0.15}
    user.fill(page.grid, 0, "Index clause", "sever")
    assert "is not clear" in page.grid.note.text()


def test_a_price_that_is_copied_to_another_cover_is_marked_until_it_is_typed_again(user):
    page = open_tower(user, [TOWER[0] | {"price": 3}])
    page.options.copy.click()
    user.fill(page.grid, 0, "Attachment", "8")
    assert [layer.get("outdated_price") for layer in layers(user)] == [None, True]
    user.fill(page.grid, 0, "Quoted premium", "2")
    assert [layer.get("outdated_price") for layer in layers(user)] == [None, None]


def test_claim_expenses_have_a_column_once_the_policy_has_them(user):
    page = open_tower(user, policy={"alae": 0.2})
    pick(user, page.grid, 1, "Claim expenses", "included")
    assert [layer["alae"] for layer in layers(user)] == ["included", "included"]
    assert "The same change was made" in page.grid.note.text()
    pick(user, page.grid, 1, "Claim expenses", "pro rata")
    assert [layer["alae"] for layer in layers(user)] == ["included", "pro_rata"]
    assert page.grid.texts[1][-1] == "pro rata"


def test_a_rate_takes_the_place_of_a_price_and_needs_a_subject_premium(user):
    page = open_tower(user, [TOWER[0] | {"price": 3}])
    page.editor.terms[RATES].click()
    user.fill(page.grid, 0, "Quoted rate", "2.5%")
    assert layers(user) == [TOWER[0] | {"rate": 0.025}]
    assert "subject premium" in page.grid.note.text()
    user.type(page.editor.basis.subject, "subject_premium", "200")
    assert user.expected()["risks"][0]["layers"][0]["initial_premium"] == 5
    user.settle()
    sheet = page.layer_view.figures.sheet
    row = dict(zip(sheet.headings, sheet.rows[0], strict=True))
    assert row["Required rate"].figure.value == pytest.approx(row["Expected loss"].figure.value / 200)
    user.fill(page.grid, 0, "Quoted premium", "4")
    assert layers(user) == [TOWER[0] | {"price": 4}]


def test_a_slip_is_pasted_with_its_own_words(user):
    page = open_tower(user, TOWER[:1], settlement=SETTLEMENT, subject_premium=100)
    user.click(page.grid, 0, "Name")
    user.paste(
        "Limit\tRetention\tRate on GNPI\tBrokerage\tStability clause\tALAE\n"
        "10\t5\t2%\t10%\tSIC 20%\tInclusive\n35\t15\t1%\t10%\tFull\tPro-rata in addition"
    )
    assert layers(user) == [
        TOWER[0] | {"rate": 0.02, "brokerage": 0.1, "index_clause": SEVERE | {"margin": 0.2}, "alae": "included"},
        TOWER[1] | {"rate": 0.01, "brokerage": 0.1, "index_clause": {"kind": "full"}, "alae": "pro_rata"},
    ]


def test_the_layers_under_a_risk_profile_have_the_same_fields(user):
    user.example(16)
    user.document.edit(("risk", 0, "subject_premium"), 5e6)
    page = user.page("Tables")
    (basis,) = page.findChildren(TreatyBasis)
    assert basis.isVisible() and basis.subject.fields["subject_premium"].text() == "5,000,000"
