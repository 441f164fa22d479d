"""The texts of a plot's axes keep to their room, as measured on a bare plot with no window around it."""

import numpy as np
from PySide6.QtCore import QPointF

from engine.views.chart import Chart, Line
from gui.widgets.plot import Plot
from tests.gui.inspection import numbers_along


def test_a_long_title_of_the_bottom_axis_is_shortened_to_fit(qapp):
    plot = Plot()
    plot.resize(420, 300)
    plot.show()
    points = np.arange(3.0)
    for title in ("Amount", "Risk 1: 3,606,755 xs 1,393,245, attachment (top stays at 5m) " * 2):
        plot.show_chart(Chart("", title, "", [Line("", points, points)]))
        plot.draw_now()
        plot.grab()  # which lays the axes out
        label = plot._axes.bottom.label
        assert label.toPlainText().startswith(title[:6])
        assert 0 <= label.sceneBoundingRect().left() < label.sceneBoundingRect().right() <= plot.width()
    plot.deleteLater()


def test_long_names_leave_the_bars_most_of_the_width_at_any_size(qapp):
    plot = Plot()
    plot.show()
    names = ["Motor", "100m xs 50m on Property and Liability", "W" * 80]
    plot.show_chart(Chart("", "Capital", "", [Line("", np.ones(3), -np.arange(3.0), "bars")], categories=names))
    plot.draw_now()
    for width in (900, 300, 450):
        plot.resize(width, 300)
        qapp.processEvents()
        plot.grab()
        assert plot.box.width() > width / 2
    motor, cover, _ = plot._axes.left.names
    assert motor == "Motor" and cover.split() == names[1].split()
    plot.deleteLater()


def test_a_label_keeps_off_a_line_that_stands_close_on_its_left(qapp):
    plot = Plot()
    plot.resize(300, 300)
    plot.show()
    marks = [("VaR 99%", 0.7), ("VaR 99.9%", 0.84), ("ES 99.9%", 0.88)]
    plot.show_chart(Chart("", "Amount", "", [Line("", np.arange(2.0), -np.arange(2.0))], marks, x_range=(0, 1)))
    plot.draw_now()
    plot.grab()
    lines = [plot.box.mapViewToScene(QPointF(x, 0)).x() for _, x in marks]
    (box,) = (box for label, box in plot.lettering.placed() if label.text.startswith("ES"))
    assert not any(box.left() < x < box.right() for x in lines)
    plot.deleteLater()


def drawn(chart, width, height):
    plot = Plot()
    plot.resize(width, height)
    plot.show_chart(chart)
    plot.draw_now()
    plot.grab()
    return plot


def test_a_tiny_density_is_shown_as_the_chance_of_a_round_band(qapp):
    density = Line("", np.array([0, 4e7]), np.array([2.5e-8, 2.5e-8]), "area")
    plot = drawn(Chart("Density", "Amount", "", [density], y_range=(0, 3.2e-8)), 400, 160)
    assert numbers_along(plot, "left") == ["0%", "1%", "2%", "3%"]
    assert plot._axes.left.labelText == "Chance per 1m"


def test_an_axis_has_two_numbers_though_its_last_tick_is_at_the_edge(qapp):
    for high in (200_000, 200_500, 210_000):
        line = Line("", np.array([60_000, high]), np.array([0.0, 1.0]))
        plot = drawn(Chart("", "Amount", "", [line], x_range=(60_000, high)), 230, 150)
        assert len(numbers_along(plot)) >= 2


def test_a_label_keeps_off_a_straight_line_between_two_distant_points(qapp):
    line = Line("", np.array([0.0, 10.0]), np.array([0.97, 0.97]))
    plot = drawn(Chart("", "", "", [line], [("VaR 99%", 5.0)], y_range=(0, 1)), 400, 250)
    ((_, box),) = plot.lettering.placed()
    assert box.top() > plot.box.mapViewToScene(QPointF(5, 0.97)).y()
