"""The Paper page, which appears only during a lesson.

It shows a table or a figure from a published paper that the lesson's step refers to. The engine computes it anew, on a
worker. It does not depend on the open study.
"""

from __future__ import annotations

from functools import partial

from engine.teaching.paper_plots import exhibit
from gui.pages.page import Context, Exhibits, Page
from gui.widgets.parts import column


class PaperPage(Page):
    """The charts and tables of one published exhibit, which the lesson picks by name through `choose_view`."""

    topic = "lessons"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._name = ""
        self.exhibits = Exhibits()
        self.setLayout(column(self.status, (self.exhibits, 1)))
        self._work = self.task("Recomputing the paper", self.exhibits.show_all)

    def choose_view(self, name: str) -> None:
        self._name = name
        self.follow()

    def scope(self) -> object:
        return self._name

    def subject(self) -> object:
        return self._name or None

    def refresh(self) -> None:
        self._work.start(partial(exhibit, self._name))
