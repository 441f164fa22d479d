"""The dialogs that choose a file to open or to save. They start in the folder that was last used."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QFileDialog, QWidget

_SPREADSHEETS = "*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods"
# Filters for `choose_source`, in Qt's notation.
CLAIMS_FILES = f"Claims ({_SPREADSHEETS})"
TABLE_FILES = f"Tables ({_SPREADSHEETS})"
ALL_SUPPORTED_FILES = f"Studies, claims and tables (*.toml {_SPREADSHEETS})"

_UNSAFE_IN_NAME = r'[<>:"/\\|?*.\x00-\x1f]'  # what Windows forbids in a file's name, and the dot before a suffix
_LONGEST_NAME = 80  # characters of a suggested name


def _last_folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _run(dialog: QFileDialog) -> Path | None:
    """Show the dialog and return the chosen path, whose folder is remembered, or None if the user cancels."""
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path:
        QSettings().setValue("folder", str(path.parent))
    return path


def choose_source(parent: QWidget, title: str, kind: str) -> Path | None:
    """Ask for an existing file that matches the filter `kind`. Return None if the user cancels."""
    dialog = QFileDialog(parent, title, str(_last_folder()), f"{kind};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _run(dialog)


def choose_target(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
    """Ask where to save a file, suggesting `name`. Return None if the user cancels.

    `kinds` maps each description to its suffix. The dialog itself adds the suffix, so that it can also ask before
    overwriting a file of that full name.
    """
    suffixes = {f"{kind} (*{suffix})": suffix for kind, suffix in kinds.items()}
    dialog = QFileDialog(parent, title, str(_last_folder()), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile(re.sub(_UNSAFE_IN_NAME, " ", name).strip()[:_LONGEST_NAME])
    return _run(dialog)
