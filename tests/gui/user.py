"""Drives the real window as a person would."""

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
    """Run the event loop, which lets the workers have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        wait(5)


def column_of(table, heading):
    titles = [" ".join(each.title.rstrip("▴▾").split()) for each in table.headings]
    return heading if isinstance(heading, int) else titles.index(heading)


def values(table):
    return table.sheet.flattened()[1]


class PaintBlocker(QObject):
    """An event filter that keeps a window from repainting itself while `blocking` is true. `grab` still paints."""

    blocking = False

    def eventFilter(self, window, event):
        return self.blocking and event.type() == QEvent.Type.UpdateRequest


class User:
    def __init__(self, watching=True):
        self.window = MainWindow()
        self._paint_blocker = PaintBlocker(self.window)
        self._paint_blocker.blocking = not watching
        if not watching:
            self.window.installEventFilter(self._paint_blocker)
        self.window.resize(1366, 730)
        self.window.show()
        self.panel, self.document, self.results = self.window.panel, self.window.document, self.window.results
        self.settle()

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
        for _ in range(2):  # a last result may move the layouts, and so bring a plot into view
            until(lambda: self.window.settled)
            QApplication.processEvents()

    def type(self, form, name, text):
        field = form.fields[name] if name else form
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        if not text:
            QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClick(field, Qt.Key.Key_Return)

    def press(self, *keys):
        """Each is text to type, or a key, or a key and its modifier. They go to whatever has the focus."""
        for key in keys:
            for each in key if isinstance(key, str) else [key]:
                QTest.keyClick(self.window.focusWidget(), *(each if isinstance(each, tuple) else [each]))

    def click(self, grid, line, heading, modifier=Qt.KeyboardModifier.NoModifier):
        index = grid.model().index(line, column_of(grid, heading))
        grid.scrollTo(index)
        grid.setFocus()
        QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, modifier, grid.visualRect(index).center())

    def fill(self, grid, line, heading, text):
        self.click(grid, line, heading)
        self.press(text, Qt.Key.Key_Return)

    def sort(self, grid, heading):
        column = column_of(grid, heading)
        grid.scrollTo(grid.model().index(0, column))
        spot = QPoint(grid.columnViewportPosition(column) + 9, 9)
        QTest.mouseClick(grid.horizontalHeader().viewport(), Qt.MouseButton.LeftButton, pos=spot)

    def paste(self, text):
        QApplication.clipboard().setText(text)
        self.press((Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier))
        self.settle()

    def choose(self, choice, text):
        index = choice.findText(text)
        assert index >= 0, text
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def menu(self, text):
        (action,) = (
            a
            for a in self.window.findChildren(QAction)
            if a.text().replace("&", "") == text and a.parent().parent() is not self.window.risk_bar
        )
        action.trigger()

    def page(self, name):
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
        (box,) = (box for box in self.window.findChildren(QMessageBox) if box.isVisible())
        text = box.text()
        box.accept()
        return text

    @property
    def answer(self):
        return self.window.headline.levels.texts

    def expected(self):
        """What the command line would say of the study on show."""
        return engine.run(engine.Study(self.document.draft)).as_dict()
