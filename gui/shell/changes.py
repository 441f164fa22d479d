"""The dialog of File > Compare with study, which explains what has changed from an older study to the open one.

The old study is read once and then held in memory, so the user may save over its file. The dialog leaves the main
window usable, and follows its edits. Workers read the file, list what differs, and compute the chosen figure's bridge.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSize, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QDialog, QStackedWidget, QWidget

from engine.analyses.changes import views
from engine.analyses.changes.bridge import Bridge
from engine.analyses.changes.comparison import StudyComparison
from engine.analyses.changes.figures import ChosenFigure
from engine.analyses.contents import Contents
from engine.errors import ModelError
from engine.files.study_file import load
from engine.study import Study, contents
from engine.views.exhibits import Exhibit
from engine.views.sheet import Sheet
from gui.output.exporting import ChangesChapter, Exporter
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, TabBar, Text, WarningList, button, card, column, holder, message, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetTable, SheetView

_TOPIC = "changes"  # the page of the manual
_PAUSE_MS = 300  # milliseconds after an edit before comparing again, so that typing is not slowed
_SIZE = QSize(1180, 660)  # pixels, which fits a screen of 1366 by 768
_MOST_ROWS = 12  # rows of a table that are shown without scrolling, above its notes
_SAME_FILE_HINT = " If you have saved over the earlier study, compare with a copy of it."


class _OldStudy(NamedTuple):
    """The earlier study, and what the dialog and the report call it."""

    contents: Contents
    name: str


class _Listed(NamedTuple):
    """What a worker has found before any bridge: the tables of what differs, and the figure to bridge."""

    comparison: StudyComparison
    figure: ChosenFigure
    inputs: Sheet


def _read(path: Path, name: str) -> _OldStudy:
    return _OldStudy(contents(load(path)), name)


def _listed(comparison: StudyComparison, chosen: ChosenFigure | None, option: str) -> _Listed:
    """Compute all but the bridges, so that the window's thread finds it ready."""
    _ = comparison.claims, comparison.warnings
    return _Listed(comparison, comparison.figure_like(chosen, option), views.input_sheet(comparison.inputs))


def _chapter(comparison: StudyComparison, chosen: ChosenFigure | None, option: str, in_full: bool) -> list[Exhibit]:
    return views.chapter(comparison, comparison.bridge(comparison.figure_like(chosen, option)), in_full)


class ChangesDialog(QDialog):
    """A sentence on the change in one figure, over three tabs: its bridge, the inputs that differ, and the claims.

    `figure` and `of` choose the figure. `bridge` is the finished one on show, or None. While `in_exports` is ticked,
    the PDF report and the workbook have a chapter on the comparison, even after the dialog is closed.
    """

    help_wanted = Signal(str)  # with the manual's topic

    def __init__(self, document: Document, runner: Runner, exporter: Exporter, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("What changed?")
        self._document = document
        self._exporter = exporter
        self._window = window
        self._old: _OldStudy | None = None
        self._comparison: StudyComparison | None = None  # of the study as it was when it was last listed
        self._shown: ChosenFigure | None = None
        self._picked: ChosenFigure | None = None  # by the user, who otherwise gets the study's headline
        self.bridge: Bridge | None = None
        self._build()
        exporter.changes = self._exported

        self._reading = Task(runner, self, "Opening")
        self._reading.done.connect(self._start)
        self._reading.failed.connect(self._refuse_file)
        self._listing = Task(runner, self, "Comparing")
        self._listing.done.connect(self._show_lists)
        self._bridging = Task(runner, self, "Comparing")
        self._bridging.rough.connect(partial(self._show_bridge, is_rough=True))
        self._bridging.done.connect(self._show_bridge)
        for task in (self._listing, self._bridging):
            task.ticked.connect(lambda task=task: self.progress.say(f"{task.doing}…"))
            task.failed.connect(lambda error: self._show_no_bridge(f"The change cannot be explained: {error}", "error"))
            task.stopped.connect(
                partial(
                    self._show_no_bridge, "The comparison was stopped. Choose a figure to start it again.", "warning"
                )
            )
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._compare)
        document.changed.connect(self._follow_edit)
        self.finished.connect(self._cancel)
        QShortcut(QKeySequence("F1"), self, partial(self.help_wanted.emit, _TOPIC))

    def _build(self) -> None:
        self.studies = Text(role="muted")
        self.figure = DropDown("Figure", characters=22)
        self.of = DropDown("Risk, layer or total", characters=34)
        self.progress = Text(role="muted", wrap=False)
        self.sentence = Text(" ", "heading")
        self.warnings = WarningList()
        self.tabs = TabBar(["Causes", "Inputs that differ", "Claims that differ"])
        self.steps = SheetTable("Steps", most_rows=_MOST_ROWS)
        self.remarks = Text(role="muted")
        self.plot = Plot()
        self.inputs = SheetView("Inputs that differ", titled=False)
        self.claims_of = DropDown("Claims of", characters=24)
        self.claim_totals = SheetView("Totals of the claims", most_rows=_MOST_ROWS)
        self.claims = SheetView("Claims that differ")
        self.in_exports = QCheckBox("Put this comparison in the PDF report and the workbook")

        pages = QStackedWidget()
        pages.addWidget(holder(row((card(self.steps, self.remarks, STRETCH), 2), (card(self.plot), 3))))
        pages.addWidget(card(self.inputs))
        pages.addWidget(holder(row((card(self.claims_of, self.claim_totals, STRETCH), 2), (card(self.claims), 3))))
        question = row(Text("Explain the change in", wrap=False), self.figure, Text("of", wrap=False), self.of, STRETCH)
        question.addWidget(self.progress)
        exports = (
            button(text, partial(self._export, kind))
            for text, kind in (("PDF report…", ".pdf"), ("Workbook…", ".xlsx"))
        )
        foot = row(self.in_exports, *exports, STRETCH, button("Close", self.reject))
        head = self.studies, question, self.sentence, self.warnings, row(self.tabs, STRETCH)
        self.setLayout(column(*head, (pages, 1), foot, spacing=6, margin=10))
        self.resize(self.screen().availableSize().boundedTo(_SIZE))

        self.tabs.currentChanged.connect(pages.setCurrentIndex)
        self.of.activated.connect(self._pick_subject)
        self.figure.activated.connect(self._pick_measure)
        self.claims_of.activated.connect(self._show_claims)

    @property
    def pending(self) -> bool:
        """Whether it is waiting to follow an edit, or to draw."""
        return self._pause.isActive() or self.plot.pending

    def open_file(self, path: Path) -> None:
        """Read the old study on a worker, and then show the dialog. A bad file leaves any comparison as it was."""
        self._document.entry_wanted.emit()
        own_path = self._document.work.path
        is_own_file = own_path is not None and own_path.resolve() == path.resolve()
        self._reading.start(partial(_read, path, f"{path.name} as it was saved" if is_own_file else path.name))

    def open_earlier_claims(self) -> None:
        """Compare with the study as it was before a newer claims file was opened."""
        self._document.entry_wanted.emit()
        if table := self._document.work.before_newer_claims:
            self._reading.start(lambda: _OldStudy(contents(Study(table)), "before the newer claims file was opened"))

    def forget(self) -> None:
        """Close the comparison, because another study has been opened."""
        self.reject()
        self._reading.cancel()
        self._old = self._comparison = self._shown = self._picked = self.bridge = None
        self.in_exports.setChecked(False)

    def _refuse_file(self, error: ModelError) -> None:
        message(
            self._window,
            "Nothing was compared",
            f"The earlier study could not be opened, so nothing was compared. {error}",
        )

    def _start(self, old: _OldStudy) -> None:
        self._old = old
        self._comparison = None
        self.show()
        self.activateWindow()
        self._compare()

    def _cancel(self) -> None:
        self._pause.stop()
        self._listing.cancel()
        self._bridging.cancel()

    def _current_comparison(self) -> StudyComparison:
        """Return the comparison with the study as it stands, which is the one on show unless that is out of date."""
        assert self._old
        new = self._document.contents
        if self._comparison and self._comparison.new is new:
            return self._comparison
        return StudyComparison(self._old.contents, new, self._old.name, "the one now open")

    def _follow_edit(self) -> None:
        is_current = self._comparison and self._comparison.new is self._document.contents and self.of.isEnabled()
        if self.isVisible() and (self._document.error or not is_current):
            self._cancel()
            self._grey()
            self._pause.start()

    def _grey(self) -> None:
        """Show that all on show is out of date."""
        self.bridge = None
        self.of.setEnabled(False)
        self.figure.setEnabled(False)
        self.sentence.say(self.sentence.text(), "muted")
        for table in (self.steps, self.inputs.table, self.claim_totals.table, self.claims.table):
            table.show_sheet(table.sheet, stale=True)
        self.plot.grey()

    def _compare(self) -> None:
        self._cancel()
        self._grey()
        for name in ("units", "all_errors"):  # which tables and plots read from their own window
            self.setProperty(name, self._window.property(name))
        if error := self._document.error:
            self._show_no_bridge(f"Correct the open study first: {error}", "error")
            return
        comparison = self._current_comparison()
        self.studies.say(views.introduction(comparison))
        self._listing.start(partial(_listed, comparison, self._picked, self._document.option))

    def _show_lists(self, listed: _Listed) -> None:
        comparison = self._comparison = listed.comparison
        self.inputs.show_sheet(listed.inputs)
        self.tabs.setTabText(1, localised(f"Inputs that differ ({len(comparison.inputs):,})"))
        self.tabs.setTabText(2, localised(f"Claims that differ ({sum(each.count for each in comparison.claims):,})"))
        self.tabs.setTabVisible(2, bool(comparison.claims))
        self.claims_of.offer((each.risk for each in comparison.claims), 0)
        self.claims_of.setVisible(len(comparison.claims) > 1)
        if comparison.claims:
            self._show_claims(0)
        self._start_bridge(listed.figure)

    def _show_claims(self, index: int) -> None:
        assert self._comparison
        changes = self._comparison.claims[index]
        self.claim_totals.show_sheet(views.claim_total_sheet(changes))
        self.claims.show_sheet(views.claim_sheet(changes))

    def _pick_subject(self, index: int) -> None:
        assert self._comparison and self._shown
        self._picked = self._shown.of(self._comparison.subjects[index])
        self._start_bridge(self._picked)

    def _pick_measure(self, index: int) -> None:
        assert self._shown
        self._picked = ChosenFigure(self._shown.subject, self._shown.subject.measures[index])
        self._start_bridge(self._picked)

    def _start_bridge(self, figure: ChosenFigure) -> None:
        comparison = self._comparison
        assert comparison
        self._shown = figure
        subject, measure = figure
        self.of.offer((each.name for each in comparison.subjects), comparison.subjects.index(subject))
        self.figure.offer((localised(each.label) for each in subject.measures), subject.measures.index(measure))
        self.of.setEnabled(True)
        self.figure.setEnabled(True)
        self._show_no_bridge(f"{figure.name}: computing…", "muted")
        self._bridging.start(partial(comparison.bridge, figure), partial(comparison.bridge, figure, rough=True))

    def _show_no_bridge(self, text: str, role: str) -> None:
        self.bridge = None
        self.sentence.say(text, role)
        self.warnings.list(self._comparison.warnings if self._comparison else ())
        for label in (self.progress, self.remarks):
            label.say("")
        self.steps.show_sheet(EMPTY)
        self.plot.blank()

    def _show_bridge(self, bridge: Bridge, is_rough: bool = False) -> None:
        """Show a bridge. A first look is grey."""
        assert self._comparison
        sheet = views.bridge_sheet(bridge)
        sentence = views.bridge_sentence(bridge) if self._comparison.inputs else views.SAME_INPUTS + _SAME_FILE_HINT
        self.sentence.say(localised(sentence), "muted" if is_rough else "heading")
        self.steps.show_sheet(sheet, stale=is_rough)
        self.remarks.say(localised("\n".join(sheet.notes)))
        self.plot.show_chart(views.waterfall(bridge))
        if is_rough:
            self.plot.grey()
        else:
            self.bridge = bridge
            self.progress.say("")
            self.warnings.list([*self._comparison.warnings, *bridge.warnings])

    def _export(self, kind: str) -> None:
        self.in_exports.setChecked(True)
        self._exporter.ask(kind)

    def _exported(self) -> ChangesChapter | None:
        """Return how to compute the chapter for the study as it stands, or None if the user does not want it."""
        if self._old is None or not self.in_exports.isChecked():
            return None
        return partial(_chapter, self._current_comparison(), self._picked, self._document.option)
