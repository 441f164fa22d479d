"""Builds the main window's menu bar.

The window calls one `add_` function for each menu, and passes in the commands that its items are to run. A function
returns those of its items that have a button on the toolbar, by the names of their icons. In the items' texts, & marks
the letter of the keyboard accelerator, and && is a plain ampersand.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from engine.analyses.registry import PAGES, RESULT_PAGE, UNCERTAINTY_PAGE
from engine.core.levels import ReturnPeriod, reworded
from engine.files.study_file import read_table
from gui.forms import risks
from gui.output.exporting import KINDS, Exporter
from gui.shell.study_files import StudyFiles, recent_files
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.widgets import theme
from resources import FOLDER

Key = QKeySequence.StandardKey
Command = Callable[[], object]
_EXPORT_KEYS = {".pdf": ["Ctrl+P"], ".xlsx": ["Ctrl+E"]}


def _add(menu: QMenu, text: str, slot: Command, *keys: QKeySequence.StandardKey | str) -> QAction:
    """Add an item that runs `slot`, with these shortcuts, and return it. A standard key may stand for several."""
    action = menu.addAction(text)
    shortcuts: list[QKeySequence] = []
    for key in keys:
        for binding in [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key):
            if binding not in shortcuts:
                shortcuts.append(binding)
    action.setShortcuts(shortcuts)
    action.triggered.connect(lambda: slot())
    return action


def _fill_shipped(menu: QMenu, folder: str, opener: Callable[[Path], object], before: QAction | None = None) -> None:
    """List the examples or lessons in a folder of the program by their titles, unless that has been done.

    This is called when the menu opens, so that the files are not read at start-up.
    """
    if not menu.property("filled"):
        menu.setProperty("filled", True)
        for path in sorted((FOLDER / folder).glob("*.toml")):
            action = _add(menu, read_table(path)["title"].replace("&", "&&"), partial(opener, path))
            if before:
                menu.insertAction(before, action)


def _fill_recent(menu: QMenu, files: StudyFiles) -> None:
    menu.clear()
    for path in recent_files():
        _add(menu, str(path).replace("&", "&&"), partial(files.open, path))
    if menu.isEmpty():
        menu.addAction("No recent files").setEnabled(False)


def _menu(bar: QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, bar.window())
    bar.addMenu(menu)
    return menu


def _submenu(menu: QMenu, title: str) -> QMenu:
    inner = QMenu(title, menu)
    menu.addMenu(inner)
    return inner


def add_file(
    bar: QMenuBar,
    files: StudyFiles,
    exporter: Exporter,
    browse_claims: Command,
    browse_table: Command,
    compare: Command,
    name_study: Command,
) -> dict[str, QAction]:
    menu = _menu(bar, "&File")
    new = _add(menu, "&New", files.new, Key.New)
    browse = _add(menu, "&Open…", files.browse, Key.Open)
    recent = _submenu(menu, "Open &recent")
    examples = _submenu(menu, "&Examples")
    recent.aboutToShow.connect(partial(_fill_recent, recent, files))
    examples.aboutToShow.connect(partial(_fill_shipped, examples, "examples", partial(files.open, example=True)))
    claims = _add(menu, "Open &claims…", browse_claims, "Ctrl+I")
    _add(menu, "Open a &table (catastrophe model, profile, lives)…", browse_table, "Ctrl+T")
    _add(menu, "Co&mpare with study…", compare)
    menu.addSeparator()
    save = _add(menu, "&Save", files.save, Key.Save)
    _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
    _add(menu, "Tit&le, author and notes…", name_study)
    exports = _submenu(menu, "Ex&port")
    export = {
        kind: _add(exports, f"&{label}…", partial(exporter.ask, kind), *_EXPORT_KEYS.get(kind, ()))
        for kind, label in KINDS.items()
    }
    menu.addSeparator()
    _add(menu, "&Quit", bar.window().close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)
    return {
        "new": new,
        "open": browse,
        "save": save,
        "claims": claims,
        "report": export[".pdf"],
        "workbook": export[".xlsx"],
    }


def add_edit(
    bar: QMenuBar, document: Document, risk_commands: Mapping[str, Command], recompute: Command, stop: Command
) -> dict[str, QAction]:
    """Add the Edit menu. `risk_commands` are further commands on risks, by their texts."""
    menu = _menu(bar, "&Edit")
    undo = _add(menu, "&Undo", document.undo, Key.Undo)
    redo = _add(menu, "&Redo", document.redo, Key.Redo, "Ctrl+Y")

    def enable() -> None:
        undo.setEnabled(bool(document.work.undo))
        redo.setEnabled(bool(document.work.redo))

    document.status_changed.connect(enable)
    enable()
    menu.addSeparator()
    for text, action in risks.ACTIONS.items():
        _add(menu, text, partial(action, document, bar.window()))
    for text, command in risk_commands.items():
        keys = ["F2"] if text == "Rename risk" else []
        _add(menu, text, command, *keys)
    menu.addSeparator()
    _add(menu, "&Compute again", recompute, "F5")
    _add(menu, "&Stop", stop, "Esc")
    return {"undo": undo, "redo": redo}


def add_view(
    bar: QMenuBar,
    tabs: Tabs,
    go_to_model: Command,
    chosen_colours: str,
    set_look: Callable[[str | None, bool | None], None],
) -> QMenu:
    """Add the View menu and return it.

    `set_look` takes the name of the colours and whether to use presentation mode. None leaves either as it is.
    """
    menu = _menu(bar, "&View")
    # There are more pages than digits.
    lettered = {RESULT_PAGE: ["Ctrl+R"], UNCERTAINTY_PAGE: ["Ctrl+U"], "Stresses": ["Ctrl+K"]}
    numbered = [name for name in PAGES if name not in lettered]
    keys = {name: [f"Ctrl+{number}"] for number, name in enumerate(numbered[:9], 1)} | lettered
    for name in PAGES:
        _add(menu, name, partial(tabs.show_page, name), *keys.get(name, ()))
    _add(menu, "Go to the &model panel", go_to_model, "Ctrl+0")
    menu.addSeparator()
    colours = _submenu(menu, "&Colours")
    group = QActionGroup(menu)
    for choice in theme.CHOICES:
        action = group.addAction(_add(colours, f"&{choice}", partial(set_look, choice, None)))
        action.setCheckable(True)
        action.setChecked(choice == chosen_colours)
    _add(menu, "&Presentation mode", lambda: set_look(None, not theme.presenting()), "F11").setCheckable(True)
    return menu


def add_numbers(menu: QMenu, document: Document, all_errors: bool, show_errors: Callable[[bool], None]) -> None:
    """Add two switches to a menu: to word the levels as return periods, and to show the error of every figure."""

    def reword() -> None:
        document.edit(("report", "levels"), reworded(document.question.levels, periods.isChecked()))
        follow()

    def follow() -> None:
        periods.setChecked(any(isinstance(level, ReturnPeriod) for level in document.question.levels))
        periods.setEnabled(document.error is None)

    menu.addSeparator()
    periods: QAction = _add(menu, "&Levels as return periods (1 in 200)", reword)
    errors: QAction = _add(menu, "&Errors (±) beside every figure", lambda: show_errors(errors.isChecked()))
    for action in (periods, errors):
        action.setCheckable(True)
    errors.setChecked(all_errors)
    document.changed.connect(follow)


def add_lessons(bar: QMenuBar, open_lesson: Callable[[Path], object], browse: Command) -> QMenu:
    menu = _menu(bar, "&Lessons")
    separator = menu.addSeparator()
    menu.aboutToShow.connect(partial(_fill_shipped, menu, "lessons", open_lesson, separator))
    _add(menu, "&Open a lesson file…", browse)
    return menu


def add_help(bar: QMenuBar, manual: Command, ways: Command, validate: Command, about: Command) -> dict[str, QAction]:
    menu = _menu(bar, "&Help")
    item = _add(menu, "&Manual", manual, "F1")
    _add(menu, "&Ways to start", ways)
    _add(menu, "&Validate this installation", validate)
    _add(menu, "&About Tailsum", about).setMenuRole(QAction.MenuRole.AboutRole)
    return {"manual": item}
