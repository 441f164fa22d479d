"""The row of pages. Each is built when it is first shown, which keeps start-up short."""

from __future__ import annotations

from importlib import import_module

from PySide6.QtWidgets import QTabWidget

from engine.analyses.registry import PAGES
from gui.pages.page import Context, Page
from gui.widgets.parts import TabBar, column, scrolling

PAPER = "Paper"  # shown only during a lesson
NAMES = (*PAGES, PAPER)


class Tabs(QTabWidget):
    """The page called Name is the class NamePage in gui/pages/name.py."""

    def __init__(self, context: Context) -> None:
        super().__init__(documentMode=True)
        self._context = context
        self.pages: dict[str, Page] = {}
        self.setTabBar(TabBar())
        self._slots = {name: column() for name in NAMES}
        for name, slot in self._slots.items():
            slot.setContentsMargins(0, 6, 0, 0)
            self.addTab(scrolling(slot), name)
        self.setTabVisible(NAMES.index(PAPER), False)
        self.currentChanged.connect(lambda index: self.page(NAMES[index]))
        self.page(NAMES[0])

    @property
    def current(self) -> Page:
        return self.page(NAMES[self.currentIndex()])

    def page(self, name: str) -> Page:
        if name not in self.pages:
            self.pages[name] = getattr(import_module(f"gui.pages.{name.lower()}"), f"{name}Page")(self._context)
            self._slots[name].addWidget(self.pages[name])
            self.pages[name].show()
        return self.pages[name]

    def show_page(self, name: str, view: str = "") -> Page:
        self.setTabVisible(NAMES.index(name), True)
        self.setCurrentIndex(NAMES.index(name))
        self.page(name).choose_view(view)
        return self.page(name)

    def hide_paper(self) -> None:
        if NAMES[self.currentIndex()] == PAPER:
            self.setCurrentIndex(0)
        self.setTabVisible(NAMES.index(PAPER), False)
