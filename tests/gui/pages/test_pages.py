"""Tests of the Accuracy, Compare and Ruin pages, and of how every page shows a rough answer before the final one.

They drive the real window, which opens on the first example: Poisson(100) claims of lognormal(0, 2) size.
"""

import threading

import pytest

from engine.analyses.about_methods.accuracy import VIEWS
from engine.core.progress import report_progress
from engine.distributions.effort import USUAL_EFFORT
from engine.methods.auto import Inversion
from gui.widgets.plot import Plot
from tests.gui.user import until, values


def test_the_accuracy_page_draws_for_a_severity_of_observed_claims(user):
    amounts = [round(1.07**k, 5) for k in range(90)]
    user.document.edit(("risk", 0, "severity"), {"family": "discrete", "amounts": amounts})
    assert user.page("Accuracy").exhibits.views[0].chart.lines


@pytest.mark.slow
def test_every_view_of_the_accuracy_page_has_its_results(user):
    page = user.page("Accuracy")
    for name in VIEWS:
        page.choose_view(name)
        user.settle()
        assert not page.status.text()
        assert all(view.chart.lines for view in page.exhibits.views if isinstance(view, Plot))
    _, lower, var, _, upper = values(page.exhibits.views[0].table)[0]
    assert lower < var < upper < lower + 2
    page.choose_view("Aliasing")
    user.settle()
    untilted, tilted = (view.chart.lines[1].y[:100].max() for view in page.exhibits.views)
    assert tilted < 1e-6 * untilted


def test_only_the_visible_page_computes(user):
    page = user.page("Accuracy")
    before = page.exhibits.views[0].chart
    user.page("Distribution")
    user.type(user.panel.frequency.form, "mean", "5")
    user.settle()
    assert page.exhibits.views[0].chart is before
    assert user.page("Accuracy").exhibits.views[0].chart is not before


@pytest.mark.slow
def test_compare_fills_in_stops_one_and_pins(user):
    user.document.edit(("risk", 0, "severity"), {"family": "pareto", "shape": 1.5, "scale": 1})
    user.document.edit(("method",), {"name": "monte_carlo", "simulations": 10**9, "digits": 4})
    page = user.window.tabs.show_page("Compare", "auto fft monte_carlo")
    until(lambda: "fft" in page.trials and page.pin.isEnabled())
    assert not page.ticks["normal"].isEnabled()
    assert "variance" in page.table.texts[3][-1]
    assert "Running" in page.table.texts[2][-1]
    assert page.stop.isVisible()
    page.table.selectRow(2)
    page.stop.click()
    assert page.table.texts[2][-1] == "Stopped"
    until(lambda: not page.stop.isVisible())
    assert not page.unpin.isVisible()
    assert abs(values(page.table)[1][5]) < 1e-4
    page.table.selectRow(0)
    page.pin.click()
    pinned = page.tails.chart.lines[-1].y
    page.ticks["monte_carlo"].click()
    user.document.edit(("method",), {"digits": 4})
    user.type(user.panel.frequency.form, "mean", "10")
    user.settle()
    assert page.tails.chart.lines[-1].y is pinned
    assert page.trials["auto"].summary.moments.mean == pytest.approx(20)


@pytest.mark.slow
def test_ruin_grows_with_the_horizon_and_follows_the_model(user):
    """With no capital, Poisson arrivals and a loading of 20%, the chance of ruin at any time is 1 / 1.2."""
    page = user.page("Ruin")
    page.begin.click()
    user.settle()
    one, five, ever = values(user.window.headline.levels)[0][1::2]
    assert one < five < ever == pytest.approx(1 / 1.2)
    assert not page.form.fields["net"].isVisible()
    assert page.plots["Capital"].chart.lines[1].name.startswith("Subexponential")
    rising = page.plots["Time"].chart.lines[0]
    assert rising.y.size == 50
    assert rising.y[0] < one
    assert five < rising.y[-1] < ever
    page.renewal.click()
    user.settle()
    assert values(user.window.headline.levels)[0][5] < 1 / 1.2
    assert len(page.plots["Paths"].chart.lines) == 6
    assert "simulated" in user.window.headline.state.text() and not user.window.headline.warnings.text()
    assert [title for title, _ in user.window.headline.how.passages][:2] == ["Ruin for ever", "Ruin within a time"]
    user.choose(user.panel.severity.family, "Lévy")
    user.settle()
    assert "infinite" in page.status.text()


@pytest.mark.slow
def test_net_ruin_follows_the_chosen_option(user):
    user.example(13, wait=False)
    page = user.window.tabs.show_page("Ruin")
    page.begin.click()
    until(page.form.isVisible)
    page.form.fields["net"].click()
    user.await_answer()
    answer = user.window.headline
    lower = values(answer.levels)[1][1]
    assert answer.name.text() == "Property, Retain 1m, net: ruin"
    assert "annual terms" in answer.warnings.text()
    user.document.choose_option("Retain 2m")
    user.await_answer()
    assert "Retain 2m" in answer.name.text()
    assert values(answer.levels)[1][1] > 2 * lower
    page.sweep.click()
    swept = user.window.tabs.current
    until(swept.fields.of.count)
    assert swept.fields.of.currentText() == "Property, Retain 2m, net ruin"
    assert "4m xs 2m, attachment" in swept.fields.input.currentText()
    assert not answer.warnings.text()


@pytest.fixture
def final_allowed(monkeypatch):
    """Return an event that starts set. While a test has it cleared, workers can compute only rough answers."""
    allowed = threading.Event()
    initialise = Inversion.__init__

    def waiting(self, model, effort=USUAL_EFFORT, *more, **options):
        while not effort.is_first_look and not allowed.wait(0.005):
            report_progress()
        initialise(self, model, effort, *more, **options)

    allowed.set()
    monkeypatch.setattr(Inversion, "__init__", waiting)
    yield allowed
    allowed.set()


@pytest.mark.parametrize(
    ("example", "name", "table", "row", "column"),
    [
        (1, "Distribution", lambda user, page: user.window.headline.levels, 0, 1),
        (1, "Accuracy", lambda user, page: page.exhibits.views[0].table, 0, 2),
        (1, "Compare", lambda user, page: page.table, 0, 1),
        (1, "What if", lambda user, page: page.points.table, -1, 1),
        (8, "Reinsurance", lambda user, page: page.layer_view.figures, 0, 1),
        (11, "Portfolio", lambda user, page: user.window.headline.levels, 0, 1),
        (9, "Ruin", lambda user, page: user.window.headline.levels, -1, 1),
    ],
)
@pytest.mark.slow
def test_a_page_shows_a_rough_answer_and_then_the_sharp_one(user, final_allowed, example, name, table, row, column):
    """`table` finds the page's table, and `row` and `column` a figure in it that the edit of inflation changes."""
    user.example(example, wait=False)
    page = user.window.tabs.show_page(name, "Rigorous bounds" if name == "Accuracy" else "auto")
    await_figures = user.await_answer if name in ("Reinsurance", "Portfolio", "Ruin") else user.settle
    await_figures()
    before = table(user, page).sheet
    final_allowed.clear()
    user.document.edit(("risk", 0, "policy", "inflation"), -0.3)
    until(lambda: table(user, page).sheet is not before and len(values(table(user, page))) == len(before.rows))
    until(lambda: values(table(user, page))[row][column] not in ("", before.flattened()[1][row][column]))
    rough = values(table(user, page))[row][column]
    assert not user.window.settled
    assert table(user, page).stale or name == "Compare"
    assert "asked for" not in " ".join(table(user, page).sheet.notes)
    final_allowed.set()
    await_figures()
    assert not table(user, page).stale
    assert values(table(user, page))[row][column] == pytest.approx(rough, rel=0.1)


def test_stopping_leaves_a_rough_answer_grey(user, final_allowed):
    final_allowed.clear()
    user.type(user.panel.frequency.form, "mean", "10")
    until(lambda: user.results.rough)
    user.window.runner.stop()
    answer = user.window.headline
    assert answer.levels.stale
    assert "Stopped" in answer.warnings.text()
    assert "being refined" not in answer.state.text()
    assert values(answer.levels)[1][1] == pytest.approx(1779.158, rel=0.01)


def test_a_running_simulation_is_grey_and_shows_nothing_of_the_last_model(user):
    user.await_answer()
    user.document.edit(("method",), {"name": "monte_carlo", "simulations": 10**9})
    answer = user.window.headline
    until(lambda: "so far" in answer.state.text())
    user.window.runner.stop()
    assert answer.levels.stale
    assert "738" not in answer.facts.text()
