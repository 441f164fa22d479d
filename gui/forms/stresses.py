"""The column of cards in which stresses are entered: one card for each stress, with its name and its changes.

A change is either broad, such as claims inflation, or to one input of the study. The list of inputs comes from a
worker, through `StressEditor.offer`, because making it may build the risks' models.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, QTimer, Signal
from PySide6.QtWidgets import QMenu, QPushButton, QToolButton, QWidget

from engine.analyses.stresses.broad_changes import BROAD_CHANGES, BY
from engine.analyses.stresses.editing import (
    OfferedInput,
    broad_change,
    input_change,
    offered_for,
    with_added,
    without_entry,
)
from engine.analyses.stresses.stress import (
    CHANGES,
    MAX_CHANGES,
    MAX_STRESSES,
    NAME,
    STRESS,
    TO,
    WHAT,
    input_title,
    stress_names,
)
from engine.analyses.what_if.reference import RISK
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.editing.risks import risk_names
from engine.errors import Place
from gui.forms.fields import TextField
from gui.forms.form import Form
from gui.forms.input_chooser import InputChooser
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Caption, DropDown, SidePanel, Text, button, card, column, holder, letters, row

_ONE_INPUT = "One input…"
_ALL_RISKS = "All risks"
_HOW = "Set it to a value", "Move it by a share"
_SCROLL_DELAY_MS = 20  # milliseconds before scrolling to a new card, in which it takes its room
_WIDTH = 44  # letters, which leave the table beside the cards room for its seven columns


class StressEditor(SidePanel):
    """The `cards` of all the stresses. The page puts the `add` button where it stays in view."""

    inputs_wanted = Signal()  # the dialog for choosing an input is waiting for `offer`

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.offered: Sequence[OfferedInput] = ()
        self.cards: list[_StressCard] = []
        self.chooser = InputChooser(self)
        self.add = self.menu_button("Add a stress", self._add_stress, primary=True)
        self._built_for: object = None

    def sizeHint(self) -> QSize:
        return QSize(letters(self, _WIDTH), super().sizeHint().height())

    def menu_button(self, text: str, add: Callable[[dict[str, Any]], object], primary: bool = False) -> QPushButton:
        """Return a button that offers each kind of change, and calls `add` with the one that is chosen."""
        opener = button(f"{text} ▾", lambda: menu.popup(opener.mapToGlobal(opener.rect().bottomLeft())), primary)
        menu = QMenu(opener)
        for key, kind in BROAD_CHANGES.items():
            menu.addAction(kind.title(kind.by.example), partial(lambda key: add(broad_change(key)), key))
        menu.addSeparator()
        menu.addAction(_ONE_INPUT, lambda: self.ask_for_input(lambda offered: add(input_change(offered))))
        return opener

    def ask_for_input(self, take: Callable[[OfferedInput], object]) -> None:
        self.chooser.ask(take)
        self.inputs_wanted.emit()

    def offer(self, offered: Sequence[OfferedInput]) -> None:
        """Take the list of the study's inputs, for the dialog and for the cards that name one."""
        self.offered = offered
        if self.chooser.isVisible():
            self.chooser.offer(offered)
        self.sync()

    def sync(self) -> None:
        """Show the draft. The cards are built again only if a stress, a change or its kind has come or gone."""
        draft = self.document.draft
        stresses = draft.get(STRESS, ())
        shape = self.document.work, [[_ChangeRows.shape_of(each, self) for each in one[CHANGES]] for one in stresses]
        if shape != self._built_for:
            self._built_for = shape
            position = self.verticalScrollBar().value()
            self.cards = [_StressCard(self, (STRESS, index)) for index in range(len(stresses))]
            old = self.takeWidget()
            self.fill(*self.cards)
            if old:
                old.deleteLater()  # and not at once, since one of its buttons may have asked for this
            self.verticalScrollBar().setValue(position)
        for each, name in zip(self.cards, stress_names(draft), strict=True):
            each.sync(name)
        self.add.setEnabled(len(stresses) < MAX_STRESSES)

    def _add_stress(self, change: dict[str, Any]) -> None:
        self.document.replace(with_added(self.document.draft, (STRESS,), {CHANGES: [change]}))
        self.sync()  # which the page leaves undone while it is hidden
        self.cards[-1].changes[0].focus()


class _StressCard(QWidget):
    """One stress: its `name`, the rows of its `changes`, and buttons to `add` a change and to `remove` it."""

    def __init__(self, editor: StressEditor, place: Place) -> None:
        super().__init__()
        self._editor = editor
        self._place = place
        document = editor.document
        count = len(document.draft.at((*place, CHANGES)))
        self.name = Form(document, [NAME], place)
        self.changes = [_ChangeRows(editor, (*place, CHANGES, index), is_alone=count == 1) for index in range(count)]
        self.add = editor.menu_button("Add a change", self._add_change)
        self.add.setEnabled(count < MAX_CHANGES)
        self.remove = button("Remove this stress", lambda: document.replace(without_entry(document.draft, place)))
        self.setLayout(column(card(self.name, *self.changes, row(self.add, STRETCH, self.remove), spacing=8)))

    def sync(self, name: str) -> None:
        field = self.name.fields[NAME.name]
        assert isinstance(field, TextField)
        field.absent = name
        field.setPlaceholderText(field.absent)
        self.name.sync()
        for rows in self.changes:
            rows.sync()

    def _add_change(self, change: dict[str, Any]) -> None:
        editor = self._editor
        editor.document.replace(with_added(editor.document.draft, (*self._place, CHANGES), change))
        editor.sync()
        editor.cards[int(self._place[1])].changes[-1].focus()


class _ChangeRows(QWidget):
    """One change: `what` it is, the `target` that it applies to or how an input moves, and the form for its `size`."""

    def __init__(self, editor: StressEditor, place: Place, is_alone: bool) -> None:
        super().__init__()
        self._editor = editor
        self._document = editor.document
        self._place = place
        change = self._change
        kind = BROAD_CHANGES.get(change.get(WHAT.name, ""))
        self.what = DropDown("What changes")
        self.target = DropDown("Applies to" if kind else "How")
        self.size_form = Form(self._document, [self.size_of(change, editor)], place)
        self._note = Text(kind.by.help if kind else " ", "muted")
        self.remove = QToolButton(autoRaise=True)
        self.remove.setText("×")
        self.remove.setAccessibleName("Remove this change")
        self.remove.clicked.connect(lambda: self._document.replace(without_entry(self._document.draft, place)))
        self.remove.setToolTip("Removes this one change from the stress.")
        target_row = holder(row(Caption(self.target.accessibleName()), (self.target, 1), spacing=6))
        what_row = row(Caption("Change"), (self.what, 1), self.remove, spacing=6)
        self.setLayout(column(what_row, self._note, target_row, self.size_form, spacing=3))
        self.remove.setVisible(not is_alone)
        self._note.setVisible(kind is None or not kind.by_risk)
        target_row.setVisible(kind is None or (kind.by_risk and (RISK.name in change or self._has_several_risks)))
        self.what.activated.connect(self._choose_what)
        self.target.activated.connect(self._choose_risk if kind else self._choose_how)

    @staticmethod
    def size_of(change: FrozenTable, editor: StressEditor) -> Parameter:
        """Return the declaration of the number that says how large a change is."""
        if kind := BROAD_CHANGES.get(change.get(WHAT.name, "")):
            return kind.by
        if BY.name in change:
            return BY
        offered = offered_for(change, editor.offered)
        return replace(TO, absent=None, percent=bool(offered and offered.input.parameter.percent))

    @staticmethod
    def shape_of(change: FrozenTable, editor: StressEditor) -> object:
        """Return all that decides which rows a change has."""
        return change.get(WHAT.name), _ChangeRows.size_of(change, editor), len(editor.document.draft["risk"]) > 1

    @property
    def _change(self) -> FrozenTable:
        change: FrozenTable = self._document.draft.at(self._place)
        return change

    @property
    def _has_several_risks(self) -> bool:
        return len(self._document.draft["risk"]) > 1

    @property
    def _risks(self) -> list[str]:
        """The risks that a broad change can apply to, and last any that it names but that has gone."""
        names = risk_names(self._document.draft)
        return list(dict.fromkeys([*names, self._change.get(RISK.name, names[0])]))

    def focus(self) -> None:
        """Put the cursor in the size of the change, ready to be typed over."""
        (field,) = self.size_form.fields.values()
        assert isinstance(field, TextField)
        field.setFocus()
        field.selectAll()
        QTimer.singleShot(_SCROLL_DELAY_MS, self, lambda: self._editor.ensureWidgetVisible(self.parentWidget() or self))

    def sync(self) -> None:
        change = self._change
        keys = list(BROAD_CHANGES)
        labels = [*(kind.label for kind in BROAD_CHANGES.values()), _ONE_INPUT]
        if WHAT.name in change:
            self.what.offer(labels, keys.index(change[WHAT.name]))
            chosen = 1 + self._risks.index(change[RISK.name]) if RISK.name in change else 0
            self.target.offer([_ALL_RISKS, *self._risks], chosen)
        else:
            self.what.offer(labels, len(keys))
            self.target.offer(_HOW, int(BY.name in change))
            offered = offered_for(change, self._editor.offered)
            now = f"{offered.input.name}, now {localised(offered.input.text(offered.input.value))}" if offered else ""
            self._note.say(now or input_title(change))
        self.size_form.sync()

    def _choose_what(self, index: int) -> None:
        keys = list(BROAD_CHANGES)
        edit = partial(self._document.edit, self._place)
        if index == len(keys):
            self.sync()  # so that the list shows the old choice if the dialog is cancelled
            self._editor.ask_for_input(lambda offered: edit(input_change(offered)))
        elif keys[index] != self._change.get(WHAT.name):
            edit(broad_change(keys[index], self._change))

    def _choose_risk(self, index: int) -> None:
        self._document.edit((*self._place, RISK.name), self._risks[index - 1] if index else None)

    def _choose_how(self, index: int) -> None:
        offered = offered_for(self._change, self._editor.offered)
        if offered and bool(index) != (BY.name in self._change):
            self._document.edit(self._place, input_change(offered, by_share=bool(index)))
        else:
            self.sync()
