"""The stack of the window's pages, and the row of tabs that chooses among them.

Each page is imported and built when it is first shown, which keeps start-up short. It is found by its name: the page
called What if is the class `WhatIfPage` in `gui/pages/what_if.py`.
"""

from __future__ import annotations

from importlib import import_module

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from engine.analyses.registry import FIRST_PAGE, PAGES, RESULT_PAGE
from gui.pages.page import Context, Page
from gui.widgets.parts import TabBar, column, scrolling

PAPER = "Paper"  # shown only during a lesson
NAMES = (*PAGES, PAPER)


class Tabs(QStackedWidget):
    """The stack of pages, each in a scrolling slot.

    `bar` is the row of tabs, which the window places apart from the stack. `pages` has the pages built so far.
    """

    answered = Signal()  # the headline should be drawn again, for another page or a new answer
    turning = Signal(object)  # this page is about to be shown, or needs another width

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.pages: dict[str, Page] = {}
        self.bar = TabBar(NAMES)
        self._slots = {name: column() for name in NAMES}
        for slot in self._slots.values():
            self.addWidget(scrolling(slot))
        self.bar.setTabVisible(NAMES.index(PAPER), False)
        self.bar.currentChanged.connect(self._turn)
        context.document.changed.connect(self._offer_result)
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
            module = import_module(f"gui.pages.{name.lower().replace(' ', '_')}")
            page = self.pages[name] = getattr(module, f"{name.title().replace(' ', '')}Page")(self._context)
            page.answered.connect(self.answered)
            page.leads_to.connect(self.show_page)
            page.reshaped.connect(lambda: self.turning.emit(self.current))
            self._slots[name].addWidget(page)
            page.show()
        return self.pages[name]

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

    def _offer_result(self) -> None:
        """Show the Result page's tab while there is a premium, and for as long as the user stays on that page."""
        is_offered = self._context.document.has_premium or self.name == RESULT_PAGE
        self.bar.setTabVisible(NAMES.index(RESULT_PAGE), is_offered)

    def _turn(self, index: int) -> None:
        """Show the page whose tab has been chosen, after entering anything half typed on the last."""
        self._context.document.entry_wanted.emit()
        self._context.runner.take_priority()
        if old := self.currentWidget():
            old.hide()  # so that it is not laid out again for the next page's width
        self._offer_result()
        self.turning.emit(self.current)
        self.setCurrentIndex(index)
        self.answered.emit()
