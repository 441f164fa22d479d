"""Small studies, and quick ways to drive the window, for the tests of forms and grids.

Most of those tests read the study or the grid, and no computed figure. So they use studies that are quick to compute,
and do not wait for the results. `user` is the fixture that drives a real window.
"""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.gui.user import until

CONTROL = Qt.KeyboardModifier.ControlModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier


def risk(name, mean_count=20, mean_size=10):
    """Return a risk with a Poisson count of gamma claims."""
    return {
        "name": name,
        "frequency": {"family": "poisson", "mean": mean_count},
        "severity": {"family": "gamma", "mean": mean_size, "sd": mean_size / 2},
    }


def study(*risks, **tables):
    """Return a study of these risks, with any other top-level tables, that asks for only three digits."""
    return {"format": 1, "risk": list(risks), "method": {"digits": 3}, **tables}


def open_page(user, name, table):
    """Open a study and return one of its pages, without waiting for any results."""
    user.open(table)
    page = user.window.tabs.show_page(name)
    QApplication.processEvents()  # so that the page is laid out, and its cells can be clicked
    return page


def paste(user, grid, text):
    """Press Ctrl+V with this text on the clipboard, and wait for the grid to read it, but not for any results."""
    QApplication.clipboard().setText(text)
    user.press((Qt.Key.Key_V, CONTROL))
    until(lambda: not grid._pasting.running)


def layers(user):
    """Return the first risk's layers as the study has them."""
    return user.document.draft.plain()["risk"][0].get("layer", [])


def risk_names(user):
    return [table["name"] for table in user.document.draft["risk"]]


def first_column(table):
    """Return the names of a table's rows, in the order in which it shows them."""
    return [row[0] for row in table.texts]
