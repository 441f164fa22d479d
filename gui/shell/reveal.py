"""Points the user to a part of the study, by showing the field that edits it or by naming it in words.

A part is given by its *place*, a path of keys into the study such as ("risk", 0, "severity", "sigma"). The window uses
`reveal` and `describe_change` after an undo or a redo, and the status bar `describe_fault` for an error. A *draft*
is the study as it was typed, which may be invalid.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QLineEdit, QScrollArea, QWidget

from engine.analyses.fitting.choices import CHOICE_NAMES
from engine.analyses.registry import page_of
from engine.analyses.reinsurance.names import label_of
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.quote import PRICE
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.distributions.question import AMOUNTS, LEVELS
from engine.editing.risks import risk_names
from engine.editing.uncertain import field_name
from engine.errors import ModelError, Place, cause_of, place_of
from engine.model.annual import ANNUAL_KEYS
from engine.model.frequency import FREQUENCIES
from engine.model.policy import LAWS
from engine.model.settlement import SETTLEMENT, TIMING
from engine.model.severity import SEVERITIES
from engine.model.tables import TABLES
from engine.model.uncertain.naming import drawable, name_of, typed_laws
from engine.model.uncertain.reading import UNCERTAIN, key_of
from engine.views.wording import lowered
from gui.forms.family import FamilyForm
from gui.forms.fields import Field, LongListField
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.panel import ModelPanel
from gui.forms.row_grid import RowGrid
from gui.shell.tabs import Tabs

_SCROLL_DELAY_MS = 20  # milliseconds before scrolling to a widget, in which opened folds take their room
_SCROLL_MARGIN = 30  # pixels that are left above and below it


def reveal(place: Place, tabs: Tabs, panel: ModelPanel, on_page: bool = True) -> QWidget | None:
    """Bring the widget that edits a place into view, give it the focus, and return it if there is one.

    It is sought on the page on show, unless `on_page` is false, and then on the place's own page or in the model panel.
    """
    if _in_claims_choice(place):
        place = place[:4]  # one field holds all the rows of an index or of exposures
    editor = _find_editor(tabs.current, place) if on_page else None
    if editor is None:
        names_a_field = len(place) > 2 if place[:1] == ("risk",) else bool(place)  # and not just a whole risk
        if page := page_of(place):
            editor = _find_editor(tabs.show_page(page), place)
        elif names_a_field:
            _expose(panel.frequency)  # which unfolds the model panel
            editor = _find_editor(panel, place)
    if editor:
        _expose(editor)
        editor.setFocus()
        field = editor.focusProxy() or editor
        if isinstance(field, QLineEdit | LongListField):
            field.selectAll()
    return editor


def _expose(widget: QWidget) -> None:
    """Make a widget visible, by asking each container around it that has an `open_for` method, and by scrolling."""
    outer = widget.parentWidget()
    while outer:
        if hasattr(outer, "open_for"):
            outer.open_for(widget)
        if isinstance(outer, QScrollArea):
            QTimer.singleShot(
                _SCROLL_DELAY_MS, widget, lambda area=outer: area.ensureWidgetVisible(widget, 0, _SCROLL_MARGIN)
            )
        outer = outer.parentWidget()


def describe_fault(problem: ModelError, draft: FrozenTable) -> str:
    """Return an error in the words that are on screen, such as "Motor, row 3, rate: needs a value".

    A layer goes by its label, since its number in the file counts the layers of all the reinsurance options.
    """
    place = place_of(problem)
    if _in_table(place) and len(place) > 3:  # ("risk", index, kind of table, column, ..., row)
        labels = {column.name: column.label.lower() for column in TABLES[str(place[2])].columns}
        row = [f"row {int(key) + 1:,}" for key in place[5:]]
        owner = risk_names(draft)[int(place[1])]
        return f"{', '.join([owner, *row, labels.get(str(place[3]), 'name')])}: {cause_of(problem)}"
    words = _words_of(place, risk_names(draft))
    if place[:1] == ("risk",) and place[2:3] == (UNCERTAIN,):
        words[2:] = _words_of_law(place[2:], draft.at(place[:2]))
    elif label := _label_on_screen(place, draft):
        words[-1] = f", {lowered(label)}"
    if "layer" in place:
        depth = place.index("layer") + 2  # the length of the layer's own place, which ends in its index
        if len(place) >= depth and (label := label_of(draft.at(place[:depth]))):
            words[depth - 2 : depth] = [f", {label}"]
    where = "".join(words).removeprefix(", ")
    return f"{where}: {cause_of(problem)}" if where else cause_of(problem)


def _label_on_screen(place: Place, draft: FrozenTable) -> str:
    """Return the label of the field for a place, or an empty string if the place's key will serve as its name."""
    owner = str(place[2]) if place[:1] == ("risk",) and len(place) > 3 else ""
    parameters: Sequence[Parameter] = ()
    if place[:-1] == ("report",):
        parameters = LEVELS, AMOUNTS
    elif "layer" in place:
        parameters = (PRICE,)
    elif owner == SETTLEMENT:
        parameters = TIMING
    elif owner in ("frequency", "severity", *ANNUAL_KEYS) and (family := draft.at((*place[:-1], "family"))):
        catalogue = FREQUENCIES if owner == "frequency" else SEVERITIES
        entries = [entry for each in catalogue if each.name == family for entry in each.entries]
        parameters = [*catalogue.modifiers, *(parameter for entry in entries for parameter in entry.parameters)]
    return next((parameter.label for parameter in parameters if parameter.name == place[-1]), "")


def _words_of(place: Place, names: Sequence[str]) -> list[str]:
    """Return a piece of text for each key of a place, to be joined. A risk goes by its name among these."""
    words = [f" {key + 1}" if isinstance(key, int) else f", {key.replace('_', ' ')}" for key in place]
    if place[:1] == ("risk",) and len(place) > 1:
        words[:2] = names[int(place[1])], ""
    elif place[:1] == ("what_if",):
        words[0] = ", saved question"
    elif place[:1] == ("stress",) and len(place) > 3:
        words[2] = ", change"
    if len(place) > 2 and isinstance(row := place[-2], int) and isinstance(column := place[-1], int):
        words[-2:] = f", row {row + 1}", f", column {column + 1}"
    return words


def _words_of_law(keys: Place, risk: FrozenTable) -> list[str]:
    """Return the pieces of text for some keys into a risk's uncertain parameters, by the names that are on screen."""
    for place, parameter in drawable(risk).items():
        depth = len(key_of(place))
        if keys[:depth] == key_of(place):
            law = typed_laws(risk).get(place)
            field = [f", {field_name(law, str(keys[depth]))}"] if law and keys[depth:] else []
            return [f", {lowered(name_of(place, parameter).replace(':', ''))}", *field]
    return [", uncertain parameters"]


def describe_change(place: Place, before: FrozenTable, after: FrozenTable, editor: QWidget | None = None) -> str:
    """Return a phrase for the difference between two drafts at a place, such as "the removal of Motor, layer 2".

    An entry goes by the label of its `editor`, which is the widget that shows it.
    """
    if place == imported_claims(before, after) and place:
        source = after.at((*place, "source"))
        return f"the import of claims from {source}" if source else "the import of claims"
    names = max(risk_names(before), risk_names(after), key=len)  # the longer list has any added or removed risk
    words = _words_of(place, names)
    if option_names(before) != option_names(after):
        return "the change to the reinsurance options"
    if _in_table(place):
        return f"the change to the table of {words[0]}"
    if _in_claims_choice(place):
        return f"the change to the {CHOICE_NAMES[str(place[3])]} of {words[0]}"
    is_list_entry = bool(place) and isinstance(place[-1], int) and place[0] == "risk"
    added = len(after.at(place[:-1], ())) - len(before.at(place[:-1], ())) if is_list_entry else 0
    whole = "".join(words).removeprefix(", ")
    if added:
        return f"the {'addition' if added > 0 else 'removal'} of {whole}"
    is_of_risk = place[:1] == ("risk",) and len(place) > 2
    if is_of_risk and all(before.at((*place[:2], key)) != after.at((*place[:2], key)) for key in LAWS):
        return f"the change to the frequency and the severity of {words[0]}"
    if label := _label_of_editor(editor, place):
        return f'the change to "{label}"' + (f" for {_owner_of(place, words[0], after)}" if is_of_risk else "")
    return f"the change to {whole or 'the study'}"


def imported_claims(before: FrozenTable, after: FrozenTable) -> Place:
    """Return the place of the claims whose import is all that changed the risks of a draft, or else an empty place."""
    if len(before["risk"]) != len(after["risk"]):
        return ()
    changed = [index for index, (old, new) in enumerate(zip(before["risk"], after["risk"], strict=True)) if old != new]
    if len(changed) != 1:
        return ()
    place = "risk", changed[0], "claims"
    amounts = after.at((*place, "amounts"))
    return place if amounts and amounts != before.at((*place, "amounts")) else ()


def _label_of_editor(editor: QWidget | None, place: Place) -> str:
    """Return the label of a field, or the heading of a grid's column, or an empty string if the editor has neither."""
    if isinstance(editor, RowGrid):
        is_on_place = editor.count and place[-len(editor.keys) :] == editor.keys
        return " ".join(editor.headings[editor.currentIndex().column()].title.split()) if is_on_place else ""
    return editor.accessibleName() if isinstance(editor, Field | QComboBox) else ""


def _owner_of(place: Place, risk_name: str, draft: FrozenTable) -> str:
    """Return what an entry of a risk belongs to: a layer, the frequency or the severity, or else the risk itself."""
    if place[2] == "layer" and (layer := draft.at(place[:4])) and len(place) > 4 and (label := label_of(layer)):
        return f"the layer {label} of {risk_name}"
    return f"the {place[2]} of {risk_name}" if place[2] in LAWS else risk_name


def _in_table(place: Place) -> bool:
    """Return whether the place lies in a table that is a risk's model, such as an event loss table."""
    return place[:1] == ("risk",) and len(place) > 2 and place[2] in TABLES


def _in_claims_choice(place: Place) -> bool:
    """Return whether the place lies in one of the choices made about a risk's claims."""
    return place[:1] == ("risk",) and len(place) > 3 and place[2] == "claims" and place[3] in CHOICE_NAMES


def _find_editor(root: QWidget, place: Place) -> QWidget | None:
    """Return the widget under `root` that edits a place, as its owner's `widget_for` offers it, or else None.

    Forms are asked newest first, since one that was just rebuilt leaves its old self until the event loop turns.
    """
    owners = [root] if hasattr(root, "widget_for") else root.findChildren(EditGrid)
    owners = [*owners, *reversed(root.findChildren(Form)), *reversed(root.findChildren(FamilyForm))]
    return next((editor for owner in owners if (editor := owner.widget_for(place))), None)
