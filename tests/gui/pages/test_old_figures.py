"""While figures are computed again, the old ones stay on the page, marked as out of date."""

from tests.gui.forms.helpers import open_page, risk, study
from tests.gui.user import until


def test_the_totals_by_dependence_stay_until_all_are_new(user):
    page = open_page(user, "Portfolio", study(risk("Motor"), risk("Marine")))
    page.choose_view("Diversification")
    user.settle()
    table = page.diversification.extremes.table
    old = table.texts
    seen = []
    page.answered.connect(lambda: seen.append((table.texts, table.stale)))
    user.document.edit(("risk", 0, "frequency", "mean"), 30)
    until(lambda: not table.stale)
    assert seen and all(each == (old, True) for each in seen)
    assert all(new[1] not in (was[1], "…") for new, was in zip(table.texts, old, strict=True))


def test_a_covers_figures_stay_beside_it_when_another_is_removed(user):
    covers = [{"annual_deductible": 5, "annual_limit": 5}, {"annual_deductible": 10, "annual_limit": 10}]
    page = open_page(user, "Portfolio", study(risk("Motor"), risk("Marine")) | {"total": {"layer": covers}})
    page.choose_view("Covers")
    grid = page.covers.editor.grid
    user.settle()
    upper = grid.figures.rows[1]
    user.document.edit(("total", "layer", 0), None)
    assert grid.figures.rows == [upper]
    assert grid.stale
