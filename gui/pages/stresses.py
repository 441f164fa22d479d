"""The Stresses page: named sets of changes to the study, with their figures beside those of the base case.

The stresses are entered in the cards at the left. To the right, one view has the table of figures for each reinsurance
option, one has the chart, and one says in words what each stress changes.
"""

from __future__ import annotations

from functools import partial

from engine.analyses.stresses import ANALYSIS
from engine.analyses.stresses.editing import offered_inputs
from engine.analyses.stresses.outcomes import StressResults, stress_results
from engine.analyses.stresses.stress import CHANGES, STRESS, WHAT
from engine.analyses.stresses.views import awaited_answer, change_sheet, stress_answer, stress_chart, stress_sheet
from engine.views.answer import Answer
from gui.forms.stresses import StressEditor
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.parts import STRETCH, TabBar, Text, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_FIGURES = "Figures"
_CHART = "Chart"
_CHANGES = "What each stress changes"
_VIEWS = (_FIGURES, _CHART, _CHANGES)
_LEAST_WIDTH = 150  # letters, for the cards beside a table of seven columns
_NO_STRESSES = (
    "A stress is a named set of changes to the study, such as claims inflation up 10% or a stronger dependence. Press "
    "Add a stress to see what it does to the capital, beside the base case and for each reinsurance option. Stresses "
    "are saved with the study, and appear on the first page of the report."
)


class StressesPage(Page):
    """The `editor` of the stresses, beside their `table`, their `plot` or the list of their `changes`."""

    topic = "stresses"
    least_width = _LEAST_WIDTH

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._results: StressResults | None = None
        self.editor = StressEditor(self.document)
        self.views = TabBar(_VIEWS)
        self.level = LevelChooser(self.document, "Capital at")
        self.table = SheetView("Stresses", titled=False)
        self.plot = Plot()
        self.changes = SheetView(_CHANGES, titled=False)
        self._cards = card(self.table), card(self.plot), card(self.changes)
        self._empty = Text(_NO_STRESSES, "muted")
        self._reading = holder(
            column(row(self.views, STRETCH, self.level), self.status, *((each, 1) for each in self._cards), spacing=6)
        )
        entering = column(row(self.editor.add, STRETCH), (self.editor, 1), spacing=6)
        self.setLayout(row(entering, (column(self._empty, (self._reading, 100), STRETCH), 1), spacing=6))
        self._work = self.task("Stresses", self._show)
        self._listing = self.task("Listing the inputs", self.editor.offer)
        self.editor.inputs_wanted.connect(self._list_inputs)
        self.views.currentChanged.connect(self.follow)
        self.level.chosen.connect(self._fill)

    @property
    def view(self) -> str:
        return _VIEWS[self.views.currentIndex()]

    @property
    def heading(self) -> tuple[str, str]:
        document = self.document
        return "Total" if len(document.draft["risk"]) > 1 else document.name, "under stress"

    @property
    def placeholder(self) -> Answer:
        return awaited_answer()

    @property
    def _has_stresses(self) -> bool:
        return bool(self.document.draft.get(STRESS))

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))

    def scope(self) -> object:
        return self.document.work

    def forget(self) -> None:
        super().forget()
        self._results = None

    def subject(self) -> object:
        return None if self.document.error else self.document.calculator

    def sync(self) -> None:
        self.editor.sync()
        self.level.sync(True)
        self._empty.setVisible(not self._has_stresses)
        self._reading.setVisible(self._has_stresses)
        for name, frame in zip(_VIEWS, self._cards, strict=True):
            frame.setVisible(name == self.view)

    def refresh(self) -> None:
        stresses = ANALYSIS.input_of(self.document.contents) or ()
        self.calculate(self._work, partial(stress_results, stresses=stresses))
        if any(WHAT.name not in change for stress in stresses for change in stress.changes):
            self._list_inputs()

    def _list_inputs(self) -> None:
        study = self.document.contents
        changes = [change for stress in study.table.get(STRESS, ()) for change in stress[CHANGES]]
        self._listing.start(partial(offered_inputs, study, self.document.index, changes))

    def _show(self, results: StressResults) -> None:
        self._results = results
        self.stale = False
        self._fill()

    def _fill(self) -> None:
        """Fill the headline and the views from the last figures, in grey if those are old or rough."""
        results = self._results
        if results is None:
            return
        index = self.level.index(len(results.levels))
        self.answer = stress_answer(results, index)
        self.table.show_sheet(stress_sheet(results, index, with_warnings=False))
        self.changes.show_sheet(change_sheet(results))
        self.plot.show_chart(stress_chart(results, index))
        if self.stale:
            self.grey()
        self.answered.emit()
