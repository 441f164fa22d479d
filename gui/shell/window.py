"""The main window, which makes the program's parts and connects them.

The state is the `Document` (the open study), the `Runner` of background jobs and the chosen risk's `Results`. On screen
are the toolbar, the model panel at the left, the headline of main figures above the page, and the status bar. The
window's own methods are the menu commands that involve more than one of these parts.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QPoint, QSettings
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox

from engine.analyses.registry import main_page
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.files.study_file import load
from engine.study import Study, contents
from engine.version import __version__
from gui.forms.labels import LabelsDialog
from gui.forms.panel import ModelPanel
from gui.output.exporting import Exporter
from gui.pages.page import Context
from gui.shell import menus
from gui.shell.desk import Desk, RiskBar
from gui.shell.field_tip import FieldTip
from gui.shell.headline import Headline
from gui.shell.manual import Manual, topic_of
from gui.shell.reveal import describe_change, imported_claims, reveal
from gui.shell.status import Status
from gui.shell.study_files import StudyFiles
from gui.shell.tabs import Tabs
from gui.shell.toolbar import Toolbar
from gui.shell.welcome import NEW_COMPANY, NEW_MODEL, WAYS, Welcome
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.recovery import Recovery
from gui.state.results import WATCHING_PACE, Results
from gui.widgets import theme
from gui.widgets.choosers import CLAIMS_FILES, TABLE_FILES, choose_source
from gui.widgets.parts import message
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from resources import FOLDER

if TYPE_CHECKING:
    from gui.shell.changes import ChangesDialog
    from gui.shell.lessons import LessonPanel
    from gui.shell.validation import Validation

FIRST_EXAMPLE = FOLDER / "examples" / "01-operational-risk-cell.toml"
_LONGEST_UNITS = 24  # letters of the study's units that are shown in a heading or on an axis
_FIRST_WIDTH = 1440  # pixels, until the user has resized the window, and if the screen has room
_FIRST_HEIGHT = 880  # pixels, likewise
_TITLE_BAR = 30  # pixels of the screen's height that are left for the window's frame


class MainWindow(QMainWindow):
    """The program's one window. It opens on the first example, and builds its dialogs when they are first wanted."""

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.colours = str(QSettings().value("colours", "System"))
        theme.apply(self.colours)
        self.setWindowIcon(QIcon(str(FOLDER / "icons" / "tailsum.png")))
        example = contents(load(FIRST_EXAMPLE))
        self.document = Document(example.table, self)
        self.runner = Runner(self)
        self.results = Results(self.document, self.runner, self)
        self.results.compute()
        parts = self.document, self.runner, self
        self.files = StudyFiles(*parts)
        self.exporter = Exporter(*parts)
        self.recovery = Recovery(*parts)
        self.panel = ModelPanel(self.document, self.runner, self.results)
        self.status = Status(self.document, self.runner, self.results)
        self.tabs = Tabs(Context(self.document, self.runner, self.results))
        self.headline = Headline(self.document, self.runner, self.results, self.tabs)
        self._risk_commands = {"Paste risks": self.paste_risks, "Rename risk": self.rename}
        self.risk_bar = RiskBar(self.document, self._risk_commands)
        ways = self._type_a_model, self._start_from_claims, self._build_a_company, self._choose_a_lesson
        self.welcome = Welcome(dict(zip(WAYS, ways, strict=True)))
        self.desk = Desk(self.risk_bar, self.panel, self.headline, self.tabs, self.welcome)
        self.lessons: LessonPanel | None = None
        self.labels: LabelsDialog | None = None
        self.changes: ChangesDialog | None = None
        self.manual: Manual | None = None
        self.validation: Validation | None = None
        self.toolbar = Toolbar(self)
        self.setMenuWidget(self.toolbar)
        self.setCentralWidget(self.desk)
        self.setStatusBar(self.status)
        self.field_tip = FieldTip(self.document, self)
        self.setProperty("all_errors", QSettings().value("all_errors") in (True, "true"))
        self._add_menus()
        self._connect_signals()
        self._show_title()
        self.headline.redraw()
        self._restore_layout()

    def _connect_signals(self) -> None:
        self.document.history_stepped.connect(self._show_undo_or_redo)
        self.document.form_wanted.connect(lambda place: reveal(place, self.tabs, self.panel, on_page=False))
        self.document.table_wanted.connect(lambda path: self._page("Tables").open_file(path, as_new_risk=True))
        self.document.replacing.connect(self.welcome.hide)
        self.tabs.bar.currentChanged.connect(lambda: self.welcome.follow_page(self.tabs.name))
        self.files.claims_found.connect(self._open_data)
        self.files.table_found.connect(self.open_table)
        self.panel.table_wanted.connect(partial(self._page, "Tables"))
        self.files.lesson_found.connect(self.open_lesson)
        self.document.status_changed.connect(self._show_title)
        self.files.leaving.connect(self._close_lesson)
        self.files.opened.connect(self._show_main_page)
        self.headline.notes.changes_wanted.connect(lambda: self._changes_dialog().open_earlier_claims())
        self.exporter.written.connect(self.status.announce)
        self.recovery.warned.connect(self.status.warn)
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_system_colours)

    @property
    def settled(self) -> bool:
        """Whether everything on show has been computed."""
        page = self.tabs.current
        parts = self.results, self.results.reviewer, page, self.exporter
        if self.changes and self.changes.pending:
            return False
        return not (self.runner.busy or any(part.pending for part in parts)) and page.drawn

    def open_path(self, path: Path) -> None:
        """Open a file as whatever it turns out to be: a study, a lesson, claims or a model's table."""
        self.files.open(path)

    def browse_claims(self) -> None:
        if path := choose_source(self, "Open claims", CLAIMS_FILES):
            self._page("Data")
            self.open_path(path)

    def browse_table(self) -> None:
        if path := choose_source(self, "Open a catastrophe model, a risk profile or a list of lives", TABLE_FILES):
            self.open_table(path)

    def open_table(self, path: Path) -> None:
        self._page("Tables").open_file(path)

    def open_claims(self, path: Path) -> None:
        self._page("Data").open_file(path)

    def browse_old_study(self) -> None:
        if path := choose_source(self, "Compare with an earlier study", "Studies (*.toml)"):
            self.compare_with(path)

    def compare_with(self, path: Path) -> None:
        """Show what has changed from the study in a file to the one that is open."""
        self._changes_dialog().open_file(path)

    def _changes_dialog(self) -> ChangesDialog:
        if self.changes is None:
            from gui.shell.changes import ChangesDialog

            self.changes = ChangesDialog(self.document, self.runner, self.exporter, self)
            self.changes.help_wanted.connect(self._show_topic)
            self.files.opened.connect(self.changes.forget)
        return self.changes

    def paste_risks(self) -> None:
        self._page("Portfolio", "Risks").paste()

    def rename(self) -> None:
        """Put the cursor in the chosen risk's name."""
        reveal((*self.document.risk_place, "name"), self.tabs, self.panel)

    def name_study(self) -> None:
        """Open the dialog for the study's title, author and notes."""
        self.labels = self.labels or LabelsDialog(self.document, self)
        self.labels.start()

    def go_to_model(self) -> None:
        self.desk.show_model()
        self.risk_bar.risks.setFocus()

    def show_errors(self, everywhere: bool) -> None:
        """Choose whether every figure shows its numerical error, and remember the choice."""
        QSettings().setValue("all_errors", everywhere)
        self._set_display_property("all_errors", everywhere)

    def open_lesson(self, path: Path) -> None:
        if self.lessons is None:
            from gui.shell.lessons import LessonPanel

            self.lessons = LessonPanel(self.document, self.runner, self.tabs)
            self.lessons.moved.connect(self.desk.start_afresh)
            self.desk.add_lesson(self.lessons)
        self.lessons.open(path)

    def browse_lesson(self) -> None:
        if path := choose_source(self, "Open a lesson", "Lessons (*.toml)"):
            self.open_lesson(path)

    def recompute(self) -> None:
        self.results.restart()
        self.tabs.current.again()

    def set_look(self, colours: str | None, presenting: bool | None) -> None:
        """Set the colours and the presentation mode. None leaves either as it is."""
        self.colours = colours or self.colours
        QSettings().setValue("colours", self.colours)
        theme.apply(self.colours, theme.presenting() if presenting is None else presenting)

    def show_manual(self) -> None:
        """Open the manual at the page for the widget that has the focus, or else for the page on show."""
        self._show_topic(topic_of(self.focusWidget()) or self.tabs.current.topic)

    def _show_topic(self, topic: str) -> None:
        self.manual = self.manual or Manual(self)
        self.manual.open_at(topic)

    def validate(self) -> None:
        from gui.shell.validation import Validation

        self.validation = self.validation or Validation(self.runner, self)
        self.validation.start()

    def about(self) -> None:
        text = (
            f"Tailsum {__version__}\n\nTailsum computes aggregate loss distributions, and gives the numerical error of "
            "every figure. It works offline.\n\n"
            "Built on Qt and PySide6 (LGPL 3; their source is at download.qt.io), pyqtgraph, NumPy, SciPy and others. "
            "Their licences are in the licences folder beside the program. Its README.txt lists any that are missing."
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
        self.hide()
        self.runner.shut_down()
        self.recovery.finish()

    def _add_menus(self) -> None:
        """Fill the menu bar, and put the everyday items on the toolbar beside it."""
        bar = self.toolbar.menu_bar
        commands = self.browse_claims, self.browse_table, self.browse_old_study, self.name_study
        everyday = menus.add_file(bar, self.files, self.exporter, *commands)
        everyday |= menus.add_edit(bar, self.document, self._risk_commands, self.recompute, self.runner.stop)
        view = menus.add_view(bar, self.tabs, self.go_to_model, self.colours, self.set_look)
        menus.add_numbers(view, self.document, bool(self.property("all_errors")), self.show_errors)
        self._lessons_menu = menus.add_lessons(bar, self.open_lesson, self.browse_lesson)
        everyday |= menus.add_help(bar, self.show_manual, self.welcome.offer, self.validate, self.about)
        self.toolbar.add_buttons(everyday)

    def _start_from(self, table: FrozenTable) -> bool:
        """Replace the open study by this one, unless the user wants to keep it. Return whether it was replaced."""
        may_leave = self.files.may_leave()
        if may_leave:
            self.files.adopt(Study(table), None)
        return may_leave

    def _type_a_model(self) -> bool:
        if started := self._start_from(NEW_MODEL):
            reveal((*self.document.risk_place, "frequency", "mean"), self.tabs, self.panel)
        return started

    def _start_from_claims(self) -> bool:
        """Ask for a claims file. A user who cancels is left on the Data page, whose empty view offers the sample."""
        self._page("Data")
        self.browse_claims()
        return True

    def _build_a_company(self) -> bool:
        if started := self._start_from(NEW_COMPANY):
            self._page("Portfolio", "Risks")
        return started

    def _choose_a_lesson(self) -> bool:
        """List the lessons. The ways to start stay on show until one is opened."""
        self._lessons_menu.popup(self.welcome.buttons["lesson"].mapToGlobal(QPoint()))
        return False

    def _open_data(self, path: Path) -> None:
        """Open a file of rows whose headings do not say what they are: as claims, unless the Tables page is on show."""
        (self.open_table if self.tabs.name == "Tables" else self.open_claims)(path)

    def _page(self, name: str, view: str = "") -> Any:
        """Turn to a page and return it, untyped, since a page's class is imported only when it is first shown."""
        return self.tabs.show_page(name, view)

    def _set_display_property(self, name: str, value: object) -> None:
        """Set a Qt property that tables and plots read from their window, and draw them again if it has changed."""
        if (self.property(name) or None) != (value or None):
            self.setProperty(name, value)
            views: list[Table | Plot | Headline] = [*self.findChildren(Table), *self.findChildren(Plot), self.headline]
            for view in views:
                view.redraw()

    def _show_undo_or_redo(self, verb: str, place: Place, left: FrozenTable) -> None:
        """Show the field that an undo or a redo changed, and name the edit. `left` is the draft until then."""
        before, after = (self.document.draft, left) if verb == "Undid" else (left, self.document.draft)
        place = imported_claims(before, after) or place
        edit = describe_change(place, before, after, reveal(place, self.tabs, self.panel))
        self.status.announce(f"{verb} {edit}.")

    def _close_lesson(self) -> None:
        if self.lessons:
            self.lessons.finish()

    def _follow_system_colours(self) -> None:
        self.set_look(None, None)

    def _show_main_page(self, is_example: bool) -> None:
        """Turn to the page that a new study is about. An example of Panjer's recursion starts playing slowly."""
        self.tabs.show_page(main_page(self.document.contents, self.document.risk))
        self.desk.start_afresh()
        if is_example and self.document.contents.setup.method.name == "panjer":
            self.results.set_pace(WATCHING_PACE)
            self.tabs.current.follow()

    def _show_title(self) -> None:
        """Show the study's name and whether it is modified in the title bar, and pass its units to the views."""
        work = self.document.work
        names = " – ".join(filter(None, [work.path.name if work.path else "", work.title])) or work.name
        self.setWindowTitle(f"{names.replace('[*]', '')}[*] – Tailsum")
        self.setWindowModified(work.modified)
        self._set_display_property("units", " ".join(self.document.contents.units.split())[:_LONGEST_UNITS])

    def _restore_layout(self) -> None:
        geometry = QSettings().value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            room = self.screen().availableSize()
            self.resize(min(room.width(), _FIRST_WIDTH), min(room.height() - _TITLE_BAR, _FIRST_HEIGHT))
