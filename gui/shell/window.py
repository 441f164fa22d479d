"""The main window. It only assembles the parts."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox, QSplitter

from engine.analyses.registry import main_page
from engine.files.study_file import load
from engine.study import contents
from engine.version import __version__
from gui.forms.panel import ModelPanel
from gui.output.exporting import Exporter
from gui.pages.page import Context
from gui.shell import menus
from gui.shell.headline import Headline
from gui.shell.manual import Manual, topic_of
from gui.shell.status import Status
from gui.shell.study_files import StudyFiles
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.recovery import Recovery
from gui.state.results import Results
from gui.widgets import theme
from gui.widgets.choosers import choose_source
from gui.widgets.parts import column, holder, message
from resources import FOLDER

if TYPE_CHECKING:
    from gui.shell.lessons import LessonPanel
    from gui.shell.validation import Validation

FIRST_EXAMPLE = FOLDER / "examples" / "01-operational-risk-cell.toml"


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.colours = str(QSettings().value("colours", "System"))
        theme.apply(self.colours)
        self.setWindowIcon(QIcon(str(FOLDER / "icons" / "tailsum.png")))
        example = contents(load(FIRST_EXAMPLE))
        self.document, self.runner = Document(example.table, self), Runner(self)
        self.document.work.name = example.title
        self.results = Results(self.document, self.runner, self)
        self.results.compute()
        parts = self.document, self.runner, self
        self.files, self.exporter, self.recovery = StudyFiles(*parts), Exporter(*parts), Recovery(*parts)
        self.panel, self.headline = (
            ModelPanel(self.document, self.runner, self.results),
            Headline(self.document, self.results),
        )
        self.tabs, self.status = (
            Tabs(Context(self.document, self.runner, self.results)),
            Status(self.runner, self.results),
        )
        self.lessons: LessonPanel | None = None
        self.manual: Manual | None = None
        self.validation: Validation | None = None
        self._splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        self._splitter.addWidget(self.panel)
        self._splitter.addWidget(holder(column(self.headline, (self.tabs, 1), spacing=2)))
        self._splitter.setStretchFactor(1, 1)
        self.setCentralWidget(holder(column(self._splitter, margin=6)))
        self.setStatusBar(self.status)
        self._add_menus()
        self.document.status_changed.connect(self._show_title)
        self.files.leaving.connect(self._close_lesson)
        self.files.opened.connect(self._show_main_page)
        self.exporter.written.connect(self.status.announce)
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self._show_title()
        self._restore_layout()

    @property
    def settled(self) -> bool:
        """Whether everything on show has been computed."""
        return not (self.runner.busy or self.results.pending or self.tabs.current.pending or self.exporter.pending)

    def open_path(self, path: Path) -> None:
        """A study, or else a claims file."""
        if path.suffix.lower() == ".toml":
            self.files.open(path)
        else:
            self._data_page().open_file(path)

    def browse_claims(self) -> None:
        self._data_page().browse()

    def open_lesson(self, path: Path) -> None:
        if self.lessons is None:
            from gui.shell.lessons import LessonPanel

            self.lessons = LessonPanel(self.document, self.runner, self.tabs)
            self._splitter.addWidget(self.lessons)
            self.lessons.hide()
        self.lessons.open(path)

    def browse_lesson(self) -> None:
        if path := choose_source(self, "Open a lesson", "Lessons (*.toml)"):
            self.open_lesson(path)

    def recompute(self) -> None:
        self.results.set_paused(False)
        self.results.replay()
        self.tabs.current.again()

    def set_look(self, colours: str | None, presenting: bool | None) -> None:
        self.colours = colours or self.colours
        QSettings().setValue("colours", self.colours)
        theme.apply(self.colours, theme.presenting() if presenting is None else presenting)

    def show_manual(self) -> None:
        topic = topic_of(self.focusWidget()) or self.tabs.current.topic
        self.manual = self.manual or Manual(self)
        self.manual.open_at(topic)

    def validate(self) -> None:
        from gui.shell.validation import Validation

        self.validation = self.validation or Validation(self.runner, self)
        self.validation.start()

    def about(self) -> None:
        text = (
            f"Tailsum {__version__}\n\nAggregate loss distributions, with an error on "
            "every figure. It works offline.\n\n"
            "Built on Qt and PySide6 (LGPL 3), pyqtgraph, NumPy and SciPy. The frozen "
            "program's folder holds the licence "
            "texts of everything it bundles."
        )
        message(self, "About Tailsum", text).setIcon(QMessageBox.Icon.Information)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in [url for url in event.mimeData().urls() if url.isLocalFile()][:1]:
            self.open_path(Path(url.toLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        QSettings().setValue("panel_width", self._splitter.sizes()[0])
        self.hide()
        self.runner.shut_down()
        self.recovery.finish()

    def _add_menus(self) -> None:
        menus.add_file(self, self.files, self.exporter, self.browse_claims)
        menus.add_edit(self, self.document, self.panel.rename, self.recompute, self.runner.stop)
        menus.add_view(self, self.tabs, self.panel.risks.setFocus, self.colours, self.set_look)
        menus.add_lessons(self, self.open_lesson, self.browse_lesson)
        menus.add_help(self, self.show_manual, self.validate, self.about)

    def _data_page(self) -> Any:
        return self.tabs.show_page("Data")

    def _close_lesson(self) -> None:
        if self.lessons:
            self.lessons.finish()

    def _follow_system(self) -> None:
        self.set_look(None, None)

    def _show_main_page(self) -> None:
        self.tabs.show_page(main_page(self.document.contents, self.document.risk))

    def _show_title(self) -> None:
        self.setWindowTitle(f"{self.document.work.name.replace('[*]', '')}[*] – Tailsum")
        self.setWindowModified(self.document.work.modified)

    def _restore_layout(self) -> None:
        geometry, width = QSettings().value("geometry"), str(QSettings().value("panel_width", 0))
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            room = self.screen().availableSize()
            self.resize(min(room.width(), 1440), min(room.height() - 30, 880))
        self._splitter.setSizes([int(width) if width.isdecimal() else 0, 1])
