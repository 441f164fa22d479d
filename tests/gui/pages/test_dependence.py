"""Tests of the dependence between risks on the Portfolio page: copulas, correlation matrices and shared factors.

Example 11 has three risks under a t copula. A shared factor is a random multiplier, drawn once a year, that acts on
several risks with a weight for each.
"""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from engine.errors import ModelError
from tests.gui.forms.helpers import open_page, risk, study
from tests.gui.inspection import cut_off
from tests.gui.user import until

MATRIX = "total", "dependence", "correlation"


def by_dependence(page):
    """Return the total's VaR under each kind of dependence, from the page's table."""
    return {row[0]: row[1] for row in page.diversification.extremes.table.sheet.flattened()[1]}


@pytest.mark.slow
def test_the_chosen_total_stands_between_independence_and_comonotonicity(user):
    user.example(11, wait=False)
    page = user.window.tabs.show_page("Portfolio", "Diversification")
    user.settle()
    vars_by_kind = by_dependence(page)
    assert list(vars_by_kind) == ["Independent", "t copula", "Comonotonic"]
    assert len(page.diversification.tails.chart.lines) == 3
    for kind in ("Independent", "Comonotonic"):
        page.choose_view("Dependence")
        user.choose(page.dependence.chooser.box, kind)
        page.choose_view("Diversification")
        user.settle()
        assert user.window.headline.levels.sheet.flattened()[1][0][1] == pytest.approx(vars_by_kind[kind], rel=1e-6)
        assert list(by_dependence(page)) == ["Independent", "Comonotonic"]


@pytest.mark.slow
def test_an_invalid_matrix_is_mended_in_one_step(user):
    """The matrix and its nearest valid correlation matrix are Higham's own example."""
    user.example(11, wait=False)
    page = user.window.tabs.show_page("Portfolio", "Dependence")
    user.settle()
    assert not page.dependence.chooser.repair.isVisible()
    wrong = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    user.document.edit(MATRIX, wrong)
    assert "among rows 1, 2, 3" in str(user.document.error)
    assert cut_off(user) == []
    page.dependence.chooser.repair.click()
    user.await_answer()
    assert not user.document.error
    assert not page.dependence.chooser.repair.isVisible()
    assert np.array(user.document.draft.at(MATRIX))[0] == pytest.approx([1, 0.7607, 0.1573], abs=2e-4)
    user.menu("Undo")
    assert np.array(user.document.draft.at(MATRIX)).tolist() == wrong


def test_a_copula_keeps_its_strength_from_family_to_family_and_a_matrix_comes_back(user):
    user.example(11, wait=False)
    view = user.window.tabs.show_page("Portfolio", "Dependence").dependence
    chooser = view.chooser
    start = user.document.draft

    def copula():
        return user.document.draft.at(("total", "dependence")).plain()

    def fields():
        return [name for name, form in chooser.forms.items() if form.isVisible()]

    user.choose(chooser.box, "Gumbel copula")
    assert not user.document.error and not view.matrix.isVisible()
    assert fields() == ["tau", "flipped"] and chooser.on_tau.isVisible()
    user.type(chooser.forms["tau"], "tau", "")
    assert "tau" in str(user.document.problem) and fields()[0] == "tau"
    user.type(chooser.forms["tau"], "tau", "0.6")
    user.choose(chooser.measure, "By theta")
    assert copula() == {"copula": "gumbel", "theta": 2.5} and fields()[0] == "theta"
    user.choose(chooser.box, "Clayton copula")
    chooser.forms["flipped"].fields["flipped"].click()
    assert copula() == {"copula": "clayton", "theta": 3, "flipped": True}
    user.type(chooser.forms["theta"], "theta", "-1")
    assert chooser.forms["theta"].fields["theta"].wrong
    user.choose(chooser.box, "t copula")
    assert user.document.draft == start and fields() == ["correlation", "dof"]
    chooser.simulation.button.click()
    assert fields() == ["correlation", "dof", "simulations", "seed"]
    assert not chooser.on_tau.isVisible()


def test_a_pair_of_risks_follows_the_lists_the_cursor_and_the_typing(user):
    user.example(11, wait=False)
    page = user.window.tabs.show_page("Portfolio", "Dependence")
    view = page.dependence
    pair = page.pairs.pair

    def one_in_100_together():
        page.choose_view("Risks in pairs")
        until(lambda: not pair.ranks.stale)
        return pair.table.sheet.rows[1][1], pair.ranks.chart.x_label, pair.ranks.chart.y_label

    assert one_in_100_together() == ("1 in 583", "Motor", "Property")
    page.choose_view("Dependence")
    user.click(view.matrix, 2, "Motor")
    assert one_in_100_together() == ("1 in 348", "Liability", "Motor")
    user.choose(pair.lists[0], "Motor")
    assert one_in_100_together() == ("1 in 348", "Motor", "Liability")
    page.choose_view("Dependence")
    user.choose(view.chooser.box, "Clayton copula")
    user.type(view.chooser.forms["tau"], "tau", "1")
    assert one_in_100_together() == ("1 in 100", "One risk", "Any other") and not pair.lists[0].isVisible()
    user.document.edit(("total", "dependence", "tau"), 2)
    assert pair.ranks.stale
    user.choose(view.chooser.box, "Shared factors")
    assert not pair.isVisible() and not pair.ranks.isVisible()


def test_factors_keep_the_risks_weights_in_step(user):
    """Each risk's weights follow as a factor is added, renamed, set aside, brought back and removed."""
    user.example(11, wait=False)
    page = user.window.tabs.show_page("Portfolio", "Dependence")
    start = user.document.draft

    def weights():
        return [dict(risk.get("factors", {})) for risk in user.document.draft["risk"]]

    user.choose(page.dependence.chooser.box, "Shared factors")
    assert weights() == [{}, {"Economy": 1}, {"Economy": 1}]
    assert "leaves out 1" in page.dependence.factors.note.text()
    user.fill(page.dependence.factors, 0, "Factor", "Weather")
    user.fill(page.dependence.factors, 0, "Weight of every risk", "0.5")
    page.choose_view("Risks")
    user.fill(page.risks.grid, 2, "Weight on Weather", "0.25")
    assert weights() == [{}, {"Weather": 0.5}, {"Weather": 0.25}]
    page.choose_view("Correlations")  # its former name, which lesson files may have
    assert page.view is page.dependence
    page.choose_view("Risks in pairs")
    user.await_answer()
    means, sds = np.array(
        [(risk.compound.moments.mean, risk.compound.moments.sd) for risk in user.document.contents.risks[1:]]
    ).T
    assert page.pairs.implied.table.plain(1, 3) == pytest.approx(0.5 * 0.25 * 0.3**2 * means.prod() / sds.prod())
    page.pairs.implied.table.copy(whole=True)
    assert QApplication.clipboard().text().startswith("Risk\tMotor\tProperty")
    page.choose_view("Dependence")
    with_factors = user.document.draft
    user.choose(page.dependence.chooser.box, "t copula")
    assert user.document.draft == start
    user.choose(page.dependence.chooser.box, "Shared factors")
    assert user.document.draft == with_factors
    user.fill(page.dependence.factors, 0, "Weight of every risk", "0.7")
    page.dependence.factor_editor.convert.click()
    assert weights() == [{"Weather": 0.7}] * 3
    assert not page.dependence.factor_editor.convert.isVisible()
    assert user.document.draft["risk"][0]["frequency"].plain() == {"family": "poisson", "mean": 4000}
    page.dependence.factors.removing.emit()
    assert weights() == [{}] * 3
    assert page.dependence.chooser.kind == "independent"
    assert not user.document.error


@pytest.mark.slow
def test_every_page_serves_or_refuses_a_factor_on_amounts(user):
    user.document.replace(
        user.document.draft.edited(("factor",), [{"name": "Prices", "cv": 0.1, "acts_on": "amounts"}])
        .edited(("risk", 0, "factors"), {"Prices": 1})
        .edited(("risk", 0, "ruin"), {"loading": 0.2})
    )
    for name in ("Distribution", "Compare", "Accuracy", "Ruin"):
        page = user.page(name)
        assert ('while the shared factor "Prices"' in page.status.text()) == (name in ("Accuracy", "Ruin"))
    assert user.results.summary.description.startswith("Averaged")


@pytest.mark.slow
def test_a_total_that_settles_for_two_digits_is_set_beside_its_extremes(user):
    risks = [risk(name, 1) | {"layer": [{"attachment": 12, "limit": 5}]} for name in ("Motor", "Fire")]
    page = open_page(user, "Portfolio", {"format": 2, "risk": risks, "report": {"levels": [0.99]}})
    page.choose_view("Dependence")
    user.settle()
    user.choose(page.dependence.chooser.box, "Gumbel copula")
    page.choose_view("Diversification")
    user.settle()
    assert page._result.total.summary.digits == 2
    vars_by_kind = by_dependence(page)
    assert vars_by_kind["Independent"] < vars_by_kind["Gumbel copula"] < vars_by_kind["Comonotonic"]
    assert len(page.diversification.tails.chart.lines) == 3


def test_a_comparison_with_the_extremes_that_fails_says_why(user, monkeypatch):
    def fail(result):
        raise ModelError("the comonotonic total is too large to compute")

    monkeypatch.setattr("gui.pages.portfolio.compare_with_extremes", fail)
    page = open_page(user, "Portfolio", study(risk("Motor", 1), risk("Fire", 1)))
    page.choose_view("Diversification")
    until(lambda: "too large to compute" in page.status.text(), seconds=20)
    assert page.status.isVisible()
