"""The commands that add, duplicate and remove a study's risks. Menus and buttons are built from `ACTIONS`.

Each takes the open document and a parent for any message box. It first emits the document's `entry_wanted` signal, so
that any half-typed cell is entered, and then replaces the draft (the study as typed so far) in one step that can be
undone.
"""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.cover_editing import account_of_removal
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK, NEW_SCENARIO, risk_names, unused_name, with_risks
from gui.state.document import Document
from gui.widgets.choosers import TABLE_FILES, choose_source
from gui.widgets.numbers import localised
from gui.widgets.parts import message


def _append(document: Document, risk: FrozenTable, origin: int | None = None) -> None:
    """Add a risk under an unused name, and choose it. `origin` is the index of the risk that it copies, if any."""
    risks = document.draft["risk"]
    named = risk.edited(("name",), unused_name(risk.get("name"), document.draft))
    origins = [*range(len(risks)), origin]  # by which the correlations follow their risks
    document.replace(with_risks(document.draft, [*risks, named], origins), len(risks))


def add(document: Document, parent: QWidget) -> None:
    """Add a risk with the default frequency and severity."""
    document.entry_wanted.emit()
    _append(document, NEW_RISK)


def add_scenario(document: Document, parent: QWidget) -> None:
    """Add a risk given by two percentiles, as an expert would give it, and open the form that spells those out."""
    document.entry_wanted.emit()
    _append(document, NEW_SCENARIO)
    document.form_wanted.emit((*document.risk_place, "severity", "percentiles"))


def add_catastrophe_model(document: Document, parent: QWidget) -> None:
    """Ask for a file with a year loss table, a curve or events, which the Tables page then adds as a risk."""
    document.entry_wanted.emit()
    if path := choose_source(parent, "Open a year loss table, an exceedance curve or an event table", TABLE_FILES):
        document.table_wanted.emit(path)


def duplicate(document: Document, parent: QWidget) -> None:
    """Add a copy of the chosen risk."""
    document.entry_wanted.emit()
    _append(document, document.draft.at(document.risk_place), document.index)


def remove(document: Document, parent: QWidget) -> None:
    """Remove the chosen risk and any others that are highlighted, and choose the one that was shown below them.

    If any cover on the total took one of them, a message says what has become of it.
    """
    document.entry_wanted.emit()
    risks = document.draft["risk"]
    removed = {document.index, *document.highlighted}
    kept = [index for index in range(len(risks)) if index not in removed]
    if not kept:
        message(parent, "Nothing was removed", "Nothing was removed, because a study needs at least one risk.")
        return
    screen_order = document.order or range(len(risks))
    first_removed_line = min(map(screen_order.index, removed))
    kept_on_screen = [index for index in screen_order if index not in removed]
    following = kept_on_screen[min(first_removed_line, len(kept) - 1)]
    names = risk_names(document.draft)
    account = account_of_removal(document.draft, {names[index] for index in removed} - {names[index] for index in kept})
    document.replace(with_risks(document.draft, [risks[index] for index in kept], kept), kept.index(following))
    if account:
        message(
            parent,
            "The covers have changed",
            "\n\n".join([*map(localised, account), "To restore the risks and the covers, choose Edit > Undo."]),
        )


ACTIONS: dict[str, Callable[[Document, QWidget], None]] = {
    "Add risk": add,
    "Add scenario": add_scenario,
    "Add catastrophe model…": add_catastrophe_model,
    "Duplicate risk": duplicate,
    "Remove risk": remove,
}
