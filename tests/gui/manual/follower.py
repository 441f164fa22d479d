"""A reader of the manual who follows a worked example, and remembers what the window showed on the way."""

from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QMenu, QPlainTextEdit, QTabBar, QWidget

from gui.widgets.table import Table
from resources import FOLDER
from tests.gui.learner import Learner, titles
from tests.gui.user import until

PATIENCE = 300  # seconds, for a company under stress on a busy machine


def texts_of(widget):
    """Return the texts that one widget shows, without those of the widgets inside it."""
    if isinstance(widget, Table):
        return [*titles(widget), *(cell for row in widget.texts for cell in row)]
    if isinstance(widget, QTabBar):
        return [widget.tabText(k) for k in range(widget.count())]
    if isinstance(widget, QComboBox):
        return [widget.currentText()]
    return [widget.text()] if isinstance(widget, QLabel | QAbstractButton | QLineEdit) else []


class Follower(Learner):
    """Does the steps of a worked example by the names on the screen.

    `words` are all the texts that were on show at some step, `entries` what was entered, and `answers` the texts on
    show whenever the example said to `look`. A `camera` is called at each look that names a picture.
    """

    def __init__(self, user, folder, camera=None):
        super().__init__(user)
        self.folder = folder
        self.words = set()
        self.entries = set()
        self.answers = set()
        self._camera = camera

    def on_show(self):
        widgets = (widget for widget in self.window.findChildren(QWidget) if widget.isVisible())
        return {" ".join(text.replace("&nbsp;", " ").split()) for widget in widgets for text in texts_of(widget)}

    def wait(self):
        until(lambda: self.window.settled, PATIENCE)
        self.user.settle()
        self.words |= self.on_show()

    def look(self, picture=None, *parts):
        """Read the figures on show. `picture` names the manual's picture of these `parts` of the window."""
        self.wait()
        self.answers |= self.on_show()
        if picture and self._camera:
            self._camera(self, picture, parts or (self.window.headline, self.window.tabs.current))

    def action(self, *path):
        """Return the item at the end of a path through the menu bar."""
        menu = self.window.toolbar.menu_bar
        for name in path:
            if isinstance(menu, QMenu):
                menu.aboutToShow.emit()
            (action,) = (each for each in menu.actions() if each.text().replace("&", "").rstrip("…") == name)
            menu = next((each for each in self.window.findChildren(QMenu) if each.menuAction() is action), None)
        self.words.add(" > ".join(path))
        return action

    def menu(self, *path):
        self.action(*path).trigger()

    def example(self, title):
        before = self.user.document.work
        self.menu("File", "Examples", title)
        until(lambda: self.user.document.work is not before)

    def open_claims(self, name):
        """Open a claims file that comes with the lessons, as if it had been chosen in the file dialog."""
        self.action("File", "Open claims")
        self.entries.add(f"resources/lessons/{name}")
        self.window.open_claims(FOLDER / "lessons" / name)
        until(lambda: "claims" in self.user.document.draft["risk"][0])
        self.wait()

    def export_report(self):
        self.action("File", "Export", "PDF report")
        path = self.folder / "report.pdf"
        self.window.exporter.export(path, ".pdf")
        until(path.exists, PATIENCE)

    def page(self, name, view=None):
        """Turn to a page, and to one of its views."""
        self.window.tabs.show_page(name)
        if view:
            self.open(view)
        self.wait()
        return self.window.tabs.current

    def view(self, name):
        self.open(name)
        self.wait()

    def labelled(self, name):
        """Also find a field that stands under its label."""
        return next((x for x in self.seen(QPlainTextEdit) if x.accessibleName() == name), super().labelled(name))

    def set(self, name, value):
        self.words |= self.on_show()
        self.entries.add(value)
        super().set(name, value)

    def fill(self, grid, line, heading, text):
        self.entries.add(text)
        self.user.fill(grid, line, heading, text)

    def pick(self, button_name, item):
        """Choose an item from the menu of a button."""
        (button,) = (button for button in self.seen(QAbstractButton) if button.text() == f"{button_name} ▾")
        (action,) = (action for action in button.findChild(QMenu).actions() if action.text() == item)
        self.words.add(item)
        action.trigger()
