"""Does what a lesson's step says, knowing only its words and what is on the screen."""

import re

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QComboBox, QLabel, QTabBar, QWidget

from gui.forms.grid import EditGrid
from gui.widgets.numbers import parse_number
from gui.widgets.table import Table
from tests.gui.user import until

# A name on the screen is in italics, and what is to be entered is in bold.
VERB = "(set|clear|press|tick|open|click) (?:the field )?"
ORDER = re.compile(rf"(?i)(?:{VERB})?(?<!\*)\*([^*]+)\*(?: to \*\*([^*]+)\*\*| (twice))?")


def orders(text):
    return ORDER.findall(re.sub(r"(?s).*\*\*Try it:\*\*", "", text))


def in_sight(widget):
    """Return whether the whole of a widget can be seen without scrolling."""
    if not widget.isVisible():
        return False
    outer = widget.parentWidget()
    while outer and outer.rect().contains(QRect(widget.mapTo(outer, QPoint()), widget.size())):
        outer = outer.parentWidget()
    return outer is None


def titles(table):
    return [" ".join(heading.title.split()) for heading in table.headings]


class Learner:
    def __init__(self, user):
        self.user, self.window = user, user.window

    def seen(self, kind):
        """The headline's first, then the page's, the model's and the status bar's."""
        parts = self.window.headline, self.window.tabs.current, self.window.panel, self.window.status
        return [widget for part in parts for widget in part.findChildren(kind) if in_sight(widget)]

    def follow(self, text):
        for verb, name, value, twice in orders(text):
            for _ in range(2 if twice else 1):
                if "scroll down" in text:
                    self.scroll()
                getattr(self, verb.lower() or "find")(name, *[value] * bool(value))
                if verb:
                    self.wait()

    def wait(self):
        """Until the window is at rest, or is showing a recursion at its own pace."""
        results = self.user.results
        until(lambda: self.window.settled or (results.growth and (results.pace or results.paused)))
        if not results.pending:
            self.user.settle()

    def scroll(self):
        bar = self.window.panel.verticalScrollBar()
        bar.setValue(bar.maximum())

    def labelled(self, name):
        """The control after a label, which may end in a symbol that the lesson leaves out."""
        for label in self.seen(QLabel):
            if re.fullmatch(rf"{re.escape(name)}( .)?", label.text()):
                edge = label.mapToGlobal(label.rect().center())
                places = ((each, each.mapFromGlobal(edge)) for each in self.seen(QWidget) if each.accessibleName())
                beside = [(-at.x(), each) for each, at in places if at.x() < 0 <= at.y() < each.height()]
                return min(beside, key=lambda pair: pair[0])[1]
        return None

    def set(self, name, value):
        if isinstance(control := self.labelled(name), QComboBox):
            self.user.choose(control, value)
        elif control:
            self.user.type(control, None, value)
        else:
            (grid,) = (grid for grid in self.seen(EditGrid) if name in titles(grid))
            self.user.fill(grid, 0, name, value)

    def clear(self, name):
        self.set(name, "")

    def tick(self, name):
        box = self.labelled(name)
        assert isinstance(box, QCheckBox) and not box.isChecked()
        box.click()

    def press(self, name):
        (button,) = (button for button in self.seen(QAbstractButton) if button.text() == name)
        assert button.isEnabled(), name
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def open(self, name):
        for bar in self.seen(QTabBar):
            if name in (names := [bar.tabText(k) for k in range(bar.count())]):
                return bar.setCurrentIndex(names.index(name))
        return self.press(name)

    def click(self, name):
        ((table, row),) = ((t, k) for t in self.seen(Table) for k, line in enumerate(t.texts) if line[0] == name)
        self.user.click(table, row, 0)

    def find(self, name):
        words = [label.text().replace("\u00a0", " ") for label in self.seen(QLabel)]
        words += [text for table in self.seen(Table) for text in (*titles(table), *(row[0] for row in table.texts))]
        assert any(name in text for text in words), f"{name} is not on the screen"

    def read(self, name, row=None):
        """The text under a heading, in the first row or the one that begins so; or else a fact in the headline."""
        for table in self.seen(Table):
            if name in titles(table):
                lines = (line for line in table.texts if row is None or line[0] == row)
                return next((line[titles(table).index(name)] for line in lines), None)
        return re.search(rf"{name}\s(\S+)", self.window.headline.fact_line.text())[1]


def number(text):
    """The first in a text."""
    return parse_number(re.search(r"-?\d+(,\d{3})*(\.\d+)?(e-?\d+)?(%|m|bn)?", text)[0])
