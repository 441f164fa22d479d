"""The grid of reinsurance layers and its buttons, for the chosen risk or for the total of all the risks.

A study can hold several options, which are alternative programmes of layers; the grid has those of the option on show.
A layer on the total is called a cover, and may take only some of the risks.

Each button first emits the document's `entry_wanted` signal, so that any half-typed cell is entered, and then replaces
the draft (the study as typed so far). A place is the tuple of keys that leads to a value in the draft.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QWidget

from engine.analyses.portfolio.cover_rows import CoverRows
from engine.analyses.portfolio.cover_stages import with_covers_staged
from engine.analyses.reinsurance.columns import INDEX_CLAUSES, RARER_TERMS, RATES, rarer_terms_at
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.structure import asks_for_stage
from engine.errors import Place, place_of
from gui.forms.grid import EditGrid
from gui.forms.layer_adder import LayerAdder
from gui.forms.treaty_basis import TreatyBasis
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, button, column, holder, popup_button, row


class LayerEditor(QObject):
    """A `grid` of layers and a row of `buttons`. The owner places both, the grid's note, and a risk's `basis`.

    The rarer terms, such as a corridor, have columns only if a layer uses them or the user ticks their box in `terms`.
    Those boxes are under the `more` button, followed by any `extra` widgets.
    """

    added = Signal(int)  # the row of a new layer

    def __init__(
        self, document: Document, runner: Runner, most_rows: int, of_total: bool = False, extra: Sequence[QWidget] = ()
    ) -> None:
        super().__init__()
        self._document = document
        self._of_total = of_total
        noun = "cover" if of_total else "layer"
        self._work = document.work  # the open study, to notice when another is opened
        self._figure_headings: Sequence[str] = ()
        self._ticked_terms: set[str] = set()
        self.grid = EditGrid(document, runner, "Covers" if of_total else "Layers", most_rows)
        self.setParent(self.grid)
        self.basis = TreatyBasis(document)
        self._adder = LayerAdder(document, runner, self)
        self.terms = {name: QCheckBox(name) for name in RARER_TERMS}
        self.more = popup_button(
            "More terms",
            holder(column(Text("Show columns for", "muted"), *self.terms.values(), *extra, spacing=6, margin=8)),
        )
        self.more.setToolTip("Show columns for brokerage, an index clause, annual limits and other terms.")
        self.add = button("Add per-claim cover" if of_total else "Add layer", partial(self._add, False), primary=True)
        self.add_stop_loss = button("Add stop-loss", partial(self._add, True))
        self.add_quota_share = button("Add quota share", partial(self._add_quota_share, False))
        self.remove = button("Remove", self._remove, tip=f"Remove the selected {noun} from this option.")
        self.other = QPushButton("Add other")
        menu = QMenu(self.other)
        menu.addAction("Stop-loss", partial(self._add, True))
        menu.addAction("Quota share before the layers (inuring)", partial(self._add_quota_share, True))
        menu.addAction("Quota share after the layers", partial(self._add_quota_share, False))
        self.other.setMenu(menu)
        paste = button("Paste", self.grid.paste, tip=f"Paste a table of {noun}s that you have copied in a spreadsheet.")
        adding = self.add, self.add_stop_loss, self.add_quota_share, self.other
        self.buttons = holder(row(*adding, self.remove, paste, self.more, spacing=6))
        for unwanted in (self.other,) if of_total else (self.add_stop_loss, self.add_quota_share):
            unwanted.hide()
        for name, box in self.terms.items():
            box.clicked.connect(partial(self._toggle_term, name))
        self.grid.removing.connect(self._remove)
        self.grid.entered.connect(self._adder.cancel)

    @property
    def _owner(self) -> Place:
        """The place of the risk, or the total, whose layers these are."""
        return ("total",) if self._of_total else self._document.risk_place

    @property
    def rows(self) -> LayerRows:
        """The layers as the draft has them at this moment. They show any rarer term that an error asks for."""
        document = self._document
        wanted = self._ticked_terms
        if document.problem and asks_for_stage(document.problem):
            wanted = wanted | {"Stage"}
        if document.problem:
            wanted = wanted | rarer_terms_at(place_of(document.problem), self._owner)
        if self._of_total:
            return CoverRows(document.draft, document.option, wanted)
        return LayerRows(document.draft, self._owner, document.option, wanted)

    def sync(self, figure_headings: Sequence[str] = ()) -> None:
        """Show the draft's layers, followed by a column of results under each of these headings."""
        if self._work is not self._document.work:
            self._work = self._document.work
            self._ticked_terms = set()
        self._figure_headings = figure_headings
        rows = self.rows
        self.grid.show_rows(rows, figure_headings)
        for name, box in self.terms.items():
            box.setChecked(name in self._ticked_terms or name in rows.in_use)
            box.setEnabled(name not in rows.in_use)
        if not self._of_total:
            self.basis.sync(self.terms[RATES].isChecked(), self.terms[INDEX_CLAUSES].isChecked())
        for widget in (self.remove, self.more):
            widget.setEnabled(bool(len(rows)))

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the grid, with its cursor on this place, or None if the place is not among these layers.

        If the study has an error and the option on show lacks that layer, this first turns to an option that has it.
        """
        rows = self.rows
        depth = len(rows.place)
        if place[:depth] != rows.place:
            return self.basis.widget_for(place)
        if self._document.problem and len(place) > depth and rows.row_at(int(place[depth])) is None:
            options = self._document.draft.at((*place[: depth + 1], "options"))
            self._document.choose_option(options[0] if options else self._document.option)
        return self.grid.widget_for(place) or self.grid

    def _toggle_term(self, name: str) -> None:
        ticked = self.terms[name].isChecked()  # read first, since entering a half-typed cell resets the boxes
        self._document.entry_wanted.emit()
        self._ticked_terms = self._ticked_terms | {name} if ticked else self._ticked_terms - {name}
        self.sync(self._figure_headings)

    def _add(self, stop_loss: bool) -> None:
        self._document.entry_wanted.emit()
        new_row = len(self.rows)
        self._adder.add(self._owner, stop_loss)
        self._start_editing(new_row, "annual_limit" if stop_loss else "limit")

    def _add_quota_share(self, inuring: bool) -> None:
        """Add a quota share. An inuring one applies before the other layers, which then see only what it leaves."""
        self._document.entry_wanted.emit()
        rows = self.rows
        draft = rows.with_quota_share(inuring)
        draft, account = with_covers_staged(draft, self._document.option) if inuring else (draft, "")
        self._document.replace(draft)
        self._start_editing(len(rows), "share")
        if account:
            self.grid.note.say(localised(account), "warning")

    def _start_editing(self, new_row: int, key: str) -> None:
        """Put the cursor on this term of a new layer, so that the user can type over it."""
        self.grid.choose(new_row, [term.keys for term in self.rows.columns].index((key,)))
        self.grid.setFocus()
        self.added.emit(new_row)

    def _remove(self) -> None:
        self._document.entry_wanted.emit()
        self._document.replace(self.rows.without(self.grid.highlighted))
