"""Keeps the user's choices about a risk's claims when a newer claims file is read for it, and says what was kept.

The choices are such things as the years to use, an inflation index, the exposures, and which column identifies a claim.
They stand beside the amounts in the risk's table of claims. The engine's `carry_over` decides which of them still
apply. The Data page calls `read_again` and `carry` as a file is read, and `sync` after every edit.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.carrying import Carried, carry_over
from engine.analyses.fitting.choices import BANDS, BY_COLUMN
from engine.core.frozen import FrozenTable
from engine.editing.year_rows import YearRows
from engine.errors import Place
from engine.files.claims.options import Options
from gui.forms.claims_importer import ClaimsImporter
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, column, row

_COMPLETE_TIP = "Goes to the first year that still needs an exposure or an index."
_CLEAR_TIP = "Uses the new file without the threshold, index or any other choice that was made for the earlier file."


class KeptChoices(QWidget):
    """A notice with a `summary` of the choices kept, and `notes` on those dropped or incomplete.

    Its `complete` button leads to the first year that the index or the exposures lack, and `clear` drops all that
    was kept.
    """

    wanted = Signal()  # the user has asked to give the figures that the table by year lacks

    def __init__(self, document: Document, importer: ClaimsImporter) -> None:
        super().__init__()
        self._document = document
        self._importer = importer
        self._place: Place = ()  # the keys that lead to the risk's claims in the study
        self._carried: Carried | None = None  # what was kept and dropped at the last reading of the open file
        self._plain_claims = FrozenTable()  # that reading, with no choice carried over
        self._replaced_claims: Mapping[str, Any] | None = None  # the claims that the risk held before the file
        self._plain_options: Options | None = None  # the importer's, before the kept columns were named to it
        self._columns_named = False
        self._closed = False
        self.summary = Text()
        self.notes = Text(role="warning")
        self.complete = button("Add the years", self.wanted.emit, primary=True, tip=_COMPLETE_TIP)
        self.clear = button("Clear kept choices", self._clear, tip=_CLEAR_TIP)
        buttons = row(self.complete, self.clear, button("Close", self._close), spacing=4)
        self.setLayout(row((column(self.summary, self.notes, STRETCH, spacing=2), 1), column(buttons, STRETCH)))
        self.hide()

    @property
    def has_carried(self) -> bool:
        """Whether the open file has been read, and the earlier choices carried over to it."""
        return self._carried is not None

    def forget(self) -> None:
        """Hide the notice and forget the file, because another is being opened or another risk has been chosen."""
        self._carried = None
        self._replaced_claims = None
        self._plain_options = None
        self._columns_named = False
        self.hide()

    def read_again(self) -> bool:
        """Have the file read with the columns that the risk's choices name, and return whether that has begun.

        The reader then keeps those columns, and does not ask what the user has answered for the earlier file.
        If the file is refused with them, it is read without them.
        """
        importer = self._importer
        refused = importer.question.text() and importer.answers is None
        if self._plain_options and refused:
            importer.options = self._plain_options
            self._plain_options = None
            importer.start(afresh=False)
            return True
        if self._document.draft.at((*self._place, BANDS.name)) and importer.offers(BANDS.name, True):
            importer.ask(None)
            importer.answer_option(BANDS.name, True)
            return True
        if self._columns_named or self._carried:
            return False
        columns = self._kept_columns()
        if not columns:
            return False
        self._columns_named = True
        self._plain_options = importer.options
        importer.ask(None)
        for key, heading in columns.items():
            importer.answer_option(key, heading)
        return True

    def _kept_columns(self) -> dict[str, str]:
        """Return the risk's choices that name a column which the new file also has, each with that heading."""
        earlier = self._document.draft.at(self._place, {})
        listing = self._importer.amounts
        headings = [listing.itemText(index) for index in range(listing.count())]
        columns = {choice.name: earlier[choice.name] for choice in BY_COLUMN if earlier.get(choice.name) in headings}
        if "latest_by" not in columns:  # the dates of valuation mean nothing without the column that names the claims
            columns.pop("valuation_column", None)
        return columns

    def carry(self, earlier: Mapping[str, Any], read: FrozenTable) -> FrozenTable:
        """Return the claims just read, with those of the earlier choices that apply.

        If the file is read again, as with another column, the choices that its last reading dropped are tried again.
        """
        if self._carried is None:
            self._replaced_claims = earlier or None
        else:
            earlier = {**self._carried.dropped, **earlier}
        self._carried = carry_over(earlier, read, self._replaced_claims)
        self._plain_claims = read
        self._plain_options = None
        self._closed = False
        return self._carried.table

    def sync(self, place: Place, with_summary: bool, with_missing: bool) -> None:
        """Update the notice for the claims at this place. It hides if they are not the file's, as after an undo.

        `with_summary` asks for the list of what was kept, and `with_missing` for the years that still need a figure.
        """
        self._place = place
        draft = self._document.draft
        if self._carried is None or self._closed or draft.at((*place, "amounts")) is not self._plain_claims["amounts"]:
            self.hide()
            return
        claims = draft.at(place)
        needed = YearRows(draft, place).still_needed() if self._document.error and with_missing else ""
        self.summary.say(self._carried.summary if self._replaced_claims and with_summary else "")
        self.notes.say(localised(" ".join([needed, *self._carried.notes_for(claims)]).strip()))
        self.complete.setVisible(bool(needed))
        self.clear.setVisible(bool(self.summary.text()))
        self.setVisible(bool(self.summary.text() or self.notes.text()))

    def _clear(self) -> None:
        """Drop the kept choices. The record of the last fit stays, to show that the model is of other claims."""
        fitted = self._document.draft.at((*self._place, "fitted"))
        self._carried = None
        self._replaced_claims = None
        self._columns_named = True
        self.hide()
        self._document.edit(self._place, self._plain_claims.edited(("fitted",), fitted))

    def _close(self) -> None:
        self._closed = True
        self.hide()
