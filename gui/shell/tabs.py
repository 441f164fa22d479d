"""The stack of the window's pages, and the row of tabs that chooses among them.

Only the first page is built before the window is up, which keeps start-up short. The others follow in the next few
seconds, or as soon as they are wanted. A page is found by its name: the one called What if is the class `WhatIfPage` in
`gui/pages/what_if.py`.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from types import ModuleType

from PySide6.QtCore import QRect, QSize, QTimer, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QStackedWidget

from engine.analyses.registry import FIRST_PAGE, PAGES
from gui.pages.page import Context, Page
from gui.widgets import theme
from gui.widgets.parts import TabBar, column, scrolling

PAPER = "Paper"  # shown only during a lesson
NAMES = (*PAGES, PAPER)
_FIRST_ABOUT_METHODS = "Accuracy"  # from this page on, the tabs are about the methods and not about the business
_LABELS = {"Compare": "Compare methods"}  # for a page whose name alone could be misread
_PREPARING_GAP_MS = 120  # milliseconds between the steps of preparing the pages, which is more than any takes
_DIVIDER_ROOM = 18  # pixels before the tabs about methods, with a line down the middle
_PRESENTING_SQUEEZE = 5  # pixels less for each tab in presentation mode, so that they all fit a small screen
# The question that each page answers, which is the tip of its tab.
QUESTIONS = {
    "Data": "Which frequency and severity fit my claims?",
    "Tables": "What losses follow from my catastrophe model, risk profile or list of lives?",
    "Distribution": "How large could this risk's total loss for the year be?",
    "Uncertainty": "How much does uncertainty about the parameters add to the figures?",
    "Reinsurance": "What does this risk's reinsurance cost, and how much loss does it leave?",
    "Portfolio": "How large could the total loss of all the risks be, and which risks drive it?",
    "Result": "What profit is expected, and how much capital is needed? This page needs a premium for the risks.",
    "Ruin": "How likely is this risk to use up its capital over time?",
    "Stresses": "What happens to the capital and the result under the stresses that I name?",
    "What if": "How does a figure change with an input, and which input matters most?",
    "Accuracy": "How large is the numerical error of the figures, and where does it come from?",
    "Compare": "Do the numerical methods, such as Panjer's recursion and the FFT, agree on this risk?",
    PAPER: "Do Tailsum's figures match those in the published paper that this lesson follows?",
}


def _module_of(page: str) -> ModuleType:
    return import_module(f"gui.pages.{page.lower().replace(' ', '_')}")


class PageBar(TabBar):
    """The row of the pages' tabs, in the order of the work. A line sets apart those that are about methods.

    Every page has its tab at all times, so that none moves. Only the last, for lessons, comes and goes.
    """

    def __init__(self) -> None:
        super().__init__(_LABELS.get(name, name) for name in NAMES)
        for index, name in enumerate(NAMES):
            self.setTabToolTip(index, QUESTIONS[name])

    def widest(self) -> int:
        """Return the width of the row with every tab on show."""
        return sum(self.tabSizeHint(index).width() for index in range(self.count()))

    def tabSizeHint(self, index: int) -> QSize:
        squeeze = _PRESENTING_SQUEEZE if theme.presenting() else 0
        return super().tabSizeHint(index) + QSize(self._room_before(index) - squeeze, 0)

    def label_box(self, index: int) -> QRect:
        return self.tabRect(index).adjusted(self._room_before(index), 0, 0, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        box = self.tabRect(NAMES.index(_FIRST_ABOUT_METHODS))
        with QPainter(self) as painter:
            line = QRect(box.left() + _DIVIDER_ROOM // 2, box.top() + 4, 1, box.height() - 8)
            painter.fillRect(line, QColor(theme.current().muted))

    def _room_before(self, index: int) -> int:
        return _DIVIDER_ROOM if NAMES[index] == _FIRST_ABOUT_METHODS else 0


class Tabs(QStackedWidget):
    """The stack of pages, each in a scrolling slot.

    `bar` is the row of tabs, which the window places apart from the stack. `pages` has the pages built so far.
    """

    answered = Signal()  # the headline should be drawn again, for another page or a new answer
    turning = Signal(object)  # this page is about to be shown

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.pages: dict[str, Page] = {}
        self.bar = PageBar()
        self._slots = {name: column() for name in NAMES}
        for slot in self._slots.values():
            self.addWidget(scrolling(slot))
        self.bar.setTabVisible(NAMES.index(PAPER), False)
        self.bar.currentChanged.connect(self._turn)
        context.document.replacing.connect(self._return_to_first_views)
        self.show_page(FIRST_PAGE)

    @property
    def name(self) -> str:
        """The name of the page on show."""
        return NAMES[self.bar.currentIndex()]

    @property
    def current(self) -> Page:
        return self.page(self.name)

    def page(self, name: str) -> Page:
        """Return the page of this name, building it if need be, without turning to it."""
        if name not in self.pages:
            module = _module_of(name)
            page = self.pages[name] = getattr(module, f"{name.title().replace(' ', '')}Page")(self._context)
            page.answered.connect(self.answered)
            page.leads_to.connect(self.show_page)
            self._slots[name].addWidget(page)
            page.show()
        return self.pages[name]

    def prepare_pages_soon(self) -> None:
        """Import and build the pages while the user looks at the first, so that opening one need only show it.

        Each step is short, and the window answers between them.
        """
        steps = (partial(step, name) for name in PAGES for step in (_module_of, self.page))
        for turn, step in enumerate(steps, 1):
            QTimer.singleShot(turn * _PREPARING_GAP_MS, self, step)

    def show_page(self, name: str, view: str = "") -> Page:
        """Turn to a page, and to the named view of it, and return the page."""
        self.bar.setTabVisible(NAMES.index(name), True)
        self.bar.setCurrentIndex(NAMES.index(name))
        self.page(name).choose_view(view)
        return self.page(name)

    def hide_paper(self) -> None:
        """Hide the tab of the Paper page, on which lessons show published results, and leave that page."""
        if self.name == PAPER:
            self.show_page(FIRST_PAGE)
        self.bar.setTabVisible(NAMES.index(PAPER), False)

    def _return_to_first_views(self) -> None:
        for page in self.pages.values():
            page.return_to_first_view()

    def _turn(self, index: int) -> None:
        """Show the page whose tab has been chosen, after entering anything half typed on the last."""
        self._context.document.entry_wanted.emit()
        self._context.runner.take_priority()
        if old := self.currentWidget():
            old.hide()  # so that it is not laid out again for the next page's width
        self.turning.emit(self.current)
        self.setCurrentIndex(index)
        self.answered.emit()
