"""Drives the real window as a person would, with keys and clicks, for the tests and the benchmarks.

The window computes on worker threads, so a test acts, waits with `User.settle` or `until`, and then looks.
"""

import time
from contextlib import contextmanager

from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox

import engine
from gui.shell.window import MainWindow
from resources import FOLDER


def wait(milliseconds):
    """Run the event loop for a while, which also lets the workers have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def until(condition, seconds=90):
    """Run the event loop until a condition holds. The test fails if that takes more than so many seconds."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        wait(5)


def column_of(table, heading):
    """Return the index of the column with this heading, ignoring any sort arrow. An index is returned as it is."""
    titles = [" ".join(each.title.rstrip("▴▾").split()) for each in table.headings]
    return heading if isinstance(heading, int) else titles.index(heading)


def values(table):
    """Return the rows of a table as plain values. A figure's numerical error takes a column after it."""
    return table.sheet.flattened()[1]


class PaintBlocker(QObject):
    """An event filter that keeps a window from repainting itself while `blocking` is true. `grab` still paints."""

    blocking = False

    def eventFilter(self, window, event):
        return self.blocking and event.type() == QEvent.Type.UpdateRequest


class User:
    """A person at a new main window, which is the size of a small laptop's screen.

    `panel` is the form for the model, `document` the open study, and `results` the chosen risk's figures. If the user
    is not `watching`, the window repaints itself only within `with user.watching()` and on leaving. With `wait`, the
    constructor waits for the first results.
    """

    def __init__(self, watching=True, wait=True):
        self.window = MainWindow()
        self._paint_blocker = PaintBlocker(self.window)
        self._paint_blocker.blocking = not watching
        if not watching:
            self.window.installEventFilter(self._paint_blocker)
        self.window.resize(1366, 730)
        self.window.show()
        self.panel = self.window.panel
        self.document = self.window.document
        self.results = self.window.results
        if wait:
            self.settle()
        else:
            QApplication.processEvents()  # in which the window is laid out and becomes active

    @contextmanager
    def watching(self):
        """Let the window paint what has changed, and go on painting until the end of the block."""
        was_blocking = self._paint_blocker.blocking
        self._paint_blocker.blocking = False
        QApplication.sendEvent(self.window, QEvent(QEvent.Type.UpdateRequest))
        try:
            yield
        finally:
            self._paint_blocker.blocking = was_blocking

    def leave(self):
        """Close the window. Its last state is painted first, so that a fault in painting it fails the test."""
        self._paint_blocker.blocking = False
        QApplication.sendEvent(self.window, QEvent(QEvent.Type.UpdateRequest))
        for dialog in self.window.findChildren(QDialog):
            dialog.close()
        self.window.close()
        self.window.deleteLater()

    def settle(self):
        """Wait until everything on show has been computed and drawn."""
        for _ in range(2):  # a last result may move the layouts, and so bring a plot into view
            until(lambda: self.window.settled)
            QApplication.processEvents()

    def type(self, form, name, text):
        """Type over a form's field of this name and press Return. With no name, `form` is the field itself."""
        field = form.fields[name] if name else form
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        if not text:
            QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClick(field, Qt.Key.Key_Return)

    def press(self, *keys):
        """Send keys to whatever has the focus. Each is a text to type, or a key, or a pair of key and modifier."""
        for key in keys:
            for each in key if isinstance(key, str) else [key]:
                QTest.keyClick(self.window.focusWidget(), *(each if isinstance(each, tuple) else [each]))

    def click(self, grid, line, heading, modifier=Qt.KeyboardModifier.NoModifier):
        """Click the cell of a grid in this line, as it is sorted on screen, and under this heading."""
        index = grid.model().index(line, column_of(grid, heading))
        grid.scrollTo(index)
        grid.setFocus()
        QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, modifier, grid.visualRect(index).center())

    def fill(self, grid, line, heading, text):
        """Type a text into a cell of a grid, and press Return."""
        self.click(grid, line, heading)
        self.press(text, Qt.Key.Key_Return)

    def sort(self, grid, heading):
        """Click a column's heading, which sorts the grid by it."""
        column = column_of(grid, heading)
        grid.scrollTo(grid.model().index(0, column))
        spot = QPoint(grid.columnViewportPosition(column) + 9, 9)
        QTest.mouseClick(grid.horizontalHeader().viewport(), Qt.MouseButton.LeftButton, pos=spot)

    def paste(self, text, wait=True):
        """Paste a text into whatever has the focus, and unless told otherwise wait for the results."""
        QApplication.clipboard().setText(text)
        self.press((Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier))
        if wait:
            self.settle()

    def choose(self, choice, text):
        """Pick the entry with this text from a drop-down list."""
        index = choice.findText(text)
        assert index >= 0, text
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def menu(self, text):
        """Pick the item with this text from the menu bar, or from a button's menu other than the risk bar's."""
        (action,) = (
            action
            for action in self.window.findChildren(QAction)
            if action.text().replace("&", "") == text and action.parent().parent() is not self.window.risk_bar
        )
        action.trigger()

    def page(self, name):
        """Turn to a page, wait for its results, and return it."""
        page = self.window.tabs.show_page(name)
        self.settle()
        return page

    def example(self, number, wait=True):
        """Open the example of this number, and unless told otherwise wait for the results of its main page."""
        (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
        self.window.files.adopt(engine.load(path), None)
        if wait:
            self.settle()

    def open(self, table):
        """Open a study that is given as a table, without waiting for its results."""
        self.window.files.adopt(engine.Study(table), None)

    def await_answer(self):
        """Wait until the headline has its final figures, though not for the page's plots."""
        until(lambda: not self.window.headline.levels.stale)

    def read_message(self):
        """Close the one message box that is open, and return its text."""
        (box,) = (box for box in self.window.findChildren(QMessageBox) if box.isVisible())
        text = box.text()
        box.accept()
        return text

    @property
    def answer(self):
        """The texts of the headline's main table: usually a row for each level, with its VaR and ES."""
        return self.window.headline.levels.texts

    def expected(self):
        """Return the command line's JSON report of the study on show, computed apart from the window."""
        return engine.run(engine.Study(self.document.draft)).as_dict()
