"""The menu bar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from engine.files.study_file import read_table
from gui.forms import risks
from gui.output.exporting import KINDS
from gui.shell.study_files import recent_files
from gui.shell.tabs import NAMES
from gui.widgets import theme
from resources import FOLDER

if TYPE_CHECKING:
    from gui.shell.window import MainWindow

Key = QKeySequence.StandardKey


def _add(menu: QMenu, text: str, slot: Callable[[], object], *keys: QKeySequence.StandardKey | str) -> QAction:
    action = menu.addAction(text)
    bindings = [
        each
        for key in keys
        for each in ([QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key))
    ]
    action.setShortcuts([each for k, each in enumerate(bindings) if each not in bindings[:k]])
    action.triggered.connect(lambda: slot())
    return action


def _fill_shipped(menu: QMenu, folder: str, opener: Callable[[Path], object], before: QAction | None = None) -> None:
    """Titles are read when the menu first opens, not at start-up."""
    if not menu.property("filled"):
        menu.setProperty("filled", True)
        for path in sorted((FOLDER / folder).glob("*.toml")):
            action = _add(menu, read_table(path)["title"].replace("&", "&&"), partial(opener, path))
            if before:
                menu.insertAction(before, action)


def _fill_recent(menu: QMenu, window: MainWindow) -> None:
    menu.clear()
    for path in recent_files():
        _add(menu, str(path).replace("&", "&&"), partial(window.files.open, path))
    if menu.isEmpty():
        menu.addAction("No recent files").setEnabled(False)


def build_menus(window: MainWindow) -> None:
    for title, fill in (("&File", _file), ("&Edit", _edit), ("&View", _view), ("&Lessons", _lessons), ("&Help", _help)):
        menu = QMenu(title, window)
        window.menuBar().addMenu(menu)
        fill(menu, window)


def _submenu(menu: QMenu, title: str) -> QMenu:
    inner = QMenu(title, menu)
    menu.addMenu(inner)
    return inner


def _file(menu: QMenu, window: MainWindow) -> None:
    files = window.files
    _add(menu, "&New", files.new, Key.New)
    _add(menu, "&Open…", files.browse, Key.Open)
    recent, examples = _submenu(menu, "Open &recent"), _submenu(menu, "&Examples")
    recent.aboutToShow.connect(partial(_fill_recent, recent, window))
    examples.aboutToShow.connect(partial(_fill_shipped, examples, "examples", partial(files.open, example=True)))
    _add(menu, "Open &claims…", window.browse_claims, "Ctrl+I")
    menu.addSeparator()
    _add(menu, "&Save", files.save, Key.Save)
    _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
    exports = _submenu(menu, "Ex&port")
    for kind, label in KINDS.items():
        _add(exports, f"&{label}…", partial(window.exporter.ask, kind), *["Ctrl+P"] * (kind == ".pdf"))
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)


def _edit(menu: QMenu, window: MainWindow) -> None:
    document = window.document
    undo, redo = _add(menu, "&Undo", document.undo, Key.Undo), _add(menu, "&Redo", document.redo, Key.Redo, "Ctrl+Y")

    def enable() -> None:
        undo.setEnabled(bool(document.work.undo))
        redo.setEnabled(bool(document.work.redo))

    document.status_changed.connect(enable)
    enable()
    menu.addSeparator()
    for text, action in risks.ACTIONS.items():
        _add(menu, text, partial(action, document, window))
    _add(menu, "Rename risk", window.panel.rename, "F2")
    menu.addSeparator()
    _add(menu, "&Compute again", window.recompute, "F5")
    _add(menu, "&Stop", window.runner.stop, "Esc")


def _view(menu: QMenu, window: MainWindow) -> None:
    for number, name in enumerate(NAMES[:-1], 1):
        _add(menu, name, partial(window.tabs.show_page, name), f"Ctrl+{number}")
    _add(menu, "Go to the &model", window.panel.risks.setFocus, "Ctrl+0")
    menu.addSeparator()
    colours, group = _submenu(menu, "&Colours"), QActionGroup(menu)
    for choice in theme.CHOICES:
        action = group.addAction(_add(colours, f"&{choice}", partial(window.set_look, choice, None)))
        action.setCheckable(True)
        action.setChecked(choice == window.colours)
    _add(menu, "&Presentation mode", lambda: window.set_look(None, not theme.presenting()), "F11").setCheckable(True)


def _lessons(menu: QMenu, window: MainWindow) -> None:
    separator = menu.addSeparator()
    menu.aboutToShow.connect(partial(_fill_shipped, menu, "lessons", window.open_lesson, separator))
    _add(menu, "&Open a lesson file…", window.browse_lesson)


def _help(menu: QMenu, window: MainWindow) -> None:
    _add(menu, "&Manual", window.show_manual, "F1")
    _add(menu, "&Validate this installation", window.validate)
    _add(menu, "&About Tailsum", window.about).setMenuRole(QAction.MenuRole.AboutRole)
