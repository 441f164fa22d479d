"""The grid of one option's layers and its buttons, for a risk or for the total."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QWidget

from engine.analyses.reinsurance.rows import RARER_TERMS, LayerRows
from engine.errors import Place
from gui.forms.grid import EditGrid
from gui.forms.layer_adder import LayerAdder
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.parts import button, column, holder, popup_button, row


class LayerEditor(QObject):
    """Its owner places the `buttons`, the `grid` and the grid's note. Any `extra` goes under the rarer terms."""

    added = Signal(int)  # the row

    def __init__(
        self, document: Document, runner: Runner, most_rows: int, of_total: bool = False, extra: Sequence[QWidget] = ()
    ) -> None:
        super().__init__()
        self._document, self._of_total = document, of_total
        self.grid = EditGrid(document, runner, "Stop-losses" if of_total else "Layers", most_rows)
        self.setParent(self.grid)
        self.terms = {name: QCheckBox(name) for name in list(RARER_TERMS)[of_total:]}
        self.more = popup_button("More terms", holder(column(*self.terms.values(), *extra, spacing=6, margin=8)))
        self.add = button("Add stop-loss" if of_total else "Add layer", partial(self._add, of_total), primary=True)
        self.remove = button("Remove", self._remove)
        self.other = QPushButton("Add other")
        self.other.setMenu(menu := QMenu(self.other))
        menu.addAction("Stop-loss", partial(self._add, True))
        menu.addAction("Quota share before the layers (inuring)", partial(self._add_quota_share, True))
        menu.addAction("Quota share after the layers", partial(self._add_quota_share, False))
        paste = button("Paste", self.grid.paste)
        self.buttons = holder(row(self.add, self.other, self.remove, paste, self.more, spacing=6))
        self.other.setVisible(not of_total)
        self._work = document.work
        self._figures: Sequence[str] = ()
        self._wanted: set[str] = set()
        for name, box in self.terms.items():
            box.clicked.connect(partial(self._want, name))
        self.grid.removing.connect(self._remove)
        self._adder = LayerAdder(document, runner, self)
        self.grid.entered.connect(self._adder.cancel)

    @property
    def _owner(self) -> Place:
        return ("total",) if self._of_total else self._document.risk_place

    @property
    def rows(self) -> LayerRows:
        return LayerRows(self._document.draft, self._owner, self._document.option, self._wanted)

    def sync(self, figures: Sequence[str] = ()) -> None:
        if self._work is not self._document.work:
            self._work, self._wanted = self._document.work, set()
        self._figures = figures
        self.grid.show_rows(rows := self.rows, figures)
        for name, box in self.terms.items():
            box.setChecked(name in self._wanted or name in rows.in_use)
            box.setEnabled(name not in rows.in_use)
        for widget in (self.remove, self.more):
            widget.setVisible(bool(len(rows)))

    def widget_for(self, place: Place) -> QWidget | None:
        """For a fault, it turns to an option that has the layer there."""
        rows = self.rows
        if place[: len(rows.place)] != rows.place:
            return None
        if self._document.problem and len(place) > len(rows.place) and rows.row_at(int(place[len(rows.place)])) is None:
            owners = self._document.draft.at((*place[: len(rows.place) + 1], "options"))
            self._document.choose_option(owners[0] if owners else self._document.option)
        return self.grid.widget_for(place) or self.grid

    def _want(self, name: str) -> None:
        wanted = self.terms[name].isChecked()
        self._document.settling.emit()
        self._wanted = self._wanted | {name} if wanted else self._wanted - {name}
        self.sync(self._figures)

    def _add(self, stop_loss: bool) -> None:
        self._document.settling.emit()
        new_row = len(self.rows)
        risks = self._document.contents.risks if self._of_total else [self._document.risk]
        self._adder.add(self._owner, risks, stop_loss)
        self._turn_to(new_row, "annual_limit" if stop_loss else "limit")

    def _add_quota_share(self, inuring: bool) -> None:
        self._document.settling.emit()
        self._document.replace((rows := self.rows).with_quota_share(inuring))
        self._turn_to(len(rows), "share")

    def _turn_to(self, added: int, key: str) -> None:
        self.grid.choose(added, [each.keys for each in self.rows.columns].index((key,)))
        self.grid.setFocus()
        self.added.emit(added)

    def _remove(self) -> None:
        self._document.settling.emit()
        self._document.replace(self.rows.without(self.grid.highlighted))
