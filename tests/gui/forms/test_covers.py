"""A cover across some risks is bought in the window, and stays right while those risks are renamed and removed."""

import pytest

from engine.analyses.portfolio.views import diversification_sheet, total_sheet
from tests.gui.forms.helpers import open_page, risk, study
from tests.gui.inspection import cut_off
from tests.gui.user import column_of, until

COVER = "total", "layer", 0


def company(user, **tables):
    shared = risk("Cargo", 1) | {"layer": [{"attachment": 0, "share": 0.3}]}
    table = study(risk("Motor", 1), risk("Fire", 1), risk("Marine", 1), shared, **tables)
    return open_page(user, "Portfolio", table | {"format": 2})


def test_a_per_claim_cover_is_added_and_its_risks_are_ticked_or_typed(user):
    page = company(user)
    page.choose_view("Covers")
    grid = page.covers.editor.grid
    page.covers.editor.add.click()
    assert not user.document.error
    for heading, text in (("Name", "5 xs 10"), ("Reinstatements", "1@100%"), ("Quoted premium", "2")):
        user.fill(grid, 0, heading, text)
    boxes = page.covers.risks.boxes
    boxes["Motor"].click()
    terms = {"attachment": 10, "limit": 5, "reinstatements": [1], "price": 2}
    assert user.document.draft.at(COVER).plain() == terms | {"risks": ["Fire", "Marine"]}
    until(lambda: grid.figures.rows)
    assert cut_off(user) == []
    assert page.covers.recoveries.chart.title.startswith("Recoveries: 5 xs 10")
    _, before, after, reduction = page.covers.effect.table.sheet.rows[0]
    assert after.figure == user.window.headline.levels.sheet.rows[0][1].figure
    assert reduction.figure.value == before.figure.value - after.figure.value > 0

    user.fill(grid, 0, "Risks", "motor")
    assert [name for name, box in boxes.items() if box.isChecked()] == ["Motor"]
    boxes["Motor"].click()
    assert boxes["Motor"].isChecked()
    assert "at least one risk" in grid.note.text()


def test_a_cover_follows_a_name_that_is_typed_through_another_and_says_when_it_loses_a_risk(user):
    page = company(user, total={"layer": [{"risks": ["Fire", "Marine"], "attachment": 10, "limit": 5}]})
    opened = user.document.draft
    user.document.select(2)
    user.window.go_to_model()
    user.type(user.panel.name, "name", "Motor boats")
    assert user.document.draft.at((*COVER, "risks")) == ("Fire", "Motor boats")
    user.menu("Undo")
    assert user.document.draft is opened

    user.fill(page.risks.grid, 1, "Name", "Property")
    user.click(page.risks.grid, 2, "Name")
    user.menu("Remove risk")
    assert 'The cover "5 xs 10" no longer covers Marine.' in user.read_message()
    assert user.document.draft.at((*COVER, "risks")) == ("Property",)
    assert not user.document.error


def stages(user, *owner):
    return [layer.get("stage", 1) for layer in user.document.draft.at((*owner, "layer"))]


def test_a_cover_follows_an_inuring_quota_share_and_stays_beside_the_layers_of_its_other_risks(user):
    covers = [{"risks": ["Fire"], "attachment": 10, "limit": 5}, {"share": 0.1, "stage": 2}]
    page = company(user, total={"layer": covers})
    user.document.edit(("risk", 0, "layer"), [{"attachment": 5, "limit": 5}])
    user.document.edit(("risk", 1, "layer"), [{"attachment": 5, "limit": 5, "reinstatements": [1]}])
    page.choose_view("Covers")
    grid = page.covers.editor.grid
    grid.choose(0)
    before = user.document.draft
    page.covers.risks.boxes["Cargo"].click()
    assert not user.document.error
    assert [stages(user, "total"), *(stages(user, "risk", k) for k in (0, 1, 3))] == [[2, 3], [1], [2], [1]]
    assert "now at stage 2, so that it follows the quota share on Cargo. The layers of Fire" in grid.note.text()
    page.covers.risks.boxes["Motor"].click()
    assert "only what the earlier layers of Motor leave" in grid.note.text()
    assert page.covers.editor.rows.next_per_claim_cover(None)["risks"] == ["Fire", "Marine", "Cargo"]
    user.menu("Undo")
    user.menu("Undo")
    assert user.document.draft is before

    user.document.select(1)
    editor = user.window.tabs.show_page("Reinsurance").editor
    editor.other.menu().actions()[1].trigger()
    assert not user.document.error
    assert [stages(user, "total"), stages(user, "risk", 1)] == [[2, 3], [2, 1]]
    assert "follows the quota share on Fire" in editor.grid.note.text()


def test_an_order_that_is_not_clear_is_left_to_the_user_with_the_stages_on_show(user):
    page = company(user, total={"layer": [{"risks": ["Fire"], "attachment": 10, "limit": 5}]})
    user.document.edit(("risk", 3, "layer"), [{"share": 0.3}, {"attachment": 1, "limit": 2, "share": 0.5}])
    page.choose_view("Covers")
    grid = page.covers.editor.grid
    user.fill(grid, 0, "Risks", "Fire, Cargo")
    assert "put one in a later stage" in grid.note.text()
    user.fill(grid, 0, "Stage", "2")
    assert not user.document.error


def test_a_quota_share_shows_the_premium_that_it_is_charged_and_asks_for_its_commission(user):
    marine = risk("Marine", 1) | {"premium": 40, "layer": [{"share": 0.25}]}
    table = study(marine, risk("Fire", 1), total={"layer": [{"share": 0.1}]}) | {"format": 2}
    page = open_page(user, "Reinsurance", table)
    user.settle()
    assert page.grid.texts[0][column_of(page.grid, "Quoted premium")] == "share of premium"
    assert page.layer_view.figures.plain(0, column_of(page.layer_view.figures, "Expected premium")) == pytest.approx(10)
    assert 'no commission on "25% quota share"' in page.grid.note.text()
    assert cut_off(user) == []
    user.fill(page.grid, 0, "Commission", "0%")
    assert not user.document.error and not page.grid.note.text()

    grid = user.window.tabs.show_page("Portfolio", "Covers").covers.editor.grid
    user.settle()
    assert grid.plain(0, column_of(grid, "Expected premium")) == pytest.approx(3)
    assert 'no commission on "10% quota share"' in grid.note.text()
    user.fill(grid, 0, "Risks", "Fire")
    assert grid.texts[0][column_of(grid, "Quoted premium")] == "none" and not grid.note.text()


def test_the_headline_names_the_risk_that_has_an_error(user):
    page = company(user)
    user.fill(page.risks.grid, 1, "Frequency mean", "many")
    assert user.window.status.problem.text().startswith('Fire, frequency, mean count λ: "many" is not a number')
    user.menu("Undo")
    user.document.edit(("risk", 3, "layer", 0, "share"), 45)
    assert user.window.status.problem.text().startswith("Cargo, layer 1, share: must be")


def test_the_headline_adds_up_to_the_var_before_the_covers(user):
    table = study(risk("Motor", 1), risk("Fire", 1), total={"layer": [{"share": 0.25}]}, report={"levels": [0.99]})
    page = open_page(user, "Portfolio", table)
    user.settle()
    total = page._result.total
    for sheet in (diversification_sheet(total), total_sheet(total)):
        alone, benefit, before = (cell.figure.value for cell in sheet.rows[0][-3:])
        assert sheet.headings[-1] == "VaR before covers"
        assert alone - benefit == pytest.approx(before)
        assert 0.75 * before == pytest.approx(total.summary.levels[0].var.value, rel=1e-3)
    assert cut_off(user) == []


def test_a_cover_with_brokerage_shows_the_premium_that_it_requires(user):
    page = company(user, total={"layer": [{"annual_deductible": 30, "annual_limit": 20, "brokerage": 0.2}]})
    page.choose_view("Covers")
    grid = page.covers.editor.grid
    until(lambda: grid.figures.rows)
    user.settle()
    assert grid.figures.headings[:2] == ("Expected loss", "Required premium")
    loss, premium, *_ = grid.figures.rows[0]
    assert premium.figure.value == pytest.approx(loss.figure.value / 0.8)
