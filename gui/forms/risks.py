"""Adding, duplicating and removing risks."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK, NEW_SCENARIO, unused_name, with_risks
from gui.state.document import Document
from gui.widgets.parts import message


def _append(document: Document, risk: FrozenTable, origin: int | None = None) -> None:
    risks = document.draft["risk"]
    named = risk.edited(("name",), unused_name(risk.get("name"), document.draft))
    document.replace(with_risks(document.draft, [*risks, named], [*range(len(risks)), origin]), len(risks))


def add(document: Document, parent: QWidget) -> None:
    document.settling.emit()
    _append(document, NEW_RISK)


def add_scenario(document: Document, parent: QWidget) -> None:
    """A risk as an expert describes one. Its form opens, since a grid has no room for the words."""
    document.settling.emit()
    _append(document, NEW_SCENARIO)
    document.form_wanted.emit((*document.risk_place, "severity", "percentiles"))


def duplicate(document: Document, parent: QWidget) -> None:
    document.settling.emit()
    _append(document, document.draft.at(document.risk_place), document.index)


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
    "Add scenario": add_scenario,
    "Duplicate risk": duplicate,
    "Remove risk": remove,
}
