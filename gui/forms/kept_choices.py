"""What becomes of a risk's choices when a claims file is read for it, and the note that says so."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.carrying import Carried, carried, lacking_years, still_needed
from engine.analyses.fitting.choices import BY_COLUMN
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.files.claims.options import Options
from gui.forms.claims_importer import ClaimsImporter
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, column, row


class KeptChoices(QWidget):
    """Emits `wanted` with the key of a kept choice that the user has asked to complete, and the year that it lacks."""

    wanted = Signal(str, int)

    def __init__(self, document: Document, importer: ClaimsImporter) -> None:
        super().__init__()
        self._document = document
        self._importer = importer
        self._place: Place = ()
        self._found: Carried | None = None  # at the last reading of the open file
        self._read = FrozenTable()  # that reading, with no choice carried over
        self._replaced: Mapping[str, Any] | None = None  # the claims that the risk held before the file
        self._plain_options: Options | None = None  # the importer's, before the kept columns were named to it
        self._columns_named = False
        self._closed = False
        self._lacking: dict[str, list[int]] = {}  # the years that the index and the exposures still need
        self.summary = Text()
        self.notes = Text(role="warning")
        self.complete = button(
            "Add the years", self._complete, tip="Starts the missing year in the field that lacks it."
        )
        self.clear = button("Clear kept choices", self._clear, tip="Takes the file with none of the earlier choices.")
        buttons = row(self.complete, self.clear, button("Close", self._close), spacing=4)
        self.setLayout(row((column(self.summary, self.notes, STRETCH, spacing=2), 1), column(buttons, STRETCH)))
        self.hide()

    def forget(self) -> None:
        """Another file is being opened, or another risk has been chosen."""
        self._found = None
        self._replaced = None
        self._plain_options = None
        self._columns_named = False
        self.hide()

    def read_again(self) -> bool:
        """Have the file read with the columns that the risk's choices name, and return whether that has begun.

        The reader then keeps those columns, and does not ask what the user has answered for the earlier file.
        If the file is refused with them, it is read without them.
        """
        importer = self._importer
        if self._plain_options and importer.question.text() and importer.answers is None:
            importer.options, self._plain_options = self._plain_options, None
            importer.start(afresh=False)
            return True
        if self._columns_named or self._found:
            return False
        earlier = self._document.draft.at(self._place, {})
        headings = [importer.amounts.itemText(place) for place in range(importer.amounts.count())]
        named = {choice.name: earlier[choice.name] for choice in BY_COLUMN if earlier.get(choice.name) in headings}
        if "latest_by" not in named:
            named.pop("valuation_column", None)
        if not named:
            return False
        self._columns_named = True
        self._plain_options = importer.options
        importer.ask(None)
        for key, name in named.items():
            importer.settle(key, name)
        return True

    def carry(self, earlier: Mapping[str, Any], read: FrozenTable) -> FrozenTable:
        """Return the claims just read, with those of the earlier choices that apply.

        If the file is read again, as with another column, the choices that its last reading dropped are tried again.
        """
        if self._found is None:
            self._replaced = earlier or None
        else:
            earlier = {**self._found.dropped, **earlier}
        self._found = carried(earlier, read, self._replaced)
        self._read = read
        self._plain_options = None
        self._closed = False
        return self._found.table

    def sync(self, place: Place) -> None:
        self._place = place
        found = self._found
        if found is None or self._closed or self._document.draft.at((*place, "amounts")) is not self._read["amounts"]:
            self.hide()  # as after an undo
            return
        table = self._document.draft.at(place)
        self._lacking = lacking_years(table) if self._document.error else {}
        self.summary.say(found.summary if self._replaced else "")
        self.notes.say(localised(" ".join([still_needed(self._lacking), *found.notes_for(table)]).strip()))
        self.complete.setVisible(bool(self._lacking))
        self.clear.setVisible(bool(self.summary.text()))
        self.setVisible(bool(self.summary.text() or self.notes.text()))

    def _complete(self) -> None:
        key, years = next(iter(self._lacking.items()))
        self.wanted.emit(key, years[0])

    def _clear(self) -> None:
        """The record of the last fit stays, so that the model is still known to be of other claims."""
        fitted = self._document.draft.at((*self._place, "fitted"))
        self._found = None
        self._replaced = None
        self._columns_named = True
        self.hide()
        self._document.edit(self._place, self._read.edited(("fitted",), fitted))

    def _close(self) -> None:
        self._closed = True
        self.hide()
