"""Adding, duplicating and removing risks."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.editing.risks import NEW_RISK, unused_name, with_risks
from gui.state.document import Document
from gui.widgets.parts import message


def _append(document: Document, origin: int | None) -> None:
    risks = document.draft["risk"]
    risk = NEW_RISK if origin is None else risks[origin]
    named = risk.edited(("name",), unused_name(risk.get("name"), document.draft))
    document.replace(with_risks(document.draft, [*risks, named], [*range(len(risks)), origin]), len(risks))


def add(document: Document, parent: QWidget) -> None:
    document.settling.emit()
    _append(document, None)


def duplicate(document: Document, parent: QWidget) -> None:
    document.settling.emit()
    _append(document, document.index)


def remove(document: Document, parent: QWidget) -> None:
    """Those that are highlighted. The one shown below them is then chosen."""
    document.settling.emit()
    risks, gone = document.draft["risk"], {document.index, *document.highlighted}
    if kept := [k for k in range(len(risks)) if k not in gone]:
        order = document.order or range(len(risks))
        line = min(min(map(order.index, gone)), len(kept) - 1)
        following = [k for k in order if k not in gone][line]
        document.replace(with_risks(document.draft, [risks[k] for k in kept], kept), kept.index(following))
    else:
        message(parent, "Nothing was removed", "A study needs at least one risk.")


ACTIONS: dict[str, Callable[[Document, QWidget], None]] = {
    "Add risk": add,
    "Duplicate risk": duplicate,
    "Remove risk": remove,
}
