"""The Data page's File view, which brings the claims of a file, or pasted cells, into the study.

The claims are stored with the chosen risk, in the study's *draft* (the study as it was entered). If the risk already
has claims, the choices that were made about those are carried over to the new ones.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication

from engine.analyses.fitting.adopting import marked_as_fitted
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_STUDY
from engine.errors import Place
from gui.forms.claims_importer import ClaimsImporter
from gui.forms.kept_choices import KeptChoices
from gui.pages.page import Context
from gui.widgets.choosers import CLAIMS_FILES, choose_source
from gui.widgets.parts import STRETCH, Card, Text, button, column, row
from resources import FOLDER

_EXAMPLE = FOLDER / "lessons" / "synthetic-claims.csv"
_INVITATION = (
    "Open a claims file (CSV, text, xlsx, xls or ods), drop one here, or paste cells from a spreadsheet. It needs a "
    "column of claim amounts, and dates of loss if the frequency is to be fitted too.\n\n"
    "An event loss table, a risk profile or a list of lives goes on the Tables page instead."
)
_NEWER_FILE = (
    "To update the claims, open or paste a newer file. Your threshold, index, exposures and other choices are kept, "
    "and the model stays as it is until you refit it."
)


class FileView(Card):
    """Buttons that open claims, above the `importer` that shows how the file was read.

    `kept` says which choices were carried over from an earlier file. The page places it under every view.
    """

    taken = Signal(bool)  # claims have entered the study; true at the first reading of their file
    asking = Signal()  # the user must answer a question about the file, or read why it was refused

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._document = context.document
        self._reviewer = context.results.reviewer
        self._place: Place = ()
        self._focus: object = None  # the risk for which the file was opened
        self.importer = ClaimsImporter(context.runner)
        self.kept = KeptChoices(self._document, self.importer)
        self._guide = Text()
        self._example = button("Try an example file", partial(self.open_file, _EXAMPLE))
        paste = button("Paste claims", self.paste, tip="Reads claims that you have copied from a spreadsheet.")
        buttons = row(button("Open claims…", self.browse), paste, self._example, STRETCH)
        self.setLayout(column(buttons, self._guide, (self.importer, 100), STRETCH, spacing=6, margin=8))
        self.importer.read.connect(self._take_claims)
        self.importer.asking.connect(self._pass_on_question)

    def browse(self) -> None:
        if path := choose_source(self, "Open claims", CLAIMS_FILES):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        self._start_afresh()
        self.importer.open_file(path)

    def paste(self) -> None:
        self._start_afresh()
        self.importer.open_text(QApplication.clipboard().text())

    def forget(self) -> None:
        """Let go of the file, because another risk is on show."""
        self.importer.forget()
        self.kept.forget()

    def sync(self, place: Place) -> None:
        """Show the open file or, if there is none, say what to open for the claims at this place in the study."""
        self._place = place
        claims = self._document.draft.at(place)
        self.importer.follow(self._document.draft.at((*place, "amounts")))
        self.importer.setVisible(self.importer.loaded)
        self._example.setVisible(claims is None and not self.importer.loaded)
        if self.importer.loaded:
            self._guide.say("")
        elif claims is None:
            self._guide.say(_INVITATION)
        else:
            source = f", which were read from {claims['source']}" if "source" in claims else ""
            self._guide.say(f"The study holds this risk's claims{source}.\n\n{_NEWER_FILE}")

    def _start_afresh(self) -> None:
        self._focus = self._document.focus
        self.kept.forget()

    def _take_claims(self, claims: FrozenTable) -> None:
        """Put the claims that the importer has read into the study, with the choices kept from any earlier file.

        An example that nobody has edited is replaced whole, or its premium and terms would be applied to the claims.
        """
        document = self._document
        if self._focus != document.focus:  # another risk was chosen while the file was read, out of sight
            return
        if self.kept.read_again():
            return
        draft = NEW_STUDY if document.untouched else document.draft
        earlier = draft.at(self._place, FrozenTable())
        review = self._reviewer.review
        if earlier and "fitted" not in earlier and review and review.standing.severity:
            earlier = marked_as_fitted(earlier)  # so that the model can say that it was fitted to the earlier claims
        is_first_reading = not self.kept.has_carried
        if earlier and is_first_reading and not document.error:
            document.work.before_newer_claims = document.draft
        document.replace(draft.edited(self._place, self.kept.carry(earlier, claims)))
        self.taken.emit(is_first_reading)

    def _pass_on_question(self) -> None:
        """Have the importer's question shown, unless a choice kept from the earlier file answers it."""
        if not self.kept.read_again():
            self.asking.emit()
