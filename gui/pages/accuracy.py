"""The Accuracy page, which shows how far the chosen risk's figures can be trusted, and why.

Each tab is one of the engine's studies of numerical error, such as discretisation or aliasing. The page runs it on a
worker and shows the charts and tables that it returns.
"""

from __future__ import annotations

from functools import partial

from engine.analyses.about_methods.accuracy import QUESTIONS, VIEWS, AccuracyView, studied_sum
from engine.distributions.question import Question
from engine.errors import ModelError
from gui.pages.page import Context, Exhibits, Page
from gui.widgets.parts import STRETCH, TabBar, Text, column, row

# The tab that opens first for each method of computing, which is that of the method's main source of error.
_FIRST_VIEW_FOR_METHOD = {
    "fft": "Aliasing",
    "panjer": "Discretisation",
    "convolution": "Discretisation",
    "integration": "Integration",
}


class AccuracyPage(Page):
    """A row of tabs, one for each study of the error, above the chosen study's charts and tables."""

    topic = "accuracy"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.views = TabBar(VIEWS)
        self.question = Text(" ")
        self.exhibits = Exhibits()
        self.choose_view(_FIRST_VIEW_FOR_METHOD.get(self.document.contents.setup.method.name, ""))
        self.views.currentChanged.connect(self.again)
        self.setLayout(column(row(self.views, STRETCH), self.question, self.status, (self.exhibits, 1), spacing=6))
        self._work = self.task("Examining the numerical error", self.exhibits.show_all)

    def choose_view(self, name: str) -> None:
        if name in VIEWS:
            self.views.setCurrentIndex(list(VIEWS).index(name))

    def sync(self) -> None:
        self.question.say(QUESTIONS[self.views.tabText(self.views.currentIndex())])

    def scope(self) -> object:
        return super().scope(), self.views.currentIndex()

    def subject(self) -> object:
        """Return what the content depends on: the risk's model, the level and digits, and the method's lattice step."""
        risk_subject = self.risk_subject()
        return risk_subject and (risk_subject, self.document.contents.setup.settings.get("step"))

    def refresh(self) -> None:
        """Run the chosen tab's study on a worker, roughly at first and then in full."""
        view = list(VIEWS.values())[self.views.currentIndex()]
        question = self.document.question.narrowed
        risk = self.document.risk
        step = self.document.contents.setup.settings.get("step")

        def exhibit(question: Question) -> AccuracyView:
            return view(studied_sum(risk), question, step)

        self._work.start(partial(exhibit, question), partial(exhibit, question.rough))

    def fail(self, error: ModelError) -> None:
        super().fail(error)
        self.exhibits.show_all([])
