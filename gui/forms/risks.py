"""Adding, duplicating, removing and pasting risks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QApplication, QWidget

from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK, pasted_risks, unused_name, with_risks
from engine.errors import ModelError
from gui.state.document import Document
from gui.widgets.numbers import parse_number
from gui.widgets.parts import message


def _append(document: Document, added: Sequence[FrozenTable], origin: int | None = None) -> None:
    risks = list(document.draft["risk"])
    count = len(risks)
    for risk in added:
        risks.append(risk.edited(("name",), unused_name(risk.get("name") or f"Risk {len(risks) + 1}", risks)))
    document.replace(with_risks(document.draft, risks, [*range(count), *[origin] * len(added)]), count)


def add(document: Document, parent: QWidget) -> None:
    _append(document, [NEW_RISK])


def duplicate(document: Document, parent: QWidget) -> None:
    _append(document, [document.draft["risk"][document.index]], document.index)


def remove(document: Document, parent: QWidget) -> None:
    risks = document.draft["risk"]
    kept = [k for k in range(len(risks)) if k != document.index]
    if kept:
        document.replace(with_risks(document.draft, [risks[k] for k in kept], kept))
    else:
        message(parent, "The risk was not removed", "A study needs at least one risk.")


def paste(document: Document, parent: QWidget) -> None:
    try:
        _append(document, pasted_risks(QApplication.clipboard().text(), parse_number))
    except ModelError as error:
        message(parent, "No risks were pasted", f"No risks were pasted: {error}")


ACTIONS: dict[str, Callable[[Document, QWidget], None]] = {
    "Add risk": add,
    "Duplicate risk": duplicate,
    "Remove risk": remove,
    "Paste risks": paste,
}
