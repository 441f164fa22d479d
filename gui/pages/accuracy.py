"""How far the figures can be trusted, and why."""

from __future__ import annotations

from functools import partial

from engine.analyses.about_methods.accuracy import VIEWS, Exhibit
from engine.distributions.question import Question
from engine.errors import ModelError
from engine.model.inflated import steady
from gui.pages.page import Context, Exhibits, Page
from gui.widgets.parts import STRETCH, TabBar, column, row

_FOR_METHOD = {
    "fft": "Aliasing",
    "panjer": "Discretisation",
    "convolution": "Discretisation",
    "integration": "Integration",
}


class AccuracyPage(Page):
    topic = "accuracy"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.views, self.exhibits = TabBar(VIEWS), Exhibits()
        self.choose_view(_FOR_METHOD.get(self.document.contents.setup.method.name, ""))
        self.views.currentChanged.connect(self.again)
        self.setLayout(column(row(self.views, STRETCH), self.status, (self.exhibits, 1), spacing=6))
        self._work = self.task("Studying the error", self.exhibits.show_all)

    def choose_view(self, name: str) -> None:
        if name in VIEWS:
            self.views.setCurrentIndex(list(VIEWS).index(name))

    def scope(self) -> object:
        return super().scope(), self.views.currentIndex()

    def subject(self) -> object:
        common = self.risk_subject()
        return common and (common, self.document.contents.setup.settings.get("step"))

    def refresh(self) -> None:
        view, question = list(VIEWS.values())[self.views.currentIndex()], self.document.question.narrowed
        risk, step = self.document.risk, self.document.contents.setup.settings.get("step")

        def exhibit(question: Question) -> Exhibit:
            return view(steady(risk.compound, "these studies of the error"), question, step)

        self._work.start(partial(exhibit, question), partial(exhibit, question.rough))

    def fail(self, error: ModelError) -> None:
        super().fail(error)
        self.exhibits.show_all([])
