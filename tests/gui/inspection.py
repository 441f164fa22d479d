"""Inspects the window's layout for what a person would see as cut off, overprinted or missing.

Tests call `cut_off` and expect an empty list. Each complaint names a widget and its fault, such as "QPushButton 'Pin':
is too narrow".
"""

from itertools import combinations

from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QPainter, QPicture
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QScrollArea, QTabBar, QTextBrowser, QWidget

from gui.widgets.axis import Axis
from gui.widgets.columns import CELL_PADDING
from gui.widgets.panes import Panes
from gui.widgets.parts import SidePanel, letters
from gui.widgets.plot import Plot
from gui.widgets.table import Table

ARROW_WIDTH = 24  # pixels of a drop-down list that its arrow and frame take
# The kinds of widget that are inspected.
KINDS = (QLabel, QAbstractButton, QComboBox, QLineEdit, QTabBar, Table, Plot, QTextBrowser)


def cut_off(user):
    """Return the complaints about the window, with widget pane that lies under a tab brought to the front in turn."""
    user.settle()
    with user.watching():  # a plot's axes take their places as they are painted
        user.settle()
        faults = complaints(user.window)
        for panes in user.window.tabs.current.findChildren(Panes):
            count = panes.bar.count() if panes.bar.isVisible() else 0
            for index in [*range(1, count), 0][:count]:
                panes.bar.setCurrentIndex(index)
                user.settle()
                faults += complaints(user.window)
    return sorted(set(faults))


def complaints(window):
    """Return the faults of all the widgets that are visible in the window as it stands."""
    widgets = [
        widget
        for widget in window.centralWidget().findChildren(QWidget)
        if isinstance(widget, KINDS) and widget.isVisible()
    ]
    return [f"{name_of(widget)}: {fault}" for widget in widgets for fault in (*clipping(widget), *squeezing(widget))]


def name_of(widget):
    text = widget.accessibleName() or (widget.text() if hasattr(widget, "text") else "")
    return f"{type(widget).__name__} {text[:40]!r}"


def clipping(widget):
    """Yield a fault wherever a widget passes the edge of one that contains it.

    Only a side panel may need scrolling, and only downwards.
    """
    outer = widget.parentWidget()
    may_scroll = False
    while outer:
        may_scroll |= isinstance(outer.parentWidget(), SidePanel)
        box = QRect(widget.mapTo(outer, QPoint()), widget.size())
        if box.left() < 0 or box.right() >= outer.width():
            yield "passes the side"
        if not may_scroll and (box.top() < 0 or box.bottom() >= outer.height()):
            yield "passes the foot"
        if isinstance(outer, QScrollArea) and outer.verticalScrollBar().maximum() and not may_scroll:
            yield "is on a page that scrolls"
        outer = outer.parentWidget()


def squeezing(widget):
    """Yield the faults of a widget that has too little room for its own content."""
    metrics = widget.fontMetrics()
    if isinstance(widget, QLabel):
        needed = widget.heightForWidth(widget.width()) if widget.wordWrap() else widget.sizeHint().height()
        if needed > widget.height() or (not widget.wordWrap() and widget.sizeHint().width() > widget.width()):
            yield "is too small for its text"
    elif isinstance(widget, QAbstractButton | QTabBar) and widget.sizeHint().width() > widget.width():
        yield "is too narrow"
    elif isinstance(widget, QComboBox) and widget.accessibleName() != "Risk":  # a user's name can have any length
        if metrics.horizontalAdvance(widget.currentText()) + ARROW_WIDTH > widget.width():
            yield f"cuts {widget.currentText()}"
    elif isinstance(widget, QLineEdit) and widget.width() < letters(widget, 7):
        yield "is too narrow"
    elif isinstance(widget, QTextBrowser) and widget.verticalScrollBar().maximum():
        yield "scrolls"
    elif isinstance(widget, Table):
        yield from table_faults(widget)
    elif isinstance(widget, Plot):
        yield from plot_faults(widget)


def table_faults(table):
    """Yield a fault if a table scrolls sideways, hides any of a few rows, or cuts a word in a column."""
    if table.horizontalScrollBar().maximum():
        yield "scrolls sideways"
    if table.verticalScrollBar().maximum() and table.count <= (table.most_rows or 4):
        yield "hides some of its few rows"
    for column, heading in enumerate(table.headings):
        room = table.columnWidth(column) - 2 * CELL_PADDING
        words = [heading.title, *(table.cell(row, column).text for row in range(min(table.count, 20)))]
        longest = max(table.fontMetrics().horizontalAdvance(word) for text in words for word in text.split() or [""])
        wraps = not heading.numeric and not table.ruled
        if room > 0 and (longest > room or (not wraps and heading.text_width + heading.error_room > room)):
            yield f"cuts the column {heading.title!r}"


def numbers_along(plot, side="bottom"):
    """Return the labels that a plot would draw along its bottom or its left axis."""
    (axis,) = (item for item in plot.scene().items() if isinstance(item, Axis) and item.orientation == side)
    picture = QPicture()
    with QPainter(picture) as painter:
        return [text for _, _, text in axis.generateDrawSpecs(painter)[2]]


def plot_faults(plot):
    """Yield a fault if a plot is empty, cramped or without a scale, or if its labels overlap or are left out."""
    chart = plot.chart
    placed = plot.lettering.placed()
    if not chart.lines and chart.atoms is None:
        yield "is empty"
    frame = plot.box.sceneBoundingRect()
    least_lines = max(4, 1.05 * len(chart.categories))  # a bar chart needs a line of text for each bar
    if frame.height() < least_lines * plot.fontMetrics().height() or frame.width() < letters(plot, 12):
        yield "has too little room"
    if any(one.intersects(other) for (_, one), (_, other) in combinations(placed, 2)):
        yield "overprints its labels"
    if len(numbers_along(plot)) < 2 or (len(numbers_along(plot, "left")) < 2 and not chart.categories):
        yield "has no scale"
    low, high = plot.box.viewRange()[0]
    marks = [label for label in plot.lettering.labels if label.y is None and low <= label.x <= high]
    if {label.text for label in marks} - {label.text for label, _ in placed}:
        yield "drops a mark's label"
