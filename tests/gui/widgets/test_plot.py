"""The title of a plot's bottom axis stays inside the plot, as measured on a bare plot with no window around it."""

import numpy as np

from engine.views.chart import Chart, Line
from gui.widgets.plot import Plot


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
