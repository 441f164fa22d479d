"""Drives the real window as a person would."""

import time

from PySide6.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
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


class User:
    def __init__(self):
        self.window = MainWindow()
        self.window.resize(1366, 730)
        self.window.show()
        self.panel, self.document, self.results = self.window.panel, self.window.document, self.window.results
        self.settle()

    def leave(self):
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

    def example(self, number):
        (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
        self.window.files.adopt(engine.load(path), None)
        self.settle()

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
