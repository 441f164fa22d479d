"""Brings a part of the study into view, on whichever page or fold it lies."""

from __future__ import annotations

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QScrollArea, QWidget

from engine.analyses.fitting.choices import CHOICE_NAMES
from engine.analyses.registry import page_of
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.rows import label_of
from engine.core.frozen import FrozenTable
from engine.editing.risks import risk_names
from engine.errors import ModelError, Place, cause_of, place_of
from engine.model.tables import TABLES
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.panel import ModelPanel
from gui.shell.tabs import Tabs


def reveal(place: Place, tabs: Tabs, panel: ModelPanel, on_page: bool = True) -> None:
    """The page on show is preferred. A widget that edits a place offers it through `widget_for`."""
    if _in_choice(place):
        place = place[:4]  # one field holds all the rows of an index or of exposures
    found = _editor(tabs.current, place) if on_page else None
    if found is None and (page := page_of(place)):
        found = _editor(tabs.show_page(page), place)
    elif found is None and len(place) > 2 * (place[:1] == ("risk",)):
        expose(panel.frequency)
        found = _editor(panel, place)
    if found:
        expose(found)
        found.setFocus()
        if isinstance(field := found.focusProxy() or found, QLineEdit):
            field.selectAll()


def expose(widget: QWidget) -> None:
    """A container that can hide its parts shows one through `open_for`."""
    outer = widget.parentWidget()
    while outer:
        if hasattr(outer, "open_for"):
            outer.open_for(widget)
        if isinstance(outer, QScrollArea):  # once the folds have taken their room
            QTimer.singleShot(20, widget, lambda area=outer: area.ensureWidgetVisible(widget, 0, 30))
        outer = outer.parentWidget()


def fault(problem: ModelError, draft: FrozenTable) -> str:
    """In words. A layer goes by its label, since the file's count of layers runs over all the options."""
    place = place_of(problem)
    if _in_table(place) and len(place) > 3:
        labels = {p.name: p.label.lower() for p in TABLES[str(place[2])].columns}
        row, owner = [f"row {int(key) + 1:,}" for key in place[5:]], risk_names(draft)[int(place[1])]
        return f"{', '.join([owner, *row, labels.get(str(place[3]), 'name')])}: {cause_of(problem)}"
    end = place.index("layer") + 2 if "layer" in place else 0
    if not end or len(place) < end or not (label := label_of(draft.at(place[:end]))):
        return str(problem)
    owner = risk_names(draft)[int(place[1])] if place[0] == "risk" else "Total"
    return f"{', '.join([owner, label, *(str(key).replace('_', ' ') for key in place[end:])])}: {cause_of(problem)}"


def change(place: Place, before: FrozenTable, after: FrozenTable) -> str:
    """In words. A risk is named from the draft that has more, and so has that one."""
    words = [f" {key + 1}" if isinstance(key, int) else f", {key.replace('_', ' ')}" for key in place]
    if place[:1] == ("risk",) and len(place) > 1:
        words[:2] = [max(map(risk_names, (before, after)), key=len)[int(place[1])]]
    if option_names(before) != option_names(after):
        return "the change to the options"
    if _in_table(place):
        return f"the change to the table of {words[0]}"
    if _in_choice(place):
        return f"the change to the {CHOICE_NAMES[str(place[3])]} of {words[0]}"
    row = bool(place) and isinstance(place[-1], int) and place[0] == "risk"
    more = len(after.at(place[:-1], ())) - len(before.at(place[:-1], ())) if row else 0
    kind = "addition of" if more > 0 else "removal of" if more else "change to"
    return f"the {kind} {''.join(words).removeprefix(', ') or 'the study'}"


def _in_table(place: Place) -> bool:
    return place[:1] == ("risk",) and len(place) > 2 and place[2] in TABLES


def _in_choice(place: Place) -> bool:
    """Return whether the place lies in one of the choices made about a risk's claims."""
    return place[:1] == ("risk",) and len(place) > 3 and place[2] == "claims" and place[3] in CHOICE_NAMES


def _editor(root: QWidget, place: Place) -> QWidget | None:
    """Newest first, since a form that was just rebuilt leaves its old self until the event loop turns."""
    owners = [root] if hasattr(root, "widget_for") else root.findChildren(EditGrid)
    owners = [*owners, *reversed(root.findChildren(Form)), *reversed(root.findChildren(FamilyForm))]
    return next((found for owner in owners if (found := owner.widget_for(place))), None)
