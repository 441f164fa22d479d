"""A simulated learner, who does what a lesson's step says, knowing only its words and what is on the screen.

The lessons' tests use it to prove that every instruction can be followed as it is written. A step ends in a Markdown
sentence such as "**Try it:** set *Mean count* to **30**. Read *VaR*."
"""

import re

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QComboBox, QLabel, QTabBar, QWidget

from gui.forms.grid import EditGrid
from gui.widgets.numbers import parse_number
from gui.widgets.table import Table
from tests.gui.user import until

# A name on the screen is in italics, and what is to be entered is in bold.
VERB = "(set|clear|press|tick|open|click) "
ORDER = re.compile(rf"(?i)(?:{VERB})?(?<!\*)\*([^*]+)\*(?: to \*\*([^*]+)\*\*| (twice))?")
# Another way to say "set", for a label that would read badly there.
ENTRY = re.compile(r"(?i)enter (\*\*[^*]+\*\*) in the box labelled (\*[^*]+\*)")


def orders(text):
    """Return the instructions after "Try it:" in a step's text, each as (verb, name, value, "twice").

    The parts that an instruction lacks are empty. A name with no verb is something to read.
    """
    return ORDER.findall(re.sub(r"(?s).*\*\*Try it:\*\*", "", ENTRY.sub(r"set \2 to \1", text)))


def in_sight(widget):
    """Return whether the whole of a widget can be seen without scrolling."""
    if not widget.isVisible():
        return False
    outer = widget.parentWidget()
    while outer and outer.rect().contains(QRect(widget.mapTo(outer, QPoint()), widget.size())):
        outer = outer.parentWidget()
    return outer is None


def titles(table):
    """Return a table's headings, each on one line."""
    return [" ".join(heading.title.split()) for heading in table.headings]


class Learner:
    """Carries out a lesson's instructions through a `User`. It has a method for each verb that a lesson may use."""

    def __init__(self, user):
        self.user = user
        self.window = user.window

    def seen(self, kind):
        """Return the widgets of a kind that are in sight: the headline's, the page's, the model's, the status bar's."""
        parts = self.window.headline, self.window.tabs.current, self.window.panel, self.window.status
        return [widget for part in parts for widget in part.findChildren(kind) if in_sight(widget)]

    def follow(self, text):
        """Carry out each instruction in a step's text. What is only to be read must be on the screen."""
        for verb, name, value, twice in orders(text):
            for _ in range(2 if twice else 1):
                if "scroll down" in text:
                    self.scroll()
                act = getattr(self, verb.lower() or "find")
                if value:
                    act(name, value)
                else:
                    act(name)
                if verb:
                    self.wait()

    def wait(self):
        """Wait until the window is at rest, or is showing a recursion at its own pace."""
        results = self.user.results
        until(lambda: self.window.settled or (results.growth and (results.pace or results.paused)))
        if not results.pending:
            self.user.settle()

    def scroll(self):
        """Scroll the model panel to its foot."""
        bar = self.window.panel.verticalScrollBar()
        bar.setValue(bar.maximum())

    def labelled(self, name):
        """Return a label's own field or the nearest control to its right, or None. Its symbol may be left out."""
        for label in self.seen(QLabel):
            if re.fullmatch(rf"{re.escape(name)}( .)?", label.text()):
                if label.buddy() and in_sight(label.buddy()):
                    return label.buddy()
                centre = label.mapToGlobal(label.rect().center())
                distances = {}
                for control in self.seen(QWidget):
                    offset = control.mapFromGlobal(centre)
                    if control.accessibleName() and offset.x() < 0 <= offset.y() < control.height():
                        distances[control] = -offset.x()
                return min(distances, key=distances.get)
        return None

    def set(self, name, value):
        """Enter a value in the list or field with this label, or else in the first row of a grid's column."""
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
        box = self.labelled(name) or next(box for box in self.seen(QCheckBox) if box.text() == name)
        assert isinstance(box, QCheckBox)
        assert not box.isChecked()
        box.click()

    def press(self, name):
        (button,) = (button for button in self.seen(QAbstractButton) if button.text() == name)
        assert button.isEnabled(), name
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def open(self, name):
        """Turn to the tab of this name, or else press the button that unfolds it."""
        for bar in self.seen(QTabBar):
            if name in (names := [bar.tabText(k) for k in range(bar.count())]):
                return bar.setCurrentIndex(names.index(name))
        return self.press(name)

    def click(self, name):
        """Click the one row of a table that begins with this name."""
        ((table, row),) = ((t, k) for t in self.seen(Table) for k, line in enumerate(t.texts) if line[0] == name)
        self.user.click(table, row, 0)

    def find(self, name):
        """Check that a name is on the screen, in a label or as a table's heading or first cell."""
        words = [label.text().replace("\u00a0", " ") for label in self.seen(QLabel)]
        words += [text for table in self.seen(Table) for text in (*titles(table), *(row[0] for row in table.texts))]
        assert any(name in text for text in words), f"{name} is not on the screen"

    def read(self, name, row=None):
        """Return the text under a heading, in the first row or the one named `row`, or else a headline's fact.

        Return None if it is not on the screen, as when it is on another tab.
        """
        for table in self.seen(Table):
            if name in titles(table):
                lines = (line for line in table.texts if row is None or line[0] == row)
                return next((line[titles(table).index(name)] for line in lines), None)
        fact = re.search(rf"{name}\s(\S+)", self.window.headline.fact_line.text())
        return fact and fact[1]


def number(text):
    """Return the first number in a text, which may end in %, m or bn."""
    return parse_number(re.search(r"-?\d+(,\d{3})*(\.\d+)?(e-?\d+)?(%|m|bn)?", text)[0])
