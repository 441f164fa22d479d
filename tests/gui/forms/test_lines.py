"""A line's premium, expenses and small claims are typed in the model panel, or pasted and copied in the grid."""

from PySide6.QtWidgets import QApplication

from tests.gui.forms.helpers import open_page, paste, risk, risk_names, study
from tests.gui.inspection import cut_off
from tests.helpers import law


def first_risk(user):
    return user.document.draft.plain()["risk"][0]


def test_a_risk_gets_a_loss_ratio_in_the_panel_and_then_has_only_small_claims(user):
    open_page(user, "Distribution", study(risk("Motor")))
    line = user.panel.line
    assert not line.isVisible()
    user.panel.line_fold.button.click()
    user.choose(line.kind, "A loss ratio")
    assert line.premium.fields["premium"].wrong
    user.type(line.premium, "premium", "2k")
    user.type(line.premium, "expenses", "25%")
    user.type(line.laws["loss_ratio"].form, "mean", "50")
    assert "If you meant 50%" in line.note.text()
    user.type(line.laws["loss_ratio"].form, "mean", "50%")
    line.large.click()
    ratio = law("lognormal", mean=0.5, sd=0.05)
    assert first_risk(user) == {"name": "Motor", "premium": 2000, "expenses": 0.25, "loss_ratio": ratio}
    assert not user.panel.frequency.isVisible()

    user.choose(line.kind, "A total for the year")
    assert first_risk(user)["annual"] == law("lognormal", mean=1000, sd=100)
    user.choose(line.kind, "None")
    assert user.panel.frequency.isVisible()
    assert not user.document.error


def test_a_loss_ratio_whose_premium_is_cleared_is_marked_and_explained(user):
    open_page(user, "Distribution", study(risk("Motor") | {"premium": 9, "loss_ratio": law("gamma", mean=0.5, sd=0.1)}))
    user.type(user.panel.line.premium, "premium", "")
    assert user.panel.line.kind.wrong
    assert "is a share of the premium, so enter the risk's premium too" in user.window.status.problem.text()


def test_a_refused_paste_opens_the_guide_whose_example_goes_in_and_comes_back_out(user):
    view = open_page(user, "Portfolio", study(risk("Example"))).risks
    view.grid.setFocus()
    paste(user, view.grid, "Line\tGWP\tColour\nMotor\t5\tred")
    assert "Colour" in view.grid.note.text()
    assert view.guide.copy.isVisible()
    view.guide.copy.click()
    paste(user, view.grid, QApplication.clipboard().text())
    assert risk_names(user) == ["Motor", "Property", "Travel"]
    assert not user.document.error
    assert cut_off(user) == []

    company = user.document.draft
    view.copy(view.grid)
    copied = QApplication.clipboard().text()
    user.menu("Undo")
    user.open(study(risk("Example")))
    view.grid.setFocus()
    paste(user, view.grid, copied)
    assert user.document.draft == company


def test_small_and_large_claims_are_begun_in_the_grid(user):
    small = {"name": "Travel", "premium": 10, "loss_ratio": law("gamma", mean=0.5, sd=0.1)}
    grid = open_page(user, "Portfolio", study(risk("Motor"), small)).risks.grid
    for heading, text in (("Premium", "500"), ("Loss ratio mean", "40%"), ("Loss ratio sd", "4%")):
        user.fill(grid, 0, heading, text)
    assert first_risk(user)["loss_ratio"] == law("lognormal", mean=0.4, sd=0.04)
    severity = next(column for column in grid.rows.columns if column.heading == "Severity")
    user.document.replace(grid.rows.typed(1, severity, "Gamma", None))
    assert user.document.draft.at(("risk", 1, "severity", "family")) == "gamma"
    assert not user.document.error
