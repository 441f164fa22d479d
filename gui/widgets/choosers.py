"""File dialogs that remember the last folder."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QFileDialog, QWidget

_CLAIMS = "*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods"
CLAIMS_FILES, TABLE_FILES = f"Claims ({_CLAIMS})", f"Tables ({_CLAIMS})"
ANY_OURS = f"Studies, claims and tables (*.toml {_CLAIMS})"


def _folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _chosen(dialog: QFileDialog) -> Path | None:
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path:
        QSettings().setValue("folder", str(path.parent))
    return path


def choose_source(parent: QWidget, title: str, kind: str) -> Path | None:
    dialog = QFileDialog(parent, title, str(_folder()), f"{kind};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def choose_target(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` maps each description to its suffix. The dialog adds the suffix, so it also asks before overwriting."""
    suffixes = {f"{kind} (*{suffix})": suffix for kind, suffix in kinds.items()}
    dialog = QFileDialog(parent, title, str(_folder()), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile(re.sub(r'[<>:"/\\|?*.\x00-\x1f]', " ", name).strip()[:80])
    return _chosen(dialog)
