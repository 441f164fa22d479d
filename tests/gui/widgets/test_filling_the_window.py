"""Tests that a plot can fill the window, stays live there, and gives the page back."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from gui.widgets.plot import Plot

LEFT = Qt.MouseButton.LeftButton


def first_plot(user):
    return next(plot for plot in user.page("Distribution").findChildren(Plot) if plot.isVisible())


def test_a_plot_that_fills_the_window_follows_the_study_until_esc(user):
    plot = first_plot(user)
    stops = []
    user.window.runner.stopped.connect(lambda: stops.append(True))
    QTest.mouseClick(plot.size_button, LEFT)
    user.settle()
    twin = plot.twin
    assert twin.width() > 0.95 * user.window.width() and twin.height() > 0.85 * user.window.height()
    old_chart = twin.chart
    user.document.edit(("risk", 0, "frequency", "mean"), 5)
    assert twin.stale
    user.settle()
    assert twin.chart is plot.chart is not old_chart and not twin.stale
    user.press(Qt.Key.Key_Escape)
    assert plot.twin is None and not twin.isVisible() and not stops


def test_a_double_click_the_menu_and_the_button_go_there_and_back(user):
    plot = first_plot(user)
    QTest.mouseDClick(plot.viewport(), LEFT)
    QTest.mouseClick(plot.twin.size_button, LEFT)
    assert plot.twin is None
    plot.actions()[0].trigger()
    assert plot.twin.actions()[0].text() == "Back to the page (Esc)"
    QTest.mouseDClick(plot.twin.viewport(), LEFT)
    assert plot.twin is None


def test_the_page_comes_back_for_another_page_another_study_or_a_field(user):
    for leave in (user.window.rename, lambda: user.example(2, wait=False), lambda: user.page("Data")):
        plot = first_plot(user)
        plot.fill_window()
        assert plot.twin.isVisible()
        leave()
        assert plot.twin is None
